"""One cohort's force of mortality as a diffusion, and its chance of survival."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np

from thiele.arguments import (
    number,
    one_of,
    positive,
)
from thiele.errors import Place, bad_input
from thiele.mortality_risk.diffusions.hazard import convolved, quadrature, trapezoid

BETAS = (0, 0.5, 1)
LONGEST = 150


class ApproximationWarning(UserWarning):
    """The figure follows its formula, but the formula is poor for these inputs."""


@dataclass(frozen=True)
class Diffusion:
    """d mu = growth mu dt + sigma mu^beta dB, from `start`, with time in years."""

    start: float
    growth: float
    sigma: float
    beta: float

    def __post_init__(self) -> None:
        checked = {
            "start": positive("start", self.start),
            "growth": number("growth", self.growth, -1, 1),
            "sigma": number("sigma", self.sigma, 0, 3),
        }
        vars(self).update(checked)
        one_of("beta", self.beta, BETAS)

    def survival(self, years: float) -> float:
        """E exp(-integral of mu), by Iwanik's Theorem 5.3.1, or numerically for a beta of 1."""
        if not (years := number("years", years, 0, LONGEST)):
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
                f"negative forces put survival for {years:g} years above 1.",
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
