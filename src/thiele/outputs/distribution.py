"""Statistics of equally likely outcomes. See Dickson, Hardy and Waters (3rd ed.), 15.4 to 15.6."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from thiele.graph.data import Floats

QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
TAILS = (0.01, 0.05, 0.1, 0.3)


@dataclass(frozen=True)
class Distribution:
    """The NPV of all model points together, over the scenarios."""

    scenarios: int
    mean: float
    standard_deviation: float | None
    standard_error: float | None
    """Of the mean. One scenario has none."""
    chance_of_loss: float
    quantiles: Mapping[str, float]
    """By level, such as `5%`."""
    cte: Mapping[str, float]
    """The mean of the lowest NPVs, by their share of the scenarios, such as `5%`."""
    quantile_reserve: float | None = None
    cte_reserve: float | None = None


@dataclass(frozen=True)
class Spread:
    """One figure of all model points together, over the scenarios."""

    mean: float
    standard_deviation: float | None
    """One scenario has none."""
    quantiles: Mapping[str, float]
    """By level, such as `5%`."""


def spread_of(values: Floats) -> Spread:
    return Spread(
        float(values.mean()),
        float(values.std(ddof=1)) if len(values) > 1 else None,
        {f"{level:.0%}": float(quantile(values, level)) for level in QUANTILES},
    )


def quantile(values: Floats, level: float) -> Floats:
    """Along the first axis: the value of rank level x N rounded up, or the mean of two on a tie."""
    return ranked_quantile(np.sort(values, axis=0), level)


def ranked_quantile(
    ranked: Floats, level: float, on_tie: Literal["mean", "lower"] = "mean"
) -> Floats:
    """The value of rank level x N, rounded up, among N that are sorted along the first axis.

    Where level x N is whole, it is the mean of that value and the next, or else the `lower` of them.
    """
    rank = level * len(ranked)
    low = max(math.ceil(rank - 1e-9) - 1, 0)
    high = low if on_tie == "lower" else min(math.floor(rank + 1e-9), len(ranked) - 1)
    return np.asarray((ranked[low] + ranked[high]) / 2 + 0 * ranked[-1])  # NaN sorts last


def tail_mean(values: Floats, share: float) -> Floats:
    """Along the first axis: the mean of the lowest values. One on the edge counts in part."""
    weights = np.clip(share * len(values) - np.arange(len(values)), 0, 1)
    return np.asarray(np.einsum("s,s...->...", weights / weights.sum(), np.sort(values, axis=0)))


def distribution_of(npvs: Floats, noise: Floats) -> Distribution:
    """An NPV within `noise` of zero is rounding, and no loss."""
    spread = spread_of(npvs)
    deviation = spread.standard_deviation
    return Distribution(
        len(npvs),
        spread.mean,
        deviation,
        None if deviation is None else deviation / math.sqrt(len(npvs)),
        float((npvs < -noise).mean()),
        spread.quantiles,
        {f"{share:.0%}": float(tail_mean(npvs, share)) for share in TAILS},
    )
