"""The mix of two runs whose changes cancel. See Liang (2015), sections 4.1 and 4.2."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from thiele.arguments import one_of
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.immunization.exposures import (
    Exposure,
    derivatives,
    realised_force,
    require_one_age,
)
from thiele.mortality_risk.immunization.forms import written
from thiele.mortality_risk.immunization.shocks import Shocks

SIZE_FREE = ("D^p", "D^c", "C^p", "C^c")
STRATEGIES = (
    *SIZE_FREE,
    *(f"{order}_n^{change}" for order in ("D", "C", "DC") for change in ("p", "c", "pc")),
)


@dataclass(frozen=True)
class Mix:
    strategy: str
    form: str
    changes: tuple[float, float]
    """What the strategy takes as the change in each run's surplus."""

    @property
    def weight(self) -> float | None:
        """Hold this much of the first run and the rest of the second.

        None if the changes cannot cancel without selling less than none of either.
        """
        first, second = self.changes
        is_feasible = first != second and min(first, second) <= 0 <= max(first, second)
        return second / (second - first) if is_feasible else None


def mix(
    first: Exposure,
    second: Exposure,
    *,
    strategy: str = "D^p",
    form: str = "mu",
    realised: Shocks | ArrayLike | None = None,
    cross: Literal["exact", "product"] = "exact",
) -> Mix:
    """Strategies with `_n` need `realised`: a list of yearly q, or shocks whose mean is taken."""
    one_of("strategy", strategy, STRATEGIES)
    one_of("cross", cross, ("exact", "product"))
    if isinstance(realised, Shocks | None):
        if realised is None and strategy not in SIZE_FREE:
            message = f"{strategy} depends on the size of the change in mortality."
            raise bad_input(Place(field="realised"), message, "Give a list of q, or Shocks.")
    else:
        require_one_age(first, second)

    def change(run: Exposure) -> float:
        total = 0.0
        for cohort in run._cohorts:
            dp, dc, cp, cc, mixed = derivatives(cohort, form)
            if strategy in SIZE_FREE or realised is None:
                relative = (dp, dc, cp, cc)[SIZE_FREE.index(strategy)]
            else:
                force = (
                    realised._mean_force(cohort)
                    if isinstance(realised, Shocks)
                    else realised_force(cohort, realised, run._years)
                )
                order, kind = strategy.split("_n^")
                u = written(cohort.force, form)
                a, b = _fitted(u, written(force, form) - u, kind)[:, cohort.year]
                mixed = mixed if cross == "exact" else dp * dc
                convexity = (cp * a * a + cc * b * b) / 2 + mixed * a * b
                relative = ("D" in order) * (dp * a + dc * b) + ("C" in order) * convexity
            terms = cohort.amounts * cohort.survival(cohort.force) * relative
            total += float(terms.sum())
        return total

    return Mix(strategy, form, (change(first), change(second)))


def _fitted(u: Floats, change: Floats, kind: str) -> Floats:
    """The least-squares a and b in change = a u + b, over the first year, the first two, and so on."""
    fits = np.zeros((2, len(u)))
    for k in range(len(u)):
        x, y = u[: k + 1], change[: k + 1]
        if kind == "p":
            fits[0, k] = x @ y / (x @ x) if x.any() else 0
            continue
        if kind == "pc" and np.ptp(x) > 1e-10 * np.abs(x).max():
            centred = x - x.mean()
            fits[0, k] = centred @ (y - y.mean()) / (centred @ centred)
        fits[1, k] = y.mean() - fits[0, k] * x.mean()
    return fits
