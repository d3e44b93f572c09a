"""A condition on which a policy lapses, such as a loan that has overtaken its account."""

from __future__ import annotations

from typing import Any

from thiele.contract.contract import Contract
from thiele.contract.moves import Forced
from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.nodes import Node


def lapsing_when(condition: Any, contract: Contract) -> Contract:
    """It is tried at the step's end, in the state that the policy has then reached."""

    def holds(policy: Policy) -> Node:
        return policy.named("must lapse", g.unequal(policy.value(condition), 0), "number")

    moves = contract.moves
    if condition is None:
        return contract
    return contract.with_moves(forced=(*moves.forced, Forced(moves.lapse, holds)))
