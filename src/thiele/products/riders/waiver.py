"""Waiver of premium, and the part of a spell for which it or any income is paid.

See Dickson, Hardy and Waters (3rd ed.), section 8.9.
"""

from __future__ import annotations

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.contract.flows import Flow, InState, Window
from thiele.errors import bad_input, listed, shown
from thiele.products.amounts import by_name
from thiele.products.riders.premium import TOTAL, Premium
from thiele.spec.base import Names, Spec

WAIVER = "waiver_of_premium"


class Periods(Spec):
    """The part of each unbroken spell in some states for which a benefit is paid."""

    waiting_months: int = Field(
        0, description="The months that a spell lasts before any payment.", ge=0
    )
    benefit_months: int | None = Field(
        None, description="The most months that are paid in one spell.", ge=1
    )

    @property
    def window(self) -> Window | None:
        if not (self.waiting_months or self.benefit_months):
            return None
        return Window(self.waiting_months, self.benefit_months, self.place("states"))

    @property
    def periods(self) -> str:
        wait, most = self.waiting_months, self.benefit_months
        parts = {f", after a wait of {_months(wait)}": wait}
        parts[f", for at most {_months(most or 0)} in each spell"] = most or 0
        return "".join(words for words, months in parts.items() if months)


def _months(count: int) -> str:
    return f"{count} {'month' if count == 1 else 'months'}"


class Waiver(Periods):
    """The insurer pays each premium, those of riders included, that falls due in some states."""

    states: Names = Field(description="The states in which premiums are waived.", min_length=1)

    def in_words(self) -> str:
        return f"While {listed(self.states, last='or')}{self.periods}"

    def added_to(self, premium: Premium | None, contract: Contract) -> Contract:
        contract.require_states(self.states, self.place("states"))
        contract.require_free(WAIVER, self.place())
        if premium is None or premium.annual is None:
            fix = "Give the product an annual premium, or remove the waiver."
            raise bad_input(self.place(), "there are no regular premiums to waive.", fix)
        for name in self.states:
            if not any(
                s.has_any([name]) and s.has_all(premium.states) for s in contract.states.values()
            ):
                message = f"no premium is due while {shown(name)}, so none can be waived."
                raise bad_input(self.place("states"), message, "Add it to the premium's states.")
        due = InState(states=tuple(self.states), window=self.window)
        return contract.adding([Flow(WAIVER, "benefit", due, by_name(TOTAL), self.place())])
