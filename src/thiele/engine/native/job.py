"""Prepares a kernel's inputs, and runs it on threads.

Rows are cut into pieces, and pieces into tasks, by the data alone. Each task has its own totals, and
these are added in order, so the result is the same to the last bit for any number of threads.
"""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from thiele.engine.costs import LANES, TABLE_BUDGET, Costs, instructions, sample_of
from thiele.engine.groups import group_rows
from thiele.engine.inner_work import NATIVE_SECONDS, Reach, inner_instructions, reaches_of
from thiele.engine.interpreter import Interpreter
from thiele.engine.memory import Memory
from thiele.engine.native.compiler import Compiled, compile_kernel
from thiele.engine.native.kernel import Kernel, write_kernel
from thiele.engine.native.layout import Layout, layout_of
from thiele.engine.plan import Plan, make_plan
from thiele.engine.program import MOST_STEPS, Job, Outputs, Program, Rows
from thiele.engine.template import Bindings, Template
from thiele.graph.data import Column, Floats, Integers, Slot
from thiele.graph.dependence import Columns
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.graph.rewriting import equal_recurrences, numbered, with_one_of_each
from thiele.threads import in_order

_TASK_WORK = 1 << 20
"""The least work worth handing to a thread, in row-steps of a light kernel."""
_LIGHT = 100
"""The instructions in a step of such a kernel."""
_SMALL_WORK = 1 << 17
"""Up to so many row-steps, optimising a kernel would take longer than it saves."""
_MOST_TASKS = 32
_MANY_ROWS, _MANY_TO_A_PIECE, _HEAVIEST_DOUBLED = 10_000, 100, 8
_SMALL_INNER_WORK = 5e7
"""Up to so many instructions on inner axes, optimising a kernel would take longer than it saves."""
_INNER_PIECE = 256
"""The most rows in a piece, where each has work of its own on an inner axis."""
_MOST_SCRATCH = 50_000_000
"""The words of a thread's memory for inner axes, 400 MB, above which a vector has fewer rows."""
_PLANNING = threading.Lock()


@dataclass(frozen=True)
class Setting:
    """What a job needs besides its program and rows."""

    bindings: Bindings
    threads: int = 1
    memory: Memory = field(default_factory=Memory)
    on_rows_done: Callable[[int], None] = lambda _: None
    """Called as the work goes on. It may raise, to stop it."""
    on_estimate: Callable[[float], None] = lambda _: None
    """Is told, before the work on inner axes starts, about how many seconds it will take."""

    def interpreter(self, columns: Mapping[Column, Floats], lengths: Integers) -> Interpreter:
        return Interpreter(columns, lengths, self.bindings, self.memory)

    def step_free(self, rows: Rows, nodes: Sequence[Node]) -> list[Floats]:
        return self.interpreter(rows.columns, np.ones(rows.count, np.int64)).evaluate(nodes)


def native_job(template: Template, rows: Rows, setting: Setting, changing: Columns) -> Job:
    with _PLANNING:
        program, costs = _program(template)
    if (costs.required | costs.length_columns | costs.index_columns) & changing:
        return _Regrouping(template, rows, setting)
    if rows.count == 1 or program.series:  # nothing is shared, or the writing outweighs the work
        keys = frozenset(program.columns) - changing
    else:
        steps, positions = _typical(program, rows.take(sample_of(rows.count)[::8]), setting)
        keys = costs.keys(rows, steps, changing, positions)
    layout = layout_of(program, rows, keys, costs.length_columns, setting.step_free)
    tables = costs.tables(layout.cells, layout.steps, int(layout.piece_lengths.sum()))
    if rows.count > 1 and max(tables.values(), default=0) > TABLE_BUDGET:
        lower, upper = np.array_split(layout.order, 2)
        return _InParts(template, rows, setting, (np.sort(lower), np.sort(upper)))
    is_solved = not costs.matrix_columns <= tables.keys()
    twins = _twins(program, setting.bindings) if is_solved else ()
    with _PLANNING:
        built = _built(program, keys, frozenset(tables), twins)
    reaches = {}
    if indexes := built.plan.indexes:
        reaches = reaches_of(indexes, rows, layout.row_lengths, setting.bindings)
    with _PLANNING:
        if built.inner_work[1]:
            layout = layout.in_pieces_of(_INNER_PIECE)
            while built.lanes > 1 and built.directory(reaches, layout.steps)[1] > _MOST_SCRATCH:
                built = built.halved
        elif rows.count >= max(_MANY_ROWS, _MANY_TO_A_PIECE * len(layout.firsts)):
            built = built.doubled if built.weight <= _HEAVIEST_DOUBLED else built
        built.kernel  # noqa: B018  so that only one thread writes it
    return _prepare(built, rows, layout, reaches, setting)


