"""The measures under each of a run's sensitivities."""

from __future__ import annotations

from dataclasses import dataclass, replace

from thiele.analysis.compiling import compile_run
from thiele.analysis.measures import Summary, measure_program
from thiele.analysis.portfolio import Portfolio
from thiele.engine.program import Program
from thiele.errors import InputError
from thiele.projection.model import Shock
from thiele.projection.profit import ProfitTest
from thiele.spec.overlays import Sensitivity


@dataclass(frozen=True)
class Outcome:
    sensitivity: Sensitivity
    summary: Summary


def outcome_of(sensitivity: Sensitivity, base: ProfitTest, priced: Portfolio) -> Outcome:
    try:
        return Outcome(sensitivity, _summary(sensitivity, base, priced))
    except InputError as error:
        prefix = f"in the sensitivity '{sensitivity.name}', "
        raise InputError(
            *(replace(p, message=prefix + p.message) for p in error.problems)
        ) from None


def _summary(sensitivity: Sensitivity, base: ProfitTest, priced: Portfolio) -> Summary:
    """Prices are held unless the overlay names `solve`."""
    run, model = sensitivity.run, base.model
    solved = run.solved if sensitivity.reprices else model.run.solved
    parameters = {
        name: value for name, value in sensitivity.parameters.items() if name not in run.solved
    }
    shock = Shock(parameters, model.run.basis, None if sensitivity.reprices else {})
    test = compile_run(run, priced.points, model.tables, solved, shock)
    priced = replace(priced, per_year=run.steps_per_year, scenarios=run.scenario_count)
    if sensitivity.reprices:
        return replace(priced, found=(), shared=None).solved(test).summary(test)
    program = measure_program(test)
    program.build()  # which shows the prices that it needs
    if shock.prices:
        prices = Program(
            base.length,
            per_row={name: value(base.projection.pricing) for name, value in shock.prices.items()},
        )
        prices.build()
        priced = priced.with_columns(lambda batch: batch.run(prices).per_row)
    return priced.summary(test, priced.totals(program))
