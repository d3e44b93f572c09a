"""Cuts rates into smooth pieces.

A solver asks for rates thousands of times, one moment at a time, and must not step over a jump. So
rates are read in bulk, and a piece is halved until a polynomial matches them throughout it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from thiele.arguments import INSTANT
from thiele.errors import NOWHERE, bad_input
from thiele.graph.data import Floats
from thiele.graph.nodes import Node
from thiele.life.quadrature import distinct
from thiele.life.rates import Rates

_DEGREES = np.arange(14)
_FITTED = chebyshev.chebpts1(len(_DEGREES))
_FIT = np.linalg.inv(chebyshev.chebvander(_FITTED, len(_DEGREES) - 1)).T
_CHECKED = np.linspace(-1, 1, 367)
"""More often than daily."""
_SHORTEST = 1e-7
_MOST_IN_A_YEAR = 5_000


@dataclass(frozen=True)
class Piece:
    start: float
    end: float
    coefficients: Floats
    """A row of Chebyshev coefficients for each rate."""

    def __call__(self, duration: float) -> Floats:
        x = 2 * (duration - self.start) / (self.end - self.start) - 1
        rates: Floats = self.coefficients @ np.cos(_DEGREES * math.acos(min(max(x, -1), 1)))
        return rates


def pieces(rates: Rates, nodes: Sequence[Node], start: float, end: float) -> Iterator[Piece]:
    """In order of time, between two durations."""
    for low, high in pairwise(distinct(np.append(rates.breaks(start, end), [start, end]))):
        waiting, found = [(low, high)], 0
        while waiting:
            piece, is_smooth = _fitted(rates, nodes, *waiting.pop())
            if is_smooth:
                found += 1
                yield piece
            else:
                middle = (piece.start + piece.end) / 2
                waiting += [(middle, piece.end), (piece.start, middle)]
            if found > _MOST_IN_A_YEAR:
                message = f"the rates or amounts jump too often after duration {low:g}."
                raise bad_input(NOWHERE, message, "Smooth them, or use a run in monthly steps.")


def _fitted(rates: Rates, nodes: Sequence[Node], start: float, end: float) -> tuple[Piece, bool]:
    half = (end - start) / 2
    # What holds at an end itself may belong to the neighbouring piece.
    checked = _CHECKED * (1 - 2 * INSTANT / half)
    durations = start + half * (1 + np.append(_FITTED, checked))
    values = rates.at(nodes, durations)
    for row, moment in np.argwhere(np.isinf(values))[:1]:
        raise rates.fault(nodes[row], *divmod(durations[moment], 1))
    fitted, others = np.split(values, [len(_FITTED)], axis=1)
    if 2 * half < _SHORTEST:
        return Piece(start, end, np.outer(fitted.mean(axis=1), _DEGREES == 0)), True
    coefficients = fitted @ _FIT
    error = np.abs(chebyshev.chebval(checked, coefficients.T) - others).max(axis=1)
    # A short piece may be matched less closely, since it adds less to any integral.
    allowed = 1e-11 / half * np.abs(values).max(axis=1) + 1e-14
    return Piece(start, end, coefficients), bool(np.all(error <= allowed))
