"""Simulated lifetimes. See Dickson, Hardy and Waters (3rd ed.), section 12.5."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from thiele.engine.program import Outputs, Program
from thiele.errors import Place, bad_input, shown
from thiele.graph import nodes as g
from thiele.graph.data import Floats
from thiele.life import arguments
from thiele.risk.alternatives import Alternative
from thiele.risk.branches import Branch, PolicyLoss

MOST_LIFETIMES = 200_000_000
MOST_SIMULATIONS = 10_000_000
_FEWEST_IN_TAIL = 10
_ROWS_AT_A_TIME = 64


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
            for point in _points(alternative):
                losses[own] += _lived(point, alternative.policy.branches, len(own), random)
    return Simulation(losses)


@dataclass(frozen=True)
class _Point:
    """One model point's share of the outputs of `_program`."""

    fixed: Mapping[str, float]
    by_step: Mapping[str, Floats]

    @classmethod
    def of(cls, outputs: Outputs, row: int) -> _Point:
        return cls(
            {name: float(values[row]) for name, values in outputs.per_row.items()},
            {name: values[:, row] for name, values in outputs.series.items()},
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


def _points(alternative: Alternative) -> Iterator[_Point]:
    program = _program(alternative.policy)
    for batch in alternative.portfolio.batches():
        for rows in np.array_split(np.arange(len(batch)), len(batch) // _ROWS_AT_A_TIME + 1):
            outputs = batch.run(program, rows)
            for i, row in enumerate(rows.tolist()):
                point = _Point.of(outputs, i)
                if (count := point.fixed["count"]) % 1:
                    message = f"{shown(count)} is not a whole number of lives to simulate."
                    raise bad_input(batch.points.sheet.place(row, "count"), message, "Round it.")
                yield point


def _lived(
    point: _Point, branches: Mapping[str, Sequence[Branch]], count: int, random: np.random.Generator
) -> Floats:
    """A model point's loss in each simulation. Its policies are alike, so they are only counted."""
    fixed, by_step = point.fixed, point.by_step
    losses = np.full(count, fixed["count"] * fixed["at issue"])
    lives = {s: np.full(count, round(fixed["count"] * fixed[f"starts {s}"])) for s in branches}
    for step in range(round(fixed["first"]), round(fixed["length"])):
        now, lives = lives, {state: np.zeros(count, np.int64) for state in branches}
        for state, ways in branches.items():
            if not len(live := np.flatnonzero(now[state])):
                continue
            chances = np.maximum(
                [by_step[f"chance {i} {state}"][step] for i in range(len(ways))], 0
            )
            taking = random.multinomial(now[state][live], chances / chances.sum())
            for i in np.flatnonzero(chances).tolist():
                losses[live] += taking[:, i] * by_step[f"dated {i} {state}"][step]
                if immediate := by_step[f"immediate {i} {state}"][step]:
                    moving = np.repeat(live, taking[:, i])
                    carried = by_step["growth"][step] ** random.random(len(moving))
                    losses += immediate * np.bincount(moving, carried, count)
                if (then := ways[i].then) is not None:
                    lives[then][live] += taking[:, i]
    return losses
