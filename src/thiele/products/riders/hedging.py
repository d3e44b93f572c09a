"""A unit fund's guarantees as put options. See Dickson, Hardy and Waters (3rd ed.), chapter 17.

Each date on which a guarantee may be paid has a Black-Scholes put, weighted by the projection's own
chance of a claim then. The puts are written on the fund as it will be after the charges to come.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.contract.flows import (
    AtIssue,
    AtMaturity,
    AtStepEnd,
    Event,
    Flow,
    InState,
    OnMove,
)
from thiele.contract.moves import (
    DEATH,
)
from thiele.contract.policy import Amount, Policy
from thiele.contract.variables import Variable
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.inner_axis import index, shift, total_over
from thiele.graph.nodes import Node
from thiele.graph.order import walk
from thiele.products.amounts import by_name
from thiele.products.phrases import Say
from thiele.scenarios.paths import is_scenario
from thiele.spec.base import Spec, Value

_VOLATILITY = Rule("a volatility of {value} is not above 0 and up to 200%", "Write 20% or 0.2.")
_EMPTY = 1e-100
"""Stands for an empty fund, whose logarithm a spreadsheet cannot take."""


class Hedge(Spec):
    """The market in which guarantees are valued, and what the insurer does about them."""

    strategy: Literal["none", "bought", "delta"] = Field(
        description="Whether the insurer bears the guarantees, buys options, or replicates them."
    )
    risk_free: Value = Field(description="The yearly effective rate that bonds earn.")
    volatility: Value = Field(description="The yearly volatility at which options are priced.")
    option_premium: Value = Field(
        None,
        description="Paid for bought options at each step's start. Left out, their fair price.",
    )
    longest_term: int | None = Field(
        None,
        description="Has no effect, and may be left out.",
        ge=1,
        le=200,
    )

    def check(self) -> None:
        if self.option_premium is not None and self.strategy != "bought":
            fix = "Remove option_premium, or write strategy: bought."
            raise bad_input(self.place("option_premium"), "no options are bought.", fix)

    def in_words(self, say: Say) -> str:
        what = {
            "none": "None",
            "bought": "Options are bought",
            "delta": "A delta hedge, reset in each step",
        }
        market = (
            f"a risk-free rate of {say(self.risk_free)} and volatility of {say(self.volatility)}"
        )
        return f"{what[self.strategy]}. Guarantees are valued at {market}"


@dataclass(frozen=True)
class _Put:
    """The guarantee at one date, or at each of several along an inner axis."""

    name: str
    wait: Node
    """The steps between this one and the one at whose end the put falls due."""
    chance: Node
    strike: Node
    uncharged: Node
    """The share of the fund that charges leave, from the projection's start to this date."""
    log_ratio: Node
    """The logarithm of `uncharged` over `strike`, taken once for the date and not in each step before it."""
    over_dates: Callable[[str, Node], Node] = lambda _, each: each
    """Adds up a named amount over the dates."""


