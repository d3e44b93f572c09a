"""Prepares a kernel's inputs, and runs it on threads.

Rows are cut into pieces, and pieces into tasks, by the data alone. Each task has its own totals, and
these are added in order, so the result is the same to the last bit for any number of threads.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from thiele.engine.groups import Groups, group_rows
from thiele.engine.interpreter import Interpreter
from thiele.engine.memory import Memory
from thiele.engine.native.compiler import Compiled, compile_kernel
from thiele.engine.native.kernel import LANES, Kernel, write_kernel
from thiele.engine.plan import KeyChoice, Plan, key_choice, make_plan
from thiele.engine.program import Job, Outputs, Program, Rows, UndefinedLength, extent
from thiele.engine.template import Bindings, Template
from thiele.engine.threads import in_order
from thiele.graph.data import Column, Floats, Integers
from thiele.graph.dependence import Columns
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk

_FEW_VALUES = 256
_PIECE = 4096
_TASK_WORK = 1 << 20
"""The least work worth handing to a thread, in row-steps."""
_SMALL_WORK = 1 << 17
"""Up to here, optimising a kernel would take longer than it saves."""
_MOST_TASKS = 32
_TABLE_BUDGET = 1 << 24
"""Numbers held while one table is worked out. Rows that need more are run in parts."""
_PLANNING = threading.Lock()


@dataclass(frozen=True)
class Setting:
    """What a job needs besides its program and rows."""

    bindings: Bindings
    threads: int = 1
    memory: Memory = field(default_factory=Memory)
    on_rows_done: Callable[[int], None] = lambda _: None
    """Called as the work goes on. It may raise, to stop it."""

    def interpreter(self, columns: Mapping[Column, Floats], lengths: Integers) -> Interpreter:
        return Interpreter(columns, lengths, self.bindings, self.memory)


def native_job(template: Template, rows: Rows, setting: Setting, changing: Columns) -> Job:
    with _PLANNING:
        program, choice = _program(template)
    if choice.required & changing:
        return _Regrouping(template, rows, setting)
    if rows.count == 1 or program.series:  # nothing is shared, or the writing outweighs the work
        keys = frozenset(program.columns) - changing
    else:
        keys = choice.required.union(
            c for c in choice.useful - changing if _has_few_values(rows.columns[c])
        )
    with _PLANNING:
        built = _built(program, keys)
    return _prepare(built, rows, setting)


@lru_cache(maxsize=64)
def _program(template: Template) -> tuple[Program, KeyChoice]:
    program = template.program()
    return program, key_choice(program)


@lru_cache(maxsize=64)
def _built(program: Program, keys: Columns) -> _Built:
    plan = make_plan(program, keys)
    return _Built(plan, write_kernel(plan))


def _has_few_values(values: Floats) -> bool:
    sample = np.sort(values[:: len(values) // 2048 + 1])
    return bool(np.count_nonzero(sample[1:] != sample[:-1]) < _FEW_VALUES)


@dataclass(frozen=True)
class _Built:
    plan: Plan
    kernel: Kernel


def _prepare(built: _Built, rows: Rows, setting: Setting) -> Job:
    plan, keys = built.plan, sorted(built.plan.keys)
    groups = group_rows([rows.columns[key] for key in keys], rows.count)
    cells = rows.take(groups.example, keys)
    static = setting.interpreter(cells.columns, np.ones(cells.count, np.int64))
    try:
        lengths, shifts = extent(static.evaluate(plan.program.roots[:2]), cells.count)
    except UndefinedLength as error:
        raise UndefinedLength(int(np.argmax(groups.of_row == error.row))) from None

    tables, steps = [], int(lengths.max())
    for columns, nodes in plan.tables.items():
        distinct = group_rows([cells.columns[key] for key in sorted(columns)], cells.count)
        if len(distinct) > 1 and len(distinct) * steps * _weight(tuple(nodes)) > _TABLE_BUDGET:
            lower = distinct.of_row[groups.of_row] < len(distinct) // 2
            return _InParts(built, rows, setting, (np.flatnonzero(lower), np.flatnonzero(~lower)))
        tables.append((nodes, distinct))
    inputs = _side_by_side(static.evaluate(plan.group_inputs), (1, cells.count))
    filled = _tables(tables, cells, lengths, setting)

    order, starts, group = _pieces(groups)
    stops = np.append(starts[1:], rows.count)
    margin = max(-int(shifts.min()), 0)
    offsets = [d.of_row[group] * t[0].size for (_, d), t in zip(tables, filled, strict=True)]
    pieces = np.column_stack(
        [starts, stops, lengths[group], shifts[group] + margin, group, *offsets]
    )
    work = np.cumsum(
        (stops - starts) * (lengths[group] if plan.has_steps_per_row else 8)
        + 2 * LANES * lengths[group]
    )
    task = work // max(_TASK_WORK, int(work[-1]) // _MOST_TASKS)
    tasks = np.split(pieces, np.flatnonzero(np.diff(task)) + 1)
    positions = max(int((lengths + shifts).max()), int(shifts.max()), 0) + 1
    compiled = compile_kernel(built.kernel.source, optimised=int(work[-1]) > _SMALL_WORK)
    arrays: list[Floats | Integers] = [order, inputs, *filled]
    return _Ready(built, compiled, rows, setting, arrays, tasks, steps, margin, positions)


@lru_cache(maxsize=256)
def _weight(nodes: tuple[Node, ...]) -> int:
    """How many numbers the interpreter holds for each row and step of these nodes."""
    return sum(n.data.size**2 if n.op is Op.EVOLVE else n.varies for n in walk(nodes))


def _tables(
    tables: list[tuple[list[Node], Groups]], cells: Rows, lengths: Integers, setting: Setting
) -> list[Floats]:
    filled: list[Floats] = []
    shared: dict[Node, Floats] = {}  # with one group, every table is of the same row
    for nodes, distinct in tables:
        longest = np.zeros(len(distinct), np.int64)
        np.maximum.at(longest, distinct.of_row, lengths)
        values = setting.interpreter(cells.take(distinct.example).columns, longest)
        values.values = shared
        filled.append(_side_by_side(values.evaluate(nodes), (int(lengths.max()), len(distinct))))
        if cells.count > 1:
            shared = {}
    return filled


def _side_by_side(values: list[Floats], shape: tuple[int, int]) -> Floats:
    """Values shaped (steps, rows), as one array shaped (rows, steps, values)."""
    packed = np.empty((shape[1], shape[0], len(values)))
    for slot, value in enumerate(values):
        packed[:, :, slot] = value.T
    return packed


def _pieces(groups: Groups) -> tuple[Integers, Integers, Integers]:
    """The rows in sorted order, and where each piece starts in it and which group it is of."""
    codes, count = groups.of_row, len(groups)
    small = codes.astype(np.uint8 if count <= 1 << 8 else np.uint16) if count <= 1 << 16 else codes
    sizes = np.bincount(codes, minlength=count)
    parts = -(-sizes // _PIECE)
    group = np.repeat(np.arange(count), parts)
    nth = np.arange(len(group)) - (np.cumsum(parts) - parts)[group]
    order = np.argsort(small, kind="stable").astype(np.int64, copy=False)  # by radix, if small
    return order, (np.cumsum(sizes) - sizes)[group] + nth * _PIECE, group


@dataclass(frozen=True)
class _Ready:
    built: _Built
    compiled: Compiled
    rows: Rows
    setting: Setting
    arrays: list[Floats | Integers]
    tasks: list[Integers]
    steps: int
    margin: int
    positions: int

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        plan, kernel, setting = self.built.plan, self.built.kernel, self.setting
        program, count = plan.program, self.rows.count
        columns, names = self.rows.replacing(changed or {}).columns, program.total_names
        inputs = setting.interpreter(columns, np.ones(1, np.int64)).evaluate(plan.row_inputs)
        per_row = np.empty((len(program.per_row), count))
        series = np.full((len(program.series), self.steps, count), np.nan)
        arrays = [
            *self.arrays,
            *(np.ascontiguousarray(np.broadcast_to(v[0], count), float) for v in inputs),
            *per_row,
            *series,
            *(
                np.ascontiguousarray(setting.bindings[slot.index], float)
                for slot in kernel.constants
            ),
        ]
        addresses = np.array([_address(array) for array in arrays], np.uintp)

        def work(pieces: Integers, keep_alive: object = arrays) -> Floats:
            totals = np.zeros((self.margin + self.positions, len(names)))
            scratch = [_aligned(self.steps * words) for words in kernel.scratch_words]
            pointers = map(_address, (totals, *scratch))
            self.compiled.call(_address(addresses), _address(pieces), len(pieces), *pointers, count)
            setting.on_rows_done(int(pieces[-1, 1] - pieces[0, 0]))
            return totals[self.margin :]

        with np.errstate(all="ignore"):
            totals = sum(in_order(work, self.tasks, setting.threads), np.zeros((1, 1)))
        return Outputs(
            dict(zip(program.per_row, per_row, strict=True)),
            {name: totals[:, i] for i, name in enumerate(names)},
            dict(zip(program.series, series, strict=True)),
        )


def _address(array: np.ndarray) -> int:
    return int(array.__array_interface__["data"][0])


def _aligned(words: int) -> Floats:
    memory = np.empty(words + 8)
    return memory[-_address(memory) % 64 // 8 :]


@dataclass(frozen=True)
class _InParts:
    """Rows whose tables are too large to hold at once."""

    built: _Built
    rows: Rows
    setting: Setting
    parts: tuple[Integers, Integers]

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        rows = self.rows.replacing(changed or {})
        setting = replace(self.setting, threads=max(self.setting.threads // 2, 1))

        def work(part: Integers) -> tuple[Integers, Outputs]:
            return part, _prepare(self.built, rows.take(part), setting).run()

        return Outputs.gathered(
            in_order(work, self.parts, min(self.setting.threads, 2)), rows.count
        )


@dataclass(frozen=True)
class _Regrouping:
    """Rows whose groups depend on a column that changes from run to run."""

    template: Template
    rows: Rows
    setting: Setting

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        return native_job(
            self.template, self.rows.replacing(changed or {}), self.setting, frozenset()
        ).run()
