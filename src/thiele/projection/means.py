"""Balances that are kept by state. Each carries the mean over the policies that are in a state.

A policy brings its own balance to the state that it reaches, where it is averaged with the others'.
That is exact wherever flows are linear in the balance, and no move depends on it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property

from thiele.contract.policy import Course
from thiele.contract.scope import Scope
from thiele.contract.variables import Balance
from thiele.graph import nodes as g
from thiele.graph.inner_axis import shift
from thiele.graph.nodes import Node
from thiele.graph.order import walk
from thiele.graph.substitution import substituted
from thiele.states.phases import Pace
from thiele.states.step import Arrival, Step, Turn


class Means:
    """`scope` gives the scopes of the projection basis, on which balances are rolled forward."""

    def __init__(self, course: Course, step: Step, scope: Callable[[str | None], Scope]) -> None:
        self._course, self._step, self._scope = course, step, scope
        variables = scope(None).model.variables.values()
        self.balances = {
            own.opens.of: own.opens
            for own in variables
            if own.opens and own.kept == "by_state" and len(step.states) > 1
        }
        own_variables = scope(None).model.contract.variables.values()
        self._by_state = [own for own in own_variables if own.kept == "by_state"]
        """Each is worked out for the whole step in the state of its start, and moves with the policy."""
        self.carried = cache(self._carried)
        self.closing = cache(self._closing)

    def opening(self, name: str, state: str) -> Node:
        return self._scope(state)[f"opening_{name}"]

    def _read_by(self, *roots: Node) -> list[str]:
        """The balances that some nodes read in the same step, in any state."""
        nodes = {*walk(roots if self.balances else (), targets=False)} - {g.ZERO}
        scopes = [self._scope(state) for state in self._step.states]
        return [
            name
            for name in self.balances
            if any(s.if_made(own) in nodes for s in scopes for own in (f"opening_{name}", name))
        ]

    def used_by(self, *roots: Node) -> list[str]:
        """The balances that some nodes read, and any that those are rolled forward from."""
        names = self._read_by(*roots)
        ends = [t for s in self._step.states for t in self._step.ends(s)] if names else []
        for name in names:
            carried = [self.carried(name, t, name) for t in ends if t.way.to in self._step.states]
            names += [other for other in self._read_by(*carried) if other not in names]
        return names

    def as_carried(self, amount: Node, turn: Turn) -> Node:
        """An amount that is read in a turn's state, for a policy that has brought its balances there.

        If it came in this step, it has spent no time there.
        """
        here, changes = turn.way.to, {}
        if turn.fresh and self._step.states[here].on_axis in turn.fresh:
            changes = self._step.spells.on_entry(here, amount)
        if self.balances and (changes or any(step.way.made for step in turn.path)):
            nodes, scope = {*walk([amount], targets=False)}, self._scope(here)
            for own in self._by_state:
                node = scope.if_made(own.name)
                if node is not None and node in nodes and node is not g.ZERO:
                    name = own.opens.of if own.opens else own.name
                    changes[node] = self.carried(name, turn, own.name)
        return (
            substituted(amount, changes, f"having been {turn.path[0].way.to}")
            if changes
            else amount
        )

    def _carried(self, name: str, turn: Turn, variable: str) -> Node:
        """The opening or closing balance of a policy at a turn. A change on a move sets both."""
        if turn.before is None:
            return self._scope(turn.way.to)[variable]
        for change in self.balances.get(name, Balance(name)).changes:
            if times := turn.way.times(change.moves):
                value = self.as_carried(change.amount(self._scope(turn.before.way.to)), turn.before)
                return (
                    self.carried(name, turn.before, name) + times * value if change.adds else value
                )
        return self.carried(name, turn.before, variable)

    def _closing(self, name: str, state: str) -> Node:
        """The mean in a state at the step's end. Where nobody is, it rolls on as it would have."""
        own, arrivals, spells = (
            self._scope(state)[name],
            self._arrivals.get(state, []),
            self._step.spells,
        )
        if spells.axis(state) is not None:
            own = shift(own, -1)
        values = [self.carried(name, arrival.turn, name) for arrival, _ in arrivals]
        if all(value is own for value in values):
            return own

        def total(amounts: Sequence[Node]) -> Node:
            parts = dict.fromkeys(Pace, g.ZERO)
            for (arrival, chance), amount in zip(arrivals, amounts, strict=True):
                part, start = g.weigh(chance, amount), arrival.turn.path[0].way.to
                is_new = arrival.pace is Pace.RESTARTS
                parts[arrival.pace] += spells.total(start, part) if is_new else part
            return spells.arranged(state, parts)

        mean = g.ratio(total(values), total([g.ONE] * len(values)), own)
        return self._scope(state).named(f"mean {name}", mean)

    @cached_property
    def _arrivals(self) -> dict[str, list[tuple[Arrival, Node]]]:
        """Each way of ending the step in a state, with its chance from the projection's start."""
        found: dict[str, list[tuple[Arrival, Node]]] = {}
        for start, chance in self._course.spread.items():
            for own in self._step.arrivals(start):
                found.setdefault(own.state, []).append((own, g.weigh(chance, own.chance)))
        return found
