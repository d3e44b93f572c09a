"""How well a mix holds under simulated mortality. See Liang (2015), sections 4.3, 5.3 and 5.4."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from thiele import arguments
from thiele.arguments import Rate
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.immunization.exposures import Exposure
from thiele.mortality_risk.immunization.matching import Mix
from thiele.mortality_risk.immunization.shocks import Shocks
from thiele.risk import Estimate, Simulation
from thiele.risk.simulation import MOST_SIMULATIONS, generator

_PATHS_AT_A_TIME = 1000
_MOST_STEPS = 5_000_000_000


@dataclass(frozen=True)
class Performance:
    standard_deviation: Estimate
    effectiveness: tuple[Estimate | None, Estimate | None]
    """The share of each run's variance that the mix is without. None where the run has none."""
    value_at_risk: Estimate
    tail_expectation: Estimate


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each run's gain over its expected surplus in each simulation, as a present value."""

    first: Floats
    second: Floats

    @property
    def minimum_variance_weight(self) -> float | None:
        """None if it is infeasible."""
        [[first, both], [_, second]] = np.cov(self.first, self.second).tolist()
        apart = first + second - 2 * both
        if apart <= 1e-14 * (first + second) or both > min(first, second):
            return None
        return float((second - both) / apart)

    def performance(self, mix: Mix | Rate, *, probability: Rate = 0.95) -> Performance:
        """That of a mix, or of a weight on the first run."""
        given = mix.weight if isinstance(mix, Mix) else mix
        if given is None or not 0 <= (weight := arguments.number("weight", given)) <= 1:
            message = "this mix is infeasible."
            raise bad_input(Place(field="weight"), message, "Use one with a weight from 0 to 1.")
        losses = -(weight * self.first + (1 - weight) * self.second)
        simulation = Simulation(losses)
        level = arguments.probability("probability", probability)
        at_risk = simulation.quantile(level)
        beyond = np.maximum(losses - at_risk.value, 0) / (1 - level)
        excess = Simulation(beyond).mean
        return Performance(
            simulation.standard_deviation,
            (_effectiveness(losses, self.first), _effectiveness(losses, self.second)),
            at_risk,
            Estimate(at_risk.value + excess.value, excess.standard_error),
        )


def _effectiveness(mixed: Floats, alone: Floats) -> Estimate | None:
    """Its error is that of a ratio of means, by the delta method."""
    if not np.ptp(alone):
        return None
    top, bottom = (mixed - mixed.mean()) ** 2, (alone - alone.mean()) ** 2
    ratio = float(top.mean() / bottom.mean())
    error = (top - ratio * bottom).std(ddof=1) / bottom.mean() / math.sqrt(len(top))
    return Estimate(1 - ratio, float(error))


def simulate(
    first: Exposure,
    second: Exposure,
    shocks: Shocks,
    *,
    simulations: int = 10_000,
    seed: int = 1,
    after: int | None = None,
) -> Outcomes:
    """Both runs under the same paths. With `after`, mortality is as expected beyond that year."""
    count, random = arguments.whole("simulations", simulations, 2), generator(seed)
    runs, years = (first, second), max(first._years, second._years)
    known = years if after is None else arguments.whole("after", after, 1)
    steps = sum(len(cohort.year) for run in runs for cohort in run._cohorts)
    if count > (most := min(MOST_SIMULATIONS, _MOST_STEPS // max(steps, 1))):
        message = f"{count:,} of these runs are too many."
        raise bad_input(
            Place(field="simulations"), message, f"Use at most {most:,}, or fewer model points."
        )
    gains = np.zeros((2, count))
    for start in range(0, count, _PATHS_AT_A_TIME):
        paths = shocks._paths(random, min(_PATHS_AT_A_TIME, count - start), years)
        paths[:, known:] = 0
        for i, run in enumerate(runs):
            for cohort in run._cohorts:
                surplus = cohort.surplus(shocks._force(cohort, paths))
                gains[i, start : start + len(paths)] += surplus - cohort.surplus(cohort.force)
    return Outcomes(gains[0], gains[1])
