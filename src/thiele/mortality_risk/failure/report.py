"""The page that `thiele capital` writes."""

from __future__ import annotations

import math

import numpy as np

from thiele.arguments import Rate, number
from thiele.mortality_risk.failure import checks
from thiele.mortality_risk.failure.book import BookSurplus
from thiele.report import figures
from thiele.report.model import Chart, Measure, Report
from thiele.risk import Estimate
from thiele.version import __version__


def measures_of(book: BookSurplus, found: Estimate, earning: Rate | None) -> list[Measure]:
    error = found.standard_error
    spread = figures.fixed(error, 0) if math.isfinite(error) else "unknown"
    measures = [
        Measure("Capital", figures.fixed(math.ceil(round(found.value, 6)), 0)),
        Measure("Standard error", spread),
        Measure("Chance of ruin", figures.percent(book.failure(found.value).value)),
    ]
    if earning is not None:
        failure = book.failure(found.value, earning=earning).value
        measures.append(Measure("Chance of failure", figures.percent(failure)))
    return measures


def lead_of(book: BookSurplus, target: Rate, earning: Rate | None) -> str:
    event = "ruin"
    if earning is not None:
        event += f", or of a return below {100 * number('earning', earning):g}% a year,"
    return (
        f"The least capital that holds the chance of {event} to {100 * checks.chance(target):g}% "
        f"over {figures.duration(book.years)}."
    )


def build_report(
    book: BookSurplus, found: Estimate, target: Rate, earning: Rate | None, name: str, seed: int
) -> Report:
    from thiele.report.drawing import drawing

    capitals = np.linspace(0, max(2 * found.value, book.losses.standard_deviation.value, 1), 201)
    asked = {"Ruin": None} | ({} if earning is None else {"Ruin or a missed return": earning})
    series = {
        label: (capitals, np.array([100 * book.failure(u, earning=rate).value for u in capitals]))
        for label, rate in asked.items()
    }
    series["Target"] = capitals, np.full(len(capitals), 100 * checks.chance(target))
    measures = measures_of(book, found, earning)
    with drawing("Capital at the start", "Chance (%)", 3.2) as chart:
        chart.lines(series)
        chart.axes.xaxis.set_major_formatter("{x:,.0f}")
        chart.axes.locator_params(axis="x", nbins=7)
        chart.mark(found.value, "")  # the curve leaves no room for words, and the figure is above
        chart.axes.margins(y=0.1)
    caption = (
        f"From {len(book.losses.losses):,} simulations with seed {seed}. "
        "Ruin means that the assets are below zero at the end of a step."
    )
    return Report(
        f"Capital for {name}",
        figures.counted(book.policies, "policy", "policies"),
        lead_of(book, target, earning),
        measures,
        [Chart("The chance of failure by capital", chart.svg, caption)],
        [],
        f"Thiele {__version__}",
        notes=book.notes,
    )
