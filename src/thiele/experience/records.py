"""Reads the records, and finds every row that cannot be right."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from thiele.errors import InputError, Place, Problem, bad_input, listed, shown, suggest
from thiele.experience.clocks import DECIMALS
from thiele.experience.spec import Experience
from thiele.graph.data import Floats, Integers
from thiele.readers.arrow import from_numpy, from_texts, table_of, to_numpy
from thiele.readers.dates import FORMS, date_columns
from thiele.readers.files import read_parts
from thiele.readers.numbers import MISSING
from thiele.readers.options import FILE_OPTIONS, options_from
from thiele.readers.sheet import Sheet, joined
from thiele.report.wording import written
from thiele.spec.base import tree_of
from thiele.spec.point_columns import Shaping
from thiele.spec.point_sources import SETTINGS, sheets_of
from thiele.values.grammar import allow_keys
from thiele.values.located import file_named, place_of

Flags = NDArray[np.bool_]

_DATES = ("date_of_birth", "issue_date", "entry_date", "exit_date")
_AGES = ("issue_age", "entry_age", "exit_age")
_OLDEST = 200
_NEVER = re.compile(r"9999\D?12\D?31.*|(31\D12|12\D31)\D9999.*")
"""What administration systems write for a date that has not come."""


class _Shaping(Shaping):
    def __call__(
        self, sheet: Sheet, as_text: Collection[str] = (), read_as_text: Collection[str] = ()
    ) -> Sheet:
        return self._recoded(self._renamed(sheet))


@dataclass(frozen=True)
class Fault:
    """Some rows with the same thing wrong."""

    rows: Integers
    column: str
    say: Callable[[int], str]
    fix: str


@dataclass(frozen=True)
class Records:
    """The good rows. Each is a spell: the time after its entry, up to and with its exit."""

    sheet: Sheet
    is_dated: bool
    issue: Floats
    birth: Floats | None
    issue_age: Floats | None
    entry: Floats
    exit: Floats
    """Infinite for a record that is in force."""
    causes: list[str]
    cause: Integers
    """A position in `causes`, or -1 for none."""
    state: Integers | None
    """A position in `causes`, which lists the states too."""
    count: Floats
    amount: Floats | None
    bad_rows: pa.Table
    skipped: int

    def positions(self, words: Collection[str]) -> list[int]:
        return _positions(self.causes, words)


def _positions(causes: list[str], words: Collection[str]) -> list[int]:
    wanted = {word.casefold() for word in words}
    return [i for i, cause in enumerate(causes) if cause.casefold() in wanted]


def read_records(spec: Experience) -> Records:
    sheet = _sheet(spec)
    read = _Reading(spec, sheet)
    faults = read.faults
    good = np.flatnonzero(read.is_good)
    if faults and not (spec.skip_bad_rows and len(good)):
        raise _refusal(sheet, faults)
    birth, issue_age, amount = (
        None if values is None else values[good]
        for values in (read.birth, read.issue_age, read.amount)
    )
    return Records(
        sheet=sheet.take(good),
        is_dated=read.is_dated,
        issue=read.issue[good],
        birth=birth,
        issue_age=issue_age,
        entry=read.entry[good],
        exit=read.exit[good],
        causes=read.causes,
        cause=read.cause[good],
        state=None if read.state is None else read.state[good],
        count=read.count[good],
        amount=amount,
        bad_rows=_listing(sheet, faults),
        skipped=len(sheet) - len(good),
    )


def _sheet(spec: Experience) -> Sheet:
    source, place = spec.records, spec.place("records")
    allow_keys(source, ["file", *SETTINGS, *FILE_OPTIONS], place, required=["file"])
    rows = source["file"]
    if isinstance(rows, list) and rows:
        sheet = next(sheets_of(source, place))
        if not sheet.origin.file:
            sheet = replace(sheet, origin=Place(origin="the records", unit="row"))
    elif isinstance(rows, str | Path) or hasattr(rows, "__arrow_c_stream__"):
        file = file_named(rows) if isinstance(rows, str | Path) else rows
        options = options_from(source, place_of(rows, place))
        sheet = joined(read_parts(file, options, "the records"))
    else:
        raise bad_input(place, f"{shown(rows)} is not a set of records.", "Name a file.")
    fields = {key: value for key, value in tree_of(spec).items() if key not in ("records", "name")}
    words = {*re.findall(r"[^\W\d]\w*", written(fields)), *_DATES, *_AGES, "cause"}
    return _Shaping(source, place, words, None, is_own=True)(sheet)


def _refusal(sheet: Sheet, faults: list[Fault]) -> InputError:
    count = len(np.unique(np.concatenate([fault.rows for fault in faults])))
    fix = "Mend them. Or add skip_bad_rows: true, to go on without them and have all listed."
    message = f"{count:,} of the {len(sheet):,} records cannot be used."
    return InputError(
        Problem(sheet.origin, message, fix if count < len(sheet) else ""),
        *(p for f in faults for p in sheet.problems(f.rows, f.column, f.say, f.fix)),
    )


def _listing(sheet: Sheet, faults: list[Fault]) -> pa.Table:
    found = sorted((row, f.column, f.say(row)) for f in faults for row in f.rows.tolist())
    ids = [sheet.cell(row, "id") if "id" in sheet.names else None for row, _, _ in found]
    return table_of(
        {
            "line": from_numpy(np.array([sheet.lines[row] for row, _, _ in found], np.int64)),
            "id": from_texts([None if id is None else str(id) for id in ids]),
            "column": from_texts([sheet.headings.get(name, name) for _, name, _ in found]),
            "fault": from_texts([message for _, _, message in found]),
        }
    )


class _Reading:
    """The columns of every row, good or bad."""

    def __init__(self, spec: Experience, sheet: Sheet) -> None:
        self._spec, self._sheet = spec, sheet
        self.faults: list[Fault] = []
        self.is_good = np.ones(len(sheet), bool)
        self.is_dated = "exit_age" not in sheet.names or "exit_date" in sheet.names
        self._entry_column = self._require_columns()
        self._exit_column = "exit_date" if self.is_dated else "exit_age"

        times = self._dates() if self.is_dated else {}
        times |= self._ages(("issue_age",) if self.is_dated else _AGES)
        self.entry, self.exit = times[self._entry_column], times[self._exit_column]
        self.issue_age = times.get("issue_age")
        self.birth = times.get("date_of_birth")
        self._check_order(times)

        states = [state for decrement in spec.decrements for state in decrement.move or ()]
        words = [c for d in spec.decrements for c in d.causes] + states + spec.other_causes
        self.causes = list({word.casefold(): word for word in words}.values())
        self.cause = self._causes()
        self.state = self._states([*states, *spec.other_causes]) if states else None
        self.count, self.amount = self._weights()
        first_entry = self._check_histories()
        self.issue = times.get("issue_date" if self.is_dated else "issue_age", first_entry)

    def _flag(self, bad: Flags, column: str, say: str | Callable[[int], str], fix: str) -> None:
        if len(rows := np.flatnonzero(bad)):
            self.faults.append(Fault(rows, column, say if callable(say) else lambda _: say, fix))
            self.is_good[rows] = False

    def _text(self, row: int, column: str) -> str:
        cell = self._sheet.cell(row, column)
        return shown(cell if isinstance(cell, float) else str(cell))

    def _require_columns(self) -> str:
        """Returns the column that says when observation starts."""
        names, unit = self._sheet.names, "date" if self.is_dated else "age"
        entry = f"entry_{unit}" if f"entry_{unit}" in names else f"issue_{unit}"
        for name in (entry, f"exit_{unit}", "cause"):
            if name not in names:
                message = f"the records have no column '{name}'; they have {listed(names, 30)}."
                fix = (
                    f"Add it, or name yours: records: {{file: ..., columns: {{{name}: heading}}}}."
                )
                raise bad_input(self._sheet.origin, message, fix)
        return entry

    def _dates(self) -> dict[str, Floats]:
        sheet, days = self._sheet, {}
        unused = "date_of_birth" if {"issue_age", "issue_date"} <= {*sheet.names} else ""
        names = [name for name in _DATES if name in sheet.names and name != unused]
        for name, dates in date_columns(sheet, names, strict=False).items():
            is_missing = np.isnat(dates)
            days[name] = np.where(is_missing, np.nan, dates.astype(np.int64))
            if not is_missing.any():
                continue
            texts, codes = sheet.categories(name)
            blanks = [text.lower() in MISSING or bool(_NEVER.fullmatch(text)) for text in texts]
            is_blank = np.array([*blanks, True])[codes]

            def say(row: int, name: str = name) -> str:
                return f"{self._text(row, name)} is not a date, in the order that the others have."

            self._flag(is_missing & ~is_blank, name, say, FORMS)
            if name == "exit_date":
                days[name][is_blank] = np.inf
            else:
                self._flag(is_blank, name, "the date is missing.", FORMS)
        return days

    def _ages(self, names: Collection[str]) -> dict[str, Floats]:
        ages = {}
        for name in (name for name in names if name in self._sheet.names):
            ages[name] = values = np.round(self._sheet.numbers(name), DECIMALS)
            fix = f"Write an age from 0 to {_OLDEST}."
            self._flag(np.isnan(values), name, "the age is missing.", fix)
            self._flag((values < 0) | (values > _OLDEST), name, "this is not an age.", fix)
        return ages

    def _check_order(self, times: Mapping[str, Floats]) -> None:
        names = [name for name in (_DATES if self.is_dated else _AGES) if name in times]
        for before, after in pairwise(names):

            def say(row: int, a: str = before, b: str = after) -> str:
                return f"the {b}, {self._text(row, b)}, is before the {a}, {self._text(row, a)}."

            self._flag(times[after] < times[before], after, say, "Mend one of them.")

    def _coded(self, column: str, known: list[str], blanks: list[str], fix: str) -> Integers:
        """Positions in `causes`, with -1 for none and -2 for a word that is not known."""
        texts, codes = self._sheet.categories(column)
        meanings = dict.fromkeys([*MISSING, *(word.casefold() for word in blanks)], -1)
        meanings |= {self.causes[i].casefold(): i for i in _positions(self.causes, known)}
        found = np.array([*(meanings.get(text.casefold(), -2) for text in texts), -1])[codes]
        self._flag(
            found == -2,
            column,
            lambda row: f"{shown(texts[codes[row]])} is not a known {column}.",
            f"The study knows {listed(dict.fromkeys([*known, *blanks]), 30)}. {fix}",
        )
        return found

    def _causes(self) -> Integers:
        fix = "Add it to a decrement's causes, to other_causes, or to in_force."
        cause = self._coded("cause", self.causes, self._spec.in_force, fix)
        if self.is_dated:
            self._flag(
                (cause >= 0) & np.isinf(self.exit),
                "exit_date",
                lambda row: f"the cause is {self._text(row, 'cause')}, but there is no date.",
                "Give the date of exit, or remove the cause.",
            )
            self._flag(
                (cause == -1) & np.isfinite(self.exit),
                "cause",
                lambda row: f"there is an exit on {self._text(row, 'exit_date')}, but no cause.",
                "Give the cause, or remove the date.",
            )
        return cause

    def _states(self, states: list[str]) -> Integers:
        if "state" not in self._sheet.names:
            origins = {decrement.move[0] for decrement in self._spec.decrements if decrement.move}
            if len(origins) > 1:
                message = f"the records do not say who is {listed(sorted(origins), last='or')}."
                raise bad_input(self._sheet.origin, message, "Add a column 'state'.")
            return np.full(len(self._sheet), _positions(self.causes, origins)[0])
        state = self._coded("state", states, [], "Add it to transitions, or to other_causes.")
        self._flag(state == -1, "state", "the state is missing.", "Fill it in.")
        fix = "As the cause, write the state that the life moves to."
        is_still = (state >= 0) & (state == self.cause)
        self._flag(is_still, "cause", "the move is to the state that the life is in.", fix)
        return state

    def _weights(self) -> tuple[Floats, Floats | None]:
        sheet, count, amount = self._sheet, np.ones(len(self._sheet)), None
        if "count" in sheet.names:
            count = sheet.numbers("count")
            is_count = (count >= 0) & (count == np.floor(count))
            self._flag(~is_count, "count", "this is not a number of lives.", "Write a whole one.")
        if self._spec.amount:
            name = column_named(sheet, self._spec.amount, self._spec.place("amount"))
            amount = sheet.numbers(name)
            self._flag(np.isnan(amount), name, "the amount is missing.", "Fill it in.")
            self._flag(amount < 0, name, "the amount is negative.", "Write 0 or more.")
        return count, amount

    def _check_histories(self) -> Floats:
        """Checks the spells of each id against each other. Returns each id's first entry."""
        sheet, first_entry = self._sheet, self.entry.copy()
        if "id" not in sheet.names:
            return first_entry
        encoded = sheet.table["id"].dictionary_encode().combine_chunks()
        ids = to_numpy(encoded.indices)
        self._flag(np.isnan(ids), "id", "the id is missing.", "Fill it in.")
        if len(encoded.dictionary) == len(sheet):
            return first_entry
        rows = np.flatnonzero((self.entry <= self.exit) & ~np.isnan(ids))
        rows = rows[np.lexsort((self.exit[rows], self.entry[rows], ids[rows]))]
        is_first = np.diff(ids[rows], prepend=-1) != 0
        positions = np.arange(len(rows))
        first_entry[rows] = self.entry[rows[np.maximum.accumulate(positions * is_first)]]
        # Beside each later spell stands the one before it, of the same id, that ends last.
        order = ids[rows] * len(rows) + np.unique(self.exit[rows], return_inverse=True)[1]
        longest = np.maximum.accumulate(positions * (order == np.maximum.accumulate(order)))
        self._check_pairs(rows[longest[:-1]][~is_first[1:]], rows[1:][~is_first[1:]])
        return first_entry

    def _check_pairs(self, before: Integers, after: Integers) -> None:
        """Either row of a pair could be the wrong one, so both are bad."""

        def flag(bad: Flags, column: str, message: str, fix: str) -> None:
            other = np.full(len(self._sheet), -1)
            other[before[bad]], other[after[bad]] = after[bad], before[bad]

            def say(row: int) -> str:
                line = f"{self._sheet.origin.unit} {self._sheet.lines[other[row]]}"
                return message.format(id=self._text(row, "id"), other=line)

            self._flag(other >= 0, column, say, fix)

        is_copy = (self.entry[after] == self.entry[before]) & (
            self.exit[after] == self.exit[before]
        )
        is_copy &= self.cause[after] == self.cause[before]
        overlaps = (self.entry[after] < self.exit[before]) | is_copy
        fix = "Mend the dates, remove a repeat, or give each policy its own id."
        flag(overlaps, self._entry_column, "this spell of {id} overlaps that of {other}.", fix)
        deaths = [c for d in self._spec.decrements if d.kind == "mortality" for c in d.causes]
        is_dead = np.isin(self.cause[before], _positions(self.causes, deaths)) & ~overlaps
        message = "{id} has a spell after its death: see also {other}."
        flag(is_dead, "cause", message, "Mend the cause or the id.")
        if self.state is not None:
            states = [state for d in self._spec.decrements for state in d.move or ()]
            has_moved = np.isin(self.cause[before], [*_positions(self.causes, states)])
            has_moved |= self.cause[before] == self.state[after]
            reached = np.where(has_moved, self.cause[before], self.state[before])
            jumps = (self.entry[after] == self.exit[before]) & (self.state[after] != reached)
            jumps &= (self.cause[before] > -2) & (
                np.minimum(self.state[before], self.state[after]) >= 0
            )
            message = "{id} does not go on in the state that it had reached: see also {other}."
            flag(jumps & ~is_dead, "cause", message, "Mend the cause or the next state.")


def column_named(sheet: Sheet, name: str, place: Place) -> str:
    if (found := sheet.find(name)) is None:
        message = f"the records have no column {shown(name)}."
        raise bad_input(place, message, suggest(name, sheet.names))
    return found
