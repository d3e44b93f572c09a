"""Estimates a model from past death rates, by least squares on the scale of its predictor."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from thiele.arguments import one_of
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.forecasts.history import History
from thiele.mortality_risk.forecasts.random_walk import Cohorts, Model, cbd_loadings

_MODELS = {
    "lee_carter": "Lee-Carter",
    "lee_carter_sums": "Lee-Carter (by sums)",
    "cbd": "Cairns-Blake-Dowd",
    "cbd_cohort": "Cairns-Blake-Dowd with cohorts",
}
_FEWEST_IN_COHORT = 5
_POOR_FIT = 0.1


@dataclass(frozen=True)
class Fitted:
    name: str
    history: History
    model: Model
    indices: Floats
    """By year and index."""
    residuals: Floats
    """Observed less fitted predictor, by age and year. NaN for a cell that was left out."""

    @property
    def rms_error(self) -> float:
        """The root mean square residual: roughly, the relative error of a fitted rate."""
        return float(np.sqrt(np.nanmean(self.residuals**2)))

    @property
    def notes(self) -> list[str]:
        notes, model = self.history.inputs.notes, self.model
        if self.rms_error > _POOR_FIT:
            notes.append(
                f"The fit is poor: rates miss by about {self.rms_error:.0%}. Try fewer ages."
            )
        if rising := [
            x for x in model.ages if model.q(x, model.year + 10) > model.q(x, model.year)
        ]:
            notes.append(
                f"Mortality is forecast to rise over ten years at {len(rising)} of the ages, "
                f"between {rising[0]} and {rising[-1]}."
            )
        return notes


def fit_history(history: History, model: str) -> Fitted:
    one_of("model", model, _MODELS)
    is_logit, cohorts = model.startswith("cbd"), None
    if len(history.ages) < (fewest := {"cbd": 3, "cbd_cohort": 10}.get(model, 1)):
        message = f"too few ages for {model}: {len(history.ages)}."
        raise bad_input(Place(field="ages"), message, f"Give at least {fewest}.")
    observed = np.log(np.expm1(history.rates) if is_logit else history.rates)
    level = np.zeros(len(observed)) if is_logit else observed.mean(axis=1)
    rest = observed - level[:, None]
    if model == "cbd_cohort":
        loadings = cbd_loadings(history.ages)
        indices, cohorts, rest = _with_cohorts(history, rest, loadings)
    elif model == "cbd":
        loadings = cbd_loadings(history.ages)[:, :2]
        indices = np.linalg.lstsq(loadings, rest, rcond=None)[0].T
    else:
        loadings, indices = _lee_carter(rest, by_sums=model == "lee_carter_sums")
    changes = np.diff(indices, axis=0)
    walk = (indices[-1], changes.mean(axis=0), np.atleast_2d(np.cov(changes.T)))
    found = Model(history.ages, level, loadings, history.years[-1], *walk, is_logit, cohorts)
    return Fitted(_MODELS[model], history, found, indices, rest - loadings @ indices.T)


def _lee_carter(centred: Floats, by_sums: bool) -> tuple[Floats, Floats]:
    """The b sum to 1 and k to 0. Lee and Carter (1992); by sums, Liang (2015), section 3.3."""
    k = centred.sum(axis=0) if by_sums else np.linalg.svd(centred, full_matrices=False)[2][0]
    beta = centred @ k
    if abs(beta.sum()) < 1e-9:
        message = "the rates, taken over all ages, do not change from year to year."
        raise bad_input(
            Place(field="years"), message, "Give observed rates, and not one table repeated."
        )
    return (beta / beta.sum())[:, None], (k * beta.sum() / (k @ k))[:, None]


def _with_cohorts(
    history: History, observed: Floats, loadings: Floats
) -> tuple[Floats, Cohorts, Floats]:
    """Model M7 of Cairns and others (2009): indices, cohorts, and the data less their effects.

    The indices can absorb any quadratic in the year of birth, so the effects are given none.
    """
    born = np.array(history.years) - np.array(history.ages)[:, None]
    first, last = int(born.min()) + _FEWEST_IN_COHORT - 1, int(born.max()) - _FEWEST_IN_COHORT + 1
    is_used, size = (born >= first) & (born <= last), last - first + 1
    quadratics = np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3))[0]
    normal, right = quadratics @ quadratics.T, np.zeros(size)
    inverses = [np.linalg.pinv(loadings[used]) for used in is_used.T]
    for year, (used, inverse) in enumerate(zip(is_used.T, inverses, strict=True)):
        unexplained = np.eye(used.sum()) - loadings[used] @ inverse
        places = born[used, year] - first
        normal[np.ix_(places, places)] += unexplained
        right[places] += unexplained @ observed[used, year]
    effects = np.asarray(np.linalg.solve(normal, right), float)
    persistence = float(effects[1:] @ effects[:-1] / max(effects @ effects, 1e-300))
    cohorts = Cohorts(first, effects, persistence)
    rest = np.where(is_used, observed - cohorts.at(born), np.nan)
    indices = [inverse @ rest[is_used[:, year], year] for year, inverse in enumerate(inverses)]
    return np.array(indices), cohorts, rest