def _typical(program: Program, sample: Rows, setting: Setting) -> tuple[float, dict[Node, float]]:
    """The steps of a row, and the positions of each index in a step, on average."""
    (lengths,) = setting.step_free(sample, [program.length])
    lengths = np.nan_to_num(lengths, posinf=0, neginf=0)
    whole = np.broadcast_to(np.clip(lengths[0], 1, MOST_STEPS), sample.count).astype(np.int64)
    reaches = reaches_of(program.indexes, sample, whole, setting.bindings)
    positions = {index: float(own.cells.sum() / whole.sum()) for index, own in reaches.items()}
    return float(lengths.mean()), positions


@lru_cache(maxsize=64)
def _program(template: Template) -> tuple[Program, Costs]:
    program = template.program().without_idle_moves()
    program = program.with_roots(with_one_of_each(program.roots, equal_recurrences(program.nodes)))
    return program, Costs(program)


def _twins(program: Program, bindings: Bindings) -> tuple[tuple[Node, int], ...]:
    """A number for each `evolve`, the same where two bases give it the same intensities."""
    evolves = [node for node in program.nodes if node.op is Op.EVOLVE]

    def content(node: Node) -> object:
        if isinstance(slot := node.data, Slot):
            return slot.shape, bindings[slot.index].tobytes()
        return node.data

    number = numbered(walk(evolves), content)
    kinds = [number[node] for node in evolves]
    return tuple((node, kinds.index(number[node])) for node in evolves)


