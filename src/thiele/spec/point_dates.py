"""Ages and durations from the dates of model points. An age or duration that is given wins."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.errors import InputError, Place, bad_input, listed, shown, suggest
from thiele.readers.arrow import from_floats, from_numpy
from thiele.readers.dates import Dates, date_columns, start_of_projection, whole_months
from thiele.readers.sheet import Sheet
from thiele.values.located import place_of_key

AGE_BASES = ("last", "nearest", "exact")
DURATION_BASES = ("completed", "begun")
ROUNDED_DOWN = "duration rounded down"
"""A column of our own: 1 where the first month to be projected began before the valuation."""
_BIRTHS = {"issue_age": "date_of_birth", "issue_age_2": "date_of_birth_2"}
COUNTED_FROM = _BIRTHS | {"duration_months": "issue_date"}
"""The column of dates that each of these is counted from, where it is not given."""


@dataclass(frozen=True)
class Dating:
    source: Mapping[str, Any]
    place: Place
    valuation_date: date | None

    def dated(self, sheet: Sheet) -> Sheet:
        """A second life's dates may be unsound, since only a product on two lives needs them."""
        if "date_of_birth_2" in sheet.names:
            with suppress(InputError):
                return self.with_ages(sheet, list(_BIRTHS))
        return self.with_ages(sheet, ["issue_age"])

    def with_ages(self, sheet: Sheet, ages: Sequence[str]) -> Sheet:
        """With the duration, and whichever of these ages it has a date of birth for."""
        births = {a: _BIRTHS[a] for a in ages if a not in sheet.names and _BIRTHS[a] in sheet.names}
        has_issue, columns = "issue_date" in sheet.names, dict[str, pa.Array]()
        needs_duration = has_issue and "duration_months" not in sheet.names
        if has_issue and not needs_duration and self.source.get("duration_basis") is not None:
            message = "the column duration_months wins over issue_date, so no months are counted."
            fix = "Remove duration_basis, or that column."
            raise bad_input(place_of_key(self.source, "duration_basis", self.place), message, fix)
        if not (births or needs_duration):
            return sheet
        if "issue_age_2" in births and (second := sheet.table[births["issue_age_2"]]).null_count:
            return self._with_some_single(sheet, ages, second)
        dates = date_columns(sheet, [*births.values(), *["issue_date"] * has_issue])
        if needs_duration:
            columns |= self._durations(dates["issue_date"])
        for age, birth in births.items():
            columns[age] = self._ages(sheet, birth, dates)
        return sheet.with_columns(columns)

    def _with_some_single(
        self, sheet: Sheet, ages: Sequence[str], births: pa.ChunkedArray
    ) -> Sheet:
        """A second life with no date of birth has no age."""
        is_given = np.asarray(births.is_valid())
        dated = self.with_ages(sheet, [age for age in ages if age != "issue_age_2"])
        found = np.full(len(sheet), np.nan)
        if is_given.any():
            found[is_given] = self.with_ages(sheet.take(np.flatnonzero(is_given)), ages).numbers(
                "issue_age_2"
            )
        return dated.with_columns({"issue_age_2": from_floats(found)})

    def _days(self) -> tuple[Dates, Dates]:
        """The valuation date, and the projection's first day."""
        if (today := self.valuation_date) is None:
            message = "the model points have dates, and nothing to count them to."
            raise bad_input(
                self.place, message, "Add valuation_date: to the run, such as 2026-12-31."
            )
        days = np.array([today, start_of_projection(today)], "datetime64[D]")
        return days[:1], days[1:]

    def _durations(self, issued: Dates) -> dict[str, pa.Array]:
        """A policy issued before the valuation date has at least a month, so it is never new business."""
        (today, start), basis = self._days(), self._basis("duration_basis", DURATION_BASES)
        is_past, is_future = issued < today, issued > start
        begun = np.where(is_past, whole_months(issued, start - np.timedelta64(1, "D")) + 1, 0)
        months = begun if basis == "begun" else np.maximum(whole_months(issued, start), is_past)
        columns = {} if basis == "begun" else {ROUNDED_DOWN: from_numpy((months < begun) * 1.0)}
        months[is_future] = -whole_months(start, issued[is_future])
        return {"duration_months": from_numpy(months), **columns}

    def _ages(self, sheet: Sheet, birth: str, dates: Mapping[str, Dates]) -> pa.Array:
        if "issue_date" in dates:
            months = whole_months(dates[birth], dates["issue_date"]).astype(float)
        else:
            months = whole_months(dates[birth], self._days()[1]).astype(float)
            if "duration_months" in sheet.names:
                months -= np.nan_to_num(sheet.numbers("duration_months"))
        if len(bad := np.flatnonzero(months < 0)):
            say = lambda _: "the birth is after the issue."
            raise InputError(*sheet.problems(bad, birth, say, "Mend the date."))
        if (basis := self._basis("age_basis", AGE_BASES)) is None:
            message = "ages from dates of birth need an age basis."
            fix = f"Add age_basis: {listed(AGE_BASES, last='or')} to model_points."
            raise bad_input(place_of_key(self.source, "age_basis", self.place), message, fix)
        years = (months + 6 * (basis == "nearest")) / 12
        return from_numpy(years if basis == "exact" else np.floor(years))

    def _basis(self, key: str, words: Sequence[str]) -> str | None:
        if (word := self.source.get(key)) is not None and word not in words:
            what = "an age basis" if key == "age_basis" else "a duration basis"
            place = place_of_key(self.source, key, self.place)
            raise bad_input(place, f"{shown(word)} is not {what}.", suggest(word, words))
        return word
