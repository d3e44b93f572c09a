"""Writes a plan as one function of LLVM IR.

The function works through *pieces*: runs of rows that belong to one group. For each it evaluates the
narrow nodes once, the wide nodes for each vector of rows, and then the late nodes. No number from
the input is written into the IR, so plans of the same shape share their machine code.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from thiele.engine.native.phase import Phase, Scratch, StepSink
from thiele.engine.native.vectors import ZERO, Vectors
from thiele.engine.native.writer import Writer
from thiele.engine.plan import Plan
from thiele.graph.data import Slot
from thiele.graph.nodes import Node, Op
from thiele.graph.order import reads

LANES = 8
"""Rows in a vector. It is the same on every processor, and so is the order of every sum."""
_SUM_LANES = 4
_SINGLE, _SUMS = "<1 x double>", f"<{_SUM_LANES} x double>"

PIECE_FIELDS = ("start", "stop", "length", "shift", "group")
"""A piece is these whole numbers, then the offset of its row in each table."""


@dataclass(frozen=True)
class Kernel:
    """The IR of `void kernel(arrays, pieces, piece_count, totals, narrow, wide, across, rows)`.

    `arrays` holds the addresses of: the rows in sorted order; the group inputs; each table; each row
    input; each per-row output; each series; and each of `constants`.
    """

    source: str
    constants: list[Slot]
    scratch_words: tuple[int, int, int]
    """The words that each of narrow, wide and across needs for a step."""


def write_kernel(plan: Plan) -> Kernel:
    return _KernelWriter(plan).write()


class _KernelWriter:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.program, self.writer = plan, plan.program, Writer()
        self.single = Vectors(self.writer, 1, self._constant)
        self.vectors = Vectors(self.writer, LANES, self._constant)
        self.narrow, self.wide = Scratch("narrow", 1), Scratch("wide", LANES)
        self.across = Scratch("across", _SUM_LANES)
        self.constants: list[Slot] = []
        self.first_row_input = 2 + len(plan.tables)
        self.first_output = self.first_row_input + len(plan.row_inputs)
        self.first_series = self.first_output + len(self.program.per_row)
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

    def write(self) -> Kernel:
        writer, tables = self.writer, len(self.plan.tables)
        with writer.loop("%piece_count") as pieces:
            piece = writer.at("%pieces", writer.integer("mul", pieces.index, 5 + tables))
            fields = [writer.load("i64", piece, i) for i in range(len(PIECE_FIELDS) + tables)]
            self.start, self.stop, self.length, self.shift, group, *offsets = fields
            self.tables = [writer.at(self._array(2 + i), at) for i, at in enumerate(offsets)]
            self.group = writer.at(
                self._array(1), writer.integer("mul", group, len(self.group_slot))
            )
            self._write_narrow()
            self._clear_sums()
            with writer.loop(writer.integer("sub", self.stop, self.start), LANES) as block:
                self._write_wide(writer.integer("add", self.start, block.index))
            self._write_late()

        body = "\n".join(writer.lines)
        scratches = (self.narrow, self.wide, self.across)
        for scratch in scratches:
            body = body.replace(f"@{scratch.name}@", str(scratch.words_per_step))
        header = (
            "define void @kernel(ptr noalias %arrays, ptr noalias %pieces, i64 %piece_count, "
            "ptr noalias %totals, ptr noalias %narrow, ptr noalias %wide, ptr noalias %across, "
            'i64 %rows) nounwind "min-legal-vector-width"="512" {\nentry:'
        )
        source = "\n".join([header, body, "ret void", "}", *writer.declarations])
        narrow, wide, across = (scratch.words_per_step for scratch in scratches)
        return Kernel(source, self.constants, (narrow, wide, across))

    def _array(self, index: int) -> str:
        return self.writer.load("ptr", "%arrays", index)

    def _constant(self, slot: Slot) -> str:
        self.constants.append(slot)
        return self._array(self.first_series + len(self.program.series) + len(self.constants) - 1)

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
        if node.op is Op.ACROSS:
            lanes = writer.load(_SUMS, self.across.address(self.single, node, step))
            return self.single.fold(lanes, _SUM_LANES, 1)
        if node.varies:
            return writer.load(_SINGLE, self.narrow.address(self.single, node, step))
        return self.narrow_values[node]

    def _write_narrow(self) -> None:
        others = [node for node in self.plan.nodes if not self._is_narrow(node)]
        read = [*(arg for node in others for arg in reads(node)), *self.program.roots[2:]]
        wanted = [node for node in dict.fromkeys(read) if self._is_narrow(node)]
        fixed = [node for node in wanted if not node.varies]
        sinks = [(node, partial(self._keep, node)) for node in wanted if node.varies]
        phase = Phase(
            self.single,
            self.narrow,
            self.length,
            lambda n: not self._is_narrow(n),
            self._fetch_single,
        )
        self.narrow_values = dict(zip(fixed, phase.write(fixed, sinks), strict=True))

    def _keep(self, node: Node, value: str, step: str) -> None:
        self.writer.store(_SINGLE, value, self.narrow.address(self.single, node, step))

    def _clear_sums(self) -> None:
        def clear(varying: bool, step: str) -> None:
            for node in self.sums:
                if node.varies == varying:
                    self.writer.store(_SUMS, ZERO, self.across.address(self.single, node, step))

        clear(False, "0")
        if any(node.varies for node in self.sums):
            with self.writer.loop(self.length) as loop:
                clear(True, loop.index)

    def _write_wide(self, first: str) -> None:
        """A short last vector repeats the piece's last row, and sums leave the repeats out."""
        writer, vectors = self.writer, self.vectors
        last, order = writer.integer("sub", self.stop, 1), self._array(0)
        rows, real = [], "poison"
        for lane in range(LANES):
            position = writer.integer("add", first, lane)
            inside = writer.integer("icmp sle", position, last)
            position = writer.value(f"select i1 {inside}, i64 {position}, i64 {last}")
            rows.append(writer.load("i64", order, position))
            real = writer.value(f"insertelement <{LANES} x i1> {real}, i1 {inside}, i32 {lane}")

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
            address = self.across.address(vectors, node, step)
            lanes = vectors.fold(vectors.keep(real, value), LANES, _SUM_LANES)
            total = writer.value(f"fadd {_SUMS} {writer.load(_SUMS, address)}, {lanes}")
            writer.store(_SUMS, total, address)

        outputs = enumerate(self.program.per_row.values(), self.first_output)
        series = enumerate(self.program.series.values(), self.first_series)
        once: list[StepSink] = [(node, partial(scatter, i)) for i, node in outputs]
        each: list[StepSink] = [(node, partial(scatter, i)) for i, node in series]
        for node in self.sums:
            (each if node.varies else once).append((node.args[0], partial(add, node)))
        own = self.computed & self.plan.wide
        _run(Phase(vectors, self.wide, self.length, lambda n: n not in own, fetch), once, each)

    def _write_late(self) -> None:
        writer, names = self.writer, self.program.total_names

        def add(name: str, later: int, value: str, step: str) -> None:
            position = writer.integer("add", writer.integer("add", self.shift, step), later)
            row = writer.at("%totals", writer.integer("mul", position, len(names)))
            held = writer.load(_SINGLE, row, names.index(name))
            writer.store(
                _SINGLE, self.single.arithmetic("fadd", held, value), row, names.index(name)
            )

        inside = self.plan.late - set(self.sums)
        _run(
            Phase(
                self.single, self.narrow, self.length, lambda n: n not in inside, self._fetch_single
            ),
            [(node, partial(add, name, 0)) for name, node in self.program.opening_totals.items()],
            [(node, partial(add, name, 1)) for name, node in self.program.step_totals.items()],
        )


def _run(phase: Phase, once: list[StepSink], each_step: list[StepSink]) -> None:
    values = phase.write([node for node, _ in once], each_step)
    for (_, sink), value in zip(once, values, strict=True):
        sink(value, "0")
