"""Final salary and career average plans. See Dickson, Hardy and Waters (3rd ed.), sections 11.6 and 11.7."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field

from thiele.contract.moves import DEAD
from thiele.contract.policy import Policy, always, nothing
from thiele.contract.variables import Variable
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.pensions.salaries import MOST_YEARS, final_pay
from thiele.products.pensions.scheme import Pension, Plan, Salary
from thiele.products.pensions.terms import (
    DEFERRED,
    DISABLED,
    LEVEL,
    MONTHS,
    RETIRED,
    Benefit,
    Deferment,
    Growing,
    Terms,
    growing,
    rolled,
)
from thiele.products.phrases import Say, given, years
from thiele.spec.base import Spec, Value


class Withdrawal(Spec):
    """A member who withdraws keeps the pension earned so far, and has it from the normal age."""

    min_service: Value = Field(
        None, description="The years of service without which a leaver has nothing."
    )
    revaluation: Value = Field(
        None, description="The yearly rise in a leaver's pension until it is paid."
    )
    death_multiple: Value = Field(
        None, description="The lump sum on death before the normal age, in years of pension."
    )

    def lower(self, normal_age: Any) -> Deferment:
        return Deferment(normal_age, self.min_service, self.revaluation, self.death_multiple)

    def in_words(self, say: Say) -> str:
        parts = ["The pension earned, from the normal age"]
        if self.min_service is not None:
            parts.append(f"after {years(say, self.min_service)} of service")
        if self.revaluation is not None:
            parts.append(f"revalued by {say(self.revaluation)} a year")
        if self.death_multiple is not None:
            parts.append(f"or {say(self.death_multiple)} times it on death before then")
        return ", ".join(parts)


class DefinedBenefit(Plan):
    """A plan whose pension is set by a formula."""

    targets = ("normal_cost_rate",)

    salary: Salary = Field(description="What is known of the member's pay.")
    service: Value = Field(description="The member's years of service so far.")
    accrual: Value = Field(description="The share of pay that each year of service earns.")
    normal_age: Value = Field(None, description="The age from which a pension is not reduced.")
    early_reduction: Value = Field(
        None,
        description="The share of pension lost for each year of retiring before the normal age.",
    )
    pension: Pension = Field(default_factory=Pension, description="How the pension is paid.")
    ill_health: bool = Field(
        False, description="Whether a member who is disabled has the pension earned, at once."
    )
    withdrawal: Withdrawal | None = Field(None, description="What a member who withdraws keeps.")
    death_multiple: Value = Field(
        None, description="The lump sum on death in service, in years of the latest pay."
    )
    spouse_before_retirement: bool = Field(
        False, description="Whether a spouse also has their share if the member dies earlier."
    )
    member_contribution: Value = Field(
        None, description="The share of pay that a member pays at each month's end."
    )

    def check(self) -> None:
        super().check()
        for name in ("early_reduction", "withdrawal"):
            if getattr(self, name) is not None and self.normal_age is None:
                fix = "Add normal_age: to the product, such as 65."
                raise bad_input(self.place(name), f"{name} needs the plan's normal age.", fix)
        if self.spouse_before_retirement and self.pension.spouse_share is None:
            place, fix = self.place("spouse_before_retirement"), "Add spouse_share: to the pension."
            raise bad_input(place, "the spouse has no share.", fix)

    def lower(self) -> Terms:
        return Terms(
            tuple(self._benefits()),
            self.pension.lower(),
            self.service,
            tuple(self._variables()),
            self.salary.lower(),
            self.member_contribution,
            self.withdrawal.lower(self.normal_age) if self.withdrawal else None,
        )

    def _benefits(self) -> Iterator[Benefit]:
        earned = (growing("accrued_units"), self._pay)
        yield Benefit("retirement", RETIRED, "income", *earned, self._reduced)
        if self.ill_health:
            yield Benefit("ill_health", DISABLED, "income", *earned)
        if self.withdrawal:
            yield Benefit("withdrawal", DEFERRED, "deferred", *earned)
        if self.spouse_before_retirement:
            yield Benefit("spouse", DEAD, "spouse", *earned)
        if self.death_multiple is not None:  # earned evenly over the service until death
            served, pay = growing("years_served"), growing("latest_pay")
            yield Benefit("death", DEAD, "lump_sum", served, pay, self._lump_sum)

    def _variables(self) -> Iterator[Variable]:
        units = self._earning.changed(lambda p, x: p.fixed(self.accrual, p.share) * x)
        yield from units.variables("accrued_units", "number")
        yield from (growing("accrued_units") * self._pay).variables("accrued_pension")
        yield from final_pay(self.salary.lower(), 1).variables("latest_pay")

    @property
    def _earning(self) -> Growing:
        """What the rate of accrual applies to."""
        raise NotImplementedError

    @property
    def _pay(self) -> Growing:
        """The pension for each unit that is accrued."""
        raise NotImplementedError

    def _lump_sum(self, member: Policy) -> Node:
        return member.money(self.death_multiple) / member["years_served"]

    def _reduced(self, member: Policy) -> Node:
        if self.early_reduction is None:
            return g.ONE
        early = g.maximum(member.fixed(self.normal_age) - member.clock.at_end.exact_age, 0)
        kept = g.maximum(1 - g.weigh(early, member.share(self.early_reduction)), 0)
        return member.named("share left after early retirement", kept, "rate")

    def terms(self, say: Say) -> list[tuple[str, str]]:
        on_death = [] if self.death_multiple is None else [f"{say(self.death_multiple)} times pay"]
        on_death += ["a spouse's pension"] * self.spouse_before_retirement
        reduction = self.early_reduction
        return [
            ("Paid", self.pension.in_words(say)),
            *given(say, ("Normal age", self.normal_age)),
            *([("Early retirement", f"{say(reduction)} less for each year")] if reduction else []),
            ("On ill health", "The pension earned, at once" if self.ill_health else "Nothing"),
            ("On withdrawal", self.withdrawal.in_words(say) if self.withdrawal else "Nothing"),
            ("On death in service", ", and ".join(on_death) or "Nothing"),
            *given(say, ("Members pay", self.member_contribution)),
        ]


class FinalSalary(DefinedBenefit):
    """A final salary plan pays a share of the last years' pay for each year of service."""

    kind: Literal["final_salary"] = "final_salary"
    averaging_years: int = Field(
        1, description="The years over which final pay is averaged.", ge=1, le=MOST_YEARS
    )
    max_service: Value = Field(None, description="The most years of service that count.")

    def _variables(self) -> Iterator[Variable]:
        yield from super()._variables()
        yield from final_pay(self.salary.lower(), self.averaging_years).variables("final_pay")

    @property
    def _earning(self) -> Growing:
        served, most = growing("years_served"), self.max_service
        return served if most is None else served.changed(lambda p, x: g.minimum(x, p.fixed(most)))

    @property
    def _pay(self) -> Growing:
        return growing("final_pay")

    def terms(self, say: Say) -> list[tuple[str, str]]:
        pay = "the last year's pay"
        if self.averaging_years > 1:
            pay = f"the mean pay of the last {self.averaging_years} years"
        most = "" if self.max_service is None else f", up to {say(self.max_service)}"
        formula = f"{say(self.accrual)} of {pay} for each year of service{most}"
        return [("Pension", formula), *super().terms(say)]


