"""Writes a forecast as ordinary tables, scenario paths and files for a run to extend."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from thiele.errors import shown
from thiele.mortality_risk.forecasts.fitting import Fit
from thiele.mortality_risk.forecasts.model import Forecast, refuse
from thiele.output_folder import replacing

_OLDEST = 130
_MOST_SCENARIOS = 50_000
_MEDIAN = """\
# The median forecast, as a basis to extend.
mortality:
  q: {table: table.csv, keys: {age: age, calendar_year: calendar_year}, column: q}
  fractional_ages: constant_force
"""


def write(
    model: Fit | Forecast,
    folder: str | Path,
    *,
    start: int | None = None,
    end_of_table: str | None = None,
    count: int = 1000,
    seed: int = 1,
    report: bool = True,
) -> list[Path]:
    """Returns the files. The scenarios begin on 1 January of `start`. Only a fit has a report."""
    forecast = model.forecast if isinstance(model, Fit) else model
    start = forecast.year + 1 if start is None else start
    if end_of_table not in (None, "close", "repeat"):
        raise refuse(
            "end_of_table", f"{shown(end_of_table)} will not do.", "Write close or repeat."
        )
    if not 2 <= count <= _MOST_SCENARIOS:
        raise refuse("count", f"{count} will not do.", f"Write 2 to {_MOST_SCENARIOS:,}.")
    if seed < 0:
        raise refuse("seed", f"{seed} will not do.", "Write a whole number, 0 or more.")
    years = range(start, start + max(_OLDEST, forecast.ages[-1]) + 1 - forecast.ages[0])
    paths = forecast.paths(count, start, len(years), seed)
    names = [f"k{i + 1}" for i in range(paths.shape[2])]
    with replacing(Path(folder), ["report.html", "cohorts.csv", "indices.csv"]) as new:
        _write_tables(new, forecast, years, end_of_table)
        columns = {
            "scenario": np.repeat(np.arange(1, count + 1), len(years)),
            "step": np.tile(np.arange(1, len(years) + 1), count),
        } | {f"mortality_{name}": paths[:, :, i].ravel() for i, name in enumerate(names)}
        pq.write_table(pa.table(columns), new / "paths.parquet")
        (new / "basis.yaml").write_text(_MEDIAN, "utf-8")
        (new / "scenarios.yaml").write_text(_run(forecast, start, end_of_table, count), "utf-8")
        if isinstance(model, Fit):
            rows = ([y, *k] for y, k in zip(model.history.years, model.indices, strict=True))
            _write_csv(new / "indices.csv", ["year", *names], rows)
            if report:
                from thiele.mortality_risk.forecasts.report import html

                (new / "report.html").write_text(html(model), "utf-8")
        return [Path(folder, path.name) for path in sorted(new.iterdir())]


def _write_tables(folder: Path, model: Forecast, years: range, end: str | None) -> None:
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
    parameters = np.column_stack([model.level, model.loadings])
    _write_csv(
        folder / "ages.csv",
        ["age", "start_year", *_age_columns(model)],
        ([label, years[0], *parameters[age - model.ages[0]]] for label, age, _ in ages),
    )
    if cohorts := model.cohorts:
        births = range(years[0] - last, years.stop - model.ages[0])
        _write_csv(folder / "cohorts.csv", ["born", "effect"], ([b, cohorts.at(b)] for b in births))


def _age_columns(model: Forecast) -> list[str]:
    return ["a", *(f"b{i + 1}" for i in range(len(model.drift)))]


def _run(model: Forecast, start: int, end: str | None, count: int) -> str:
    """Paths go by the projection's time, so `start_year` is a key: a run from another year fails."""
    keys, last = "{age: age, start_year: calendar_year - floor(t)}", model.ages[-1]
    numbers = range(1, len(model.drift) + 1)
    define = [
        f"mortality_{name}: {{table: ages.csv, keys: {keys}, column: {name}}}"
        for name in _age_columns(model)
    ]
    predictor = " + ".join(["mortality_a", *(f"mortality_b{i} * mortality_k{i}" for i in numbers)])
    if model.cohorts:
        born = f'{{born: "calendar_year - min(age, {last})"}}'
        define.append(f"mortality_cohort: {{table: cohorts.csv, keys: {born}, column: effect}}")
        predictor += " + mortality_cohort"
    q = f"1 / (1 + exp(-({predictor})))" if model.is_logit else f"1 - exp(-exp({predictor}))"
    lines = [
        f"# Simulated mortality, as a run to extend. For another date than 1 January {start},",
        "# write these files again with another start.",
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
