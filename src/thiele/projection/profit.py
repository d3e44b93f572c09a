"""The profit test: profit by state, the signature and present values.

See Dickson, Hardy and Waters (3rd ed.), sections 13.4 and 13.9.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial

from thiele.contract.contract import INCOME, REINSURANCE, AtMaturity, InState, OnMove
from thiele.contract.model import Model
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.projection.asset_share import Fund
from thiele.projection.discounting import Discounting
from thiele.projection.projection import Projection
from thiele.valuation.methods import Reserves

Row = dict[str, Node]
"""A row of the profit-test table, by column."""


class ProfitTest:
    """Everything here is for one policy, whatever the model point's count."""

    def __init__(self, model: Model) -> None:
        self.model, self.clock, self.states = model, model.clock, model.contract.states
        self.projection = Projection(model, model.run.basis, model.clock, Reserves, outcome=self)
        self.risk = Discounting(self.projection, model.run.risk_discount_rate, "the risk rate")
        self.flows = list(self.projection.flows)

    def _row(self, state: str) -> Row:
        """Equation 13.1, for a policy in `state` at the step's start."""
        projection, named = self.projection, self.projection.scope(state).named
        reserves, growth = projection.reserves, projection.interest.growth

        opening = reserves.opening(state)
        flows = {name: projection.expected(name, state).amount for name in self.flows}
        cash = named("net cash flow", self._net(flows))
        interest = named(
            "interest earned", opening * (growth - 1) + self._accumulated[state] - cash
        )
        closing = named("closing_reserve", projection.expected_next(state, reserves.closing))
        profit = opening + cash + interest - closing

        row = {
            "opening_reserve": opening,
            **flows,
            "interest": interest,
            "closing_reserve": closing,
        }
        if not self.is_taxed_or_capitalised:
            return row | {"profit": named("profit", profit)}

        before_tax = named("profit_before_tax", profit)
        capital = self._capital[state]
        earned = named("capital_interest", capital * (growth - 1))
        tax = named("tax", self._tax_rate(state) * (before_tax + earned))
        kept = named(
            "closing_capital", projection.expected_next(state, self._next_capital.__getitem__)
        )
        return row | {
            "profit_before_tax": before_tax,
            "opening_capital": capital,
            "capital_interest": earned,
            "tax": tax,
            "closing_capital": kept,
            "profit": named("profit", before_tax + earned - tax + capital - kept),
        }

    def surplus(self, state: str) -> Node:
        guaranteed = [name for name in self.flows if self.projection.flows[name][0].is_guaranteed]
        income = self.projection.net_income(state, guaranteed, self.projection.interest.growth)
        return self.projection.scope(state).named("surplus", income - self.reserve_increase(state))

    def reserve_increase(self, state: str) -> Node:
        projection, reserves = self.projection, self.projection.reserves
        closing = projection.expected_next(state, reserves.closing)
        increase = closing - reserves.opening(state) * projection.interest.growth
        return projection.scope(state).named("increase in reserve", increase)

    @cached_property
    def treaty(self) -> list[str]:
        """The flows to and from a reinsurer."""
        return [name for name in self.flows if self.projection.kind(name) in REINSURANCE]

    def _with_gross(self, state: str) -> Row:
        """With the profit as it would be with no reinsurance."""
        projection, row = self.projection, self._row(state)
        if not self.treaty:
            return row
        gain = projection.net_income(state, self.treaty, projection.interest.growth)
        gross = row["profit"] - (1 - self._tax_rate(state)) * gain
        return row | {"profit_gross": projection.scope(state).named("profit_gross", gross)}

    @cached_property
    def issue_row(self) -> Row:
        row = self._issue_row()
        if not self.treaty:
            return row
        gain = self._net({name: row[name] for name in self.treaty})
        gross = row["profit"] - (1 - self._at_issue(self._tax_rate)) * gain
        return row | {"profit_gross": self.projection.scope().named("profit_gross at issue", gross)}

    def _issue_row(self) -> Row:
        """Step 0. It is empty for business in force, whose reserve is already held."""
        projection, named = self.projection, self.projection.scope().named
        flows = {name: g.weigh(self._is_issued, projection.at_issue(name)) for name in self.flows}
        closing = named("closing_reserve at issue", self._at_issue(projection.reserves.opening))
        profit, row = self._net(flows) - closing, {**flows, "closing_reserve": closing}
        if not self.is_taxed_or_capitalised:
            return row | {"profit": named("profit at issue", profit)}

        before_tax = named("profit_before_tax at issue", profit)
        tax = named("tax at issue", self._at_issue(self._tax_rate) * before_tax)
        kept = named("closing_capital at issue", self._at_issue(self._capital.__getitem__))
        return row | {
            "profit_before_tax": before_tax,
            "tax": tax,
            "closing_capital": kept,
            "profit": named("profit at issue", before_tax - tax - kept),
        }

    def _at_issue(self, value: Callable[[str], Node]) -> Node:
        starts = self.projection.initial.items()
        return g.weigh(
            self._is_issued, g.total(g.weigh(p, g.first(value(state))) for state, p in starts)
        )

    @property
    def is_taxed_or_capitalised(self) -> bool:
        return self.model.run.tax is not None or self.model.run.capital is not None

    def _tax_rate(self, state: str) -> Node:
        tax = self.model.run.tax
        return g.ZERO if tax is None else self.projection.scope(state).fraction(tax)

    @cached_property
    def _capital(self) -> dict[str, Node]:
        capital, scopes = self.model.run.capital, map(self.projection.scope, self.states)
        held = (
            g.ZERO if capital is None else s.named("opening_capital", s.money(capital))
            for s in scopes
        )
        return dict(zip(self.states, held, strict=True))

    @cached_property
    def _next_capital(self) -> dict[str, Node]:
        return {
            state: g.ZERO
            if held is g.ZERO
            else g.following(partial(self._capital.__getitem__, state))
            for state, held in self._capital.items()
        }

    @cached_property
    def rows(self) -> dict[str, Row]:
        return {state: self._with_gross(state) for state in self.states}

    @cached_property
    def _accumulated(self) -> dict[str, Node]:
        """Each state's net cash flow, with interest to the step's end."""
        projection = self.projection
        return {
            state: projection.scope(state).named(
                "cash flow with interest",
                projection.net_income(state, self.flows, projection.interest.growth),
            )
            for state in self.states
        }

    def _net(self, flows: Row) -> Node:
        net = g.ZERO
        for name, amount in flows.items():
            net = net + amount if self.projection.kind(name) in INCOME else net - amount
        return net

    def _within_horizon(self, step: Node) -> Node:
        horizon = self.model.run.horizon
        return (
            g.ONE
            if horizon is None
            else step - self.clock.elapsed < round(horizon * self.clock.per_year)
        )

    @cached_property
    def counted(self) -> Node:
        """Whether the step is within the horizon."""
        return self._within_horizon(self.clock.step)

    @cached_property
    def _is_issued(self) -> Node:
        return self.model.is_new & self._within_horizon(g.ZERO)

    @cached_property
    def length(self) -> Node:
        """Future business also needs a step for each that it waits, to discount over them."""
        steps = self.projection.length
        return g.maximum(steps, -self.clock.elapsed) if self.model.points.future else steps

    def overall(self, by_state: Mapping[str, Node]) -> Node:
        """Weighted by the chance of each state."""
        return self.projection.overall(by_state, self.counted)

    def column(self, name: str) -> Node:
        return self.overall({state: row[name] for state, row in self.rows.items()})

    @cached_property
    def in_force(self) -> Node:
        return self.overall(dict.fromkeys(self.states, g.ONE))

    @cached_property
    def signature(self) -> Node:
        return self.projection.scope().named("profit_signature", self.column("profit"))

    def discounted(
        self, rate: Discounting, figure: Callable[[Row, str], Node] | None = None
    ) -> tuple[Node, Node]:
        """The present value of the time-0 row's profit, and of each step's; or of another figure."""
        figure = figure or (lambda row, _: row["profit"])
        by_state = {state: figure(row, state) for state, row in self.rows.items()}
        each = self.projection.overall(by_state, g.weigh(self.counted, rate.to_end))
        at_issue = g.weigh(self._is_issued, rate.to_issue) * figure(self.issue_row, "")
        return at_issue, self.projection.scope().named("discounted profit", each)

    @cached_property
    def discounted_profit(self) -> tuple[Node, Node]:
        return self.discounted(self.risk)

    @cached_property
    def discounted_cost_of_capital(self) -> tuple[Node, Node]:
        """Capital set up, less that released and its interest after tax."""

        def cost(row: Row, state: str) -> Node:
            if not state:
                return row["closing_capital"]
            earned = (1 - self._tax_rate(state)) * row["capital_interest"]
            return row["closing_capital"] - row["opening_capital"] - earned

        return self.discounted(self.risk, cost)

    @cached_property
    def discounted_cost_of_reinsurance(self) -> tuple[Node, Node]:
        return self.discounted(self.risk, lambda row, _: row["profit_gross"] - row["profit"])

    @cached_property
    def npv_gross(self) -> Node:
        return self._summed(
            "npv_gross", self.discounted(self.risk, lambda row, _: row["profit_gross"])
        )

    def discounted_flow(self, name: str) -> tuple[Node, Node]:
        at_issue = g.weigh(self.issue_row[name], self.risk.to_issue)
        return at_issue, self.projection.discounted(name, self.risk, self.counted)

    def npv(self, rate: Discounting) -> Node:
        return self._summed(
            "npv", self.discounted_profit if rate is self.risk else self.discounted(rate)
        )

    def _summed(self, name: str, discounted: tuple[Node, Node]) -> Node:
        at_issue, each = discounted
        return self.projection.scope().named(name, at_issue + g.sum_over_steps(each))

    @cached_property
    def present_values(self) -> dict[str, Node]:
        return {name: self._summed(f"pv_{name}", self.discounted_flow(name)) for name in self.flows}

    @cached_property
    def pv_premiums(self) -> Node:
        values = self.present_values.items()
        premiums = g.total(pv for name, pv in values if self.projection.kind(name) == "premium")
        return self.projection.scope().named("pv_premiums", premiums)

    @cached_property
    def premiums_due_at_start(self) -> Node:
        """Those of the first step that is projected, if they fall at its start."""
        projection = self.projection
        flows = [
            flow
            for own in projection.flows.values()
            for flow in own
            if flow.kind == "premium"
            and isinstance(flow.event, InState)
            and flow.event.timing == "start"
        ]
        due = {s: g.total(projection.expect(flow, s).amount for flow in flows) for s in self.states}
        return g.sum_over_steps(
            g.weigh(g.equal(self.clock.step, self.clock.elapsed), self.overall(due))
        )

    @cached_property
    def fund(self) -> Fund:
        return Fund(self.projection, self.counted, self._is_issued)

    def asset_share_for(self, event: OnMove | AtMaturity) -> Node:
        return self.fund.share_for(event)

    @cached_property
    def balances(self) -> dict[str, dict[str, Node]]:
        """The account, the cash value and their workings, by state."""
        contract, scope = self.model.contract, self.projection.scope
        names = [*contract.ledger, *contract.values]
        return {name: {state: scope(state)[name] for state in self.states} for name in names}
