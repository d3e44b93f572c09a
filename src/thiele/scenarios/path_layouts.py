"""Finds the scenarios and the steps in a file of paths: in two columns, or down and across a grid."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from thiele.errors import InputError, Place, bad_input, listed, shown, suggest
from thiele.graph.data import Floats, Integers
from thiele.readers.files import as_given
from thiele.readers.numbers import readings
from thiele.readers.options import Options
from thiele.readers.sheet import Sheet, squashed
from thiele.spec.scenarios import PathFile

_COUNTED = "(id|no|nr|num|number|index)?"
_SCENARIO = re.compile(f"(scenario|scen|scn|trial|path|sim|simulation|run|iteration)s?{_COUNTED}")
_STEP = re.compile(
    f"(proj|projection)?(t|(t|time|timestep)?(in)?(step|period|month|mth|year|yr)s?|time){_COUNTED}"
)
_NUMBERED = re.compile(r"(\D*?)\s*(\d{1,9})")
_TIME_HEADING = re.compile(r"([^\d.,-]*?)[\s_=]*(-?[\d.,]+(?:e-?\d+)?)\s*([a-z]*)")
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}")
_GRID_COLUMN = "rate"
"""What the numbers of any grid are called."""


class Unit(Enum):
    """What a file's times count, as far as their heading says."""

    UNSAID = auto()
    MONTHS = auto()
    YEARS = auto()


@dataclass(frozen=True)
class Entries:
    """A file's numbers for one variable. `scenarios` and `times` broadcast against `values`."""

    sheet: Sheet
    columns: Sequence[str]
    values: Floats
    """Shaped (the sheet's rows, `columns`)."""
    names: Sequence[str]
    """What the file calls each scenario, in the order in which they first appear."""
    scenarios: Integers
    """Positions among `names`."""
    times: Floats
    unit: Unit
    time_heading: str

    def place(self, cell: int) -> Place:
        """Where a position in the flattened `values` was read."""
        row, column = divmod(cell, len(self.columns))
        return self.sheet.place(row, self.columns[column])


def entries_of(sheet: Sheet, variable: str, spec: PathFile, options: Options) -> Entries:
    """`sheet` is as it stands in the file, even if `options.across` says that it is a grid."""
    return _Finder(sheet, variable, spec, options).entries()


def usual_numbering(names: Sequence[str]) -> dict[str, int]:
    """The numbers in names such as run1 and run2, if most of the names are of one such form."""
    found = {name: match for name in names if (match := _NUMBERED.fullmatch(name))}
    for stem, count in Counter(match[1] for match in found.values()).most_common(1):
        if 2 * count > len(names):
            return {name: int(match[2]) for name, match in found.items() if match[1] == stem}
    return {}