@dataclass(frozen=True)
class _Built:
    plan: Plan
    lanes: int = LANES

    @cached_property
    def kernel(self) -> Kernel:
        return write_kernel(self.plan, self.lanes)

    @cached_property
    def weight(self) -> float:
        """The work in one step of a row, as a multiple of a light kernel's."""
        plan = self.plan
        each_step = [n for n in plan.nodes if n.varies and n in plan.wide and n not in plan.slow]
        return max(sum(map(instructions, each_step)) / _LIGHT, 1)

    @cached_property
    def doubled(self) -> _Built:
        """With twice the rows in a vector. A light step then has work to do while it waits for a result."""
        return _Built(self.plan, 2 * self.lanes) if self.plan.has_steps_per_row else self

    @cached_property
    def halved(self) -> _Built:
        """With half the rows in a vector, which need half the memory."""
        return _Built(self.plan, self.lanes // 2)

    @cached_property
    def inner_work(self) -> tuple[Counter[Node], Counter[Node]]:
        """The instructions at one position of each index: for a group, and for a vector of its rows."""
        plan, nodes = self.plan, self.plan.nodes if self.plan.axes else []
        return (
            inner_instructions((n for n in nodes if n not in plan.wide), plan.axes, 1),
            inner_instructions((n for n in nodes if n in plan.wide), plan.axes, self.lanes),
        )

    def directory(self, reaches: Mapping[Node, Reach], steps: int) -> tuple[list[int], int]:
        """Where the kernel's rooms are, and the words of the wide scratch that holds them."""
        positions = [reaches[index].most + self.plan.margin for index in self.plan.indexes]
        return self.kernel.directory(positions, steps)


@lru_cache(maxsize=64)
def _built(
    program: Program, keys: Columns, tabled: frozenset[Columns], twins: tuple[tuple[Node, int], ...]
) -> _Built:
    if twins:
        program = program.with_roots(with_one_of_each(program.roots, dict(twins)))
    return _Built(make_plan(program, keys, tabled))


def _inner_work(built: _Built, layout: Layout, reaches: Mapping[Node, Reach]) -> Floats:
    """About how many instructions each piece takes on the inner axes."""
    (narrow, wide), work = built.inner_work, np.zeros(len(layout.firsts))
    vectors = -((layout.firsts - layout.stops) // built.lanes)
    for index, reach in reaches.items():
        cells = reach.cells[layout.order]
        work += narrow[index] * cells[layout.firsts]
        means = np.add.reduceat(cells, layout.firsts) / (layout.stops - layout.firsts)
        work += wide[index] * vectors * means
    return work


def _prepare(
    built: _Built, rows: Rows, layout: Layout, reaches: Mapping[Node, Reach], setting: Setting
) -> Job:
    plan, cells, group, shifts = built.plan, layout.cells, layout.piece_groups, layout.shifts
    start, *group_inputs = setting.step_free(cells, [plan.start, *plan.group_inputs])
    start = np.broadcast_to(start[0], cells.count)
    start = np.where((start > 0) & (start == np.floor(start)), np.minimum(start, layout.steps), 0)
    tables, offsets = _tables(plan, layout, setting)

    margin, starts = max(-int(shifts.min()), 0), start.astype(np.int64)[group]
    pieces = np.column_stack(
        [layout.firsts, layout.stops, starts, shifts[group] + margin, group, *offsets]
    )
    steps = np.maximum(layout.piece_lengths - starts, 1)
    sizes = layout.stops - layout.firsts
    work = np.cumsum(sizes * (steps if plan.has_steps_per_row else 8) + 2 * LANES * steps)
    inner = np.cumsum(_inner_work(built, layout, reaches))
    is_large = int(work[-1]) > _SMALL_WORK or float(inner[-1]) > _SMALL_INNER_WORK
    work += (inner * LANES / _LIGHT).astype(np.int64)
    least = _TASK_WORK / built.weight if plan.has_steps_per_row else _TASK_WORK
    task = work // int(max(least, work[-1] / _MOST_TASKS, 1))
    tasks = np.split(pieces, np.flatnonzero(np.diff(task)) + 1)
    positions = max(int((layout.lengths + shifts).max()), int(shifts.max()), 0) + 1
    setting.on_estimate(float(inner[-1]) * NATIVE_SECONDS / min(setting.threads, len(tasks)))
    compiled = compile_kernel(built.kernel.source, optimised=is_large)
    inputs = _side_by_side(group_inputs, (1, cells.count))
    arrays: list[Floats | Integers] = [layout.order, layout.sorted_lengths, inputs, *tables]
    extents = layout.steps, margin, positions
    return _Ready(built, compiled, rows, setting, arrays, tasks, reaches, *extents)


def _tables(plan: Plan, layout: Layout, setting: Setting) -> tuple[list[Floats], list[Integers]]:
    """Each table, and where each piece's row starts in it."""
    cells, tables, offsets = layout.cells, [], []
    shared: dict[Node, Floats] = {}  # with one group, every table is of the same row
    for columns, nodes in plan.tables.items():
        distinct = group_rows([cells.columns[key] for key in sorted(columns)], cells.count)
        longest = np.zeros(len(distinct), np.int64)
        np.maximum.at(longest, distinct.of_row, layout.lengths)
        values = setting.interpreter(cells.take(distinct.example).columns, longest)
        values.values = shared if cells.count == 1 else {}
        tables.append(_side_by_side(values.evaluate(nodes), (layout.steps, len(distinct))))
        offsets.append(distinct.of_row[layout.piece_groups] * tables[-1][0].size)
    return tables, offsets


def _side_by_side(values: list[Floats], shape: tuple[int, int]) -> Floats:
    """Values shaped (steps, rows), as one array shaped (rows, steps, values)."""
    packed = np.empty((shape[1], shape[0], len(values)))
    for slot, value in enumerate(values):
        packed[:, :, slot] = value.T
    return packed


@dataclass(frozen=True)
class _Ready:
    built: _Built
    compiled: Compiled
    rows: Rows
    setting: Setting
    arrays: list[Floats | Integers]
    tasks: list[Integers]
    reaches: Mapping[Node, Reach]
    steps: int
    margin: int
    positions: int

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        plan, kernel, setting = self.built.plan, self.built.kernel, self.setting
        program, count = plan.program, self.rows.count
        columns, names = self.rows.replacing(changed or {}).columns, program.total_names
        inputs = (np.broadcast_to(columns[node.data], count) for node in plan.row_inputs)
        constants = (setting.bindings[slot.index] for slot in kernel.constants)
        per_row = np.empty((len(program.per_row), count))
        series = np.full((len(program.series), self.steps, count), np.nan)
        directory, wide = self.built.directory(self.reaches, self.steps)
        narrow, _, across = (self.steps * words for words in kernel.scratch_words)
        arrays = [
            *self.arrays,
            *(np.ascontiguousarray(values, float) for values in inputs),
            *per_row,
            *series,
            *([np.array(directory, np.int64)] if directory else []),
            *(np.ascontiguousarray(values, float) for values in constants),
        ]
        addresses = np.array([_address(array) for array in arrays], np.uintp)
        spare: list[list[Floats]] = []

        def work(pieces: Integers, keep_alive: object = arrays) -> Floats:
            totals = np.zeros((self.margin + self.positions, len(names)))
            try:
                scratch = spare.pop()
            except IndexError:
                scratch = [_aligned(words) for words in (narrow, wide, across)]
            pointers = map(_address, (totals, *scratch))
            self.compiled.call(_address(addresses), _address(pieces), len(pieces), *pointers, count)
            spare.append(scratch)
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
    """Rows whose tables are too large to hold at once, and cannot be left to the kernel."""

    template: Template
    rows: Rows
    setting: Setting
    parts: tuple[Integers, Integers]

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        rows = self.rows.replacing(changed or {})
        setting = replace(self.setting, threads=max(self.setting.threads // 2, 1))

        def work(part: Integers) -> tuple[Integers, Outputs]:
            return part, native_job(self.template, rows.take(part), setting, frozenset()).run()

        return Outputs.gathered(
            in_order(work, self.parts, min(self.setting.threads, 2)), rows.count
        )


@dataclass(frozen=True)
class _Regrouping:
    """Rows whose groups, lengths or inner axes depend on a column that changes from run to run."""

    template: Template
    rows: Rows
    setting: Setting

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        return native_job(
            self.template, self.rows.replacing(changed or {}), self.setting, frozenset()
        ).run()
