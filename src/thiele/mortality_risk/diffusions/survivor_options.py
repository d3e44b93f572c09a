"""Calls and puts on the share of a cohort that survives (Iwanik, chapter 6)."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from thiele.arguments import (
    Rate,
    not_negative,
    number,
    one_of,
    positive,
    rate,
    whole,
    whole_years,
)
from thiele.graph.data import Floats
from thiele.mortality_risk.diffusions import hazard
from thiele.mortality_risk.diffusions.diffusion import LONGEST, ApproximationWarning
from thiele.mortality_risk.diffusions.hazard import Hazard
from thiele.options.prices import Right, sign_of
from thiele.risk.simulation import Estimate, Simulation, generator

Method = Literal["convolution", "simulation", "tree", "levy", "vorst"]
Timing = Literal["continuous", "start", "end"]

_POOR = 0.05


class SurvivalIndex:
    """The share alive in `years`, if the force is `force(age)` times a lognormal multiplier.

    `multiplier` is its value now, which is also its mean at all later times.
    """

    def __init__(
        self,
        force: Callable[[float], float],
        age: float,
        years: float,
        volatility: Rate,
        *,
        multiplier: Rate = 1,
        survived: Rate = 1,
        timing: Timing = "continuous",
    ) -> None:
        one_of("timing", timing, get_args(Timing))
        self._years = positive("years", years, LONGEST)
        self._volatility = number("volatility", volatility, 0, 2)
        self._survived = positive("survived", survived, 1)
        if timing == "continuous":
            self._times, self._spans = hazard.trapezoid(self._years)
        else:
            self._spans = np.ones(whole_years("years", years))
            self._times = self._spans.cumsum() - (timing == "start")
        ages = (not_negative("age", age) + self._times).tolist()
        forces = [positive(f"force at age {x:g}", float(force(x))) for x in ages]
        self._weights = positive("multiplier", multiplier) * self._spans * np.array(forces)
        """The mean hazard of the span that each of the times stands for."""

    @property
    def mean(self) -> float:
        """The expected share alive at expiry, undiscounted."""
        return self._survived * self._convolved.call(0)

    def price(
        self,
        right: Right,
        strike: float,
        *,
        interest: Rate = 0,
        method: Method = "convolution",
        simulations: int = 100_000,
        seed: int = 1,
    ) -> Estimate:
        """The expected payoff, discounted at a yearly effective rate. It has no risk premium."""
        one_of("method", method, get_args(Method))
        sign, strike = sign_of(right), number("strike", strike, 0, 1) / self._survived
        scale = self._survived * math.pow(1 + rate("interest", interest), -self._years)
        if method == "simulation":
            alive = self._simulated(whole("simulations", simulations, 2), generator(seed))
            return Simulation(scale * np.maximum(sign * (alive - strike), 0)).mean

        def value(of: Hazard) -> float:
            call = of.call(strike)
            return scale * (call if sign > 0 else max(call - of.call(0) + strike, 0))

        exact = value(self._convolved)
        if method == "convolution":
            return Estimate(exact, 0.0)
        if method == "vorst":
            found = value(hazard.vorst(self._times, self._weights, self._spans, self._volatility))
        else:
            approximate = hazard.levy if method == "levy" else hazard.tree
            found = value(approximate(self._times, self._weights, self._volatility))
        if abs(found - exact) > _POOR * exact + 1e-10:
            warnings.warn(
                f"The {method} approximation is poor here: it gives {found:.4g}, and convolution gives {exact:.4g}.",
                ApproximationWarning,
                stacklevel=2,
            )
        return Estimate(found, 0.0)

    @cached_property
    def _convolved(self) -> Hazard:
        return hazard.convolved(self._times, self._weights, self._volatility)

    def _simulated(self, count: int, random: np.random.Generator) -> Floats:
        logs, total = np.zeros(count), np.zeros(count)
        for weight, gap in zip(self._weights, np.diff(self._times, prepend=0), strict=True):
            spread = self._volatility * math.sqrt(gap)
            logs += spread * random.standard_normal(count) - spread**2 / 2
            total += weight * np.exp(logs)
        return np.exp(-total)
