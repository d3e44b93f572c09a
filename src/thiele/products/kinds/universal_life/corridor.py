"""The least ratio of a universal life policy's death benefit to its account."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.nodes import Node

STATUTORY = "us_7702"
_AGES = (40, 45, 50, 55, 60, 65, 70, 75, 90, 95)
_PERCENTAGES = (250, 215, 185, 150, 130, 120, 115, 105, 105, 100)
"""26 USC 7702(d)(2), by age at the policy year's start. Between these ages it falls evenly."""

_FACTOR = Rule("a corridor factor of {value} is not from 1 to 50", "For 250%, write 2.5 or 250%.")


def corridor_factor(policy: Policy, corridor: Any) -> Node:
    if corridor is None:
        return g.ONE
    if corridor == STATUTORY:
        return policy.named("statutory corridor", _statutory(g.floor(policy["age"])), "number")
    return policy.checked(corridor, lambda x: (x >= 1) & (x <= 50), _FACTOR)


def _statutory(age: Node) -> Node:
    falls = (
        (high - low) / (end - start) * (g.minimum(g.maximum(age, start), end) - start)
        for (start, high), (end, low) in pairwise(zip(_AGES, _PERCENTAGES, strict=True))
    )
    return (_PERCENTAGES[0] - g.total(falls)) / 100
