"""Turns what a basis says of mortality into nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from thiele.errors import Place, bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.mortality.adjustments import changed_rates, improved, linear_hazard, shocked_rates
from thiele.mortality.grammar import Adjustment, Mortality, Rates, Shock, Table
from thiele.mortality.improvement import Scale
from thiele.mortality.keys import keys_of_mortality, keys_of_scale, several_tables
from thiele.mortality.layouts import Layout
from thiele.mortality.life import LAWS, Life, Makeham, Moment, YearlyRates, probability, yearly
from thiele.mortality.life_table import MortalityTable
from thiele.mortality.wang import wang
from thiele.readers.bands import band
from thiele.readers.keyed import key_of
from thiele.readers.sheet import Sheet
from thiele.values.evaluate import evaluate, evaluate_with_base, select
from thiele.values.grammar import Choice, Entry, Source, parse_value
from thiele.values.names import Names, field_name

_NOT_IMPROVEMENT = Rule("{value} is not a yearly rate of improvement", "Write one such as 1.5%.")
_TIMES = ("t", "policy_month")
_SAME_AS = {"sex": "gender", "gender": "sex"}


class Library(Protocol):
    def sheet(self, source: Source) -> Sheet: ...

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
    _check_wang(mortality, names)

    def answer(life: Life) -> Node:
        rule, is_exact = mortality.fractional_ages, False
        for adjustment in mortality.adjust:
            is_exact = adjustment.kind == "wang"
            life = _adjusted(yearly(life, rule) if rule and is_exact else life, adjustment, names)
        return question(yearly(life, rule) if rule and not is_exact else life)

    match mortality.rates:
        case Choice() as choice:
            node = select(
                choice, names, lambda entry: ask(_within(mortality, entry), names, question)
            )
        case Shock(formula, base):

            def shocked(q: Node) -> Node:
                return evaluate_with_base(formula, names, q)

            base = _within(replace(mortality, adjust=()), base)
            node = ask(base, names, lambda life: answer(shocked_rates(life, shocked)))
        case Makeham() as law:
            node = answer(law)
        case Rates(value):
            node = answer(YearlyRates(lambda _at, _age: probability(evaluate(value, names))))
        case Table(source) if isinstance(source.table, str) and source.table in LAWS:
            node = answer(LAWS[source.table])
        case Table() as table:

            def of_rows(source: Source) -> Node:
                return answer(_life_of(replace(table, source=source), mortality, names))

            sheet = names.tables.mortality_sheet(table.source)
            keys = sheet.remembered(keys_of_mortality, partial(keys_of_mortality, sheet))
            node = _by_own_rows(table.source, sheet, keys, names, mortality.place, of_rows)
    return g.named(node, Label(field_name(mortality.place), mortality.place))


def _within(outer: Mortality, entry: Mortality) -> Mortality:
    """An entry with the options that stand beside its choice: its own come first."""
    return replace(
        entry,
        select_by=entry.select_by or outer.select_by,
        fractional_ages=entry.fractional_ages or outer.fractional_ages,
        end_of_table=entry.end_of_table or outer.end_of_table,
        adjust=(*entry.adjust, *outer.adjust),
    )


def _check_wang(mortality: Mortality, names: Lives) -> None:
    """The transform reads the rates of earlier years, which a formula of today's date cannot give."""
    for position, adjustment in enumerate(mortality.adjust):
        if adjustment.kind != "wang":
            continue
        if _changes_with_time(evaluate(adjustment.values["wang"], names), names):
            fix = "Write one number for each policy. It may depend on issue_age."
            raise bad_input(adjustment.place, "the price of risk changes with time.", fix)
        before = replace(mortality, adjust=mortality.adjust[:position])
        at = Moment(g.as_node(50), g.ZERO, g.ZERO)
        if _changes_with_time(ask(before, names, partial(_year_of, at)), names):
            message = "wang cannot follow a formula or a choice that changes with age or time."
            fix = "Give the rates as a mortality table or a law, or put wang earlier in adjust."
            raise bad_input(adjustment.place, message, fix)


def _year_of(at: Moment, life: Life) -> Node:
    return life.death(at, 1)


def _changes_with_time(node: Node, names: Lives) -> bool:
    """Outside a run there are no steps, and time is given to the graph as an input."""
    year = evaluate(parse_value("policy_year"), names)
    if year.varies:
        return node.varies
    clock = {x for x in walk([year]) if x.op in (Op.COLUMN, Op.INPUT)}
    return node.varies or not clock.isdisjoint(walk([node]))


def _by_own_rows(
    source: Source,
    sheet: Sheet,
    keys: Sequence[str],
    names: Lives,
    place: Place,
    node_of: Callable[[Source], Node],
) -> Node:
    """A sheet with a table for each value of some model point columns, such as sex, is a choice by them."""
    columns = []
    for key in keys:
        name = names.key_named(key) or names.key_named(_SAME_AS.get(key.lower(), key))
        is_stated = key in (*(sheet.reading.keys or ()), *sheet.reading.stated_keys)
        # A column of times that nobody has named as a key may count the years since selection.
        if name is None or name == "calendar_year" or (name in _TIMES and not is_stated):
            raise several_tables(sheet, key, source.options.place)
        columns.append(name)

    def choices() -> list[tuple[str, ...]]:
        found = [key_of(sheet, key, may_run_on=True) for key in keys]
        return sorted({*zip(*(np.array(k.headings)[at].tolist() for k, at in found), strict=True)})

    def among(tables: list[tuple[str, ...]], depth: int) -> Node:
        if depth == len(keys):
            where = (*source.options.where, *zip(keys, tables[0], strict=True))
            return node_of(replace(source, options=replace(source.options, where=where)))
        values = dict.fromkeys(table[depth] for table in tables)
        entries = tuple(Entry(v, band(v), [t for t in tables if t[depth] == v]) for v in values)
        return select(
            Choice(columns[depth], entries, place), names, lambda own: among(own, depth + 1)
        )

    return among(sheet.remembered(("tables", *keys), choices), 0) if keys else node_of(source)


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
    if adjustment.kind == "wang":
        return wang(life, values["wang"])
    if adjustment.kind == "linear_hazard":
        return linear_hazard(life, values.get("alpha", g.ONE), values.get("beta", g.ZERO))

    def factor(at: Moment, age: Node) -> Node:
        """For the calendar year in which the policy year starts."""
        year = names.calendar_year(at.year, adjustment.place)
        if source := adjustment.scale:

            def of_rows(own: Source) -> Node:
                return names.tables.scale(own, adjustment.base_year).factor(age, year)

            sheet = names.tables.sheet(source)
            keys = sheet.remembered(keys_of_scale, partial(keys_of_scale, sheet))
            found = _by_own_rows(source, sheet, keys, names, adjustment.place, of_rows)
        else:
            rate = g.check(values["rate"], abs(values["rate"]) < 0.5, _NOT_IMPROVEMENT)
            found = (1 - rate) ** (year - adjustment.base_year)
        return g.named(found, Label("improvement factor", adjustment.place, unit="rate"))

    return improved(life, factor)
