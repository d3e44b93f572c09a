"""One policy's life on one basis: the chance of each state, and the flows expected in each."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Protocol

from thiele.clock import Clock
from thiele.contract.contract import (
    INCOME,
    AtIssue,
    Flow,
    Kind,
    Outcome,
    Policy,
)
from thiele.contract.model import Model
from thiele.contract.scope import Scope
from thiele.errors import Place, bad_input, shown, suggest
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.projection import balances
from thiele.projection.discounting import Discounting
from thiele.projection.expected_flows import Expected, Expecting
from thiele.projection.flows import all_flows
from thiele.spec.basis import Basis
from thiele.states.chances import Moves
from thiele.values.located import place_of

_NO_TERM = Rule("the term is {value} steps", "Write a term above 0, or leave it out for life.")


class Held(Protocol):
    """The reserve for a policy in a state, at the step's start and at its end."""

    def opening(self, state: str) -> Node: ...

    def closing(self, state: str) -> Node: ...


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
        flows: dict[str, list[Flow]] = {}
        for flow in all_flows(self.model, self.basis):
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
        return (
            given if self.clock is self.model.clock else g.where(self.model.is_new, given, at_issue)
        )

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
            self._expected[name, state] = self._expecting.together(self.flows[name], state)
        return self._expected[name, state]

    def expect(self, flow: Flow, state: str) -> Expected:
        return self._expecting.one(flow, state)

    @cached_property
    def _expecting(self) -> Expecting:
        return Expecting(self.moves, self.matures)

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
            return scope.named(name, balances.brought_forward(name, scope))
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
                return balances.closing_reserve(
                    self.reserves.closing(scope.state), self.matures, scope
                )
        return scope.named(name, balances.premium(name, scope))
