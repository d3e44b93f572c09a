"""One policy's life on one basis: the chance of each state, and the flows expected in each."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from thiele.errors import Place, bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.projection.clock import Clock
from thiele.projection.contract import (
    INCOME,
    AtIssue,
    AtMaturity,
    AtStepEnd,
    Flow,
    InState,
    Kind,
    OnMove,
    Outcome,
    Policy,
    Timing,
)
from thiele.projection.discounting import Discounting
from thiele.projection.expenses import expense_flows
from thiele.projection.model import Model
from thiele.projection.moves import Moves
from thiele.projection.scope import RESERVED, Scope
from thiele.spec.basis import Basis
from thiele.values.located import place_of

RESULT_COLUMNS = (
    *("id", "state", "step", "time", "probability", "in_force", "opening_reserve", "interest"),
    *("closing_reserve", "profit", "profit_signature", "partial_npv", "asset_share", "account"),
    *("cash_value", "premiums", "profit_before_tax", "tax", "opening_capital", "closing_capital"),
    *(
        "discount_factor",
        "discounted",
        "survivors",
        "opening_fund",
        "closing_fund",
        "capital_interest",
        "turnover",
        "profit_gross",
    ),
)
"""Names that no flow may take, since flows are columns of the same tables."""

_NO_TERM = Rule("the term is {value} steps", "Write a term above 0, or leave it out for life.")


class Held(Protocol):
    """The reserve for a policy in a state, at the step's start and at its end."""

    def opening(self, state: str) -> Node: ...

    def closing(self, state: str) -> Node: ...


@dataclass(frozen=True)
class Expected:
    """A flow in one step, for a policy in some state at the step's start."""

    amount: Node
    accumulated: Callable[[Node], Node]
    """Its worth at the step's end, given the growth of money over the step."""


def signed(kind: Kind, amount: Node) -> Node:
    return amount if kind in INCOME else -amount


