"""Random departures from a run's mortality, as in the Lee-Carter model."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from thiele import arguments
from thiele.arguments import Rate
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.immunization.cohorts import Cohort

_WIDEST = 0.5


class Shocks:
    """The force in year t is the run's, times exp(b(age) x sigma x W(t)).

    W is a random walk with standard normal steps. With `independent`, each W(t) has the same
    variance but is drawn afresh. `loadings` gives b by age, which is otherwise 1.
    """

    def __init__(
        self, sigma: Rate, *, loadings: Mapping[int, float] | None = None, independent: bool = False
    ) -> None:
        self._sigma, self._independent = arguments.number("sigma", sigma), independent
        self._loadings = None if loadings is None else arguments.by_age("loadings", loadings)
        largest = float(np.abs(self._loadings[1]).max()) if self._loadings else 1
        if not 0 < self._sigma * largest <= _WIDEST:
            fault = "does not move the force by between 0 and 50% a year"
            raise arguments.refused("sigma", sigma, fault, "For two per cent, write '2%' or 0.02.")

    def _scale(self, cohort: Cohort) -> Floats:
        years = len(cohort.force)
        if self._loadings is None or not years:
            return np.full(years, self._sigma)
        (ages, b), last = self._loadings, cohort.age + years - 1
        if cohort.age not in ages or last not in ages:
            message = (
                f"these cover ages {ages[0]} to {ages[-1]}, and a run needs {cohort.age} to {last}."
            )
            fix = "Extend them, or lower the basis's max_age."
            raise bad_input(Place(field="loadings"), message, fix)
        return self._sigma * b[ages.index(cohort.age) :][:years]

    def _mean_force(self, cohort: Cohort) -> Floats:
        years = np.arange(1, len(cohort.force) + 1)
        return np.asarray(cohort.force * np.exp(years * self._scale(cohort) ** 2 / 2))

    def _paths(self, random: np.random.Generator, count: int, years: int) -> Floats:
        normals = random.standard_normal((count, years))
        if self._independent:
            return normals * np.sqrt(np.arange(1, years + 1))
        return normals.cumsum(1)

    def _force(self, cohort: Cohort, paths: Floats) -> Floats:
        return cohort.force * np.exp(self._scale(cohort) * paths[:, : len(cohort.force)])
