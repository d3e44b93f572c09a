"""Premiums by the equivalence and portfolio percentile principles."""

from __future__ import annotations

import math
from statistics import NormalDist

from thiele import arguments
from thiele.arguments import Rate
from thiele.errors import Place, bad_input
from thiele.life.present_value import PresentValue


def premium(
    outgo: PresentValue,
    income: PresentValue | float,
    *,
    policies: int | None = None,
    probability: Rate | None = None,
) -> float:
    """The premium P for a loss of `outgo - P * income`. Alone, these make the expected loss zero.

    With `policies` and `probability`, the total loss on so many like and independent policies is
    negative with that probability, by the normal approximation (Dickson, Hardy and Waters, 6.6).
    """
    if not isinstance(outgo, PresentValue):
        fix = "Give the insurance or annuity itself, and not its mean."
        raise arguments.refused("outgo", outgo, "is not a present value", fix)
    if not isinstance(income, PresentValue):
        income = 0 * outgo + arguments.number("income", income)
    if income.mean <= 0:
        fix = "Give the value of a premium of 1, less the expenses that go with it."
        raise arguments.refused("income", income.mean, "is not a positive expected value", fix)
    fair = outgo.mean / income.mean
    if policies is None and probability is None:
        return fair
    if policies is None or probability is None:
        message = "the portfolio percentile principle needs policies and probability."
        raise bad_input(Place(), message, "Write policies=10000, probability=0.95.")
    count = arguments.number("policies", policies, 1)
    chance = arguments.probability("probability", probability)

    # A margin d over the fair premium solves d E[income] = z sd(loss - d income) / sqrt(policies).
    z, loss = NormalDist().inv_cdf(chance), outgo - fair * income
    k = z**2 / count
    a, b = income.mean**2 - k * income.variance, k * loss.covariance(income)
    if a <= 0:
        fault = "is too few for the normal approximation to give a premium"
        raise arguments.refused("policies", policies, fault, "Use a larger portfolio.")
    return fair + (math.copysign(math.sqrt(b**2 + a * k * loss.variance), z) - b) / a
