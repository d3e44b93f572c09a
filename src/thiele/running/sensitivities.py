"""What a sensitivity changes in a run, and the prices that it holds."""

from __future__ import annotations

from thiele.contract.model import Model, Shock
from thiele.engine.program import Program
from thiele.products.pensions.funding import Funding
from thiele.projection.profit import ProfitTest
from thiele.running.portfolio import Portfolio
from thiele.spec.overlays import Sensitivity


def shock_of(sensitivity: Sensitivity, base: Model) -> tuple[list[str], Shock]:
    """The parameters that are columns, and what else is changed or held."""
    run = sensitivity.run
    parameters = {
        name: value for name, value in sensitivity.parameters.items() if name not in run.solved
    }
    shock = Shock(parameters, base.run.basis, None if sensitivity.reprices else {})
    return (run if sensitivity.reprices else base.run).solved, shock


def with_prices_held(
    priced: Portfolio, base: ProfitTest | Funding, shock: Shock, program: Program
) -> Portfolio:
    """With a column for each price of the base run that a program of the changed run needs."""
    program.build()  # which shows those prices
    if not shock.prices:
        return priced
    held = {name: value(base.projection.pricing) for name, value in shock.prices.items()}
    prices = Program(base.length, per_row=held)
    prices.build()
    return priced.with_columns(lambda batch: batch.run(prices).per_row)
