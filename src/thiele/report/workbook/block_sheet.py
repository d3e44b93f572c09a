"""The sheet for a model point's figures that go by an inner axis, such as the months in a state.

Each is a block with a row for each step, or one row if it is the same in all, and positions across.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from thiele.engine.interpreter import Interpreter
from thiele.graph.data import Floats, Integers
from thiele.graph.nodes import Node, Op
from thiele.graph.spots import Spot
from thiele.report.workbook.formulas import Formulas
from thiele.report.workbook.input_sheets import Styles, write_formula, write_value
from thiele.report.workbook.placing import Layout, is_pasted

_POSITIONS_ROW, _FIRST_COLUMN = 2, 2
_NOTE = (
    "Each block has a row for each step. Only the positions that a policy can reach are written, "
    "and the rest count as 0."
)


def bounds_of(indexes: Iterable[Node]) -> dict[str, Node]:
    """Each index's `size` and then its `first`, under headings for the Policy sheet."""
    bounds, seen = {}, Counter[str]()
    for index in indexes:
        seen[name := index.data.name] += 1
        number = f" [{seen[name]}]" * (seen[name] > 1)
        bounds[f"Most positions for {name}{number}"] = index.args[0]
        bounds[f"Positions for {name} in the first step{number}"] = index.args[1]
    return bounds


class Blocks:
    """Which cells each open node has, for one model point, and where they are."""

    def __init__(self, layout: Layout, values: Interpreter) -> None:
        self.layout, self.values = layout, values
        self.reach = {
            index: np.maximum(values.matters(index)[:, :, 0].sum(axis=0), 1)
            for index in layout.indexes
        }
        """How many positions of each index matter, by step."""
        self.widths = {node: self._widths(node) for node in layout.blocks}
        heights = (len(widths) + 2 for widths in self.widths.values())
        self.top = dict(zip(self.widths, accumulate(heights, initial=_POSITIONS_ROW + 2)))  # noqa: B905
        """The row of each block's first step. Its heading is in the row above."""

    def _widths(self, node: Node) -> Integers:
        index = self.layout.axes[node]
        wanted = self.reach[index] + self.layout.margins.get(node, 0)
        widths: Integers = np.minimum(wanted, self.values.positions(index))
        return widths if node.varies else widths.max(keepdims=True)

    @property
    def cells(self) -> int:
        return sum(int(widths.sum()) for widths in self.widths.values())

    def values_read(self, node: Node) -> Floats:
        """An open node's values in the steps and positions at which a formula may read it."""
        widths = self._widths(node)
        is_read = np.arange(self.values.positions(self.layout.axes[node]))[:, None] < widths
        return np.broadcast_to(self.values[node][..., 0], is_read.shape)[is_read]

    def cell(self, node: Node, at: Spot) -> str | None:
        """The address of a block's cell or of a position's number. None if it is not written."""
        if node.op is not Op.INDEX and at.position >= self.widths[node][at.step * node.varies]:
            return None
        return f"{xl_col_to_name(_FIRST_COLUMN + at.position)}{self._row(node, at.step)}"

    def row(self, node: Node, step: int, total: Node) -> str:
        """The range of the node's cells that a total in this step adds up."""
        reach = self.reach[total.args[1]]
        last = _FIRST_COLUMN + int(reach[step] if total.varies else reach.max()) - 1
        row = self._row(node, step)
        return f"{xl_col_to_name(_FIRST_COLUMN)}{row}:{xl_col_to_name(last)}{row}"

    def _row(self, node: Node, step: int) -> str:
        if node.op is Op.INDEX:
            return f"${_POSITIONS_ROW + 1}"
        return str(self.top[node] + step + 1) if node.varies else f"${self.top[node] + 1}"

    def are_enough(self, cells: dict[str, str]) -> Iterator[str]:
        """Tests that no step needs more positions than it has. `cells` are of `bounds_of`.

        The need follows a straight line up to a cap, so the first step and the last speak for all.
        """
        bounds = (cells[heading] for heading in bounds_of(self.reach))
        for index, reach in self.reach.items():
            size, first = next(bounds), next(bounds)
            yield f"MIN({size},{first})<={reach[0]}"
            if grown := index.data.growth * (len(reach) - 1):
                yield f"MIN({size},{first}{grown:+d})<={reach[-1]}"

    def write(self, sheet: Any, styles: Styles, formulas: Formulas, title: str) -> None:
        positions = max(map(self.values.positions, self.reach))
        sheet.write_string(0, 0, title, styles.title)
        sheet.write_string(1, 0, _NOTE, styles.note)
        sheet.write_string(_POSITIONS_ROW, 0, "Figure", styles.heading)
        sheet.write_string(_POSITIONS_ROW, 1, "Steps since issue", styles.figure_heading)
        for position in range(positions):
            column = _FIRST_COLUMN + position
            sheet.write_number(_POSITIONS_ROW, column, position, styles.figure_heading)
        sheet.set_row(_POSITIONS_ROW, 32)
        sheet.set_column(0, 0, 52)
        sheet.set_column(1, _FIRST_COLUMN + positions, 12)
        sheet.freeze_panes(_POSITIONS_ROW + 1, _FIRST_COLUMN)
        for node in self.layout.blocks:
            self._write_block(sheet, styles, formulas, node)

    def _write_block(self, sheet: Any, styles: Styles, formulas: Formulas, node: Node) -> None:
        name, top = self.layout.blocks[node], self.top[node]
        heading = f"{name}, by {self.layout.axes[node].data.name}"
        heading += ": pasted from Thiele" * is_pasted(node)
        sheet.write_string(top - 1, 0, heading, styles.block_heading)
        style = styles.suiting(self.values_read(node), self.layout.labels.get(node))
        for step, width in enumerate(self.widths[node].tolist()):
            row = top + step
            sheet.write_string(row, 0, name, styles.note)
            write_value(sheet, row, 1, step if node.varies else "all", styles.step)
            for position in range(width):
                at, column = Spot(step, position), _FIRST_COLUMN + position
                value = self.values.on(node, at)
                if is_pasted(node):
                    write_value(sheet, row, column, value, styles.pasted)
                else:
                    write_formula(sheet, row, column, formulas.of(node, at), value, style)
