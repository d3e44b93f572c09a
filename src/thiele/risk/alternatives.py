"""A run under each of several weighted overlays, with its prices held."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from thiele import arguments
from thiele.engine.program import Program
from thiele.errors import Place, bad_input, shown, within
from thiele.projection.profit import ProfitTest
from thiele.risk.branches import PolicyLoss
from thiele.running.compiling import compile_run
from thiele.running.portfolio import Portfolio
from thiele.running.sensitivities import shock_of, with_prices_held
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


def within_alternative(name: str) -> AbstractContextManager[None]:
    return within(f"the alternative {shown(name)}") if name else nullcontext()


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
    solved, shock = shock_of(changed, model)
    policy = PolicyLoss(compile_run(changed.run, priced.points, model.tables, solved, shock))
    needs = Program(policy.test.length, per_row={"mean": policy.mean, "variance": policy.variance})
    return policy, with_prices_held(priced, base, shock, needs)
