"""The report that sets runs side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from thiele.errors import listed
from thiele.outputs.declaration import Unit
from thiele.outputs.lines import PARTIAL_NPV, SIGNATURE, Line
from thiele.outputs.measures import OF_PLANS, Measure
from thiele.report import figures, inputs
from thiele.report.blocks import Block, Chart, Report, Table
from thiele.report.charts import YEAR
from thiele.report.contents import section
from thiele.report.drawing import bar_height, drawing
from thiele.report.headline import in_unit, measure_of, profit_measures
from thiele.report.plan_report import PLAN_YEAR, PlanYears
from thiele.report.wording import Wording, written
from thiele.report.yearly import portfolio_years
from thiele.running.comparing import Change, Comparison, values_of
from thiele.running.plans import PlanStudy
from thiele.running.profit_study import ProfitStudy

_LONGEST_VALUE = 160
_MOST_CHANGES_DRAWN = 30


def measures_table(comparison: Comparison) -> Table:
    studies = list(comparison.studies.values())
    rows = _style(comparison).measures(studies)
    for name in dict.fromkeys(name for study in studies for name in study.run.solved):
        rows.append(
            [
                figures.heading(name),
                *(Wording(study).span(name) or figures.NONE for study in studies),
            ]
        )
    return Table("Measures", ["", *comparison.studies], rows)


def differences_table(comparison: Comparison) -> Table:
    def cells(values: list[object]) -> list[str]:
        texts = [figures.NONE if value is None else written(value) for value in values]
        if len(set(texts)) == 1:  # the same name, for files that differ
            texts = [texts[0], *(f"{text} (another file)" for text in texts[1:])]
        return [t if len(t) <= _LONGEST_VALUE else t[: _LONGEST_VALUE - 3] + "..." for t in texts]

    rows = [[".".join(field), *cells(values)] for field, values in comparison.differences.items()]
    headings = ["Field", *comparison.studies]
    rows = rows or [["(none)", *[""] * len(comparison.studies)]]
    return Table("Inputs that differ", headings, rows, text_columns=len(headings))


def _changed(change: Change) -> str:
    return listed((".".join(field) for field in change.fields), most=3)


def _level(measure: Measure, value: float) -> str:
    return figures.percent(value) if measure.unit is Unit.RATE else figures.fixed(value)


def _effect(measure: Measure, value: float) -> str:
    is_rate = measure.unit is Unit.RATE
    return f"{figures.signed(100 * value)} points" if is_rate else figures.signed(value)


def _ends(comparison: Comparison, *names: str) -> list[dict[Measure, float]]:
    return [values_of(comparison.studies[name].summary, comparison.walked) for name in names]


def walk_table(comparison: Comparison, start: str, end: str) -> Table:
    (first, last), walked = _ends(comparison, start, end), comparison.walked

    def cells(effects: Mapping[Measure, float], reached: Mapping[Measure, float]) -> list[str]:
        pairs = [(_effect(m, effects[m]) if effects else "", _level(m, reached[m])) for m in walked]
        return list(chain(*pairs))

    rows = [[start, *cells({}, first)]]
    rows += [
        [_changed(own), *cells(own.effects, own.reached)] for own in comparison.walks[start, end]
    ]
    caption = "Each change is made on top of those above it, so its effect depends on this order."
    if any(comparison.studies[name].run.solves for name in (start, end)):
        caption += " While the run has a solve, its price is found again after each change."
    total = [end, *cells({m: last[m] - first[m] for m in walked}, last)]
    headings = ["Change", *chain(*(("Effect", measure.label) for measure in walked))]
    return Table(f"From {start} to {end}", headings, rows, caption, total=total)


def _walk_chart(comparison: Comparison, start: str, end: str, measure: Measure) -> Chart:
    changes = comparison.walks[start, end]
    first, last = (values[measure] for values in _ends(comparison, start, end))
    names = [".".join(c.fields[0][-3:]) + " and more" * (len(c.fields) > 1) for c in changes]
    effects = [change.effects[measure] for change in changes]
    texts = [_level(measure, first), *(_effect(measure, x) for x in effects), _level(measure, last)]
    starts = [0, *(change.reached[measure] - change.effects[measure] for change in changes), 0]
    size, unit = (100, " (%)") if measure.unit is Unit.RATE else (1, "")
    bars = [size * x for x in (first, *effects, last)]
    with drawing(measure.label + unit, "", bar_height(len(bars))) as chart:
        chart.sideways([start, *names, end], bars, texts, [size * x for x in starts])
    which = f": {measure.label.lower()}" * (len(comparison.walked) > 1)
    return Chart(f"The walk from {start} to {end}{which}", chart.svg)


def _profit_rows(studies: Sequence[ProfitStudy]) -> list[list[str]]:
    return [
        [m.label, *(measure_of(s.summary, m, s.run.report.currency).value for s in studies)]
        for m in profit_measures(*(study.summary for study in studies))
    ]


def _signatures(studies: Mapping[str, ProfitStudy]) -> list[Chart]:
    years = {name: portfolio_years(study) for name, study in studies.items()}

    def chart(line: Line, label: str, first: int, caption: str = "") -> Chart:
        with drawing(YEAR, label) as lines:
            lines.lines(
                {
                    n: (np.arange(first, y.count, 1.0), y[line][first : y.count])
                    for n, y in years.items()
                }
            )
        return Chart(f"{line.label}s", lines.svg, caption)

    note = "From year 1. The time-0 rows are the starting points of the next chart."
    return [chart(SIGNATURE, "Profit", 1, note), chart(PARTIAL_NPV, PARTIAL_NPV.label, 0)]


def _plan_rows(studies: Sequence[PlanStudy]) -> list[list[str]]:
    return [
        [m.label, *(in_unit(m, getattr(s.summary, m.name), s.run.report.currency) for s in studies)]
        for m in OF_PLANS
        if any(getattr(study.summary, m.name) is not None for study in studies)
    ]


def _plan_charts(studies: Mapping[str, PlanStudy]) -> list[Chart]:
    years = {name: PlanYears(study) for name, study in studies.items()}

    def chart(column: str, title: str, label: str) -> Chart:
        with drawing(PLAN_YEAR, label) as lines:
            lines.lines({name: (own.x, own.columns[column]) for name, own in years.items()})
        return Chart(title, lines.svg, "For the present members, with their future service.")

    return [
        chart("benefits", "Expected benefit payments", "Payments"),
        chart("liability", "Expected liability", "Opening liability"),
    ]


@dataclass(frozen=True)
class _Style:
    """What the first page shows of one kind of study."""

    measures: Callable[[Sequence[Any]], list[list[str]]]
    charts: Callable[[Mapping[str, Any]], list[Chart]]


_STYLES: dict[type, _Style] = {
    ProfitStudy: _Style(_profit_rows, _signatures),
    PlanStudy: _Style(_plan_rows, _plan_charts),
}


def _style(comparison: Comparison) -> _Style:
    return _STYLES[type(next(iter(comparison.studies.values())))]


def comparison_report(comparison: Comparison) -> Report:
    walks: list[Block] = []
    for start, end in comparison.walks:
        if len(comparison.walks[start, end]) <= _MOST_CHANGES_DRAWN:
            walks += [_walk_chart(comparison, start, end, own) for own in comparison.walked]
        walks.append(walk_table(comparison, start, end))
    first = next(iter(comparison.studies.values()))
    sources: list[Block] = [inputs.software(first.backend)]
    for name, study in comparison.studies.items():
        sources.append(inputs.hashed(study.inputs().hashes(), f"Inputs of {name}"))
    products = dict.fromkeys(study.run.product.name for study in comparison.studies.values())
    charts = _style(comparison).charts(comparison.studies)
    return Report(
        title=listed(comparison.studies),
        subtitle=f"Comparison of {len(comparison.studies)} runs",
        lead=listed(filter(None, products)),
        measures=[],
        front=[measures_table(comparison), differences_table(comparison), *charts],
        sections=[
            section("walk", "One change at a time", walks),
            section("sources", "Sources", sources),
        ],
        paper=first.run.report.paper,
        notes=comparison.notes,
    )
