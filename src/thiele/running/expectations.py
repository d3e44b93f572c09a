"""Checks a run's results against its `expect`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from thiele.errors import Place, bad_input, require_known, shown
from thiele.running.detail import Detail
from thiele.running.study import Study
from thiele.spec.books import in_product
from thiele.spec.expectation import TABLES, Expectation
from thiele.values.formula import number_in
from thiele.values.located import as_written, place_of


@dataclass(frozen=True)
class CheckedFigure:
    """A figure that a run expects, beside the one that it gave."""

    place: Place
    figure: str
    expected: float | None
    actual: float | None
    within: float

    @property
    def passed(self) -> bool:
        if self.expected is None or self.actual is None:
            return self.expected is None and self.actual is None
        return abs(self.actual - self.expected) <= self.within

    def __str__(self) -> str:
        expected, actual = (
            "none" if x is None else f"{x:.12g}" for x in (self.expected, self.actual)
        )
        return f"{self.place}: {self.figure} is {actual}, not {expected} within {self.within:g}."


def check_expectations(study: Study[Any]) -> list[CheckedFigure]:
    """For a book, those on its totals and then each product's own."""
    outcomes = [found for expectation in study.run.expect for found in _check(study, expectation)]
    for name, part in study.products.items():
        with in_product(name):
            own = check_expectations(part)
        outcomes += [replace(found, figure=f"{found.figure} of {shown(name)}") for found in own]
    return outcomes


def _check(study: Study[Any], expectation: Expectation) -> Iterator[CheckedFigure]:
    table = next(name for name in TABLES if getattr(expectation, name))
    column, place = getattr(expectation, table), expectation.place(table)
    if table == "summary":
        measures = {k: v for k, v in study.summary.to_dict().items() if not isinstance(v, dict)}
        require_known(column, measures, place, "a measure")
        yield CheckedFigure(
            place, column, _number(expectation.equals, place), measures[column], expectation.within
        )
        return
    of_policy = study.workings if table == "detail" else None
    rows: pa.Table | None = of_policy.first if of_policy else getattr(study, table, None)
    if rows is None:
        raise bad_input(place, f"this run has no {table}.", "Remove the expectation.")
    key = {"policies": "id", "sensitivities": "name"}.get(table, "step")
    figures = [name for name in rows.column_names if name not in ("id", "state", "name")]
    require_known(column, figures, place, f"a column of {table}")
    pairs = zip(rows[key].to_pylist(), rows[column].to_pylist(), strict=True)
    if of_policy:
        pairs = zip(*_of_one_policy(of_policy, expectation, column), strict=True)
    actual = {as_written(name): value for name, value in pairs}
    for name, expected in expectation.equals.items():
        at = place_of(name, place)
        if as_written(name) not in actual:
            keys = list(actual)
            fix = f"They run from {keys[0]} to {keys[-1]}." if keys else "It has no rows."
            raise bad_input(at, f"{table} has no {key} {as_written(name)}.", fix)
        figure = f"{column} at {key} {as_written(name)}"
        yield CheckedFigure(
            at, figure, _number(expected, at), actual[as_written(name)], expectation.within
        )


def _of_one_policy(
    workings: Detail, expectation: Expectation, column: str
) -> tuple[list[int], list[Any]]:
    wanted = expectation.id or workings.kept.points.id_of(0)
    keys = [name for name in ("id", "state", "step") if name in workings.first.column_names]
    own: list[dict[str, Any]] = []
    for part in workings.parts():
        if wanted in map(as_written, part["id"].unique().to_pylist()):
            rows = part.select(keys).append_column("value", part[column])
            own = [row for row in rows.to_pylist() if as_written(row["id"]) == wanted]
            break
    if "state" in keys:
        state = expectation.state or min(own, key=lambda row: row["step"])["state"]
        require_known(
            state, dict.fromkeys(row["state"] for row in own), expectation.place("state"), "a state"
        )
        own = [row for row in own if row["state"] == state]
    elif expectation.state:
        raise bad_input(
            expectation.place("state"), "a plan's detail is not by state.", "Remove it."
        )
    return [row["step"] for row in own], [row["value"] for row in own]


def _number(raw: Any, place: Place) -> float | None:
    value = number_in(raw) if isinstance(raw, str) else raw
    if raw is not None and (isinstance(value, bool) or not isinstance(value, int | float)):
        raise bad_input(
            place, f"{shown(raw)} is not a number.", "Write a number, or null for none."
        )
    return None if value is None else float(value)
