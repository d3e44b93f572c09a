"""Carries out a run: solves, projects, and gathers the results."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.engine.backends import Engine
from thiele.engine.program import Outputs, Program, add_totals
from thiele.engine.row_values import RowValues
from thiele.errors import bad_input, shown
from thiele.graph.data import Floats, Integers
from thiele.graph.nodes import Op, unlabelled
from thiele.products.pensions.funding import Valuation
from thiele.projection.profit import ProfitTest
from thiele.readers.arrow import from_numpy, from_texts
from thiele.readers.sheet import joined
from thiele.running import tables
from thiele.running.batch import Batch
from thiele.running.compiling import compile_run, reads_scenarios
from thiele.running.detail import Detail
from thiele.running.grouping import Grouping, group_measures
from thiele.running.measures import Signature, Summary, measures_table
from thiele.running.portfolio import Portfolio
from thiele.running.scenarios import ScenarioPass, ScenarioResults
from thiele.running.sensitivities import Outcome, outcome_of
from thiele.running.store import PolicyStore
from thiele.spec.overlays import sensitivities_of
from thiele.spec.points import PointSet, read_points
from thiele.spec.run import Run
from thiele.spec.table_cache import Tables
from thiele.threads import allowing
from thiele.valuation import surplus

MOST_DETAIL_ROWS = 50_000_000


@dataclass(frozen=True, kw_only=True)
class Projected:
    """A finished run, with the graph and the model points that it came from."""

    run: Run
    test: ProfitTest | Valuation
    portfolio: Portfolio
    uses_own_points: bool
    """False if the caller gave other model points than the run's."""
    kept: Batch
    """The model points whose workings are kept."""
    store: PolicyStore
    outcomes: Sequence[Outcome[object]]
    _ranges: dict[str, list[float]] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        return self.test.model.notes

    def note_readings(self) -> None:
        for note in (note for outcome in self.outcomes for note in outcome.sensitivity.notes):
            self.test.model.note(note)
        for sheet in (self.portfolio.points.head.sheet, *self.test.model.tables.sheets.values()):
            for note in sheet.reading.notes:
                self.test.model.note(note)

    @cached_property
    def policies(self) -> pa.Table:
        return pa.concat_tables(self.store.parts())

    @property
    def workings(self) -> Detail:
        raise NotImplementedError

    @cached_property
    def detail(self) -> pa.Table:
        return pa.concat_tables(self.workings.parts())

    @cached_property
    def solved_columns(self) -> dict[str, str]:
        """The column of `policies` that holds each solved parameter."""
        return dict(zip(self.run.solved, next(self.store.parts()).column_names[1:], strict=False))

    def range_of(self, name: str) -> tuple[float, float] | None:
        """The lowest and highest that a parameter or numeric column came to."""
        model = self.test.model
        if name not in model.parameters and name not in model.points.numeric:
            return None
        if (given := unlabelled(model.input(name))).op is not Op.COLUMN:
            return given.data, given.data
        if name not in self._ranges:
            self._ranges[name] = [
                f(batch.values(given.data)) for batch in self.portfolio.batches() for f in _ENDS
            ]
        low, high = (float(f(np.array(self._ranges[name]))) for f in _ENDS)
        return None if np.isnan(low) else (low, high)


@dataclass(frozen=True, kw_only=True)
class Study(Projected):
    """A finished profit test."""

    test: ProfitTest
    grid: Mapping[str, Any] | None
    summary: Summary
    cashflows: pa.Table
    outcomes: list[Outcome[Summary]]
    grouping: Grouping | None
    signature: Signature
    shocked: Mapping[str, Signature]
    """By sensitivity."""
    by_scenario: ScenarioResults | None

    @cached_property
    def workings(self) -> Detail:
        tabulate = partial(tables.detail_table, self.test, self.kept)
        return Detail(self.kept, tables.detail_program(self.test), tabulate)

    @cached_property
    def sensitivities(self) -> pa.Table | None:
        named = [(outcome.sensitivity.name, outcome.summary) for outcome in self.outcomes]
        return sensitivities_table(self.summary, named)

    @property
    def scenarios(self) -> pa.Table | None:
        return self.by_scenario.table if self.by_scenario else None

    @cached_property
    def groups(self) -> pa.Table | None:
        return self.grouping.table() if self.grouping else None

    @cached_property
    def surplus(self) -> pa.Table | None:
        if (reference := surplus.reference_basis(self.test)) is None:
            return None
        self.portfolio.engine.progress.expect(
            self.summary.model_points * (self.portfolio.scenarios or 1)
        )
        totals = self.portfolio.totals(tables.surplus_program(self.test, reference))
        return tables.surplus_table(self.cashflows, totals)

    @cached_property
    def rate_table(self) -> pa.Table | None:
        if self.grid is None or not self.run.solves or self.summary.solved:
            return None
        grid = joined(points.sheet for points in self.portfolio.points.batches())
        return tables.rate_table(grid, self.policies, self.solved_columns)

    @property
    def tables(self) -> dict[str, pa.Table | None]:
        names = ("cashflows", "sensitivities", "groups", "surplus", "scenarios")
        return {name: getattr(self, name) for name in names}


_ENDS = (np.fmin.reduce, np.fmax.reduce)


def sensitivities_table(base: Summary, named: Sequence[tuple[str, Summary]]) -> pa.Table | None:
    if not named:
        return None
    names, summaries = zip(*named, strict=True)
    changes = np.array([summary.npv - base.npv for summary in summaries])
    table = measures_table({"name": from_texts(names)}, summaries)
    return table.add_column(2, "npv_change", from_numpy(changes))


