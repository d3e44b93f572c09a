"""Finds a root of each of many functions at once.

A call of the function projects every model point, so calls are few: the secant method needs three for
a straight line. Once a root is bracketed it stays so, and bisection takes over where the secant stalls.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thiele.graph.data import Floats

TIGHT = 1e-12
LOOSE = 1e-9
"""Accepted, as a share of the scale, only where rounding leaves no better value."""
MOST_TRIES = 120
_ROUNDING = 1e-15
_MOST_UNBRACKETED = 45

Residual = Callable[[Floats], tuple[Floats, Floats]]
"""By how much each trial misses (NaN if it is undefined), and the size of the figures involved."""


@dataclass(frozen=True)
class Roots:
    x: Floats
    """The best trial of each function."""
    met: NDArray[np.bool_]


def find_roots(residual: Residual, guess: Floats) -> Roots:
    with np.errstate(all="ignore"):
        x = guess.astype(float)
        f, scale = residual(x)
        # A wild trial must not pass merely because every figure in it is huge.
        largest = 100 * np.maximum(np.abs(f), np.abs(scale))

        def relative(f: Floats, scale: Floats) -> Floats:
            miss = np.maximum(np.abs(f), _ROUNDING * np.abs(scale))
            share = miss / np.where(scale != 0, np.minimum(np.abs(scale), largest), largest / 100)
            return np.where(miss == 0, 0.0, np.where(np.isfinite(share), share, np.inf))

        best, best_miss = x, relative(f, scale)
        stride = np.where(x == 0, 0.01, 0.05 * np.abs(x))
        trial = x + stride
        below, above = np.where(f < 0, x, np.nan), np.where(f > 0, x, np.nan)
        active = (best_miss > TIGHT) & np.isfinite(f)
        for tries in range(1, MOST_TRIES):
            if not active.any():
                break
            trial = np.where(active, trial, best)
            new_f, scale = residual(trial)
            miss = relative(new_f, scale)
            better = miss < best_miss
            best, best_miss = np.where(better, trial, best), np.where(better, miss, best_miss)
            active &= best_miss > TIGHT
            if not active.any():
                break

            below, above = np.where(new_f < 0, trial, below), np.where(new_f > 0, trial, above)
            low, high = np.minimum(below, above), np.maximum(below, above)
            bracketed, defined = np.isfinite(low), np.isfinite(new_f)
            secant = trial - new_f * (trial - x) / (new_f - f)
            stalling = (tries > 5) & (np.abs(new_f) > 0.5 * np.abs(f))
            inside = np.where(
                (low < secant) & (secant < high) & ~stalling, secant, (low + high) / 2
            )
            # With no slope to follow, look ever further to either side of the guess.
            further = guess + stride * (-2.0) ** tries
            outside = np.where(np.isfinite(secant) & ~stalling, secant, further)
            following = np.where(defined, np.where(bracketed, inside, outside), (x + trial) / 2)
            x, f = np.where(defined, trial, x), np.where(defined, new_f, f)
            trial = following
            active &= np.where(
                bracketed, high - low > 4e-16 * np.abs(high), tries < _MOST_UNBRACKETED
            )
    return Roots(best, best_miss <= LOOSE)
