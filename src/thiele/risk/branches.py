"""The ways in which a step can turn out for one policy, and its loss in each, as nodes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from thiele.contract.flows import AtStepEnd, Flow, signed, timing_of
from thiele.errors import bad_input, shown
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.projection.expected_flows import carry
from thiele.projection.profit import ProfitTest
from thiele.states.step import Arrival, Turn
from thiele.valuation.prospective import Prospective


@dataclass(frozen=True)
class Branch:
    """Amounts are outgo less income, discounted to the projection's start."""

    chance: Node
    then: Arrival | None
    """How the policy goes on, unless its term ends. None if it leaves."""
    dated: Node
    """What is paid at set times."""
    immediate: Node
    """What is paid at the moment of the move, were that the step's end."""


class PolicyLoss:
    """The present value of one policy's outgo less income, at the basis's interest."""

    def __init__(self, test: ProfitTest) -> None:
        self.test, self.projection = test, test.projection
        self.growth, self._to_end = test.projection.interest.growth, test.projection.interest.to_end
        self._flows = [flow for flows in test.projection.flows.values() for flow in flows]
        for flow in self._flows:
            self._check(flow)
        chances = [end.chance for state in test.states for end in self.projection.step.ends(state)]
        for name in (*self._value.balances, *self.projection.means.used_by(*chances)):
            message = (
                f"{shown(name)} is kept by state, so only its mean is known, and not its spread."
            )
            fix = "Give each value that it can take a state of its own."
            raise bad_input(test.model.run.place("product"), message, fix)

    def _check(self, flow: Flow) -> None:
        event, place = flow.event, flow.place if str(flow.place) else self.test.model.run.place()
        if not flow.is_guaranteed and (flow.kind == "benefit" or isinstance(event, AtStepEnd)):
            message = f"{shown(flow.name)} depends on how other policies fare, so losses are not independent."
            raise bad_input(place, message, "Leave it out, to measure the guaranteed flows.")
        if self.projection.expecting.is_integrated(event):
            message = (
                f"{shown(flow.name)} is paid between the steps' ends, "
                "and with intensities only its mean is known."
            )
            fix = "Use step: monthly, with the timing middle or a frequency of 12."
            raise bad_input(place, message, fix)

    @cached_property
    def branches(self) -> dict[str, list[Branch]]:
        """By the state at the step's start."""
        return {state: self._branches(state) for state in self.test.states}

    def _branches(self, start: str) -> list[Branch]:
        """Those in which the policy leaves by a competing move come first."""
        ends = self.projection.step.ends(start)
        ends.sort(key=lambda end: end.path[1].way.to in self.test.states)
        onward = self.projection.step.onward
        return [
            self._branch(end, then)
            for end in ends
            for then in (onward(end) if end.way.to in self.test.states else [None])
        ]

    def _branch(self, end: Turn, then: Arrival | None) -> Branch:
        expecting, dated, immediate = self.projection.expecting, g.ZERO, g.ZERO
        for flow in self._flows:
            paid = -signed(flow.kind, g.total(expecting.paid(flow, turn) for turn in end.path))
            if (timing := timing_of(flow.event)) == "immediate":
                immediate += paid
            else:
                dated += paid * carry(timing, self.growth)
        return Branch((then or end).chance, then, dated * self._to_end, immediate * self._to_end)

    @cached_property
    def at_issue(self) -> Node:
        """The time-0 row, which is certain."""
        test, projection = self.test, self.projection
        income = g.total(signed(projection.kind(name), test.issue_row[name]) for name in test.flows)
        return -g.weigh(income, projection.interest.to_issue)

    @cached_property
    def mean(self) -> Node:
        """From the profit test's own expected flows."""
        projection = self.projection
        each = (
            signed(projection.kind(name), projection.discounted(name, projection.interest))
            for name in self.test.flows
        )
        return self.at_issue - g.sum_over_steps(g.total(each))

    @cached_property
    def mean_of_branches(self) -> Node:
        """The mean loss from the branches, which should equal `mean`."""
        by_state = {
            state: g.total(g.weigh(b.chance, self.in_step(b)) for b in branches)
            for state, branches in self.branches.items()
        }
        return self.at_issue + g.sum_over_steps(self.projection.overall(by_state))

    @cached_property
    def variance(self) -> Node:
        """Hattendorff's theorem: the steps' surprises are uncorrelated, so their variances add."""
        timing = g.maximum(
            carry("immediate", self.growth * self.growth) - self._spread * self._spread, 0
        )

        def squared(state: str, branch: Branch) -> Node:
            surprise = self._from_now(branch) - self._value[state] * self.growth * self._to_end
            return surprise * surprise + branch.immediate * branch.immediate * timing

        by_state = {
            state: g.total(g.weigh(b.chance, squared(state, b)) for b in branches)
            for state, branches in self.branches.items()
        }
        return g.sum_over_steps(self.projection.overall(by_state))

    @cached_property
    def _spread(self) -> Node:
        return carry("immediate", self.growth)

    def in_step(self, branch: Branch) -> Node:
        """The mean of what a branch pays."""
        return branch.dated + branch.immediate * self._spread

    def _from_now(self, branch: Branch) -> Node:
        if branch.then is None:
            return self.in_step(branch)
        state, pace = branch.then.state, branch.then.pace
        later = self.projection.spells.onward(state, pace, self._value.next[state]) * self._to_end
        return self.in_step(branch) + g.weigh(~self.projection.matures, later)

    @cached_property
    def _value(self) -> Prospective:
        """The mean loss from this step on, as at the step's start."""
        on = self.projection
        return Prospective(
            on, "mean loss", lambda state: -on.net_income(state, on.flows, self.growth)
        )
