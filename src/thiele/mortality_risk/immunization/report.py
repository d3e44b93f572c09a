"""The tables and charts of `thiele hedge`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from thiele.mortality_risk.immunization.exposures import Exposure
from thiele.mortality_risk.immunization.matching import Mix
from thiele.mortality_risk.immunization.outcomes import Outcomes
from thiele.outputs.arrow_tables import table_from
from thiele.outputs.manifest import Inputs
from thiele.report import figures
from thiele.report.blocks import Block, Chart, Report, Section, ShownMeasure, Table
from thiele.report.inputs import sources

Names = tuple[str, str]


def verdict(names: Names, chosen: Mix) -> str:
    if (weight := chosen.weight) is None:
        why = "both runs move the same way" if any(chosen.changes) else "neither run moves"
        return f"No mix is feasible under {chosen.strategy}: {why}."
    return (
        f"Under {chosen.strategy}, hold {figures.percent(weight)} of {names[0]} "
        f"and {figures.percent(1 - weight)} of {names[1]}."
    )


def durations_table(names: Names, runs: Sequence[Exposure], form: str) -> Table:
    each = [run.durations(form=form) for run in runs]
    rows = {
        "Surplus": [run.surplus for run in runs],
        "Duration, proportional": [d.duration_proportional for d in each],
        "Duration, constant": [d.duration_constant for d in each],
        "Convexity, proportional": [d.convexity_proportional for d in each],
        "Convexity, constant": [d.convexity_constant for d in each],
    }
    cells = [[name, *map(figures.fixed, values)] for name, values in rows.items()]
    caption = f"Derivatives of the surplus with respect to a change in {form}, with premiums held."
    return Table("Durations and convexities", ["", *names], cells, caption)


def mixes_table(names: Names, mixes: Sequence[Mix], outcomes: Outcomes | None) -> Table:
    headings = ["Strategy", f"Weight of {names[0]}"]
    weights = {each.strategy: each.weight for each in mixes}
    caption = "A weight scales all the model points of a run. The rest goes to the other run."
    if outcomes:
        headings += [f"Against {name}" for name in names] + ["95% VaR", "95% CTE"]
        weights["Least variance"] = outcomes.minimum_variance_weight
        caption += (
            " Effectiveness against a run is the share of its variance that the mix is without."
            f" VaR and CTE are shortfalls from the surplus, in {len(outcomes.first):,} simulations."
        )
    rows = []
    for name, weight in weights.items():
        row = [name, "infeasible" if weight is None else figures.percent(weight)]
        if outcomes and weight is not None:
            found = outcomes.performance(weight)
            row += [figures.percent(each.value if each else None) for each in found.effectiveness]
            row += [figures.fixed(x.value) for x in (found.value_at_risk, found.tail_expectation)]
        rows.append(row + [""] * (len(headings) - len(row)))
    return Table("Mixes", headings, rows, caption)


def mixes_columns(mixes: Sequence[Mix]) -> pa.Table:
    numbers = np.array([(each.weight, *each.changes) for each in mixes], float).T
    columns = dict(zip(("weight", "change_first", "change_second"), numbers, strict=True))
    return table_from({"strategy": [each.strategy for each in mixes], **columns})


def _shift_chart(names: Names, runs: Sequence[Exposure], weight: float | None) -> Chart:
    from thiele.report.drawing import drawing

    x = np.linspace(-30, 30, 13)
    first, second = (
        np.array([run.shifted(proportional=a / 100) - run.surplus for a in x]) for run in runs
    )
    lines = {f"Only {names[0]}": (x, first), f"Only {names[1]}": (x, second)}
    if weight is not None:
        lines["The mix"] = (x, weight * first + (1 - weight) * second)
    with drawing("Change in the force of mortality (%)", "Change in surplus") as chart:
        chart.lines(lines)
    return Chart("If the table is wrong", chart.svg, "The same change is made at every age.")


def _risk_chart(names: Names, outcomes: Outcomes, weight: float | None) -> Chart:
    from thiele.report.drawing import AMBER, drawing

    x = np.linspace(0, 1, 201)
    spread = np.array([(w * outcomes.first + (1 - w) * outcomes.second).std(ddof=1) for w in x])
    with drawing(f"Weight of {names[0]} (%)", "Standard deviation of surplus") as chart:
        chart.lines({"Standard deviation": (100 * x, spread)})
        if weight is not None:
            chart.axes.axvline(100 * weight, color=AMBER, linestyle="--", label="The mix")
    return Chart("Risk at each weight", chart.svg, "Only the rates are random, not who dies.")


def build_report(
    names: Names,
    runs: Sequence[Exposure],
    chosen: Mix,
    tables: Sequence[Table],
    outcomes: Outcomes | None,
    subtitle: str,
    inputs: Inputs,
) -> Report:
    charts: list[Block] = [_shift_chart(names, runs, chosen.weight)]
    if outcomes:
        charts.append(_risk_chart(names, outcomes, chosen.weight))
    shares = [] if chosen.weight is None else [chosen.weight, 1 - chosen.weight]
    return Report(
        f"Hedging {names[0]} with {names[1]}",
        subtitle,
        verdict(names, chosen),
        [
            ShownMeasure(f"Weight of {n}", figures.percent(w))
            for n, w in zip(names, shares, strict=False)
        ],
        charts,
        [
            Section("figures", "Figures", list(tables)),
            Section("sources", "Sources", sources(inputs)),
        ],
        runs[0]._run.report.paper,
        [note for run in runs for note in run.notes],
    )
