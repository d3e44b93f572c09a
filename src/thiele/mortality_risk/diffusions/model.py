"""One cohort's force of mortality as a diffusion, and its chance of survival."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np

from thiele.errors import Place, bad_input
from thiele.mortality_risk.diffusions.checks import ApproximationWarning, one_of, require
from thiele.mortality_risk.diffusions.hazard import convolved, quadrature, trapezoid

BETAS = (0, 0.5, 1)


@dataclass(frozen=True)
class Diffusion:
    """d mu = growth mu dt + sigma mu^beta dB, from `start`, with time in years."""

    start: float
    growth: float
    sigma: float
    beta: float

    def __post_init__(self) -> None:
        require(self.start > 0, "start", self.start, "a force of mortality above 0")
        require(abs(self.growth) <= 1, "growth", self.growth, "a rate from -1 to 1, such as 0.07")
        require(0 <= self.sigma <= 3, "sigma", self.sigma, "a volatility from 0 to 3")
        one_of("beta", self.beta, BETAS)

    def survival(self, years: float) -> float:
        """E exp(-integral of mu), by Iwanik's Theorem 5.3.1, or numerically for a beta of 1."""
        require(0 <= years <= 150, "years", years, "a time from 0 to 150")
        if not years:
            return 1.0
        if self.beta == 1:
            times, spans = trapezoid(years)
            return convolved(
                times, spans * self.start * np.exp(self.growth * times), self.sigma
            ).call(0)
        if self.beta == 0.5:
            root = math.sqrt(self.growth**2 + 2 * self.sigma**2)
            grown = accumulated(root, years)
            return math.exp(-2 * self.start * grown / (2 + (root - self.growth) * grown))
        grown = accumulated(self.growth, years)
        exponent = hazard_covariance(self, self, years) / 2 - self.start * grown
        fix = "Use a shorter time, a smaller sigma, or a beta of 0.5 or 1."
        if exponent > 0:
            raise bad_input(
                Place(field="years"),
                f"Negative forces put survival for {years:g} years above 1.",
                fix,
            )
        mean = self.start * math.exp(self.growth * years)
        deviation = self.sigma * math.sqrt(accumulated(2 * self.growth, years))
        if mean < max(2.326 * deviation, (self.sigma * grown) ** 2 / 2):
            warnings.warn(
                f"Negative forces distort survival for {years:g} years. {fix}",
                ApproximationWarning,
                stacklevel=2,
            )
        return math.exp(exponent)

    def variance(self, years: float) -> float:
        """Of the share of a large cohort that survives (Iwanik, equation 5.13)."""
        mean = self.survival(years)
        if self.beta == 0:
            return mean**2 * math.expm1(hazard_covariance(self, self, years))
        doubled = replace(self, start=2 * self.start, sigma=2 ** (1 - self.beta) * self.sigma)
        return max(doubled.survival(years) - mean**2, 0)


def accumulated(rate: float, years: float) -> float:
    """The integral of exp(rate t) from 0 to `years`."""
    return math.expm1(rate * years) / rate if rate else years


def hazard_covariance(one: Diffusion, other: Diffusion, years: float) -> float:
    """Of two cumulative hazards with a beta of 0 and the same shocks.

    It is integrated because the closed form loses its digits as growth nears 0.
    """
    nodes, weights = quadrature(24)
    terms = [accumulated(one.growth, t) * accumulated(other.growth, t) for t in nodes * years]
    return one.sigma * other.sigma * years * float(weights @ np.array(terms))
