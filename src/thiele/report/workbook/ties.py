"""Finds where a spreadsheet, which compares numbers to 15 digits, would decide otherwise than Thiele."""

from __future__ import annotations

import math

import numpy as np

from thiele.engine.interpreter import Interpreter
from thiele.engine.operations import operation
from thiele.graph.data import Floats
from thiele.graph.nodes import COMPARISONS, Node, Op
from thiele.report.workbook.placing import Layout

_TIE = 2.0**-48
"""The relative difference below which LibreOffice takes two numbers as equal."""


def deciding_ties(layout: Layout, values: Interpreter, npv: Node) -> list[Node]:
    """The comparisons and floors that turn on the last digits, if together they move the NPV."""
    turned: dict[Node, Floats] = {}
    for node in layout.serves:
        if node.op in COMPARISONS or node.op is Op.FLOOR:
            left, *rest = (values[arg] for arg in node.args)
            right = rest[0] if rest else np.rint(left)
            with np.errstate(all="ignore"):
                snapped = np.where(np.abs(left - right) < _TIE * np.abs(left), right, left)
                decided = operation(node)(snapped, *rest)
            if not np.array_equal(decided, values[node], equal_nan=True):
                turned[node] = decided
    if not turned:
        return []
    spreadsheet = Interpreter(values.columns, values.lengths)
    spreadsheet.values.update(turned)
    agrees = math.isclose(spreadsheet.at(npv, 0), values.at(npv, 0), rel_tol=1e-9, abs_tol=1e-6)
    return [] if agrees else list(turned)
