"""A node that has no steps, worked out for each row."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from thiele.engine.faults import Fault, trace
from thiele.engine.interpreter import Interpreter
from thiele.graph.data import Column, Floats
from thiele.graph.nodes import Node
from thiele.graph.simplify import Simplifier


class RowValues:
    def __init__(self, node: Node, columns: Mapping[Column, Floats], count: int) -> None:
        self._node, self._columns = node, columns
        (found,) = Interpreter(columns, np.ones(count, np.int64)).evaluate(
            Simplifier().simplify([node])
        )
        self.values: Floats = np.broadcast_to(found[0], count)

    def fault(self, row: int) -> Fault:
        """Why a row's value is not finite."""
        own = {column: values[row : row + 1] for column, values in self._columns.items()}
        return trace(Interpreter(own, np.ones(1, np.int64)), self._node, 0)
