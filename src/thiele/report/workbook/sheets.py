"""Writes the workbook. Each formula carries the interpreter's value, so it reads right unrecalculated."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from thiele.engine.program import Program
from thiele.errors import bad_input, listed
from thiele.graph import nodes as g
from thiele.graph.data import Cells, Floats
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.graph.spots import Spot
from thiele.outputs import lines
from thiele.outputs.measures import NPV, PROFIT_MARGIN, PV_PREMIUMS
from thiele.projection.profit import ProfitTest
from thiele.report import figures
from thiele.report.blocks import FOOTER
from thiele.report.contents import title_of
from thiele.report.workbook.block_sheet import Blocks, bounds_of
from thiele.report.workbook.formulas import UNDEFINED, Formulas
from thiele.report.workbook.input_sheets import InputSheet, Styles, TableSheet, write_value
from thiele.report.workbook.input_sheets import write_formula as _put
from thiele.report.workbook.limits import checked_workbook
from thiele.report.workbook.placing import Layout, inner, is_pasted, split_long_choices
from thiele.report.workbook.room import require_room_for_blocks
from thiele.report.workbook.ties import deciding_ties
from thiele.report.workbook.totals import for_a_spreadsheet
from thiele.running.profit_study import ProfitStudy

MOST_CELLS = 5_000_000
_HEADINGS_ROW, _ISSUE_ROW, _FIRST_STEP_ROW = 2, 3, 4
_AT_ISSUE = " at issue"
_OWN_FIGURES = (
    *(lines.IN_FORCE, lines.PROBABILITY, lines.SIGNATURE, lines.DISCOUNT_FACTOR),
    *(lines.DISCOUNTED_PROFIT, lines.ASSET_SHARE, NPV, PV_PREMIUMS),
)
_OWN_HEADINGS = ("Step", "Policy year", "Age", "Count", "Steps needed")
_NOTES = (
    "Inputs holds every input once. Policy holds what does not change from step to step, and each MP sheet",
    "projects one policy, a step to a row. The headline columns come first, then their workings.",
    "The NPV turns to #N/A if a change needs more rows or positions than there are, or touches a grey input.",
    f"A cell shows {UNDEFINED} where there is no value and the NPV needs none, as past the end of a table.",
)


def _headings(test: ProfitTest) -> dict[str, str]:
    """A heading for each column. A flow or balance whose heading is taken gets a number after it."""
    named = [*test.flows, *test.balances]
    headings = {n: line.label for n, line in lines.row_lines(test).items() if n not in named}
    taken = {*_OWN_HEADINGS, *(figure.label for figure in _OWN_FIGURES), *headings.values()}
    for name in named:
        heading, number = figures.heading(name), 1
        while not taken.isdisjoint([heading, heading.removesuffix(_AT_ISSUE), heading + _AT_ISSUE]):
            number += 1
            heading = f"{figures.heading(name)} [{number}]"
        headings[name] = heading
        taken.add(heading)
    return headings


def _headline(test: ProfitTest) -> tuple[dict[str, Node], dict[str, Node]]:
    """The figures of each step, and those of the policy as a whole."""
    clock, projection, headings = test.clock, test.projection, _headings(test)
    steps = {
        "Step": clock.step + 1 - clock.elapsed,
        "Policy year": clock.policy_year,
        "Age": clock.age,
        lines.IN_FORCE.label: test.in_force,
    }
    for state, row in test.rows.items():
        where = f" ({state})" * (len(test.states) > 1)
        if where:
            steps[lines.PROBABILITY.label + where] = projection.probability[state]
        balances = {name: by_state[state] for name, by_state in test.balances.items()}
        mean = partial(projection.spells.mean, state, projection.spread[state])
        steps |= {headings[name] + where: mean(node) for name, node in (row | balances).items()}
    at_issue, discounted = test.discounted_profit
    steps |= {
        lines.SIGNATURE.label: test.signature,
        lines.DISCOUNT_FACTOR.label: test.risk.to_end,
        lines.DISCOUNTED_PROFIT.label: discounted,
    }
    steps[lines.ASSET_SHARE.label] = g.ratio(test.fund.closing, test.fund.survivors)
    whole = {
        NPV.label: _while_phases_suffice(test, test.npv(test.risk)),
        PV_PREMIUMS.label: test.pv_premiums,
        "Count": test.model.optional("count", 1),
    }
    whole |= {headings[name] + _AT_ISSUE: node for name, node in test.issue_row.items()}
    whole |= {
        lines.SIGNATURE.label + _AT_ISSUE: test.issue_row["profit"],
        lines.DISCOUNTED_PROFIT.label + _AT_ISSUE: at_issue,
    }
    whole |= {
        lines.DISCOUNT_FACTOR.label + _AT_ISSUE: test.risk.to_issue,
        "Steps needed": test.length,
    }
    return _prepared(steps, whole)


def _while_phases_suffice(test: ProfitTest, value: Node) -> Node:
    """Undefined once a changed period is longer than the phases into which its states were split."""
    for count in test.model.contract.counts.values():
        if not count.is_on_axis and count.limit is not None:
            value = g.where(count.limit <= count.most, value, g.UNDEFINED)
    return value


def _prepared(
    steps: dict[str, Node], whole: dict[str, Node]
) -> tuple[dict[str, Node], dict[str, Node]]:
    """The workbook's own copies of the figures. Those of the policy gain each inner axis's bounds."""
    copies = for_a_spreadsheet([*steps.values(), *whole.values()])
    split_long_choices(copies)
    whole = dict(zip(whole, copies[len(steps) :], strict=True))
    whole |= bounds_of(node for node in walk(copies) if node.op is Op.INDEX)
    return dict(zip(steps, copies[: len(steps)], strict=True)), whole


def write_workbook(study: ProfitStudy, path: Path) -> None:
    by_step, whole = _headline(study.test)
    layout = Layout(by_step | whole)
    program = Program(whole["Steps needed"], series=layout.headline)
    lengths = accumulate(map(len, study.workings.parts()))
    if layout.indexes:
        require_room_for_blocks(study, program, layout, MOST_CELLS)
    elif any(rows // len(study.test.states) * len(layout.cells) > MOST_CELLS for rows in lengths):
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
        shared = _Shared(study, program, layout, by_step, whole, given, looked_up, policy)
        pages = [_Page(book, styles, shared, point) for point in range(len(study.kept))]
        for page in pages:
            page.write()
        if looked_up.is_empty:
            tables.hide()
        _write_summary(summary, styles, study, pages, given)


@dataclass(frozen=True)
class _Shared:
    """What the pages of all model points have in common."""

    study: ProfitStudy
    program: Program
    layout: Layout
    by_step: dict[str, Node]
    whole: dict[str, Node]
    inputs: InputSheet
    tables: TableSheet
    policy: Any


class _Page:
    """One model point: its sheet of steps, any sheet of blocks, and its column of the Policy sheet."""

    def __init__(self, book: Any, styles: Styles, shared: _Shared, point: int) -> None:
        kept, layout = shared.study.kept, shared.layout
        self.point, self.layout, self.id = point, layout, kept.points.id_of(point)
        self.styles, self.policy = styles, shared.policy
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
        sheet.write_string(
            1,
            0,
            "For one policy in force at the step's start. Flows are expected amounts.",
            styles.note,
        )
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
            if is_headline and (row := at_issue.get(name + _AT_ISSUE)) is not None:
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


def _write_summary(
    sheet: Any, styles: Styles, study: ProfitStudy, pages: list[_Page], inputs: InputSheet
) -> None:
    sheet.write_string(0, 0, title_of(study), styles.title)
    sheet.write_string(
        1,
        0,
        f"The workings of {len(pages)} of {study.summary.model_points:,} model points. {FOOTER}.",
        styles.note,
    )
    if tied := dict.fromkeys(
        page.layout.serves[node]
        for page in pages
        for node in deciding_ties(page.layout, page.values, page.whole[NPV.label])
    ):
        warning = (
            f"Recalculating may change the NPV: {listed(tied)} turns on a difference past the "
            "15 digits that a spreadsheet compares. In the run, use round(x, 9) there."
        )
        sheet.write_string(2, 0, warning, styles.warning)
    headings = (
        "Model point",
        "Count",
        "NPV of one policy",
        NPV.label,
        PV_PREMIUMS.label,
        PROFIT_MARGIN.label,
        "NPV as exported",
    )
    for i, heading in enumerate(headings):
        sheet.write_string(3, i, heading, styles.figure_heading if i else styles.heading)
    sheet.set_column(0, len(headings), 18)
    unchanged = ",SUM(Inputs!$F:$F)=0" * inputs.is_guarded
    sums = np.zeros(2)
    for row, page in enumerate(pages, 4):
        names, n = [name for name, _ in page.rows], row + 1
        cell = {name: page.policy_cell(names.index(name)) for name in page.whole}
        count, npv, premiums = (
            page.values.at(page.whole[name], 0) for name in ("Count", NPV.label, PV_PREMIUMS.label)
        )
        sheet.write_string(row, 0, page.id)
        _put(sheet, row, 1, f"={cell['Count']}", count, None)
        fits = ",".join([f"{cell['Steps needed']}<={page.steps}", *page.blocks.are_enough(cell)])
        is_sound = f"AND({fits}{unchanged})"
        _put(sheet, row, 2, f"=IF({is_sound},{cell[NPV.label]},NA())", npv, styles.money)
        _put(sheet, row, 3, f"=B{n}*C{n}", count * npv, styles.money)
        _put(sheet, row, 4, f"=B{n}*{cell[PV_PREMIUMS.label]}", count * premiums, styles.money)
        _put_margin(sheet, row, count * npv, count * premiums, styles.percent)
        sheet.write_number(row, 6, count * npv, styles.money)
        sums += count * npv, count * premiums
    row = 4 + len(pages)
    sheet.write_string(row, 0, "Total", styles.total)
    sheet.write_row(row, 1, [None, None], styles.total)
    for column, value in ((3, sums[0]), (4, sums[1]), (6, sums[0])):
        letter = xl_col_to_name(column)
        _put(sheet, row, column, f"=SUM({letter}5:{letter}{row})", float(value), styles.total)
    _put_margin(sheet, row, float(sums[0]), float(sums[1]), styles.total_percent)
    for i, note in enumerate(_NOTES, row + 2):
        sheet.write_string(i, 0, note, styles.note)


def _put_margin(sheet: Any, row: int, npv: float, premiums: float, style: Any) -> None:
    formula = f'=IF(E{row + 1}>0,D{row + 1}/E{row + 1},"none")'
    sheet.write_formula(row, 5, formula, style, npv / premiums if premiums > 0 else "none")
