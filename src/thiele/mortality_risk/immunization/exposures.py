"""How a run's surplus moves with mortality. See Liang (2015), sections 3.2 and 4.2."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thiele import arguments
from thiele.api import spec_of
from thiele.arguments import Rate
from thiele.engine.backends import Backend, Engine
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.immunization.cohorts import Cohort, cohorts_of
from thiele.mortality_risk.immunization.forms import form_named, written
from thiele.outputs.manifest import Inputs
from thiele.projection.profit import ProfitTest
from thiele.running.portfolio import Portfolio, prepare
from thiele.spec.run import Run


@dataclass(frozen=True)
class Durations:
    """Derivatives of the surplus, in money, as each year's u becomes (1 + a) u + b."""

    duration_proportional: float
    duration_constant: float
    convexity_proportional: float
    convexity_constant: float
    cross: float


class Exposure:
    """The present value of a run's income less outgo, with every amount held as mortality moves."""

    def __init__(self, test: ProfitTest, portfolio: Portfolio) -> None:
        self._cohorts = cohorts = cohorts_of(test, portfolio)
        self._run = test.model.run
        self._inputs = Inputs.of_run(self._run, test.model.tables, portfolio.points)
        self.notes = list(dict.fromkeys([*test.model.notes, *self._inputs.notes]))
        self.surplus = float(sum(c.surplus(c.force) for c in cohorts))
        self._years = max((len(c.force) for c in cohorts), default=0)

    def durations(self, *, form: str = "mu") -> Durations:
        total = np.zeros(5)
        for cohort in self._cohorts:
            total += derivatives(cohort, form) @ (cohort.amounts * cohort.survival(cohort.force))
        return Durations(*total.tolist())

    def shifted(self, *, proportional: Rate = 0, constant: Rate = 0, form: str = "mu") -> float:
        """The surplus, exactly, when each year's u becomes (1 + proportional) u + constant."""
        a = arguments.number("proportional", proportional)
        b, total = arguments.number("constant", constant), 0.0
        for cohort in self._cohorts:
            u = written(cohort.force, form)
            with np.errstate(all="ignore"):
                force = form_named(form).to_force((1 + a) * u + b)
            if not (force >= 0).all():
                age = cohort.age + int(np.argmin(force >= 0))
                message = f"this shift takes the chance of death at age {age} outside 0 to 1."
                raise bad_input(Place(), message, "Use a smaller one.")
            total += float(cohort.surplus(force))
        return total

    def gain(self, realised: ArrayLike, *, after: int | None = None) -> float:
        """The change in the surplus if the yearly q are `realised`, for good or for `after` years."""
        years = self._years if after is None else arguments.whole("after", after, 1)
        require_one_age(self)
        forces = (realised_force(cohort, realised, years) for cohort in self._cohorts)
        each = (c.surplus(force) for c, force in zip(self._cohorts, forces, strict=True))
        return float(sum(each)) - self.surplus

    def __repr__(self) -> str:
        return f"Exposure(surplus={self.surplus:.8g})"


def exposure(
    path_or_spec: str | Path | Run | dict[str, Any],
    *,
    model_points: Any = None,
    backend: Backend = "auto",
) -> Exposure:
    """Projects a run once, with any `solve` done first, and keeps what mortality acts on."""
    run = spec_of(path_or_spec)
    for name in ("horizon", "scenarios"):
        if getattr(run, name) is not None:
            message = "durations are taken on one basis, to the end of each contract."
            raise bad_input(run.place(name), message, "Leave it out.")
    return Exposure(*prepare(run, model_points, Engine.choose(backend)))


def derivatives(cohort: Cohort, name: str) -> Floats:
    """Those of each step's chance of survival, over that chance, in the order of `Durations`."""
    form, u = form_named(name), written(cohort.force, name)
    slope, curvature = form.slope(cohort.force), form.curvature(cohort.force)
    dp, dc = -cohort.accumulated(slope * u), -cohort.accumulated(slope)
    second = np.array([dp * dp, dc * dc, dp * dc])
    second -= cohort.accumulated(np.array([curvature * u * u, curvature, curvature * u]))
    return np.vstack([dp, dc, second])


def require_one_age(*runs: Exposure) -> None:
    if len({cohort.age for run in runs for cohort in run._cohorts}) > 1:
        message = "one list of rates cannot serve lives of different ages."
        raise bad_input(Place(field="realised"), message, "Take one age at a time, or use Shocks.")


def realised_force(cohort: Cohort, realised: ArrayLike, years: int) -> Floats:
    """From a list of q for the first `years`, and the cohort's own after that."""
    q, place = arguments.series("realised", realised, 0, 1), Place(field="realised")
    needed = min(years, len(cohort.force))
    if len(q) < needed:
        message = f"there are {len(q)} rates, and the run needs {needed}."
        raise bad_input(place, message, "Give a q for each policy year that is left.")
    if (q[:needed] == 1).any():
        raise bad_input(place, "a rate is out of range.", "Give each q from 0 to less than 1.")
    return np.append(-np.log1p(-q[:needed]), cohort.force[needed:])
