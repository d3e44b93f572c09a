"""The mean and variance of a book's loss. See Dickson, Hardy and Waters (3rd ed.), section 12.4."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.api import spec_of
from thiele.engine.backends import Backend, Engine
from thiele.engine.program import Program
from thiele.errors import bad_input
from thiele.graph.data import Floats
from thiele.readers.arrow import from_numpy, from_texts
from thiele.risk.alternatives import Alternative, overlaid, weights_of, within_alternative
from thiele.risk.branches import PolicyLoss
from thiele.risk.simulation import Simulation, simulate
from thiele.running.batch import Batch
from thiele.running.portfolio import prepare
from thiele.spec.run import Run


class Loss:
    """The present value of a book's outgo less its income, as a random variable."""

    def __init__(self, alternatives: Sequence[Alternative]) -> None:
        self._alternatives = alternatives
        weights = np.array([alternative.weight for alternative in alternatives])
        means, inside, between = np.array([_moments(each) for each in alternatives]).T
        self.mean = float(weights @ means)
        self.diversifiable = float(weights @ inside)
        """The mean of the variances given each alternative and scenario. It grows as the book does."""
        self.non_diversifiable = float(weights @ (between + (means - self.mean) ** 2))
        """The variance of the means. It grows as the square of the book's size."""
        self.alternatives = pa.table(
            {
                "name": from_texts([alternative.name or "base" for alternative in alternatives]),
                "weight": from_numpy(weights),
                "mean": from_numpy(means.copy()),
                "standard_deviation": from_numpy(np.sqrt(inside + between)),
            }
        )

    @property
    def variance(self) -> float:
        return self.diversifiable + self.non_diversifiable

    @property
    def standard_deviation(self) -> float:
        return math.sqrt(self.variance)

    def simulate(self, *, simulations: int = 10_000, seed: int = 1) -> Simulation:
        """Draws an alternative, a scenario and then a lifetime for every policy, in each simulation."""
        return simulate(self._alternatives, simulations, seed)

    def __repr__(self) -> str:
        return f"Loss(mean={self.mean:.8g}, standard_deviation={self.standard_deviation:.8g})"


def loss(
    path_or_spec: str | Path | Run | dict[str, Any],
    *,
    alternatives: Mapping[str, Mapping[str, Any]] | None = None,
    model_points: Any = None,
    backend: Backend = "auto",
) -> Loss:
    """The loss on a run's policies, at the basis's interest.

    `alternatives` maps names to a `weight` and the fields that change, as in a sensitivity.
    One of them, and one of any scenarios, holds for the whole book. Given those, policies are independent.
    """
    run = spec_of(path_or_spec)
    if run.horizon is not None:
        message = "the loss runs to the end of each contract, and cannot stop at a horizon."
        raise bad_input(run.place("horizon"), message, "Leave it out.")
    weights = None if alternatives is None else weights_of(alternatives)
    test, priced = prepare(run, model_points, Engine.choose(backend))
    if alternatives is None or weights is None:
        return Loss([Alternative("", 1, PolicyLoss(test), priced)])
    found = []
    for name, fields in alternatives.items():
        with within_alternative(str(name)):
            policy, portfolio = overlaid(str(name), fields, test, priced)
        found.append(Alternative(str(name), weights[name], policy, portfolio))
    return Loss(found)


def _moments(alternative: Alternative) -> tuple[float, float, float]:
    """The mean, and the variances within and between scenarios."""
    policy, model = alternative.policy, alternative.policy.test.model

    def totals(batch: Batch, scenarios: int) -> Floats:
        rows = batch.run(program).per_row
        size = 1 + np.abs(rows["mean"]) + np.sqrt(np.abs(rows["variance"]))
        if (np.abs(rows["mean"] - rows["mean_of_branches"]) > 1e-6 * size).any():
            message = "this product has a flow that the states at a step's ends do not settle."
            raise bad_input(model.run.place("product"), message, "Only its mean can be found.")
        both = rows["count"] * np.array([rows["mean"], rows["variance"]])
        return np.asarray(both.reshape(2, scenarios, -1).sum(axis=2))

    def by_scenario(batch: Batch) -> Floats:
        if not batch.scenarios:
            return totals(batch, 1)
        return np.hstack([totals(crossed, size) for _, size, crossed in batch.crossings(program)])

    with within_alternative(alternative.name):
        wanted = {
            "count": model.optional("count", 1),
            "mean": policy.mean,
            "mean_of_branches": policy.mean_of_branches,
            "variance": policy.variance,
        }
        program = Program(policy.test.length, per_row=wanted)
        program.build()
        means, variances = sum(alternative.portfolio.each(by_scenario), start=np.zeros((2, 1)))
    return means.mean(), variances.mean(), means.var()
