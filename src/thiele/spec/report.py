"""What a run says of its report."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.spec.base import DataOrPath, Number, Spec, Words


class Targets(Spec):
    """What a report holds the measures against."""

    npv: Number | None = Field(None, description="The least NPV.")
    profit_margin: Number | None = Field(None, description="The least profit margin.")
    irr: Number | None = Field(None, description="The least internal rate of return.")
    discounted_payback_years: Number | None = Field(None, description="The longest payback.")
    new_business_strain: Number | None = Field(None, description="The largest strain.")


class Report(Spec):
    """How the report looks."""

    title: Words | None = Field(None, description="The title, if not the product's name.")
    currency: Words = Field("", description="A sign or code to put before amounts.")
    paper: Literal["a4", "letter"] = Field("a4", description="The size of the PDF's pages.")
    targets: Targets = Field(default_factory=Targets, description="Targets for the measures.")
    templates: DataOrPath = Field(
        None, description="A folder of templates that replace Thiele's own."
    )
