"""Carries out a study: every table, curve and fit of every decrement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from thiele.errors import Place, bad_input, listed, shown
from thiele.experience import fits
from thiele.experience.breakdown import Key, Keys
from thiele.experience.crude_rates import rate_columns
from thiele.experience.expected import expectation
from thiele.experience.records import read_records
from thiele.experience.spec import LAWS, Decrement, Experience, Fit, Survival
from thiele.experience.spells import Spells
from thiele.experience.survival import curves
from thiele.experience.tallies import Cells, Counter, Tally, count_all, key_columns
from thiele.graph.data import Floats
from thiele.readers.arrow import from_floats, table_of, to_numpy
from thiele.readers.sheet import Sheet
from thiele.report import figures
from thiele.spec.table_cache import Tables

_MANY_ON_ANNIVERSARIES = 0.1


@dataclass(frozen=True)
class Found:
    """What was found of one decrement."""

    decrement: Decrement
    rates: Mapping[tuple[str, ...], pa.Table]
    """By the names that each table goes by. The total goes by none."""
    survival: pa.Table | None
    fit: pa.Table | None
    fit_by: tuple[str, ...]
    on_anniversaries: float
    """The share of its events that fell on one."""

    @property
    def total(self) -> dict[str, float | None]:
        row: dict[str, float | None] = self.rates[()].to_pylist()[0]
        return row


@dataclass(frozen=True)
class Findings:
    spec: Experience
    decrements: Mapping[str, Found]
    reconciliation: pa.Table
    bad_rows: pa.Table
    sheets: Sequence[Sheet]
    """The records, and the tables of the basis."""
    notes: list[str]


def carry_out(spec: Experience) -> Findings:
    records = read_records(spec)
    spells, tables = Spells(spec, records), Tables()
    keys, decrements = Keys(spells), spec.decrements
    if spec.names_no_decrement:
        decrements = [d for d in decrements if spells.leaving(d).any()] or decrements
    counters = [Counter(d, spells, expectation(d, spells, tables)) for d in decrements]
    plans = [_Plan(counter, spells, keys) for counter in counters]
    count_all(spells, counters)
    found = {plan.decrement.name: plan.found() for plan in plans}

    sheets = [records.sheet, *tables.sheets.values()]
    notes = [note for sheet in sheets for note in sheet.reading.notes]
    if records.skipped:
        rows = figures.counted(records.skipped, "bad row")
        notes.append(f"The study leaves out {rows}, which bad_rows.csv lists.")
    issue = "issue_date" if records.is_dated else "issue_age"
    by_year = any("policy_year" in by for own in found.values() for by in own.rates)
    if issue not in records.sheet.names and (by_year or spec.expected):
        notes.append(f"The records have no {issue}, so policy years count from each first entry.")
    notes += [note for own in found.values() for note in _notes(own, spec)]
    return Findings(spec, found, spells.reconciliation(), records.bad_rows, sheets, notes)


class _Plan:
    """Asks for a decrement's tallies before the records are gone through, and reads them after."""

    def __init__(self, counter: Counter, spells: Spells, keys: Keys) -> None:
        self.decrement, self._counter, self._spells = counter.decrement, counter, spells
        analysis = self.decrement.analysis
        has_ages = spells.issue_age is not None
        year = "age" if has_ages and self.decrement.kind != "lapse" else "policy_year"
        if not counter.exposed.any():
            message = f"no record of the study is exposed to {self.decrement.name}."
            raise bad_input(analysis.place(), message, "Remove it, or check the states.")
        place = analysis.place("by")
        tables = dict.fromkeys([(), *map(tuple, [[year]] if analysis.by is None else analysis.by)])
        self._tallies = [counter.tally(keys.all_named(by, place), place) for by in tables]
        if survival := analysis.survival:
            self._curve_keys = keys.of_columns(survival.by, survival.place("by"))
        if fit := analysis.fit:
            place = fit.place("by")
            by = fit.by or [year] * (fit.model == "crude")
            self._fit_keys = (keys.of_columns if fit.model in LAWS else keys.all_named)(by, place)
            if fit.model == "crude":
                self._fit_tally = counter.tally(self._fit_keys, place)
            elif fit.model == "multiple":
                finer = [*self._fit_keys, keys.single_year(year, place)]
                self._fit_tally = counter.tally(finer, place)
            self._check_fit(fit)

    def _check_fit(self, fit: Fit) -> None:
        """Refuses what could not be written into the expected basis without changing its meaning."""
        spec, expected, move = self._spells.spec, self._counter.expected, self.decrement.move
        place, basis = fit.place("model"), spec.expected
        is_multiple = fit.model == "multiple"
        if is_multiple and expected is None:
            message = f"there is no expected {self.decrement.name} to take a multiple of."
            raise bad_input(place, message, "Add expected: with a basis that has it.")
        if basis is None:
            return
        both = None not in (basis.lapse, basis.anniversary_lapse)
        if is_multiple and self.decrement.kind == "lapse" and both:
            message = "the basis has both lapse and anniversary_lapse, and no one rate to multiply."
            raise bad_input(place, message, "Fit crude rates.")
        if is_multiple and expected and expected.uses_mu and spec.mortality and spec.mortality.fit:
            message = "this is a multiple of a rate that uses mu, and mortality is fitted too."
            raise bad_input(place, message, "Keep one of the two fits.")
        replaced = [
            d.move for d in spec.decrements if d.analysis.fit and d.analysis.fit.model != "multiple"
        ]
        for other, rate in basis.moves.items():
            if (
                move
                and other[0] == move[0]
                and rate.probability is not None
                and other not in replaced
            ):
                message = f"a fit gives an intensity, and {' -> '.join(other)} is a probability."
                fix = (
                    f"Fit a law or crude rates to every move from {move[0]}, or expect intensities."
                )
                raise bad_input(place, message, fix)

    def found(self) -> Found:
        analysis, spells = self.decrement.analysis, self._spells
        rows = np.flatnonzero(self._counter.leaving)
        durations, count = spells.on(spells.policy, rows)[1], spells.records.count[rows]
        return Found(
            self.decrement,
            {tally.names: self._rates(tally) for tally in self._tallies},
            self._survival(analysis.survival) if analysis.survival else None,
            self._fit(analysis.fit) if analysis.fit else None,
            tuple(key.name for key in self._fit_keys) if analysis.fit else (),
            float(count @ ((durations > 0) & (durations % 1 == 0)) / max(count.sum(), 1)),
        )

    def _rates(self, tally: Tally) -> pa.Table:
        cells = tally.cells
        columns = rate_columns(cells.sums, self.decrement, self._spells.spec.confidence)
        return _table(tally.keys, Cells(cells.codes, columns), tally.place)

    def _survival(self, survival: Survival) -> pa.Table:
        spells, keys = self._spells, self._curve_keys
        clock = spells.ages(survival.place("time")) if survival.time == "age" else spells.policy
        codes, groups = fits.record_groups(keys, self._counter)
        parts = [
            curves(
                *spells.on(clock, rows),
                self._counter.leaving[rows],
                spells.records.count[rows],
                survival.start,
                spells.spec.confidence,
            )
            for rows in groups
        ]
        lengths = [len(part["time"]) for part in parts]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        cells = Cells([np.repeat(own, lengths) for own in codes], columns)
        return _table(keys, cells, survival.place("by"))

    def _fit(self, fit: Fit) -> pa.Table:
        keys = self._fit_keys
        if fit.model == "crude":
            return self._rates(self._fit_tally)
        if fit.model == "multiple":
            cells = fits.fit_multiples(fit, keys, self._fit_tally.cells, self._counter)
        else:
            cells = fits.fit_laws(fit, keys, self._spells, self._counter)
        return _table(keys, cells, fit.place("by"))


