"""Reserves, per policy in each state.

A reserve is taken before the flows due at a step's start, and after those at the previous step's end.
It leaves out the time-0 row. See Dickson, Hardy and Waters (3rd ed.), sections 7.2, 7.7, 13.7
and 14.3.7.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, partial

from thiele.contract.contract import Kind
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.graph.order import walk
from thiele.projection.projection import Projection

TO_FUND = "transfer_to_fund"
"""The flow that buys units. A contract that has it holds its reserves above the fund."""

_UNKNOWN = g.named(g.UNDEFINED, Label("opening_reserve"))
"""Stands for the reserve while it is being worked out, to show whether it depends on itself."""
_SECANT_STEPS = 5
_UNSETTLED = Rule(
    "no reserve pays for benefits that depend on opening_reserve in this way",
    "Use reserve (the closing one) in the benefit instead.",
)


class _Prospective:
    """The expected present value, in each state, of amounts given at each step's end."""

    def __init__(self, valuation: Projection, name: str, amount: Callable[[str], Node]) -> None:
        self._valuation, self._name, self._amount = valuation, name, amount
        self._now: dict[str, Node] = {}
        self.next = {s: g.following(partial(self.__getitem__, s)) for s in valuation.states}

    def __getitem__(self, state: str) -> Node:
        if state not in self._now:
            valuation = self._valuation
            at_end = self._amount(state) + valuation.expected_next(state, self.next.__getitem__)
            self._now[state] = valuation.scope(state).named(
                self._name, at_end / valuation.interest.growth
            )
        return self._now[state]

    def at_issue(self) -> Node:
        initial = self._valuation.initial
        starts = [state for state in initial if initial[state] is not g.ZERO]
        return g.total(g.weigh(initial[state], g.first(self[state])) for state in starts)


