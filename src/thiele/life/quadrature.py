"""Expected values of a function of a lifetime, from the survival function alone.

Within a cell of at most a month, the function is taken as its polynomial through Gauss's nodes and
integrated by parts. So a function that is level in each cell is summed exactly, and a death that is
certain at some moment, which has no density, needs no case of its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from thiele.arguments import INSTANT
from thiele.graph.data import Floats

_NODES, _WEIGHTS = legendre.leggauss(8)
_BASIS = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))
# Each of these takes a cell's values at the nodes, on the left, to what its name says.
_AT_START, _AT_END = legendre.legval(-1, _BASIS), legendre.legval(1, _BASIS)
_SLOPES = legendre.legval(_NODES, legendre.legder(_BASIS))
_INTEGRALS_TO_END = -legendre.legval(_NODES, legendre.legint(_BASIS, lbnd=1))


def distinct(times: Floats) -> Floats:
    ordered = np.sort(times)
    kept: Floats = ordered[np.diff(ordered, prepend=-np.inf) > 10 * INSTANT]
    return kept


@dataclass(frozen=True)
class Curve:
    """A function of time, at the cells' edges and at their nodes."""

    edges: Floats
    nodes: Floats

    def __mul__(self, other: Curve) -> Curve:
        return Curve(self.edges * other.edges, self.nodes * other.nodes)


class Grid:
    def __init__(self, breaks: Floats, end: float) -> None:
        months = np.arange(math.ceil(end * 12)) / 12
        edges = np.concatenate([months, breaks])
        self.edges = np.append(distinct(edges[edges < end - 10 * INSTANT]), end)
        self.nodes = self.edges[:-1, None] + np.diff(self.edges)[:, None] * (_NODES + 1) / 2

    def curve(self, function: Callable[[Floats], Floats]) -> Curve:
        return Curve(function(self.edges), function(self.nodes))

    def tail(self, payoff: Callable[[Floats], Floats], survival: Curve) -> Curve:
        """E[payoff(T), counted only if T > t], for each t. The payoff is level after the grid."""
        values, alive = payoff(self.nodes), survival.edges
        closing = values @ _AT_END * alive[1:]
        drift = values @ _SLOPES * survival.nodes
        cells = values @ _AT_START * alive[:-1] - closing + drift @ _WEIGHTS
        beyond = payoff(self.edges[-1:] + 1) * alive[-1]
        edges = np.cumsum(np.append(cells, beyond)[::-1])[::-1]
        in_cell = values * survival.nodes - closing[:, None] + drift @ _INTEGRALS_TO_END
        return Curve(edges, edges[1:, None] + in_cell)

    def expected(self, payoff: Callable[[Floats], Floats], survival: Curve) -> float:
        return float(self.tail(payoff, survival).edges[0])
