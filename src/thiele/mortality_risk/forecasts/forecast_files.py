"""Writes a forecast as ordinary tables, scenario paths and files for a run to extend."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from thiele.mortality_risk.forecasts.fitting import Fitted
from thiele.mortality_risk.forecasts.random_walk import Model
from thiele.outputs.arrow_tables import table_from
from thiele.outputs.store import write_parquet

_OLDEST = 130
_MEDIAN = """\
# The median forecast, as a basis to extend.
mortality:
  q: {table: table.csv, keys: {age: age, calendar_year: calendar_year}, column: q}
  fractional_ages: constant_force
"""


def write_forecast(
    folder: Path, model: Model, start: int, end: str | None, scenarios: int, seed: int
) -> None:
    """The scenarios begin on 1 January of `start`. `end` is the rule for the end of the table."""
    years = range(start, start + max(_OLDEST, model.ages[-1]) + 1 - model.ages[0])
    paths = model.paths(len(years), start_year=start, scenarios=scenarios, seed=seed)
    columns = {
        "scenario": np.repeat(np.arange(1, scenarios + 1), len(years)),
        "step": np.tile(np.arange(1, len(years) + 1), scenarios),
    } | {f"mortality_k{i + 1}": paths[:, :, i].ravel() for i in range(len(model.k))}
    write_parquet([table_from(columns)], folder / "paths.parquet")
    _write_tables(folder, model, years, end)
    (folder / "basis.yaml").write_text(_MEDIAN, "utf-8")
    (folder / "scenarios.yaml").write_text(_run(model, start, end, scenarios), "utf-8")


def write_indices(folder: Path, fitted: Fitted) -> None:
    names = [f"k{i + 1}" for i in range(len(fitted.model.k))]
    rows = ([year, *k] for year, k in zip(fitted.history.years, fitted.indices, strict=True))
    _write_csv(folder / "indices.csv", ["year", *names], rows)


def _write_tables(folder: Path, model: Model, years: range, end: str | None) -> None:
    last = model.ages[-1]
    ages: list[tuple[object, int, bool]] = [(age, age, False) for age in model.ages]
    if end:
        ages.append((f"{last + 1}+", last, end == "close"))
    rates = (
        [label, year, 1 if is_closed else model.q(age, year)]
        for label, age, is_closed in ages
        for year in range(model.year + 1, years.stop)
    )
    _write_csv(folder / "table.csv", ["age", "calendar_year", "q"], rates)
    parameters = np.column_stack([model.a, model.b])
    _write_csv(
        folder / "ages.csv",
        ["age", "start_year", *_age_columns(model)],
        ([label, years[0], *parameters[age - model.ages[0]]] for label, age, _ in ages),
    )
    if cohorts := model._cohorts:
        births = range(years[0] - last, years.stop - model.ages[0])
        _write_csv(folder / "cohorts.csv", ["born", "effect"], ([b, cohorts.at(b)] for b in births))


def _age_columns(model: Model) -> list[str]:
    return ["a", *(f"b{i + 1}" for i in range(len(model.drift)))]


def _run(model: Model, start: int, end: str | None, count: int) -> str:
    """Paths go by the projection's time, so `start_year` is a key: a run from another year fails."""
    keys, last = "{age: age, start_year: calendar_year - floor(t)}", model.ages[-1]
    numbers = range(1, len(model.drift) + 1)
    define = [
        f"mortality_{name}: {{table: ages.csv, keys: {keys}, column: {name}}}"
        for name in _age_columns(model)
    ]
    predictor = " + ".join(["mortality_a", *(f"mortality_b{i} * mortality_k{i}" for i in numbers)])
    if model._cohorts:
        born = f'{{born: "calendar_year - min(age, {last})"}}'
        define.append(f"mortality_cohort: {{table: cohorts.csv, keys: {born}, column: effect}}")
        predictor += " + mortality_cohort"
    q = f"1 / (1 + exp(-({predictor})))" if model._is_logit else f"1 - exp(-exp({predictor}))"
    lines = [
        f"# Simulated mortality, as a run to extend. For another date than 1 January {start},",
        "# write these files again with another start year.",
        f"valuation_date: {start:04}-01-01",
        "product:",
        "  define:",
        *(f"    {line}" for line in define),
        "basis:",
        "  mortality:",
        f"    q: 1 if age > {last} else {q}" if end == "close" else f"    q: {q}",
        "    fractional_ages: constant_force",
        "scenarios:",
        f"  count: {count}",
        "  variables:",
        *(
            f"    mortality_k{i}: {{paths: {{table: paths.parquet, step: annual}}}}"
            for i in numbers
        ),
    ]
    return "\n".join(lines) + "\n"


def _write_csv(path: Path, headings: list[str], rows: Iterable[Sequence[object]]) -> None:
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in [headings, *rows]), "utf-8")
