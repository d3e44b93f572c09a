"""What each name in a formula means, for one basis, state and clock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Protocol, get_args

from thiele import clock as clocks
from thiele.clock import Clock, Frequency
from thiele.contract.contract import Outcome, Policy
from thiele.contract.model import Model
from thiele.errors import NOWHERE, InputError, Place, bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule, Unit
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import walk
from thiele.mortality.evaluate import ask
from thiele.mortality.grammar import parse_mortality
from thiele.mortality.life import Life
from thiele.readers.keyed import KeyedTable
from thiele.readers.sheet import squashed
from thiele.scenarios.paths import SCENARIO, require_no_levels
from thiele.spec.basis import Basis
from thiele.spec.table_cache import Tables
from thiele.values import formula
from thiele.values.curves import YieldCurve
from thiele.values.evaluate import evaluate, evaluate_with_base
from thiele.values.grammar import Curve, Lookup, parse_value
from thiele.values.located import place_of
from thiele.values.names import Invocation, TextColumn

PREMIUM_NAMES = ("premium", "annual_premium", "premiums_paid")
POLICY_NAMES = (
    *PREMIUM_NAMES,
    "opening_reserve",
    "reserve",
    "opening_account",
    "account",
    "interest",
)
RESERVED = (
    *clocks.NAMES,
    *POLICY_NAMES,
    "state",
    "mu",
    "care_cost",
    "calendar_year",
    "fund_return",
)

NEGATIVE_AMOUNT = Rule("the amount is {value}, which is negative", "Write an amount of 0 or more.")
_PER_CENT = "For five per cent, write 5% or 0.05."
_NOT_A_RATE = Rule("a yearly rate of {value} is not between -100% and 100%", _PER_CENT)
_NOT_A_FRACTION = Rule("a share of {value} is not from 0 to below 100%", _PER_CENT)
_NOT_A_RETURN = Rule("a return of {value} loses more than all", "For a fall of 5%, write -5%.")
_NOT_YEARS = Rule("{value} is not a number of years from 0 to 200", "Write one in that range.")
_INSIDE_STEP = {
    1: Rule("{value} years ends inside an annual step", "Use whole years, or step: monthly."),
    12: Rule(
        "{value} years is not a whole number of months", "Write months as a fraction: 7 / 12."
    ),
}


class Setting(Protocol):
    """The projection that a scope belongs to."""

    model: Model
    basis: Basis
    clock: Clock
    context: str

    def scope(self, state: str | None = None, clock: Clock | None = None) -> Scope: ...

    def meaning(self, name: str, scope: Scope, place: Place) -> Node:
        """One of `POLICY_NAMES`, or of the contract's own."""

    def epv(self, flow: str, place: Place) -> Node: ...

    def annuity(self, frequency: int, place: Place) -> Node: ...

    def life(self, index: int, state: str) -> Policy: ...

    @property
    def outcome(self) -> Outcome: ...


