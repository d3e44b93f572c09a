"""Yearly death rates over a range of ages, and their linear hazard transform."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from thiele.arguments import (
    age_range,
    number,
    positive,
    refused,
    series,
    whole_years,
)
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.life import Life
from thiele.output_folder.failures import writing_in
from thiele.output_folder.one_file import whole_file


@dataclass(frozen=True, eq=False)
class Table:
    """The yearly `q` at each age from `first_age`."""

    first_age: int
    q: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "first_age", whole_years("first_age", self.first_age))
        object.__setattr__(self, "q", series("q", self.q))
        if self.q.max() > 1:
            raise refused("q", self.q.max(), "is above 1", "Give rates per life, not per thousand.")

    @property
    def ages(self) -> range:
        return range(self.first_age, self.first_age + len(self.q))

    @property
    def survival(self) -> Floats:
        """From the first age, for 0, 1, 2... years."""
        return np.cumprod(np.append(1.0, 1 - self.q))

    @property
    def hazard(self) -> Floats:
        """The force of mortality integrated over each year of age."""
        with np.errstate(divide="ignore"):
            return -np.log1p(-self.q)

    @property
    def mortality(self) -> dict[str, Any]:
        """The table as the `mortality` of a basis or a life."""
        return {"q": {"by": "age", "values": dict(zip(self.ages, self.q.tolist(), strict=True))}}

    def write_csv(self, path: str | Path) -> None:
        """As a CSV file that `mortality: {table: FILE}` reads."""
        rows = (f"{age},{q!r}\n" for age, q in zip(self.ages, self.q.tolist(), strict=True))
        with writing_in(Path(path).parent), whole_file(Path(path)) as draft:
            draft.write_text("age,q\n" + "".join(rows), encoding="utf-8")

    def transformed(self, *, alpha: float = 1, beta: float = 0) -> Table:
        """With a force of alpha x mu + beta."""
        return transform(self, positive("alpha", alpha), number("beta", beta))


def table(
    mortality: Any,
    ages: tuple[int, int],
    *,
    columns: Mapping[str, float | str] | None = None,
    issue_year: float | None = None,
) -> Table:
    """The rates that a life selected at the first age meets under a basis's `mortality`."""
    span = age_range("ages", ages)
    first = span[0]
    life = Life(first, mortality, columns=columns, issue_year=issue_year, max_age=200)
    alive = life.survival(np.arange(len(span) + 1.0))
    for year in np.flatnonzero(alive[:-1] == 0)[:1]:
        fix = f"End the ages at {first + year - 1}."
        raise bad_input(Place(field="ages"), f"nobody lives to age {first + year}.", fix)
    return Table(first, np.maximum(1 - alive[1:] / alive[:-1], 0))


def transform(base: Table, alpha: float | Floats, beta: float | Floats) -> Table:
    """`alpha` and `beta` may vary by age. A rate of 1 stays, so a closed table stays closed."""
    closed = base.q == 1
    hazard = np.where(closed, np.inf, alpha * np.where(closed, 0, base.hazard) + beta)
    return from_hazard(base.first_age, hazard, "Raise beta or alpha, or use narrower ages.")


def from_hazard(first_age: int, hazard: Floats, fix: str) -> Table:
    for year in np.flatnonzero(hazard < -1e-15)[:1]:
        fault = f"the force of mortality at age {first_age + year} comes to {hazard[year]:.4g}"
        raise bad_input(Place(), f"{fault}, which is negative.", fix)
    return Table(first_age, -np.expm1(-np.maximum(hazard, 0)))


def checked(name: str, given: object) -> Table:
    if not isinstance(given, Table):
        raise refused(name, given, "is not a Table", "Make one with table(mortality, ages).")
    return given
