"""How long a member lives once out of service, and how long their spouse does."""

from __future__ import annotations

from thiele.contract.policy import Policy
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.products.pensions.terms import ACTIVE, MONTHS, SURVIVOR, Income, of_member, of_state
from thiele.spec.basis import Spouses

_NOT_YEARS = Rule("the spouse's age differs by {value} years", "Write a whole number of years.")


def spouses_of(policy: Policy) -> Spouses:
    basis = policy.course.basis
    if basis.spouses is None:
        fix = "Add spouses: {married: 80%, age_difference: -3} to this basis."
        raise bad_input(basis.place("spouses"), "this field is missing.", fix)
    return basis.spouses


def _spouse(member: Policy) -> Policy:
    spouses = spouses_of(member)
    place, age = spouses.place("age_difference"), None
    if (spouses.age_difference is None) != ("issue_age_2" in member.points):
        message = "the spouse's age must be given once."
        fix = "Write age_difference: here, or give the members a column age_2."
        raise bad_input(place, message, fix)
    if spouses.age_difference is not None:
        years = member.fixed(spouses.age_difference, member.value)
        years = g.check(years, g.equal(g.mod(years, 1), 0), _NOT_YEARS)
        age = member.clock.issue_age + g.named(years, Label("", place))
    return member.life(1, age)


def lifetime(income: Income, policy: Policy, age: int) -> Node:
    """The steps until the member, and any spouse who may be paid, have reached an age."""
    member = policy.at(ACTIVE)
    own = member.steps_to(age)
    return own if income.spouse_share is None else g.maximum(own, _spouse(member).steps_to(age))


def _survival(life: Policy) -> Node:
    basis = life.course.basis
    is_last = life.steps_to(basis.max_age) - life.clock.step <= 1
    return g.where(is_last, 0, 1 - life.death_rate(basis.mortality, 1 / MONTHS))


survival = of_state("chance of living", _survival)
spouse_survival = of_member(
    "spouse's chance of living", lambda member: _survival(_spouse(member).at(SURVIVOR)), "rate"
)
VARIABLES = (survival, spouse_survival)
