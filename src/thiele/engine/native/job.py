"""Prepares a kernel's inputs, and runs it on threads.

Rows are cut into pieces, and pieces into tasks, by the data alone. Each task has its own totals, and
these are added in order, so the result is the same to the last bit for any number of threads.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from thiele.engine.groups import Groups, group_rows
from thiele.engine.interpreter import Interpreter
from thiele.engine.native.compiler import Compiled, compile_kernel
from thiele.engine.native.kernel import LANES, Kernel, write_kernel
from thiele.engine.plan import Plan, key_choice, make_plan
from thiele.engine.program import Job, Outputs, Program, Rows, UndefinedLength, extent
from thiele.graph.data import Column, Floats, Integers
from thiele.graph.dependence import Columns
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk

_FEW_VALUES = 256
_WINDOW = 1 << 17
"""Rows are sorted within windows of this many, so that a piece's rows lie near each other."""
_PIECE = 2048
_TASK_WORK = 1 << 20
"""The least work worth handing to a thread, in row-steps."""
_MOST_TASKS = 64
_TABLE_BUDGET = 1 << 25
"""Numbers held while one table is worked out. Rows that need more are run in parts."""

T = TypeVar("T")
U = TypeVar("U")


def native_job(program: Program, rows: Rows, threads: int, changing: Columns) -> Job:
    choice = key_choice(program)
    useful = [name for name in choice.useful - changing if _has_few_values(rows.columns[name])]
    keys = choice.required.union(useful)
    if keys & changing:
        return _Regrouping(program, rows, threads)
    return _prepare(_build(program, keys), rows, threads)