class Projection:
    """`owner` is the projection whose policy this one values: the account and reserve are its.

    `pricing` is the projection on which `epv` and `annuity` are taken. `trial_reserve` stands in for
    `opening_reserve` while a reserve that depends on itself is being solved for.
    Only the projection that is profit-tested has an `outcome`, and flows that are not guaranteed.
    """

    def __init__(
        self,
        model: Model,
        basis: Basis,
        clock: Clock,
        reserving: Callable[[Projection], Held],
        *,
        context: str = "",
        owner: Projection | None = None,
        pricing: Projection | None = None,
        trial_reserve: Node | None = None,
        outcome: Outcome | None = None,
    ) -> None:
        self.model, self.basis, self.clock, self.context = model, basis, clock, context
        self.contract, self.states = model.contract, model.contract.states
        self.owner, self.reserving = owner or self, reserving
        self._pricing, self._trial_reserve, self._outcome = pricing, trial_reserve, outcome
        self._scopes: dict[tuple[str | None, Clock], Scope] = {}
        self._expected: dict[tuple[str, str], Expected] = {}
        self._staying: dict[str, dict[str, Node]] = {}
        self._prices: dict[str, Node] = {}
        self.moves: Moves = (self.contract.moves or Moves)(self)
        self.interest = Discounting(self, basis.interest, "the earned rate")

    def scope(self, state: str | None = None, clock: Clock | None = None) -> Scope:
        key = (state if len(self.states) > 1 else None, clock or self.clock)
        if key not in self._scopes:
            self._scopes[key] = Scope(self, *key)
        return self._scopes[key]

    def life(self, index: int, state: str) -> Policy:
        return self.moves.life(index, state)

    @property
    def outcome(self) -> Outcome:
        assert self._outcome is not None
        return self._outcome

    def valued_on(
        self, basis: Basis, context: str, trial_reserve: Node | None = None
    ) -> Projection:
        """The same policy, with its account and reserve, under other assumptions."""
        context = ", ".join(filter(None, [context, self.context]))
        return Projection(
            self.model,
            basis,
            self.clock,
            self.reserving,
            context=context,
            owner=self,
            trial_reserve=trial_reserve,
        )

    @cached_property
    def pricing(self) -> Projection:
        if self.owner is not self:
            return self.owner.pricing
        if self._pricing or self.clock is self.model.clock_at_issue:
            return self._pricing or self
        clock = self.model.clock_at_issue
        return Projection(self.model, self.basis, clock, self.reserving, context="at issue")

    @cached_property
    def reserves(self) -> Held:
        return self.reserving(self) if self.owner is self else self.owner.reserves

    @cached_property
    def flows(self) -> dict[str, list[Flow]]:
        """By name. Several flows may share a name, and are then added up."""
        own = self.contract.flows
        taken = [*RESULT_COLUMNS, *self.contract.values, *self.contract.ledger]
        taken += [f"in_force_{state}" for state in self.states]
        flows: dict[str, list[Flow]] = {}
        product = self.model.run.product
        users = (
            *product.parameters,
            *product.define,
            *self.model.points.numeric,
            *self.model.points.text,
        )
        for name, opening in self.contract.openings.items():
            for word in (name, opening.of):
                if word in (*RESULT_COLUMNS, *RESERVED) or word in users:
                    place = product.place("accounts", opening.of)
                    raise bad_input(
                        place, f"{shown(word)} already has a meaning.", "Rename the account."
                    )
        for flow in own:
            if flow.name in taken:
                message = f"{shown(flow.name)} is the name of a column of the results."
                raise bad_input(flow.place, message, f"Rename it: {flow.name}_benefit, say.")
        expenses = expense_flows(self.basis, self.contract, [*taken, *(flow.name for flow in own)])
        for flow in (*own, *expenses):
            if flow.is_guaranteed or self._outcome:
                flows.setdefault(flow.name, []).append(flow)
        return flows

    def kind(self, name: str) -> Kind:
        return self.flows[name][0].kind

    # Time.

    @cached_property
    def _term(self) -> Node | None:
        if self.contract.term is None:
            return None
        steps = self.scope().steps(self.contract.term)
        label = Label("steps in the term", place_of(self.contract.term))
        return g.named(g.check(steps, steps > 0, _NO_TERM), label)

    @cached_property
    def length(self) -> Node:
        """The steps from issue until nobody is in force, on any basis of the run."""
        life = self.moves.steps_to(self.model.oldest_age)
        return life if self._term is None else g.minimum(self._term, life)

    @cached_property
    def matures(self) -> Node:
        if self._term is None:
            return g.ZERO
        return self.scope().named(
            "last step of the term", g.equal(self.clock.step + 1, self._term), "number"
        )

    @cached_property
    def is_new(self) -> Node:
        """Whether the policy has a time-0 row."""
        return self.model.clock.elapsed <= 0 if self.model.points.in_force else g.ONE

    def from_start(self, initial: Node, closing: Callable[[], Node]) -> Node:
        """`initial` in the first step that is projected, and then the last step's `closing`."""
        is_new = self.clock.elapsed is g.ZERO or not self.model.points.in_force
        if is_new and self.clock.step is g.STEP:
            return g.previous(closing, initial)
        first_step = g.maximum(self.clock.elapsed, 0)
        later = g.weigh(self.clock.step > first_step, g.previous(closing, 0))
        return g.where(g.equal(self.clock.step, first_step), initial, later)

    def _given_for_now(self, given: Node, at_issue: Node | float) -> Node:
        """What the model points say of a policy, unless we have gone back to its issue."""
        return given if self.clock is self.model.clock else g.where(self.is_new, given, at_issue)

    # States.

    @cached_property
    def initial(self) -> dict[str, Node]:
        """1 for the state in which the policy starts, and 0 for the others."""
        if "state" not in self.model.points:
            return {state: g.as_node(state == self.states[0]) for state in self.states}
        position = g.named(g.column("state", self.states), Label("state", is_input=True))
        given = g.choose(position, [g.as_node(i) for i in range(len(self.states))])
        start = self._given_for_now(given, 0)
        return {state: g.equal(start, i) for i, state in enumerate(self.states)}

    @cached_property
    def probability(self) -> dict[str, Node]:
        """The chance of being in each state at the step's start."""

        def chance(state: str) -> Node:
            def closing() -> Node:
                return g.total(
                    g.weigh(self.probability[i], self._going_on(i)[state])
                    for i in self.states
                    if state in self._going_on(i)
                )

            node = self.from_start(
                self.initial[state],
                lambda: self.scope(state).named("closing probability", closing(), "rate"),
            )
            return self.scope(state).named("probability", node, "rate")

        return {state: chance(state) for state in self.states}

    def staying(self, start: str, end: str) -> Node:
        """The chance of being in force in state `end` at the next step's start."""
        return self._going_on(start).get(end, g.ZERO)

    def _going_on(self, start: str) -> dict[str, Node]:
        """The same for each state that can be reached, which in a long chain is few of them."""
        if start not in self._staying:
            goes_on, chances = ~self.matures, {}
            for end in self.states:
                if (chance := self.moves.after_lapses(start, end)) is not g.ZERO:
                    name = "staying in force" if start == end else f"going on as {end}"
                    chance = g.weigh(goes_on, chance)
                    chances[end] = self.scope(start).named(f"chance of {name}", chance, "rate")
            self._staying[start] = chances
        return self._staying[start]

    def expected_next(self, state: str, value: Callable[[str], Node]) -> Node:
        """The expectation of something held for each policy in force at the step's end."""
        return g.total(g.weigh(chance, value(end)) for end, chance in self._going_on(state).items())

    def overall(self, by_state: Mapping[str, Node], weight: Node = g.ONE) -> Node:
        """The mean over states, for a policy in force at the projection's start."""
        return g.total(
            g.weigh(g.weigh(self.probability[state], weight), by_state[state])
            for state in self.states
        )

    # Flows.

    def at_issue(self, name: str) -> Node:
        """A flow's amount in the time-0 row."""
        flows = [flow for flow in self.flows[name] if isinstance(flow.event, AtIssue)]
        amounts = (
            g.weigh(self.initial[state], g.first(flow.amount(self.scope(state))))
            for flow in flows
            for state in self.states
            if self.initial[state] is not g.ZERO
        )
        return self.scope().named(f"{name} at issue", g.total(amounts))

    def expected(self, name: str, state: str) -> Expected:
        if (name, state) not in self._expected:
            parts = [self.expect(flow, state) for flow in self.flows[name]]
            is_certain = all(
                self._plain_timing(f) == "start" and isinstance(f.event, InState)
                for f in self.flows[name]
            )
            label = name if is_certain else f"expected {name}"
            amount = self.scope(state).named(label, g.total(part.amount for part in parts))
            if len(parts) == 1 and (timing := self._plain_timing(self.flows[name][0])):
                found = Expected(amount, lambda growth: amount * _carry(timing, growth))
            else:
                found = Expected(
                    amount, lambda growth: g.total(p.accumulated(growth) for p in parts)
                )
            self._expected[name, state] = found
        return self._expected[name, state]

    def _plain_timing(self, flow: Flow) -> Timing | None:
        """When in the step a flow is paid, unless that takes the intensities to tell."""
        timing: Timing = getattr(flow.event, "timing", "end")
        return None if timing == "immediate" and self.moves.continuous else timing

    def expect(self, flow: Flow, state: str) -> Expected:
        def paid(chances: Iterable[tuple[str, Node]]) -> Node:
            """An amount that cannot be paid is not even looked at."""
            possible = [(self.scope(i), chance) for i, chance in chances if chance is not g.ZERO]
            return g.total(g.weigh(chance, flow.amount(scope)) for scope, chance in possible)

        event, moves, timing = flow.event, self.moves, self._plain_timing(flow)
        if timing is None and isinstance(event, OnMove):

            def accumulated(growth: Node) -> Node:
                counts = moves.counts(event.moves, growth)
                return paid((move[0], counts[state, move]) for move in event.moves)

            return Expected(accumulated(g.ONE), accumulated)
        match event:
            case InState(due, states, "start"):
                is_due = due(self.scope(state)) if state in (states or self.states) else g.ZERO
                amount = paid([(state, is_due)])
            case InState(due, states):
                amount = paid(
                    (j, g.weigh(chance, due(self.scope(j))))
                    for j in states or self.states
                    if (chance := moves.before_lapses[state, j]) is not g.ZERO
                )
            case OnMove(listed):
                ends = [j for i, j in listed if i == state]
                before, after = moves.before_lapses, moves.after_lapses
                chances = (before[state, j] if j in self.states else after(state, j) for j in ends)
                amount = paid([(state, g.total(chances))])
            case AtMaturity(states):
                amount = paid(
                    (j, g.weigh(self.matures, moves.after_lapses(state, j)))
                    for j in states or self.states
                )
            case AtStepEnd():
                amount = paid([(state, g.ONE)])
            case _:
                amount = g.ZERO
        return Expected(amount, lambda growth: amount * _carry(timing or "end", growth))

    def net_income(self, state: str, names: Iterable[str], growth: Node) -> Node:
        """Some flows' income less outgo, accumulated to the step's end."""
        total = g.ZERO
        for name in names:
            value = self.expected(name, state).accumulated(growth)
            total = total + value if self.kind(name) in INCOME else total - value
        return total

    def discounted(self, name: str, rate: Discounting, weight: Node = g.ONE) -> Node:
        """The expected present value of a flow in each step."""
        values = {
            state: self.expected(name, state).accumulated(rate.growth) for state in self.states
        }
        return self.scope().named(
            f"discounted {name}", self.overall(values, g.weigh(weight, rate.to_end))
        )

    def value_at_issue(self, name: str) -> Node:
        """The expected present value of a flow on this basis, the time-0 row included."""
        return self.at_issue(name) + g.sum_over_steps(self.discounted(name, self.interest))

    # The names of formulas.

    def epv(self, flow: str, place: Place) -> Node:
        def value(pricing: Projection) -> Node:
            if flow not in pricing.flows:
                raise bad_input(
                    place, f"{shown(flow)} is not a flow.", suggest(flow, pricing.flows)
                )
            return pricing.value_at_issue(flow)

        return self.pricing._price(f"epv({flow})", place, value)

    def annuity(self, frequency: int, place: Place) -> Node:
        name = f"annuity({frequency})"

        def value(pricing: Projection) -> Node:
            due = pricing.clock.starts_period(frequency, name, place)
            payment = dict.fromkeys(pricing.states, pricing.interest.growth / frequency)
            return g.sum_over_steps(pricing.overall(payment, g.weigh(due, pricing.interest.to_end)))

        return self.pricing._price(name, place, value)

    def _price(self, name: str, place: Place, value: Callable[[Projection], Node]) -> Node:
        if (shock := self.model.shock) and shock.prices is not None:
            shock.prices[name] = value
            return g.named(g.column(name), Label(name, unit="money"))
        if name not in self._prices:
            with self.model.resolving(self, name, place):
                self._prices[name] = g.named(value(self), Label(name, unit="money"))
        return self._prices[name]

    def meaning(self, name: str, scope: Scope, place: Place) -> Node:
        contract, own = self.contract, self.owner.scope()
        if name in contract.values:
            return scope.named(name, contract.values[name](scope))
        if name in ("account", "opening_account") and "account" not in contract.ledger:
            fix = "Only a product with an account, such as universal_life, can use it."
            raise bad_input(place, f"{name} has no meaning for this product.", fix)
        if name in (*contract.ledger, "opening_account") and scope is not own:
            return own[name]
        if name in contract.openings:
            return scope.named(name, self._brought_forward(name, scope))
        if name in contract.ledger:
            return scope.named(name, contract.ledger[name](scope))
        match name:
            case "interest":
                return self.interest.yearly
            case "opening_account":
                initial = self._given_for_now(self.model.account, 0)
                return scope.named(name, self.from_start(initial, lambda: scope["account"]))
            case "opening_reserve":
                trial = self._trial_reserve
                return self.reserves.opening(scope.state) if trial is None else trial
            case "reserve":
                return self._closing_reserve(scope)
        return scope.named(name, self._premium(name, scope))

    def _brought_forward(self, name: str, scope: Scope) -> Node:
        opening, at_issue = self.contract.openings[name], self.contract.ledger[name](scope)
        is_first = g.equal(self.clock.step, 0)
        rolled = g.where(is_first, at_issue, scope.carried(opening.of))
        if opening.now is None or self.clock.elapsed is g.ZERO or not self.model.points.in_force:
            return rolled
        is_now = ~self.is_new & g.equal(self.clock.step, self.clock.elapsed)
        return g.where(is_now, opening.now(scope), rolled)

    def _closing_reserve(self, scope: Scope) -> Node:
        """In the term's last step it is the maturity benefit, which is about to be paid."""
        closing = self.reserves.closing(scope.state)
        due = [
            flow.amount(scope)
            for flow in self.contract.flows
            if isinstance(flow.event, AtMaturity)
            and flow.is_guaranteed
            and scope.state in (flow.event.states or self.states)
        ]
        return g.where(self.matures, g.total(due), closing) if due else closing

    def _premium(self, name: str, scope: Scope) -> Node:
        premiums = self.contract.premiums
        if premiums is None:
            return g.ZERO
        paying = premiums.states or self.states
        if name == "premiums_paid":
            if scope is not self.scope(paying[0]):
                return self.scope(paying[0])[name]
            return scope.carried(name) + scope["premium"]
        if scope.state not in paying:
            return g.ZERO
        if name == "annual_premium":
            return g.weigh(premiums.payable(scope), premiums.yearly(scope.defining_premium()))
        due = self.clock.starts_period(premiums.frequency, "the premium", premiums.place)
        return g.weigh(due, scope["annual_premium"] / premiums.frequency)


def _carry(timing: Timing, growth: Node) -> Node:
    """What 1 paid at this time in the step has become by its end."""
    if timing == "end" or growth is g.ONE:
        return g.ONE
    if timing == "immediate":  # spread evenly: i / delta, which tends to 1 + i / 2
        tiny = abs(growth - 1) < 1e-8
        return g.where(tiny, (growth + 1) / 2, (growth - 1) / g.log(growth))
    return growth if timing == "start" else g.sqrt(growth)
