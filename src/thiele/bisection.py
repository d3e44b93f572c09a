"""Bisection of many intervals at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from thiele.graph.data import Flags, Floats


def bisect(
    is_past: Callable[[Floats], Flags],
    low: Floats,
    high: Floats,
    halvings: int,
    tolerance: float = 0.0,
) -> tuple[Floats, Floats]:
    """Narrows each interval on the point where `is_past` turns from false, at `low`, to true.

    An interval whose width is within `tolerance`, as a share of its high end, stays as it is. So no
    answer depends on how long its neighbours take.
    """
    for _ in range(halvings if low.size else 0):
        middle = (low + high) / 2
        if tolerance:
            if (is_settled := high - low <= tolerance * high).all():
                break
            middle = np.where(is_settled, high, middle)
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return low, high
