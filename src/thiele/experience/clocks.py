"""Counts each record's years: from its issue, from its birth, or of the calendar.

A time is a day's number where the records have dates, and an age where they have ages. A date
stands for the end of its day, so a year runs from just after one anniversary up to the next.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from thiele.graph.data import Floats, Integers

DECIMALS = 9
"""Times are rounded to so many, so that 40.2 + 1 is 41.2."""
INSTANT = 10.0**-DECIMALS
_MONTHS = np.arange("1500-01", "2700-01", dtype="datetime64[M]")
_FIRST_DAYS = _MONTHS.astype("datetime64[D]").astype(float)
_LAST_DAYS = _FIRST_DAYS[1:] - 1


class Clock(Protocol):
    def time(self, rows: Integers, years: Floats) -> Floats:
        """When the clock of each of these records shows so many whole years."""

    def years(self, rows: Integers, time: Floats) -> Floats:
        """What it shows at a time, with the fraction."""


def whole_years(clock: Clock, rows: Integers, time: Floats) -> Floats:
    return np.floor(clock.years(rows, time) + INSTANT / 2)


@dataclass(frozen=True)
class AgeClock:
    origin: Floats

    def time(self, rows: Integers, years: Floats) -> Floats:
        return np.round(self.origin[rows] + years, DECIMALS)

    def years(self, rows: Integers, time: Floats) -> Floats:
        return time - self.origin[rows]


class DateClock:
    """Shows `offset` years on the `origin`. In a common year, 28 February serves for the 29th."""

    def __init__(self, origin: Floats, offset: Floats | float = 0) -> None:
        self._origin, self._offset = origin, np.broadcast_to(offset, origin.shape)
        self._is_whole = bool(np.all(offset == np.floor(offset)))
        months = origin.astype("datetime64[D]").astype("datetime64[M]")
        self._month = (months - _MONTHS[0]).astype(np.int64)
        self._day = origin - _FIRST_DAYS[self._month]

    def _anniversary(self, rows: Integers, number: Floats) -> Floats:
        month = self._month[rows] + 12 * number.astype(np.int64)
        day: Floats = np.minimum(_FIRST_DAYS[month] + self._day[rows], _LAST_DAYS[month])
        return day

    def time(self, rows: Integers, years: Floats) -> Floats:
        years = years - self._offset[rows]
        if self._is_whole:
            return self._anniversary(rows, years)
        whole = np.floor(years)
        low, high = self._anniversary(rows, whole), self._anniversary(rows, whole + 1)
        time: Floats = np.round(low + (years - whole) * (high - low), DECIMALS)
        return time

    def years(self, rows: Integers, time: Floats) -> Floats:
        whole = np.floor((time - self._origin[rows] + 5) / 365.25)  # right, or one too many
        whole -= self._anniversary(rows, whole) > time
        low, high = self._anniversary(rows, whole), self._anniversary(rows, whole + 1)
        shown: Floats = whole + (time - low) / (high - low) + self._offset[rows]
        return shown


def calendar(count: int) -> DateClock:
    """The year 1970 starts as day -1, 31 December 1969, ends."""
    return DateClock(np.full(count, -1.0), 1970)
