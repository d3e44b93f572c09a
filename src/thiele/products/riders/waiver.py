"""Waiver of premium, and the part of a spell for which it or any income is paid.

See Dickson, Hardy and Waters (3rd ed.), section 8.9.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.contract.counts import Window
from thiele.contract.flows import Flow, InState
from thiele.contract.policy import Amount, Policy, require_known_ahead
from thiele.errors import bad_input, listed, shown
from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.nodes import Node
from thiele.products.amounts import by_name
from thiele.products.phrases import Say
from thiele.products.riders.premium import TOTAL, Premium
from thiele.spec.base import Names, Spec, Value
from thiele.values.located import place_of

WAIVER = "waiver_of_premium"


_NOT_MONTHS = [
    Rule(f"{{value}} is not a whole number of months from {least}", "Round it.") for least in (0, 1)
]


class Periods(Spec):
    """The part of each spell in some states, and of a lifetime, for which a benefit is paid."""

    waiting_months: Value = Field(
        0, description="The months that a spell lasts before any payment."
    )
    benefit_months: Value = Field(None, description="The most months that are paid in one spell.")
    off_months: int = Field(
        0, description="The longest break, in months, after which a spell goes on.", ge=0, le=60
    )
    lifetime_months: Value = Field(None, description="The most months that are paid in all spells.")

    def check(self) -> None:
        for name, least in (("waiting_months", 0), ("benefit_months", 1), ("lifetime_months", 1)):
            if isinstance(raw := getattr(self, name), int | float) and (raw < least or raw % 1):
                message = f"{shown(raw)} is not a whole number of months from {least}."
                raise bad_input(self.place(name), message, "Write one, or leave it out.")
        if self.off_months and self.waiting_months == 0 and self.benefit_months is None:
            message = "there is no waiting or benefit period for a later spell to go on with."
            raise bad_input(self.place("off_months"), message, "Add one, or remove off_months.")

    @property
    def has_window(self) -> bool:
        limits = (self.benefit_months, self.lifetime_months)
        return self.waiting_months != 0 or any(limit is not None for limit in limits)

    def window(self, name: str) -> Window | None:
        if not self.has_window:
            return None
        wait = _months(None if self.waiting_months == 0 else self.waiting_months, 0)
        most, lifetime = _months(self.benefit_months, 1), _months(self.lifetime_months, 1)
        return Window(self.place("states"), wait, most, self.off_months, lifetime, name)

    def periods(self, say: Say) -> str:
        parts = {
            ", after a wait of {}": self.waiting_months,
            ", for at most {} in each spell": self.benefit_months,
            ", for at most {} in all": self.lifetime_months,
            ". A spell goes on after a break of up to {}": self.off_months,
        }
        return "".join(
            words.format("1 month" if raw == 1 else f"{say(raw)} months")
            for words, raw in parts.items()
            if raw is not None and raw != 0
        )


def _months(raw: Any, least: int) -> Amount | None:
    """It is the same in every state and at all times."""

    def months(policy: Policy) -> Node:
        policy = policy.course.scope()
        whole = partial(
            policy.checked,
            holds=lambda x: (x >= least) & g.equal(x, g.floor(x)),
            rule=_NOT_MONTHS[least],
        )
        require_known_ahead(node := policy.fixed(raw, whole), place_of(raw), "a period")
        return node

    return None if raw is None else months


class Waiver(Periods):
    """The insurer pays each premium, those of riders included, that falls due in some states."""

    states: Names = Field(description="The states in which premiums are waived.", min_length=1)

    def in_words(self, say: Say) -> str:
        return f"While {listed(self.states, last='or')}{self.periods(say)}"

    def added_to(self, premiums: Iterable[Premium | None], contract: Contract) -> Contract:
        contract.require_states(self.states, self.place("states"))
        contract.require_free(WAIVER, self.place())
        if not (regular := [own for own in premiums if own and own.annual is not None]):
            fix = "Give the product an annual premium, or remove the waiver."
            raise bad_input(self.place(), "there are no regular premiums to waive.", fix)
        for name in self.states:
            states = [state for state in contract.states.values() if state.has_any([name])]
            if not any(state.has_all(own.states) for state in states for own in regular):
                message = f"no premium is due while {shown(name)}, so none can be waived."
                raise bad_input(self.place("states"), message, "Add it to the premium's states.")
        due = InState(states=tuple(self.states), window=self.window(WAIVER))
        return contract.adding([Flow(WAIVER, "benefit", due, by_name(TOTAL), self.place())])
