"""Dickson, Hardy and Waters (3rd ed.), chapter 12."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from support import first, run, spec

from thiele import life, risk

WEIGHTS = np.array([0.25, 0.5, 0.25])


def law(a, b, c):
    """The yearly q of Makeham's law."""
    return f"1 - exp(-{a} - {b} * {c} ^ age * ({c} - 1) / log({c}))"


def rescaled(age, a, b, c):
    """A life under Makeham's law is one under the standard law, on a clock that runs k to the year."""
    k = math.log(c) / math.log(1.124)
    alpha = b / k / 2.7e-6
    hazard = {"linear_hazard": {"alpha": alpha, "beta": a / k - alpha * 0.00022}}
    return life.Life(k * age, {"table": "standard_ultimate", "adjust": [hazard]}), k


MAKEHAM, GOMPERTZ = law(0.0001, 0.00035, 1.075), law(0, 0.0004, 1.07)
SPOT = {"spot": [0.032, 0.035, 0.038, 0.041, 0.043, 0.045, 0.046, 0.047, 0.048, 0.048]}


def levels(field, values):
    return {
        str(x): {"weight": w, "basis": {field: x}} for x, w in zip(values, WEIGHTS, strict=True)
    }


def test_term_cover_on_a_yield_curve():
    """amlcr-12.1-yield-curve-term"""

    def priced(interest):
        product = {"premium": {"annual": "price"}, "parameters": {"price": 1}}
        basis, points = {"mortality": MAKEHAM, "interest": interest}, [{"id": 1, "issue_age": 80}]
        solve = {"for": "price", "npv": 0}
        return run(product, basis, points, risk_discount_rate=interest, solve=solve)

    result = priced(SPOT)
    assert first(result, "price") == approx(13213.72, abs=0.005)
    assert first(result, "pv_death_benefit") == approx(66739, abs=0.5)
    assert first(result, "pv_premiums") / first(result, "price") == approx(5.0507, abs=5e-5)
    assert first(priced(0.048), "price") == approx(13181.48, abs=0.005)

    product = {
        "kind": "endowment",
        "term": "years",
        "premium": {"annual": 0},
        "maturity_benefit": 1,
    }
    points = [{"id": n, "issue_age": 80, "years": n} for n in range(1, 11)]
    bonds = run(product, {"mortality": 0}, points, risk_discount_rate=SPOT)
    printed = [0.969, 0.9335, 0.8941, 0.8515, 0.8102, 0.7679, 0.7299, 0.6925, 0.6558, 0.6257]
    assert bonds.policies["pv_maturity_benefit"].to_pylist() == approx(printed, abs=5e-5)


def test_random_interest_with_continuous_premiums():
    """amlcr-12.3-random-interest"""
    x, k = rescaled(40, 0.0001, 0.00035, 1.075)
    rates = [(1 + i) ** (1 / k) - 1 for i in (0.04, 0.05, 0.06)]
    cover = [x.insurance(i, frequency="continuous") for i in rates]
    income = [x.annuity(i, frequency="continuous") / k for i in rates]
    price = life.premium(50_000 * cover[1], income[1])
    assert income[1].mean == approx(14.49329, abs=5e-6)
    assert price == approx(1010.36, abs=0.005)
    losses = [50_000 * a - price * b for a, b in zip(cover, income, strict=True)]
    means, variances = np.array([(loss.mean, loss.variance) for loss in losses]).T
    assert means == approx([1587.43, 0, -1071.49], abs=0.01)
    assert variances**0.5 == approx([14675, 14014, 13316], abs=0.5)
    assert WEIGHTS @ means == approx(128.99, abs=0.01)
    within, between = WEIGHTS @ variances, WEIGHTS @ (means - WEIGHTS @ means) ** 2
    assert within == approx(196_364_762, abs=200)
    assert between == approx(900_371, abs=5)
    assert math.sqrt(within + between) == approx(14045, abs=0.5)


def test_random_interest_as_a_monthly_run():
    """amlcr-12.3-random-interest, with monthly premiums, against the life functions."""
    premium = {"annual": "epv(death_benefit) / annuity(12)", "frequency": 12}
    product = {"kind": "whole_life", "premium": premium, "death_benefit": 50_000}
    book = spec(
        product | {"claim_timing": "immediate"},
        {"mortality": MAKEHAM},
        [{"id": 1, "issue_age": 40}],
        step="monthly",
    )
    loss = risk.loss(book, alternatives=levels("interest", [0.04, 0.05, 0.06]))
    x = life.Life(40, MAKEHAM)
    cover = [50_000 * x.insurance(i, frequency="continuous") for i in (0.04, 0.05, 0.06)]
    income = [x.annuity(i, frequency=12) for i in (0.04, 0.05, 0.06)]
    losses = [a - life.premium(cover[1], income[1]) * b for a, b in zip(cover, income, strict=True)]
    means, variances = np.array([(each.mean, each.variance) for each in losses]).T
    assert loss.diversifiable == approx(WEIGHTS @ variances, rel=1e-8)
    assert loss.non_diversifiable == approx(WEIGHTS @ (means - WEIGHTS @ means) ** 2, rel=1e-8)


