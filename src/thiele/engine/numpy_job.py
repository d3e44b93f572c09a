"""The NumPy back end: the interpreter, over as many rows at a time as fit a fixed budget."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from thiele.engine.interpreter import Interpreter, positions_for
from thiele.engine.program import Outputs, Program, Rows, extent
from thiele.graph.data import Column, Floats, Integers
from thiele.graph.nodes import Node

_BUDGET = 1 << 25
"""Numbers held at once: 256 MB."""


def extent_of(program: Program, rows: Rows) -> tuple[Integers, Integers]:
    """Each row's length and shift."""
    static = Interpreter(rows.columns, np.ones(rows.count, np.int64))
    return extent(static.evaluate([program.length, program.shift]), rows.count)


def sizes_of(program: Program, rows: Rows) -> dict[Node, int]:
    """For each index of a simplified program, the positions that serve all the rows."""
    static = Interpreter(rows.columns, np.ones(rows.count, np.int64))
    return {own: positions_for(static[own.args[0]]) for own in program.indexes}


@dataclass(frozen=True)
class NumpyJob:
    program: Program
    rows: Rows
    on_rows_done: Callable[[int], None] = lambda _: None

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        return Outputs.gathered(self.parts(changed), self.rows.count)

    def parts(
        self, changed: Mapping[Column, Floats] | None = None
    ) -> Iterator[tuple[Integers, Outputs]]:
        rows = self.rows.replacing(changed or {})
        lengths, shifts = extent_of(self.program, rows)
        sizes, axes = sizes_of(self.program, rows), self.program.axes
        varying = 1 + sum(sizes.get(axes.get(n, n), 1) for n in self.program.nodes if n.varies)
        waiting = np.argsort(-lengths, kind="stable")
        while len(waiting):
            size = max(_BUDGET // (varying * int(lengths[waiting[0]])), 1)
            part, waiting = waiting[:size], waiting[size:]
            yield part, _run(self.program, rows.take(part), lengths[part], shifts[part])
            self.on_rows_done(len(part))


def _run(program: Program, rows: Rows, lengths: Integers, shifts: Integers) -> Outputs:
    values = Interpreter(rows.columns, lengths)
    values.evaluate(program.roots)
    inside = values.step < lengths
    size = max(int((lengths + shifts).max()), 0) + 1
    totals = {name: np.zeros(size) for name in program.total_names}
    step_positions = np.where(inside, values.step.astype(np.int64) + shifts + 1, -1)
    for nodes, positions in (
        (program.opening_totals, shifts[None, :]),
        (program.step_totals, step_positions),
    ):
        kept = positions >= 0
        for name, node in nodes.items():
            amounts = np.broadcast_to(values[node], positions.shape)[kept]
            totals[name] += np.bincount(positions[kept], amounts, minlength=size)
    return Outputs(
        {name: np.broadcast_to(values[n][0], rows.count) for name, n in program.per_row.items()},
        totals,
        {name: np.where(inside, values[node], np.nan) for name, node in program.series.items()},
    )