class CareerAverage(DefinedBenefit):
    """A career average plan pays a share of all the pay of a member's career."""

    kind: Literal["career_average"] = "career_average"
    past_earnings: Value = Field(description="All the member's pay so far, with its revaluation.")
    revaluation: Value = Field(None, description="The yearly rise in past pay, while in service.")
    revalued_from: Literal["month_end", "year_end"] = Field(
        "month_end", description="Whether pay starts to be revalued as its month ends, or its year."
    )

    def _variables(self) -> Iterator[Variable]:
        yield from super()._variables()
        yield from rolled("revaluation_index", always, self._index, "rate")
        yield from rolled("career_earnings", lambda p: p.fixed(self.past_earnings), self._earnings)
        yield from rolled("pay_this_year", nothing, lambda p: _this_year(p) + p["monthly_pay"])

    @property
    def _earning(self) -> Growing:
        return growing("career_earnings")

    @property
    def _pay(self) -> Growing:
        return LEVEL if self.revaluation is None else growing("revaluation_index")

    def _index(self, member: Policy) -> Node:
        rate = g.ZERO if self.revaluation is None else member.rate(self.revaluation)
        return member["opening_revaluation_index"] * (1 + rate) ** (1 / MONTHS)

    def _earnings(self, member: Policy) -> Node:
        """In the money of the valuation, so that the index revalues it all."""
        past, index = member["opening_career_earnings"], self._pay
        if self.revalued_from == "month_end":
            return past + member["monthly_pay"] / index.closing(member)
        whole_years = past - _this_year(member) / index.opening(member)
        return whole_years + member["pay_this_year"] / index.closing(member)

    def terms(self, say: Say) -> list[tuple[str, str]]:
        pension = f"{say(self.accrual)} of all pay"
        if self.revaluation is not None:
            start = self.revalued_from.replace("_", "'s ")
            pension += f", revalued by {say(self.revaluation)} a year from each {start}"
        return [("Pension", pension), *super().terms(say)]


def _this_year(member: Policy) -> Node:
    """The pay from the last anniversary of the valuation to the step's start."""
    return g.weigh(g.mod(member.clock.step, MONTHS) > 0, member["opening_pay_this_year"])