@pytest.mark.parametrize("count", [1, 10**9])
def test_random_mortality(count):
    """amlcr-12.4-random-mortality"""
    product = {"term": 1, "premium": {"single": 1300}, "death_benefit": 50_000}
    book = spec(product, points=[{"id": 1, "issue_age": 40, "count": count}])
    loss, claim = (
        risk.loss(book, alternatives=levels("mortality", [0.022, 0.025, 0.028])),
        50_000 / 1.05,
    )
    assert loss.diversifiable / claim**2 / count == approx(0.0243705, abs=5e-8)
    assert loss.non_diversifiable / claim**2 / count**2 == approx(4.5e-6, abs=1e-10)
    if count > 1:
        assert loss.standard_deviation / claim / count == approx(0.002121, abs=5e-7)
        assert loss.standard_deviation / count == approx(101.02, abs=0.005)


def test_the_loss_on_a_continuous_deferred_annuity():
    """amlcr-12.5-deferred-annuity-loss"""
    x, k = rescaled(50, 0, 0.0004, 1.07)
    h, years = 1e-6, 15 * k

    def value(of, delta, **options):
        return of(math.expm1(delta / k), frequency="continuous", **options)

    less, more = (value(x.insurance, 0.05 + d, term=years) for d in (-h, h))
    refund = (less - more) / (2 * h)  # t exp(-delta t) is minus the slope of exp(-delta t) in delta
    premiums = value(x.annuity, 0.05, term=years) / k
    pension = value(x.annuity, 0.06, deferment=years) / k * math.exp(15 * (0.06 - 0.05))
    loss = 10_000 * pension + 4447 * (refund - premiums)
    assert loss.mean == approx(-6735.38, abs=0.005)
    assert brentq(loss.given, 16 * k, 60 * k) / k == approx(30.109, abs=0.0005)
    assert 1 - loss.probability_below(0) == approx(0.3131, abs=5e-5)
    uniforms = (0.16025, 0.5172, 0.99855)
    lifetimes = [brentq(lambda t, u=u: 1 - x.survival(k * t) - u, 0, 70) for u in uniforms]
    assert lifetimes == approx([10.266, 24.314, 53.969], abs=0.005)
    assert [loss.given(k * t) for t in lifetimes] == approx([-8383.8, -13223.09, 24202.36], abs=1)


@pytest.mark.parametrize(
    ("nodes", "printed", "tolerances"),
    [
        (1, (-6592.74, 15733.98, 0.3126), (640, 460, 0.0194)),
        (7, (-6220.5, 16903.1, 0.3004), (696, 565, 0.0186)),
    ],
)
def test_simulated_lifetimes(nodes, printed, tolerances):
    """amlcr-12.7-monte-carlo-lifetimes, in monthly steps, with r at Gauss-Hermite nodes."""
    product = {
        "kind": "annuity",
        "deferment": 15,
        "premium": {"annual": 4447, "frequency": 12},
        "payment": {"annual": 10_000, "frequency": 12},
        "death_benefit": "premiums_paid if duration < 15 else 0",
        "claim_timing": "immediate",
        "parameters": {"r": 0.06},
    }
    basis = {"mortality": GOMPERTZ, "interest": "exp(0.05 if duration < 15 else r) - 1"}
    book = spec(product, basis, [{"id": 1, "issue_age": 50}], step="monthly")
    z, w = np.polynomial.hermite_e.hermegauss(nodes)
    rates = {
        str(i): {"weight": w[i] / w.sum(), "product": {"parameters": {"r": 0.06 + 0.015 * z[i]}}}
        for i in range(nodes)
    }
    found = risk.loss(book, alternatives=rates).simulate(simulations=50_000, seed=1)
    estimates = (found.mean, found.standard_deviation, found.chance_of_loss)
    for estimate, figure, tolerance in zip(estimates, printed, tolerances, strict=True):
        assert estimate.value == approx(figure, abs=tolerance)
