"""How far the inner axes reach for some rows, and roughly how long the work on them takes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from thiele.engine.costs import LANES, instructions
from thiele.engine.interpreter import MOST_POSITIONS, Interpreter, positions_for
from thiele.engine.program import Program, Rows
from thiele.engine.template import Bindings
from thiele.graph.data import Floats, Integers
from thiele.graph.dependence import dynamic
from thiele.graph.inner_axis import Axes
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk

NATIVE_SECONDS, _NUMPY_SECONDS = 3e-10, 1e-9
"""For one instruction at one position."""
_SAMPLES = 8


@dataclass(frozen=True)
class Reach:
    """The positions of one axis that matter."""

    most: int
    """In any row and step."""
    cells: Floats
    """For each row, about how many in all of its steps together."""


def reaches_of(
    indexes: Iterable[Node], rows: Rows, lengths: Integers, bindings: Bindings
) -> dict[Node, Reach]:
    found = {}
    for index in indexes:
        steps = lengths if dynamic(walk(index.args)) else np.ones_like(lengths)
        (size,), (first,) = Interpreter(rows.columns, steps, bindings).evaluate(index.args)
        growth = index.data.growth * (lengths - 1)
        most = positions_for(np.fmin(size, np.fmax(first, first + growth)))
        grown = first + growth * (np.arange(_SAMPLES)[:, None] + 0.5) / _SAMPLES
        each = np.fmin(np.fmax(np.minimum(size, grown), 1), MOST_POSITIONS)
        found[index] = Reach(most, each.mean(axis=0) * lengths)
    return found


def inner_instructions(nodes: Iterable[Node], axes: Axes, lanes: int) -> Counter[Node]:
    """For each index, about how many instructions the nodes take on a vector at one position of a step."""
    found = Counter[Node]()
    for node in nodes:
        index = node.args[1] if node.op is Op.TOTAL else axes.get(node)
        if index is not None and node.varies:
            size = 1 if node.op is Op.ENTRY else instructions(node)
            found[index] += size * lanes // LANES if node.op is Op.EVOLVE else size
    return found


def interpreted_seconds(program: Program, reaches: Mapping[Node, Reach], steps: int) -> float:
    """About how long NumPy takes over the inner axes, in so many `steps` of all rows. It skips no position."""
    work = inner_instructions(program.nodes, program.axes, LANES)
    return sum(size * reaches[index].most for index, size in work.items()) * steps * _NUMPY_SECONDS
