"""The sheets that formulas read: every input once, and the tables."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from thiele.graph.data import Cells, Column, Floats, Label
from thiele.graph.nodes import Node, Op
from thiele.report.workbook.formulas import UNDEFINED, still_holds
from thiele.report.workbook.placing import Layout, heading_of, key_across
from thiele.running.batch import Batch
from thiele.values.located import as_written

FIRST_ROW = 3
_FROZEN = (
    "Feeds the pasted transition probabilities. To change it, change the run file and run again."
)


@dataclass
class Styles:
    book: Any

    def __post_init__(self) -> None:
        add = self.book.add_format
        heading = {"bold": True, "text_wrap": True, "valign": "bottom", "bottom": 1}
        self.title, self.note = add({"bold": True, "font_size": 14}), add({"font_color": "#55616e"})
        self.heading = add(heading | {"bg_color": "#dce6f1"})
        self.figure_heading = add(heading | {"bg_color": "#dce6f1", "align": "right"})
        self.working_heading = add(heading | {"bg_color": "#f1f3f6", "align": "right"})
        self.money, self.percent = add({"num_format": "#,##0.00"}), add({"num_format": "0.00%"})
        self.rate, self.plain = add({"num_format": "0.000000"}), None
        self.total = add({"bold": True, "top": 1, "num_format": "#,##0.00"})
        self.total_percent = add({"bold": True, "top": 1, "num_format": "0.00%"})
        self.pasted = add({"num_format": "0.000000", "bg_color": "#e7e6e6"})
        typed = {"font_color": "#0000ff", "bg_color": "#fff9e5", "align": "right"}
        self.input, self.input_percent = add(typed), add(typed | {"num_format": "0.00##%"})
        self.warning = add({"bold": True, "font_color": "#b3261e"})
        self.frozen = add({"bg_color": "#e7e6e6", "align": "right"})
        self.block_heading, self.step = add({"bold": True}), add({"align": "right"})

    def suiting(self, values: Floats, label: Label | None) -> Any:
        """The format for a figure that takes these values."""
        values = values[np.isfinite(values)]
        largest, is_whole = np.abs(values).max(initial=0), (values == np.round(values)).all()
        if (label and label.unit == "money") or largest >= 1000 or (largest >= 20 and not is_whole):
            return self.money
        return self.plain if is_whole else self.rate


class InputSheet:
    """Each input has a defined name, which is how formulas refer to it."""

    def __init__(self, sheet: Any, styles: Styles, layout: Layout, kept: Batch) -> None:
        self.sheet, self.styles = sheet, styles
        self.names: dict[Node, str] = {}
        self.is_guarded = False
        """Whether column F tells of changes to inputs that must stay as they are."""
        self._cells: dict[tuple[int, str], str] = {}
        self._taken: set[str] = set()
        self._row = FIRST_ROW
        sheet.write_string(0, 0, "Inputs", styles.title)
        sheet.write_string(1, 0, "Change a blue cell and the projection follows.", styles.note)
        headings = ("Input", "Value", "Name in formulas", "As written", "Source")
        for i, (heading, width) in enumerate(zip(headings, (46, 16, 34, 40, 70), strict=True)):
            sheet.set_column(i, i, width)
            sheet.write_string(
                FIRST_ROW - 1, i, heading, styles.figure_heading if i == 1 else styles.heading
            )
        sheet.freeze_panes(FIRST_ROW, 0)

        for node in sorted(layout.inputs, key=_source_order):
            label = node.data
            formula = label.context.rpartition(" at ")[0]
            title = heading_of(label) + (f": the {label.text}" if formula else "")
            row = (title, node.args[0].data, label.name, formula or label.text, str(label.place))
            self.names[node] = self._add(*row, is_frozen=node in layout.frozen)
        frozen = {node.data.name for node in layout.frozen if node.op is Op.COLUMN}
        columns = {node.data.name: node.data for node in layout.columns}
        for point in range(len(kept)):
            for name, column in columns.items():
                value, source = _value(kept, point, column)
                title = f"Model point {kept.points.id_of(point)}: {name.replace('_', ' ')}"
                key = name if len(kept) == 1 else f"{name} of {point + 1}"
                self._cells[point, name] = self._add(
                    title, value, key, "", source, is_frozen=name in frozen
                )

    def column(self, point: int, name: str) -> str:
        return self._cells[point, name]

    def _add(
        self, title: str, value: float | str, key: str, text: str, source: str, *, is_frozen: bool
    ) -> str:
        sheet, styles, row, name = self.sheet, self.styles, self._row, self._new_name(key)
        self._row += 1
        is_percent = title.endswith("%") or (text.endswith("%") and ": the " not in title)
        style = styles.frozen if is_frozen else styles.input_percent if is_percent else styles.input
        write_value(sheet, row, 1, value, style)
        for i, words in (
            (0, title),
            (2, name),
            (3, " ".join(text.split())),
            (4, f"{source}. {_FROZEN}" if is_frozen else source),
        ):
            sheet.write_string(row, i, words, styles.note if i else None)
        styles.book.define_name(name, f"=Inputs!{xl_rowcol_to_cell(row, 1, True, True)}")
        if is_frozen and value == value:
            self._guard(row, still_holds(name, value))
        return name

    def freeze_table(self, cells: Cells, where: str) -> None:
        """Watches a table that pasted values were worked out from, by the sum of its numbers."""
        self.sheet.write_string(self._row, 0, f"The table {cells.name}")
        self.sheet.write_string(self._row, 4, _FROZEN, self.styles.note)
        total = float(cells.values[np.isfinite(cells.values)].sum())
        self._guard(self._row, still_holds(f"SUM({where})", total))
        self._row += 1

    def _guard(self, row: int, is_unchanged: str) -> None:
        self.sheet.write_string(FIRST_ROW - 1, 5, "Changed?", self.styles.figure_heading)
        self.sheet.write_formula(row, 5, f"=IF({is_unchanged},0,1)", self.styles.note, 0)
        self.is_guarded = True

    def _new_name(self, key: str) -> str:
        stem = (
            re.sub(r"[^A-Za-z0-9]+", "_", key.replace("+", " on")).strip("_")[-60:].strip("_")
            or "input"
        )
        # A name must not start with a digit, or look like a cell (Q1, R1C1) or a constant.
        if re.fullmatch(r"(?i)\d.*|[a-z]{1,3}\d+(_.*)?|[rc]\d*(c\d*)?(_.*)?|true|false", stem):
            stem = f"the_{stem}"
        name, count = stem, 1
        while name.lower() in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name.lower())
        return name


def _source_order(node: Node) -> tuple[object, ...]:
    place = node.data.place
    return "products" not in str(place.file), str(place.file), place.line or 0


def _value(kept: Batch, point: int, column: Column) -> tuple[float | str, str]:
    if column.name in kept.found:
        return float(
            kept.found[column.name][point]
        ), "Solved by Thiele. The workbook does not solve again"
    sheet = kept.points.sheet
    value = (
        as_written(sheet.cell(point, column.name))
        if column.labels
        else float(kept.values(column)[point])
    )
    return value, str(sheet.place(point, column.name))


def write_value(sheet: Any, row: int, column: int, value: float | str, style: Any = None) -> None:
    """Text stays text, and a missing number is marked, since a blank would count as zero."""
    if isinstance(value, str):
        sheet.write_string(row, column, value, style)
    elif math.isfinite(value):
        sheet.write_number(row, column, value, style)
    else:
        sheet.write_string(row, column, UNDEFINED, style)


def write_formula(
    sheet: Any, row: int, column: int, formula: str, value: float, style: Any
) -> None:
    sheet.write_formula(row, column, formula, style, value if math.isfinite(value) else UNDEFINED)


class TableSheet:
    """Tables and lists side by side, each written when a formula first needs it."""

    def __init__(self, sheet: Any, styles: Styles, inputs: InputSheet, frozen: set[Cells]) -> None:
        self.sheet, self.styles, self.inputs, self.frozen = sheet, styles, inputs, frozen
        self._ranges: dict[object, str] = {}
        self._column = 0
        sheet.write_string(0, 0, "Tables and lists that the formulas look up", styles.title)
        sheet.set_column(0, 500, 15)
        sheet.freeze_panes(FIRST_ROW, 0)

    @property
    def is_empty(self) -> bool:
        return not self._ranges

    def table(self, cells: Cells) -> str:
        if cells not in self._ranges:
            sheet, styles, left = self.sheet, self.styles, self._column
            down, values, headings = list(cells.keys), cells.values.reshape(-1, 1), ["value"]
            down = down or [("position", tuple(str(n + 1) for n in range(len(values))))]
            if (across := key_across(cells)) is not None:
                name, keys = down.pop(across)
                headings = [f"{name} {key}" for key in keys]
                values = np.moveaxis(cells.values, across, -1).reshape(-1, len(keys))
            sheet.require_room(
                FIRST_ROW + len(values), left + len(down) + len(headings), cells.name
            )
            sheet.write_string(1, left, cells.name, styles.note)
            for i, heading in enumerate([*(name for name, _ in down), *headings]):
                sheet.write_string(FIRST_ROW - 1, left + i, heading, styles.figure_heading)
            style = styles.frozen if cells in self.frozen else styles.input
            for row, keys in enumerate(product(*(keys for _, keys in down))):
                for i, key in enumerate(keys):
                    write_value(
                        sheet,
                        FIRST_ROW + row,
                        left + i,
                        int(key) if key.isascii() and key.isdigit() and len(key) <= 15 else key,
                    )
                for i, value in enumerate(values[row].tolist(), len(down)):
                    write_value(sheet, FIRST_ROW + row, left + i, value, style)
            self._column += len(down)
            self._keep(cells, *values.shape)
            if cells in self.frozen:
                self.inputs.freeze_table(cells, self._ranges[cells])
        return self._ranges[cells]

    def list_of(self, title: str, items: Sequence[float | str | Node]) -> str:
        key = (title, repr([id(item) if isinstance(item, Node) else item for item in items]))
        if key not in self._ranges:
            self.sheet.write_string(FIRST_ROW - 1, self._column, title, self.styles.figure_heading)
            for row, item in enumerate(items, FIRST_ROW):
                if isinstance(item, Node) and item in self.inputs.names:
                    self.sheet.write_formula(
                        row, self._column, f"={self.inputs.names[item]}", None, item.args[0].data
                    )
                else:
                    write_value(
                        self.sheet, row, self._column, item.data if isinstance(item, Node) else item
                    )
            self._keep(key, len(items), 1)
        return self._ranges[key]

    def _keep(self, key: object, rows: int, columns: int) -> None:
        last = self._column + columns - 1
        self._ranges[key] = (
            f"Tables!{xl_range_abs(FIRST_ROW, self._column, FIRST_ROW + rows - 1, last)}"
        )
        self._column = last + 2
