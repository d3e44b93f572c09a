"""The spread of the results over a run's scenarios."""

from __future__ import annotations

import numpy as np

from thiele.report import figures
from thiele.report.blocks import Block, Chart, Facts
from thiele.report.charts import TIME
from thiele.report.drawing import drawing
from thiele.report.headline import spread
from thiele.running.profit_study import ProfitStudy
from thiele.running.scenario_pass import ScenarioResults


def scenario_blocks(study: ProfitStudy) -> list[Block]:
    if (found := study.by_scenario) is None:
        return []
    currency = study.run.report.currency
    unit = figures.unit(currency)
    caption = (
        "All model points together. A CTE is the mean of the lowest NPVs. "
        "Every other table and chart of this report shows means over the scenarios."
    )
    return [
        Facts("The NPV", spread(found.distribution, currency), caption),
        _histogram(found, unit),
        _fan(found, len(study.cashflows), unit),
    ]


def _histogram(found: ScenarioResults, unit: str) -> Chart:
    """Zero is an edge, so that no bar holds both gains and losses."""
    npvs, mean = np.where(np.abs(found.npvs) > found.noise, found.npvs, 0), found.distribution.mean
    bars = min(max(int(1.5 * len(npvs) ** 0.5), 5), 60)
    width = max(float(np.ptp(npvs)) / bars, 1e-4 * abs(mean), 0.01)
    positions, counts = np.unique(np.floor(npvs / width), return_counts=True)
    marks = {"Mean": mean, "5% quantile": found.distribution.quantiles["5%"]}
    with drawing(f"NPV{unit}", "Share of scenarios (%)") as chart:
        chart.histogram(positions * width, width, 100 * counts / len(npvs), marks)
    caption = f"{figures.counted(len(npvs), 'scenario')}. Gains are dark and losses light."
    return Chart("Distribution of the NPV", chart.svg, caption)


def _fan(found: ScenarioResults, rows: int, unit: str) -> Chart:
    at = {level: values[:rows] for level, values in found.fan.quantiles.items()}
    bands = {
        f"{low:.0%} to {high:.0%}": (at[low], at[high])
        for low, high in ((0.01, 0.99), (0.05, 0.95), (0.25, 0.75))
    }
    times = np.arange(rows) / found.test.clock.per_year
    with drawing(TIME, f"Partial NPV{unit}") as chart:
        chart.fan(times, bands)
        chart.lines({"Median": (times, at[0.5]), "Mean": (times, found.fan.mean[:rows])})
    caption = (
        "The present value of the profit up to each time. Each band lies between two quantiles."
    )
    return Chart("How the range of outcomes widens", chart.svg, caption)
