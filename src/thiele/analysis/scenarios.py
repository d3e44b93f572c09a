"""A run's totals under each of its scenarios, and the measures made of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from thiele.analysis.batch import Batch, Mean
from thiele.analysis.distribution import Distribution, distribution_of, quantile, tail_mean
from thiele.analysis.measures import NOISE, many_rates, measure_program, measures_table, summarise
from thiele.engine.program import Outputs, Program
from thiele.graph import nodes as g
from thiele.graph.data import Floats
from thiele.projection.discounting import Discounting
from thiele.projection.paths import SCENARIO
from thiele.projection.profit import ProfitTest
from thiele.readers.arrow import from_numpy

_FIRST = "first scenario"
_LOSS = "future loss"
_MOST_POSITIONS = 1 << 14
"""Of the time line that the scenarios of one job share."""


class ScenarioPass:
    """Runs a program so that each scenario's totals go to a stretch of the time line of their own."""

    def __init__(self, test: ProfitTest, program: Program) -> None:
        paths = test.model.paths
        assert paths
        self.count, self.stride = paths.spec.count, paths.steps + 1
        self.kept = measure_program(test).total_names
        opening, steps = dict(program.opening_totals), dict(program.step_totals)
        if reserve := paths.spec.reserve:
            rate = Discounting(test.projection, reserve.interest, "the reserve's rate")
            at_issue, each = test.discounted(
                rate, lambda row, _: row.get("profit_before_tax", row["profit"])
            )
            count = test.model.optional("count", 1)
            opening[_LOSS] = -count * g.weigh(test.clock.elapsed < 0, at_issue)
            steps[_LOSS] = -count * each
            self.kept.append(_LOSS)
        offset = (g.column(SCENARIO.name) - g.column(_FIRST)) * self.stride
        self.program = replace(
            program, shift=program.shift + offset, opening_totals=opening, step_totals=steps
        )
        self.program.build()

    def run(self, batch: Batch) -> tuple[Outputs, dict[str, Floats]]:
        """The means, and the totals that measures need, shaped (scenarios, positions)."""
        mean, kept = Mean(len(batch)), {n: np.zeros((self.count, self.stride)) for n in self.kept}
        for first, size, crossed in batch.crossings(most=_MOST_POSITIONS // self.stride):
            placed = crossed.with_found({_FIRST: np.full(len(crossed), first + 1.0)})
            outputs, totals = placed.run(self.program), {}
            for name, line in outputs.totals.items():
                stretches = np.zeros((size, self.stride))
                stretches.reshape(-1)[: len(line)] = line
                totals[name] = stretches.sum(axis=0)
                if name in kept:
                    kept[name][first : first + size] = stretches
            mean.add(replace(outputs, totals=totals), size)
        return mean.outputs(), kept


@dataclass(frozen=True)
class ScenarioTotals:
    test: ProfitTest
    totals: Mapping[str, Floats]
    """Of all model points, shaped (scenarios, positions)."""
    model_points: int
    policies: float

    @cached_property
    def npvs(self) -> Floats:
        return np.asarray(self.totals["discounted"].sum(axis=1))

    @cached_property
    def noise(self) -> Floats:
        return np.asarray(NOISE * np.abs(self.totals["turnover"]).max(axis=1))

    @cached_property
    def distribution(self) -> Distribution:
        found, spec = distribution_of(self.npvs, self.noise), self.test.model.run.scenarios
        if not (spec and spec.reserve):
            return found
        losses, level = self.totals[_LOSS].sum(axis=1), spec.reserve.level
        return replace(
            found,
            quantile_reserve=max(float(quantile(losses, level)), 0.0),
            cte_reserve=max(-float(tail_mean(-losses, 1 - level)), 0.0),
        )

    @cached_property
    def table(self) -> pa.Table:
        per_year, totals = self.test.clock.per_year, self.totals
        summaries = [
            summarise(
                {name: values[i] for name, values in totals.items()},
                per_year,
                self.model_points,
                self.policies,
                rates,
            )
            for i, rates in enumerate(many_rates(totals, per_year))
        ]
        numbers = from_numpy(np.arange(1, len(summaries) + 1))
        table = measures_table({"scenario": numbers}, summaries)
        if _LOSS in totals:
            table = table.append_column("future_loss", from_numpy(totals[_LOSS].sum(axis=1)))
        return table
