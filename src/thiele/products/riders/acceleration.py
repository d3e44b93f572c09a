"""Riders that pay part of a death benefit early, for `multi_state`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from thiele.contract.contract import Amount, Flow, Policy
from thiele.contract.scope import Scope
from thiele.errors import Place, bad_input, shown
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.spec.basis import Basis, Move
from thiele.states.phases import Spells

_OVERDRAWN = Rule(
    "the benefit that is left after acceleration is {value}, which is negative",
    "Lower the rider's amount or benefit_months, or raise the benefit that it accelerates.",
)
_NOT_LEVEL = Rule(
    "a benefit that accelerates another is now {value}, which is not what it was at issue",
    "Write an amount that is the same at all times and in all states.",
)


@dataclass(frozen=True)
class Acceleration:
    """A rider that pays part of another benefit early: once on `moves`, or else monthly."""

    states: tuple[str, ...]
    """Those in which it has been paid, or is being paid."""
    moves: tuple[Move, ...]
    is_immediate: bool
    waiting_months: int
    benefit_months: int
    instalment: Amount
    place: Place

    def paid(self, policy: Policy, spells: Spells) -> Node:
        """The total so far, with any payment at the step's start."""
        if spells.known_as(policy.state) not in self.states:
            return g.ZERO
        due = spells.lasted(policy.state) + 1 - self.waiting_months
        count = 1 if self.moves else min(max(due, 0), self.benefit_months)
        setting = cast(Scope, policy).setting
        paid_in = [start for start, _ in self.moves] or self.states
        amounts = [self.instalment(setting.scope(spells.of(state)[0])) for state in paid_in]
        each, level = amounts[0], g.first(amounts[0])
        for amount in amounts:
            each = g.where(g.equal(amount, level), each, g.check(amount, g.ZERO, _NOT_LEVEL))
        return count * g.named(each, Label("", self.place))

    def check(self, basis: Basis, states: Sequence[str]) -> None:
        """The state alone must say whether the rider has been paid."""
        for (start, end), rate in basis.moves.items():
            was_paid, is_paid = start in self.states, end in self.states
            if was_paid and not is_paid and end in states:
                message = "a life cannot recover or leave the states of a rider that accelerates."
                fix = f"Remove this move, or have the rider paid in or on the way to {shown(end)}."
                raise bad_input(rate.place(), message, fix)
            if self.moves and is_paid and was_paid == ((start, end) in self.moves):
                often = "a second time on" if was_paid else "on some ways in, but not on"
                message = f"this benefit is paid {often} {start} -> {end}."
                fix = "List every move into its states, and none between them."
                raise bad_input(self.place, message, fix)
        in_turn = any(r.intensity is not None or r.dates for r in basis.transitions.values())
        if self.moves and in_turn and not self.is_immediate:
            for start, end in _within_a_step(list(basis.moves)):
                if (
                    start not in self.states
                    and end in self.states
                    and (start, end) not in self.moves
                ):
                    message = f"a life can go from {start} to {end} within a step, and not be paid."
                    raise bad_input(
                        self.place, message, f"Add {start} -> {end} to its transitions."
                    )


def _within_a_step(moves: Sequence[Move]) -> list[Move]:
    """The first and last states of every chain of moves."""
    chains = list(moves)
    for start, middle in chains:
        chains += [(start, j) for i, j in moves if i == middle and (start, j) not in chains]
    return chains


def accelerated(flow: Flow, riders: Sequence[Acceleration], spells: Spells) -> Flow:
    """A benefit, less what its riders have paid."""

    def rest(policy: Policy) -> Node:
        paid = g.total(rider.paid(policy, spells) for rider in riders)
        if paid is g.ZERO:
            return flow.amount(policy)
        paid = policy.named(f"{flow.name} paid early", paid)
        left = flow.amount(policy) - paid
        left = g.check(left, left >= -1e-9 * paid, _OVERDRAWN)
        return g.maximum(g.named(left, Label("", riders[0].place)), 0)

    return replace(flow, amount=rest) if riders else flow
