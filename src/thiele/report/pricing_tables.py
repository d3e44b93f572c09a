"""The tables of rates, sensitivities, groups and surplus."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from thiele.analysis.measures import Summary
from thiele.analysis.study import Study
from thiele.errors import listed
from thiele.report import figures
from thiele.report.measures import NAMES
from thiele.report.model import Table
from thiele.report.yearly import cut_note, margins_of, numeric_columns, surplus_years

MOST_ROWS = 300
_MOST_ACROSS = 8
_MEASURES = ("npv", "profit_margin", "irr", "discounted_payback_years")


def cut_rows(rows: int, file: str) -> str:
    return (
        f" These are the first {MOST_ROWS} of {rows:,} rows; {file} has them all."
        if rows > MOST_ROWS
        else ""
    )


def _measure_cells(summary: Summary, decimals: int) -> list[str]:
    irr = (
        "several"
        if summary.reasons.get("irr", "").startswith("several")
        else figures.percent(summary.irr)
    )
    payback = figures.fixed(summary.discounted_payback_years, 1)
    return [
        figures.fixed(summary.npv, decimals),
        figures.percent(summary.profit_margin),
        irr,
        payback,
    ]


_MEASURE_HEADINGS = [*(NAMES[name] for name in _MEASURES[:3]), "Payback (years)"]


def sensitivity_table(study: Study) -> Table | None:
    if not study.outcomes:
        return None
    base, named = study.summary, [(o.sensitivity.name, o.summary) for o in study.outcomes]
    decimals = figures.decimals_for(10 * abs(base.npv))
    rows = [
        [
            name,
            figures.signed(s.npv - base.npv, decimals) if s is not base else "",
            *_measure_cells(s, decimals),
        ]
        for name, s in [("The run itself", base), *named]
    ]
    repriced = [o.sensitivity.name for o in study.outcomes if o.sensitivity.reprices]
    caption = f"Prices are held{f', except in {listed(repriced)}' if repriced else ''}."
    caption += " A change to the basis leaves the reserving basis as it is."
    return Table(
        "Measures under each sensitivity",
        ["Sensitivity", "Change in NPV", *_MEASURE_HEADINGS],
        rows,
        caption,
    )


def group_table(study: Study) -> Table | None:
    if (grouping := study.grouping) is None:
        return None
    decimals = figures.decimals_for(study.summary.pv_premiums)

    def row(keys: Sequence[str], s: Summary) -> list[str]:
        return [
            *keys,
            figures.natural(s.policies),
            figures.fixed(s.pv_premiums, decimals),
            *_measure_cells(s, decimals),
        ]

    rows = [
        row(list(map(figures.key, key)), s)
        for key, s in list(grouping.summaries.items())[:MOST_ROWS]
    ]
    headings = [
        *map(figures.heading, grouping.names),
        "Policies",
        NAMES["pv_premiums"],
        *_MEASURE_HEADINGS,
    ]
    total = row(["All", *[""] * (len(grouping.names) - 1)], study.summary)
    caption = cut_rows(len(grouping.summaries), "groups.parquet").strip()
    return Table("Measures by group", headings, rows, caption, len(grouping.names), total)


def surplus_table(study: Study) -> Table | None:
    if study.surplus is None:
        return None
    years, names = surplus_years(study), [*margins_of(study), "profit"]
    columns = [years.summed(name) for name in names]
    decimals = figures.decimals_for(10 * np.abs(columns).max())
    rows = [[str(y), *(figures.fixed(c[y], decimals) for c in columns)] for y in range(years.count)]
    against = "the reserving basis" if study.run.reserves.basis else "the account's own charges"
    caption = (
        f"Margins against {against}, taken in the order {listed(study.run.surplus_order)}. "
        f"Other is the rest: chiefly the loading in the premium.{cut_note(years)}"
    )
    total = ["All", *(figures.fixed(column.sum(), decimals) for column in columns)]
    return Table(
        "Analysis of surplus", ["Year", *map(figures.heading, names)], rows, caption, 0, total
    )


def rate_tables(study: Study) -> list[Table]:
    """A solved grid with its first name down the side; otherwise a row for each model point."""
    if study.rate_table is None:
        return [_points_table(study)] if study.summary.model_points > 1 else []
    rates, tables = study.rate_table, []
    keys = [name for name in rates.column_names if name not in study.run.solved]
    rows = rates.slice(0, MOST_ROWS * _MOST_ACROSS).to_pylist()
    down, across = keys, list[str]()
    while (
        len(down) > 1
        and len({tuple(row[k] for k in (down[-1], *across)) for row in rows}) <= _MOST_ACROSS
    ):
        down, across = down[:-1], [down[-1], *across]
    for name in study.run.solved:
        decimals, cells = (
            _decimals([row[name] for row in rows]),
            dict[tuple[str, ...], dict[str, str]](),
        )
        for row in rows:
            heading = ", ".join(figures.key(row[k]) for k in across) or figures.heading(name)
            cells.setdefault(tuple(figures.key(row[k]) for k in down), {})[heading] = figures.fixed(
                row[name], decimals
            )
        body = [[*side, *values.values()] for side, values in cells.items()][:MOST_ROWS]
        headings = [*map(figures.heading, down), *next(iter(cells.values()))]
        caption = (
            f"Across the top: {listed(k.replace('_', ' ') for k in across)}." if across else ""
        )
        caption += cut_rows(rates.num_rows // (len(headings) - len(down)), "rate_table.csv")
        tables.append(
            Table(
                f"Rate table: {name.replace('_', ' ')}", headings, body, caption.strip(), len(down)
            )
        )
    return tables


def _decimals(values: Sequence[float]) -> int:
    largest = max(map(abs, values))
    return 2 if largest >= 100 else 4 if largest >= 0.1 else 6


def _points_table(study: Study) -> Table:
    solved, sheet = study.run.solved, study.portfolio.points.head.sheet.slice(0, MOST_ROWS)
    names = [name for name in sheet.names if name not in ("id", *solved)][
        : _MOST_ACROSS - len(solved)
    ]
    results = numeric_columns(next(study.store.parts()).slice(0, MOST_ROWS))
    columns = {name: list(map(figures.key, sheet.table[name].to_pylist())) for name in names}
    for name in solved:
        columns[name] = [figures.fixed(x, _decimals(results[name].tolist())) for x in results[name]]
    cells = [
        [str(i) for i in sheet.table["id"].to_pylist()],
        *columns.values(),
        [figures.fixed(x) for x in results["npv"]],
        [figures.percent(None if np.isnan(x) else x) for x in results["profit_margin"]],
    ]
    caption = (
        f"{figures.heading(listed(solved))}: solved. " * bool(solved)
        + "The NPV is times the count."
    )
    caption += cut_rows(study.summary.model_points, "policies.parquet")
    headings = ["Id", *map(figures.heading, columns), "NPV", "Margin"]
    title = "Rates and results by model point" if solved else "Results by model point"
    return Table(title, headings, [list(row) for row in zip(*cells, strict=True)], caption)