@dataclass(frozen=True)
class _Finder:
    sheet: Sheet
    variable: str
    spec: PathFile
    options: Options

    def entries(self) -> Entries:
        if self.options.across is not None:
            return self._stated_grid(self.options.across)
        scenario, step = self._key("scenario"), self._key("step")
        if scenario and step:
            return self._long(scenario, step)
        others = [name for name in self._numeric if name not in (scenario, step)]
        if not self._own_column and len(others) > 1:
            if scenario and all(self._time_in(name) for name in others):
                return self._steps_across(scenario, "")
            stems = (_NUMBERED.fullmatch(squashed(name)) for name in others)
            if step and all(stem and _SCENARIO.fullmatch(stem[1]) for stem in stems):
                return self._scenarios_across(step)
        raise self._unclear([k for k, v in (("scenario", scenario), ("step", step)) if not v])

    @property
    def _own_column(self) -> str | None:
        return self.sheet.find(self.spec.column or self.variable)

    @property
    def _numeric(self) -> list[str]:
        """The columns that start with numbers, and so are not labels."""

        def has_numbers(name: str) -> bool:
            texts = self.sheet.slice(0, 20).categories(name)[0]
            return any(readings(text).is_number for text in texts)

        return [n for n in self.sheet.names if self.sheet.is_numeric(n) or has_numbers(n)]

    def _stated(self, key: str) -> str | None:
        return getattr(self.spec.keys, key) if self.spec.keys else None

    def _key(self, key: str) -> str | None:
        """The column of the scenario or the step: as stated, or the only one with a usual heading."""
        if stated := self._stated(key):
            return self.sheet.require(stated, self.spec.place("keys", key))
        stated_other = self._stated("step" if key == "scenario" else "scenario")
        taken = (self._own_column, stated_other and self.sheet.find(stated_other))
        if (plain := self.sheet.find(key)) and plain != taken[1]:
            return plain
        usual = _SCENARIO if key == "scenario" else _STEP
        found = [n for n in self.sheet.names if n not in taken and usual.fullmatch(squashed(n))]
        if len(found) > 1:
            message = f"the {key} in {self.sheet.title} could be {listed(found, last='or')}."
            fix = f"Add keys: {{{key}: ...}} with the column that tells every {key} apart."
            raise bad_input(self.spec.place("table"), message, fix)
        return found[0] if found else None

    def _unclear(self, keys: list[str]) -> InputError:
        names, place = self.sheet.names, self.spec.place("table")
        if all(readings(name).is_number for name in names):
            message = f"{self.sheet.title} starts with a row of numbers."
            fix = (
                "If they are steps, add options: {across: step}. If they are data, put a row of "
                "headings above them: the step of each column, with 0 for time 0."
            )
            return bad_input(place, message, fix)
        message = f"it is not clear where {self.sheet.title} gives the {listed(keys)}."
        wanted = ", ".join(f"{key}: ..." for key in keys)
        fix = f"Add keys: {{{wanted}}}, from the columns {listed(names)}."
        if not self._own_column:
            grids = (f"options: {{across: {key}}} if each column is a {key}" for key in keys)
            fix += f" For a grid, add {listed(grids, last='or')}."
        return bad_input(place, message, fix)

    def _long(self, scenario: str, step: str) -> Entries:
        if not (column := self._own_column):
            wanted = self.spec.column or self.variable
            others = [name for name in self.sheet.names if name not in (scenario, step)]
            message = f"{self.sheet.title} has no column {shown(wanted)}."
            fix = suggest(wanted, others) or "Add it beside the keys."
            raise bad_input(self.spec.place("column"), message, fix)
        if len({scenario, step, column}) < 3 and self.spec.keys:
            message = "the scenario, the step and the values need a column each."
            fix = f"Choose from {listed(self.sheet.names)}."
            raise bad_input(self.spec.place("keys"), message, fix)
        names, codes = self._scenarios_down(scenario)
        return self._entries([column], names, codes, self._times_down(step), _unit(step), step)

    def _stated_grid(self, across: str) -> Entries:
        word, first = squashed(across), self.sheet.names[0]
        if self._stated("scenario") == across or _SCENARIO.fullmatch(word):
            key = "scenario"
        elif self._stated("step") == across or _STEP.fullmatch(word):
            key = "step"
        else:
            message = f"it is not clear whether {shown(across)} is the scenario or the step."
            fix = "Write across: scenario or across: step."
            raise bad_input(self.spec.place("options", "across"), message, fix)
        if self._stated(key) not in (None, across):
            message = f"the {key} is across the top, so it has no column."
            raise bad_input(self.spec.place("keys", key), message, "Remove this, or across.")
        down = self._key("step" if key == "scenario" else "scenario")
        if not down and (own := self._key(key)):
            message = f"{self.sheet.title} has the {key} in its column {own}, and not across."
            other = "step" if key == "scenario" else "scenario"
            fix = f"If each other column is a {other}, write across: {other}."
            raise bad_input(self.spec.place("options", "across"), message, fix)
        if key == "scenario":
            return self._scenarios_across(down or first)
        return self._steps_across(down or (None if self._time_in(first) else first), across)

    def _grid_columns(self, down: str | None) -> list[str]:
        if self.spec.column and squashed(self.spec.column) != _GRID_COLUMN:
            message = f"{self.sheet.title} is read as a grid, which has no column to choose."
            fix = "Remove column. To choose rows, add options: {where: {heading: value}}."
            raise bad_input(self.spec.place("column"), message, fix)
        if not (columns := [name for name in self.sheet.names if name != down]):
            raise bad_input(self.sheet.origin, "there is only one column.", "Add the values.")
        return columns

    def _scenarios_across(self, step: str) -> Entries:
        names = [n for n in self._grid_columns(step) if not _STEP.fullmatch(squashed(n))]
        if not names or any(_SCENARIO.fullmatch(squashed(name)) for name in names):
            message = f"the columns of {self.sheet.title} are not one for each scenario."
            raise bad_input(self.spec.place("options", "across"), message, "Remove across.")
        if numbered := usual_numbering(names):
            kept = {*numbered, *self._numeric}  # any other holds words, such as notes
            names = [name for name in names if name in kept]
        codes = np.arange(len(names))[None, :]
        return self._entries(names, names, codes, self._times_down(step), _unit(step), step)

    def _steps_across(self, scenario: str | None, across: str) -> Entries:
        """With no column of scenarios, each row is the next. Columns of words are labels."""
        numeric = set(self._numeric)
        found = {name: self._time_in(name) for name in self._grid_columns(scenario)}
        headings = {name: time for name, time in found.items() if time}
        for name in found:
            if name not in headings and (name in numeric or not headings):
                message = f"the heading {shown(name)} is not the number of a step."
                fix = "Head each column with its step, and time 0 with 0. Remove any other."
                raise bad_input(self.sheet.origin, message, fix)
        units = {_unit(across), *(unit for _, unit in headings.values())} - {Unit.UNSAID}
        if len(units) > 1:
            message = "the steps across the top are given both as months and as years."
            raise bad_input(self.sheet.origin, message, "Use one, in the headings and in across.")
        times = np.array([[time for time, _ in headings.values()]])
        if scenario:
            names, codes = self._scenarios_down(scenario)
        else:
            self._require_headings(times[0])
            codes = np.arange(len(self.sheet))[:, None]
            names = [str(row + 1) for row in range(len(codes))]
        unit = next(iter(units), Unit.UNSAID)
        return self._entries(list(headings), names, codes, times, unit, across)

    def _require_headings(self, times: Floats) -> None:
        """A top row of nothing but numbers may be data, or may have a number over the scenarios."""
        gaps = np.diff(times)
        if not len(gaps) or gaps.min() < 0.07 or np.ptp(gaps) > 0.02:
            message = "the first row is not a row of steps."
            fix = "Put a row of headings above it: the step of each column, with 0 for time 0."
            raise bad_input(self.sheet.origin, message, fix)
        first = self.sheet.names[0]
        if len(self.sheet) > 1 and (np.diff(self.sheet.numbers(first)) == 1).all():
            message = f"the column headed {first} counts the rows."
            raise bad_input(self.sheet.origin, message, "Head it scenario.")

    def _time_in(self, heading: str) -> tuple[float, Unit] | None:
        """The time in a heading such as 12, 0.25, t12, Month 12 or 1y."""
        if not (match := _TIME_HEADING.fullmatch(heading.lower())):
            return None
        word, number = squashed(match[1] + match[3]), readings(match[2])
        word = {"m": "month", "y": "year"}.get(word, word)
        time = number.comma if number.point is None else number.point
        if number.is_ambiguous and self.options.decimal:
            time = number.under(self.options.decimal)
        if time is None or (word and not _STEP.fullmatch(word)):
            return None
        return time, _unit(word)

    def _scenarios_down(self, column: str) -> tuple[list[str], Integers]:
        names, codes = self.sheet.categories(column)
        for row in np.flatnonzero(codes < 0)[:1].tolist():
            message = "an empty cell is not the number of a scenario."
            raise bad_input(self.sheet.place(row, column), message, "Fill it in.")
        for code, name in enumerate(names):
            if not name.isdecimal() and readings(name).is_number:
                place = self.sheet.place(int(np.argmax(codes == code)), column)
                message = f"{name} is not the number of a scenario."
                fix = "Count them from 0 or 1, or name their column with keys: {scenario: ...}."
                raise bad_input(place, message, fix)
        return names, codes[:, None]

    def _times_down(self, column: str) -> Floats:
        if _DATE.match(first := str(self.sheet.cell(0, column))):
            message = f"{shown(first)} is a date, and not the number of a step."
            fix = "Give the months or years since the projection's start, which is time 0."
            raise bad_input(self.sheet.place(0, column), message, fix)
        times = self.sheet.numbers(column)
        for row in np.flatnonzero(~(np.abs(times) < 1e9))[:1].tolist():
            found = "an empty cell" if np.isnan(times[row]) else shown(float(times[row]))
            message = f"{found} is not the number of a step."
            raise bad_input(self.sheet.place(row, column), message, "Count them from 1.")
        return times[:, None]

    def _entries(
        self,
        columns: Sequence[str],
        names: Sequence[str],
        scenarios: Integers,
        times: Floats,
        unit: Unit,
        time_heading: str,
    ) -> Entries:
        values = np.column_stack([as_given(self.sheet, name, self.options) for name in columns])
        return Entries(self.sheet, columns, values, names, scenarios, times, unit, time_heading)


def _unit(heading: str) -> Unit:
    word = squashed(heading)
    if re.search("month|mth", word):
        return Unit.MONTHS
    return Unit.YEARS if re.search("year|yr", word) else Unit.UNSAID