class Hedging:
    """Lowers a `Hedge`. `costs` is what each guarantee, `death` or `maturity`, costs on a claim."""

    def __init__(self, hedge: Hedge, charge_rate: Amount, costs: Mapping[str, Amount]) -> None:
        self._hedge, self._charge_rate, self._costs = hedge, charge_rate, costs
        self._portfolios: dict[Policy, tuple[Node, Node]] = {}
        self._uncharged: dict[Policy, tuple[Node, Node]] = {}

    def added_to(self, contract: Contract) -> Contract:
        """The portfolio is for a policy in force at the step's start, on average over its states."""
        variables = [
            Variable("hedge_bonds", lambda p: self._portfolio(p)[0], "once"),
            Variable("hedge_shares", lambda p: self._portfolio(p)[1], "once"),
            Variable("guarantee_value", lambda p: p["hedge_bonds"] + p["hedge_shares"], "once"),
            Variable("guarantee_charge", self._funding_charge),
        ]
        return contract.adding(self._flows(), variables)

    def _flows(self) -> Iterator[Flow]:
        if self._hedge.strategy == "delta":
            yield Flow("hedge_cost", "expense", AtIssue(), by_name("guarantee_value"))
            yield Flow("hedge_cost", "expense", AtStepEnd(), self._rebalancing)
        if self._hedge.strategy == "bought":
            yield Flow("option_premium", "expense", InState(), self._option_premium)
            for when, cost in self._costs.items():
                event = OnMove((DEATH,)) if when == "death" else AtMaturity()
                yield Flow("option_payoff", "income", event, cost, is_ceded=False)

    def _market(self, policy: Policy) -> tuple[Node, Node]:
        """The risk-free force, and the volatility."""
        hedge = self._hedge
        rate = policy.rate(hedge.risk_free)
        volatility = policy.checked(hedge.volatility, lambda x: (x > 0) & (x <= 2), _VOLATILITY)
        for name, node in (("risk_free", rate), ("volatility", volatility)):
            if node.varies:
                message = "Black-Scholes prices need this to be the same in every step."
                raise bad_input(hedge.place(name), message, "Write one number.")
        return policy.named("risk-free force", g.log(1 + rate), "rate"), volatility

    def _left_by_charges(self, policy: Policy) -> tuple[Node, Node]:
        """From the projection's start to the step's start, and to its end."""
        if policy not in self._uncharged:
            start = policy.course.from_start(g.ONE, lambda: end)
            start = policy.named("share left by earlier charges", start, "rate")
            end: Node = policy.named(
                "share left by charges", g.weigh(start, 1 - self._charge_rate(policy)), "rate"
            )
            self._uncharged[policy] = start, end
        return self._uncharged[policy]

    def _puts(self, policy: Policy) -> Iterator[_Put]:
        alive = _overall(policy, InState())
        uncharged = self._left_by_charges(policy)[1]
        strikes = {when: policy[f"guaranteed_at_{when}"] for when in self._costs}
        self._require_known(policy, [alive, uncharged, *strikes.values()])
        if "maturity" in strikes:
            yield _at_maturity(policy, alive > 0, strikes["maturity"], uncharged)
        if "death" in strikes:
            yield _on_death(policy, alive > 0, strikes["death"], uncharged)

    def _require_known(self, policy: Policy, nodes: list[Node]) -> None:
        """Otherwise the puts would be weighted with hindsight."""
        market = policy["opening_account"], policy["fund_return"]
        if any(x in market or is_scenario(x) for x in walk(nodes)):
            message = (
                "exits, charges or guarantees follow the fund or a scenario, so these are not puts."
            )
            fix = "Make them independent of both, or remove hedge."
            raise bad_input(self._hedge.place(), message, fix)

    def _portfolio(self, policy: Policy) -> tuple[Node, Node]:
        """The bonds and the shares that replicate all the puts still to run."""
        if policy in self._portfolios:
            return self._portfolios[policy]
        clock, (force, volatility) = policy.clock, self._market(policy)
        gross = g.ratio(_fund(policy), self._left_by_charges(policy)[0])
        gross = policy.named("fund with earlier charges put back", g.maximum(gross, _EMPTY))
        log_gross = g.log(gross)
        bonds, shares = list[Node](), list[Node]()
        for put in self._puts(policy):
            years = g.maximum(put.wait + 1, 1) / clock.per_year
            spread, spot = volatility * g.sqrt(years), gross * put.uncharged
            strike = put.strike * g.exp(-force * years)
            runs = (put.wait >= 0) & (put.strike > 0)
            d1 = (log_gross + put.log_ratio + force * years) / spread + spread / 2
            held = g.weigh(runs, put.chance * strike * g.normal(spread - d1))
            sold = g.weigh(runs, put.chance * spot * g.normal(-d1))
            for parts, what, each in ((bonds, "bonds", held), (shares, "shares sold", sold)):
                name = f"{what} {put.name}"
                parts.append(put.over_dates(name, policy.named(name, each)))
        alive = _overall(policy, InState())
        portfolio = g.ratio(g.total(bonds), alive), -g.ratio(g.total(shares), alive)
        return self._portfolios.setdefault(policy, portfolio)

    def _funding_charge(self, policy: Policy) -> Node:
        """Section 17.4: the yearly share of the fund, taken in advance, that is worth the puts at issue."""
        policy = policy.course.pricing.scope()
        collected = g.weigh(_overall(policy, InState()), self._left_by_charges(policy)[0])
        annuity = g.sum_over_steps(collected) / policy.clock.per_year
        annuity = policy.named("value of a yearly charge of the whole fund", annuity, "number")
        return g.ratio(g.first(policy["guarantee_value"]), g.first(_fund(policy)) * annuity)

    def _option_premium(self, policy: Policy) -> Node:
        if self._hedge.option_premium is not None:
            return policy.money(self._hedge.option_premium)
        return policy["guarantee_charge"] / policy.clock.per_year * _fund(policy)

    def _rebalancing(self, policy: Policy) -> Node:
        """The new hedge for those who stay, less what the old one has become."""
        span = g.ONE / policy.clock.per_year
        owner = policy.course.owner.scope()
        bonds = owner["hedge_bonds"] * g.exp(self._market(owner)[0] * span)
        old = bonds + owner["hedge_shares"] * (1 + owner["fund_return"]) ** span
        new = policy.named("new hedge", g.following(lambda: owner["guarantee_value"]))
        return policy.course.expected_next(policy.state, lambda _: new) - policy.named(
            "hedge brought forward", old
        )


