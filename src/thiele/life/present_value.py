"""Present values as random variables."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from numbers import Real

import numpy as np

from thiele import arguments
from thiele.arguments import INSTANT
from thiele.bisection import bisect
from thiele.errors import NOWHERE, bad_input
from thiele.life.lifetime import Lifetime
from thiele.life.payments import Payoff, total
from thiele.life.quadrature import Curve, Grid

_Lives = frozenset[Lifetime]
_Part = tuple[_Lives, Payoff]
"""A function of the first death among some lives."""


class PresentValue:
    """The present value of payments that depend on when lives die.

    Present values may be added, subtracted, and scaled or shifted by numbers. Those made from the
    same `Life` depend on the same death, and those from different ones are independent.
    """

    __array_ufunc__ = None  # so that a NumPy number on the left defers to the operators here

    def __init__(self, payoffs: Sequence[tuple[Lifetime, Payoff]], *, certain: float = 0) -> None:
        self._payoffs, self._certain = tuple(payoffs), certain

    @cached_property
    def mean(self) -> float:
        """The expected present value."""
        return self._certain + sum(map(_mean, self._parts))

    @cached_property
    def variance(self) -> float:
        return max(self.covariance(self), 0.0)

    @property
    def standard_deviation(self) -> float:
        return math.sqrt(self.variance)

    @property
    def second_moment(self) -> float:
        return self.variance + self.mean**2

    def covariance(self, other: PresentValue) -> float:
        return sum(_covariance(a, b) for a in self._parts for b in other._parts)

    def given(self, death: float) -> float:
        """The present value if death comes so many years from now."""
        time = max(arguments.years("death", death), 2 * INSTANT)
        return self._certain + float(self._only("given")[1].value(np.array([time]))[0])

    def probability_below(self, amount: float) -> float:
        """The chance that the present value is less than `amount`."""
        lifetime, payoff = self._only("probability_below")
        level = arguments.number("amount", amount) - self._certain
        edges = _grid(frozenset([lifetime]), payoff).edges
        low, high = edges[:-1] + 2 * INSTANT, edges[1:] - 2 * INSTANT
        starts_below, ends_below = payoff.value(low) < level, payoff.value(high) < level
        # The time in each cell at which the value crosses the level, if it does.
        low, _ = bisect(lambda time: (payoff.value(time) < level) != starts_below, low, high, 40)
        alive, at_crossing = lifetime._survival(edges), lifetime._survival(low)
        inside = starts_below @ (alive[:-1] - at_crossing) + ends_below @ (at_crossing - alive[1:])
        return float(inside + alive[-1] * (payoff.value(edges[-1:] + 1)[0] < level))

    def _only(self, what: str) -> tuple[Lifetime, Payoff]:
        lifetime = self._payoffs[0][0]
        if any(other._first_deaths != lifetime._first_deaths for other, _ in self._payoffs):
            message = f"{what}() needs a present value that depends on one death only."
            raise bad_input(NOWHERE, message, "Make every part from the same life or status.")
        return lifetime, total([payoff for _, payoff in self._payoffs])

    @cached_property
    def _parts(self) -> list[_Part]:
        by_lives = defaultdict(list)
        for lifetime, payoff in self._payoffs:
            for lives, weight in lifetime._first_deaths.items():
                by_lives[lives].append(payoff.scaled(weight))
        return [(lives, total(payoffs)) for lives, payoffs in by_lives.items()]

    def __add__(self, other: PresentValue | float) -> PresentValue:
        if isinstance(other, PresentValue):
            return PresentValue(
                self._payoffs + other._payoffs, certain=self._certain + other._certain
            )
        return PresentValue(
            self._payoffs, certain=self._certain + arguments.number("amount", other)
        )

    def __mul__(self, factor: float) -> PresentValue:
        if not isinstance(factor, Real):
            return NotImplemented
        factor = arguments.number("factor", factor)
        payoffs = [(lifetime, payoff.scaled(factor)) for lifetime, payoff in self._payoffs]
        return PresentValue(payoffs, certain=self._certain * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> PresentValue:
        return self * -1

    def __sub__(self, other: PresentValue | float) -> PresentValue:
        return self + -other

    def __rsub__(self, other: float) -> PresentValue:
        return -self + other

    def __truediv__(self, divisor: float) -> PresentValue:
        return self * (1 / divisor)

    def __repr__(self) -> str:
        return (
            f"PresentValue(mean={self.mean:.8g}, standard_deviation={self.standard_deviation:.8g})"
        )


def _grid(lives: _Lives, *payoffs: Payoff) -> Grid:
    """It ends with the payments, so that no rate is asked for that they do not need."""
    breaks = np.concatenate([payoff.breaks for payoff in payoffs])
    end = min(breaks.max(), max(life._limit for life in lives))
    return Grid(np.concatenate([breaks, *(life._breaks() for life in lives)]), end)


def _all_alive(grid: Grid, lives: _Lives) -> Curve:
    return grid.curve(
        lambda years: np.prod([np.ones_like(years), *(x._survival(years) for x in lives)], axis=0)
    )


def _mean(part: _Part) -> float:
    lives, payoff = part
    grid = _grid(lives, payoff)
    return grid.expected(payoff.value, _all_alive(grid, lives))


def _covariance(a: _Part, b: _Part) -> float:
    (few, f), (many, g) = sorted((a, b), key=lambda part: len(part[0]))
    if few.isdisjoint(many):
        return 0.0
    if not few <= many:
        message = "the variance is not worked out where one life is in two different pairs."
        raise bad_input(NOWHERE, message, "Value each pair by itself.")
    f_mean, g_mean = _mean((few, f)), _mean((many, g))

    # With T the first death among the few and U among the many, E[f(T) g(U)] is the expectation
    # of g under the "survival function" E[f(T) if U > t], and the other lives factor out of that.
    grid = _grid(many, f, g)
    tail = grid.tail(lambda death: f.value(death) - f_mean, _all_alive(grid, few))
    return grid.expected(lambda death: g.value(death) - g_mean, tail * _all_alive(grid, many - few))
