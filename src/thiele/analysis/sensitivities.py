"""The measures under each of a run's sensitivities."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from thiele.analysis.batch import Batch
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
    if sensitivity.reprices:
        return Portfolio(priced.points, priced.engine).solved(test).summary(test)
    program = measure_program(test)
    program.nodes  # noqa: B018  building the whole graph shows which prices it needs
    if shock.prices:
        prices = {name: value(base.projection.pricing) for name, value in shock.prices.items()}
        priced = priced.with_columns(partial(_with_prices, Program(base.length, per_row=prices)))
    return priced.summary(test, priced.totals(test, program))


def _with_prices(program: Program, batch: Batch) -> Batch:
    return batch.with_found(batch.run(program).per_row)
