"""The assets of a run's own policies, along simulated lifetimes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from thiele import arguments
from thiele.analysis.portfolio import Portfolio
from thiele.analysis.study import prepare
from thiele.api import spec_of
from thiele.arguments import Rate, refused
from thiele.engine.backends import Backend, Engine
from thiele.engine.program import Program
from thiele.errors import Place, bad_input, shown
from thiele.graph import nodes as g
from thiele.graph.data import Floats
from thiele.graph.nodes import Node
from thiele.mortality_risk.failure import checks
from thiele.projection.contract import OnMove
from thiele.projection.profit import ProfitTest
from thiele.projection.projection import signed
from thiele.risk import Estimate, Loss, Simulation
from thiele.risk.alternatives import Alternative
from thiele.risk.branches import PolicyLoss
from thiele.spec.run import Run

_MOST_CELLS = 50_000_000
_MOST_DRAWS = 2_000_000_000
_ROWS_AT_A_TIME = 512
_FEWEST_IN_TAIL = 10


@dataclass(frozen=True, eq=False)
class BookSurplus:
    """Simulations of a book's outgo less its income, discounted at the basis's interest."""

    years: float
    policies: float
    notes: list[str]
    _worst: Floats
    """The most that it has come to at a step's end, or 0: the least capital that avoids ruin."""
    _last: Floats
    _discount: float
    _runs_off: bool

    def failure(self, capital: float, *, earning: Rate | None = None) -> Estimate:
        """The chance of ruin, or of ending with less than the capital grown at `earning`."""
        low, high = self._succeeds(earning)
        capital = checks.amount("capital", capital)
        noise = self._noise
        chance = float(((capital < low - noise) | (capital > high + noise)).mean())
        return Estimate(chance, math.sqrt(chance * (1 - chance) / len(low)))

    def capital(self, target: Rate, *, earning: Rate | None = None) -> Estimate:
        """The least capital for which `failure` is no more than `target`."""
        chance, (low, high) = checks.chance(target), self._succeeds(earning)
        count = len(low)
        if count < (needed := math.ceil(_FEWEST_IN_TAIL / min(chance, 1 - chance) - 1e-6)):
            message = f"{count:,} are too few for a chance of {100 * chance:g}%."
            raise bad_input(Place(field="simulations"), message, f"Use {needed:,} or more.")
        starts, ends = np.sort(low[low <= high]), np.sort(high[low <= high])
        failures = count - np.searchsorted(starts, starts, "right") + np.searchsorted(ends, starts)

        def least(allowed: float) -> float:
            return float(starts[failures <= allowed + 1e-9].min(initial=math.inf))

        if math.isinf(value := least(chance * count)):
            raise checks.out_of_reach(chance)
        reach = 2 * math.sqrt(count * chance * (1 - chance))
        return Estimate(value, (least(chance * count - reach) - least(chance * count + reach)) / 4)

    @property
    def losses(self) -> Simulation:
        """The present value of outgo less income over the years, in each simulation."""
        return Simulation(self._last)

    @property
    def _noise(self) -> float:
        """A shortfall this small is rounding."""
        return 1e-11 * float(np.abs(self._last).max())

    def _succeeds(self, earning: Rate | None) -> tuple[Floats, Floats]:
        """The least and most capital with which each simulation succeeds."""
        unlimited = np.full(len(self._worst), math.inf)
        if earning is None:
            return self._worst, unlimited
        if not self._runs_off:
            fault = "cannot be judged while policies are in force, since some assets are theirs"
            raise refused("earning", earning, fault, "Leave out years, or earning.")
        # Success needs capital x spare >= the loss, where spare is what interest leaves over.
        spare = 1 - self._discount * checks.owner_growth(earning, self.years)
        if abs(spare) < 1e-12:
            return self._worst, np.where(self._last > self._noise, -math.inf, unlimited)
        if spare > 0:
            return np.maximum(self._worst, self._last / spare), unlimited
        return self._worst, self._last / spare


