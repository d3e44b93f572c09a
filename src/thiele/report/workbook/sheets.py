"""Writes the workbook. Each formula carries the interpreter's value, so it reads right unrecalculated."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from thiele.engine.numpy_job import extent_of
from thiele.engine.program import Program
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Cells, Floats
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.graph.spots import Spot
from thiele.report.workbook.block_sheet import Blocks, bounds_of
from thiele.report.workbook.fewest_cells import for_a_spreadsheet
from thiele.report.workbook.formulas import Formulas
from thiele.report.workbook.input_sheets import InputSheet, Styles, TableSheet, write_value
from thiele.report.workbook.input_sheets import write_formula as _put
from thiele.report.workbook.limits import checked_workbook
from thiele.report.workbook.outlines import AT_ISSUE, STEPS_NEEDED, Outline
from thiele.report.workbook.placing import Layout, inner, is_pasted, split_long_choices
from thiele.report.workbook.room import require_room_for_blocks
from thiele.report.workbook.summary_sheet import Point, SummarySheet
from thiele.report.workbook.ties import deciding_ties
from thiele.running.product_study import AnyProductStudy

MOST_CELLS = 5_000_000
_HEADINGS_ROW, _ISSUE_ROW, _FIRST_STEP_ROW = 2, 3, 4


def _prepared(
    steps: dict[str, Node], whole: dict[str, Node]
) -> tuple[dict[str, Node], dict[str, Node]]:
    """The workbook's own copies of the figures. Those of the policy gain each inner axis's bounds."""
    copies = for_a_spreadsheet([*steps.values(), *whole.values()])
    split_long_choices(copies)
    whole = dict(zip(whole, copies[len(steps) :], strict=True))
    whole |= bounds_of(node for node in walk(copies) if node.op is Op.INDEX)
    return dict(zip(steps, copies[: len(steps)], strict=True)), whole


def write_workbook(study: AnyProductStudy, outline: Outline, path: Path) -> None:
    by_step, whole = _prepared(outline.by_step, outline.whole)
    layout = Layout(by_step | whole)
    program = Program(whole[STEPS_NEEDED], series=layout.headline)
    extent = Program(whole[STEPS_NEEDED]).simplified
    if layout.indexes:
        require_room_for_blocks(study, program, layout, MOST_CELLS)
    elif extent_of(extent, study.kept.rows(extent))[0].sum() * len(layout.cells) > MOST_CELLS:
        message = f"the workbook would have over {MOST_CELLS:,} formulas."
        raise bad_input(study.run.place("detail"), message, "List fewer ids under detail.")

    with checked_workbook(path, study.run.place()) as book:
        styles = Styles(book)
        summary, inputs, tables, policy = map(
            book.add_worksheet, ("Summary", "Inputs", "Tables", "Policy")
        )
        given = InputSheet(inputs, styles, layout, study.kept)
        looked_up = TableSheet(
            tables, styles, given, {n.data for n in layout.frozen if n.op is Op.TAKE}
        )
        shared = _Shared(
            study, program, layout, by_step, whole, given, looked_up, policy, outline.note
        )
        pages = [_Page(book, styles, shared, point) for point in range(len(study.kept))]
        for page in pages:
            page.write()
        if looked_up.is_empty:
            tables.hide()
        points = [_point_of(page, outline.amounts[0].label) for page in pages]
        SummarySheet(summary, styles, study, outline).write(
            points, has_grey_inputs=given.is_guarded
        )


@dataclass(frozen=True)
class _Shared:
    """What the pages of all model points have in common."""

    study: AnyProductStudy
    program: Program
    layout: Layout
    by_step: dict[str, Node]
    whole: dict[str, Node]
    inputs: InputSheet
    tables: TableSheet
    policy: Any
    note: str


class _Page:
    """One model point: its sheet of steps, any sheet of blocks, and its column of the Policy sheet."""

    def __init__(self, book: Any, styles: Styles, shared: _Shared, point: int) -> None:
        kept, layout = shared.study.kept, shared.layout
        self.point, self.layout, self.id = point, layout, kept.points.id_of(point)
        self.styles, self.policy, self.note = styles, shared.policy, shared.note
        self.inputs, self.tables = shared.inputs, shared.tables
        self.values = kept.interpreter(shared.program, point)
        self.values.evaluate(shared.program.roots)
        self.steps = int(self.values.lengths[0])
        tidy = re.sub(r"[^A-Za-z0-9_.-]", "", self.id)[:20]
        is_free = tidy == self.id and f"mp {tidy}".lower() not in map(str.lower, book.sheetnames)
        self.name = f"MP {tidy}" if is_free else f"MP row {point + 1}"
        self.sheet = book.add_worksheet(self.name)
        self.blocks = Blocks(layout, self.values)
        self.block_sheet = book.add_worksheet(f"{self.name} blocks") if layout.indexes else None

        def in_order(first: dict[str, Node], varying: bool) -> list[tuple[str, Node]]:
            listed = [(name, inner(node)) for name, node in first.items()]
            own = {node for _, node in listed}
            return listed + [
                (n, c) for c, n in layout.cells.items() if c.varies == varying and c not in own
            ]

        by_step, self.whole = shared.by_step, shared.whole
        self.headline_count = len(by_step)
        self.columns = [("Steps since issue", g.STEP), *in_order(by_step, True)]
        self.rows = in_order(self.whole, False)
        self._column = _homes(
            self.columns, lambda n: n is g.STEP or (n.varies and n in layout.cells)
        )
        self._row = _homes(self.rows, lambda n: not n.varies and n in layout.cells)
        self._writing = self.sheet
        self._defined: dict[Node, bool] = {}

    # What the formulas ask.

    def cell(self, node: Node, spot: Spot) -> str | None:
        if node in self._column:
            column, row = xl_col_to_name(self._column[node]), _FIRST_STEP_ROW + spot.step + 1
            fixed = "$" * (self._writing is self.block_sheet)
            return self._on(self.sheet, f"{fixed}{column}{row}")
        if node in self.layout.blocks or node.op is Op.INDEX:
            cell = self.blocks.cell(node, spot)
            return self._on(self.block_sheet, cell) if cell else "0"
        if node in self._row:
            return self.policy_cell(self._row[node], qualified=self._writing is not self.policy)
        if node.op is Op.COLUMN:
            return self.text_cell(node.data.name)
        return self.inputs.names.get(node)

    def _on(self, sheet: Any, cells: str) -> str:
        return cells if sheet is self._writing else f"'{sheet.name}'!{cells}"

    def policy_cell(self, row: int, *, qualified: bool = True) -> str:
        return f"{'Policy!' * qualified}${xl_col_to_name(self.point + 1)}${_ISSUE_ROW + row + 1}"

    def all_steps(self, node: Node) -> str:
        return f"{self.cell(node, Spot(0))}:{xl_col_to_name(self._column[node])}{_FIRST_STEP_ROW + self.steps}"

    def all_positions(self, node: Node, step: int, total: Node) -> str:
        return self._on(self.block_sheet, self.blocks.row(node, step, total))

    def positions(self, node: Node) -> int:
        return self.values.positions(self.layout.axes[node])

    def value(self, node: Node, spot: Spot) -> float:
        return self.values.on(node, spot)

    def every_value(self, node: Node) -> Floats:
        return self.blocks.values_read(node) if node in self.layout.axes else self.values[node]

    def is_always_defined(self, node: Node) -> bool:
        if node not in self._defined:
            self._defined[node] = bool(np.isfinite(self.every_value(node)).all())
        return self._defined[node]

    def table(self, cells: Cells) -> str:
        return self.tables.table(cells)

    def list_of(self, title: str, items: Sequence[float | str | Node]) -> str:
        return self.tables.list_of(title, items)

    def text_cell(self, column: str) -> str:
        return self.inputs.column(self.point, column)

    # Writing.

    def write(self) -> None:
        self._write_steps()
        if self.block_sheet:
            self._writing, title = self.block_sheet, f"Model point {self.id}, by step and position"
            self.blocks.write(self.block_sheet, self.styles, Formulas(self), title)
        self._writing = self.policy
        sheet, styles, formulas = self.policy, self.styles, Formulas(self)
        sheet.write_string(
            0, 0, "Figures for one policy that do not change from step to step", styles.title
        )
        sheet.write_string(_HEADINGS_ROW, 0, "Figure", styles.heading)
        sheet.write_string(
            _HEADINGS_ROW, self.point + 1, f"Model point {self.id}", styles.figure_heading
        )
        sheet.set_column(0, 0, 62)
        sheet.set_column(1, self.point + 1, 18)
        sheet.freeze_panes(_ISSUE_ROW, 1)
        for i, (name, node) in enumerate(self.rows):
            formula = (formulas.of if self._row.get(node) == i else formulas.reference)(
                node, Spot(0)
            )
            sheet.write_string(_ISSUE_ROW + i, 0, name)
            _put(
                sheet,
                _ISSUE_ROW + i,
                self.point + 1,
                formula,
                self.values.at(node, 0),
                self._style(node),
            )

    def _write_steps(self) -> None:
        sheet, styles, formulas = self.sheet, self.styles, Formulas(self)
        sheet.write_string(0, 0, f"Model point {self.id}", styles.title)
        sheet.write_string(1, 0, self.note, styles.note)
        sheet.set_row(_HEADINGS_ROW, 78)
        sheet.set_column(0, 3, 8)
        sheet.set_column(4, len(self.columns), 16)
        sheet.freeze_panes(_ISSUE_ROW, 2)
        at_issue = {name: i for i, (name, _) in enumerate(self.rows)}
        sheet.write_string(_ISSUE_ROW, 1, "Time 0", styles.note)
        for i, (name, node) in enumerate(self.columns):
            is_headline, style = i <= self.headline_count, self._style(node)
            name = f"{name}: pasted from Thiele" if is_pasted(node) else name  # noqa: PLW2901
            sheet.write_string(
                _HEADINGS_ROW,
                i,
                name,
                styles.figure_heading if is_headline else styles.working_heading,
            )
            if is_headline and (row := at_issue.get(name + AT_ISSUE)) is not None:
                _put(
                    sheet,
                    _ISSUE_ROW,
                    i,
                    f"={self.policy_cell(row)}",
                    self.values.at(self.rows[row][1], 0),
                    style,
                )
            values = np.broadcast_to(self.values[node][:, 0], self.steps).tolist()
            write = formulas.of if self._column.get(node) == i else formulas.reference
            for k, value in enumerate(values):
                if self._column.get(node) == i and (node is g.STEP or is_pasted(node)):
                    write_value(
                        sheet,
                        _FIRST_STEP_ROW + k,
                        i,
                        value,
                        styles.pasted if is_pasted(node) else None,
                    )
                else:
                    _put(sheet, _FIRST_STEP_ROW + k, i, write(node, Spot(k)), value, style)

    def _style(self, node: Node) -> Any:
        return self.styles.suiting(self.values[node], self.layout.labels.get(node))


def _homes(cells: list[tuple[str, Node]], belongs: Callable[[Node], bool]) -> dict[Node, int]:
    """The first place in which each node stands. Any later one refers to that."""
    return {node: i for i, (_, node) in reversed(list(enumerate(cells))) if belongs(node)}


def _point_of(page: _Page, chief: str) -> Point:
    names, ties = [name for name, _ in page.rows], page.layout.serves
    cells = {name: page.policy_cell(names.index(name)) for name in page.whole}
    return Point(
        page.id,
        page.steps,
        list(page.blocks.are_enough(cells)),
        cells,
        {name: page.values.at(node, 0) for name, node in page.whole.items()},
        [ties[node] for node in deciding_ties(page.layout, page.values, page.whole[chief])],
    )
