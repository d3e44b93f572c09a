"""Writes a plan as a module of LLVM IR.

Its function works through *pieces*: runs of rows that belong to one group. For each it evaluates the
narrow nodes once, the wide nodes for each vector of rows, and then the late nodes. No number from
the input is written into the IR, so plans of the same shape share their machine code.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count

from thiele.engine.native.operators import Operators
from thiele.engine.native.phase import Phase, Span, StepSink
from thiele.engine.native.scratch import Room, Scratch
from thiele.engine.native.vectors import ZERO
from thiele.engine.native.writer import Writer
from thiele.engine.plan import Plan
from thiele.graph.data import Slot
from thiele.graph.inner_axis import STORED
from thiele.graph.nodes import Node, Op
from thiele.graph.order import reads, walk

_SUM_LANES, _CACHE_LINE = 4, 8
_SINGLE = "<1 x double>"
_PARAMETERS = (
    "ptr noalias %arrays, ptr noalias %pieces, i64 %piece_count, ptr noalias %totals, "
    "ptr noalias %narrow, ptr noalias %wide, ptr noalias %across, i64 %rows"
)
_ORDER, _LENGTHS, _GROUP_INPUTS, _FIRST_TABLE = range(4)

PIECE_FIELDS = ("first", "stop", "start", "shift", "group")
"""A piece is these whole numbers, then the offset of its row in each table. Its rows are those from
`first` to just short of `stop` in the sorted order, and `start` is the step of the plan's start."""


@dataclass(frozen=True)
class Kernel:
    """The IR of `void kernel(arrays, pieces, piece_count, totals, narrow, wide, across, rows)`.

    `arrays` holds the addresses of: the rows, sorted by group and then longest first; their lengths in
    that order; the group inputs; each table; each row input; each per-row output; each series; the
    `directory`, if there is an inner axis; and each of `constants`.
    """

    source: str
    constants: list[Slot]
    scratch_words: tuple[int, int, int]
    """The words that each of narrow, wide and across needs for a step."""
    rooms: list[tuple[Room, Room]]
    """The narrow and the wide room of each of the plan's indexes."""

    def directory(self, positions: Sequence[int], steps: int) -> tuple[list[int], int]:
        """Where the rooms are, and the words that `wide` needs to hold them after its own.

        For each index it lists the `positions` in a step, and then where each scratch starts.
        """
        directory, end = [], steps * self.scratch_words[1]
        for size, rooms in zip(positions, self.rooms, strict=True):
            directory.append(size)
            for words in (words for room in rooms for words in room.words(size, steps)):
                directory.append(start := end + -end % _CACHE_LINE)
                end = start + words
        return directory, end


def write_kernel(plan: Plan, lanes: int) -> Kernel:
    """`lanes` is the number of rows in a vector."""
    return _KernelWriter(plan, lanes).write()


