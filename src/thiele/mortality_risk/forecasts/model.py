"""Death rates whose period indices are a random walk with drift.

Dickson, Hardy and Waters (3rd ed.), chapter 19. Each model has the form
predictor(x, year) = level(x) + loadings(x) . indices(year) + cohort(year - x).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from thiele.errors import InputError, Place, bad_input
from thiele.graph.data import Floats


def refuse(field: str, message: str, fix: str) -> InputError:
    return bad_input(Place(field=field), message, fix)


@dataclass(frozen=True)
class Cohorts:
    """An effect for each year of birth. Beyond the last it fades by `persistence` a year."""

    first: int
    effects: Floats
    persistence: float

    def at(self, born: Any) -> Floats:
        place, last = np.asarray(born) - self.first, len(self.effects) - 1
        fading = self.persistence ** np.maximum(place - last, 0)
        return np.asarray(self.effects[np.clip(place, 0, last)] * fading)


@dataclass(frozen=True)
class Forecast:
    is_logit: bool
    """Whether the predictor is the logit of q. If not, it is the log of the central rate."""
    ages: range
    level: Floats
    loadings: Floats
    """By age and index."""
    year: int
    """The last year whose indices are known."""
    indices: Floats
    drift: Floats
    covariance: Floats
    """Of the yearly changes in the indices."""
    cohorts: Cohorts | None = None

    def predictor(self, age: int, year: int) -> NormalDist:
        """The distribution of log m (Lee-Carter) or of logit q (Cairns-Blake-Dowd)."""
        if age not in self.ages:
            fix = f"Use a whole age from {self.ages[0]} to {self.ages[-1]}."
            raise refuse("age", f"the model has no age {age}.", fix)
        row, ahead = self.ages.index(age), self._ahead(year, 0)
        loadings = self.loadings[row]
        mean = self.level[row] + loadings @ (self.indices + ahead * self.drift)
        mean += self.cohorts.at(int(year - age)) if self.cohorts else 0
        variance = max(float(ahead * loadings @ self.covariance @ loadings), 0)
        return NormalDist(float(mean), variance**0.5)

    def q(self, age: int, year: int, quantile: float = 0.5) -> float:
        """A quantile of the chance of dying within that year."""
        if not 0 < quantile < 1:
            raise refuse("quantile", f"{quantile} is not between 0 and 1.", "Write 0.95 for 95%.")
        normal = self.predictor(age, year)
        return float(self.to_q(normal.mean + normal.stdev * NormalDist().inv_cdf(quantile)))

    def mean_q(self, age: int, year: int) -> float:
        """By Gauss-Hermite quadrature."""
        normal = self.predictor(age, year)
        points, weights = np.polynomial.hermite_e.hermegauss(60)
        return float(self.to_q(normal.mean + normal.stdev * points) @ weights / weights.sum())

    def to_q(self, predictor: Any) -> Floats:
        """The force is constant within each year."""
        if self.is_logit:
            return np.asarray(1 / (1 + np.exp(-predictor)))
        return np.asarray(-np.expm1(-np.exp(predictor)))

    def paths(self, count: int, start: int, years: int, seed: int = 1) -> Floats:
        """The indices by scenario, year from `start`, and index. No path depends on `count`."""
        skipped = self._ahead(start, 1) - 1
        values, vectors = np.linalg.eigh(self.covariance)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        shocks = np.random.default_rng(seed).standard_normal((count, skipped + years, len(root)))
        return np.asarray(self.indices + np.cumsum(self.drift + shocks @ root, axis=1)[:, skipped:])

    def _ahead(self, year: int, least: int) -> int:
        first, last = self.year + least, self.year + 500
        if year not in range(first, last + 1):
            fix = f"Use a whole year from {first} to {last}."
            raise refuse("year", f"{year} is not a year of the forecast.", fix)
        return int(year - self.year)


def lee_carter(
    alpha: Mapping[int, float],
    beta: Mapping[int, float],
    *,
    year: int,
    k: float,
    drift: float,
    sigma: float,
) -> Forecast:
    """log m = alpha + beta k, from given parameters by age. `k` is the index in `year`."""
    ages = range(min(alpha, default=0), max(alpha, default=0) + 1)
    if not set(alpha) == set(beta) == set(ages):
        raise refuse("beta", "alpha and beta need the same ages, with no gap.", "Give every age.")
    level, loadings = np.array([alpha[x] for x in ages]), np.array([[beta[x]] for x in ages])
    covariance = _covariance([sigma], np.eye(1))
    return Forecast(
        False, ages, level, loadings, year, np.array([k]), np.array([drift]), covariance
    )


def cbd(
    ages: tuple[int, int],
    *,
    year: int,
    k: Sequence[float],
    drift: Sequence[float],
    sigma: Sequence[float],
    correlation: float,
) -> Forecast:
    """logit q = k1 + k2 (x - the mean of the ages), from given parameters."""
    if not len(k) == len(drift) == len(sigma) == 2:
        raise refuse("k", "k, drift and sigma need two figures each.", "Give level, then slope.")
    if not -1 <= correlation <= 1:
        raise refuse("correlation", f"{correlation} will not do.", "Write one from -1 to 1.")
    span = range(ages[0], ages[1] + 1)
    if not span:
        raise refuse("ages", f"{ages} holds no age.", "Write the lower age first.")
    covariance = _covariance(sigma, np.array([[1, correlation], [correlation, 1]]))
    level, loadings = np.zeros(len(span)), cbd_loadings(span)[:, :2]
    return Forecast(True, span, level, loadings, year, np.array(k), np.array(drift), covariance)


def cbd_loadings(ages: range) -> Floats:
    """Level, slope and curvature."""
    centred = np.array(ages) - np.mean(ages)
    return np.column_stack([np.ones(len(ages)), centred, centred**2 - np.mean(centred**2)])


def _covariance(sigma: Sequence[float], correlations: Floats) -> Floats:
    if not all(s >= 0 for s in sigma):
        raise refuse("sigma", "a standard deviation cannot be negative.", "Write 0 or more.")
    return np.asarray(np.outer(sigma, sigma) * correlations)
