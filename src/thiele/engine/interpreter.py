"""The NumPy interpreter: the readable definition of a graph's meaning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from thiele.engine import evolution
from thiele.engine.groups import group_rows
from thiele.engine.memory import Memory
from thiele.engine.operations import operation
from thiele.graph.data import Column, Flags, Floats, Integers, Slot
from thiele.graph.inner_axis import CLOSING
from thiele.graph.integrand import Integrand, integrand_of
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import sweeps, walk
from thiele.graph.spots import Spot

_MATRIX_CELLS = 1 << 15
"""How many matrix entries are solved for at a time, so that they stay in the processor's cache."""


MOST_POSITIONS = 4096
"""A last guard on the size of an inner axis. Callers set their own, tighter limits."""


def positions_for(sizes: Floats) -> int:
    """How many positions serve rows of these sizes. One that is undefined needs none."""
    return int(np.fmin(np.fmax.reduce(np.ceil(sizes), axis=None, initial=1), MOST_POSITIONS))


class Interpreter:
    """Evaluates nodes for some rows, and keeps every value.

    A value is shaped (steps, rows), with a 1 in place of a dimension that it does not depend on.
    One that is open on an inner axis is shaped (positions, steps, rows).
    What it holds past a row's own length, or at a position that does not matter, has no meaning.
    """

    def __init__(
        self,
        columns: Mapping[Column, Floats],
        lengths: Integers,
        bindings: Sequence[Floats] = (),
        memory: Memory | None = None,
    ) -> None:
        self.columns, self.bindings, self.memory = columns, bindings, memory
        self.lengths = lengths
        self.step = np.arange(lengths.max(initial=1), dtype=float)[:, None]
        self.within = np.full((1, 1), 0.5)
        self.values: dict[Node, Floats] = {}

    def __getitem__(self, node: Node) -> Floats:
        return self.values[node] if node in self.values else self.evaluate([node])[0]

    def at(self, node: Node, step: int, row: int = 0, position: int = 0) -> float:
        value = self[node]
        value = value[min(position, len(value) - 1)] if value.ndim == 3 else value
        return float(value[min(step, value.shape[0] - 1), min(row, value.shape[1] - 1)])

    def on(self, node: Node, spot: Spot) -> float:
        """The first row's value in a step, at a position."""
        return self.at(node, spot.step, 0, spot.position)

    def is_open(self, node: Node) -> bool:
        return self[node].ndim == 3

    def positions(self, node: Node) -> int:
        """How many positions the node has values for."""
        return len(self[node]) if self.is_open(node) else 1

    def matters(self, index: Node) -> Flags:
        """Which positions of an index matter, shaped (positions, steps, rows)."""
        size, first = (self[arg] for arg in index.args)
        reach = np.fmax(np.minimum(size, first + index.data.growth * self.step), 1)
        return np.asarray((self[index] < reach) & (self.step < self.lengths))

    def evaluate(self, roots: Sequence[Node]) -> list[Floats]:
        nodes = walk(roots, self.values.__contains__)
        with np.errstate(all="ignore"):
            if recurrences := [node for node in nodes if node.op in RECURRENCES]:
                sweep = sweeps(nodes)
                for number in sorted({sweep[node] for node in recurrences}):
                    self._sweep([node for node in recurrences if sweep[node] == number])
            self._fill(nodes)
        return [self.values[root] for root in roots]

    def _fill(self, nodes: Sequence[Node]) -> None:
        values = self.values
        for node in nodes:
            if node not in values:
                values[node] = self._whole(node, [values[arg] for arg in node.args])

    def _whole(self, node: Node, args: list[Floats]) -> Floats:
        """A node's value in all steps at once."""
        value: Floats
        match node.op:
            case Op.CONSTANT:
                value = np.array([[node.data]])
            case Op.INPUT:
                value = self.bindings[node.data.index]
            case Op.COLUMN:
                value = self.columns[node.data][None, :]
            case Op.STEP:
                value = self.step
            case Op.WITHIN:
                value = self.within
            case Op.INDEX:
                value = np.arange(positions_for(args[0]), dtype=float)[:, None, None]
            case Op.SUM:
                value = np.where(self.step < self.lengths, args[0], 0.0).sum(axis=0, keepdims=True)
            case Op.FIRST:
                value = args[0][:1]
            case Op.EVOLVE:
                value = self._evolve(node)
            case Op.ENTRY:
                value = args[0][..., node.data[0], node.data[1]]
            case _:
                value = operation(node, self.bindings)(*args)
        return value

    def _sweep(self, recurrences: list[Node]) -> None:
        """Runs some recurrences of one direction, a step at a time."""
        needed = [*recurrences, *(node.target for node in recurrences)]
        looping = set(recurrences)
        body, fixed = [], []
        for node in walk(needed, self.values.__contains__, targets=False):
            if not looping.isdisjoint(node.args):
                looping.add(node)
                body.append((node, operation(node, self.bindings)))
            elif node not in looping:
                fixed.append(node)
        self._fill(fixed)

        shape = (len(self.step), len(self.lengths))
        used = {*needed, *(arg for node, _ in body for arg in node.args)} - looping
        inputs = [(node, _spread(self.values[node], shape)) for node in used]
        backward = recurrences[0].op is Op.NEXT
        edge = {node: self.values[node.args[0]] for node in recurrences}
        carried, found = edge, {node: np.empty(shape) for node in recurrences}
        for k in reversed(range(shape[0])) if backward else range(shape[0]):
            if backward:
                last = k + 1 >= self.lengths
                carried = {node: np.where(last, edge[node], carried[node]) for node in carried}
            now = {node: series[..., k : k + 1, :] for node, series in inputs} | carried
            for node, compute in body:
                now[node] = compute(*[now[arg] for arg in node.args])
            for node, value in carried.items():
                if value.ndim > found[node].ndim:  # it turns out to be open
                    found[node] = np.repeat(found[node][None], len(value), axis=0)
                found[node][..., k : k + 1, :] = value
            carried = {node: now[node.target] for node in recurrences}
        self.values.update(found)

    def _evolve(self, node: Node) -> Floats:
        """The step's matrix, in two more dimensions, solved once for rows that agree."""
        cone = walk(node.args)
        names = sorted({leaf.data for leaf in cone if leaf.op is Op.COLUMN})
        groups = group_rows([self.columns[name] for name in names], len(self.lengths))
        lengths = np.zeros(len(groups), np.int64)
        np.maximum.at(lengths, groups.of_row, self.lengths)
        columns = {name: self.columns[name][groups.example] for name in names}

        def solve() -> Floats:
            distinct = Interpreter(columns, lengths, self.bindings)
            if len(groups) == len(self.lengths) == 1:
                distinct = self
            return distinct._solved(integrand_of(node))

        if self.memory is None:
            solved = solve()
        else:
            data = (
                len(self.step),
                lengths.tobytes(),
                *(values.tobytes() for values in columns.values()),
            )
            solved = self.memory.recall((self._fingerprint([*cone, node]), data), solve)
        return solved if len(groups) == 1 else solved[..., groups.of_row, :, :]

    def _solved(self, integrand: Integrand) -> Floats:
        size, wanted = integrand.pattern.size, self.step < self.lengths
        given = dict(zip(integrand.inputs, self.evaluate(integrand.inputs), strict=True))
        if is_open := [node for node, value in given.items() if value.ndim == 3]:
            cone = walk(is_open, lambda node: node.op in CLOSING)
            wanted = self.matters(next(node for node in cone if node.op is Op.INDEX))
        shape = wanted.shape
        jumps = [np.broadcast_to(jump, shape) for jump in self.evaluate(integrand.jumps)]
        running = walk(integrand.rates, given.__contains__)

        def rates(places: tuple[Integers, ...], cases: Integers, within: Floats) -> Floats:
            moment = Interpreter({}, self.lengths[:0], self.bindings)
            moment.within, at = within[None, :], tuple(own[cases] for own in places)
            moment.values = {
                node: np.broadcast_to(x, shape)[at][None] if x.size > 1 else x.reshape(1, 1)
                for node, x in given.items()
            }
            moment._fill(running)
            matrices = np.zeros((len(cases), size, size))
            for (i, j), rate in zip(integrand.pattern.positions, integrand.rates, strict=True):
                matrices[:, i, j] = moment.values[rate][0]
            return matrices

        places, solved = np.nonzero(wanted), np.full((*shape, size, size), np.nan)
        chunk = max(_MATRIX_CELLS // size**2, 1)
        for start in range(0, len(places[0]), chunk):
            at = tuple(own[start : start + chunk] for own in places)
            solved[at] = evolution.solve(partial(rates, at), len(at[0]), [x[at] for x in jumps])
        return solved

    def _fingerprint(self, nodes: Sequence[Node]) -> tuple[object, ...]:
        """A key that is equal for any nodes that do like work on like numbers."""
        position = {node: i for i, node in enumerate(nodes)}
        return tuple(
            (
                node.op,
                *(position[arg] for arg in node.args),
                self.bindings[node.data.index].tobytes()
                if isinstance(node.data, Slot)
                else node.data,
            )
            for node in nodes
        )


def _spread(value: Floats, shape: tuple[int, int]) -> Floats:
    """A value in every step and row."""
    return np.broadcast_to(value, (*value.shape[:-2], *shape))
