"""Defined contribution plans. See Dickson, Hardy and Waters (3rd ed.), section 11.4."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.account import given_account
from thiele.products.pensions.incomes import annuity
from thiele.products.pensions.salaries import MOST_YEARS, final_pay
from thiele.products.pensions.scheme import Pension, Plan, Salary
from thiele.products.pensions.terms import MONTHS, RETIRED, Benefit, Pot, Terms, growing, rolled
from thiele.products.phrases import Say, given
from thiele.spec.base import Value


class DefinedContribution(Plan):
    """A defined contribution plan invests a share of pay, and buys a pension with it at retirement."""

    targets = ("replacement_ratio",)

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
        le=MOST_YEARS,
    )

    def lower(self) -> Terms:
        def bought_by_1(member: Policy) -> Node:
            return 1 / g.following(lambda: annuity(member.at(RETIRED)))

        pay = self.salary.lower()
        return Terms(
            (Benefit("retirement", RETIRED, "income", growing("account"), factor=bought_by_1),),
            self.pension.lower(),
            service=0,
            variables=(
                *rolled("account", given_account, self._account),
                *final_pay(pay, self.averaging_years).variables("final_pay"),
            ),
            pay=pay,
            contribution=self.contribution,
            pot=Pot(self.retirement_age, self.place()),
        )

    def _account(self, member: Policy) -> Node:
        yearly = 1 + member["fund_return"]
        if self.management_charge is not None:
            yearly *= 1 - member.share(self.management_charge)
        return member["opening_account"] * yearly ** (1 / MONTHS) + member["monthly_contribution"]

    def terms(self, say: Say) -> list[tuple[str, str]]:
        return [
            ("Share of pay invested", say(self.contribution)),
            *given(say, ("Yearly charge", self.management_charge)),
            ("Retirement age", say(self.retirement_age)),
            ("Pension bought", self.pension.in_words(say)),
        ]
