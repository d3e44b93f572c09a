"""Calls and puts on the share of a cohort that survives (Iwanik, chapter 6)."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from thiele.mortality_risk.diffusions import hazard
from thiele.mortality_risk.diffusions.checks import ApproximationWarning, one_of, require, whole
from thiele.mortality_risk.diffusions.hazard import Floats, Hazard

Kind = Literal["call", "put"]
Method = Literal["convolution", "simulation", "tree", "levy", "vorst"]
Timing = Literal["continuous", "start", "end"]

POOR = 0.05


@dataclass(frozen=True)
class Price:
    value: float
    standard_error: float | None = None


@dataclass(frozen=True)
class SurvivalIndex:
    """The share alive in `years`, if the force is `force(age)` times a lognormal multiplier.

    The multiplier is now at `level`, which is also its mean at all later times.
    """

    force: Callable[[float], float]
    age: float
    years: float
    volatility: float
    level: float = 1
    survived: float = 1
    timing: Timing = "continuous"

    def __post_init__(self) -> None:
        one_of("timing", self.timing, get_args(Timing))
        require(self.age >= 0, "age", self.age, "an age from 0")
        require(0 < self.years <= 150, "years", self.years, "a time above 0, up to 150")
        require(
            self.timing == "continuous" or self.years % 1 == 0,
            "years",
            self.years,
            "whole years, or continuous timing",
        )
        require(
            0 <= self.volatility <= 2, "volatility", self.volatility, "one from 0 to 2, such as 0.1"
        )
        require(self.level > 0, "level", self.level, "a multiplier above 0")
        require(0 < self.survived <= 1, "survived", self.survived, "a share above 0, up to 1")

    def mean(self) -> float:
        """The expected share alive at expiry, undiscounted."""
        return self.survived * self._convolved.call(0)

    def price(
        self,
        kind: Kind,
        strike: float,
        interest: float = 0,
        method: Method = "convolution",
        count: int = 100_000,
        seed: int = 1,
    ) -> Price:
        """The expected payoff, discounted at a yearly effective rate. It has no risk premium."""
        one_of("kind", kind, get_args(Kind))
        one_of("method", method, get_args(Method))
        require(0 <= strike <= 1, "strike", strike, "a share from 0 to 1")
        require(-1 < interest < 1, "interest", interest, "a yearly rate such as 0.03")
        scale = self.survived * math.pow(1 + interest, -self.years)
        strike /= self.survived
        if method == "simulation":
            gains = self._simulated(count, seed) - strike
            payoffs = scale * np.maximum(gains if kind == "call" else -gains, 0)
            return Price(float(payoffs.mean()), float(payoffs.std(ddof=1)) / math.sqrt(count))

        def value(of: Hazard) -> float:
            call = of.call(strike)
            return scale * (call if kind == "call" else max(call - of.call(0) + strike, 0))

        exact = value(self._convolved)
        if method == "convolution":
            return Price(exact)
        times, weights, spans = self._terms
        if method == "vorst":
            found = value(hazard.vorst(times, weights, spans, self.volatility))
        else:
            found = value(
                (hazard.levy if method == "levy" else hazard.tree)(times, weights, self.volatility)
            )
        if abs(found - exact) > POOR * exact + 1e-10:
            warnings.warn(
                f"The {method} approximation is poor here: it gives {found:.4g}, and convolution gives {exact:.4g}.",
                ApproximationWarning,
                stacklevel=2,
            )
        return Price(found)

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """The times at which the force is read, the mean hazard of each, and its span in years."""
        if self.timing == "continuous":
            times, spans = hazard.trapezoid(self.years)
        else:
            times = np.arange(self.years, dtype=np.float64) + (self.timing == "end")
            spans = np.ones(len(times))
        forces = [float(self.force(float(self.age + time))) for time in times]
        for time, force in zip(times, forces, strict=True):
            require(force > 0, f"force at age {self.age + time:g}", force, "a force above 0")
        return times, self.level * spans * np.array(forces), spans

    @cached_property
    def _convolved(self) -> Hazard:
        times, weights, _ = self._terms
        return hazard.convolved(times, weights, self.volatility)

    def _simulated(self, count: int, seed: int) -> Floats:
        whole("count", count, 2)
        whole("seed", seed, 0)
        times, weights, _ = self._terms
        random = np.random.default_rng(seed)
        logs, total = np.zeros(count), np.zeros(count)
        for weight, gap in zip(weights, np.diff(times, prepend=0), strict=True):
            spread = self.volatility * math.sqrt(gap)
            logs += spread * random.standard_normal(count) - spread**2 / 2
            total += weight * np.exp(logs)
        return np.exp(-total)


@dataclass(frozen=True)
class Holding:
    units: float
    cash: float
    price: float


def replicate(
    current: float, up: float, down: float, strike: float, interest: float = 0
) -> Holding:
    """The asset and cash that pay a call in both states after one step (Iwanik, section 6.3.1)."""
    require(strike >= 0, "strike", strike, "a strike from 0")
    require(-1 < interest < 1, "interest", interest, "the step's rate, such as 0.03")
    require(down >= 0, "down", down, "a value from 0")
    require(up > down, "up", up, "a value above `down`")
    require(
        down < current * (1 + interest) < up,
        "current",
        current,
        "a value that, with interest, is between `down` and `up`",
    )
    low = max(down - strike, 0)
    units = (max(up - strike, 0) - low) / (up - down)
    cash = (low - units * down) / (1 + interest)
    return Holding(units, cash, units * current + cash)
