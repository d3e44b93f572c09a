"""The variables that every contract has."""

from __future__ import annotations

from operator import attrgetter

from thiele.clock import NAMES
from thiele.contract.policy import Amount, Policy
from thiele.contract.variables import Kept, Variable
from thiele.errors import bad_input
from thiele.graph.nodes import Node


def _mu(policy: Policy) -> Node:
    mortality, moment = policy.assumed("mu", "mortality"), policy.clock.moment
    return policy.named("mu", policy.mortality(mortality, lambda life: life.force(moment)), "rate")


def _calendar_year(policy: Policy) -> Node:
    year = policy.calendar_year(policy.clock.duration, policy.place)
    return policy.named("calendar_year", year, "number")


def _state(policy: Policy) -> Node:
    raise bad_input(policy.place, "state is text, not a number.", "Compare it: state == 'ill'.")


def unlabelled(kept: Kept, **formulas: Amount) -> dict[str, Variable]:
    """Variables that are no columns of the results, and whose formulas label their own nodes."""
    return {
        name: Variable(name, formula, kept, unit=None, is_shown=False)
        for name, formula in formulas.items()
    }


BUILT_IN = {
    **unlabelled("inline", **{name: attrgetter(f"clock.{name}") for name in NAMES}),
    **unlabelled("inline", mu=_mu, calendar_year=_calendar_year, state=_state),
    **unlabelled(
        "afresh",
        interest=lambda policy: policy.course.earned_rate,
        opening_reserve=lambda policy: policy.course.opening_reserve(policy.state),
        reserve=lambda policy: policy.course.closing_reserve(policy.state),
    ),
}
