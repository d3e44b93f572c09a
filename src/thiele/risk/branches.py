"""The ways in which a step can turn out for one policy, and its loss in each, as nodes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

from thiele.contract.contract import AtIssue, AtMaturity, AtStepEnd, Flow, InState, OnMove, signed
from thiele.errors import bad_input, shown
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.projection.profit import ProfitTest


@dataclass(frozen=True)
class Branch:
    """Amounts are outgo less income, discounted to the projection's start."""

    chance: Node
    then: str | None
    """The state in which the policy goes on, unless its term ends. None if it leaves."""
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

    def _check(self, flow: Flow) -> None:
        event, place = flow.event, flow.place if str(flow.place) else self.test.model.run.place()
        if not flow.is_guaranteed and (flow.kind == "benefit" or isinstance(event, AtStepEnd)):
            message = f"{shown(flow.name)} depends on how other policies fare, so losses are not independent."
            raise bad_input(place, message, "Leave it out, to measure the guaranteed flows.")
        if _is_immediate(flow) and self.projection.moves.continuous:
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
        moves, contract = self.projection.moves, self.projection.contract
        ways = [(moves.before_lapses[start, end], end, False) for end in contract.exits]
        for end in contract.states:
            there, stays = moves.before_lapses[start, end], moves.after_lapses(start, end)
            ways.append((stays, end, False))
            if stays is not there:
                ways.append((there - stays, end, True))
        branches = []
        for chance, end, lapses in (way for way in ways if way[0] is not g.ZERO):
            paid = [(f, -signed(f.kind, self._paid(f, start, end, lapses))) for f in self._flows]
            dated = g.total(x * self._carry(f) for f, x in paid if not _is_immediate(f))
            immediate = g.total(x for f, x in paid if _is_immediate(f))
            then = end if end in contract.states and not lapses else None
            branches.append(Branch(chance, then, dated * self._to_end, immediate * self._to_end))
        return branches

    def _paid(self, flow: Flow, start: str, end: str, lapses: bool) -> Node:
        """A flow's amount, for a policy that goes from `start` to `end`, and then perhaps lapses."""
        projection, every = self.projection, self.test.states
        state, due = start, g.ZERO
        match flow.event:
            case InState(is_due, states, timing):
                state = start if timing == "start" else end
                due = is_due(projection.scope(state)) if state in (states or every) else g.ZERO
            case OnMove(listed):
                made = [end, projection.contract.lapse] if lapses else [end]
                due = g.as_node(sum((start, place) in listed for place in made))
            case AtMaturity(states):
                state = end
                due = projection.matures if end in (states or every) and not lapses else g.ZERO
            case AtStepEnd():
                due = g.ONE
            case AtIssue():
                pass
        return due if due is g.ZERO else g.weigh(due, flow.amount(projection.scope(state)))

    def _carry(self, flow: Flow) -> Node:
        timing = getattr(flow.event, "timing", "end")
        return {"start": self.growth, "middle": g.sqrt(self.growth), "end": g.ONE}[timing]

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
        """The same, from the branches."""
        by_state = {
            state: g.total(g.weigh(b.chance, self.in_step(b)) for b in branches)
            for state, branches in self.branches.items()
        }
        return self.at_issue + g.sum_over_steps(self.projection.overall(by_state))

    @cached_property
    def variance(self) -> Node:
        """Hattendorff's theorem: the steps' surprises are uncorrelated, so their variances add."""
        timing = g.maximum(_spread(self.growth * self.growth) - self._spread * self._spread, 0)

        def squared(state: str, branch: Branch) -> Node:
            surprise = self._from_now(branch) - self._expected[state]
            return surprise * surprise + branch.immediate * branch.immediate * timing

        by_state = {
            state: g.total(g.weigh(b.chance, squared(state, b)) for b in branches)
            for state, branches in self.branches.items()
        }
        return g.sum_over_steps(self.projection.overall(by_state))

    @cached_property
    def _spread(self) -> Node:
        return _spread(self.growth)

    def in_step(self, branch: Branch) -> Node:
        """The mean of what a branch pays."""
        return branch.dated + branch.immediate * self._spread

    def _from_now(self, branch: Branch) -> Node:
        if branch.then is None:
            return self.in_step(branch)
        return self.in_step(branch) + g.weigh(~self.projection.matures, self._next[branch.then])

    @cached_property
    def _next(self) -> dict[str, Node]:
        def expected(state: str) -> Node:
            return self._expected[state]

        return {state: g.following(partial(expected, state)) for state in self.test.states}

    @cached_property
    def _expected(self) -> dict[str, Node]:
        """The mean loss from this step on."""
        return {
            state: g.total(g.weigh(b.chance, self._from_now(b)) for b in branches)
            for state, branches in self.branches.items()
        }


def _is_immediate(flow: Flow) -> bool:
    return isinstance(flow.event, OnMove) and flow.event.timing == "immediate"


def _spread(growth: Node) -> Node:
    """The mean of `growth` to a power that is uniform from 0 to 1."""
    return g.where(abs(growth - 1) < 1e-8, (growth + 1) / 2, (growth - 1) / g.log(growth))
