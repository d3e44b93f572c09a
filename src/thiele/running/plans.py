"""Values a plan: solves, projects its members, and gathers the results."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.engine.backends import Engine
from thiele.engine.program import Outputs, Program, add_totals
from thiele.engine.row_values import RowValues
from thiele.errors import within
from thiele.graph.data import Floats, Integers
from thiele.products.pensions.funding import RATIOS, Valuation
from thiele.products.pensions.terms import MONTHS
from thiele.readers.arrow import from_floats, from_numpy, from_texts, table_of, to_numpy
from thiele.running.batch import Batch
from thiele.running.compiling import compile_plan
from thiele.running.detail import Detail
from thiele.running.grouping import group_sums
from thiele.running.portfolio import Portfolio
from thiele.running.sensitivities import Outcome, shock_of
from thiele.running.store import PolicyStore
from thiele.running.study import Projected, kept_rows
from thiele.running.tables import after_keys
from thiele.spec.overlays import Sensitivity, sensitivities_of
from thiele.spec.points import read_points
from thiele.spec.run import Run
from thiele.spec.table_cache import Tables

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

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class PlanStudy(Projected):
    """A finished valuation."""

    test: Valuation
    summary: PlanSummary
    cashflows: pa.Table
    outcomes: list[Outcome[PlanSummary]]

    @cached_property
    def years(self) -> pa.Table:
        """Members and liabilities at each year's start, and the rest added over it."""
        starts, columns = np.arange(0, len(self.cashflows), MONTHS), {}
        for name in self.test.columns:
            values = to_numpy(self.cashflows[name])
            is_held = name.startswith("members_") or name.endswith("liability")
            columns[name] = from_numpy(
                values[starts] if is_held else np.add.reduceat(values, starts)
            )
        return table_of({"year": from_numpy(np.arange(1, len(starts) + 1)), **columns})

    @cached_property
    def workings(self) -> Detail:
        program = Program(self.test.length, series=self.test.columns | self.test.workings)
        return Detail(self.kept, program, partial(_detail_table, self.test, self.kept))

    @cached_property
    def sensitivities(self) -> pa.Table | None:
        if not self.outcomes:
            return None
        names = from_texts([outcome.sensitivity.name for outcome in self.outcomes])
        found = [
            outcome.summary.to_dict() | dict(outcome.summary.parts) for outcome in self.outcomes
        ]
        columns = {
            name: from_floats(np.array([own.get(name) for own in found], float))
            for name in (*self.test.figures, *self.test.ratios)
        }
        return table_of({"name": names, **columns})

    @cached_property
    def groups(self) -> pa.Table | None:
        if not self.run.group_by:
            return None
        names = list(self.test.figures)
        keys, sums = group_sums(self.run, self.portfolio, self.store.parts(), names)
        return table_of(keys | _with_ratios(sums))

    @property
    def tables(self) -> dict[str, pa.Table | None]:
        names = ("cashflows", "years", "sensitivities", "groups")
        return {name: getattr(self, name) for name in names}


def _detail_table(test: Valuation, kept: Batch, outputs: Outputs, rows: Integers) -> pa.Table:
    series = {name: values.T for name, values in outputs.series.items()}
    for name in test.workings:
        series[name] = np.where(series["members_active"] > 0, series[name], np.nan)
    lengths = _steps_shown({name: series[name] for name in test.columns})
    point, step = np.nonzero(np.arange(series["liability"].shape[1]) < lengths[:, None])
    ids = kept.points.ids.take(from_numpy(rows[point]))
    return _by_step(step, {name: values[point, step] for name, values in series.items()}, id=ids)


