"""The terms of health cover, for `multi_state`. See Dickson, Hardy and Waters (3rd ed.), section 8.9."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, cast

from pydantic import Field, model_validator

from thiele.errors import Place, bad_input, listed, shown
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.products.product import (
    Frequency,
    Premium,
    Say,
    by_name,
    premium_flow,
    require_among,
    require_distinct,
)
from thiele.projection.contract import (
    IN_FORCE,
    Amount,
    Contract,
    Flow,
    InState,
    OnMove,
    Policy,
    Premiums,
)
from thiele.projection.moves import Moves
from thiele.projection.scope import Scope, Setting
from thiele.projection.spells import Spell, SpellMoves, Spells
from thiele.spec.base import Names, Spec, tree_of
from thiele.spec.basis import Basis, Move

CONTINUOUS, WAIVER = "continuous", "waiver_of_premium"
MOST_MONTHS = 132
"""Over all states. Each month that is counted is a state of the graph, with its own reserve."""

_OVERDRAWN = Rule(
    "the benefit that is left after acceleration is {value}, which is negative",
    "Lower the rider's amount or benefit_months, or raise the benefit that it accelerates.",
)
_NOT_LEVEL = Rule(
    "a benefit that accelerates another is now {value}, which is not what it was at issue",
    "Write an amount that is the same at all times and in all states.",
)


class Periods(Spec):
    """The part of each unbroken spell in some states for which a benefit is paid."""

    waiting_months: int = Field(
        0, description="The months that a spell lasts before any payment.", ge=0
    )
    benefit_months: int | None = Field(
        None, description="The most months that are paid in one spell.", ge=1
    )

    @property
    def months(self) -> int:
        """How much of a spell must be counted."""
        return self.waiting_months + (self.benefit_months or 0)

    @property
    def periods(self) -> str:
        wait, most = self.waiting_months, self.benefit_months
        parts = {f", after a wait of {_months(wait)}": wait}
        parts[f", for at most {_months(most or 0)} in each spell"] = most or 0
        return "".join(words for words, months in parts.items() if months)


def _months(count: int) -> str:
    return f"{count} {'month' if count == 1 else 'months'}"


def spells_of(benefits: Sequence[tuple[Sequence[str], Periods]], places: Sequence[str]) -> Spells:
    """The spells that some benefits count, each benefit with the states in which it is paid."""
    found: dict[frozenset[str], Spell] = {}
    for states, periods in benefits:
        if not periods.months:
            continue
        key, place = frozenset(states), periods.place("states")
        if places[0] in key:
            message = f"policies start in {shown(places[0])}, so a spell cannot be counted there."
            raise bad_input(place, message, "Put another state first, or write the amount by t.")
        if other := next((s for s in found if s != key and s & key), None):
            message = f"another benefit counts its spells in {listed(found[other].states)}."
            fix = "Give both the same states, and write the amount by state."
            raise bad_input(place, message, fix)
        months = max(periods.months, found[key].months if key in found else 0)
        found[key] = Spell(tuple(dict.fromkeys(states)), months, periods.place())
        if (size := sum(len(key) * spell.months for key, spell in found.items())) > MOST_MONTHS:
            message = (
                f"waiting and benefit periods come to {size} months over all their states, "
                f"and the most is {MOST_MONTHS}."
            )
            fix = "For a benefit that runs to an age, leave out benefit_months and use the term."
            raise bad_input(periods.place(), message, fix)
    spells = Spells(list(found.values()))
    for spell in spells.spells:
        require_distinct([*places, *spells.known], spell.place)
    return spells


def throughout(states: Sequence[str]) -> OnMove:
    """The event of a continuous payment, whose amount is a yearly rate."""
    return OnMove(tuple((state, state) for state in dict.fromkeys(states)), "immediate")


class StatePremium(Premium):
    """What the policyholder pays, and in which states."""

    frequency: Frequency | Literal["continuous"] = Field(  # type: ignore[assignment]
        1, description="Instalments a year, each in advance; or continuous."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_any_premium(cls, raw: Any) -> Any:
        return tree_of(raw) if type(raw) is Premium else raw

    def in_words(self, say: Say, default_term: Any = None) -> str:
        if self.frequency != CONTINUOUS:
            return super().in_words(say, default_term)
        yearly = self.model_copy(update={"frequency": 1}).in_words(say, default_term)
        return yearly.replace("yearly in advance", "continuously", 1)

    def lower(
        self, states: Sequence[str] = (IN_FORCE,), default_term: Any = None, until: Any = None
    ) -> Premiums:
        premiums = super().lower(states, default_term, until)
        if self.frequency != CONTINUOUS:
            return premiums

        def refuse(_: Policy) -> Node:
            message = "a continuous premium has no instalments for an expense or formula to use."
            raise bad_input(self.place("frequency"), message, "Use frequency: 12.")

        return Premiums(refuse, 1, refuse)

    def flow(self, states: Sequence[str]) -> Flow:
        if self.frequency != CONTINUOUS:
            return premium_flow()
        premiums = super().lower(states)

        def rate(policy: Policy) -> Node:
            own = cast(Scope, policy).defining_premium()
            return g.weigh(premiums.payable(policy), premiums.yearly(own))

        event = throughout(self.states or states)
        return Flow("premium", "premium", event, rate, self.place("frequency"))


class Waiver(Periods):
    """The insurer pays each premium that falls due in some states."""

    states: Names = Field(description="The states in which premiums are waived.", min_length=1)

    def in_words(self) -> str:
        return f"While {listed(self.states, last='or')}{self.periods}"

    def lower(self, premium: Premium | None, states: Sequence[str]) -> Flow:
        require_among(self.states, states, self.place("states"))
        if premium is None or premium.annual is None:
            fix = "Give the product an annual premium, or remove the waiver."
            raise bad_input(self.place(), "there are no regular premiums to waive.", fix)
        if unpaid := [state for state in self.states if state not in (premium.states or states)]:
            message = f"no premium is due while {shown(unpaid[0])}, so none can be waived."
            raise bad_input(self.place("states"), message, "Add it to the premium's states.")
        due = InState(states=tuple(dict.fromkeys(self.states)))
        return Flow(WAIVER, "benefit", due, by_name("premium"), self.place())


@dataclass(frozen=True)
class Acceleration:
    """A rider that pays part of another benefit early: once on `moves`, or else monthly."""

    states: tuple[str, ...]
    """Those in which it has been paid, or is being paid."""
    moves: tuple[Move, ...]
    is_immediate: bool
    periods: Periods
    instalment: Amount
    place: Place

    def paid(self, policy: Policy, spells: Spells) -> Node:
        """The total so far, with any payment at the step's start."""
        if spells.known_as(policy.state) not in self.states:
            return g.ZERO
        due = spells.lasted(policy.state) + 1 - self.periods.waiting_months
        count = 1 if self.moves else min(max(due, 0), self.periods.benefit_months or 0)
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


def checked_moves(
    plain: Contract, spells: Spells, riders: Sequence[Acceleration], setting: Setting
) -> Moves:
    """The moves of a projection, once its basis is known to suit the product."""
    moves = SpellMoves(setting, plain, spells) if spells.spells else Moves(setting)
    for rider in riders:
        rider.check(setting.basis, plain.states)
    for flow in plain.flows:
        if not (isinstance(flow.event, OnMove) and any(i == j for i, j in flow.event.moves)):
            continue
        if not moves.continuous:
            fix = "Write intensities in each basis, or use frequency: 12."
            raise bad_input(flow.place, "a continuous payment needs intensities.", fix)
        for expense in setting.basis.expenses.values():
            if expense.when == "payment" and flow.kind == "benefit":
                message = f"'{flow.name}' is continuous, and has no dates of payment."
                raise bad_input(expense.place("when"), message, "Use when: month, with states.")
    return moves
