"""The spread of a plan's figures over its scenarios."""

from __future__ import annotations

import numpy as np

from thiele.outputs.declaration import Unit
from thiele.outputs.measures import MEASURES
from thiele.readers.arrow import to_numpy
from thiele.report import figures
from thiele.report.blocks import Block, Chart, Table
from thiele.report.drawing import drawing
from thiele.report.headline import plan_spread
from thiele.running.plans import PlanStudy


def plan_scenario_blocks(study: PlanStudy) -> list[Block]:
    if not (spreads := study.summary.distribution):
        return []
    headings, *rows = plan_spread(study.summary)
    caption = (
        "All members together. Every other table and chart of this report shows means over the "
        "scenarios, and a ratio there is one mean over another."
    )
    title = f"Over {figures.counted(study.run.scenario_count, 'scenario')}"
    varied = [
        name
        for name, own in spreads.items()
        if (own.standard_deviation or 0) > 1e-9 * abs(own.mean)
    ]
    return [
        Table(title + figures.unit(study.run.report.currency), headings, rows, caption),
        *(_histogram(study, name) for name in varied[:2]),
    ]


def _histogram(study: PlanStudy, name: str) -> Chart:
    assert study.scenarios is not None and study.summary.distribution
    measure, spread = MEASURES[name], study.summary.distribution[name]
    is_rate = measure.unit is Unit.RATE
    size, unit = (100, " (%)") if is_rate else (1, figures.unit(study.run.report.currency))
    values = size * to_numpy(study.scenarios[name])
    counts, edges = np.histogram(values, min(max(int(1.5 * len(values) ** 0.5), 5), 60))
    marks = {"Mean": size * spread.mean}
    marks |= {f"{level} quantile": size * spread.quantiles[level] for level in ("5%", "95%")}
    with drawing(measure.label + unit, "Share of scenarios (%)") as chart:
        chart.histogram(edges[:-1], edges[1] - edges[0], 100 * counts / len(values), marks)
    return Chart(f"Distribution of the {measure.label.lower()}", chart.svg)
