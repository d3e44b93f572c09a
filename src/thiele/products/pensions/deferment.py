"""The income of a member who has withdrawn, until it is paid (section 11.6.3)."""

from __future__ import annotations

from collections.abc import Iterator

from thiele.contract.policy import Policy
from thiele.contract.variables import Variable
from thiele.graph import nodes as g
from thiele.graph.nodes import Node
from thiele.products.pensions.incomes import annuity, growth, spouse_annuity
from thiele.products.pensions.lives import survival
from thiele.products.pensions.terms import DEFERRED, MONTHS, RETIRED, Deferment, Terms, of_member


def is_of_age(terms: Deferment, policy: Policy, steps_on: int = 0) -> Node:
    """Whether a deferred income is in payment at the start of this step, or of a later one."""
    return policy.clock.exact_age + steps_on / MONTHS > policy.fixed(terms.until_age) - 1e-9


def revaluation(terms: Deferment, policy: Policy) -> Node:
    """The growth of a deferred income over the step."""
    if terms.revaluation is None:
        return g.ONE
    return (1 + policy.at(DEFERRED).rate(terms.revaluation)) ** (1 / MONTHS)


def lump_sum(terms: Deferment, policy: Policy) -> Node:
    """Paid in the middle of the step on a death in deferment, for each 1 a year at its start."""
    if terms.death_multiple is None:
        return g.ZERO
    return policy.at(DEFERRED).money(terms.death_multiple) * g.sqrt(revaluation(terms, policy))


def deferred_annuity(policy: Policy) -> Node:
    """The value of a deferred income of 1 a year at the step's start."""
    return policy["deferred annuity"]


def variables(plan: Terms) -> Iterator[Variable]:
    if (terms := plan.deferment) is None:
        return

    def value(policy: Policy) -> Node:
        lives, rise = survival(policy.at(DEFERRED)), revaluation(terms, policy)
        on_death = lump_sum(terms, policy) * g.sqrt(growth(policy))
        if plan.covers_spouse_early:
            on_death += rise * g.following(lambda: spouse_annuity(policy))
        is_due, pension = is_of_age(terms, policy), annuity(policy.at(RETIRED)) * growth(policy)
        outgo = g.where(is_due, pension, g.weigh(1 - lives, on_death))
        staying = g.weigh(~is_due, g.weigh(lives, rise))
        return policy.course.value_while("deferred annuity", DEFERRED, outgo, staying)

    yield of_member("deferred annuity", value, None)
