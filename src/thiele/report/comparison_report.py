"""The report that sets runs side by side."""

from __future__ import annotations

import numpy as np

from thiele.errors import listed
from thiele.outputs.lines import PARTIAL_NPV, SIGNATURE, Line
from thiele.report import figures, inputs
from thiele.report.blocks import Block, Chart, Report, Table
from thiele.report.charts import YEAR
from thiele.report.contents import section
from thiele.report.drawing import bar_height, drawing
from thiele.report.headline import measure_of, profit_measures
from thiele.report.wording import Wording, written
from thiele.report.yearly import portfolio_years
from thiele.running.comparing import Change, Comparison

_LONGEST_VALUE = 160
_MOST_CHANGES_DRAWN = 30


def measures_table(comparison: Comparison) -> Table:
    studies = list(comparison.studies.values())
    rows = [
        [m.label, *(measure_of(s.summary, m, s.run.report.currency).value for s in studies)]
        for m in profit_measures(*(study.summary for study in studies))
    ]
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


def walk_table(comparison: Comparison, start: str, end: str) -> Table:
    first, last = (comparison.studies[name].summary.npv for name in (start, end))
    changes = comparison.walks[start, end]
    rows = [[start, "", figures.fixed(first)]]
    rows += [
        [_changed(change), figures.signed(change.effect), figures.fixed(change.npv)]
        for change in changes
    ]
    caption = "Each change is made on top of those above it, so its effect depends on this order."
    if any(comparison.studies[name].run.solves for name in (start, end)):
        caption += " While the run has a solve, its price is found again after each change."
    total = [end, figures.signed(last - first), figures.fixed(last)]
    return Table(f"From {start} to {end}", ["Change", "Effect", "NPV"], rows, caption, total=total)


def _walk_chart(comparison: Comparison, start: str, end: str) -> Chart:
    changes, first = comparison.walks[start, end], comparison.studies[start].summary.npv
    last = comparison.studies[end].summary.npv
    names = [
        start,
        *(
            ".".join(change.fields[0][-3:]) + " and more" * (len(change.fields) > 1)
            for change in changes
        ),
        end,
    ]
    texts = [
        figures.fixed(first),
        *(figures.signed(change.effect) for change in changes),
        figures.fixed(last),
    ]
    starts = [0, *(change.npv - change.effect for change in changes), 0]
    with drawing("NPV", "", bar_height(len(names))) as chart:
        chart.sideways(names, [first, *(change.effect for change in changes), last], texts, starts)
    return Chart(f"The walk from {start} to {end}", chart.svg)


def _signatures(comparison: Comparison) -> list[Chart]:
    years = {name: portfolio_years(study) for name, study in comparison.studies.items()}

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


def comparison_report(comparison: Comparison) -> Report:
    walks: list[Block] = []
    for start, end in comparison.walks:
        if len(comparison.walks[start, end]) <= _MOST_CHANGES_DRAWN:
            walks.append(_walk_chart(comparison, start, end))
        walks.append(walk_table(comparison, start, end))
    first = next(iter(comparison.studies.values()))
    sources: list[Block] = [inputs.software(first.backend)]
    for name, study in comparison.studies.items():
        sources.append(inputs.hashed(study.inputs().hashes(), f"Inputs of {name}"))
    products = dict.fromkeys(study.run.product.name for study in comparison.studies.values())
    return Report(
        title=listed(comparison.studies),
        subtitle=f"Comparison of {len(comparison.studies)} runs",
        lead=listed(filter(None, products)),
        measures=[],
        front=[measures_table(comparison), differences_table(comparison), *_signatures(comparison)],
        sections=[
            section("walk", "One change at a time", walks),
            section("sources", "Sources", sources),
        ],
        paper=first.run.report.paper,
        notes=comparison.notes,
    )
