"""Simulated lifetimes. See Dickson, Hardy and Waters (3rd ed.), section 12.5."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from thiele import arguments
from thiele.arguments import Rate
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.outputs.distribution import ranked_quantile
from thiele.risk.alternatives import Alternative
from thiele.risk.lifetimes import lifetime_program, live, points, rows_at_a_time

_MOST_LIFETIMES = 200_000_000
MOST_SIMULATIONS = 10_000_000
_FEWEST_IN_TAIL = 10


@dataclass(frozen=True)
class Estimate:
    value: float
    standard_error: float


@dataclass(frozen=True, eq=False)
class Simulation:
    losses: Floats
    """The whole book's loss in each simulation."""

    @property
    def mean(self) -> Estimate:
        return _average(self.losses)

    @property
    def standard_deviation(self) -> Estimate:
        """Its error is that of the variance, by the delta method."""
        value = float(self.losses.std(ddof=1))
        error = _average((self.losses - self.losses.mean()) ** 2).standard_error
        return Estimate(value, error / (2 * value) if value else 0.0)

    @property
    def chance_of_loss(self) -> Estimate:
        return _average((self.losses > 0).astype(float))

    def quantile(self, probability: Rate) -> Estimate:
        """The least simulated loss with at least this share of them at or below it."""
        p, count = arguments.probability("probability", probability), len(self.losses)
        reach, ranked = rank_error(count, p) / count, np.sort(self.losses)
        low, value, high = (
            float(ranked_quantile(ranked, p + x, "lower")) for x in (-reach, 0, reach)
        )
        return Estimate(value, (high - low) / 4)


def rank_error(simulations: int, chance: float) -> float:
    """Two standard deviations of the number beyond a quantile.

    The order statistics so far to each side of it are four of its standard errors apart.
    """
    if simulations < (needed := math.ceil(_FEWEST_IN_TAIL / min(chance, 1 - chance) - 1e-6)):
        message = f"{simulations:,} are too few for a chance of {100 * chance:g}%."
        raise bad_input(Place(field="simulations"), message, f"Use {needed:,} or more.")
    return 2 * math.sqrt(simulations * chance * (1 - chance))


def _average(sample: Floats) -> Estimate:
    return Estimate(float(sample.mean()), float(sample.std(ddof=1)) / math.sqrt(len(sample)))


def generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(arguments.whole("seed", seed, 0))


def simulate(alternatives: Sequence[Alternative], simulations: int, seed: int) -> Simulation:
    count, random = arguments.whole("simulations", simulations, 2), generator(seed)
    book = alternatives[0].portfolio.points
    policies = max(book.policies, len(book))
    if count > (most := min(MOST_SIMULATIONS, _MOST_LIFETIMES // policies)):
        message = f"{count:,} of {policies:,.0f} policies are too many."
        fix = f"Use at most {most:,.0f}, or the exact variance."
        raise bad_input(Place(field="simulations"), message, fix)
    losses = np.zeros(count)
    drawn = random.choice(len(alternatives), count, p=[a.weight for a in alternatives])
    for i, alternative in enumerate(alternatives):
        if len(own := np.flatnonzero(drawn == i)):
            losses[own] = _losses(alternative, len(own), random)
    return Simulation(losses)


def _losses(alternative: Alternative, count: int, random: np.random.Generator) -> Floats:
    program, losses = lifetime_program(alternative.policy), np.zeros(count)
    most = rows_at_a_time(program)
    drawn = 1 + random.integers(max(alternative.portfolio.scenarios, 1), size=count)
    distinct, positions = np.unique(drawn, return_inverse=True)
    del drawn  # it takes 80 MB at the most simulations
    for first in range(0, len(distinct), most):
        own = np.flatnonzero((positions >= first) & (positions < first + most))
        total = np.zeros(len(own))
        for point in points(alternative.portfolio, program, distinct[first : first + most]):
            live(point, alternative.policy, positions[own] - first, random, repeat(total))
        losses[own] = total
    return losses