def _has_few_values(values: Floats) -> bool:
    sample = values[:: len(values) // 4096 + 1]
    return len(np.unique(sample)) <= _FEW_VALUES


@dataclass(frozen=True)
class _Built:
    plan: Plan
    kernel: Kernel
    compiled: Compiled


@lru_cache(maxsize=4)
def _build(program: Program, keys: Columns) -> _Built:
    plan = make_plan(program, keys)
    kernel = write_kernel(plan)
    return _Built(plan, kernel, compile_kernel(kernel.source))


def _prepare(built: _Built, rows: Rows, threads: int) -> Job:
    plan, keys = built.plan, sorted(built.plan.keys)
    groups = group_rows([rows.columns[key] for key in keys], rows.count)
    cells = rows.take(groups.example, keys)
    static = Interpreter(cells.columns, np.ones(cells.count, np.int64))
    try:
        lengths, shifts = extent(static.evaluate(plan.program.roots[:2]), cells.count)
    except UndefinedLength as error:
        raise UndefinedLength(int(np.argmax(groups.of_row == error.row))) from None

    tables = []
    for columns, nodes in plan.tables.items():
        distinct = group_rows([cells.columns[key] for key in sorted(columns)], cells.count)
        if len(distinct) > 1 and len(distinct) * lengths.max() * _weight(nodes) > _TABLE_BUDGET:
            lower = distinct.of_row[groups.of_row] < len(distinct) // 2
            return _InParts(built, rows, threads, (np.flatnonzero(lower), np.flatnonzero(~lower)))
        tables.append((nodes, distinct))
    filled = [_table(nodes, cells, distinct, lengths) for nodes, distinct in tables]
    inputs = _side_by_side(static.evaluate(plan.group_inputs), (1, cells.count))

    order, starts, group = _pieces(groups, threads)
    stops = np.append(starts[1:], rows.count)
    margin = max(-int(shifts.min()), 0)
    offsets = [d.of_row[group] * t[0].size for (_, d), t in zip(tables, filled, strict=True)]
    pieces = np.column_stack(
        [starts, stops, lengths[group], shifts[group] + margin, group, *offsets]
    )
    work = np.cumsum((stops - starts + 2 * LANES) * lengths[group])
    task = work // max(_TASK_WORK, int(work[-1]) // _MOST_TASKS)
    tasks = np.split(pieces, np.flatnonzero(np.diff(task)) + 1)
    positions = max(int((lengths + shifts).max()), int(shifts.max()), 0) + 1
    arrays: list[Floats | Integers] = [order, inputs, *filled]
    return _Ready(built, rows, threads, arrays, tasks, int(lengths.max()), margin, positions)


def _weight(nodes: list[Node]) -> int:
    """How many numbers the interpreter holds for each row and step of these nodes."""
    return sum(n.data.size**2 if n.op is Op.EVOLVE else n.varies for n in walk(nodes))


def _table(nodes: list[Node], cells: Rows, distinct: Groups, lengths: Integers) -> Floats:
    longest = np.zeros(len(distinct), np.int64)
    np.maximum.at(longest, distinct.of_row, lengths)
    values = Interpreter(cells.take(distinct.example).columns, longest).evaluate(nodes)
    return _side_by_side(values, (int(lengths.max()), len(distinct)))


def _side_by_side(values: list[Floats], shape: tuple[int, int]) -> Floats:
    """Values shaped (steps, rows), as one array shaped (rows, steps, values)."""
    packed = np.empty((shape[1], shape[0], len(values)))
    for slot, value in enumerate(values):
        packed[:, :, slot] = value.T
    return packed


def _pieces(groups: Groups, threads: int) -> tuple[Integers, Integers, Integers]:
    """The rows in sorted order, and where each piece starts in it and which group it is of."""
    count = len(groups.of_row)
    order = np.empty(count, np.int64)
    window = max(_WINDOW, 64 * len(groups))

    def sort(first: int) -> tuple[Integers, Integers]:
        codes = groups.of_row[first : first + window]
        small = codes.astype(np.uint16) if len(groups) <= 1 << 16 else codes  # sorted by radix
        np.add(np.argsort(small, kind="stable"), first, out=order[first : first + window])
        sizes = np.bincount(codes, minlength=len(groups))
        parts = -(-sizes // _PIECE)
        group = np.repeat(np.arange(len(groups)), parts)
        nth = np.arange(len(group)) - (np.cumsum(parts) - parts)[group]
        return first + (np.cumsum(sizes) - sizes)[group] + nth * _PIECE, group

    starts, group = zip(*_in_parallel(sort, range(0, count, window), threads), strict=True)
    return order, np.concatenate(starts), np.concatenate(group)


def _in_parallel(work: Callable[[T], U], items: Iterable[T], threads: int) -> list[U]:
    items = list(items)
    if threads == 1 or len(items) == 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(min(threads, len(items)))
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _Ready:
    built: _Built
    rows: Rows
    threads: int
    arrays: list[Floats | Integers]
    tasks: list[Integers]
    steps: int
    margin: int
    positions: int

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        plan, kernel, program = self.built.plan, self.built.kernel, self.built.plan.program
        count, names = self.rows.count, program.total_names
        columns = self.rows.replacing(changed or {}).columns
        inputs = Interpreter(columns, np.broadcast_to(np.int64(1), count)).evaluate(plan.row_inputs)
        per_row = {name: np.empty(count) for name in program.per_row}
        series = {name: np.full((self.steps, count), np.nan) for name in program.series}
        arrays = [
            *self.arrays,
            *(np.ascontiguousarray(np.broadcast_to(v[0], count), float) for v in inputs),
            *per_row.values(),
            *series.values(),
            *(np.ascontiguousarray(values, float) for values in kernel.constants),
        ]
        addresses = np.array([array.ctypes.data for array in arrays], np.uintp)

        def work(pieces: Integers) -> Floats:
            totals = np.zeros((self.margin + self.positions, len(names)))
            scratch = [_aligned(self.steps * words) for words in kernel.scratch_words]
            self.built.compiled.call(
                addresses.ctypes.data,
                pieces.ctypes.data,
                len(pieces),
                *(array.ctypes.data for array in (totals, *scratch)),
                count,
            )
            return totals[self.margin :]

        with np.errstate(all="ignore"):
            totals = sum(_in_parallel(work, self.tasks, self.threads), np.zeros((1, 1)))
        return Outputs(per_row, {name: totals[:, i] for i, name in enumerate(names)}, series)


def _aligned(words: int) -> Floats:
    memory = np.empty(words + 8)
    return memory[-memory.ctypes.data % 64 // 8 :]


@dataclass(frozen=True)
class _InParts:
    """Rows whose tables are too large to hold at once."""

    built: _Built
    rows: Rows
    threads: int
    parts: tuple[Integers, Integers]

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        rows = self.rows.replacing(changed or {})
        jobs = ((part, _prepare(self.built, rows.take(part), self.threads)) for part in self.parts)
        return Outputs.gathered(((part, job.run()) for part, job in jobs), rows.count)


@dataclass(frozen=True)
class _Regrouping:
    """Rows whose groups depend on a column that changes from run to run."""

    program: Program
    rows: Rows
    threads: int

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        rows = self.rows.replacing(changed or {})
        return native_job(self.program, rows, self.threads, frozenset()).run()
