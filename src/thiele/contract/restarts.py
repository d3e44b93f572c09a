"""What a projection carries from step to step, when it starts afresh from each step of another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from thiele.contract.policy import Course
from thiele.graph import nodes as g
from thiele.graph.nodes import Node


@dataclass(frozen=True)
class Actual:
    """What is carried on the projection basis."""

    opening: Node
    closing: Callable[[], Node] | None
    """None where it is not carried in a like way."""


@dataclass(frozen=True)
class Restarts:
    """Each link stands for the actual value in the step of the restart, and later for the rolled one.

    A graph that holds links has no meaning until `valuation/rolling.py` has replaced them.
    """

    actual: Course
    links: dict[Node, Actual] = field(default_factory=dict)

    def link(self, actual: Actual, closing: Callable[[], Node]) -> Node:
        node = g.previous(closing, 0)
        self.links[node] = actual
        return node
