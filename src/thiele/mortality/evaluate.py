"""Turns what a basis says of mortality into nodes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from thiele.errors import Place
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.mortality.adjustments import changed_rates, improved, linear_hazard
from thiele.mortality.grammar import Adjustment, Mortality, Rates, Shock, Table
from thiele.mortality.improvement import Scale
from thiele.mortality.layouts import Layout, other_keys
from thiele.mortality.life import LAWS, Life, Moment, YearlyRates, probability, yearly
from thiele.mortality.table import MortalityTable
from thiele.readers.bands import band
from thiele.readers.sheet import Sheet
from thiele.values.evaluate import Names, evaluate, evaluate_with_base, field_name, select
from thiele.values.grammar import Choice, Entry, Source

_NOT_IMPROVEMENT = Rule("{value} is not a yearly rate of improvement", "Write one such as 1.5%.")


class Library(Protocol):
    def mortality_sheet(self, source: Source) -> Sheet: ...

    def mortality(self, source: Source, layout: Layout) -> MortalityTable: ...

    def scale(self, source: Source, base_year: int) -> Scale: ...


class Lives(Names, Protocol):
    @property
    def whole_ages(self) -> bool:
        """Whether every life is a whole age at issue."""

    @property
    def tables(self) -> Library: ...

    def calendar_year(self, years: Node, place: Place) -> Node: ...


def ask(mortality: Mortality, names: Lives, question: Callable[[Life], Node]) -> Node:
    """The answer to a question, such as the force at some moment, from whichever life applies."""

    def answer(life: Life) -> Node:
        for adjustment in mortality.adjust:
            life = _adjusted(life, adjustment, names)
        return question(
            yearly(life, mortality.fractional_ages) if mortality.fractional_ages else life
        )

    def inner(other: Mortality, then: Callable[[Life], Node]) -> Node:
        """Options written beside a choice serve each table in it that has none of its own."""
        select_by = other.select_by or mortality.select_by
        end = other.end_of_table or mortality.end_of_table
        return ask(replace(other, select_by=select_by, end_of_table=end), names, then)

    match mortality.rates:
        case Choice() as choice:
            node = select(choice, names, lambda entry: inner(entry, answer))
        case Shock(formula, base):

            def shocked(q: Node) -> Node:
                return evaluate_with_base(formula, names, q)

            node = inner(base, lambda life: answer(changed_rates(life, shocked)))
        case Rates(value):
            node = answer(YearlyRates(lambda _at, _age: probability(evaluate(value, names))))
        case Table(source) if isinstance(source.table, str) and source.table in LAWS:
            node = answer(LAWS[source.table])
        case Table() as table if parts := _choice_within(table, mortality, names):
            node = select(parts, names, lambda part: answer(_life_of(part, mortality, names)))
        case Table() as table:
            node = answer(_life_of(table, mortality, names))
    return g.named(node, Label(field_name(mortality.place), mortality.place))


def _choice_within(table: Table, mortality: Mortality, names: Lives) -> Choice[Table] | None:
    """A sheet with a table for each value of a model point column, such as sex, is a choice by that."""
    source, sheet = table.source, names.tables.mortality_sheet(table.source)
    keys = other_keys(sheet)
    name = names.key_named(keys[0]) if len(keys) == 1 else None
    if name is None or name == "calendar_year":
        return None

    def part(value: str) -> Table:
        options = replace(source.options, where=(*source.options.where, (keys[0], value)))
        return replace(table, source=replace(source, options=options))

    entries = tuple(
        Entry(value, band(value), part(value)) for value in sheet.categories(keys[0])[0]
    )
    return Choice(name, entries, mortality.place)


def _life_of(table: Table, mortality: Mortality, names: Lives) -> Life:
    is_force = mortality.fractional_ages == "constant_force"
    rates = names.tables.mortality(
        table.source, Layout(table.source.column, mortality.select_by, table.rates, is_force)
    )
    label = Label(
        "yearly death rate", table.source.options.place, f"from {rates.name}", unit="rate"
    )
    return YearlyRates(
        lambda at, age: g.named(rates.rate(age, at.year, mortality.end_of_table), label),
        by_birthday=not names.whole_ages,
    )


def _adjusted(life: Life, adjustment: Adjustment, names: Lives) -> Life:
    values = {name: evaluate(value, names) for name, value in adjustment.values.items()}
    if adjustment.kind == "scale":
        return changed_rates(life, lambda q: values["scale"] * q)
    if adjustment.kind == "linear_hazard":
        return linear_hazard(life, values.get("alpha", g.ONE), values.get("beta", g.ZERO))

    def factor(at: Moment, age: Node) -> Node:
        """For the calendar year in which the policy year starts."""
        year = names.calendar_year(at.year, adjustment.place)
        if adjustment.scale:
            found = names.tables.scale(adjustment.scale, adjustment.base_year).factor(age, year)
        else:
            rate = g.check(values["rate"], abs(values["rate"]) < 0.5, _NOT_IMPROVEMENT)
            found = (1 - rate) ** (year - adjustment.base_year)
        return g.named(found, Label("improvement factor", adjustment.place, unit="rate"))

    return improved(life, factor)
