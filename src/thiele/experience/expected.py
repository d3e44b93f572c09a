"""What a basis expects of each piece of a record, read through the interpreter."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from thiele.contract.policy import NEGATIVE_INTENSITY
from thiele.engine.faults import trace
from thiele.engine.interpreter import Interpreter
from thiele.errors import InputError, Place, bad_input, shown, suggest
from thiele.experience.breakdown import categories, is_numeric
from thiele.experience.spec import Decrement
from thiele.experience.spells import Pieces, Spells
from thiele.graph import nodes as g
from thiele.graph.data import Column, Floats, Integers, Label, Rule
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.mortality.evaluate import ask
from thiele.mortality.grammar import parse_mortality
from thiele.mortality.life import Life, Moment, probability
from thiele.spec.basis import Basis, Move
from thiele.spec.resolver import Resolver
from thiele.spec.table_cache import Tables
from thiele.values.evaluate import evaluate
from thiele.values.grammar import parse_value
from thiele.values.located import place_of
from thiele.values.names import TextColumn

_ISSUE_AGE, _ISSUE_TIME = g.column("<issue age>"), g.column("<issue time>")
_YEAR, _CALENDAR_YEAR = g.column("<year>"), g.column("<calendar year>")
_START, _SPAN = g.column("<start>"), g.column("<span>")
"""Where a piece starts in its policy year, and how long it is."""
_WITHIN = g.column("<within>")
"""The point of the piece, from 0 to 1, at which the names that run continuously are read."""
_NOW = _START + _WITHIN * _SPAN

_NAMES = ("issue_age", "age", "exact_age", "policy_year", "duration", "calendar_year", "mu")
_MIDDLE = ((0.5, 1.0),)
_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))
_TOO_LIKELY = Rule("the chances of leaving a state add up to {value}", "Keep them below 1.")
_CERTAIN = Rule(
    "the basis makes leaving certain, so no finite number of exits is expected of time survived",
    "Use a rate below 1, or exposure: initial.",
)


class Expectation:
    """For central exposure, the force integrated over a piece. For initial, the yearly rate."""

    def __init__(self, node: Node, names: _Names, is_intensity: bool) -> None:
        self._node, self._spells = node, names.spells
        self._points = _GAUSS if is_intensity else _MIDDLE
        leaves = [leaf for leaf in walk([node]) if leaf.op is Op.COLUMN]
        self.needs_calendar = _CALENDAR_YEAR in leaves
        self.uses_mu = names.has_read_mu
        self._of_records = {
            leaf.data: names.values(leaf)
            for leaf in leaves
            if leaf not in (_YEAR, _CALENDAR_YEAR, _START, _SPAN, _WITHIN)
        }

    def of(self, pieces: Pieces, chosen: Integers | slice) -> Floats:
        rows, year = pieces.rows[chosen], pieces.years["policy_year"]
        of_pieces = {
            _YEAR.data: year.number,
            _START.data: (pieces.start - year.start) / (year.end - year.start),
            _SPAN.data: pieces.length("policy_year"),
        }
        if self.needs_calendar:
            of_pieces[_CALENDAR_YEAR.data] = pieces.years["calendar_year"].number
        columns = {column: values[chosen] for column, values in of_pieces.items()}
        columns |= {column: values[rows] for column, values in self._of_records.items()}
        total = np.zeros(len(rows))
        for within, weight in self._points:
            columns[_WITHIN.data] = np.full(len(rows), within)
            total += weight * Interpreter(columns, np.ones(1, np.int64))[self._node][0]
            for i in np.flatnonzero(~np.isfinite(total))[:1]:
                raise self._fault({c: values[i : i + 1] for c, values in columns.items()}, rows[i])
        return total

    def _fault(self, columns: dict[Column, Floats], row: int) -> InputError:
        sheet = self._spells.records.sheet
        fault = trace(Interpreter(columns, np.ones(1, np.int64)), self._node, 0)
        if fault.column is None:
            message = f"{fault.message}, for the record at {sheet.place(row)}."
            return bad_input(fault.place, message, fault.fix)
        name = fault.column.name
        if (cell := sheet.cell(row, name)) is None or not fault.column.labels:
            message = f"the cell is empty, and {fault.place} needs it."
            return bad_input(sheet.place(row, name), message, "Fill it in.")
        message = f"{fault.place} has no entry for {name} {shown(cell)}."
        return bad_input(sheet.place(row, name), message, suggest(cell, fault.column.labels))


def expectation(decrement: Decrement, spells: Spells, tables: Tables) -> Expectation | None:
    """None if the study has no basis, or the basis has no such rate."""
    basis = spells.spec.expected
    if basis is None:
        return None
    names = _Names(spells, basis, tables, decrement.move[0] if decrement.move else None)
    if decrement.move:
        node = _transition(decrement.move, names)
    else:
        node = (_deaths if decrement.kind == "mortality" else _lapses)(names, decrement.is_initial)
    return None if node is None else Expectation(node, names, decrement.move is not None)


def _force(q: Node, place: Place) -> Node:
    return -g.log(1 - g.named(g.check(q, q < 1, _CERTAIN), Label("", place)))


def _deaths(names: _Names, is_initial: bool) -> Node | None:
    if names.basis.mortality is None:
        return None
    if is_initial:
        age = g.floor(_ISSUE_AGE + _YEAR + _NOW)
        return names.ask(lambda life: life.death(Moment(age - _YEAR, _YEAR, g.ZERO), 1))
    q = names.ask(lambda life: life.death(Moment(_ISSUE_AGE, _YEAR, _START), _SPAN))
    return _force(q, names.basis.place("mortality"))


def _lapses(names: _Names, is_initial: bool) -> Node | None:
    basis, stay = names.basis, g.ONE
    given = [raw for raw in (basis.lapse, basis.anniversary_lapse) if raw is not None]
    if not given:
        return None
    if basis.anniversary_lapse is not None and not is_initial:
        fix = "Remove exposure: central from the study's lapse."
        raise bad_input(basis.place("anniversary_lapse"), "these lapses have no force.", fix)
    for raw in given:
        stay *= 1 - names.checked(raw, probability)
    return 1 - stay if is_initial else _force(1 - stay, basis.place("lapse")) * _SPAN


def _transition(move: Move, names: _Names) -> Node | None:
    """Yearly probabilities stand for the constant forces that would give them."""
    if (rate := names.basis.moves.get(move)) is None:
        return None
    if rate.dates or rate.share is not None or rate.fractional_ages != "constant_force":
        message = f"a study compares intensities, and {' -> '.join(move)} is not given as one."
        fix = "Write an intensity, or a probability with no share, at_age, at_duration or udd."
        raise bad_input(rate.place(), message, fix)
    if rate.intensity is not None:
        return (
            names.checked(rate.intensity, lambda x: g.check(x, x >= 0, NEGATIVE_INTENSITY)) * _SPAN
        )
    own = names.checked(rate.probability, probability)
    if rate.independent or move not in names.basis.competing:
        return _force(own, rate.place()) * _SPAN
    leave = g.total(
        names.checked(other.probability, probability)
        for (start, _), other in names.basis.competing.items()
        if start == move[0] and other.probability is not None
    )
    leave = g.named(g.check(leave, leave < 1, _TOO_LIKELY), Label("", rate.place()))
    return g.where(leave > 0, own / leave * _force(leave, rate.place()), 0) * _SPAN


class _Names(Resolver):
    """The names of formulas: those of time and age, and the records' columns."""

    outside_a_run = "has no meaning in a study"

    def __init__(self, spells: Spells, basis: Basis, tables: Tables, state: str | None) -> None:
        self.spells, self.basis, self.tables, self._state = spells, basis, tables, state
        self._sheet = spells.records.sheet
        self.whole_ages = spells.has_whole_ages
        self.has_read_mu = False

    @property
    def known(self) -> list[str]:
        return [*_NAMES, *self._sheet.names]

    def checked(self, raw: Any, check: Callable[[Node], Node]) -> Node:
        return g.named(check(evaluate(parse_value(raw), self)), Label("", place_of(raw)))

    def ask(self, question: Callable[[Life], Node]) -> Node:
        return ask(parse_mortality(self.basis.mortality), self, question)

    def values(self, leaf: Node) -> Floats:
        """A column's value for every record."""
        spells, place = self.spells, self.basis.place()
        if leaf is _ISSUE_AGE:
            spells.ages(place)
            return np.asarray(spells.issue_age)
        if leaf is _ISSUE_TIME:
            return spells.calendar(place).years(
                np.arange(len(self._sheet)), spells.records.issue - 1
            )
        if not (labels := leaf.data.labels):
            return self._sheet.numbers(leaf.data.name)
        texts, codes = categories(spells, leaf.data.name)
        found = [labels.index(text) if text in labels else -1 for text in texts]
        return np.array([*found, np.nan])[codes]

    def number(self, name: str, place: Place) -> Node:
        if not self.knows(name):
            fix = f"{suggest(name, self.known)} A study knows no product, premium or t."
            raise bad_input(place, f"{shown(name)} is not a known name in a study.", fix)
        if name == "mu":
            if self.basis.mortality is None or self._state is None:
                message = "mu serves only in transitions, and where the basis has mortality."
                raise bad_input(place, message, "Add mortality: to the basis, or write the rate.")
            self.has_read_mu = True
            return self.ask(lambda life: life.force(Moment(_ISSUE_AGE, _YEAR, _NOW)))
        if name == "calendar_year":
            self.spells.calendar(place)
            return _CALENDAR_YEAR
        times = {
            "issue_age": _ISSUE_AGE,
            "age": _ISSUE_AGE + _YEAR,
            "exact_age": _ISSUE_AGE + _YEAR + _NOW,
            "policy_year": _YEAR + 1,
            "duration": _YEAR + _NOW,
        }
        return times[name] if name in times else g.column(name)

    def calendar_year(self, years: Node, place: Place) -> Node:
        self.spells.calendar(place)
        return g.floor(_ISSUE_TIME + years)

    def text(self, name: str) -> tuple[str, ...] | TextColumn | None:
        if name == "state" and self._state:
            return (self._state,)
        is_column = name in self._sheet.names and name not in _NAMES
        return TextColumn(name) if is_column and not is_numeric(self._sheet, name) else None

    def words(self, name: str) -> Sequence[str]:
        return [state for move in self.basis.moves for state in move]