class _KernelWriter:
    def __init__(self, plan: Plan, lanes: int) -> None:
        self.plan, self.program, self.writer, self.lanes = plan, plan.program, Writer({}), lanes
        self.single = Operators(self.writer, 1, self._constant)
        self.vectors = Operators(self.writer, self.lanes, self._constant)
        self.narrow, self.wide = Scratch("narrow", 1), Scratch("wide", self.lanes)
        self.sum_lanes = min(_SUM_LANES, lanes)
        self.sums_kind = f"<{self.sum_lanes} x double>"
        self.across = Scratch("across", self.sum_lanes)
        self.constants: dict[Slot, int] = {}
        self.first_row_input = _FIRST_TABLE + len(plan.tables)
        self.first_output = self.first_row_input + len(plan.row_inputs)
        self.first_series = self.first_output + len(self.program.per_row)
        self.first_constant = self.first_series + len(self.program.series) + bool(plan.indexes)
        self.group_slot = {node: i for i, node in enumerate(plan.group_inputs)}
        self.row_slot = {node: i for i, node in enumerate(plan.row_inputs)}
        self.table_slot = {
            node: (table, i, len(nodes))
            for table, nodes in enumerate(plan.tables.values())
            for i, node in enumerate(nodes)
        }
        self.computed = set(plan.nodes)
        self.sums = [node for node in plan.nodes if node.op is Op.ACROSS]
        self.narrow_values: dict[Node, str] = {}
        self.narrow_rooms: dict[Node, Room] = {}
        self.wide_rooms: dict[Node, Room] = {}
        self.repeated = _repeated(plan)

    def write(self) -> Kernel:
        writer, size = self.writer, len(PIECE_FIELDS) + len(self.plan.tables)
        rooms = self._find_rooms() if self.plan.indexes else []
        with writer.counting(0, "%piece_count") as pieces:
            piece = writer.at("%pieces", writer.integer("mul", pieces.index, size))
            fields = [writer.load("i64", piece, i) for i in range(size)]
            first, self.stop, self.start, self.shift, group, *offsets = fields
            self.tables = [
                writer.at(self._array(i), at) for i, at in enumerate(offsets, _FIRST_TABLE)
            ]
            self.group = writer.at(
                self._array(_GROUP_INPUTS), writer.integer("mul", group, len(self.group_slot))
            )
            span = self._span(first)
            self._write_narrow(span)
            self._clear_sums(span)
            with writer.counting(first, self.stop, self.lanes) as block:
                self._write_wide(block.index)
            self._write_late(span)
        writer.define("kernel", _PARAMETERS)

        source = "\n".join(writer.module.values())
        scratches = (self.narrow, self.wide, self.across)
        for scratch in (
            *scratches,
            *(s for pair in rooms for room in pair for s in room.scratches),
        ):
            source = source.replace(scratch.stride, str(scratch.words_per_step))
        narrow, wide, across = (scratch.words_per_step for scratch in scratches)
        return Kernel(source, list(self.constants), (narrow, wide, across), rooms)

    def _find_rooms(self) -> list[tuple[Room, Room]]:
        """Reads the directory."""
        writer, directory = self.writer, self._array(self.first_constant - 1)
        entries = (writer.load("i64", directory, i) for i in count())
        for i, index in enumerate(self.plan.indexes):
            positions = next(entries)
            narrow = self.narrow_rooms[index] = Room(f"narrow{i}", 1, positions)
            wide = self.wide_rooms[index] = Room(f"wide{i}", self.lanes, positions)
            for scratch in (*narrow.scratches, *wide.scratches):
                writer.do(f"%{scratch.name} = getelementptr double, ptr %wide, i64 {next(entries)}")
        return list(zip(self.narrow_rooms.values(), self.wide_rooms.values(), strict=True))

    def _array(self, index: int) -> str:
        return self.writer.load("ptr", "%arrays", index)

    def _constant(self, writer: Writer, slot: Slot) -> str:
        index = self.constants.setdefault(slot, len(self.constants))
        return writer.load("ptr", "%arrays", self.first_constant + index)

    def _span(self, position: str) -> Span:
        """The steps of the row at a position, which are as many as any later row of its piece has."""
        length = self.writer.load("i64", self._array(_LENGTHS), position)
        return Span(self.writer.least(self.start, length), length)

    def _is_narrow(self, node: Node) -> bool:
        return node in self.computed and node not in self.plan.wide and node not in self.plan.late

    def _fetch_single(self, node: Node, step: str) -> str:
        """An input, a narrow node or a sum across rows: one number for the whole group."""
        writer = self.writer
        if node in self.group_slot:
            return writer.load(_SINGLE, self.group, self.group_slot[node])
        if node in self.table_slot:
            table, slot, width = self.table_slot[node]
            row = writer.at(self.tables[table], writer.integer("mul", step, width))
            return writer.load(_SINGLE, row, slot)
        if node.op is Op.STEP:
            number = writer.value(f"sitofp i64 {step} to double")
            return self.single.from_lanes([number])
        if node.op is Op.ACROSS:
            lanes = writer.load(self.sums_kind, self.across.address(writer, node, step))
            return self.single.fold(lanes, self.sum_lanes, 1)
        if node.varies:
            return writer.load(_SINGLE, self.narrow.address(writer, node, step))
        return self.narrow_values[node]

    def _write_narrow(self, span: Span) -> None:
        plan = self.plan
        others = [*(node for node in plan.nodes if not self._is_narrow(node)), *self.repeated]
        read = [*(arg for node in others for arg in reads(node)), *self.program.roots[2:]]
        wanted = [node for node in dict.fromkeys([*read, *plan.beats]) if self._is_narrow(node)]
        lasting = [node for node in wanted if node in plan.axes and node.op in STORED]
        wanted = [node for node in wanted if node not in plan.axes]
        fixed = [node for node in wanted if not node.varies]
        phase = Phase(
            plan,
            self.single,
            self.narrow,
            span,
            lambda n: not self._is_narrow(n),
            self._fetch_single,
            self.narrow_rooms,
        )
        sinks = [(node, partial(phase.keep, node)) for node in wanted if node.varies]
        self.narrow_values = dict(zip(fixed, phase.write(fixed, sinks, lasting), strict=True))

    def _clear_sums(self, span: Span) -> None:
        def clear(varying: bool, step: str) -> None:
            for node in self.sums:
                if node.varies == varying:
                    self.writer.store(
                        self.sums_kind, ZERO, self.across.address(self.writer, node, step)
                    )

        clear(False, "0")
        if any(node.varies for node in self.sums):
            with self.writer.counting(0, span.length) as loop:
                clear(True, loop.index)

    def _write_wide(self, first: str) -> None:
        """A short last vector repeats the piece's last row, and sums leave the repeats out."""
        writer, vectors = self.writer, self.vectors
        last, order = writer.integer("sub", self.stop, 1), self._array(_ORDER)
        rows, real = [], "poison"
        for lane in range(self.lanes):
            position = writer.integer("add", first, lane)
            inside = writer.integer("icmp sle", position, last)
            rows.append(writer.load("i64", order, writer.least(position, last)))
            real = writer.value(
                f"insertelement <{self.lanes} x i1> {real}, i1 {inside}, i32 {lane}"
            )

        if self.plan.has_steps_per_row:
            self._prefetch(writer.integer("add", first, self.lanes))

        def fetch(node: Node, step: str) -> str:
            if node not in self.row_slot:
                return vectors.spread(self._fetch_single(node, step))
            column = self._array(self.first_row_input + self.row_slot[node])
            return vectors.from_lanes([writer.load("double", column, row) for row in rows])

        def scatter(array: int, value: str, step: str) -> None:
            column = writer.at(self._array(array), writer.integer("mul", step, "%rows"))
            for lane, row in enumerate(rows):
                writer.store("double", vectors.lane(value, lane), column, row)

        def add(node: Node, value: str, step: str) -> None:
            address = self.across.address(writer, node, step)
            lanes = vectors.fold(vectors.select(real, value, ZERO), self.lanes, self.sum_lanes)
            total = writer.value(
                f"fadd {self.sums_kind} {writer.load(self.sums_kind, address)}, {lanes}"
            )
            writer.store(self.sums_kind, total, address)

        outputs = enumerate(self.program.per_row.values(), self.first_output)
        series = enumerate(self.program.series.values(), self.first_series)
        once: list[StepSink] = [(node, partial(scatter, i)) for i, node in outputs]
        each: list[StepSink] = [(node, partial(scatter, i)) for i, node in series]
        for node in self.sums:
            (each if node.varies else once).append((node.args[0], partial(add, node)))
        own, span = self.computed & self.plan.wide | {*self.repeated}, self._span(first)
        rooms = self.wide_rooms, self.narrow_rooms
        phase = Phase(self.plan, vectors, self.wide, span, lambda n: n not in own, fetch, *rooms)
        _run(phase, once, each)

    def _prefetch(self, first: str) -> None:
        """Has the next vector's inputs and outputs, which lie far apart, brought in during this one."""
        writer, function = self.writer, "void @llvm.prefetch.p0"
        writer.module[function] = f"declare {function}(ptr, i32, i32, i32)"
        with writer.counting(
            first, writer.least(writer.integer("add", first, self.lanes), "%rows")
        ) as lanes:
            row = writer.load("i64", self._array(_ORDER), lanes.index)
            for array in range(self.first_row_input, self.first_series):
                cell = writer.at(self._array(array), row)
                writer.do(f"call {function}(ptr {cell}, i32 0, i32 2, i32 1)")

    def _write_late(self, span: Span) -> None:
        writer, names = self.writer, self.program.total_names

        def add(name: str, later: int, value: str, step: str) -> None:
            position = writer.integer("add", writer.integer("add", self.shift, step), later)
            row = writer.at("%totals", writer.integer("mul", position, len(names)))
            held = writer.load(_SINGLE, row, names.index(name))
            writer.store(_SINGLE, self.single.add(held, value), row, names.index(name))

        own = self.plan.late - set(self.sums)
        _run(
            Phase(
                self.plan,
                self.single,
                self.narrow,
                span,
                lambda n: n not in own,
                self._fetch_single,
            ),
            [(node, partial(add, name, 0)) for name, node in self.program.opening_totals.items()],
            [(node, partial(add, name, 1)) for name, node in self.program.step_totals.items()],
        )


def _repeated(plan: Plan) -> list[Node]:
    """The narrow open nodes that the wide phase works out again, which spares storing them."""
    axes = plan.axes
    wide = [node for node in plan.nodes if node in plan.wide] if axes else []
    read = [*(arg for n in wide for arg in reads(n)), *(axes[n] for n in wide if n in axes)]
    return walk(read, lambda n: n not in axes or n.op in STORED or n in plan.wide)


def _run(phase: Phase, once: Sequence[StepSink], each_step: Sequence[StepSink]) -> None:
    values = phase.write([node for node, _ in once], each_step)
    for (_, sink), value in zip(once, values, strict=True):
        sink(value, "0")
