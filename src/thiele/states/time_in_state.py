"""Time in a state, on the graph's inner axis. A position is the whole steps that a count has reached.

A figure of a state that has such a count is open on its axis. For any other state, each method here
gives back what it is given.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

from thiele.contract.counts import Count, Spell, can_pause
from thiele.contract.model import Model
from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.inner_axis import front, index, shift, total_over
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import walk
from thiele.graph.substitution import ELSEWHERE, all_substituted
from thiele.states.phases import Pace
from thiele.states.starting import Start


class Spells:
    def __init__(self, model: Model, policy: Policy, start: Start) -> None:
        self._model, self._policy, self._start = model, policy, start
        self._states, self._counted = model.contract.states, model.contract.counts
        self._months_in_step = policy.clock.months_in_step
        self._index = cache(self._new_index)

    def axis(self, state: str) -> Node | None:
        count = self._states[state].on_axis
        return None if count is None else self._index(count)

    def _steps_at_start(self, count: Count) -> Node:
        months = self._start.months(count)
        return months if self._months_in_step == 1 else g.floor(months / self._months_in_step)

    def _new_index(self, count: Count) -> Node:
        own, course, start = self._counted[count], self._policy.course, self._steps_at_start(count)
        ahead = g.maximum(start - g.maximum(course.clock.elapsed, 0), 0)
        last = course.length + ahead
        if own.limit is not None:
            limit = own.limit if self._months_in_step == 1 else -g.floor(-own.limit / 12)
            last = limit if own.is_short else g.minimum(limit, last)
        name = f"the time as {' or '.join(count.states)}" if type(count) is Spell else "months paid"
        # Those who close a step are one position beyond any who opened it.
        return index(name, last + 1, ahead + 2, growth=1)

    def months(self, count: Count, state: str) -> Node | None:
        """None if a policy in the state has no such count."""
        if count not in (values := dict(self._states[state].counts)):
            return None
        months = values[count]
        return self._index(count) * self._months_in_step if months is None else g.as_node(months)

    def starting(self, state: str) -> Node:
        """The position at the projection's start, of a policy that starts in the state."""
        if (count := self._states[state].on_axis) is None:
            return g.ZERO
        return g.minimum(self._steps_at_start(count), _last(self._index(count)))

    # Closing the axis.

    def total(self, state: str, weighted: Node) -> Node:
        return weighted if (axis := self.axis(state)) is None else total_over(weighted, axis)

    def at(self, state: str, position: Node, value: Node) -> Node:
        """For a position that a policy can have reached."""
        if (axis := self.axis(state)) is None:
            return value
        return total_over(g.weigh(g.equal(axis, g.minimum(position, _last(axis))), value), axis)

    def at_start(self, state: str, value: Node) -> Node:
        """In the first step, at the position at which the policy starts."""
        return g.first(self.at(state, self.starting(state), value))

    def on_entry(self, state: str, value: Node) -> dict[Node, Node]:
        """The substitution that makes a state's value that of a policy which has just come there."""
        if (axis := self.axis(state)) is None:
            return {}
        cone = walk([value], lambda node: node.op in ELSEWHERE)
        leaves = [value, *(arg for node in cone for arg in node.args)]
        changes = {node: front(node) for node in leaves if node.op in RECURRENCES}
        changes |= {node: front(node.args[0]) for node in leaves if node.op is Op.SHIFT}
        return changes | {axis: g.ZERO}

    def seen_from(self, state: str, values: Sequence[Node]) -> list[Node]:
        """Within a step, a life that reaches another state has spent no time there."""
        own = self._states[self._model.contract.state_called(state)].on_axis
        others = [c for c, counted in self._counted.items() if counted.is_read and c != own]
        return all_substituted(values, {self._index(c): g.ZERO for c in others}, f"from {state}")

    # From one step to the next.

    def onward(self, state: str, pace: Pace, value: Node) -> Node:
        """A value in the next step's state, by the position that a policy has in this step."""
        if (axis := self.axis(state)) is None or pace is Pace.HOLDS:
            return value
        if pace is Pace.RESTARTS:
            return front(value)
        return g.where(axis < _last(axis), shift(value, 1), value)

    def paces(self, state: str) -> list[Pace]:
        """Those with which a policy can come to start a step in the state."""
        count = self._states[state].on_axis
        if count is None:
            return [Pace.RESTARTS]
        return list(Pace) if can_pause(count) else [Pace.RESTARTS, Pace.RISES]

    def arranged(self, state: str, arrivals: Mapping[Pace, Node]) -> Node:
        """Amounts that come to a state with each pace, by their position in the next step."""
        if (axis := self.axis(state)) is None:
            return arrivals[Pace.RESTARTS]
        rising, last = arrivals[Pace.RISES], _last(axis)
        moved = g.where(axis > 0, g.weigh(axis <= last, shift(rising, -1)), arrivals[Pace.RESTARTS])
        return moved + g.weigh(g.equal(axis, last), rising) + arrivals.get(Pace.HOLDS, g.ZERO)

    def mean(self, state: str, spread: Node, value: Node) -> Node:
        """Over the policies in a state, of which `spread` are at each position. It is 0 if there are none."""
        if self.axis(state) is None:
            return value
        return g.ratio(self.total(state, g.weigh(spread, value)), self.total(state, spread))


def _last(axis: Node) -> Node:
    """It also holds those who have counted further."""
    return axis.args[0] - 1
