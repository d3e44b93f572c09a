"""The terms of health cover, for `multi_state`. See Dickson, Hardy and Waters (3rd ed.), section 8.9."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, cast

from pydantic import Field, model_validator

from thiele.clock import Frequency
from thiele.contract.contract import (
    IN_FORCE,
    Contract,
    Flow,
    InState,
    OnMove,
    Policy,
    Premiums,
)
from thiele.contract.scope import Scope, Setting
from thiele.errors import bad_input, listed, shown
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.checks import require_among, require_distinct
from thiele.products.phrases import Say
from thiele.products.product import Premium, by_name, premium_flow
from thiele.products.riders.acceleration import Acceleration
from thiele.spec.base import Names, Spec, tree_of
from thiele.states.chances import Moves
from thiele.states.phases import Spell, SpellMoves, Spells

CONTINUOUS, WAIVER = "continuous", "waiver_of_premium"
MOST_MONTHS = 132
"""Over all states. Each month that is counted is a state of the graph, with its own reserve."""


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
