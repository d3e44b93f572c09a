"""The profit test: profit by state, the signature, present values and the asset share.

See Dickson, Hardy and Waters (3rd ed.), sections 13.4, 13.9 and 7.2.5.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.projection.discounting import Discounting
from thiele.projection.model import Model
from thiele.projection.projection import Projection, signed
from thiele.projection.reserves import Reserves

Row = dict[str, Node]
"""A row of the profit-test table, by column."""


class ProfitTest:
    """Everything here is for one policy, whatever the model point's count."""

    def __init__(self, model: Model) -> None:
        self.model, self.clock, self.states = model, model.clock, model.contract.states
        self.projection = Projection(model, model.run.basis, model.clock, Reserves)
        self.risk = Discounting(self.projection, model.run.risk_discount_rate, "the risk rate")
        self.flows = list(self.projection.flows)

    def _row(self, state: str) -> Row:
        """Equation 13.1, for a policy in `state` at the step's start."""
        projection, named = self.projection, self.projection.scope(state).named
        reserves, growth = projection.reserves, projection.interest.growth

        opening = reserves.opening(state)
        flows = {name: projection.expected(name, state).amount for name in self.flows}
        cash = named("net cash flow", self._net(flows))
        interest = named("interest", opening * (growth - 1) + self._accumulated[state] - cash)
        closing = named("closing_reserve", projection.expected_next(state, reserves.closing))
        profit = named("profit", opening + cash + interest - closing)

        return {
            "opening_reserve": opening,
            **flows,
            "interest": interest,
            "closing_reserve": closing,
            "profit": profit,
        }

    @cached_property
    def issue_row(self) -> Row:
        """Step 0. It is empty for business in force, whose reserve is already held."""
        projection, named = self.projection, self.projection.scope().named
        flows = {name: g.weigh(self._is_issued, projection.at_issue(name)) for name in self.flows}
        reserve = g.total(
            g.weigh(start, g.first(projection.reserves.opening(state)))
            for state, start in projection.initial.items()
        )
        closing = named("closing_reserve at issue", g.weigh(self._is_issued, reserve))
        profit = named("profit at issue", self._net(flows) - closing)
        return {**flows, "closing_reserve": closing, "profit": profit}

    @cached_property
    def rows(self) -> dict[str, Row]:
        return {state: self._row(state) for state in self.states}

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
            net = net + amount if self.projection.kind(name) == "premium" else net - amount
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
        return self.projection.is_new & self._within_horizon(g.ZERO)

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

    def discounted(self, rate: Discounting) -> tuple[Node, Node]:
        """The present value of the time-0 row's profit, and of each step's."""
        each = self.projection.overall(
            {state: row["profit"] for state, row in self.rows.items()},
            g.weigh(self.counted, rate.to_end),
        )
        at_issue = g.weigh(self._is_issued, rate.to_issue) * self.issue_row["profit"]
        return at_issue, self.projection.scope().named("discounted profit", each)

    def npv(self, rate: Discounting) -> Node:
        at_issue, each = self.discounted(rate)
        return self.projection.scope().named("npv", at_issue + g.sum_over_steps(each))

    def present_value(self, name: str, rate: Discounting) -> Node:
        at_issue = g.weigh(self.issue_row[name], rate.to_issue)
        later = self.projection.present_value(name, rate, self.counted)
        return self.projection.scope().named(f"pv_{name}", at_issue + later)

    @cached_property
    def present_values(self) -> dict[str, Node]:
        return {name: self.present_value(name, self.risk) for name in self.flows}

    @cached_property
    def pv_premiums(self) -> Node:
        values = self.present_values.items()
        premiums = g.total(pv for name, pv in values if self.projection.kind(name) == "premium")
        return self.projection.scope().named("pv_premiums", premiums)

    @cached_property
    def fund(self) -> tuple[Node, Node]:
        """The accumulated cash flow of the whole cohort, at the step's start and at its end."""
        projection, named = self.projection, self.projection.scope().named
        initial = g.total(
            signed(projection.kind(name), self.issue_row[name]) for name in self.flows
        )
        if self.model.points.in_force:
            given = "asset_share" in self.model.points
            held = self.model.input("asset_share") if given else self.column("opening_reserve")
            initial = g.where(projection.is_new, initial, held)
        opening = named("opening fund", projection.from_start(initial, lambda: self.fund[1]))
        closing = opening * projection.interest.growth + self.overall(self._accumulated)
        return opening, named("closing fund", closing)

    @cached_property
    def survivors(self) -> Node:
        """In force at the step's end, counting those who mature then."""
        after = self.projection.moves.after_lapses
        return self.overall({i: g.total(after(i, j) for j in self.states) for i in self.states})

    @cached_property
    def asset_share(self) -> Node:
        return self.projection.scope().named("asset_share", self.fund[1] / self.survivors)

    @cached_property
    def asset_share_at_start(self) -> Node:
        is_first = g.equal(self.clock.step, g.maximum(self.clock.elapsed, 0))
        return g.sum_over_steps(g.weigh(is_first & (self.in_force > 0), self.fund[0]))

    @cached_property
    def balances(self) -> dict[str, dict[str, Node]]:
        """The account, the cash value and their workings, by state."""
        contract, scope = self.model.contract, self.projection.scope
        names = [*contract.ledger, *contract.values]
        return {name: {state: scope(state)[name] for state in self.states} for name in names}
