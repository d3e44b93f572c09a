"""A run's cash flows, rearranged as an amount for each chance of survival."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from thiele.contract.flows import OnMove
from thiele.contract.moves import DEATH
from thiele.engine.program import Program
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Floats, Integers
from thiele.projection.profit import ProfitTest
from thiele.risk.branches import PolicyLoss
from thiele.risk.lifetimes import Point, point_program, points
from thiele.running.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
class Cohort:
    """Policies that share their mortality. Steps stop short of any in which death is certain."""

    age: int
    force: Floats
    """In each policy year that is left."""
    year: Integers
    """Of each step, from 0."""
    share: Floats
    """The part of its year's force that each step bears."""
    amounts: Floats
    """What the surplus gains for each unit of the chance of surviving each step."""
    certain: float

    def accumulated(self, yearly: Floats) -> Floats:
        """The integral of something like a force, to each step's end. The last axis is time."""
        return np.cumsum(yearly[..., self.year] * self.share, axis=-1)

    def survival(self, force: Floats) -> Floats:
        return np.exp(-self.accumulated(force))

    def surplus(self, force: Floats) -> Floats:
        return np.asarray(self.certain + (self.survival(force) * self.amounts).sum(axis=-1))


def cohorts_of(test: ProfitTest, portfolio: Portfolio) -> list[Cohort]:
    merged: dict[tuple[int, bytes, bytes, bytes], Cohort] = {}
    for point in points(portfolio, _program(test)):
        if point.elapsed < 0:
            message = "some policies are not yet issued."
            place = test.model.run.place("model_points")
            raise bad_input(place, message, "Leave out those with duration_months below 0.")
        cohort = _cohort(point, test.clock.per_year)
        size = 1 + abs(cohort.certain) + np.abs(cohort.amounts).sum()
        if (
            not abs(cohort.surplus(cohort.force) + point.count * point.fixed["mean"][0])
            <= 1e-8 * size
        ):
            message = "this product has a flow that survival to a step's ends does not settle."
            fix = "Measure it with immunization.durations, or a sensitivity to mortality."
            raise bad_input(test.model.run.place("product"), message, fix)
        key = (cohort.age, cohort.force.tobytes(), cohort.year.tobytes(), cohort.share.tobytes())
        if like := merged.get(key):
            amounts, certain = like.amounts + cohort.amounts, like.certain + cohort.certain
            cohort = replace(cohort, amounts=amounts, certain=certain)
        merged[key] = cohort
    return list(merged.values())


def _program(test: ProfitTest) -> Program:
    if len(test.states) > 1 or test.projection.basis.transitions:
        message = "this product has states of its own, so one life's survival does not settle it."
        fix = "Measure it with immunization.durations, or a sensitivity to mortality."
        raise bad_input(test.model.run.place("product"), message, fix)
    policy, [state] = PolicyLoss(test), test.states
    q = test.projection.chance(OnMove((DEATH,)), state)
    branches = policy.branches[state]
    gains = [-policy.in_step(branch) for branch in branches]
    if branches[0].chance is not q or branches[0].then is not None:
        message = "nobody dies in this run."
        raise bad_input(test.model.run.place("basis"), message, "Give it a mortality above 0.")
    series = {
        "q": q,
        "death": gains[0],
        "survivors": g.total(
            g.weigh(b.chance, gain) for b, gain in zip(branches[1:], gains[1:], strict=True)
        ),
        "staying": test.projection.staying(state, state),
    }
    fixed = {"at issue": policy.at_issue, "mean": policy.mean, "age": test.clock.issue_age}
    return point_program(test, fixed, series)


def _cohort(point: Point, per_year: int) -> Cohort:
    """With P the chance of survival, a step gives (P before - P after) x death + P after x life."""
    series = {name: values[:, 0] for name, values in point.by_step.items()}
    steps = int(np.argmax(np.append(series["q"], 1) >= 1))
    q, death = series["q"][:steps], np.append(series["death"], 0)[: steps + 1]
    persisting = np.cumprod(np.append(1, series["staying"][:steps] / (1 - q)))
    death = death * persisting
    life = series["survivors"][:steps] / (1 - q) * persisting[:-1]
    past, into_year = divmod(point.elapsed, per_year)
    year, hazard = (into_year + np.arange(steps)) // per_year, -np.log1p(-q)
    force = np.bincount(year, hazard) * per_year / np.bincount(year)
    share = np.divide(hazard, force[year], out=np.full(steps, 1 / per_year), where=force[year] > 0)
    amounts, certain = life + np.diff(death), float(death[0]) - float(point.fixed["at issue"][0])
    age, count = int(point.fixed["age"][0]) + past, point.count
    return Cohort(age, force, year, share, count * amounts, count * certain)
