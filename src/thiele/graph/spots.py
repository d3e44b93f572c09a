"""Where one value of a node stands, for code that follows a graph a value at a time."""

from __future__ import annotations

from typing import NamedTuple

from thiele.graph.inner_axis import CLOSING
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk

MOVES = frozenset({Op.SHIFT, Op.FRONT})
"""The operations that read their operand at another position."""


class Spot(NamedTuple):
    """A step, and a position on an inner axis. A node that is not open ignores the position."""

    step: int
    position: int = 0

    def in_step(self, step: int) -> Spot:
        return Spot(step, self.position)

    def moved(self, move: Node, positions: int) -> Spot:
        """Where a `shift` or `front` reads its operand, on an axis of so many positions."""
        wanted = self.position + move.data if move.op is Op.SHIFT else 0
        return Spot(self.step, max(min(wanted, positions - 1), 0))


def position_in_words(node: Node, position: int) -> str:
    """Such as "with the months in the state at 5". It is empty if the node is not open."""
    reached = walk([node], lambda read: read.op in CLOSING)
    index = next((read for read in reached if read.op is Op.INDEX), None)
    return "" if index is None else f"with {index.data.name} at {position}"
