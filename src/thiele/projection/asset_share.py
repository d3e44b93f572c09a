"""The asset share. See Dickson, Hardy and Waters (3rd ed.), section 7.2.5."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

from thiele.contract.flows import REINSURANCE, AtMaturity, Event, Flow, OnMove, signed
from thiele.contract.policy import always
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.projection.projection import Projection


class Fund:
    """A cohort's accumulated cash flow, gross of reinsurance, for each policy that it started with.

    `counted` and `is_issued` say whether the step and the time-0 row count.
    """

    def __init__(self, projection: Projection, counted: Node, is_issued: Node) -> None:
        self._projection, self._counted, self._is_issued = projection, counted, is_issued
        self._states, self._named = projection.states, projection.scope().named
        self._flows = [n for n in projection.flows if projection.kind(n) not in REINSURANCE]
        self._growth = projection.interest.growth

    def _overall(self, by_state: Mapping[str, Node]) -> Node:
        return self._projection.overall(by_state, self._counted)

    @cached_property
    def opening(self) -> Node:
        projection, model = self._projection, self._projection.model
        initial = g.total(
            signed(projection.kind(name), g.weigh(self._is_issued, projection.at_issue(name)))
            for name in self._flows
        )
        if model.points.in_force:
            if model.has_column("asset_share"):
                held = model.input("asset_share")
            else:
                held = self._overall({s: projection.reserves.opening(s) for s in self._states})
            initial = g.where(model.is_new, initial, held)
        return self._named("opening fund", projection.from_start(initial, lambda: self.closing))

    @cached_property
    def closing(self) -> Node:
        projection = self._projection
        is_gross = len(self._flows) < len(projection.flows)
        name = f"{'gross ' * is_gross}cash flow with interest"
        income = {
            state: projection.scope(state).named(
                name, projection.net_income(state, self._flows, self._growth)
            )
            for state in self._states
        }
        return self._named("closing fund", self.opening * self._growth + self._overall(income))

    @cached_property
    def survivors(self) -> Node:
        """In force at the step's end, counting those who mature then."""
        remaining = self._projection.remaining
        return self._overall({i: remaining(i) for i in self._states})

    @cached_property
    def share(self) -> Node:
        """At the step's end."""
        return self._named("asset_share", self.closing / self.survivors)

    @cached_property
    def share_at_start(self) -> Node:
        """At the projection's start, or at issue if that is later."""
        clock, in_force = self._projection.clock, self._overall(dict.fromkeys(self._states, g.ONE))
        is_first = g.equal(clock.step, g.maximum(clock.elapsed, 0))
        return g.sum_over_steps(g.weigh(is_first & (in_force > 0), self.opening))

    def share_for(self, event: Event) -> Node:
        """The fund before this event's benefits, for each policy that has the event or outlasts it."""
        paid = [
            flow
            for name in self._flows
            for flow in self._projection.flows[name]
            if flow.kind != "benefit" or not (flow.event == event or _is_at_term(flow.event))
        ]
        sharing = self.survivors
        if isinstance(event, OnMove):
            sharing += self._worth([Flow("", "premium", event, always)])
        share = g.ratio(self.opening * self._growth + self._worth(paid), sharing)
        when = "on death" if isinstance(event, OnMove) else "at maturity"
        return self._named(f"asset share {when}", share)

    def _worth(self, flows: Sequence[Flow]) -> Node:
        """The cohort's net income from some flows, at the step's end."""

        def in_state(state: str) -> Node:
            expect, growth = self._projection.expecting.one, self._growth
            return g.total(signed(f.kind, expect(f, state).accumulated(growth)) for f in flows)

        return self._overall({state: in_state(state) for state in self._states})


def _is_at_term(event: Event) -> bool:
    return isinstance(event, AtMaturity) and event.due is None