class Reserves:
    def __init__(self, projection: Projection) -> None:
        self.projection, self.spec = projection, projection.model.run.reserves
        self._values: dict[str, Node] = {}
        self._opening: dict[str, Node] = {}
        self._closing: dict[str, Node] = {}
        self._next = {s: g.following(partial(self._value, s)) for s in projection.states}
        if any(flow.name == TO_FUND for flow in projection.contract.flows):
            self._require_above_fund()

    def _require_above_fund(self) -> None:
        if self.spec.method not in ("none", "given", "zeroized", "gross_premium"):
            message = "a unit fund is held already, and reserves are what is held above it."
            fix = "Use zeroized, gross_premium, given or none."
            raise bad_input(self.spec.place("method"), message, fix)
        basis, projection = self.spec.basis, self.projection
        if projection.model.paths and self.spec.method in ("zeroized", "gross_premium"):
            message = "under scenarios, this reserve would know the fund's future."
            fix = "Use given reserves, with values: guarantee_value or a formula of the fund."
            raise bad_input(self.spec.place("method"), message, fix)
        if self.spec.method != "gross_premium" or basis is None or projection.model.shock:
            return
        if basis.fund_return not in (None, projection.basis.fund_return):
            message = "the fund earns the projection basis's return, even in a reserve."
            raise bad_input(basis.place("fund_return"), message, "Write fund_return: null here.")

    def opening(self, state: str) -> Node:
        if state not in self._opening:
            held = self._floored(self._value(state))
            self._opening[state] = self.projection.scope(state).named("opening_reserve", held)
        return self._opening[state]

    def closing(self, state: str) -> Node:
        if state not in self._closing:
            match self.spec.method:
                case "none":
                    value = g.ZERO
                case "account":
                    value = self._account("account")
                case "account_and_guarantee":
                    value = self._with_guarantee("account", self._guarantee.next[state])
                case _:
                    value = self._next[state]
            self._closing[state] = self.projection.scope(state).named(
                "reserve", self._floored(value)
            )
        return self._closing[state]

    def _floored(self, value: Node) -> Node:
        return value if self.spec.allow_negative else g.maximum(value, 0)

    def _value(self, state: str) -> Node:
        """The policy value at the step's start, before any floor."""
        if state not in self._values:
            match self.spec.method:
                case "none":
                    value = g.ZERO
                case "given":
                    value = self.projection.scope(state).value(self.spec.values)
                case "account":
                    value = self._account("opening_account")
                case "account_and_guarantee":
                    value = self._with_guarantee("opening_account", self._guarantee[state])
                case "gross_premium" | "zeroized":
                    value = self._gross(state)
                case "net_premium" | "full_preliminary_term":
                    value = self._net(state)
            self._values[state] = value
        return self._values[state]

    def _account(self, name: str) -> Node:
        if "account" not in self.projection.contract.ledger:
            fix = "Use net_premium, gross_premium, full_preliminary_term, zeroized, given or none."
            raise bad_input(self.spec.place("method"), "this product has no account to hold.", fix)
        return self.projection.scope()[name]

    def _with_guarantee(self, name: str, guarantee: Node) -> Node:
        """Section 14.3.7: the account, and whatever the guarantee is worth beyond it."""
        account, when = self._account(name), "closing" if name == "account" else "opening"
        extra = g.maximum(guarantee - account, 0)
        return account + self.projection.scope().named(f"{when} guarantee reserve", extra)

    @cached_property
    def _guarantee(self) -> _Prospective:
        """The value of the cover that is guaranteed, less that of the premiums that it still needs."""
        contract = self.projection.contract
        if "guaranteed_cover" not in contract.values:
            message = "this needs universal life of type A with a no_lapse_guarantee."
            fix = "Use account, or gross_premium, which values a guarantee of either type."
            raise bad_input(self.spec.place("method"), message, fix)
        valuation, policy = self.valuation, self.projection.scope()

        def outgo(state: str) -> Node:
            death = valuation.moves.before_lapses[state, contract.deaths[0]]
            funding = policy["guarantee_funding"] * valuation.interest.growth
            return g.weigh(policy["guaranteed_cover"], death) - funding

        return _Prospective(valuation, "value of the guarantee", outgo)

    def _valuation(self, trial: Node | None) -> Projection:
        if self.spec.method == "zeroized" or self.spec.basis is None:
            shock = self.projection.model.shock
            return self.projection.valued_on(
                shock.zeroizing_basis if shock else self.projection.basis, "", trial
            )
        return self.projection.valued_on(self.spec.basis, "reserve basis", trial)

    @cached_property
    def valuation(self) -> Projection:
        """The policy on the reserving basis."""
        return self._valuation(
            _UNKNOWN if self.spec.method in ("gross_premium", "zeroized") else None
        )

    def _gross(self, state: str) -> Node:
        """Outgo less income. Zeroized reserves carry the floor back through the steps as well."""
        carried = self.closing if self.spec.method == "zeroized" else self._next.__getitem__

        def value_on(valuation: Projection) -> Node:
            growth = valuation.interest.growth
            income = valuation.net_income(state, valuation.flows, growth)
            return (valuation.expected_next(state, carried) - income) / growth

        value = value_on(self.valuation)
        if _UNKNOWN in walk([value], targets=False):  # a benefit is the reserve itself, say
            value = _fixed_point(lambda x: value_on(self._valuation(self._floored(x))))
            value = g.named(value, Label("", self.spec.place("method")))
        return self.valuation.scope(state).named("policy value", value)

    def _net(self, state: str) -> Node:
        """Benefits less a share of the gross premiums, the share being fixed at issue."""
        value = self._benefits[state]
        for share, premiums in zip(self._at_issue._shares, self._premiums, strict=True):
            value -= share * premiums[state]
        return self.valuation.scope(state).named("policy value", value)

    @cached_property
    def _at_issue(self) -> Reserves:
        pricing = self.projection.pricing
        return self if self.projection.clock is pricing.clock else Reserves(pricing)

    def _names(self, kind: Kind) -> Iterable[str]:
        return [name for name in self.valuation.flows if self.valuation.kind(name) == kind]

    def _worth(self, kind: Kind, state: str) -> Node:
        growth = self.valuation.interest.growth
        return g.total(
            self.valuation.expected(n, state).accumulated(growth) for n in self._names(kind)
        )

    @cached_property
    def _benefits(self) -> _Prospective:
        return _Prospective(
            self.valuation, "value of benefits", lambda s: self._worth("benefit", s)
        )

    @cached_property
    def _premiums(self) -> list[_Prospective]:
        """The value of all premiums; or, for full preliminary term, of year 1's and of the rest."""

        def part(name: str, counted: Node) -> _Prospective:
            return _Prospective(
                self.valuation, name, lambda s: g.weigh(counted, self._worth("premium", s))
            )

        if self.spec.method == "net_premium":
            return [part("value of premiums", g.ONE)]
        first_year = self.projection.clock.policy_year <= 1
        return [
            part("value of first-year premiums", first_year),
            part("value of renewals", ~first_year),
        ]

    @cached_property
    def _shares(self) -> list[Node]:
        valuation, benefits = self.valuation, self._benefits
        entry_fee = g.total(valuation.at_issue(name) for name in self._names("premium"))
        first, *renewals = self._premiums
        shares, unpaid = [], benefits.at_issue()
        for renewal in renewals:
            # The renewal share makes the reserve nil at the first anniversary, in the first state.
            anniversary, state = (
                g.equal(valuation.clock.step, valuation.clock.per_year),
                valuation.states[0],
            )
            cost, income = (
                g.sum_over_steps(g.weigh(anniversary, x[state])) for x in (benefits, renewal)
            )
            shares.append(
                valuation.scope().named("renewal net premium share", g.ratio(cost, income), "rate")
            )
            unpaid -= shares[0] * renewal.at_issue()
        share = g.ratio(unpaid, entry_fee + first.at_issue())
        return [valuation.scope().named("net premium share", share, "rate"), *shares]


def _fixed_point(f: Callable[[Node], Node]) -> Node:
    """The x for which x = f(x), by the secant method. It is exact where f is piecewise linear."""
    x0, y0 = g.ZERO, f(g.ZERO)
    x1, y1 = y0, f(y0)
    for _ in range(_SECANT_STEPS):
        slope = g.where(abs(x1 - x0) > 1e-9 * abs(x1), (y1 - y0) / (x1 - x0), 0)
        x0, y0, x1 = x1, y1, x1 + g.ratio(y1 - x1, 1 - slope)
        y1 = f(x1)
    return g.check(y1, abs(y1 - x1) <= 1e-9 * (1 + abs(x1)), _UNSETTLED)
