"""Model points, priced and ready for any program to be run on them all."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from thiele.analysis.batch import Batch
from thiele.analysis.measures import Summary, measure_program, summarise
from thiele.analysis.solving import Solver
from thiele.engine.backends import Engine
from thiele.engine.program import Program, add_totals
from thiele.graph.data import Floats
from thiele.projection.profit import ProfitTest
from thiele.spec.points import ModelPoints


@dataclass(frozen=True)
class Portfolio:
    points: ModelPoints
    engine: Engine
    found: tuple[Callable[[Batch], Batch], ...] = ()
    """Each adds to a batch some columns that were worked out, such as solved parameters."""
    shared: Mapping[str, float] | None = None
    """The parameters that were solved across the portfolio."""

    def batches(self, test: ProfitTest) -> Iterator[Batch]:
        batch = Batch(self.points, self.engine, test.clock.per_year)
        for add in self.found:
            batch = add(batch)
        yield batch

    def one(self, test: ProfitTest, row: int) -> Batch:
        return next(self.batches(test)).take(np.array([row]))

    def with_columns(self, add: Callable[[Batch], Batch]) -> Portfolio:
        return replace(self, found=(*self.found, add))

    def solved(self, test: ProfitTest) -> Portfolio:
        """With the parameters that the run solves for."""
        if not test.model.run.solves:
            return self
        solver = Solver(test)
        if solver.across_portfolio:
            shared = solver.for_all(lambda: self.batches(test), is_one_batch=True)
            same = self.with_columns(
                lambda b: b.with_found({n: np.full(len(b), x) for n, x in shared.items()})
            )
            return replace(same, shared=shared)
        (batch,) = (solver.for_each(batch) for batch in self.batches(test))
        return self.with_columns(lambda b: b.with_found(batch.found))

    def totals(self, test: ProfitTest, program: Program) -> dict[str, Floats]:
        totals: dict[str, Floats] = {}
        for batch in self.batches(test):
            add_totals(totals, batch.run(program).totals)
        return totals

    def summary(self, test: ProfitTest, totals: Mapping[str, Floats] | None = None) -> Summary:
        totals = totals or self.totals(test, measure_program(test))
        summary = summarise(totals, test.clock.per_year, len(self.points), self.points.policies)
        return replace(summary, solved=dict(self.shared or {}))
