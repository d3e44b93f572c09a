"""Finds the value of a parameter at which each model point meets a target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from thiele.analysis.batch import Batch
from thiele.analysis.roots import find_roots
from thiele.engine.program import Program, UndefinedLength
from thiele.errors import InputError, Problem, bad_input, shown
from thiele.graph import nodes as g
from thiele.graph.data import Column, Floats, Rule
from thiele.graph.nodes import Node
from thiele.projection.discounting import Discounting
from thiele.projection.profit import ProfitTest
from thiele.projection.projection import Projection, signed
from thiele.spec.run import Solve
from thiele.values.located import as_written

_MARGIN = Rule(
    "a profit margin of {value} is not below 100%", "For five per cent, write 5% or 0.05."
)


@dataclass(frozen=True)
class Target:
    miss: Node
    """Zero where the target is met. It is an amount of money."""
    scale: Node
    words: str


def target_of(test: ProfitTest, solve: Solve) -> Target:
    main, scope = test.projection, test.projection.scope(test.states[0])
    if solve.equivalence is not None:
        model, context = test.model, "premium basis"
        on_basis = Projection(
            model,
            solve.equivalence,
            model.clock_at_issue,
            main.reserving,
            context=context,
            pricing=main.pricing,
        )
        values = [
            (
                on_basis.kind(name),
                on_basis.at_issue(name) + on_basis.present_value(name, on_basis.interest),
            )
            for name in on_basis.flows
        ]
        income = g.total(value for kind, value in values if kind == "premium")
        return Target(g.total(signed(*value) for value in values), income, "equivalence")
    if solve.irr is not None:
        typed_as_percent = as_written(solve.irr).endswith("%")
        rate = Discounting(main, solve.irr, "the target rate", is_target=typed_as_percent)
        return Target(test.npv(rate), test.pv_premiums, f"an IRR of {as_written(solve.irr)}")
    npv, premiums = test.npv(test.risk), test.pv_premiums
    if solve.npv is not None:
        wanted = g.first(scope.value(solve.npv))
        return Target(npv - wanted, premiums, f"an NPV of {as_written(solve.npv)}")
    margin = g.first(scope.checked(solve.profit_margin, lambda x: x < 1, _MARGIN))
    return Target(
        npv - margin * premiums, premiums, f"a profit margin of {as_written(solve.profit_margin)}"
    )


class Solver:
    def __init__(self, test: ProfitTest, solve: Solve) -> None:
        self.solve, self.name, self.target = solve, solve.for_, target_of(test, solve)
        self.default = float(test.model.parameters[self.name])
        self.program = Program(
            test.length, per_row={"miss": self.target.miss, "scale": self.target.scale}
        )
        self.column = Column(self.name)
        if self.column not in self.program.simplified.columns:
            message = f"nothing in the target depends on {shown(self.name)}."
            raise bad_input(
                solve.place("for"), message, "Use the parameter in the premium or a benefit."
            )

    def __call__(self, batch: Batch) -> Batch:
        guess = np.full(len(batch), self.default)
        if self.name in batch.points.sheet.names:
            given = batch.points.numbers(self.name)
            guess = np.where(np.isfinite(given), given, guess)
        batch = batch.with_found({self.name: guess})
        tried: list[tuple[Floats, Floats]] = []
        try:
            rows = batch.rows(self.program.simplified)
            job = batch.engine.prepare(self.program, rows, frozenset([self.column]))
        except UndefinedLength as error:
            raise batch.error(self.program, [error.row]) from None

        def residual(x: Floats) -> tuple[Floats, Floats]:
            try:
                outputs = job.run({self.column: x}).per_row
            except UndefinedLength as error:
                raise batch.with_found({self.name: x}).error(self.program, [error.row]) from None
            if not tried and not np.isfinite(outputs["miss"]).all():
                outputs = batch.run(self.program).per_row
            if len(tried) < 8:
                tried.append((x, outputs["miss"]))
            return outputs["miss"], outputs["scale"]

        roots = find_roots(residual, guess)
        if not roots.met.all():
            missed = np.flatnonzero(~roots.met)
            raise InputError(*(self._missed(batch, row, tried) for row in missed[:5].tolist()))
        return batch.with_found({self.name: roots.x})

    def _missed(self, batch: Batch, row: int, tried: list[tuple[Floats, Floats]]) -> Problem:
        who = f"model point {batch.points.id_of(row)}"
        trials = "; ".join(f"{x[row]:.6g} misses by {miss[row]:,.2f}" for x, miss in tried)
        message = f"no value of {self.name} gives {self.target.words} for {who}."
        return Problem(
            self.solve.place(), message, f"Tried: {trials}. Change the target or the first guess."
        )
