"""Fitting a diffusion to a cohort's yearly forces, and testing the fit (Iwanik, section 5.4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from thiele.arguments import (
    Rate,
    one_of,
    probability,
    refused,
    whole,
)
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.diffusions.diffusion import BETAS, Diffusion, accumulated

_FEWEST_YEARS = 8


@dataclass(frozen=True)
class Statistic:
    """A test's result. A small `p_value` speaks against the model."""

    value: float
    p_value: float


@dataclass(frozen=True)
class Fit:
    """`drift` and `standard_deviation` are of one-year changes. `model` is their continuous equivalent."""

    model: Diffusion
    drift: float
    standard_deviation: float
    residuals: Floats

    def ljung_box(self) -> Statistic:
        """Is each residual uncorrelated with the one before?"""
        x, n = self.residuals, len(self.residuals)
        value = n * (n + 2) * float(x[1:] @ x[:-1] / (x @ x)) ** 2 / (n - 1)
        return Statistic(value, math.erfc(math.sqrt(value / 2)))

    def turning_points(self) -> Statistic:
        """Are there as many peaks and troughs as independent residuals would have?"""
        changes, n = np.sign(np.diff(self.residuals)), len(self.residuals)
        count = int((changes[1:] * changes[:-1] < 0).sum())
        z = (count - 2 * (n - 2) / 3) / math.sqrt((16 * n - 29) / 90)
        return Statistic(count, math.erfc(abs(z) / math.sqrt(2)))

    def shapiro_wilk(self) -> Statistic:
        """Are the residuals normal?"""
        from scipy.stats import shapiro

        return Statistic(*map(float, shapiro(self.residuals / self.standard_deviation)))


def fit(forces: ArrayLike, beta: float) -> Fit:
    """Fit to one cohort's forces in consecutive years. The model starts from the last of them."""
    one_of("beta", beta, BETAS)
    mu = np.asarray(forces, dtype=float)
    if mu.ndim != 1 or len(mu) < _FEWEST_YEARS:
        raise bad_input(
            Place(field="forces"),
            "there are too few years, or more than one series.",
            f"Give one cohort's forces for at least {_FEWEST_YEARS} consecutive years.",
        )
    for year in np.flatnonzero(~(np.isfinite(mu) & (mu > 0)))[:1]:
        fault = f"in year {year + 1} is not a force above 0"
        raise refused("forces", mu[year], fault, "Fit to years with no gaps and no zero deaths.")
    changes = np.diff(np.log(mu)) if beta == 1 else np.diff(mu) / mu[:-1] ** beta
    scale = mu[:-1] ** (1 - beta)
    drift = float(changes.sum() / scale.sum())
    residuals = changes - drift * scale
    deviation = float(residuals.std(ddof=1))
    if deviation <= 1e-10 * scale.mean():
        raise bad_input(
            Place(field="forces"),
            "the forces grow at a fixed rate, with no noise to fit.",
            "Give observed forces, not those of a law.",
        )
    if beta == 1:
        growth, sigma = drift + deviation**2 / 2, deviation
    else:
        growth = math.log1p(drift)
        unit_variance = (1 + drift) * accumulated(growth, 1) if beta else accumulated(2 * growth, 1)
        sigma = deviation / math.sqrt(unit_variance)
    return Fit(Diffusion(float(mu[-1]), growth, sigma, beta), drift, deviation, residuals)


@dataclass(frozen=True)
class Portmanteau:
    """The residuals' correlation in the same year, and tests that there is none between years."""

    correlation: Floats
    plain: Statistic
    small_sample: Statistic


def portmanteau(fits: Sequence[Fit], *, lags: int = 9) -> Portmanteau:
    """Test cohorts that were fitted over the same calendar years."""
    from scipy.special import chdtrc

    if len({len(each.residuals) for each in fits}) != 1:
        raise bad_input(
            Place(field="fits"),
            "the fits do not cover the same years.",
            "Give series of one length.",
        )
    x = np.array([each.residuals / each.standard_deviation for each in fits])
    size, n = x.shape
    lags = whole("lags", lags, 1, n - 1)
    if np.linalg.matrix_rank(x @ x.T) < size:
        raise bad_input(
            Place(field="fits"),
            "one cohort's residuals follow from the others'.",
            "Give more years or fewer cohorts.",
        )
    white = np.linalg.solve(np.linalg.cholesky(x @ x.T), x)
    shifts = np.arange(1, lags + 1)
    traces = np.array([((white[:, h:] @ white[:, :-h].T) ** 2).sum() for h in shifts])
    plain, small = (
        Statistic(float(value), float(chdtrc(size**2 * lags, value)))
        for value in (n * traces.sum(), n**2 * (traces / (n - shifts)).sum())
    )
    return Portmanteau(x @ x.T / (n - 1), plain, small)


def allowed_rejections(cohorts: int, *, significance: Rate = 0.05) -> int:
    """The 95% quantile of the number of independent tests that reject a true model."""
    from scipy.special import bdtr

    cohorts, level = whole("cohorts", cohorts, 1), probability("significance", significance)
    return next(k for k in range(cohorts + 1) if bdtr(k, cohorts, level) >= 0.95 - 1e-12)
