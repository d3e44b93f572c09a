"""How a run's surplus moves with mortality. See Liang (2015), sections 3.2 and 4.2."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thiele import arguments
from thiele.analysis.study import prepare
from thiele.api import spec_of
from thiele.engine.backends import Backend, Engine
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.immunization.cohorts import Cohort, cohorts_of
from thiele.mortality_risk.immunization.forms import form_named, written
from thiele.mortality_risk.immunization.shocks import numbers, whole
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

    def __init__(self, cohorts: Sequence[Cohort]) -> None:
        self.cohorts = cohorts
        self.surplus = float(sum(c.surplus(c.force) for c in cohorts))
        self.years = max((len(c.force) for c in cohorts), default=0)

    def durations(self, form: str = "mu") -> Durations:
        total = np.zeros(5)
        for cohort in self.cohorts:
            total += derivatives(cohort, form) @ (cohort.amounts * cohort.survival(cohort.force))
        return Durations(*total.tolist())

    def shifted(
        self, proportional: float | str = 0, constant: float | str = 0, form: str = "mu"
    ) -> float:
        """The surplus, exactly, when each year's u becomes (1 + proportional) u + constant."""
        a = arguments.number("proportional", proportional)
        b, total = arguments.number("constant", constant), 0.0
        for cohort in self.cohorts:
            u = written(cohort.force, form)
            with np.errstate(all="ignore"):
                force = form_named(form).to_force((1 + a) * u + b)
            if not (force >= 0).all():
                age = cohort.age + int(np.argmin(force >= 0))
                message = f"this shift takes the chance of death at age {age} outside 0 to 1."
                raise bad_input(Place(), message, "Use a smaller one.")
            total += float(cohort.surplus(force))
        return total

    def gain(self, realised: ArrayLike, after: int | None = None) -> float:
        """The change in the surplus if the yearly q are `realised`, for good or for `after` years."""
        years = self.years if after is None else whole("after", after, 1)
        forces = (realised_force(self, cohort, realised, years) for cohort in self.cohorts)
        each = (c.surplus(force) for c, force in zip(self.cohorts, forces, strict=True))
        return float(sum(each)) - self.surplus

    def __repr__(self) -> str:
        return f"Exposure(surplus={self.surplus:.8g}, years={self.years})"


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
    return Exposure(cohorts_of(*prepare(run, model_points, Engine.choose(backend))))


def derivatives(cohort: Cohort, name: str) -> Floats:
    """Those of each step's chance of survival, over that chance, in the order of `Durations`."""
    form, u = form_named(name), written(cohort.force, name)
    slope, curvature = form.slope(cohort.force), form.curvature(cohort.force)
    dp, dc = -cohort.accumulated(slope * u), -cohort.accumulated(slope)
    second = np.array([dp * dp, dc * dc, dp * dc])
    second -= cohort.accumulated(np.array([curvature * u * u, curvature, curvature * u]))
    return np.vstack([dp, dc, second])


def realised_force(run: Exposure, cohort: Cohort, realised: ArrayLike, years: int) -> Floats:
    """From a list of q for the first `years`, and the run's own after that."""
    q, place = numbers("realised", realised), Place(field="realised")
    if any(other.age != cohort.age for other in run.cohorts):
        message = "one list of rates cannot serve lives of different ages."
        raise bad_input(place, message, "Take one age at a time, or use Shocks.")
    needed = min(years, len(cohort.force))
    if len(q) < needed:
        message = f"there are {len(q)} rates, and the run needs {needed}."
        raise bad_input(place, message, "Give a q for each policy year that is left.")
    if not ((q[:needed] >= 0) & (q[:needed] < 1)).all():
        raise bad_input(place, "a rate is out of range.", "Give each q from 0 to less than 1.")
    return np.append(-np.log1p(-q[:needed]), cohort.force[needed:])
