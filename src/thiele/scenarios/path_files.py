"""Reads a variable's paths from a generator's file, as yearly rates by scenario and step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from thiele.errors import InputError, Place, bad_input, listed, shown
from thiele.graph.data import Flags, Floats, Integers
from thiele.readers.sheet import Sheet, squashed
from thiele.scenarios.path_layouts import Entries, Unit, entries_of, usual_numbering
from thiele.spec.scenarios import PathFile
from thiele.spec.table_cache import Tables
from thiele.values.grammar import parse_source

_ROUNDING = 0.061
"""In months: how far a time in years may be out, if it is written to two decimal places."""
HIGHEST_USUAL_RETURN = 0.5
"""Returns are never all gains with half of them above this."""
_LEVELS = (
    "index: true if they are the levels of an index, or factors: true if each is 1 plus "
    "its own step's return"
)


@dataclass(frozen=True)
class FilePaths:
    rates: Floats
    """Shaped (scenarios, the file's own steps)."""
    sheet: Sheet
    names: tuple[str, ...]
    """What the file calls these scenarios."""
    notes: tuple[str, ...]

    @cached_property
    def usual_level(self) -> float | None:
        """The median, if the values look like levels and not like returns."""
        return _usual_level(self.rates)

    def taken_for_returns(self, place: Place) -> InputError:
        message = (
            f"the values of {self.sheet.title} do not look like returns, but are used as such."
        )
        fix = f"Beside its table, add {_LEVELS}. If 5 means 5%, add options: {{per: 100}}."
        return bad_input(place, message, fix)

    def require_same_order(self, other: FilePaths, place: Place) -> None:
        """Variables meet scenario by scenario, so two files must not order the same names otherwise."""
        counted = ([str(i + start) for i in range(len(self.names))] for start in (0, 1))
        if {self.names, other.names} == set(map(tuple, counted)):
            return
        positions = {name: i for i, name in enumerate(other.names)}
        for i, name in enumerate(self.names):
            if positions.get(name, i) != i:
                message = (
                    f"scenario {shown(name)} is number {i + 1} in {self.sheet.title}, "
                    f"and number {positions[name] + 1} in {other.sheet.title}."
                )
                raise bad_input(place, message, "Give both the same scenarios, in one order.")


def read_paths(variable: str, spec: PathFile, count: int, tables: Tables) -> FilePaths:
    """The first `count` scenarios of a variable's file."""
    given = spec.options or {}
    if not isinstance(given, Mapping) or "table" in given or (spec.column and "column" in given):
        fix = "Write options: {delimiter: semicolon}, say, with table and column outside them."
        raise bad_input(spec.place("options"), "these are not options of a table.", fix)
    source = parse_source({**given, "table": spec.table}, "table", spec.place())
    spec = spec.model_copy(update={"column": spec.column or source.column})
    sheet = tables.sheet(replace(source, options=replace(source.options, across=None)))
    entries = entries_of(sheet, variable, spec, source.options)
    chosen = _chosen(entries, count)
    names = tuple(entries.names[i] for i in chosen)
    grid = _Grid(entries, spec, chosen)
    first = grid.first_used()
    rates = grid.rates(first, source.options.per or 1)
    columns = entries.columns
    span = f"Column {columns[0]}" if len(columns) == 1 else f"Columns {columns[0]} to {columns[-1]}"
    steps = f"step {grid.time(first)} to {grid.time(grid.values.shape[1] - 1)}"
    tables.note_use(sheet, f"{span}; scenario {names[0]} to {names[-1]}; {steps}")
    note = (
        f"{sheet.title} counts its scenarios from 0, so scenarios 0 to {count - 1} are used and "
        f"{count} is not. If scenario 0 is a central one, remove it from the file."
    )
    has_one_more = names[0] == "0" and len(entries.names) == count + 1
    return FilePaths(rates, sheet, names, (note,) * has_one_more)


def _usual_level(values: Floats) -> float | None:
    if values.min() > 0 and (middle := float(np.median(values))) > HIGHEST_USUAL_RETURN:
        return middle
    return None


def _chosen(entries: Entries, count: int) -> list[int]:
    """The first `count` scenarios, as positions among the names: by number, or else as they come."""
    names, origin = entries.names, entries.sheet.origin
    numbers = usual_numbering(names)
    if odd := [name for name in names[:count] if numbers and name not in numbers]:
        message = f"{shown(odd[0])} is not numbered as the other scenarios are."
        raise bad_input(origin, message, "Number it if it is a scenario, and otherwise remove it.")
    order = [i for i, name in enumerate(names) if name in numbers or not numbers]
    order.sort(key=lambda i: numbers.get(names[i], 0))
    if numbers and names[order[0]].isdecimal() and (lowest := numbers[names[order[0]]]) <= count:
        start = min(lowest, 1)
        if absent := set(range(start, start + count)) - set(numbers.values()):
            fix = f"Give scenarios {start} to {start + count - 1}, or lower the count."
            raise bad_input(origin, f"scenario {min(absent)} is missing.", fix)
    if len(order) < count:
        message = f"scenario {len(order) + 1} is missing: there are only {listed(names, most=6)}."
        raise bad_input(origin, message, "Add scenarios, or lower the count.")
    return order[:count]


class _Grid:
    """The chosen scenarios' numbers by step, with no gap and no repeat."""

    def __init__(self, entries: Entries, spec: PathFile, chosen: list[int]) -> None:
        self.entries, self.spec, self.origin = entries, spec, entries.sheet.origin
        self.names = [entries.names[i] for i in chosen]
        ranks = np.full(len(entries.names), -1)
        ranks[chosen] = np.arange(len(chosen))
        scenario = np.broadcast_to(ranks[entries.scenarios], entries.values.shape).ravel()
        times = np.broadcast_to(entries.times, entries.values.shape).ravel()
        cells = np.flatnonzero(scenario >= 0)
        scenario, times = scenario[cells], times[cells]
        self.per_unit = self._steps_per_unit(times)
        steps = self._steps(times, cells)
        if spec.first is not None:
            if not (steps == 0).any():
                message = f"{entries.sheet.title} has no step {shown(spec.first)}."
                fix = f"Write one of its own, which run from {times.min():g} to {times.max():g}."
                raise bad_input(spec.place("first"), message, fix)
            scenario, cells, steps = (own[steps >= 0] for own in (scenario, cells, steps))
        self.lowest = int(steps.min())
        self._require_usual_start(steps, cells)
        self.cells = self._arranged(scenario, steps - self.lowest, cells)
        """Where each of `values` stands among the entries."""
        self.values: Floats = entries.values.ravel()[self.cells]

    def time(self, step: int) -> str:
        """A column of `values`, as the file counts it."""
        return f"{(self.spec.first or 0) + (self.lowest + step) / self.per_unit:.8g}"

    def _steps_per_unit(self, times: Floats) -> float:
        """How many of the file's steps make one unit of its times."""
        per_year, unit = self.spec.per_year, self.entries.unit
        if unit is Unit.MONTHS:
            return per_year / 12
        if unit is Unit.YEARS:
            if per_year > 1 and times.max() > times.min() and (times % 1 == 0).all():
                message = f"the steps of {self.entries.sheet.title} are whole years."
                fix = "Write step: annual. If the file counts months, head them month."
                raise bad_input(self.spec.place("step"), message, fix)
            return per_year
        gaps = np.diff(np.unique(times))
        return per_year if len(gaps) and gaps.max() < 1 else 1

    def _steps(self, times: Floats, cells: Integers) -> Integers:
        """Counted from `first`, or else from time 0."""
        exact = (times - (self.spec.first or 0)) * self.per_unit
        steps = np.rint(exact)
        allowed = _ROUNDING * (1 + bool(self.spec.first)) if self.per_unit > 1 else 1e-9
        for bad in np.flatnonzero(np.abs(exact - steps) > allowed)[:1].tolist():
            if self.spec.first is not None and not (np.abs(exact) <= allowed).any():
                return np.full(len(times), -1)
            message = (
                f"{times[bad]:g} is not the number of a step, when steps are {self.spec.step}."
            )
            fix = (
                "A file's steps are whole months or whole years. For months, write step: monthly."
                if self.spec.step == "annual"
                else "Count the months, or give each as a time in years, such as 0.0833."
            )
            raise bad_input(self.entries.place(int(cells[bad])), message, fix)
        return steps.astype(np.int64)

    def _require_usual_start(self, steps: Integers, cells: Integers) -> None:
        if self.spec.first is not None or self.lowest == 1:
            return
        if self.lowest > 1:
            message = f"step 1 of scenario {self.names[0]} is missing: it starts at {self.time(0)}."
            what = "level at the projection's start" if self.spec.index else "first step's value"
            fix = f"Add the earlier steps, or add first: with the step that has the {what}."
            raise bad_input(self.origin, message, self._if_in_months(steps) or fix)
        if self.lowest < 0 or 2 * np.count_nonzero(steps == 0) < len(self.names):
            place = self.entries.place(int(cells[np.argmin(steps)]))
            fix = "Count the steps of every scenario from 0 or from 1, or add first:."
            raise bad_input(place, f"{self.time(0)} is not the number of a step.", fix)

    def _if_in_months(self, steps: Integers) -> str | None:
        """Advice for steps that are all twelve apart."""
        if (steps % 12).any() or self.entries.unit is Unit.YEARS:
            return None
        return "If these count months and are a year apart, head them month, with step: annual."

    def _named(self, scenario: int, step: int) -> str:
        return f"step {self.time(step)} of scenario {self.names[scenario]}"

    def _arranged(self, scenario: Integers, step: Integers, cells: Integers) -> Integers:
        count, steps = len(self.names), int(step.max()) + 1
        order = np.argsort(scenario * steps + step, kind="stable")
        slots, cells = (scenario * steps + step)[order], cells[order]
        for twice in np.flatnonzero(np.diff(slots) == 0)[:1].tolist():
            message = f"{self._named(*divmod(int(slots[twice]), steps))} appears twice."
            fix = (
                "Keep one. If another column tells them apart, choose by it with "
                "options: {where: {heading: value}}, or name the right keys."
            )
            raise bad_input(self.entries.place(int(cells[twice + 1])), message, fix)
        if len(slots) < count * steps:
            gap = int(np.argmax(np.append(slots, -1) != np.arange(len(slots) + 1)))
            fix = f"Give steps {self.time(0)} to {self.time(steps - 1)} of every scenario."
            message = f"{self._named(*divmod(gap, steps))} is missing."
            raise bad_input(self.origin, message, self._if_in_months(step) or fix)
        return cells.reshape(count, steps)

    def first_used(self) -> int:
        """The first column of `values` that counts: 1 if the file's step 0 only marks time 0."""
        spec = self.spec
        if spec.first is not None:
            return 0
        if spec.index:
            if (self.lowest == 0) == (spec.opening_level is not None):
                raise self._opening_unclear()
            return 0
        at_start = self._in_all_scenarios(0)
        if self.lowest == 0 and np.isnan(at_start).all():
            return 1
        is_same = bool((at_start == at_start[0]).all())
        if self.lowest == 0 and not is_same:
            return 0  # at time 0 all scenarios agree, so this is a step
        is_growth = spec.returns or spec.factors
        is_marker = is_same and is_growth and at_start[0] == spec.factors and self._parts_later()
        if self.lowest == 0 and is_marker:
            return 1
        if self.lowest == 1 and (not is_marker or self._says_step()):
            return 0
        if spec.returns:
            self._require_no_levels(self.values)
        message = (
            f"step {self.time(0)} is {shown(float(at_start[0]))} in every scenario, "
            "and may be the first step or only mark time 0."
        )
        choice = (
            f"first: {self.time(0)} if that value holds during the first step, as a rate of "
            f"interest at time 0 does, or first: {self.time(1)} if the next value does."
        )
        fix = f"Add {choice}"
        if not is_growth and at_start[0] >= 1:
            fix = f"For a fund's growth, add {_LEVELS}. For anything else, add {choice}"
        raise bad_input(self.entries.place(int(self.cells[0, 0])), message, fix)

    def _says_step(self) -> bool:
        """Whether the times are headed `step`, in which 1 is the first by definition."""
        return squashed(self.entries.time_heading) == "step"

    def _in_all_scenarios(self, step: int) -> Floats:
        """A step's values in the whole file, so that the count does not change how it is read."""
        entries = self.entries
        is_at = np.rint(entries.times * self.per_unit) == self.lowest + step
        return np.asarray(entries.values[np.broadcast_to(is_at, entries.values.shape)])

    def _parts_later(self) -> bool:
        return len(np.unique(self._in_all_scenarios(1))) > 1

    def _opening_unclear(self) -> InputError:
        if self.lowest == 0:
            message = f"{self.entries.sheet.title} has its own level at time 0."
            return bad_input(self.spec.place("opening_level"), message, "Remove opening_level.")
        fix = (
            f"If step {self.time(0)} is the level at the first step's end, add opening_level: with "
            f"the level at its start. If it is the level at the start, add first: {self.time(0)}."
        )
        return bad_input(self.origin, "the index has no level at time 0.", fix)

    def _require_no_levels(self, values: Floats) -> None:
        if middle := _usual_level(values):
            message = f"these do not look like returns: half of them are {middle:.4g} or more."
            fix = (
                f"In place of returns: true, write {_LEVELS}. "
                "If 5 means 5%, keep it and add options: {per: 100}."
            )
            raise bad_input(self.entries.place(int(self.cells[0, 0])), message, fix)

    def rates(self, first: int, per: float) -> Floats:
        """The yearly rate in each step. `per` is what the file's numbers have been divided by."""
        spec, values = self.spec, self.values[:, first:]
        if values.shape[1] <= (spec.index and spec.opening_level is None):
            raise bad_input(self.origin, "there is no step after time 0.", "Add the steps.")

        def refuse(is_bad: Flags, message: str, fix: str) -> None:
            if is_bad.any():
                scenario, step = divmod(int(np.argmax(is_bad)), values.shape[1])
                value, name = float(values[scenario, step]), self._named(scenario, first + step)
                place = self.entries.place(int(self.cells[scenario, first + step]))
                raise bad_input(place, message.format(value=shown(value), step=name), fix)

        refuse(~np.isfinite(values), "{step} has no value.", "Fill it in.")
        instead = "If these are returns, write returns: true in place of"
        if spec.index:
            refuse(values <= 0, "an index cannot stand at {value}.", f"{instead} index.")
            if spec.opening_level is not None:
                values = np.insert(values, 0, spec.opening_level / per, axis=1)
            growth = values[:, 1:] / values[:, :-1]
        elif spec.factors:
            refuse(values < 0, "a factor cannot be {value}.", f"{instead} factors.")
            if not 0.5 < (middle := float(np.median(values))) < 2:
                message = f"these do not look like factors: the middle one is {middle:.4g}."
                fix = f"{instead} factors, or index: true if they are levels."
                raise bad_input(self.entries.place(int(self.cells[0, first])), message, fix)
            growth = values
        elif spec.returns:
            fix = "For a fall of 5%, write -0.05. If -5 means that, add options: {per: 100}."
            refuse(values < -1, "a return of {value} loses more than all.", fix)
            self._require_no_levels(values)
            growth = 1 + values
        else:
            return values
        return growth**spec.per_year - 1
