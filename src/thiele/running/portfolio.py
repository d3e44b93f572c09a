"""Model points, priced and ready for any program to be run on them all."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from thiele.engine.backends import Engine
from thiele.engine.program import Program, add_totals
from thiele.graph.data import Floats, Integers
from thiele.products.pensions.funding import Valuation
from thiele.projection.profit import ProfitTest
from thiele.readers.sheet import joined
from thiele.running.batch import Batch
from thiele.running.measures import Summary, measure_program, summarise
from thiele.running.solving import Solver
from thiele.spec.points import ModelPoints, PointSet

T = TypeVar("T")


@dataclass(frozen=True)
class Portfolio:
    points: PointSet
    engine: Engine
    per_year: int
    found: Sequence[Mapping[str, Floats]] = ()
    """For each batch, the columns that were worked out, such as solved parameters."""
    shared: Mapping[str, float] | None = None
    """The parameters that were solved across the portfolio."""
    scenarios: int = 0

    def batches(self) -> Iterator[Batch]:
        for i, points in enumerate(self.points.batches()):
            same = {
                name: np.full(len(points), value) for name, value in (self.shared or {}).items()
            }
            yield Batch(
                points,
                self.engine,
                self.per_year,
                {**same, **(self.found[i] if self.found else {})},
                self.scenarios,
            )

    def each(self, work: Callable[[Batch], T]) -> Iterator[T]:
        """The work's result for each batch, in order. Its programs must be built already."""
        return self.engine.each(work, self.batches())

    def with_columns(self, work: Callable[[Batch], Mapping[str, Floats]]) -> Portfolio:
        return replace(self, found=list(self.each(lambda batch: {**batch.found, **work(batch)})))

    def take(self, rows: Integers) -> Batch:
        """Some rows, which must be in rising order, as one batch."""
        parts, first = [], 0
        for batch in self.batches():
            if len(own := rows[(rows >= first) & (rows < first + len(batch))]):
                parts.append(batch.take(own - first))
            if (first := first + len(batch)) > rows[-1]:
                break
        found = {
            name: np.concatenate([part.found[name] for part in parts]) for name in parts[0].found
        }
        points = ModelPoints(joined(part.points.sheet for part in parts), parts[0].points.words)
        return Batch(points, self.engine, self.per_year, found, self.scenarios)

    def solved(self, test: ProfitTest | Valuation) -> Portfolio:
        """With the parameters that the run solves for."""
        if not test.model.run.solves:
            return self
        solver = Solver(test)
        if solver.across_portfolio:
            return replace(
                self,
                shared=solver.for_all(self.batches, self.engine, is_held=bool(self.points.held)),
            )
        return self.with_columns(solver.for_each)

    def totals(self, program: Program) -> dict[str, Floats]:
        totals: dict[str, Floats] = {}
        program.build()
        for part in self.each(lambda batch: batch.run(program).totals):
            add_totals(totals, part)
        return totals

    def summary(self, test: ProfitTest, totals: Mapping[str, Floats] | None = None) -> Summary:
        totals = totals or self.totals(measure_program(test))
        summary = summarise(totals, self.per_year, len(self.points), self.points.policies)
        return replace(summary, solved=dict(self.shared or {}))
