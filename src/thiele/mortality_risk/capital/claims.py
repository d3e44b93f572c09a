"""Claim sizes, and the chance that a surplus withstands a Poisson stream of them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from thiele.arguments import not_negative, refused
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats

_MOST_UNITS = 5_000
_PLACE = Place(field="claims")


def whole_units(units: float) -> int:
    """Rounds down, but a surplus that meets its limit to within rounding has met it."""
    return math.floor(units + 1e-9)


@dataclass(frozen=True)
class ExponentialClaims:
    mean: float

    def success(self, u: float, c: float, frequency: float, years: float, w: float) -> float:
        """Iwanik (2006), Theorems 2.3.1 and 2.4.1, with the factor c that equation 2.21 omits."""
        from scipy.integrate import quad
        from scipy.special import gammainc, gammaln, xlogy

        u, c, w, expected = u / self.mean, c / self.mean, w / self.mean, frequency * years
        if u + c * years < w:
            return 0.0
        n = np.arange(1, int(expected + 10 * math.sqrt(expected)) + 30)
        log_factorial = gammaln(n + 1)

        def counts(t: float) -> Floats:
            return np.asarray(np.exp(xlogy(n, frequency * t) - frequency * t - log_factorial))

        def at_most(t: float, x: float) -> float:
            return math.exp(-frequency * t) + float(counts(t) @ gammainc(n, max(x, 0)))

        def from_nothing(t: float) -> float:
            x = max(c * t - w, 0)
            return at_most(t, x) - float(counts(t) @ (n * gammainc(n + 1, x))) / (c * t)

        def last_recovers_at(s: float) -> float:
            x = u + c * s
            density = counts(s) @ (n * np.exp(xlogy(n - 1, x) - x - log_factorial))
            return float(density) * from_nothing(years - s)

        success = at_most(years, u + c * years - w)
        if (latest := years - w / c) > 0:
            # The integrand may be a narrow peak near the start, which one wide panel would miss.
            breaks = latest * 0.25 ** np.arange(1, 3 + math.log1p(expected + c * years) / 1.3)
            found = quad(last_recovers_at, 0, latest, points=breaks, epsabs=1e-11 / c, limit=200)
            success -= c * found[0]
        return success


@dataclass(frozen=True)
class Lattice:
    """Claim sizes that are whole multiples of a unit."""

    unit: float
    chances: Floats
    """By the number of units, from 0."""

    @classmethod
    def of(cls, claims: Mapping[float, float]) -> Lattice:
        if not isinstance(claims, Mapping) or not claims:
            fix = "Give each amount its chance, as in {1000: 0.6, 5000: 0.4}."
            raise refused("claims", claims, "is not a distribution", fix)
        sizes = [Fraction(not_negative("claims", x)).limit_denominator(10**9) for x in claims]
        chances = [not_negative("claims", p) for p in claims.values()]
        if abs((total := math.fsum(chances)) - 1) > 1e-9:
            raise bad_input(
                _PLACE, f"the chances add up to {total:.10g}.", "Make them add up to 1."
            )
        scale = math.lcm(*(size.denominator for size in sizes))
        unit = Fraction(math.gcd(*(int(size * scale) for size in sizes)) or 1, scale)
        _check_units(float(min(max(sizes) / unit, Fraction(10**18))))
        return cls(float(unit), np.bincount([int(x / unit) for x in sizes], chances) / total)

    @property
    def mean(self) -> float:
        return self.unit * float(self.chances @ np.arange(len(self.chances)))

    def success(self, u: float, c: float, frequency: float, years: float, w: float) -> float:
        """Carries the claims' total between the times at which capital and premiums reach a unit."""
        u, c, w = u / self.unit, c / self.unit, w / self.unit
        if (top := whole_units(u + c * years - w)) < 0:
            return 0.0
        _check_units(top)
        total, now, each = np.ones(1), 0.0, self._compound(frequency * min(1 / c, years), top)
        for level in range(whole_units(u), top):
            then = min((level + 1 - u) / c, years)
            step = each if now else self._compound(frequency * then, top)
            total, now = np.convolve(total, step)[: level + 1], then
        # From here on, any path that ends well enough cannot have been ruined.
        last = self._compound(frequency * (years - now), top)
        return float(np.convolve(total, last)[: top + 1].sum())

    def _compound(self, expected: float, top: int) -> Floats:
        """The chances of each total up to `top`, by Panjer's recursion."""
        if expected > 500:  # the chance of no claim would underflow
            half = self._compound(expected / 2, top)
            return np.convolve(half, half)[: top + 1]
        weights = expected * (np.arange(len(self.chances)) * self.chances)[1:]
        totals = np.zeros(top + 1)
        totals[0] = found = math.exp(-expected * (1 - self.chances[0]))
        for n in range(1, top + 1):
            reach = min(n, len(weights))
            totals[n] = weights[:reach] @ totals[n - reach : n][::-1] / n
            if (found := found + totals[n]) > 1 - 1e-15:
                return totals[: n + 1]
        return totals

    def yearly_success(self, u: float, c: float, years: int, w: float) -> float:
        """As `success`, where the chances are those of a year's total. Iwanik (2006), section 4.2."""
        _check_units(min((u + c * years) / self.unit, years * (len(self.chances) - 1)))
        total = np.ones(1)
        for year in range(1, years + 1):
            if (top := whole_units((u + c * year - w * (year == years)) / self.unit)) < 0:
                return 0.0
            total = np.convolve(total, self.chances)[: top + 1]
        return float(total.sum())


def _check_units(units: float) -> None:
    if units > _MOST_UNITS:
        message = f"the amounts reach {units:,.0f} times the claims' common unit, and {_MOST_UNITS:,} is the most."
        raise bad_input(_PLACE, message, "Round the claims to a larger unit.")
