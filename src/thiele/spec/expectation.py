"""The figures that a run says it must give."""

from __future__ import annotations

from pydantic import Field

from thiele.errors import bad_input, shown
from thiele.spec.base import Data, Number, Spec, Words

TABLES = ("summary", "policies", "cashflows", "detail", "sensitivities", "surplus")


class Expectation(Spec):
    """A figure that the run must give."""

    always_written = ("equals",)

    summary: Words | None = Field(None, description="A measure of the summary.")
    policies: Words | None = Field(None, description="A column of policies, by id.")
    cashflows: Words | None = Field(None, description="A column of cashflows, by step.")
    detail: Words | None = Field(None, description="A column of detail, by step.")
    sensitivities: Words | None = Field(
        None, description="A measure of the sensitivities, by name."
    )
    surplus: Words | None = Field(None, description="A column of the analysis of surplus, by step.")
    id: Words | None = Field(None, description="For detail: the model point, if not the first.")
    state: Words | None = Field(None, description="For detail: the state, if not the first.")
    equals: Data = Field(None, description="The figure, or the figures by step or id.")
    within: Number = Field(description="The largest difference that passes.")

    def check(self) -> None:
        self.one_of(*TABLES, example="{summary: npv, equals: 74.13, within: 0.005}")
        if "equals" not in self._written.fields:
            raise bad_input(self.place("equals"), "this field is missing.", "Add equals: ...")
        if self.within < 0:
            raise bad_input(self.place("within"), f"{self.within} is negative.", "Write 0 or more.")
        if (self.summary is None) != (isinstance(self.equals, dict) and bool(self.equals)):
            fix = "Write one number for summary, and otherwise {1: ..., 2: ...} by step or id."
            raise bad_input(self.place("equals"), f"{shown(self.equals)} has the wrong form.", fix)
