"""The linear hazard transform that takes one table nearest to another (Jiang, chapter 4)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from thiele.arguments import age_range, one_of, refused
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.hazards.death_rates import Table, checked, transform

Method = Literal["cumulative", "one_year", "survival"]


@dataclass(frozen=True)
class Band:
    first_age: int
    last_age: int
    alpha: float
    beta: float


@dataclass(frozen=True)
class Fit:
    bands: tuple[Band, ...]
    _source: Table = field(repr=False)
    _target: Table = field(repr=False)

    @property
    def alpha(self) -> float:
        return self._only_band().alpha

    @property
    def beta(self) -> float:
        return self._only_band().beta

    @property
    def table(self) -> Table:
        """The source, transformed."""
        return transform(self._source, *by_age(self.bands))

    @property
    def rms_error(self) -> float:
        """The root mean square error in survival from the first age."""
        alpha, beta = by_age(self.bands)
        fitted = np.exp(-np.cumsum(alpha * self._source.hazard + beta))
        return float(np.sqrt(np.mean((fitted - self._target.survival[1:]) ** 2)))

    @property
    def adjustment(self) -> dict[str, Any]:
        """An item for a basis's `adjust`. With one band it serves at every age."""

        def value(name: str) -> Any:
            values = {f"{b.first_age}-{b.last_age}": getattr(b, name) for b in self.bands}
            return {"by": "age", "values": values} if len(values) > 1 else getattr(self, name)

        return {"linear_hazard": {"alpha": value("alpha"), "beta": value("beta")}}

    def _only_band(self) -> Band:
        if len(self.bands) > 1:
            fault = "each band has its own alpha and beta."
            raise bad_input(Place(field="bands"), fault, "Read them from the fit's bands.")
        return self.bands[0]


def by_age(bands: Sequence[Band]) -> tuple[Floats, Floats]:
    """Alpha and beta at each age."""
    widths = [band.last_age - band.first_age + 1 for band in bands]
    return np.repeat([b.alpha for b in bands], widths), np.repeat([b.beta for b in bands], widths)


def fit(
    source: Table,
    target: Table,
    *,
    bands: Sequence[tuple[int, int]] | None = None,
    method: Method = "cumulative",
    proportional: bool = False,
) -> Fit:
    """By least squares. Each band starts from the survival fitted so far, and mends its error."""
    one_of("method", method, get_args(Method))
    _check_tables(checked("source", source), checked("target", target))
    wanted = np.cumsum(target.hazard)
    reached, found = 0.0, []
    for first, last in _ranges(bands, source.ages):
        years = slice(first - source.first_age, last - source.first_age + 1)
        hazard = source.hazard[years]
        yearly = np.column_stack([hazard] if proportional else [hazard, np.ones_like(hazard)])
        if np.linalg.matrix_rank(yearly, tol=1e-12) < yearly.shape[1]:
            fault = f"the source's rates at ages {first} to {last} do not determine the transform."
            fix = "Take in ages with different rates, or set proportional=True if they are not 0."
            raise bad_input(Place(field="bands" if bands else "source"), fault, fix)
        running = np.cumsum(yearly, axis=0)
        if method == "one_year":
            best = np.linalg.lstsq(yearly, target.hazard[years])[0]
        else:
            best = np.linalg.lstsq(running, wanted[years] - reached)[0]
        if method == "survival":
            best = _nearest_survival(running, wanted[years] - reached, best)
        reached += float(running[-1] @ best)
        found.append(Band(first, last, float(best[0]), 0.0 if proportional else float(best[1])))
    return Fit(tuple(found), source, target)


def _nearest_survival(running: Floats, wanted: Floats, guess: Floats) -> Floats:
    from scipy.optimize import least_squares

    found = least_squares(
        lambda at: np.exp(-running @ at) - np.exp(-wanted),
        guess,
        lambda at: -running * np.exp(-running @ at)[:, None],
        method="lm",
        xtol=1e-14,
        ftol=1e-14,
    )
    if not found.success:
        raise refused("method", "survival", "does not converge here", "Use 'cumulative'.")
    return np.asarray(found.x, dtype=float)


def _check_tables(source: Table, target: Table) -> None:
    if source.ages != target.ages:
        spans = (f"{each.ages[0]} to {each.ages[-1]}" for each in (source, target))
        fault = f"the tables have different ages: {' and '.join(spans)}."
        raise bad_input(Place(), fault, "Read both over the same ages.")
    for name, each in (("source", source), ("target", target)):
        for year in np.flatnonzero(each.q == 1)[:1]:
            fault = f"the rate at age {each.ages[year]} is 1, so its force is infinite."
            raise bad_input(Place(field=name), fault, "End the ages before it.")


def _ranges(bands: Sequence[tuple[int, int]] | None, ages: range) -> list[tuple[int, int]]:
    if bands is None:
        return [(ages[0], ages[-1])]
    ranges = [age_range("bands", band) for band in bands]
    if [age for span in ranges for age in span] != list(ages):
        fault = f"does not cover each age from {ages[0]} to {ages[-1]} once, in order"
        raise refused("bands", bands, fault, "Start each band at the age after the last one's end.")
    return [(span[0], span[-1]) for span in ranges]