def prepare(run: Run, model_points: Any, engine: Engine) -> tuple[ProfitTest, Portfolio]:
    """The run's profit test, and its model points with any parameters solved."""
    with allowing(engine.threads):
        points = read_points(run, model_points, evaluator=RowValues)
    test = compile_run(run, points, Tables(), run.solved)
    passes = 1 + 3 * len(run.solved) + bool(run.group_by) + len(run.sensitivities or ())
    engine.progress.expect(len(points) * passes * (run.scenario_count or 1))
    portfolio = Portfolio(points, engine, run.steps_per_year, scenarios=run.scenario_count)
    return test, portfolio.solved(test)


def carry_out(
    run: Run, model_points: Any, engine: Engine, store: PolicyStore | None = None
) -> Study:
    """`store` takes the results of each model point. They are held in memory unless one is given."""
    sensitivities = list(sensitivities_of(run))
    test, portfolio = prepare(run, model_points, engine)
    program, kept = tables.main_program(test), kept_rows(run, portfolio.points)
    store = store or PolicyStore()
    totals, by_scenario = _project(test, program, portfolio, store)
    summary = portfolio.summary(test, totals)
    if by_scenario:
        summary = replace(summary, distribution=by_scenario.distribution)
        if not reads_scenarios(program.roots):
            test.model.note(f"{run.place('scenarios')}: nothing uses these variables.")
    steps = len(totals["profit"])
    if len(kept) * len(test.states) * steps > MOST_DETAIL_ROWS:
        message = f"the workings would take over {MOST_DETAIL_ROWS:,} rows."
        raise bad_input(run.place("detail"), message, "List fewer ids.")
    source = run.model_points if model_points is None else model_points
    shocked = [outcome_of(sensitivity, test, portfolio) for sensitivity in sensitivities]
    study = Study(
        run=run,
        test=test,
        portfolio=portfolio,
        uses_own_points=model_points is None,
        kept=portfolio.take(kept),
        store=store,
        grid=source.get("grid") if isinstance(source, Mapping) else None,
        summary=summary,
        cashflows=tables.cashflows_table(test, totals),
        outcomes=[outcome for outcome, _ in shocked],
        grouping=group_measures(test, portfolio, steps) if run.group_by else None,
        signature=Signature(totals, run.steps_per_year),
        shocked={outcome.sensitivity.name: signature for outcome, signature in shocked},
        by_scenario=by_scenario,
    )
    study.note_readings()
    if portfolio.points.schema.in_force:
        _note_in_force(study)
    study.workings.check()
    return study


def _project(
    test: ProfitTest, program: Program, portfolio: Portfolio, store: PolicyStore
) -> tuple[dict[str, Floats], ScenarioResults | None]:
    """Fills the store, and gives the totals by step and any results by scenario."""
    solved, counted_again = test.model.run.solved, list[tuple[float, float]]()

    def policies_of(batch: Batch, outputs: Outputs) -> pa.Table:
        if (premiums := outputs.per_row.get(tables.COUNTED_AGAIN)) is not None:
            counted_again.append((batch.points.counts[premiums != 0].sum(), premiums.sum()))
        return tables.policies_table(batch, outputs, solved)

    def project(batch: Batch) -> tuple[pa.Table, dict[str, Floats]]:
        outputs = batch.run(program)
        return policies_of(batch, outputs), outputs.totals

    program.build()
    totals, by_scenario = dict[str, Floats](), None
    with closing(store):
        if test.model.paths:
            totals, by_scenario = ScenarioPass(test, program).run(
                portfolio, lambda *found: store.add(policies_of(*found))
            )
        else:
            for policies, part in portfolio.each(project):
                store.add(policies)
                add_totals(totals, part)
    if count := math.fsum(count for count, _ in counted_again):
        amount = math.fsum(amount for _, amount in counted_again)
        test.model.note(
            f"{test.model.run.place('model_points')}: durations are rounded down, so premiums of "
            f"{amount:,.2f} on {count:,.10g} of the policies are counted again, though they fell due "
            "before the valuation date. To leave them out, add duration_basis: begun to model_points."
        )
    return totals, by_scenario


def _note_in_force(study: Study) -> None:
    """What is natural for new business, but seldom meant for business in force."""
    model, run, policies = study.test.model, study.run, study.summary.policies
    ended = policies - study.cashflows["in_force"][0].as_py()
    if ended > 1e-9 * policies and not model.points.future:
        model.note(
            f"{run.place('model_points')}: {ended:,.10g} of the policies had ended before the "
            "projection starts, and add nothing."
        )
    if "account" in model.contract.shown and "account" not in model.points:
        model.note(
            f"{run.place('model_points')}: there is no column account, "
            "so business in force starts with an empty one."
        )
    if any(name != "equivalence" for solve in run.solves for name in solve.targets):
        model.note(
            f"{run.place('solve')}: business in force is priced afresh, on its future profits alone."
        )


def kept_rows(run: Run, points: PointSet) -> Integers:
    """Those that `detail` names, and those whose workings an `expect` checks."""
    if isinstance(run.detail, str) and run.detail == "all":
        return np.arange(len(points))
    ids = run.detail if isinstance(run.detail, list) else [] if run.detail is None else [run.detail]
    if any(isinstance(wanted, dict | list) for wanted in ids):
        fix = "Write a list of ids, or all."
        raise bad_input(run.place("detail"), f"{shown(run.detail)} is not a list of ids.", fix)
    rows = points.rows_of(ids, run.place("detail")) if ids else [0]
    for expectation in run.expect:
        if expectation.detail:
            rows += (
                points.rows_of([expectation.id], expectation.place("id")) if expectation.id else [0]
            )
    return np.array(sorted(set(rows)))