class Scope:
    """Serves formulas as their `Names`, and products as their `Policy`.

    A scope with no state is for what cannot differ by state, such as interest.
    """

    def __init__(
        self, setting: Setting, state: str | None, clock: Clock, hidden: Sequence[str] = ()
    ) -> None:
        self.setting, self.model, self.clock = setting, setting.model, clock
        self._state, self._hidden = state, hidden
        self._known: dict[tuple[str, bool], Node] = {}
        contract = self.model.contract
        self._contract_names = (*POLICY_NAMES, *contract.values, *contract.ledger)

    @property
    def state(self) -> str:
        return self._state or self.model.contract.states[0]

    @property
    def at_entry(self) -> Scope:
        return self.setting.scope(self.model.contract.states[0])

    @property
    def outcome(self) -> Outcome:
        return self.setting.outcome

    def life(self, index: int) -> Policy:
        return self.setting.life(index, self.state)

    def defining_premium(self) -> Scope:
        """The scope of the premium's own formula, where a column or parameter may share its name."""
        own = [name for name in PREMIUM_NAMES if self._is_users(name)]
        return Scope(self.setting, self._state, self.clock, own) if own else self

    def label(self, name: str, unit: Unit = "money", place: Place = NOWHERE) -> Label:
        state = self._state if len(self.model.contract.states) > 1 else None
        context = ", ".join(filter(None, [state, self.setting.context, self.clock.note]))
        return Label(name, place, context=context, unit=unit)

    # The names of formulas.

    def __getitem__(self, name: str) -> Node:
        return self._remembered(name, NOWHERE, is_users=False)

    def number(self, name: str, place: Place) -> Node:
        """The user's own names come before a product's, but after those of the design."""
        is_users = self._is_users(name) and (name not in RESERVED or name in self._hidden)
        if self._is_users(name) and not is_users and name not in ("account", "state"):
            self.model.note(
                f"{place}: {name} has Thiele's meaning here, not that of your own {name}."
            )
        if not is_users and name not in (*RESERVED, *self._contract_names):
            raise self._unknown(name, place)
        return self._remembered(name, place, is_users=is_users)

    def _remembered(self, name: str, place: Place, *, is_users: bool) -> Node:
        key = (name, is_users)
        if key not in self._known:
            with self.model.resolving((self, is_users), name, place):
                self._known[key] = self._users(name) if is_users else self._resolve(name, place)
        return self._known[key]

    def _users(self, name: str) -> Node:
        define, shock = self.model.run.product.define, self.model.shock
        if self.model.paths and name in self.model.variables:
            node = self.model.paths.node(name, self.clock)
            for note in self.model.paths.notes:
                self.model.note(note)
            return node
        if name in define:
            return self.value(define[name])
        if shock and name in shock.parameters:
            return evaluate_with_base(shock.parameters[name], self, self.model.input(name))
        return self.model.input(name)

    def _resolve(self, name: str, place: Place) -> Node:
        basis = self.setting.basis
        if name in clocks.NAMES:
            time: Node = getattr(self.clock, name)
            return time
        if name == "calendar_year":
            return self.named(name, self.calendar_year(self.clock.duration, place), "number")
        if name in self._contract_names:
            if self.clock is not self.setting.clock or self._hidden:
                return self.setting.scope(self._state)._remembered(name, place, is_users=False)
            return self.setting.meaning(name, self, place)
        if name in ("mu", "care_cost", "fund_return"):
            field = "mortality" if name == "mu" else name
            if getattr(basis, field) is None:
                message = f"{name} is used{f' ({place})' if place.is_known else ''}, but not given."
                raise bad_input(basis.place(field), message, f"Add {field}: to this basis.")
            if name == "care_cost":
                return self.money(basis.care_cost)
            if name == "fund_return":
                earned = self.checked(basis.fund_return, lambda x: x >= -1, _NOT_A_RETURN)
                if self.model.paths:
                    require_no_levels(earned, basis.place("fund_return"))
                return earned
            force = self.mortality(basis.mortality, lambda life: life.force(self.clock.moment))
            return self.named("mu", force, "rate")
        raise bad_input(place, "state is text, not a number.", "Compare it: state == 'ill'.")

    def _is_users(self, name: str) -> bool:
        product = self.model.run.product
        known = (self.model.points, product.parameters, product.define, self.model.variables)
        return any(name in names for names in known)

    def _all_names(self) -> list[str]:
        product, points = self.model.run.product, self.model.points
        columns = [*sorted(points.numeric | points.text), *self.model.variables]
        return [*product.parameters, *product.define, *columns, *RESERVED, *self._contract_names]

    def _unknown(self, name: str, place: Place) -> InputError:
        fix = suggest(name, self._all_names())
        if name == "base":
            fix = "base has a meaning only in a sensitivity, where it replaces a value."
        elif not fix.startswith("Did"):
            fix = (
                "Add it to the model points as a column, or to the product's parameters or define."
            )
        return bad_input(place, f"{shown(name)} is not a known name.", fix)

    def knows(self, name: str) -> bool:
        return name in self._all_names()

    def key_named(self, heading: str) -> str | None:
        model = self.model
        held = model.parameters.keys() - (model.points.numeric - model.solved)
        names = [
            name
            for name in self._all_names()
            if name not in held and name not in self._contract_names
        ]
        return (
            heading
            if heading in names
            else next((n for n in names if squashed(n) == squashed(heading)), None)
        )

    def text(self, name: str) -> tuple[str, ...] | TextColumn | None:
        if name != "state":
            is_text = name in self.model.points.text - set(RESERVED)
            return TextColumn(self.model.own(name)) if is_text else None
        if self._state is None and len(self.model.contract.states) > 1:
            fix = "Interest, discount rates, terms and accounts are the same in every state."
            raise bad_input(self.setting.basis.place(), "a value cannot go by state here.", fix)
        return (self.model.contract.known_as(self.state),)

    def words(self, name: str) -> Sequence[str]:
        contract = self.model.contract
        return (*dict.fromkeys(map(contract.known_as, contract.states)), *contract.exits)

    @property
    def functions(self) -> dict[str, tuple[int, int]]:
        return {"epv": (1, 1), "annuity": (1, 1)}

    def call(self, call: Invocation) -> Node:
        function, (argument,), place = call.function, call.args, call.place
        if function == "epv" and isinstance(argument, formula.Name):
            return self.setting.epv(argument.name, place)
        frequency = argument.value if isinstance(argument, formula.Number) else 0
        if function == "annuity" and frequency in get_args(Frequency):
            return self.setting.annuity(int(frequency), place)
        fix = "Write epv() with the name of a flow, and annuity() with 1, 2, 3, 4, 6 or 12."
        raise bad_input(place, f"{function}() cannot take this argument.", fix)

    def table(self, lookup: Lookup) -> KeyedTable:
        return self.model.tables.keyed(lookup, self)

    @property
    def whole_ages(self) -> bool:
        return self.model.points.whole_ages

    @property
    def tables(self) -> Tables:
        return self.model.tables

    def curve(self, curve: Curve) -> YieldCurve:
        return self.model.tables.curve(curve)

    def calendar_year(self, years: Node, place: Place) -> Node:
        """So many years after issue."""
        return g.floor(self.model.issue_time(place) + years + 1e-9)

    # The values of products and bases.

    def value(self, raw: Any) -> Node:
        node = evaluate(parse_value(raw), self)
        if node.op is Op.NAMED and not node.data.is_input and node.data.place == place_of(raw):
            return g.named(node.args[0], replace(node.data, context=self.label("").context))
        return node

    def checked(self, raw: Any, holds: Callable[[Node], Node], rule: Rule) -> Node:
        node = self.value(raw)
        return g.named(g.check(node, holds(node), rule), Label("", place_of(raw)))

    def money(self, raw: Any) -> Node:
        # An amount that varies may dip below zero by design, as a clawback of commission does.
        return self.checked(raw, lambda x: g.ONE if x.varies else x >= 0, NEGATIVE_AMOUNT)

    def rate(self, raw: Any) -> Node:
        """One of 100% or more is taken for a slip, unless it was not typed as a yearly rate at all."""
        return self.checked(raw, lambda x: x > -1 if _is_annualised(x) else abs(x) < 1, _NOT_A_RATE)

    def not_negative(self, raw: Any) -> Node:
        return self.checked(raw, lambda x: x >= 0, NEGATIVE_AMOUNT)

    def share(self, raw: Any, most: float = 1) -> Node:
        rule = Rule(f"a share of {{value}} is not from 0 to {most:,.0%}", _PER_CENT)
        return self.checked(raw, lambda x: (x >= 0) & (x <= most), rule)

    def fraction(self, raw: Any) -> Node:
        return self.checked(raw, lambda x: (x >= 0) & (x < 1), _NOT_A_FRACTION)

    def fixed(self, raw: Any, read: Callable[[Any], Node] | None = None) -> Node:
        if (node := (read or self.money)(raw)).varies:
            fix = "Write a number, or a formula of columns, parameters and issue_age."
            raise bad_input(place_of(raw), "this cannot change with time.", fix)
        return node

    def steps(self, raw: Any) -> Node:
        years = g.first(self.checked(raw, lambda x: (x >= 0) & (x <= 200), _NOT_YEARS))
        require_known_ahead(years, place_of(raw), "a term")
        exact = years * self.clock.per_year
        whole = abs(exact - g.rounded(exact)) < 1e-3
        years = g.check(years, whole, _INSIDE_STEP[self.clock.per_year])
        return g.named(g.rounded(years * self.clock.per_year), Label("", place_of(raw)))

    def mortality(self, raw: Any, question: Callable[[Life], Node]) -> Node:
        return ask(parse_mortality(raw), self, question)

    def death_rate(self, mortality: Any, span: float) -> Node:
        return self.mortality(mortality, lambda life: life.death(self.clock.moment, span))

    def named(self, name: str, value: Node, unit: Unit = "money") -> Node:
        return value if value is g.ZERO else g.named(value, self.label(name, unit))

    def carried(self, name: str, initial: Node | float = 0) -> Node:
        return g.previous(lambda: self[name], initial)


def _is_annualised(rate: Node) -> bool:
    """Whether it comes from a step's growth, as `1.095 ^ 12 - 1` and a scenario's return do."""
    return any(
        (node.op is Op.COLUMN and node.data == SCENARIO)
        or (
            node.op is Op.SUBTRACT
            and _bare(node.args[0]).op in (Op.POWER, Op.EXP)
            and _bare(node.args[1]).is_constant(1)
        )
        for node in walk([rate], targets=False)
    )


def _bare(node: Node) -> Node:
    while node.op in (Op.NAMED, Op.CHECK):
        node = node.args[0]
    return node


def require_known_ahead(node: Node, place: Place, what: str) -> None:
    if any(n.op in RECURRENCES or n.op is Op.SUM for n in walk([node], targets=False)):
        message = f"{what} cannot depend on a reserve, an account, premiums_paid, epv or annuity."
        raise bad_input(place, message, "Write it in terms of ages, times, columns and parameters.")
