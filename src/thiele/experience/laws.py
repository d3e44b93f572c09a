"""Fits a force of a + b c^age to spells, by the exact likelihood of each (textbook, equation 18.1)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from thiele.experience.records import Flags
from thiele.graph.data import Floats

_GROWTHS = np.linspace(-0.41, 0.59, 51)
"""The values of log c among which the search starts."""


class NoMaximum(Exception):
    """The data do not settle the law."""


@dataclass(frozen=True)
class Law:
    parameters: dict[str, float]
    errors: dict[str, float]
    """Standard errors. That of `a` is undefined where it is held at 0."""
    log_likelihood: float
    events: Floats
    fitted: Floats
    """The events that the law expects in each year of age."""


class _Lives:
    """Ages are counted from the mean age at the events, which keeps b and c apart."""

    def __init__(self, entry: Floats, exit: Floats, leaves: Flags, count: Floats) -> None:
        self.centre = float(np.average(exit[leaves], weights=count[leaves]))
        self.edges, self.signs = _added(
            np.append(entry, exit) - self.centre, np.append(-count, count)
        )
        self.ages, self.events = _added(exit[leaves] - self.centre, count[leaves])
        self.total, self.exposure = self.events.sum(), self.signs @ self.edges

    def integral(self, growth: float) -> float:
        """Of exp(growth x age), over all the spells."""
        return float(self.signs @ _from_centre(self.edges, growth))

    def best(self, growth: float, has_constant: bool) -> tuple[float, float, float]:
        """The log-likelihood, a and b that are best for this growth.

        At a maximum the law expects as many events as there were. That leaves only the share of
        them that is due to a, in which the log-likelihood is concave.
        """
        from scipy.optimize import brentq

        flat, rising = 1 / self.exposure, np.exp(growth * self.ages) / self.integral(growth)

        def slope(share: float) -> float:
            return float(self.events @ ((flat - rising) / (share * flat + (1 - share) * rising)))

        share = 0.0
        if has_constant and slope(0) > 0:
            share = 1 if slope(1) >= 0 else brentq(slope, 0, 1, xtol=1e-14)
        forces = self.total * (share * flat + (1 - share) * rising)
        b = self.total * (1 - share) / self.integral(growth)
        return float(self.events @ np.log(forces) - self.total), self.total * share * flat, b

    def information(self, a: float, b: float, growth: float) -> Floats:
        """The observed information about a, log b and the growth."""
        step = 1e-4
        below, at, above = (self.integral(growth + k * step) for k in (-1, 0, 1))
        first, second = (above - below) / (2 * step), (above - 2 * at + below) / step**2
        rising = b * np.exp(growth * self.ages)
        powers = np.array([np.ones(len(self.ages)), self.ages])
        scores = np.vstack([powers[0], rising * powers]) / (a + rising)
        information: Floats = (scores * self.events) @ scores.T
        information[1:, 1:] += b * np.array([[at, first], [first, second]])
        information[1:, 1:] -= (scores[1:] * self.events) @ powers.T
        return information

    def expected_by(self, ages: Floats, a: float, b: float, growth: float) -> Floats:
        """The events that a law expects below each age."""
        ages = ages - self.centre
        of_edges, of_ages = (a * x + b * _from_centre(x, growth) for x in (self.edges, ages))
        passed = np.searchsorted(self.edges, ages)
        done, signs = (
            np.append(0, x.cumsum())[passed] for x in (self.signs * of_edges, self.signs)
        )
        expected: Floats = done - signs * of_ages
        return expected


def _added(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    distinct, positions = np.unique(values, return_inverse=True)
    return distinct, np.bincount(positions, weights).astype(float)


def _from_centre(ages: Floats, growth: float) -> Floats:
    return np.expm1(growth * ages) / growth if growth else ages


def fit_law(entry: Floats, exit: Floats, leaves: Flags, count: Floats, has_constant: bool) -> Law:
    """Makeham's law if it `has_constant`, which is kept at 0 or more, and otherwise Gompertz's."""
    from scipy.optimize import minimize_scalar

    leaves = leaves & (count > 0)
    if len(np.unique(exit[leaves])) < 2 + has_constant or not count @ (exit - entry) > 0:
        raise NoMaximum
    lives = _Lives(entry, exit, leaves, count)

    def loss(growth: float) -> float:
        return -lives.best(growth, has_constant)[0]

    nearest = int(np.argmin([loss(growth) for growth in _GROWTHS]))
    if nearest in (0, len(_GROWTHS) - 1):
        raise NoMaximum
    bounds = _GROWTHS[[nearest - 1, nearest + 1]]
    growth = float(minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-10}).x)
    log_likelihood, a, b = lives.best(growth, has_constant)
    free = slice(0 if a > 0 else 1, None)
    if (
        not b > 0
        or np.linalg.eigvalsh(found := lives.information(a, b, growth)[free, free])[0] <= 0
    ):
        raise NoMaximum

    b_at_0, c = b * math.exp(-growth * lives.centre), math.exp(growth)
    slopes = np.array([[1, 0, 0], [0, b_at_0, -b_at_0 * lives.centre], [0, 0, c]])[:, free]
    errors = np.sqrt(np.diag(slopes @ np.linalg.inv(found) @ slopes.T))
    errors[0] = errors[0] or np.nan
    ages = np.arange(np.floor(entry.min()), np.ceil(exit.max()) + 1)
    years = np.maximum(np.searchsorted(ages, exit[leaves]) - 1, 0)
    kept = slice(0 if has_constant else 1, None)
    return Law(
        dict(zip("abc"[kept], [float(a), float(b_at_0), c][kept], strict=True)),
        dict(zip("abc"[kept], errors.tolist()[kept], strict=True)),
        log_likelihood,
        np.bincount(years, count[leaves], len(ages) - 1).astype(float),
        np.diff(lives.expected_by(ages, a, b, growth)),
    )
