"""A plan's terms as a contract. Time starts at the valuation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial

from thiele.contract.contract import Contract
from thiele.contract.flows import AtIssue, AtStepEnd, Flow
from thiele.contract.moves import Moves, Stage, State
from thiele.contract.policy import Policy
from thiele.contract.variables import Variable
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.assumed import with_reserved_names
from thiele.products.pensions import deferment, lives
from thiele.products.pensions.incomes import Incomes, annuity, spouse_annuity
from thiele.products.pensions.salaries import pay_variables
from thiele.products.pensions.service import EXITS, ServiceTable, works_the_month
from thiele.products.pensions.terms import (
    ACTIVE,
    DEFERRED,
    MONTHS,
    Benefit,
    Growing,
    Terms,
    of_member,
    of_state,
)

CONTRIBUTIONS, INACTIVE = "contributions", "inactive"


def plan_contract(terms: Terms) -> Contract:
    """Each benefit is a flow of its capital value, on the move that awards it."""
    incomes = Incomes(terms.income)
    table = cache(partial(ServiceTable, terms))

    def lifetime(policy: Policy, age: int) -> Node:
        """A guarantee may outlast the lives, and its valuation looks back as far again."""
        return lives.lifetime(terms.income, policy, age) + 2 * MONTHS * terms.income.guarantee

    moves = Moves(
        lambda policy, _, own: Stage(partial(table(policy.at(ACTIVE)).ways, own)),
        lifetime,
        exits=tuple(way for way in EXITS if way not in terms.states),
    )
    variables = [
        of_member("share who work the month", lambda p: table(p).works_the_month, "rate"),
        *_in_service(terms),
        *lives.VARIABLES,
        *incomes.variables(),
        *deferment.variables(terms),
        of_state("value of the income", partial(_held, incomes), "money"),
    ]
    flows = [Flow(b.name, "benefit", b.event, partial(_award, b)) for b in terms.benefits]
    flows.append(Flow(INACTIVE, "benefit", AtIssue(), held))
    if terms.contribution is not None:
        flows.append(Flow(CONTRIBUTIONS, "income", AtStepEnd(), _contribution))
    states = {name: State.of_one_life(name) for name in terms.states}
    return with_reserved_names(Contract(states, moves).adding(flows, variables))


def _in_service(terms: Terms) -> Iterator[Variable]:
    def served(months: int, policy: Policy) -> Node:
        return policy.fixed(terms.service) + (policy.clock.step + months) / MONTHS

    yield from Growing(partial(served, 0), partial(served, 1)).variables("years_served", "number")
    yield from terms.variables
    yield from (benefit.variable for benefit in terms.benefits)
    if terms.pay:
        yield from pay_variables(terms.pay)
    if (share := terms.contribution) is not None:
        yield of_member("monthly_contribution", lambda p: p.share(share) * p["monthly_pay"])


def price(benefit: Benefit, policy: Policy) -> Node:
    """The value at the step's end of each 1 of a benefit that is awarded then."""
    match benefit.form:
        case "income":
            return g.following(lambda: annuity(policy.at(benefit.move)))
        case "deferred":
            return g.following(lambda: deferment.deferred_annuity(policy))
        case "spouse":
            return g.following(lambda: spouse_annuity(policy))
        case "lump_sum":
            return g.ONE


def _award(benefit: Benefit, policy: Policy) -> Node:
    value = g.weigh(benefit.amount(policy), price(benefit, policy))
    return policy.named(f"value of the {benefit.name} benefit", value)


def _contribution(policy: Policy) -> Node:
    if policy.state != ACTIVE:
        return g.ZERO
    return g.weigh(works_the_month(policy), policy["monthly_contribution"])


def held(policy: Policy) -> Node:
    """The value of what a member who is out of service has at the valuation."""
    return policy["value of the income"]


def _held(incomes: Incomes, policy: Policy) -> Node:
    if policy.state == ACTIVE:
        return g.ZERO
    unit = deferment.deferred_annuity if policy.state == DEFERRED else incomes.value_in_payment
    return g.weigh(incomes.current(policy), unit(policy))
