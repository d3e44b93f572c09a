"""Gives model points the columns that a run expects: by its names, its codes, and ages for dates."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.errors import InputError, Place, bad_input, listed, shown
from thiele.readers.arrow import from_numpy, table_of
from thiele.readers.numbers import readings
from thiele.readers.sheet import Sheet, squashed
from thiele.spec.point_dates import Dating
from thiele.spec.point_formulas import Deriving
from thiele.spec.point_ids import typed_ids
from thiele.spec.point_sources import column_of
from thiele.spec.subjects import POLICY, Subject
from thiele.values.located import as_written, place_of

OWN_NAMES = ("id", "issue_age", "count", "duration_months", "state", "account", "asset_share")
_DATES = {
    "date_of_birth": ("dob", "birth_date"),
    "date_of_birth_2": ("dob_2", "birth_date_2"),
    "issue_date": ("date_of_issue",),
}


@dataclass(frozen=True)
class Shaping:
    source: Mapping[str, Any]
    place: Place
    words: Collection[str]
    """Every word in the run, among which a heading in another case or with spaces finds its name."""
    valuation_date: date | None
    is_own: bool
    """Whether these are the model points that `columns` was written for."""
    subject: Subject = POLICY
    deriving: Deriving | None = None

    def __call__(
        self, sheet: Sheet, as_text: Collection[str] = (), read_as_text: Collection[str] = ()
    ) -> Sheet:
        """The columns `as_text` stay text in the result, and those `read_as_text` are so to formulas."""
        sheet = self._named(sheet)
        if self.deriving:
            _require(sheet, "id")
            aliases = {n: own for n, own in self.subject.aliases.items() if n not in sheet.names}
            sheet = self.deriving(sheet.typed(["id", *_DATES, *read_as_text]), self.dating, aliases)
        else:
            sheet = self.dating.dated(sheet)
        _require(sheet, "id", "issue_age")
        sheet = sheet.typed(["id", *_DATES, *as_text, *sheet.derived])
        ids = sheet.table["id"]
        return sheet.with_columns(
            {"id": ids.cast(pa.string()) if "id" in as_text else typed_ids(ids)}
        )

    def texts(self, sheet: Sheet) -> set[str]:
        """The columns that hold text before any is derived."""
        sheet = self._named(sheet).typed(["id", *_DATES])
        words = [name for name in sheet.names if not sheet.is_numeric(name)]
        return {name for name in words if sheet.table[name].null_count < len(sheet)}

    def _named(self, sheet: Sheet) -> Sheet:
        sheet = self._recoded(self._renamed(sheet))
        derived = self.deriving.values if self.deriving else ()
        return _as_subject(sheet, self.subject, derived)

    @property
    def dating(self) -> Dating:
        return Dating(self.source, self.place, self.valuation_date)

    def _mapping(self, key: str, example: str) -> Mapping[Any, Any]:
        if (given := self.source.get(key)) is None:
            return {}
        if not isinstance(given, Mapping):
            raise bad_input(
                place_of(given, self.place),
                f"{shown(given)} is not a mapping.",
                f"Write {example}.",
            )
        return given

    def _renamed(self, sheet: Sheet) -> Sheet:
        chosen = {}
        for ours, theirs in self._mapping("columns", "columns: {our_name: their_heading}").items():
            if self.is_own or sheet.find(as_written(theirs)):
                chosen[as_written(ours)] = sheet.require(
                    as_written(theirs), place_of(theirs, self.place)
                )
        spellings = {squashed(word): word for word in sorted(self.words, key=str.islower)}
        spellings |= {
            squashed(other): name
            for name, others in _DATES.items()
            for other in others
            if other not in self.words
        }
        spellings |= {squashed(name): name for name in (*OWN_NAMES, *_DATES)}
        headings: dict[str, str] = {}
        for heading in sheet.names:
            is_exact = heading in self.words and squashed(heading) not in map(squashed, OWN_NAMES)
            name = heading if is_exact else spellings.get(squashed(heading)) or _plain_name(heading)
            if name in headings and name not in chosen:
                message = f"the columns {shown(headings[name])} and {shown(heading)} would both be {name}."
                raise bad_input(
                    sheet.origin, message, f"Rename one, or choose: columns: {{{name}: {heading}}}."
                )
            if heading not in chosen.values():
                headings[name] = heading
        headings |= chosen
        table = table_of({name: sheet.table[heading] for name, heading in headings.items()})
        return replace(sheet, table=table, headings=headings)

    def _recoded(self, sheet: Sheet) -> Sheet:
        for name, codes in self._mapping("codes", "codes: {sex: {1: M, 2: F}}").items():
            place = place_of(name, self.place)
            if not isinstance(codes, Mapping) or any(
                isinstance(v, Mapping | list | None) for v in codes.values()
            ):
                raise bad_input(
                    place, f"{shown(codes)} is not a set of codes.", "Write {1: M, 2: F}."
                )
            column = sheet.require(as_written(name), place)
            meanings = {_code(new): new for new in codes.values()} | {
                _code(old): new for old, new in codes.items()
            }
            texts, positions = sheet.categories(column)
            unknown = [i for i, text in enumerate(texts) if _code(text) not in meanings]
            if len(bad := np.flatnonzero(np.isin(positions, unknown))):
                fix = f"Use {listed(map(as_written, codes), last='or')}, or add it to codes."
                say = lambda row, t=texts, p=positions: (
                    f"{shown(t[p[row]])} is not one of the codes."
                )
                raise InputError(*sheet.problems(bad, column, say, fix))
            values = column_of(column, [*(meanings[_code(text)] for text in texts), None])
            sheet = sheet.with_columns({column: values.take(from_numpy(positions % len(values)))})
        return sheet


def _require(sheet: Sheet, *names: str) -> None:
    for name in names:
        if name not in sheet.names:
            message = (
                f"the model points have no column '{name}'; they have {listed(sheet.names, 30)}."
            )
            fix = (
                f"Add it, or name yours: model_points: {{file: ..., columns: {{{name}: heading}}}}."
            )
            raise bad_input(sheet.origin, message, fix)


def _as_subject(sheet: Sheet, subject: Subject, derived: Collection[str]) -> Sheet:
    """Under Thiele's names for the columns that this kind of model point calls otherwise."""
    for name, fix in subject.refused.items():
        if name in (*sheet.names, *derived):
            raise bad_input(sheet.origin, f"a {subject.noun} cannot have {name}.", fix)
    if not (ours := {name: own for name, own in subject.aliases.items() if own not in sheet.names}):
        return sheet
    names = [ours.get(name, name) for name in sheet.names]
    if "age" in ours and not {"age", "issue_age", "date_of_birth"} & {*names, *derived}:
        message = f"the {subject.noun}s have no column 'age'; they have {listed(sheet.names, 30)}."
        fix = "Add it or date_of_birth, or name yours: {file: ..., columns: {age: heading}}."
        raise bad_input(sheet.origin, message, fix)
    headings = {ours.get(name, name): heading for name, heading in sheet.headings.items()}
    return replace(sheet, table=sheet.table.rename_columns(names), headings=headings)


def _plain_name(heading: str) -> str:
    return re.sub(r"\W+", "_", heading.lower()).strip("_") or heading


def _code(value: object) -> object:
    """`1`, `01` and `1.0` are one code."""
    number = readings(text := as_written(value))
    return text if number.point is None else number.point
