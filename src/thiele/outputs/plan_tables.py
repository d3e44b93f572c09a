"""The summary and the tables of a plan's valuation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.engine.program import Outputs
from thiele.graph.data import Floats, Integers
from thiele.outputs.arrow_tables import table_from
from thiele.outputs.distribution import Spread, spread_of
from thiele.outputs.lines import plan_line
from thiele.outputs.measures import OF_PLANS
from thiele.products.pensions.funding import RATIOS, Funding
from thiele.products.pensions.terms import MONTHS
from thiele.readers.arrow import from_numpy, to_numpy

_NOISE = 1e-12
"""Steps at the end are left out while every amount is below this share of its largest."""


@dataclass(frozen=True)
class PlanSummary:
    """The figures of all members together. One that this kind of plan does not have is None."""

    liability: float
    pv_benefits: float
    model_points: int
    members: float
    """The sum of `count`."""
    normal_cost: float | None = None
    normal_cost_rate: float | None = None
    employer_cost: float | None = None
    salary: float | None = None
    contributions: float | None = None
    pv_contributions: float | None = None
    pv_expenses: float | None = None
    fund: float | None = None
    pension: float | None = None
    final_salary: float | None = None
    replacement_ratio: float | None = None
    parts: Mapping[str, float] = field(default_factory=dict)
    """The liability and the normal cost, by benefit and by state."""
    solved: Mapping[str, float] = field(default_factory=dict)
    distribution: Mapping[str, Spread] | None = None
    """Under scenarios, that of each measure. The figures above are then made of means."""

    def to_dict(self) -> dict[str, Any]:
        """It has `distribution` only under scenarios."""
        return {n: x for n, x in asdict(self).items() if n != "distribution" or x is not None}


def plan_summary(
    sums: Mapping[str, float], model_points: int, members: float, solved: Mapping[str, float]
) -> PlanSummary:
    """`sums` are the valuation's figures, added over the members."""
    total: dict[str, Any] = dict(sums)
    for name, (top, bottom) in RATIOS.items():
        if top in total and total.get(bottom):
            total[name] = total[top] / total[bottom]
    parts = {n: total.pop(n) for n in list(total) if n not in PlanSummary.__dataclass_fields__}
    return PlanSummary(
        **total, model_points=model_points, members=members, parts=parts, solved=solved
    )


def spreads(scenarios: pa.Table) -> dict[str, Spread]:
    """Of each measure that every row of the table of scenarios has, the chief one first."""
    names = [m.name for m in OF_PLANS if m.name in scenarios.column_names]
    return {n: spread_of(to_numpy(scenarios[n])) for n in names if not scenarios[n].null_count}


def summary_row(summary: PlanSummary) -> pa.Table:
    found = summary.to_dict() | dict(summary.parts)
    return table_from({n: np.array([x]) for n, x in found.items() if isinstance(x, int | float)})


def side_by_side(keys: Mapping[str, list[str]], summaries: Sequence[PlanSummary]) -> pa.Table:
    """A row for each summary. A figure that only some of them have is null in the others."""
    rows = [summary_row(summary) for summary in summaries]
    table = pa.concat_tables(rows, promote_options="permissive")
    for i, (name, values) in enumerate(keys.items()):
        table = table.add_column(i, name, table_from({name: values})[name])
    return table


def sensitivities_table(test: Funding, named: Sequence[tuple[str, PlanSummary]]) -> pa.Table | None:
    """A row for each sensitivity, with the figures that the plan itself has."""
    if not named:
        return None
    found = [summary.to_dict() | dict(summary.parts) for _, summary in named]
    columns = {
        n: np.array([own.get(n) for own in found], float) for n in (*test.figures, *test.ratios)
    }
    return table_from({"name": [name for name, _ in named], **columns})


def cashflows_table(test: Funding, totals: Mapping[str, Floats]) -> pa.Table:
    """The totals of the valuation's columns, by month. A plan has no time-0 row."""
    columns = {name: totals[name][1:] for name in test.columns}
    steps = np.arange(int(_steps_shown(columns)))
    return _by_step(steps, {name: values[steps] for name, values in columns.items()})


def years_table(test: Funding, cashflows: pa.Table) -> pa.Table:
    """Members and liabilities at each year's start, and the rest added over it."""
    starts = np.arange(0, len(cashflows), MONTHS)
    columns = {n: plan_line(n).gathered(to_numpy(cashflows[n]), starts) for n in test.columns}
    return table_from({"year": np.arange(1, len(starts) + 1), **columns})


def detail_table(test: Funding, ids: pa.Array, outputs: Outputs) -> pa.Table:
    """`outputs` hold the valuation's columns and workings for the members with these ids."""
    series = {name: values.T for name, values in outputs.series.items()}
    for name in test.workings:
        series[name] = np.where(series["members_active"] > 0, series[name], np.nan)
    lengths = _steps_shown({name: series[name] for name in test.columns})
    point, step = np.nonzero(np.arange(series["liability"].shape[1]) < lengths[:, None])
    columns = {name: values[point, step] for name, values in series.items()}
    return _by_step(step, columns, id=ids.take(from_numpy(point)))


def with_ratios(amounts: Mapping[str, Floats]) -> dict[str, pa.Array]:
    """Each ratio comes after the amount that it is of, and is null where it has nothing to be over."""
    columns = {}
    for name, values in amounts.items():
        columns[name] = from_numpy(values + 0.0)
        for ratio, (top, bottom) in RATIOS.items():
            if top == name and bottom in amounts:
                exists = amounts[bottom] > 0
                columns[ratio] = from_numpy(values / np.where(exists, amounts[bottom], 1), exists)
    return columns


def _steps_shown(columns: Mapping[str, Floats]) -> Integers:
    """Along the last axis, the steps until members and payments have all but run out."""
    lasting = np.nan_to_num(
        [v for n, v in columns.items() if n == "benefits" or n.startswith("members_")]
    )
    shown = (lasting > _NOISE * lasting.max(axis=-1, keepdims=True)).any(axis=0)
    return np.asarray(shown.shape[-1] - shown[..., ::-1].argmax(axis=-1))


def _by_step(index: Integers, columns: Mapping[str, Floats], **keys: pa.Array) -> pa.Table:
    amounts = {name: values + 0.0 for name, values in columns.items()}
    return table_from({**keys, "step": index + 1, "time": (index + 1) / MONTHS, **amounts})
