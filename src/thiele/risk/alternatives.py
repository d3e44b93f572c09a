"""A run under each of several weighted overlays, with its prices held."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from thiele import arguments
from thiele.analysis.compiling import compile_run
from thiele.analysis.portfolio import Portfolio
from thiele.engine.program import Program
from thiele.errors import InputError, Place, bad_input, shown
from thiele.projection.model import Shock
from thiele.projection.profit import ProfitTest
from thiele.risk.branches import PolicyLoss
from thiele.spec.overlays import sensitivities_of
from thiele.spec.run import checked_copy

_PLACE = Place(field="alternatives")
_EXAMPLE = 'Write, say, {"high": {"weight": "25%", "basis": {"mortality": "110% * base"}}, ...}.'
_FIELDS = ("weight", "basis", "product", "reserves")


@dataclass(frozen=True)
class Alternative:
    name: str
    weight: float
    policy: PolicyLoss
    portfolio: Portfolio


def weights_of(given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping) or not given:
        raise bad_input(_PLACE, f"{shown(given)} is not a set of alternatives.", _EXAMPLE)
    weights = {}
    for name, fields in given.items():
        place = _PLACE.at(name)
        if not isinstance(fields, Mapping) or "weight" not in fields:
            raise bad_input(place, "this has no weight.", _EXAMPLE)
        for key in fields:
            if key not in _FIELDS:
                fix = "Change only basis, product or reserves. Prices are set before it is known."
                raise bad_input(place, f"an alternative cannot have {shown(key)}.", fix)
        weights[name] = arguments.number(str(place.at("weight")), fields["weight"])
        if weights[name] <= 0:
            message = f"{shown(weights[name])} is not a chance."
            raise bad_input(place.at("weight"), message, "Write one above 0.")
    total = math.fsum(weights.values())
    if abs(total - 1) > 1e-9:
        raise bad_input(_PLACE, f"the weights add up to {shown(total)}.", "Make them add up to 1.")
    return weights


@contextmanager
def within(name: str) -> Iterator[None]:
    """Says in which alternative a fault lies."""
    try:
        yield
    except InputError as error:
        prefix = f"in the alternative {shown(name)}, " if name else ""
        problems = (replace(p, message=prefix + p.message) for p in error.problems)
        raise InputError(*problems) from None


def overlaid(
    name: str, fields: Mapping[str, Any], base: ProfitTest, priced: Portfolio
) -> tuple[PolicyLoss, Portfolio]:
    model = base.model
    overlay = {key: item for key, item in fields.items() if key != "weight"}
    if not overlay:
        return PolicyLoss(base), priced
    [changed] = sensitivities_of(
        checked_copy(model.run.model_copy(update={"sensitivities": {name: overlay}}))
    )
    shock = Shock(changed.parameters, model.run.basis, {})
    policy = PolicyLoss(
        compile_run(changed.run, priced.points, model.tables, model.run.solved, shock)
    )
    needs = {"mean": policy.mean, "variance": policy.variance}
    Program(policy.test.length, per_row=needs).build()  # which shows the prices that it needs
    if not shock.prices:
        return policy, priced
    held = {key: value(base.projection.pricing) for key, value in shock.prices.items()}
    prices = Program(base.length, per_row=held)
    prices.build()
    return policy, priced.with_columns(lambda batch: batch.run(prices).per_row)
