"""Survival curves that assume no law. Formulas are from Dickson, Hardy and Waters (3rd ed.), 18.4."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from thiele.arguments import number, numbers, positive, require, series
from thiele.experience.clocks import INSTANT
from thiele.experience.crude_rates import deviate, ratio
from thiele.experience.records import Flags
from thiele.graph.data import Floats


def curves(
    entry: Floats, exit: Floats, leaves: Flags, count: Floats, start: float, confidence: float
) -> dict[str, Floats]:
    """Kaplan-Meier and Nelson-Aalen, at each time after `start` at which there is an event.

    A life is at risk after its entry, up to and with its exit. A spell of no length ends an instant
    after it starts, so that its event is set against the lives that were there to have it.
    """
    exit = np.where(exit > entry, exit, entry + INSTANT / 2)
    counted = leaves & (exit > start) & (count > 0)
    times, position = np.unique(exit[counted], return_inverse=True)
    events = np.bincount(position, count[counted]).astype(float)

    def before(moments: Floats) -> Floats:
        first_later = np.searchsorted(times, moments, "right")
        return np.bincount(first_later, count, len(times) + 1).cumsum(dtype=float)[:-1]

    at_risk = before(entry) - before(exit)
    survival = np.cumprod(1 - events / at_risk)
    greenwood = np.sqrt(np.cumsum(ratio(events, at_risk * (at_risk - events))))
    hazard = np.cumsum(events / at_risk)
    hazard_se = np.sqrt(np.cumsum(events * (at_risk - events) / at_risk**3))
    z = deviate(confidence)
    power = np.exp(z * ratio(greenwood, -np.log(np.where(survival > 0, survival, np.nan))))
    factor = np.exp(z * hazard_se / hazard)
    return {
        "time": times,
        "at_risk": at_risk,
        "events": events,
        "survival": survival,
        "survival_se": survival * greenwood,
        "survival_low": survival**power,
        "survival_high": survival ** (1 / power),
        "hazard": hazard,
        "hazard_se": hazard_se,
        "hazard_low": hazard / factor,
        "hazard_high": hazard * factor,
    }


def ogive(ages: ArrayLike, deaths: ArrayLike, lives: float, at: ArrayLike) -> Floats:
    """The share of `lives` that survive from the first of `ages` to each age in `at`.

    `deaths` are those between each age and the next, and nobody leaves in any other way. Survival
    is linear within each band.
    """
    edges, counts = series("ages", ages), series("deaths", deaths)
    is_rising = len(edges) > 1 and (np.diff(edges) > 0).all()
    require(is_rising, "ages", "these are not the edges of bands.", "Give two or more, rising.")
    message = f"there are {len(counts)} for {len(edges) - 1} bands."
    require(len(counts) == len(edges) - 1, "deaths", message, "Give a number for each band.")
    lives = number("lives", positive("lives", lives), counts.sum())
    wanted = numbers("at", at, edges[0], edges[-1])
    return np.asarray(np.interp(wanted, edges, 1 - np.append(0, counts.cumsum()) / lives))
