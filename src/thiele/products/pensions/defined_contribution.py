"""Defined contribution plans. See Dickson, Hardy and Waters (3rd ed.), section 11.4."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.products.pensions.scheme import Pension, Plan, Salary
from thiele.products.pensions.terms import MONTHS, RETIRED, Balance, Benefit, Career, Pot, Terms
from thiele.products.phrases import Say, given
from thiele.spec.base import Value


class DefinedContribution(Plan):
    """A defined contribution plan invests a share of pay, and buys a pension with it at retirement."""

    kind: Literal["defined_contribution"] = "defined_contribution"
    salary: Salary = Field(description="What is known of the member's pay.")
    contribution: Value = Field(description="The share of pay invested at each month's end.")
    management_charge: Value = Field(
        None, description="The share of the account that is taken in a year."
    )
    retirement_age: Value = Field(description="The age at which the account buys the pension.")
    pension: Pension = Field(default_factory=Pension, description="How the pension is paid.")
    averaging_years: int = Field(
        1,
        description="The years over which final pay is averaged, for the replacement ratio.",
        ge=1,
        le=10,
    )

    def lower(self) -> Terms:
        bought = Benefit(
            "retirement",
            RETIRED,
            "income",
            self._account,
            factor=lambda career: 1 / career.income_price,
        )
        return Terms(
            (bought,),
            self.pension.lower(),
            service=0,
            pay=self.salary.lower(),
            contribution=self.contribution,
            pot=Pot(self._account, self.retirement_age, self._final_pay),
        )

    def _account(self, career: Career) -> Balance:
        policy = career.policy
        yearly = 1 + policy["fund_return"]
        if self.management_charge is not None:
            yearly *= 1 - policy.share(self.management_charge)
        return career.rolled(
            "account",
            career.account,
            lambda opening: opening * yearly ** (1 / MONTHS) + career.contribution,
        )

    def _final_pay(self, career: Career) -> Balance:
        return career.final_pay(self.averaging_years)

    def terms(self, say: Say) -> list[tuple[str, str]]:
        return [
            ("Share of pay invested", say(self.contribution)),
            *given(say, ("Yearly charge", self.management_charge)),
            ("Retirement age", say(self.retirement_age)),
            ("Pension bought", self.pension.in_words(say)),
        ]
