"""A shifted node has the values that the node itself has in other steps."""

import numpy as np
import pytest

from thiele.engine.interpreter import Interpreter
from thiele.graph import nodes as g
from thiele.graph.shifting import Shift

STEPS = 20


def values(node):
    return Interpreter({}, np.array([STEPS]))[node][:, 0]


@pytest.mark.parametrize("steps", [3, -3])
def test_recurrences_in_both_directions_are_shifted(steps):
    saved = g.previous(lambda: 1.1 * saved + g.STEP, 5)
    owed = g.weigh(g.STEP < 15, saved + 0.9 * g.following(lambda: owed))
    for node in (saved, owed):
        there = np.maximum(np.arange(15) + steps, 0)[max(-steps, 0) :]
        shifted = values(Shift(steps)(node))[max(-steps, 0) : 15]
        assert shifted == pytest.approx(values(node)[there])
