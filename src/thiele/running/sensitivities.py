"""The measures under each of a run's sensitivities."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from thiele.contract.model import Model, Shock
from thiele.engine.program import Program
from thiele.errors import within
from thiele.projection.profit import ProfitTest
from thiele.running.compiling import compile_run
from thiele.running.measures import Signature, Summary, measure_program
from thiele.running.portfolio import Portfolio
from thiele.spec.overlays import Sensitivity

S = TypeVar("S", covariant=True)


@dataclass(frozen=True)
class Outcome(Generic[S]):
    sensitivity: Sensitivity
    summary: S


def shock_of(sensitivity: Sensitivity, base: Model) -> tuple[list[str], Shock]:
    """The parameters that are columns, and what else is changed or held."""
    run = sensitivity.run
    parameters = {
        name: value for name, value in sensitivity.parameters.items() if name not in run.solved
    }
    shock = Shock(parameters, base.run.basis, None if sensitivity.reprices else {})
    return (run if sensitivity.reprices else base.run).solved, shock


def with_prices_held(
    priced: Portfolio, base: ProfitTest, shock: Shock, program: Program
) -> Portfolio:
    """With a column for each price of the base run that a program of the changed run needs."""
    program.build()  # which shows those prices
    if not shock.prices:
        return priced
    held = {name: value(base.projection.pricing) for name, value in shock.prices.items()}
    prices = Program(base.length, per_row=held)
    prices.build()
    return priced.with_columns(lambda batch: batch.run(prices).per_row)


def outcome_of(
    sensitivity: Sensitivity, base: ProfitTest, priced: Portfolio
) -> tuple[Outcome[Summary], Signature]:
    """Prices are held unless the overlay names `solve`."""
    run, (solved, shock) = sensitivity.run, shock_of(sensitivity, base.model)
    priced = replace(priced, per_year=run.steps_per_year, scenarios=run.scenario_count)
    with within(f"the sensitivity '{sensitivity.name}'"):
        points = priced.points.as_at(run)
        test = compile_run(run, points, base.model.tables, solved, shock)
        if sensitivity.reprices:
            priced = replace(priced, points=points, found=(), shared=None).solved(test)
        program = measure_program(test)
        priced = replace(with_prices_held(priced, base, shock, program), points=points)
        totals = priced.totals(program)
    return Outcome(sensitivity, priced.summary(test, totals)), Signature(totals, priced.per_year)
