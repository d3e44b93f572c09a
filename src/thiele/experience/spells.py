"""The part of each record that the study sees, and its pieces between anniversaries and birthdays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa

from thiele.errors import Place, bad_input, shown, suggest
from thiele.experience.clocks import DECIMALS, AgeClock, Clock, DateClock, calendar, whole_years
from thiele.experience.records import Flags, Records
from thiele.experience.spec import Decrement, Experience
from thiele.graph.data import Floats, Integers
from thiele.readers.arrow import from_floats, from_texts, table_of
from thiele.readers.dates import whole_months
from thiele.values.located import place_of_key

_BATCH = 1 << 15
_AGE_BASES = ("exact", "last", "nearest")


@dataclass(frozen=True)
class Year:
    """For each piece, the year of some clock that it lies in."""

    number: Floats
    start: Floats
    end: Floats


@dataclass(frozen=True)
class Pieces:
    """A stretch of each of some records, within which no year ends."""

    rows: Integers
    start: Floats
    end: Floats
    is_last: Flags
    years: Mapping[str, Year]
    """By `policy_year`, counted here from 0, and by `age` and `calendar_year` if they are cut at."""

    def length(self, clock: str) -> Floats:
        year = self.years[clock]
        return (self.end - self.start) / (year.end - year.start)

    def rest_of_year(self, clock: str) -> Floats:
        year = self.years[clock]
        return (year.end - self.end) / (year.end - year.start)


class Spells:
    def __init__(self, spec: Experience, records: Records) -> None:
        self.spec, self.records = spec, records
        self._all = np.arange(len(records.entry))
        self.policy: Clock = (DateClock if records.is_dated else AgeClock)(records.issue)
        self.issue_age, self._ages = self._find_ages()
        self.has_whole_ages = self.issue_age is None or not (self.issue_age % 1).any()
        opens, closes = self._window()
        self.start, self.end = np.maximum(records.entry, opens), np.minimum(records.exit, closes)
        self._is_early = records.exit <= opens
        self.ends_within = (records.exit > opens) & (records.exit <= closes)
        if spec.whole_policy_years:
            self.ends_within &= records.entry < closes
        self.is_seen = (self.start < self.end) | self.ends_within
        if not self.is_seen.any():
            message = "no record is in force within the study."
            raise bad_input(spec.place("end"), message, "Check start and end.")

    def _find_ages(self) -> tuple[Floats | None, Clock | None]:
        """The age at issue, and the clock of ages. As in model points, a given age wins."""
        records, source = self.records, self.spec.records
        if (basis := source.get("age_basis", "exact")) not in _AGE_BASES:
            message = f"{shown(basis)} is not an age basis."
            raise bad_input(place_of_key(source, "age_basis"), message, suggest(basis, _AGE_BASES))
        if not records.is_dated:
            return records.issue, AgeClock(np.zeros(len(self._all)))
        if records.birth is None:
            ages = records.issue_age
            if ages is not None and "issue_date" not in records.sheet.names:
                fix = "Add issue_date, or date_of_birth."
                raise bad_input(
                    records.sheet.origin, "there is an issue_age, but no date of it.", fix
                )
        elif basis == "exact":
            clock = DateClock(records.birth)
            return clock.years(self._all, records.issue), clock
        else:
            months = whole_months(
                *(x.astype("datetime64[D]") for x in (records.birth, records.issue))
            )
            ages = ((months + 6 * (basis == "nearest")) // 12).astype(float)
        return ages, None if ages is None else DateClock(records.issue, ages)

    def _window(self) -> tuple[Floats, Floats]:
        """For each record, the time after which the study sees it, and the last time that it does."""
        spec, records = self.spec, self.records
        for name in ("start", "end", "whole_policy_years"):
            if getattr(spec, name) and not records.is_dated:
                message = "the records have ages, and no dates to cut at."
                raise bad_input(spec.place(name), message, f"Remove {name}.")
        if spec.end is None and np.isinf(records.exit).any():
            message = "some records are in force, and the study does not say up to when."
            fix = "Give the last day for which all exits are known, as end: or --end 2025-12-31."
            raise bad_input(spec.place(), message, fix)
        opens = np.full(len(self._all), _day(spec.start) - 1 if spec.start else -np.inf)
        closes = np.full(len(self._all), _day(spec.end) if spec.end else np.inf)
        if spec.whole_policy_years and spec.start:
            following = -np.floor(-self.policy.years(self._all, opens))
            opens = np.where(following > 0, self.policy.time(self._all, following), opens)
        if spec.whole_policy_years and spec.end:
            closes = self.policy.time(self._all, whole_years(self.policy, self._all, closes))
        return opens, closes

    def ages(self, asked_at: Place) -> Clock:
        if self._ages is None:
            fix = "Give the records a date_of_birth or an issue_age."
            raise bad_input(asked_at, "this needs ages, and the records have none.", fix)
        return self._ages

    def calendar(self, asked_at: Place) -> Clock:
        if not self.records.is_dated:
            fix = "Give the records dates in place of ages."
            raise bad_input(asked_at, "this needs to know the calendar year.", fix)
        return self._calendar

    @cached_property
    def _calendar(self) -> Clock:
        return calendar(len(self._all))

    def exposed(self, decrement: Decrement) -> Flags:
        """The records that can leave by a decrement."""
        if decrement.move is None:
            return self.is_seen
        is_in_state = np.isin(self.records.state, self.records.positions(decrement.move[:1]))  # type: ignore[arg-type]
        return self.is_seen & is_in_state

    def leaving(self, decrement: Decrement) -> Flags:
        """Those that do so within the study."""
        is_cause = np.isin(self.records.cause, self.records.positions(decrement.causes))
        return self.exposed(decrement) & self.ends_within & is_cause

    def on(self, clock: Clock, rows: Integers) -> tuple[Floats, Floats]:
        """What a clock shows as these spells start and end."""
        start, end = (clock.years(rows, time[rows]) for time in (self.start, self.end))
        return np.round(start, DECIMALS), np.round(end, DECIMALS)

    def pieces(self, by_calendar_year: bool) -> Iterator[Pieces]:
        """The first piece of each of a batch of records, then the second, and so on.

        So memory goes with the size of a batch, however many years the records cover.
        """
        clocks = {"policy_year": self.policy}
        if self._ages and not self.has_whole_ages:
            clocks["age"] = self._ages
        if by_calendar_year:
            clocks["calendar_year"] = self._calendar
        seen = np.flatnonzero(self.is_seen)
        for first in range(0, len(seen), _BATCH):
            yield from self._pieces_of(seen[first : first + _BATCH], clocks)

    def _pieces_of(self, rows: Integers, clocks: Mapping[str, Clock]) -> Iterator[Pieces]:
        start, last = self.start[rows], self.end[rows]
        numbers = {name: whole_years(clock, rows, start) for name, clock in clocks.items()}
        if "calendar_year" in clocks:  # a spell of no length, on 31 December, is of that year
            first_day = np.minimum(start + 1, last) - 1
            numbers["calendar_year"] = whole_years(self._calendar, rows, first_day)
        starts = {name: clock.time(rows, numbers[name]) for name, clock in clocks.items()}
        while len(rows):
            years = {
                name: Year(numbers[name], starts[name], clock.time(rows, numbers[name] + 1))
                for name, clock in clocks.items()
            }
            end = last
            for year in years.values():
                end = np.minimum(end, year.end)
            yield Pieces(rows, start, end, end == last, years)
            going = np.flatnonzero(end < last)
            rows, start, last = rows[going], end[going], last[going]
            for name, year in years.items():
                is_over = year.end == end
                numbers[name] = (year.number + is_over)[going]
                starts[name] = np.where(is_over, end, year.start)[going]

    def reconciliation(self) -> pa.Table:
        """What became of every record."""
        records, is_ended = self.records, self.ends_within & (self.records.cause >= 0)
        is_early = self._is_early & ~self.is_seen
        items = {
            "ended before the study": is_early,
            "began after the study": ~is_early & ~self.is_seen,
        }
        if self.spec.whole_policy_years:
            items = {"in no whole policy year of the study": ~self.is_seen}
        for i, cause in enumerate(records.causes):
            if (flags := is_ended & (records.cause == i)).any():
                items[f"ended by {cause}"] = flags
        items["in force at the end"] = self.is_seen & ~is_ended
        weights = {"lives": records.count}
        if records.amount is not None:
            weights["amount"] = records.count * records.amount
        columns = {"records": [records.skipped, *(flags.sum() for flags in items.values())]}
        for name, weight in weights.items():
            unknown = np.nan if records.skipped else 0
            columns[name] = [unknown, *(weight[flags].sum() for flags in items.values())]
        numbers = {name: from_floats(np.array(x, float)) for name, x in columns.items()}
        return table_of({"item": from_texts(["bad rows, left out", *items]), **numbers})


def _day(day: date) -> float:
    return float((day - date(1970, 1, 1)).days)
