"""A surplus with level premiums, independent claims and no interest. Iwanik (2006), chapters 2 to 4."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from thiele import arguments
from thiele.arguments import Rate, not_negative, positive, refused
from thiele.bisection import bisect
from thiele.engine.backends import Backend
from thiele.mortality_risk.capital.assets import death_claims
from thiele.mortality_risk.capital.claims import ExponentialClaims, Lattice, whole_units
from thiele.mortality_risk.capital.criteria import out_of_reach, owner_growth, target_chance
from thiele.mortality_risk.hazards.losses import Exponential
from thiele.spec.run import Run

_MOST_ROUNDS = 200
_MOST_CLAIMS = 5_000


class _Surplus(ABC):
    premium: float
    _claims: Lattice | ExponentialClaims

    @abstractmethod
    def _success(self, capital: float, years: float, final: float) -> float: ...

    def failure(
        self, capital: float, years: float, *, final: float = 0, earning: Rate | None = None
    ) -> float:
        """The chance that the surplus falls below 0 within `years`, or ends below `final`.

        With `earning`, it must end with the capital grown at that yearly rate.
        """
        capital, years = not_negative("capital", capital), _span(years)
        final = _final(final, earning)
        if earning is not None:
            final = capital * owner_growth(earning, years)
        return min(max(1 - self._success(capital, years, final), 0.0), 1.0)

    def capital(
        self, target: Rate, years: float, *, final: float = 0, earning: Rate | None = None
    ) -> float:
        """The least capital for which `failure` is no more than `target`."""
        chance, years, final = target_chance(target), _span(years), _final(final, earning)
        if earning is None:
            return self._least(lambda u: self._success(u, years, final) >= 1 - chance, 0)
        # Failure is not monotone in the capital, but it is for a fixed profit. Each round holds
        # the profit that the last capital needs, and so climbs to the least capital from below.
        gain, capital = owner_growth(earning, years) - 1, 0.0
        for _ in range(_MOST_ROUNDS):
            profit, ample = capital * gain, self.premium * years
            if self._success(ample, years, ample + profit) < 1 - chance:  # ruin plays no part
                raise out_of_reach(chance)

            def holds(u: float, profit: float = profit) -> bool:
                return self._success(u, years, u + profit) >= 1 - chance

            if holds(capital):
                return capital
            capital = self._least(holds, capital)
        raise out_of_reach(chance)

    def _least(self, holds: Callable[[float], bool], low: float) -> float:
        if holds(low):
            return low
        reach = self._claims.mean or self.premium
        while not holds(high := low + reach):
            low, reach = high, 2 * reach
        _, least = bisect(lambda u: np.array(holds(float(u))), np.array(low), np.array(high), 34)
        return float(least)


class PoissonSurplus(_Surplus):
    """Premiums flow in at a yearly rate, claims come at random, and ruin can be at any moment."""

    def __init__(
        self, premium: float, frequency: float, claims: Mapping[float, float] | Exponential
    ) -> None:
        self.premium = positive("premium", premium)
        self.frequency = positive("frequency", frequency)
        self.claims = claims
        self._claims = (
            ExponentialClaims(claims.mean)
            if isinstance(claims, Exponential)
            else Lattice.of(claims)
        )

    @classmethod
    def of_run(
        cls,
        path_or_spec: str | Path | Run | dict[str, Any],
        *,
        premium: float,
        unit: float | None = None,
        backend: Backend = "auto",
    ) -> PoissonSurplus:
        """With the death claims of a run's first step, rounded up to a multiple of any `unit`."""
        unit = None if unit is None else positive("unit", unit)
        rates: dict[float, float] = {}
        for size, rate in death_claims(path_or_spec, backend):
            rounded = round(size, 6) if unit is None else -whole_units(-size / unit) * unit
            rates[rounded] = rates.get(rounded, 0) + rate
        frequency = math.fsum(rates.values())
        return cls(premium, frequency, {size: rate / frequency for size, rate in rates.items()})

    def _success(self, capital: float, years: float, final: float) -> float:
        if self.frequency * years > _MOST_CLAIMS:
            fault = f"a year makes over {_MOST_CLAIMS:,} claims"
            raise refused(
                "frequency", self.frequency, fault, "Use fewer years, or capital.simulate."
            )
        return self._claims.success(capital, self.premium, self.frequency, years, final)


class YearlySurplus(_Surplus):
    """Each year brings a premium and an independent total of claims. Only year ends count."""

    _claims: Lattice

    def __init__(self, premium: float, claims: Mapping[float, float]) -> None:
        self.premium, self.claims = positive("premium", premium), claims
        self._claims = Lattice.of(claims)

    def bounds(
        self, capital: float, years: float, *, cutoff: float, final: float = 0
    ) -> tuple[float, float]:
        """The least and most that `failure` can be, whatever the claims are above `cutoff`."""
        kept = self._claims.chances[
            : whole_units(not_negative("cutoff", cutoff) / self._claims.unit) + 1
        ]
        capital, final = not_negative("capital", capital), not_negative("final", final)
        count = _whole_years(_span(years))
        cut = replace(self._claims, chances=kept)
        success = cut.yearly_success(capital, self.premium, count, final)
        return max(float(kept.sum()) ** count - success, 0.0), max(1 - success, 0.0)

    def _success(self, capital: float, years: float, final: float) -> float:
        return self._claims.yearly_success(capital, self.premium, _whole_years(years), final)


def capital_for_path(
    premium: float, claims: Sequence[tuple[float, float]], years: float, *, final: float = 0
) -> float:
    """The least capital that withstands given claims, each a time and an amount.

    It is the level of Iwanik's storage process (section 3.1), run backwards from `final`.
    """
    premium, now, level = not_negative("premium", premium), _span(years), _final(final, None)
    checked = [(not_negative("claims", t), not_negative("claims", x)) for t, x in claims]
    for time, size in sorted(checked, reverse=True):
        if time <= now:
            level, now = max(level - premium * (now - time), 0) + size, time
    return max(level - premium * now, 0.0)


def _span(years: object) -> float:
    return positive("years", arguments.years("years", years))


def _whole_years(years: float) -> int:
    if years % 1:
        raise refused("years", years, "is not whole", "Round it, or use PoissonSurplus.")
    return int(years)


def _final(final: object, earning: object) -> float:
    if (value := not_negative("final", final)) and earning is not None:
        raise refused("final", final, "cannot be given with earning", "Leave one out.")
    return value
