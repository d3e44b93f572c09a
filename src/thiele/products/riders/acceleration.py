"""A benefit that pays part of a death benefit early, which is then lowered by what it has paid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from thiele.contract.contract import Contract
from thiele.contract.flows import (
    Flow,
    InState,
    OnMove,
    timing_of,
)
from thiele.contract.moves import (
    ANY,
    DEATH,
)
from thiele.contract.policy import Policy
from thiele.errors import Place, bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.spec.basis import Basis, Move

_OVERDRAWN = Rule(
    "the benefit that is left after acceleration is {value}, which is negative",
    "Lower the rider's amount or benefit_months, or raise the benefit that it accelerates.",
)
_BY_ACCOUNT = (
    "Or else keep what has been paid in an account by state, and take that off the benefit."
)
_NOT_LEVEL = Rule(
    "a benefit that accelerates another is now {value}, which is not what it was at issue",
    "Write an amount that is the same at all times and in all states.",
)


def accelerating(contract: Contract, early: str, lowered: str, place: Place) -> Contract:
    """The flow `lowered`, less what the flow `early` has paid. The state must tell how much that is."""
    flows = {flow.name: flow for flow in contract.flows}
    if lowered not in flows:
        raise bad_input(place, f"{shown(lowered)} is not a benefit.", suggest(lowered, flows))
    claim, moves = flows[lowered].event, contract.moves
    ends = {*moves.exits} - {moves.lapse}
    if not isinstance(claim, OnMove) or not all(m == DEATH or m[1] in ends for m in claim.moves):
        message = f"{shown(lowered)} is not a sum paid on death."
        raise bad_input(place, message, "Name the death benefit.")
    rider = _Acceleration(contract, flows[early], place)
    if (timing_of(flows[early].event) == "immediate") != (claim.timing == "immediate"):
        message = f"only one of this benefit and {shown(lowered)} has the timing immediate."
        raise bad_input(place, message, "Give it to neither; or, for a single sum, to both.")
    if not {*moves.exits}.isdisjoint(rider.states):
        message = "this benefit ends the policy, so there is nothing left to lower."
        raise bad_input(place, message, "Remove accelerates.")
    if any(None in state.lives for state in contract.states.values()):
        message = "after one life has gone, the state no longer tells whether it was paid early."
        raise bad_input(place, message, _BY_ACCOUNT)

    def rest(policy: Policy) -> Node:
        if (paid := rider.paid(policy)) is g.ZERO:
            return flows[lowered].amount(policy)
        paid = policy.named(f"{lowered} paid early", paid)
        left = flows[lowered].amount(policy) - paid
        left = g.check(left, left >= -1e-9 * paid, _OVERDRAWN)
        return g.maximum(g.named(left, Label("", place)), 0)

    changed = [replace(f, amount=rest) if f is flows[lowered] else f for f in contract.flows]
    return replace(contract, flows=tuple(changed)).with_moves(checks=(*moves.checks, rider.check))


@dataclass(frozen=True)
class _Acceleration:
    """A benefit that is paid once on some moves, or else monthly for part of a spell."""

    contract: Contract
    flow: Flow
    place: Place

    @property
    def moves(self) -> list[Move]:
        event = self.flow.event
        return [(m[0], m[1]) for m in event.moves] if isinstance(event, OnMove) else []

    @property
    def states(self) -> Sequence[str]:
        """Those in which it has been paid, or is being paid."""
        event = self.flow.event
        return event.states or () if isinstance(event, InState) else [end for _, end in self.moves]

    def paid(self, policy: Policy) -> Node:
        """The total so far, with any payment at the step's start."""
        state, event = policy.standing, self.flow.event
        if not (count := sum(life in self.states for life in state.lives)):
            return g.ZERO
        if isinstance(event, InState) and event.window:
            count = min(max(state.months + 1 - event.window.wait, 0), event.window.most or 0)
        starts = [start for start, _ in self.moves] or self.states
        paid_in = [n for n, s in self.contract.states.items() if ANY in starts or s.has_any(starts)]
        amounts = [self.flow.amount(policy.at(name)) for name in paid_in]
        each, level = amounts[0], g.first(amounts[0])
        for amount in amounts:
            each = g.where(g.equal(amount, level), each, g.check(amount, g.ZERO, _NOT_LEVEL))
        return count * g.named(each, Label("", self.place))

    def _pays_on(self, start: str, end: str) -> bool:
        return (start, end) in self.moves or (ANY, end) in self.moves

    def check(self, basis: Basis) -> None:
        """The state alone must say whether the rider has been paid."""
        for (start, end), rate in basis.moves.items():
            was_paid, is_paid = start in self.states, end in self.states
            if was_paid and not is_paid and end in self.contract.words:
                message = "a life cannot recover or leave the states of a rider that accelerates."
                fix = f"Remove this move, or have the rider paid in or on the way to {shown(end)}."
                raise bad_input(rate.place(), message, f"{fix} {_BY_ACCOUNT}")
            if self.moves and is_paid and was_paid == self._pays_on(start, end):
                often = "a second time on" if was_paid else "on some ways in, but not on"
                message = f"this benefit is paid {often} {start} -> {end}."
                fix = "List every move into its states, and none between them."
                raise bad_input(self.place, message, fix)
        in_turn = any(r.intensity is not None or r.dates for r in basis.transitions.values())
        if self.moves and in_turn and timing_of(self.flow.event) != "immediate":
            for start, end in _within_a_step(list(basis.moves)):
                if (
                    start not in self.states
                    and end in self.states
                    and not self._pays_on(start, end)
                ):
                    message = f"a life can go from {start} to {end} within a step, and not be paid."
                    fix = f"Add {start} -> {end} to its transitions."
                    raise bad_input(self.place, message, fix)


def _within_a_step(moves: Sequence[Move]) -> list[Move]:
    """The first and last states of every chain of moves."""
    chains = list(moves)
    for start, middle in chains:
        chains += [(start, j) for i, j in moves if i == middle and (start, j) not in chains]
    return chains
