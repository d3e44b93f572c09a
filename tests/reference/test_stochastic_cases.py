"""Dickson, Hardy and Waters (3rd ed.), sections 15.4 to 15.6.

Each figure is (printed, recomputed from a million scenarios, the standard error of the book's 1,000).
Ours must be within three standard errors of each, counting our own sampling error and theirs.
"""

import math

import pytest
from pytest import approx
from support import detail, run

COUNT = 20_000


def policy(product=None, **fields):
    terms = {
        "kind": "unit_linked",
        "term": 10,
        "premium": {"annual": 5000},
        "premium_charge": {1: "5%", "2+": "1%"},
        "management_charge": "0.75%",
        "death_benefit": "110% * account",
        "maturity_guarantee": {"amount": "guarantee"},
        "parameters": {"guarantee": 50000},
    } | (product or {})
    basis = {
        "mortality": 0.005,
        "anniversary_lapse": {1: 0.1, 2: 0.05, "3+": 0},
        "interest": "6%",
        "fund_return": "equity",
        "expenses": {
            "initial": {"when": "issue", "amount": "10% * premium + 150"},
            "renewal": {"when": "renewal_premium", "amount": "0.5% * premium"},
        },
    }
    scenarios = {
        "count": COUNT,
        "variables": {"equity": {"lognormal": {"mu": 0.074928, "sigma": 0.15}}},
        "reserve": {"interest": "6%", "level": "95%"},
    }
    points = [{"id": 1, "issue_age": 55}]
    return run(terms, basis, points, risk_discount_rate="15%", scenarios=scenarios, **fields)


def agree(ours, figures):
    for value, (printed, recomputed, error) in zip(ours, figures, strict=True):
        assert value == approx(printed, abs=3 * error * math.sqrt(1 + 1000 / COUNT))
        assert value == approx(recomputed, abs=3 * error * math.sqrt(1000 / COUNT + 1 / 1000))


def statistics(product):
    found = policy(product).summary.distribution
    # A benefit of 1 where the fund beats the guarantee has the chance of that as its mean.
    flag = {"maturity_guarantee": None, "maturity_benefit": "account + (account > guarantee)"}
    chance = detail(policy(product | flag), "maturity_benefit")[10] / 0.995
    quantiles = [found.quantiles[level] for level in ("5%", "50%", "95%")]
    return [found.mean, found.standard_deviation, *quantiles, found.chance_of_loss, chance]


def test_the_distribution_of_the_npv():
    """amlcr-15.4-stochastic-profit-test"""
    figures = [
        (380.91, 400.43, 17.87), (600.61, 580.72, 40.84), (-859.82, -761.22, 183.6), (498.07, 507.94, 6.675),
        (831.51, 849.57, 17.35), (0.087, 0.08405, 0.00873), (0.897, 0.89542, 0.009545),
    ]  # fmt: skip
    agree(statistics({}), figures)


VARIANTS = {
    "premium": ({"premium": {"annual": 5500}, "parameters": {"guarantee": 55000}}, [
        (433.56, 455.48, 19.66), (660.67, 638.79, 44.93), (-930.81, -822.34, 202), (562.87, 573.73, 7.342),
        (929.66, 949.53, 19.08), (0.086, 0.08336, 0.008725), (0.897, 0.89542, 0.009545)]),
    "charge": ({"management_charge": "1.25%"}, [
        (939.6, 964.39, 21.78), (725.97, 709.99, 41.1), (-617.22, -548.25, 182.1), (1065.66, 1082.74, 11.3),
        (1625.44, 1655.77, 29.05), (0.078, 0.07377, 0.008285), (0.882, 0.87723, 0.01031)]),
    "deductions": ({"premium_charge": {1: "6%", "2+": "2%"}}, [
        (594.68, 614.13, 18.44), (619.75, 599.49, 41.05), (-724.4, -626.76, 181.8), (721.74, 731.39, 6.628),
        (1051.78, 1069.67, 17.17), (0.08, 0.07754, 0.008475), (0.894, 0.88919, 0.009729)]),
    "guarantee": ({"parameters": {"guarantee": 45000}}, [
        (460.33, 478.3, 11.58), (384.96, 376.28, 33.43), (145.29, 209.42, 106.4), (500, 508.8, 6.578),
        (831.51, 849.57, 17.35), (0.046, 0.04136, 0.006369), (0.939, 0.94629, 0.007124)]),
}  # fmt: skip


@pytest.mark.parametrize("name", VARIANTS)
def test_four_ways_to_change_the_price(name):
    """amlcr-15.5-stochastic-pricing"""
    product, figures = VARIANTS[name]
    agree(statistics(product), figures)


def test_the_guarantee_that_just_passes_lies_between_the_two_that_the_book_tries():
    result = policy(solve={"for": "guarantee", "npv": 0, "quantile": "5%"})
    assert 45000 < result.policies["guarantee"][0].as_py() < 50000
    assert result.summary.distribution.chance_of_loss == 0.05


def test_quantile_and_cte_reserves():
    """amlcr-15.6-quantile-cte-reserve"""
    found = policy().summary.distribution
    figures = [(1259.56, 992.82, 410), (3603.11, 3253.58, 401.1)]
    agree([found.quantile_reserve, found.cte_reserve], figures)