def simulate_book(
    run: str | Path | Run,
    years: float | None = None,
    *,
    simulations: int = 20_000,
    seed: int = 1,
    model_points: Any = None,
    backend: Backend = "auto",
) -> BookSurplus:
    """Follows every policy for `years`: by default the run's horizon, or until the last has ended."""
    for name, value, least in (("simulations", simulations, 2), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise refused(name, value, "cannot be used", f"Write a whole number, {least} or more.")
    spec = spec_of(run)
    years, per_year = spec.horizon if years is None else years, spec.steps_per_year
    test, portfolio = _prepared(spec, model_points, backend)
    policy = PolicyLoss(test)
    Loss([Alternative("", 1, policy, portfolio)])  # refuses flows that the branches do not settle
    left = {"left": test.projection.length - test.clock.elapsed}
    lengths = Program(test.length, per_row=left)
    steps = every = max(int(b.run(lengths).per_row["left"].max()) for b in portfolio.batches())
    if years is not None:
        span = checks.positive("years", arguments.years("years", years))
        steps = min(round(arguments.whole_periods("years", span, per_year) * per_year), every)
    if steps < 1:
        raise bad_input(
            spec.place("model_points"), "no step is left to project.", "Check the terms."
        )
    most = min(_MOST_CELLS, _MOST_DRAWS // len(portfolio.points)) // steps
    if simulations > most:
        fix = f"Use at most {most:,}, or fewer years or model points."
        raise refused("simulations", simulations, "is too many for this book", fix)

    outgo, discount = np.zeros((steps, simulations)), np.full(steps, math.nan)
    random = np.random.default_rng(seed)
    for point in _points(policy, portfolio):
        own = point.by_step["discount"][:steps]
        if (np.abs(discount[: len(own)] / own - 1) > 1e-9).any():
            message = "the policies earn different rates at the same time, but share one fund."
            raise bad_input(spec.place("basis"), message, "Make the interest depend on t alone.")
        discount[: len(own)] = own
        _live(point, policy, outgo, random)
    np.cumsum(outgo, axis=0, out=outgo)
    notes = list(test.model.notes)
    if test.model.points.in_force:
        notes.append("the capital includes the assets that back the reserves of business in force.")
    if steps < every:
        notes.append("policies are still in force at the end, and nothing is set aside for them.")
    if spec.tax:
        notes.append("the capital makes no allowance for tax.")
    return BookSurplus(
        steps / per_year,
        portfolio.points.policies,
        notes,
        np.maximum(outgo.max(axis=0), 0),
        outgo[-1].copy(),
        float(discount[-1]),
        steps == every,
    )


def death_claims(run: str | Path | Run, backend: Backend) -> list[tuple[float, float]]:
    """What a death in the first step costs, and how many are expected a year, by model point."""
    spec = spec_of(run)
    test, portfolio = _prepared(spec, None, backend)
    projection, state = test.projection, test.states[0]
    deaths = projection.contract.death_moves
    if len(test.states) > 1 or len(deaths) > 1:
        message = "this product has several states or kinds of death, and so no one claim."
        raise bad_input(spec.place("product"), message, "Use simulate_book.")
    flows = (flow for flows in projection.flows.values() for flow in flows)
    cost = -g.total(
        signed(flow.kind, flow.amount(projection.scope(state)))
        for flow in flows
        if isinstance(flow.event, OnMove) and deaths[0] in flow.event.moves
    )
    series = {"cost": cost, "chance": projection.moves.before_lapses[deaths[0]]}
    rates = (
        (float(p.by_step["cost"][0]), float(p.by_step["chance"][0]) * p.fixed["count"])
        for p in _each(test, portfolio, {}, series)
        if len(p.by_step["cost"])
    )
    claims = [(size, rate * spec.steps_per_year) for size, rate in rates if size and rate]
    if not claims:
        message = "no death claim can arise in the first step."
        raise bad_input(spec.place("product"), message, "Use simulate_book.")
    return claims


def _prepared(spec: Run, model_points: Any, backend: Backend) -> tuple[ProfitTest, Portfolio]:
    if spec.scenarios:
        message = "the chance of failure is found on one basis, and not over scenarios."
        raise bad_input(spec.place("scenarios"), message, "Leave them out.")
    whole = spec if spec.horizon is None else spec.model_copy(update={"horizon": None})
    test, portfolio = prepare(whole, model_points, Engine.choose(backend))
    if test.model.points.future:
        message = "the chance of failure is for a closed book, and this has future business."
        raise bad_input(spec.place("model_points"), message, "Leave out negative durations.")
    return test, portfolio


@dataclass(frozen=True)
class _Point:
    place: Place
    """Of its count."""
    fixed: Mapping[str, float]
    by_step: Mapping[str, Floats]
    """From the projection's start to the policy's end."""


def _each(
    test: ProfitTest, portfolio: Portfolio, fixed: Mapping[str, Node], series: Mapping[str, Node]
) -> Iterator[_Point]:
    extent = {"first": test.clock.elapsed, "length": test.projection.length}
    per_row = {**fixed, **extent, "count": test.model.optional("count", 1)}
    program = Program(test.length, per_row=per_row, series=dict(series))
    for first in range(0, len(portfolio.points), _ROWS_AT_A_TIME):
        batch = portfolio.take(
            np.arange(first, min(first + _ROWS_AT_A_TIME, len(portfolio.points)))
        )
        outputs = batch.run(program)
        for row in range(len(batch)):
            own = {name: float(values[row]) for name, values in outputs.per_row.items()}
            steps = slice(int(own["first"]), int(own["length"]))
            by_step = {name: values[steps, row] for name, values in outputs.series.items()}
            yield _Point(batch.points.sheet.place(row, "count"), own, by_step)


def _points(policy: PolicyLoss, portfolio: Portfolio) -> Iterator[_Point]:
    fixed = {f"starts {state}": chance for state, chance in policy.projection.initial.items()}
    series = {"growth": policy.growth, "discount": policy.projection.interest.to_end}
    for state, branches in policy.branches.items():
        for i, branch in enumerate(branches):
            series[f"chance {i} {state}"] = branch.chance
            series[f"dated {i} {state}"] = branch.dated
            series[f"immediate {i} {state}"] = branch.immediate
    return _each(policy.test, portfolio, {**fixed, "at issue": policy.at_issue}, series)


def _live(point: _Point, policy: PolicyLoss, outgo: Floats, random: np.random.Generator) -> None:
    """Adds a model point's discounted outgo to each step and simulation."""
    by_step, count, size = point.by_step, point.fixed["count"], outgo.shape[1]
    if count % 1:
        message = f"{shown(count)} is not a whole number of lives to simulate."
        raise bad_input(point.place, message, "Round it.")
    outgo[0] += count * point.fixed["at issue"]
    lives = {s: np.full(size, int(count * point.fixed[f"starts {s}"])) for s in policy.branches}
    for step in range(min(len(outgo), len(by_step["growth"]))):
        now, lives = lives, {state: np.zeros(size, np.int64) for state in lives}
        for state, ways in policy.branches.items():
            if not now[state].any():
                continue
            chances = np.maximum(
                [by_step[f"chance {i} {state}"][step] for i in range(len(ways))], 0
            )
            taking = random.multinomial(now[state], chances / chances.sum())
            for i, way in enumerate(ways):
                if not (taken := taking[:, i]).any():
                    continue
                outgo[step] += taken * by_step[f"dated {i} {state}"][step]
                if immediate := by_step[f"immediate {i} {state}"][step]:
                    moving = np.repeat(np.arange(size), taken)
                    carried = by_step["growth"][step] ** random.random(len(moving))
                    outgo[step] += immediate * np.bincount(moving, carried, size)
                if way.then is not None:
                    lives[way.then] += taken
