"""Turns what a basis says of mortality into nodes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from thiele.graph import nodes as g
from thiele.graph.data import Label
from thiele.graph.nodes import Node
from thiele.mortality.adjustments import changed_rates, linear_hazard
from thiele.mortality.grammar import Adjustment, Mortality, Rates, Shock, Table
from thiele.mortality.life import LAWS, Life, YearlyRates, probability, yearly
from thiele.mortality.table import MortalityTable, SelectBy
from thiele.values.evaluate import Names, evaluate, evaluate_with_base, field_name, select
from thiele.values.grammar import Choice


class Lives(Names, Protocol):
    @property
    def whole_ages(self) -> bool:
        """Whether every life is a whole age at issue."""

    def mortality_table(self, table: Table, select_by: SelectBy | None) -> MortalityTable: ...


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
        case Table() as table:
            node = answer(_life_of(table, mortality, names))
    return g.named(node, Label(field_name(mortality.place), mortality.place))


def _life_of(table: Table, mortality: Mortality, names: Lives) -> Life:
    if isinstance(table.source, str) and table.source in LAWS:
        return LAWS[table.source]
    rates = names.mortality_table(table, mortality.select_by)
    label = Label("yearly death rate", table.place, f"from {rates.name}", unit="rate")
    return YearlyRates(
        lambda at, age: g.named(rates.rate(age, at.year, mortality.end_of_table), label),
        by_birthday=not names.whole_ages,
    )


def _adjusted(life: Life, adjustment: Adjustment, names: Names) -> Life:
    values = {name: evaluate(value, names) for name, value in adjustment.values.items()}
    if adjustment.kind == "scale":
        return changed_rates(life, lambda q: values["scale"] * q)
    return linear_hazard(life, values.get("alpha", g.ONE), values.get("beta", g.ZERO))
