"""What a run solves for."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.errors import InputError, bad_input, listed
from thiele.spec.base import Names, Spec, Value
from thiele.spec.basis import Basis

TARGETS = ("equivalence", "profit_margin", "npv", "irr")


class Solve(Spec):
    """Parameters to find, and as many targets for them to meet."""

    for_: Names = Field(
        alias="for", description="The parameter or parameters to find.", min_length=1
    )
    across: Literal["model_point", "portfolio"] = Field(
        "model_point", description="Whether each model point has its own value, or all share one."
    )
    equivalence: Basis | None = Field(None, description="Income and outgo balance on this basis.")
    profit_margin: Value = Field(None, description="The profit margin to reach.")
    npv: Value = Field(None, description="The NPV to reach: of one policy, or of the portfolio.")
    irr: Value = Field(None, description="The internal rate of return to reach.")
    in_force_to: Value = Field(
        None, description="An age, or 'term': find the least value at which the account lasts."
    )

    @property
    def targets(self) -> list[str]:
        """Those that are equations. `in_force_to` is a bound, and stands alone."""
        return [name for name in TARGETS if getattr(self, name) is not None]

    def check(self) -> None:
        if self.in_force_to is not None and len(self.for_) > 1:
            raise self.not_alone()
        if len(self.for_) == 1:
            self.one_of(*TARGETS, "in_force_to", example="{for: price, profit_margin: 5%}")
        elif len(self.targets) != len(self.for_):
            message = f"{len(self.for_)} parameters need as many targets, not {len(self.targets)}."
            raise bad_input(self.place("for"), message, f"Choose among {listed(TARGETS)}.")

    def not_alone(self) -> InputError:
        fix = "Solve for one parameter with it, and for any others in a second run."
        return bad_input(self.place("in_force_to"), "this target cannot be joined to others.", fix)
