"""Crude rates, actual against expected, and their intervals.

Formulas are from Dickson, Hardy and Waters (3rd ed.), sections 18.5 and 18.6.
"""

from __future__ import annotations

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from thiele.experience.spec import Decrement
from thiele.graph.data import Floats


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Undefined, and never infinite, where there is nothing to divide by."""
    result: Floats = top / np.where(bottom > 0, bottom, np.nan)
    return result


def deviate(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


def _poisson(events: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Garwood's exact limits for the mean of a count."""
    from scipy.special import gammaincinv

    tail = (1 - confidence) / 2
    low = np.where(events == 0, 0, gammaincinv(events, tail))
    return low, gammaincinv(events + 1, 1 - tail)


def _wilson(events: Floats, trials: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Wilson's score limits for the mean of a count. There are none with more events than trials."""
    z, share = deviate(confidence), ratio(events, trials)
    spread = np.where(share <= 1 + 1e-12, np.maximum(events * (1 - share), 0), np.nan)
    centre, half = events + z * z / 2, z * np.sqrt(spread + z * z / 4)
    scale = trials / (trials + z * z)
    return np.maximum(centre - half, 0) * scale, (centre + half) * scale


def rate_columns(
    sums: Mapping[str, Floats], decrement: Decrement, confidence: float
) -> dict[str, Floats]:
    columns = _by_weight(sums, "", decrement, confidence)
    if "amount_events" in sums:
        columns |= _by_weight(sums, "amount_", decrement, confidence)
    return columns


def claim_size(sums: Mapping[str, Floats], prefix: str, weight: str) -> Floats:
    """The variance of the amount that leaves, over its mean, were events to fall by this weight.

    The total is then taken for a count of claims of this one size, which has that mean and variance.
    """
    if not prefix:
        return np.ones(len(sums["events"]))
    return ratio(sums[f"square_{weight.rpartition('_')[2]}"], sums[f"amount_{weight}"])


def _by_weight(
    sums: Mapping[str, Floats], prefix: str, decrement: Decrement, confidence: float
) -> dict[str, Floats]:
    kind = "initial_exposure" if decrement.is_initial else "central_exposure"
    events, exposure = sums[f"{prefix}events"], sums[prefix + kind]

    def limits(size: Floats) -> list[Floats]:
        if decrement.is_initial:
            return [size * x for x in _wilson(events / size, exposure / size, confidence)]
        return [size * x for x in _poisson(events / size, confidence)]

    def as_rate(count: Floats) -> Floats:
        """A yearly probability for deaths and lapses, and an intensity for transitions."""
        crude = ratio(count, exposure)
        return crude if decrement.is_initial or decrement.move else -np.expm1(-crude)

    size = claim_size(sums, prefix, kind)
    low, high = limits(size)
    names = ("events", "central_exposure", "initial_exposure")
    columns = {name: sums[prefix + name] for name in names}
    columns["force"] = ratio(events, columns["central_exposure"])
    rate = as_rate(events)
    variance = (
        size * events * (np.where(rate <= 1, 1 - rate, np.nan) if decrement.is_initial else 1)
    )
    slope = 1 if decrement.is_initial or decrement.move else 1 - rate
    columns |= {"rate": rate, "rate_se": slope * ratio(np.sqrt(variance), exposure)}
    columns |= {"rate_low": as_rate(low), "rate_high": as_rate(high)}
    if "expected" in sums:
        expected = sums[f"{prefix}expected"]
        low, high = limits(claim_size(sums, prefix, "expected"))
        columns |= {"expected": expected, "expected_rate": as_rate(expected)}
        for name, count in (("ae", events), ("ae_low", low), ("ae_high", high)):
            columns[name] = ratio(count, expected)
    return {prefix + name: values for name, values in columns.items()}
