"""The valuation of a plan: liability, normal cost and payments (sections 11.4 and 11.8 to 11.12)."""

from __future__ import annotations

from functools import cached_property

from thiele.contract.model import Model
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.pensions.member import CONTRIBUTIONS, INACTIVE, Member
from thiele.products.pensions.payouts import Payments
from thiele.products.pensions.terms import ACTIVE, MONTHS, RETIRED, Balance, Benefit

RATIOS = {
    "normal_cost_rate": ("normal_cost", "salary"),
    "replacement_ratio": ("pension", "final_salary"),
}
"""Figures that are one amount over another, for a member or for many together."""


class Valuation:
    """Everything here is for one member, whatever the model point's count."""

    def __init__(self, model: Model) -> None:
        self.model, self.projection = model, Member(model)
        self.clock, self.states, self.terms = (
            model.clock,
            tuple(model.contract.states),
            self.projection.terms,
        )
        self._named = self.projection.scope().named

    @property
    def length(self) -> Node:
        return self.projection.length

    # For a member who is active at the step's start.

    def _split(self, member: Member, benefit: Benefit) -> tuple[Balance, Node]:
        """What is earned so far, and what each 1 of that becomes on leaving at the step's end.

        Projected unit credit counts the pay on leaving, and traditional unit credit the pay so far.
        """
        units, pay = member.once(benefit.units), member.once(benefit.pay)
        if self.model.run.funding == "traditional_unit_credit":
            return units * pay, member.once(benefit.factor)
        return units, pay.closing * member.once(benefit.factor)

    def _funded(self, benefit: Benefit) -> tuple[Node, Node]:
        """The liability, and what the step's service adds to it: equation 11.8, a month at a time."""
        member, named = self.projection, self.projection.policy.named
        earned, factor = self._split(member, benefit)
        leaving = g.weigh(member.chance_of(benefit), g.weigh(factor, member.price(benefit)))
        staying = g.weigh(member.staying(ACTIVE, ACTIVE), g.following(lambda: unit))
        unit: Node = named(
            f"value of 1 earned, {benefit.name}", (leaving + staying) / member.interest.growth
        )
        return (
            named(f"liability for {benefit.name}", g.weigh(unit, earned.opening)),
            named(
                f"month's cost of {benefit.name}", g.weigh(unit, earned.closing - earned.opening)
            ),
        )

    @cached_property
    def _by_benefit(self) -> dict[str, tuple[Node, Node]]:
        return {benefit.name: self._funded(benefit) for benefit in self.terms.benefits}

    # For a member at the valuation.

    def _if_active(self, amount: Node) -> Node:
        return g.weigh(self.projection.probability[ACTIVE], amount)

    def _expected(self, flow: str) -> Node:
        member = self.projection
        return member.overall({state: member.expected(flow, state).amount for state in self.states})

    @cached_property
    def _to_year_start(self) -> Node:
        """What 1 at the step's start is worth at the start of its year."""
        later = g.previous(lambda: self._to_year_start / self.projection.interest.growth, 1)
        starts_year = self.clock.starts_period(1, "", self.model.run.place())
        return self._named(
            "discount factor within the year", g.where(starts_year, 1, later), "rate"
        )

    def _in_first_year(self, amount: Node) -> Node:
        return g.sum_over_steps(g.weigh(self.clock.step < MONTHS, amount))

    def _cost(self, name: str) -> Node:
        cost = self._if_active(self._by_benefit[name][1]) * self._to_year_start
        return self._named(f"normal cost of {name} in the month", cost)

    @cached_property
    def _payments(self) -> Payments:
        return Payments(self.projection, Member.amount)

    @cached_property
    def _active_liability(self) -> Node:
        if pot := self.terms.pot:
            return self._if_active(self.projection.once(pot.account).opening)
        return self._if_active(g.total(liability for liability, _ in self._by_benefit.values()))

    @cached_property
    def _inactive_liability(self) -> Node:
        """It gains interest and the value of each new award, and loses what is paid."""
        member, paid, growth = self.projection, self._payments, self.projection.interest.growth
        awards = g.total(
            self._expected(b.name) for b in self.terms.benefits if b.form != "lump_sum"
        )

        def closing(opening: Node) -> Node:
            held = (opening - paid.to_members - paid.to_spouses) * growth
            return held - paid.on_death_in_deferment * g.sqrt(growth) + awards

        return member.rolled(
            "liability of inactive members", member.at_issue(INACTIVE), closing
        ).opening

    @cached_property
    def _expenses(self) -> list[str]:
        return [name for name in self.projection.flows if self.projection.kind(name) == "expense"]

    @cached_property
    def columns(self) -> dict[str, Node]:
        """By step. The liability is at its start, and the normal cost is valued at that of its year."""
        member, terms, paid = self.projection, self.terms, self._payments
        columns = {f"members_{state}": chance for state, chance in member.probability.items()}
        if terms.pay:
            columns["salary"] = self._if_active(
                g.weigh(member.table.works_the_month, member.month_pay)
            )
        if terms.contribution is not None:
            columns[CONTRIBUTIONS] = self._expected(CONTRIBUTIONS)
        if not terms.pot:
            columns["normal_cost"] = g.total(map(self._cost, self._by_benefit))
        parts = {terms.income.name: paid.to_members, "spouse_pensions": paid.to_spouses}
        parts["lump_sums"] = paid.lump_sums
        columns |= {name: part for name, part in parts.items() if part is not g.ZERO}
        columns["benefits"] = paid.total
        if not terms.pot:
            columns["accrued_benefits"] = Payments(member, self._earned_so_far).total
        if self._expenses:
            at_issue = g.total(map(member.at_issue, self._expenses))
            columns["expenses"] = g.total(map(self._expected, self._expenses))
            columns["expenses"] += g.weigh(g.equal(self.clock.step, 0), at_issue)
        columns["active_liability"] = self._active_liability
        columns["liability"] = self._active_liability + g.maximum(self._inactive_liability, 0)
        return {name: self._named(name, node) for name, node in columns.items()}

    def _earned_so_far(self, member: Member, benefit: Benefit) -> Node:
        earned, factor = self._split(member, benefit)
        return g.weigh(g.first(earned.opening), factor)

    @cached_property
    def workings(self) -> dict[str, Node]:
        """For a member who is active at the step's start and retires at its end."""
        member = self.projection
        benefit = next(benefit for benefit in self.terms.benefits if benefit.move == RETIRED)
        exits = {f"chance_{j}": member.table.chances[ACTIVE, j] for j in member.table.places[1:]}
        found = {name: chance for name, chance in exits.items() if chance is not g.ZERO}
        if not self.terms.pot:
            found["accrued_income"] = self._earned_so_far(member, benefit)
        return found | {"income": member.amount(benefit), "annuity": member.income_price}

    @cached_property
    def figures(self) -> dict[str, Node]:
        """Amounts at the valuation, which can be added over members."""
        member = self.projection
        parts = self._account_figures() if self.terms.pot else self._funding_figures()
        held = {
            f"liability_{state}": g.weigh(member.initial[state], g.first(member.held(state)))
            for state in self.states[1:]
            if member.initial[state] is not g.ZERO
        }
        parts = {name: self._named(name, node) for name, node in (parts | held).items()}
        owed = g.total(node for name, node in parts.items() if name.startswith("liability_"))
        figures = {"liability": owed, **parts}
        for name, kind in (
            ("benefits", "benefit"),
            (CONTRIBUTIONS, "income"),
            ("expenses", "expense"),
        ):
            if flows := [flow for flow in member.flows if member.kind(flow) == kind]:
                figures[f"pv_{name}"] = g.total(map(member.value_at_issue, flows))
        return {n: node if n in parts else self._named(n, node) for n, node in figures.items()}

    def _now(self, amount: Node) -> Node:
        return g.weigh(self.projection.initial[ACTIVE], g.first(amount))

    def _funding_figures(self) -> dict[str, Node]:
        member, costs = self.projection, dict[str, Node]()
        for name in self._by_benefit:
            costs[f"normal_cost_{name}"] = self._named(
                f"normal_cost_{name}", self._in_first_year(self._cost(name))
            )
        figures = {"normal_cost": self._named("normal_cost", g.total(costs.values()))}
        if self.terms.contribution is not None:
            paid = self._expected(CONTRIBUTIONS) * self._to_year_start / member.interest.growth
            figures["employer_cost"] = figures["normal_cost"] - self._in_first_year(paid)
        if self.terms.pay:
            figures["salary"] = self._now(member.salaries.coming_year)
        owed = {f"liability_{name}": self._now(pair[0]) for name, pair in self._by_benefit.items()}
        return figures | costs | owed

    def _account_figures(self) -> dict[str, Node]:
        member, pot, (benefit,) = self.projection, self.terms.pot, self.terms.benefits
        assert pot

        def on_retiring(amount: Node) -> Node:
            return g.sum_over_steps(self._if_active(g.weigh(member.chance_of(benefit), amount)))

        return {
            "fund": on_retiring(member.once(pot.account).closing),
            "pension": on_retiring(member.amount(benefit)),
            "final_salary": on_retiring(member.once(pot.final_pay).closing),
            "salary": self._now(member.salaries.coming_year),
            CONTRIBUTIONS: self._in_first_year(self._expected(CONTRIBUTIONS)),
            "liability_active": self._now(member.once(pot.account).opening),
        }

    @property
    def ratios(self) -> dict[str, tuple[str, str]]:
        return {name: parts for name, parts in RATIOS.items() if set(parts) <= set(self.figures)}
