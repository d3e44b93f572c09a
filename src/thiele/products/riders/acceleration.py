"""A benefit that pays part of a death benefit early, which is then lowered by what it has paid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from thiele.contract.contract import Contract
from thiele.contract.flows import (
    Flow,
    InState,
    OnMove,
    timing_of,
    window_of,
)
from thiele.contract.moves import (
    ANY,
    DEATH,
)
from thiele.contract.policy import Policy
from thiele.contract.variables import Balance, Change, Variable, opening
from thiele.errors import InputError, Place, bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.graph.simplify import Simplifier
from thiele.spec.basis import Basis, Move

_OVERDRAWN = Rule(
    "the benefit that is left after acceleration is {value}, which is negative",
    "Lower the rider's amount or benefit_months, or raise the benefit that it accelerates.",
)
_AS_A_SUM = "Pay it as one sum on a move, with no timing, or keep the total in an account by state."
_NOT_LEVEL = Rule(
    "a benefit that accelerates another is now {value}, which is not what it was at issue",
    "Write an amount that is the same at all times, or pay it as one sum on a move with no timing.",
)


def accelerating(contract: Contract, early: str, lowered: str, place: Place) -> Contract:
    """The flow `lowered`, less what the flow `early` has paid.

    Where the state tells how much that is, nothing more is kept. Otherwise a sum on a move is added
    to a balance by state.
    """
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
    name, states = f"{early} so far", tuple(rider.states)
    taken = Change(tuple(rider.moves), rider.flow.amount, adds=True)
    balance = Balance(
        name, changes=(taken,), asks_for=f"{early}_so_far", unknown_in=states, place=place
    )
    so_far = opening(balance, "by_state", is_shown=False)
    if rider.can_be_kept:
        contract = contract.adding(
            variables=[so_far, Variable(name, so_far, "by_state", is_shown=False)]
        )
    elif any(None in state.lives for state in contract.states.values()):
        message = "after one life has gone, the state no longer tells what was paid early."
        raise bad_input(place, message, _AS_A_SUM)

    def rest(policy: Policy) -> Node:
        is_kept = rider.can_be_kept and not rider.is_told_by_state(policy)
        if (paid := so_far(policy) if is_kept else rider.paid(policy)) is g.ZERO:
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
        if (count := g.as_node(sum(life in self.states for life in state.lives))) is g.ZERO:
            return g.ZERO
        if (window := window_of(event)) and window.most:
            months = policy.course.count(self.contract.spell_of(event), policy.state)
            count = g.minimum(g.maximum(months + 1 - window.opens(policy), 0), window.most(policy))
            count = g.minimum(count, window.lifetime(policy)) if window.lifetime else count
        amounts = self._amounts(policy)
        each = level = g.first(amounts[0])
        for amount in [*amounts, *[self.flow.amount(policy)] * bool(window)]:
            each = g.where(g.equal(amount, level), each, g.check(amount, g.ZERO, _NOT_LEVEL))
        return count * g.named(each, Label("", self.place))

    def _pays_on(self, start: str, end: str) -> bool:
        return (start, end) in self.moves or (ANY, end) in self.moves

    def _amounts(self, policy: Policy) -> list[Node]:
        """On entering each state in which it can be paid."""
        starts = [start for start, _ in self.moves] or self.states
        paid_in = [
            name
            for name, state in self.contract.states.items()
            if state.has_any(starts) or (ANY in starts and not state.has_all(self.states))
        ]
        scopes = map(policy.at, paid_in)
        return [policy.course.on_entry(own.state, self.flow.amount(own)) for own in scopes]

    @property
    def can_be_kept(self) -> bool:
        return bool(self.moves) and timing_of(self.flow.event) != "immediate"

    def is_told_by_state(self, policy: Policy) -> bool:
        """Whether it is paid just once on the way to its states, and is always the same amount."""
        first, *others = Simplifier().simplify(self._amounts(policy))
        is_level = not first.varies and all(other is first for other in others)
        is_level &= not any(
            policy.at(name).standing.on_axis for name, _ in self.moves if name != ANY
        )
        is_whole = not any(None in state.lives for state in self.contract.states.values())
        return is_level and is_whole and not any(self._obstacles(policy.course.basis))

    def _obstacles(self, basis: Basis) -> Iterator[InputError]:
        """The moves after which the state would not tell whether it had been paid."""
        for (start, end), rate in basis.moves.items():
            was_paid, is_paid = start in self.states, end in self.states
            if was_paid and not is_paid and end in self.contract.words:
                message = "after this move, the state no longer tells what a rider has paid early."
                yield bad_input(rate.place(), message, _AS_A_SUM)
            if self.moves and is_paid and was_paid == self._pays_on(start, end):
                often = "a second time on" if was_paid else "on some ways in, but not on"
                message = f"this benefit is paid {often} {start} -> {end}."
                fix = "List every move into its states, and none between them."
                yield bad_input(self.place, message, fix)

    def check(self, basis: Basis) -> None:
        for obstacle in () if self.can_be_kept else self._obstacles(basis):
            raise obstacle
        in_turn = any(r.intensity is not None or r.dates for r in basis.competing.values())
        if self.moves and in_turn and timing_of(self.flow.event) != "immediate":
            for start, end in _within_a_step(list(basis.competing)):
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
