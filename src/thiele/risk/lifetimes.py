"""The steps of each model point as numbers, and lifetimes drawn through them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from thiele.engine.program import Program
from thiele.errors import Place, bad_input, shown
from thiele.graph import nodes as g
from thiele.graph.data import Floats, Integers
from thiele.graph.nodes import Node
from thiele.projection.profit import ProfitTest
from thiele.risk.branches import PolicyLoss
from thiele.running.portfolio import Portfolio
from thiele.scenarios.paths import SCENARIO
from thiele.states.phases import Pace
from thiele.states.step import Arrival

_SERIES_AT_A_TIME = 1 << 13
"""Each holds a number for every step."""
_FIRST_SCENARIO = np.ones(1, np.int64)


@dataclass(frozen=True)
class Point:
    """One model point's figures. The last axis of each is the scenario."""

    place: Place
    """That of its count."""
    count: float
    elapsed: int
    """Steps since issue, at the projection's start."""
    fixed: Mapping[str, Floats]
    by_step: Mapping[str, Floats]
    """From the projection's start, or from issue if that is later, to the policy's end.
    One that goes by the time in a state has the positions of that first."""


def point_program(
    test: ProfitTest, fixed: Mapping[str, Node], series: Mapping[str, Node]
) -> Program:
    extent = {"elapsed": test.clock.elapsed, "length": test.projection.length}
    per_row = {**fixed, **extent, "count": test.model.optional("count", 1)}
    return Program(test.length, per_row=per_row, series=dict(series))


def rows_at_a_time(program: Program) -> int:
    return max(_SERIES_AT_A_TIME // len(program.series), 1)


def points(
    portfolio: Portfolio, program: Program, scenarios: Integers = _FIRST_SCENARIO
) -> Iterator[Point]:
    """The outputs of a `point_program`, under no more scenarios than `rows_at_a_time`."""
    size = len(scenarios)
    most = rows_at_a_time(program) // size
    for batch in portfolio.batches():
        for first in range(0, len(batch), most):
            rows = np.arange(first, min(first + most, len(batch)))
            origins = np.repeat(rows, size)
            found = {name: values[origins] for name, values in batch.found.items()}
            found[SCENARIO.name] = np.tile(scenarios.astype(float), len(rows))
            outputs = replace(batch, found=found, scenarios=0, origins=origins).run(program)
            for i, row in enumerate(rows.tolist()):
                own = slice(i * size, (i + 1) * size)
                fixed = {name: values[own] for name, values in outputs.per_row.items()}
                elapsed = int(fixed["elapsed"][0])
                steps = slice(max(elapsed, 0), int(fixed["length"][0]))
                by_step = {name: values[..., steps, own] for name, values in outputs.series.items()}
                place = batch.points.sheet.place(row, "count")
                yield Point(place, float(fixed["count"][0]), elapsed, fixed, by_step)


def lifetime_program(policy: PolicyLoss) -> Program:
    """What `live` needs of a point, and the `discount` from each step's end."""
    fixed = {f"starts {state}": chance for state, chance in policy.projection.initial.items()}
    series = {"growth": policy.growth, "discount": policy.projection.interest.to_end}
    for state, branches in policy.branches.items():
        axis = policy.projection.spells.axis(state)
        fixed[f"last {state}"] = g.ZERO if axis is None else axis.args[0] - 1
        fixed[f"position {state}"] = policy.projection.spells.starting(state)
        for i, branch in enumerate(branches):
            series[f"chance {i} {state}"] = branch.chance
            series[f"dated {i} {state}"] = branch.dated
            series[f"immediate {i} {state}"] = branch.immediate
    return point_program(policy.test, {**fixed, "at issue": policy.at_issue}, series)


def live(
    point: Point,
    policy: PolicyLoss,
    scenario: Integers,
    random: np.random.Generator,
    totals: Iterable[Floats],
) -> None:
    """Adds each step's discounted loss, by simulation, to the next of `totals`, while they last.

    `scenario` is each simulation's place among the point's. Its policies are alike, so they are
    only counted. The time-0 row goes with the first step.
    """
    if point.count % 1:
        message = f"{shown(point.count)} is not a whole number of lives to simulate."
        raise bad_input(point.place, message, "Round it.")
    size, order = len(scenario), list(policy.branches)
    lives = {
        (state, int(point.fixed[f"position {state}"][0])): counts.astype(np.int64)[scenario]
        for state in policy.branches
        if (counts := point.count * point.fixed[f"starts {state}"]).any()
    }

    def figure(name: str, position: int, step: int) -> Floats:
        series = point.by_step[name]
        found: Floats = series[position, step] if series.ndim == 3 else series[step]
        return found

    for step, total in zip(range(len(point.by_step["growth"])), totals, strict=False):
        if step == 0:
            total[:] += point.count * point.fixed["at issue"][scenario]
        now, lives = lives, defaultdict(lambda: np.zeros(size, np.int64))
        for state, at in sorted(now, key=lambda place: (order.index(place[0]), place[1])):
            if not len(alive := np.flatnonzero(now[state, at])):
                continue
            ways = policy.branches[state]
            given = [figure(f"chance {i} {state}", at, step) for i in range(len(ways))]
            chances = np.maximum(given, 0)
            chances = chances[:, scenario[alive]] if chances.shape[1] > 1 else chances[:, 0]
            taking = random.multinomial(now[state, at][alive], (chances / chances.sum(axis=0)).T)
            for i, way in enumerate(ways):
                some = np.flatnonzero(taking[:, i])
                own, taken = alive[some], taking[some, i]
                total[own] += taken * figure(f"dated {i} {state}", at, step)[scenario[own]]
                if (immediate := figure(f"immediate {i} {state}", at, step))[scenario[own]].any():
                    moving = np.repeat(own, taken)
                    early = random.random(len(moving))
                    carried = point.by_step["growth"][step, scenario[moving]] ** early
                    total[:] += np.bincount(moving, immediate[scenario[moving]] * carried, size)
                if way.then is not None and len(own):
                    lives[_reached(point, way.then, at)][own] += taken


def _reached(point: Point, arrival: Arrival, position: int) -> tuple[str, int]:
    later = {Pace.RESTARTS: 0, Pace.HOLDS: position, Pace.RISES: position + 1}[arrival.pace]
    return arrival.state, min(later, int(point.fixed[f"last {arrival.state}"][0]))
