"""Death rates whose period indices are a random walk with drift.

Dickson, Hardy and Waters (3rd ed.), chapter 19. Each model has the form
predictor(x, year) = a(x) + b(x) . k(year) + cohort(year - x).
"""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from thiele import arguments
from thiele.arguments import Rate
from thiele.graph.data import Floats
from thiele.risk.simulation import generator

MOST_SCENARIOS = 50_000
_FURTHEST = 500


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


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    ages: range
    a: Floats
    b: Floats
    """By age and index."""
    year: int
    """The last year whose indices, `k`, are known."""
    k: Floats
    drift: Floats
    covariance: Floats
    """Of the yearly changes in the indices."""
    _is_logit: bool
    """Whether the predictor is the logit of q. If not, it is the log of the central rate."""
    _cohorts: Cohorts | None

    def predictor(self, age: int, year: int) -> NormalDist:
        """The distribution of log m (Lee-Carter) or of logit q (Cairns-Blake-Dowd)."""
        row = arguments.whole("age", age, self.ages[0], self.ages[-1]) - self.ages[0]
        ahead, b = self._ahead("year", year, 0), self.b[row]
        mean = self.a[row] + b @ (self.k + ahead * self.drift)
        mean += self._cohorts.at(self.year + ahead - self.ages[row]) if self._cohorts else 0
        return NormalDist(float(mean), max(float(ahead * b @ self.covariance @ b), 0) ** 0.5)

    def q(self, age: int, year: int, *, probability: Rate = 0.5) -> float:
        """The chance of dying within that year: its median, or another quantile."""
        z = NormalDist().inv_cdf(arguments.probability("probability", probability))
        normal = self.predictor(age, year)
        return float(self._to_q(normal.mean + normal.stdev * z))

    def mean_q(self, age: int, year: int) -> float:
        """By Gauss-Hermite quadrature."""
        normal = self.predictor(age, year)
        points, weights = np.polynomial.hermite_e.hermegauss(60)
        return float(self._to_q(normal.mean + normal.stdev * points) @ weights / weights.sum())

    def paths(
        self, years: int, *, start_year: int | None = None, scenarios: int = 1000, seed: int = 1
    ) -> Floats:
        """The indices by scenario, year and index. No path depends on how many there are."""
        skipped = self._start(start_year) - self.year - 1
        values, vectors = np.linalg.eigh(self.covariance)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        count = arguments.whole("scenarios", scenarios, 1, MOST_SCENARIOS)
        steps = skipped + arguments.whole("years", years, 1, _FURTHEST)
        shocks = generator(seed).standard_normal((count, steps, len(root)))
        return np.asarray(self.k + np.cumsum(self.drift + shocks @ root, axis=1)[:, skipped:])

    def _to_q(self, predictor: Any) -> Floats:
        """The force is constant within each year."""
        if self._is_logit:
            return np.asarray(1 / (1 + np.exp(-predictor)))
        return np.asarray(-np.expm1(-np.exp(predictor)))

    def _start(self, year: int | None) -> int:
        return self.year + (1 if year is None else self._ahead("start_year", year, 1))

    def _ahead(self, name: str, year: int, least: int) -> int:
        return arguments.whole(name, year, self.year + least, self.year + _FURTHEST) - self.year


def cbd_loadings(ages: range) -> Floats:
    """Level, slope and curvature."""
    centred = np.array(ages) - np.mean(ages)
    return np.column_stack([np.ones(len(ages)), centred, centred**2 - np.mean(centred**2)])
