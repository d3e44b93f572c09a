"""Balances that are kept by state. Each carries the mean over the policies that are in a state.

A policy brings its own balance to the state that it reaches, where it is averaged with the others'.
That is exact wherever flows are linear in the balance, and no move depends on it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, cached_property

from thiele.contract.policy import Course
from thiele.contract.scope import Scope
from thiele.contract.variables import Balance
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.graph.order import walk
from thiele.graph.substitution import substituted
from thiele.states.step import Step, Turn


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
        self.carried = cache(self._carried)
        self.closing = cache(self._closing)

    def opening(self, name: str, state: str) -> Node:
        return self._scope(state)[f"opening_{name}"]

    def read_by(self, *roots: Node) -> Iterator[tuple[str, str, str, Node]]:
        """The balances that some nodes read in the same step: name, state, variable and its node."""
        nodes: set[Node] | None = None
        for name in self.balances:
            for state in self._step.states:
                for variable in (f"opening_{name}", name):
                    if (node := self._scope(state).if_made(variable)) not in (None, g.ZERO):
                        nodes = {*walk(roots, targets=False)} if nodes is None else nodes
                        if node is not None and node in nodes:
                            yield name, state, variable, node

    def used_by(self, *roots: Node) -> list[str]:
        """The balances that some nodes read, and any that those are rolled forward from."""
        names = list(dict.fromkeys(name for name, *_ in self.read_by(*roots)))
        ends = [t for s in self._step.states for t in self._step.ends(s)] if names else []
        for name in names:
            carried = [self.carried(name, t, name) for t in ends if t.way.to in self._step.states]
            names += dict.fromkeys(n for n, *_ in self.read_by(*carried) if n not in names)
        return names

    def as_carried(self, amount: Node, turn: Turn) -> Node:
        """An amount that is read in a turn's state, for a policy that has brought its balances there."""
        here, changes = turn.way.to, {}
        if not (self.balances and any(step.way.made for step in turn.path)):
            return amount
        for name, state, variable, node in self.read_by(amount):
            if state == here:
                changes[node] = self.carried(name, turn, variable)
        return substituted(amount, changes, f"having been {turn.path[0].way.to}")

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
        own, arrivals = self._scope(state)[name], self._arrivals.get(state, [])
        values = [self.carried(name, turn, name) for turn, _ in arrivals]
        if all(value is own for value in values):
            return own
        total = g.total(g.weigh(chance, x) for (_, chance), x in zip(arrivals, values, strict=True))
        mean = g.ratio(total, g.total(chance for _, chance in arrivals), own)
        return self._scope(state).named(f"mean {name}", mean)

    @cached_property
    def _arrivals(self) -> dict[str, list[tuple[Turn, Node]]]:
        """Each way of ending the step in a state, with its chance from the projection's start."""
        found: dict[str, list[tuple[Turn, Node]]] = {}
        for start, chance in self._course.probability.items():
            for turn in self._step.ends(start):
                found.setdefault(turn.way.to, []).append((turn, g.weigh(chance, turn.chance)))
        return found
