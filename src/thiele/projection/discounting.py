"""Growth over a step, and discounting to the projection's start."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from thiele.clock import Clock
from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.values.grammar import is_spot


class Discounting:
    """A yearly effective rate in each step, or a spot curve for which v(t) = (1 + spot)^-t."""

    def __init__(self, policy: Policy, raw: Any, name: str, *, is_target: bool = False) -> None:
        self._policy, self._clock, self._name = policy, policy.clock, name
        self._is_spot = is_spot(raw)
        self._raw = raw.get("spot", raw) if self._is_spot else raw
        self._is_target = is_target

    def _rate(self, clock: Clock) -> Node:
        scope = self._policy.at(clock=clock)
        return scope.value(self._raw) if self._is_target else scope.rate(self._raw)

    def _named(self, what: str, node: Node) -> Node:
        return self._policy.named(f"{what} at {self._name}", node, "rate")

    def _spot_factor(self, clock: Clock) -> Node:
        return g.where(clock.t > 0, (1 + self._rate(clock)) ** -clock.t, 1)

    def _growth(self, clock: Clock) -> Node:
        return (1 + self._rate(clock)) ** (g.ONE / clock.per_year)

    @cached_property
    def growth(self) -> Node:
        """What 1 at the step's start has become by its end."""
        if self._is_spot:
            return self._named(
                "growth", self._spot_factor(self._clock.at_previous_end) / self.to_end
            )
        return self._named("growth", self._growth(self._clock))

    @cached_property
    def yearly(self) -> Node:
        return self.growth**self._clock.per_year - 1 if self._is_spot else self._rate(self._clock)

    @cached_property
    def to_end(self) -> Node:
        """The present value of 1 at the step's end."""
        if self._is_spot:
            return self._named("discount factor", self._spot_factor(self._clock.at_end))
        to_start = g.previous(lambda: self.to_end, self.to_issue)
        if self._policy.points.in_force:
            to_start = g.where(self._clock.step > self._clock.elapsed, to_start, self.to_issue)
        return self._named("discount factor", to_start / self.growth)

    @cached_property
    def to_issue(self) -> Node:
        """The present value of 1 in the time-0 row: 1, except for future business."""
        clock = self._clock
        if clock.elapsed is g.ZERO or not self._policy.points.future:
            return g.ONE
        if self._is_spot:
            return g.first(self._spot_factor(clock.at_previous_end))
        waiting = g.weigh(clock.step < -clock.elapsed, g.log(self._growth(clock.before_issue)))
        return self._named("discount factor to issue", g.exp(-g.sum_over_steps(waiting)))
