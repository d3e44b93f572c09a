"""Random departures from a run's mortality, as in the Lee-Carter model."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from thiele import arguments
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.immunization.cohorts import Cohort

_WIDEST = 0.5


class Shocks:
    """The force in year t is the run's, times exp(b(age) x sigma x W(t)).

    W is a random walk with standard normal steps. With `independent`, each W(t) has the same
    variance but is drawn afresh. `b` starts at `first_age`, and is 1 at every age if left out.
    """

    def __init__(
        self,
        sigma: float | str,
        b: ArrayLike | None = None,
        first_age: int = 0,
        *,
        independent: bool = False,
    ) -> None:
        self.sigma, self.independent = arguments.number("sigma", sigma), independent
        self._first_age = whole("first_age", first_age, 0)
        self._b = None if b is None else numbers("b", b)
        largest = 1.0 if self._b is None else float(np.abs(self._b).max())
        if not 0 < self.sigma * largest <= _WIDEST:
            fault = "does not move the force by between 0 and 50% a year"
            raise arguments.refused("sigma", sigma, fault, "For two per cent, write '2%' or 0.02.")

    def _scale(self, cohort: Cohort) -> Floats:
        years, first = len(cohort.force), cohort.age - self._first_age
        if self._b is None or not years:
            return np.full(years, self.sigma)
        if first < 0 or first + years > len(self._b):
            message = (
                f"this covers ages {self._first_age} to {self._first_age + len(self._b) - 1}, "
                f"and a run needs {cohort.age} to {cohort.age + years - 1}."
            )
            raise bad_input(Place(field="b"), message, "Extend it, or lower the basis's max_age.")
        return self.sigma * self._b[first : first + years]

    def mean_force(self, cohort: Cohort) -> Floats:
        years = np.arange(1, len(cohort.force) + 1)
        return np.asarray(cohort.force * np.exp(years * self._scale(cohort) ** 2 / 2))

    def paths(self, random: np.random.Generator, count: int, years: int) -> Floats:
        normals = random.standard_normal((count, years))
        return normals * np.sqrt(np.arange(1, years + 1)) if self.independent else normals.cumsum(1)

    def force(self, cohort: Cohort, paths: Floats) -> Floats:
        return cohort.force * np.exp(self._scale(cohort) * paths[:, : len(cohort.force)])


def whole(name: str, given: object, least: int) -> int:
    value = arguments.number(name, given)
    if value % 1 or value < least:
        fault = f"is not a whole number of {least} or more"
        raise arguments.refused(name, given, fault, "Write one that is.")
    return int(value)


def numbers(name: str, given: ArrayLike) -> Floats:
    try:
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or not len(array) or not np.isfinite(array).all():
        message = "this is not a list of numbers."
        raise bad_input(Place(field=name), message, "Give one for each year of age, with no gaps.")
    return array
