"""Later tables, from the transform between two earlier ones (Jiang, chapter 5)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thiele.arguments import not_negative, positive
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.hazards.death_rates import Table, from_hazard
from thiele.mortality_risk.hazards.fitting import Fit, Method, by_age, fit


@dataclass(frozen=True)
class Trend:
    """Alpha and beta move in a straight line from 1 and 0, and apply to the newer table."""

    fit: Fit
    _years_apart: float

    @property
    def max_years(self) -> float:
        """The years after the newer table at which an alpha first falls to 0."""
        lowest = min(band.alpha for band in self.fit.bands)
        return self._years_apart / (1 - lowest) if lowest < 1 else math.inf

    def period(self, years: float) -> Table:
        """The table so many years after the newer one."""
        return self._table(np.full(len(self.fit._target.q), not_negative("years", years)))

    def cohort(self, *, years: float = 0) -> Table:
        """The rates of a life that is at the first age so many years after the newer table."""
        ahead: Floats = np.arange(len(self.fit._target.q), dtype=np.float64)
        return self._table(ahead + not_negative("years", years))

    def _table(self, years: Floats) -> Table:
        newer, share = self.fit._target, years / self._years_apart
        alpha, beta = by_age(self.fit.bands)
        later = 1 + share * (alpha - 1)
        fix = "Predict fewer years ahead, or fit over other ages."
        for i in np.flatnonzero(later <= 0)[:1]:
            fault = (
                f"{years[i]:g} years ahead, alpha at age {newer.ages[i]} comes to {later[i]:.3g}. "
                f"It is positive for only {self._years_apart / (1 - alpha[i]):.1f} years."
            )
            raise bad_input(Place(field="years"), fault, fix)
        return from_hazard(newer.first_age, later * newer.hazard + share * beta, fix)


def trend(
    older: Table,
    newer: Table,
    years_apart: float,
    *,
    bands: Sequence[tuple[int, int]] | None = None,
    method: Method = "cumulative",
    proportional: bool = False,
) -> Trend:
    found = fit(older, newer, bands=bands, method=method, proportional=proportional)
    return Trend(found, positive("years_apart", years_apart))
