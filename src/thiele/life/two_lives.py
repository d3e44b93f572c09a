"""Two independent lives. See Dickson, Hardy and Waters (3rd ed.), sections 10.2 to 10.4."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from thiele.arguments import Frequency, Rate, Timing
from thiele.errors import NOWHERE, bad_input
from thiele.graph.data import Floats
from thiele.life.lifetime import Lifetime
from thiele.life.present_value import PresentValue
from thiele.life.single import Life
from thiele.life.status import Status


def first_death(x: Life, y: Life) -> Status:
    """The joint life status, which lasts while both live."""
    return _FirstDeath(x, y)


def last_survivor(x: Life, y: Life) -> Status:
    """The status that lasts while either lives. Both are alive now."""
    return _LastSurvivor(x, y)


def reversionary_annuity(
    after: Life,
    to: Life,
    interest: Rate,
    *,
    term: float | None = None,
    frequency: Frequency = 1,
    timing: Timing = "start",
) -> PresentValue:
    """1 a year while `to` lives and `after` is dead. The term and payment dates count from now."""
    whole, joint = (
        status.annuity(interest, term=term, frequency=frequency, timing=timing)
        for status in (to, first_death(after, to))
    )
    return whole - joint


class _Pair(Status):
    def __init__(self, x: Life, y: Life) -> None:
        if not (isinstance(x, Life) and isinstance(y, Life)) or x is y:
            fix = "Make a Life for each person, even if they are alike."
            raise bad_input(NOWHERE, "a pair needs two different single lives.", fix)
        self._x, self._y = x, y

    def _breaks(self) -> Floats:
        return np.append(self._x._breaks(), self._y._breaks())


class _FirstDeath(_Pair):
    @property
    def _limit(self) -> float:
        return min(self._x._limit, self._y._limit)

    @property
    def _first_deaths(self) -> Mapping[frozenset[Lifetime], int]:
        return {frozenset([self._x, self._y]): 1}

    def _survival(self, years: Floats) -> Floats:
        return self._x._survival(years) * self._y._survival(years)

    def _force(self, years: Floats) -> Floats:
        return self._x._force(years) + self._y._force(years)

    def __repr__(self) -> str:
        return f"first_death({self._x}, {self._y})"


class _LastSurvivor(_Pair):
    @property
    def _limit(self) -> float:
        return max(self._x._limit, self._y._limit)

    @property
    def _first_deaths(self) -> Mapping[frozenset[Lifetime], int]:
        x, y = self._x, self._y
        return {frozenset([x]): 1, frozenset([y]): 1, frozenset([x, y]): -1}

    def _survival(self, years: Floats) -> Floats:
        x, y = self._x._survival(years), self._y._survival(years)
        return x + y - x * y

    def _force(self, years: Floats) -> Floats:
        density = np.zeros(years.shape)
        for life, other in ((self._x, self._y), (self._y, self._x)):
            alone = np.asarray(life._survival(years) * (1 - other._survival(years)))
            density[alone > 0] += alone[alone > 0] * life._force(years[alone > 0])
        alive = self._survival(years)
        force: Floats = np.divide(density, alive, out=np.full(years.shape, np.inf), where=alive > 0)
        return force

    def __repr__(self) -> str:
        return f"last_survivor({self._x}, {self._y})"