def value_plan(
    run: Run, model_points: Any, engine: Engine, store: PolicyStore | None = None
) -> PlanStudy:
    sensitivities, points = (
        list(sensitivities_of(run)),
        read_points(run, model_points, evaluator=RowValues),
    )
    test, store = compile_plan(run, points, Tables(), run.solved), store or PolicyStore()
    engine.progress.expect(len(points) * (1 + 3 * len(run.solved) + len(sensitivities)))
    portfolio = Portfolio(points, engine, MONTHS).solved(test)
    program = replace(_figures(test), step_totals=_counted(test, test.columns))

    def project(batch: Batch) -> tuple[pa.Table, Outputs]:
        outputs = batch.run(program)
        return after_keys(batch, run.solved, _with_ratios(outputs.per_row)), outputs

    program.build()
    totals, sums = dict[str, Floats](), list[dict[str, float]]()
    for members, outputs in portfolio.each(project):
        store.add(members)
        add_totals(totals, outputs.totals)
        sums.append(_sums(outputs))
    store.close()
    totals = {name: totals[name][1:] for name in test.columns}
    steps = np.arange(int(_steps_shown(totals)))
    study = PlanStudy(
        run=run,
        test=test,
        portfolio=portfolio,
        uses_own_points=model_points is None,
        kept=portfolio.take(kept_rows(run, points)),
        store=store,
        summary=_summary(sums, portfolio),
        cashflows=_by_step(steps, {name: values[steps] for name, values in totals.items()}),
        outcomes=[_outcome(sensitivity, test, portfolio) for sensitivity in sensitivities],
    )
    study.note_readings()
    _note_unused(test)
    study.groups  # noqa: B018  so that a fault in it is raised by the run
    return study


def _note_unused(test: Valuation) -> None:
    model, terms, basis = test.model, test.terms, test.model.run.basis
    if terms.pot and basis.transitions:
        model.note(
            f"{basis.place('transitions')}: not used, since each member is taken to stay until retirement."
        )
    if terms.income.guarantee and terms.income.guarantee_left is None and "state" in model.points:
        model.note(
            f"{terms.income.place}: there is no guarantee_left, so pensions in payment have no guarantee."
        )


def _counted(test: Valuation, amounts: Mapping[str, Any]) -> dict[str, Any]:
    count = test.model.optional("count", 1)
    return {name: count * amount for name, amount in amounts.items()}


def _figures(test: Valuation) -> Program:
    return Program(test.length, per_row=_counted(test, test.figures))


def _sums(outputs: Outputs) -> dict[str, float]:
    return {name: float(values.sum()) for name, values in outputs.per_row.items()}


def _summary(sums: Sequence[Mapping[str, float]], portfolio: Portfolio) -> PlanSummary:
    total: dict[str, Any] = {name: math.fsum(own[name] for own in sums) for name in sums[0]}
    for name, (top, bottom) in RATIOS.items():
        if top in total and total.get(bottom):
            total[name] = total[top] / total[bottom]
    parts = {n: total.pop(n) for n in list(total) if n not in PlanSummary.__dataclass_fields__}
    return PlanSummary(
        **total,
        model_points=len(portfolio.points),
        members=portfolio.points.policies,
        parts=parts,
        solved=dict(portfolio.shared or {}),
    )


def _outcome(
    sensitivity: Sensitivity, base: Valuation, portfolio: Portfolio
) -> Outcome[PlanSummary]:
    """What was solved for is held, unless the overlay names `solve`."""
    with within(f"the sensitivity '{sensitivity.name}'"):
        solved, shock = shock_of(sensitivity, base.model)
        shock = replace(shock, prices=None)
        portfolio = replace(portfolio, points=portfolio.points.as_at(sensitivity.run))
        test = compile_plan(sensitivity.run, portfolio.points, base.model.tables, solved, shock)
        if sensitivity.reprices:
            portfolio = replace(portfolio, found=(), shared=None).solved(test)
        program = _figures(test)
        program.build()
        sums = list(portfolio.each(lambda batch: _sums(batch.run(program))))
    return Outcome(sensitivity, _summary(sums, portfolio))


def _with_ratios(amounts: Mapping[str, Floats]) -> dict[str, pa.Array]:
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
    times = {"step": from_numpy(index + 1), "time": from_numpy((index + 1) / MONTHS)}
    return table_of(keys | times | {name: from_floats(v + 0.0) for name, v in columns.items()})
