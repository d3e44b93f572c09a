"""Carries out a run: solves, projects, and gathers the results."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.analysis import tables
from thiele.analysis.batch import Batch
from thiele.analysis.compiling import compile_run
from thiele.analysis.measures import Summary
from thiele.analysis.solving import Solver
from thiele.engine.backends import Engine
from thiele.errors import bad_input, shown
from thiele.graph.data import Floats, Integers
from thiele.graph.nodes import Op, unlabelled
from thiele.projection.profit import ProfitTest
from thiele.projection.tables import Tables
from thiele.spec.points import ModelPoints, read_points
from thiele.spec.run import Run

MOST_DETAIL_ROWS = 50_000_000


@dataclass(frozen=True)
class Study:
    """A finished run, with the graph and the model points that it came from."""

    run: Run
    test: ProfitTest
    batch: Batch
    kept: Integers
    """The rows of the model points whose workings are kept."""
    totals: tables.Totals
    summary: Summary
    policies: pa.Table
    cashflows: pa.Table
    detail: pa.Table

    def values_of(self, name: str) -> Floats | None:
        """What a parameter or numeric column came to, for each model point or for all."""
        model = self.test.model
        if name not in model.parameters and name not in model.points.numeric:
            return None
        given = unlabelled(model.input(name))
        return self.batch.values(given.data) if given.op is Op.COLUMN else np.array([given.data])


def carry_out(run: Run, model_points: Any, engine: Engine) -> Study:
    source = run.model_points if model_points is None else model_points
    points = read_points(source, run.place("model_points"))
    solved = [run.solve.for_] if run.solve else []
    test = compile_run(run, points, points.schema(), Tables(), solved)
    program, kept = tables.main_program(test), _kept_rows(run, points)

    batch = Batch(points, engine, run.steps_per_year)
    if run.solve:
        batch = Solver(test, run.solve)(batch)
    outputs, totals = batch.run(program), tables.Totals()
    totals.add(batch, outputs)
    if len(kept) * len(test.states) * len(totals.by_step["profit"]) > MOST_DETAIL_ROWS:
        message = f"the workings would take over {MOST_DETAIL_ROWS:,} rows."
        raise bad_input(run.place("detail"), message, "List fewer ids.")
    detail = tables.detail_program(test)
    parts = np.array_split(kept, len(kept) // 1000 + 1)
    return Study(
        run,
        test,
        batch,
        kept,
        totals,
        totals.summary(test),
        tables.policies_table(batch, outputs, solved),
        tables.cashflows_table(test, totals),
        pa.concat_tables(tables.detail_table(test, batch, detail, part) for part in parts),
    )


def _kept_rows(run: Run, points: ModelPoints) -> Integers:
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
    return np.unique(rows)
