"""Reads a basis's mortality and values for one life, at any times, through the interpreter."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from thiele import arguments
from thiele.arguments import INSTANT
from thiele.engine.faults import trace
from thiele.engine.interpreter import Interpreter
from thiele.errors import InputError, Place, bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Column, Floats, Label, Rule
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.mortality.evaluate import ask
from thiele.mortality.grammar import parse_mortality
from thiele.mortality.life import LAWS, Life, Moment
from thiele.spec.base import tree_of
from thiele.spec.resolver import Resolver
from thiele.spec.table_cache import Tables
from thiele.values.evaluate import evaluate
from thiele.values.grammar import parse_value
from thiele.values.names import TextColumn

_YEAR, _PART = g.column("<year>"), g.column("<part>")
SPAN = g.column("<span>")
"""The years for which a chance of death is asked."""

_YEARLY_NAMES = ("issue_age", "age", "policy_year", "calendar_year")
_RUNNING_NAMES = ("duration", "exact_age", "mu")


@dataclass(frozen=True, eq=False)
class Rates:
    """What is known of a life at issue. Times here are durations: years since issue."""

    issue_age: float
    mortality: Any
    issue_year: float | None
    max_age: float
    columns: Mapping[str, float | str]
    tables: Tables = field(default_factory=Tables)

    @classmethod
    def checked(
        cls,
        issue_age: float,
        mortality: Any,
        issue_year: float | None,
        max_age: float,
        columns: Mapping[str, float | str] | None,
    ) -> Rates:
        own: dict[str, float | str] = {}
        for name, value in (columns or {}).items():
            if name in (*_YEARLY_NAMES, *_RUNNING_NAMES):
                raise arguments.refused("columns", name, "has a meaning already", "Rename it.")
            own[name] = value if isinstance(value, str) else arguments.number(name, value)
        return cls(
            arguments.years("issue_age", issue_age),
            tree_of(mortality, Place(field="mortality")),
            None if issue_year is None else arguments.number("issue_year", issue_year),
            arguments.years("max_age", max_age),
            own,
        )

    def years_left(self, duration: float) -> float:
        age = self.issue_age + duration
        if age > self.max_age - 1e-6:
            fault = f"is not below the max_age of {self.max_age:g}"
            raise arguments.refused("age", age, fault, "Raise max_age.")
        return self.max_age - age

    def breaks(self, start: float, end: float) -> Floats:
        """The anniversaries and birthdays between two durations, where rates may jump."""
        whole = np.arange(math.floor(start), math.ceil(end) + 1.0)
        both = np.concatenate([whole, whole - self.issue_age % 1])
        inside: Floats = both[(both > start + INSTANT) & (both < end - INSTANT)]
        return inside

    @property
    def moment(self) -> Moment:
        return Moment(g.as_node(self.issue_age), _YEAR, _PART)

    def ask(self, question: Callable[[Life], Node]) -> Node:
        mortality = parse_mortality(self.mortality, Place(field="mortality"))
        return ask(mortality, _Names(self, is_running=False), question)

    def value(self, raw: Any, place: Place, holds: Callable[[Node], Node], rule: Rule) -> Node:
        """A value in which time runs continuously."""
        value = parse_value(tree_of(raw, place), place)
        node = evaluate(value, _Names(self, is_running=True))
        return g.named(g.check(node, holds(node), rule), Label("", place))

    def read(
        self, nodes: Sequence[Node], year: Floats, part: Floats, span: Floats | None = None
    ) -> Floats:
        """A row for each node and a column for each moment, with NaN where it is undefined."""
        values = self._interpreter(nodes, year, part, part if span is None else span)
        return np.array([np.broadcast_to(v[0], year.shape) for v in values.evaluate(nodes)])

    def fault(self, node: Node, year: float, part: float, span: float = 0) -> InputError:
        """Why a node is undefined at a moment."""
        values = self._interpreter([node], *(np.array([x]) for x in (year, part, span)))
        fault = trace(values, node, 0)
        if fault.column:
            name = fault.column.name
            message = f"there is no entry for {name} {shown(self.columns[name])}."
            return bad_input(fault.place, message, suggest(self.columns[name], fault.column.labels))
        return bad_input(fault.place, f"{fault.message}.", fault.fix)

    def at(self, nodes: Sequence[Node], durations: Floats) -> Floats:
        """As `read`, but raises `InputError` for what is undefined."""
        year = np.floor(durations + 1e-12)
        part = np.maximum(durations - year, 0)
        values = self.read(nodes, year, part)
        for moment, row in np.argwhere(np.isnan(values.T))[:1]:
            raise self.fault(nodes[row], year[moment], part[moment])
        return values

    def _interpreter(
        self, nodes: Sequence[Node], year: Floats, part: Floats, span: Floats
    ) -> Interpreter:
        columns: dict[Column, Floats] = {_YEAR.data: year, _PART.data: part, SPAN.data: span}
        for node in walk(nodes):
            if node.op is Op.COLUMN and node.data not in columns:
                text, labels = self.columns[node.data.name], node.data.labels
                columns[node.data] = np.array([labels.index(text) if text in labels else -1.0])
        return Interpreter(columns, np.ones(1, np.int64))


class _Names(Resolver):
    """The names of formulas. Mortality gives yearly rates, so time does not run within its year."""

    def __init__(self, rates: Rates, *, is_running: bool) -> None:
        self.rates, self.is_running, self.tables = rates, is_running, rates.tables

    @property
    def known(self) -> tuple[str, ...]:
        return (*_YEARLY_NAMES, *(_RUNNING_NAMES if self.is_running else ()), *self.rates.columns)

    @property
    def whole_ages(self) -> bool:
        return self.rates.issue_age.is_integer()

    def number(self, name: str, place: Place) -> Node:
        rates, at = self.rates, self.rates.moment
        if not self.knows(name):
            raise bad_input(place, f"{shown(name)} is not a known name here.", self._instead(name))
        duration = at.year + at.part if self.is_running else at.year
        match name:
            case "calendar_year":
                return self.calendar_year(duration, place)
            case "mu" if rates.mortality is None:
                raise bad_input(place, "mu is used, but not given.", "Add mortality=.")
            case "mu":
                return rates.ask(lambda life: life.force(at))
            case _ if name in rates.columns:
                if isinstance(value := rates.columns[name], str):
                    fix = f"Compare it: {name} == {shown(value)}."
                    raise bad_input(place, f"{name} is text, not a number.", fix)
                return g.as_node(value)
        return {
            "issue_age": at.issue_age,
            "age": at.issue_age + at.year,
            "policy_year": at.year + 1,
            "duration": duration,
            "exact_age": at.age,
        }[name]

    def _instead(self, name: str) -> str:
        if name in LAWS:
            return f"Write {{'table': '{name}'}}."
        return f"{suggest(name, self.known)} Names of your own go in columns=."

    def calendar_year(self, years: Node, place: Place) -> Node:
        if self.rates.issue_year is None:
            fix = "Add issue_year=, such as 2026."
            raise bad_input(place, "this needs to know the calendar year.", fix)
        return g.floor(self.rates.issue_year + years + INSTANT)

    def text(self, name: str) -> TextColumn | None:
        return TextColumn(name) if isinstance(self.rates.columns.get(name), str) else None