def _overall(policy: Policy, event: Event) -> Node:
    """The chance of an event in the step, seen from the projection's start."""
    course = policy.course
    return course.overall({state: course.chance(event, state) for state in course.probability})


def _fund(policy: Policy) -> Node:
    """At the step's start, before its charge."""
    return policy["opening_account"] + policy["allocation"]


def _log_ratio(uncharged: Node, strike: Node) -> Node:
    """It is 0 where nothing is guaranteed."""
    return g.weigh(strike > 0, g.log(g.maximum(uncharged, _EMPTY) / strike))


def _at_maturity(policy: Policy, is_reached: Node, strike: Node, uncharged: Node) -> _Put:
    """The one put that falls due at the end of the term. The arguments are those of each step."""
    course = policy.course

    def then(what: str, value: Node) -> Node:
        at_date = g.sum_over_steps(g.weigh(course.matures & is_reached, value))
        return policy.named(f"{what} at maturity", at_date, "number")

    return _Put(
        "at maturity",
        course.length - 1 - policy.clock.step,
        then("chance of a claim", _overall(policy, AtMaturity())),
        then("guarantee", strike),
        then("share left", uncharged),
        then("log of share left over guarantee", _log_ratio(uncharged, strike)),
    )


def _on_death(policy: Policy, is_reached: Node, strike: Node, uncharged: Node) -> _Put:
    """A put for this step and each later one, along an inner axis. The arguments are those of each step."""
    length = policy.course.length
    wait = index("the steps until a death", length, growth=-1)

    def then(what: str, value: Node) -> Node:
        """What is n steps away now is n - 1 steps away in the next step."""
        later = shift(g.following(lambda: at_date), -1)
        at_date: Node = policy.named(
            f"{what} on death", g.where(wait > 0, later, g.weigh(is_reached, value)), "number"
        )
        return at_date

    return _Put(
        "on death",
        wait,
        then("chance of a claim", _overall(policy, OnMove((DEATH,)))),
        then("guarantee", strike),
        then("share left", uncharged),
        then("log of share left over guarantee", _log_ratio(uncharged, strike)),
        lambda name, each: policy.named(f"{name}, at all dates", total_over(each, wait)),
    )
