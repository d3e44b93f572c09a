"""Simulated lifetimes. See Dickson, Hardy and Waters (3rd ed.), section 12.5."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from thiele import arguments
from thiele.engine.program import Outputs, Program
from thiele.errors import Place, bad_input, shown
from thiele.graph import nodes as g
from thiele.graph.data import Floats, Integers
from thiele.projection.paths import SCENARIO
from thiele.risk.alternatives import Alternative
from thiele.risk.branches import Branch, PolicyLoss

MOST_LIFETIMES = 200_000_000
MOST_SIMULATIONS = 10_000_000
_FEWEST_IN_TAIL = 10
_SERIES_AT_A_TIME = 1 << 13
"""Each holds a number for every step."""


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
    def probability_of_loss(self) -> Estimate:
        return _average((self.losses > 0).astype(float))

    def quantile(self, probability: float | str) -> Estimate:
        """The least simulated loss with at least this share of them at or below it.

        Its error comes from the order statistics two binomial standard deviations to each side.
        """
        p, count = arguments.number("probability", probability), len(self.losses)
        place = Place(field="probability")
        if not 0 < p < 1:
            raise bad_input(place, f"{shown(p)} is not between 0 and 1.", "Write, say, 0.95.")
        if count < (needed := math.ceil(_FEWEST_IN_TAIL / min(p, 1 - p) - 1e-6)):
            message = f"{count:,} simulations are too few for the quantile at {shown(p)}."
            raise bad_input(place, message, f"Use {needed:,} or more.")
        reach = 2 * math.sqrt(count * p * (1 - p))
        ranks = [math.ceil(count * p + shift - 1e-9) - 1 for shift in (-reach, 0, reach)]
        low, value, high = np.sort(self.losses)[ranks].tolist()
        return Estimate(value, (high - low) / 4)


def _average(sample: Floats) -> Estimate:
    return Estimate(float(sample.mean()), float(sample.std(ddof=1)) / math.sqrt(len(sample)))


def simulate(alternatives: Sequence[Alternative], count: int, seed: int) -> Simulation:
    for name, value, least in (("count", count, 2), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            fix = f"Write a whole number, {least} or more."
            raise bad_input(Place(field=name), f"cannot use {shown(value)}.", fix)
    points = alternatives[0].portfolio.points
    policies = max(points.policies, len(points))
    if count > MOST_SIMULATIONS or count * policies > MOST_LIFETIMES:
        message = f"{count:,} simulations of {policies:,.0f} policies are too many."
        fix = f"Use at most {min(MOST_SIMULATIONS, MOST_LIFETIMES // policies):,.0f}, or the exact variance."
        raise bad_input(Place(field="count"), message, fix)
    random, losses = np.random.default_rng(seed), np.zeros(count)
    drawn = random.choice(len(alternatives), count, p=[a.weight for a in alternatives])
    for i, alternative in enumerate(alternatives):
        if len(own := np.flatnonzero(drawn == i)):
            losses[own] = _losses(alternative, len(own), random)
    return Simulation(losses)


def _losses(alternative: Alternative, count: int, random: np.random.Generator) -> Floats:
    program, losses = _program(alternative.policy), np.zeros(count)
    most = max(_SERIES_AT_A_TIME // len(program.series), 1)
    drawn = 1 + random.integers(max(alternative.portfolio.scenarios, 1), size=count)
    distinct, positions = np.unique(drawn, return_inverse=True)
    for first in range(0, len(distinct), most):
        own = np.flatnonzero((positions >= first) & (positions < first + most))
        for point in _points(alternative, program, distinct[first : first + most], most):
            losses[own] += _lived(
                point, alternative.policy.branches, positions[own] - first, random
            )
    return losses


@dataclass(frozen=True)
class _Point:
    """One model point's share of the outputs of `_program`. The last axis is the scenario."""

    fixed: Mapping[str, Floats]
    by_step: Mapping[str, Floats]

    @classmethod
    def of(cls, outputs: Outputs, rows: slice) -> _Point:
        return cls(
            {name: values[rows] for name, values in outputs.per_row.items()},
            {name: values[:, rows] for name, values in outputs.series.items()},
        )


def _program(policy: PolicyLoss) -> Program:
    test, projection = policy.test, policy.projection
    fixed = {
        "count": test.model.optional("count", 1),
        "at issue": policy.at_issue,
        "first": g.maximum(test.clock.elapsed, 0),
        "length": projection.length,
        **{f"starts {state}": chance for state, chance in projection.initial.items()},
    }
    series = {"growth": policy.growth}
    for state, branches in policy.branches.items():
        for i, branch in enumerate(branches):
            series[f"chance {i} {state}"] = branch.chance
            series[f"dated {i} {state}"] = branch.dated
            series[f"immediate {i} {state}"] = branch.immediate
    return Program(test.length, per_row=fixed, series=series)


def _points(
    alternative: Alternative, program: Program, scenarios: Integers, most: int
) -> Iterator[_Point]:
    """Each model point under some scenarios, from jobs of at most `most` rows."""
    size = len(scenarios)
    for batch in alternative.portfolio.batches():
        for first in range(0, len(batch), most // size):
            rows = np.arange(first, min(first + most // size, len(batch)))
            origins = np.repeat(rows, size)
            found = {name: values[origins] for name, values in batch.found.items()}
            found[SCENARIO.name] = np.tile(scenarios.astype(float), len(rows))
            outputs = replace(batch, found=found, scenarios=0, origins=origins).run(program)
            for i, row in enumerate(rows.tolist()):
                point = _Point.of(outputs, slice(i * size, (i + 1) * size))
                if (count := float(point.fixed["count"][0])) % 1:
                    message = f"{shown(count)} is not a whole number of lives to simulate."
                    raise bad_input(batch.points.sheet.place(row, "count"), message, "Round it.")
                yield point


def _lived(
    point: _Point,
    branches: Mapping[str, Sequence[Branch]],
    scenario: Integers,
    random: np.random.Generator,
) -> Floats:
    """A model point's loss in each simulation. Its policies are alike, so they are only counted."""
    fixed, by_step, count = point.fixed, point.by_step, len(scenario)
    losses = (fixed["count"] * fixed["at issue"])[scenario]
    lives = {
        s: (fixed["count"] * fixed[f"starts {s}"]).astype(np.int64)[scenario] for s in branches
    }
    for step in range(int(fixed["first"][0]), int(fixed["length"][0])):
        now, lives = lives, {state: np.zeros(count, np.int64) for state in branches}
        for state, ways in branches.items():
            if not len(live := np.flatnonzero(now[state])):
                continue
            given = [by_step[f"chance {i} {state}"][step] for i in range(len(ways))]
            chances = np.maximum(given, 0)[:, scenario[live]]
            taking = random.multinomial(now[state][live], (chances / chances.sum(axis=0)).T)
            for i, way in enumerate(ways):
                some = np.flatnonzero(taking[:, i])
                own, taken = live[some], taking[some, i]
                losses[own] += taken * by_step[f"dated {i} {state}"][step, scenario[own]]
                if (immediate := by_step[f"immediate {i} {state}"][step])[scenario[own]].any():
                    moving = np.repeat(own, taken)
                    carried = by_step["growth"][step, scenario[moving]] ** random.random(
                        len(moving)
                    )
                    losses += np.bincount(moving, immediate[scenario[moving]] * carried, count)
                if way.then is not None:
                    lives[way.then][own] += taken
    return losses