def _table(keys: Sequence[Key], cells: Cells, place: Place) -> pa.Table:
    for key in keys:
        if key.name in cells.sums:
            fix = f"Rename it: records: {{file: ..., columns: {{my_{key.name}: {key.name}}}}}."
            raise bad_input(place, f"the results have a column {shown(key.name)} too.", fix)
    numbers = {name: from_floats(values) for name, values in cells.sums.items()}
    return table_of(key_columns(keys, cells.codes) | numbers)


def _notes(found: Found, spec: Experience) -> list[str]:
    name, notes = found.decrement.name, []

    def column(table: pa.Table, heading: str) -> Floats:
        return to_numpy(table[heading])

    if spec.expected and "expected" not in found.total:
        notes.append(f"The expected basis has no {name}, so that has nothing to compare with.")
    for by, table in found.rates.items():
        if ((column(table, "events") > 0) & np.isnan(column(table, "rate"))).any():
            where = f" by {listed(by)}" if by else ""
            notes.append(f"Some events of {name}{where} have no exposure, and so no rate.")
    if found.decrement.kind == "lapse" and found.on_anniversaries > _MANY_ON_ANNIVERSARIES:
        share = f"{figures.percent(found.on_anniversaries, 0)} of lapses fall on an anniversary"
        if not found.decrement.is_initial:
            notes.append(f"{share}, and central exposure understates their rate.")
        elif (spec.start or spec.end) and not spec.whole_policy_years:
            notes.append(f"{share}, so part years distort the rates. Add whole_policy_years: true.")
    if found.survival:
        survival = column(found.survival, "survival")
        if ((survival[:-1] == 0) & (survival[1:] == 0)).any():
            notes.append(
                f"A survival curve of {name} falls to 0 before other lives enter. Give it a later start."
            )
    fit = found.decrement.analysis.fit
    if fit and found.fit and "a" in found.fit.column_names and not column(found.fit, "a").all():
        notes.append(f"In the fit of {name}, a is held at 0, which is Gompertz's law.")
    if fit and found.fit and fit.model == "crude":
        rates = column(found.fit, "amount_" * fit.by_amount + "rate")
        if found.decrement.is_initial and (rates > 1).any():
            notes.append(f"Some crude rates of {name} are above 1, and basis.yaml has 1 for them.")
        if zeros := int((rates == 0).sum()):
            cells = figures.counted(zeros, "cell")
            notes.append(
                f"basis.yaml has a {name} of 0 in {cells} with no events. Bands would pool them."
            )
    return notes
