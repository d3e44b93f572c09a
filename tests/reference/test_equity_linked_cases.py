"""Dickson, Hardy and Waters (3rd ed.), chapters 15 to 17."""

import math

from pytest import approx
from support import detail, run

Z = [0.95518, -2.45007, -1.23376, 0.55824, -0.62022, 0.01353, -1.22754, 0.07758, -0.61893, -0.25283]


def steps(result, name, numbers):
    by_step = detail(result, name)
    return [by_step[number] for number in numbers]


def example_15_1(fund_return):
    product = {
        "kind": "unit_linked",
        "term": 10,
        "premium": {"annual": 5000},
        "premium_charge": {1: "5%", "2+": "1%"},
        "management_charge": "0.75%",
        "death_benefit": "110% * account",
        "maturity_guarantee": {},
    }
    basis = {
        "mortality": 0.005,
        "anniversary_lapse": {1: 0.1, 2: 0.05, "3+": 0},
        "interest": "6%",
        "fund_return": fund_return,
        "expenses": {
            "initial": {"when": "issue", "amount": "10% * premium + 150"},
            "renewal": {"when": "renewal_premium", "amount": "0.5% * premium"},
        },
    }
    return run(product, basis, [{"id": 1, "issue_age": 55}], risk_discount_rate="15%")


def test_a_regular_premium_policy():
    """amlcr-15.1-unit-linked"""
    result = example_15_1("9%")
    printed = {
        "account": [5138.67, 10914.17, 17162.26, 23921.6, 31234.01, 39144.77, 47702.83, 56961.14, 66977.02, 77812.45],
        "management_charge": [38.83, 82.47, 129.69, 180.77, 236.03, 295.8, 360.47, 430.44, 506.12, 588.0],
        "death_benefit": [2.57, 5.46, 8.58, 11.96, 15.62, 19.57, 23.85, 28.48, 33.49, 38.91],
        "profit": [301.26, 103.52, 147.61, 195.31, 246.91, 302.73, 363.12, 428.46, 499.14, 575.6],
    }  # fmt: skip
    for name, figures in printed.items():
        assert steps(result, name, range(1, 11)) == approx(figures, abs=0.005)
    assert result.summary.npv == approx(531.98, abs=0.005)
    assert example_15_1("5%").summary.npv == approx(417.45, abs=0.005)


def test_one_path_of_returns():
    """amlcr-15.4-single-scenario. The printed NPV, 232.09, takes survival a year too far."""
    result = example_15_1({k + 1: math.exp(0.074928 + 0.15 * z) - 1 for k, z in enumerate(Z)})
    profits = [-650, 306.38, 83.03, 107.8, 161.7, 192.32, 241.69, 249.06, 305.17, 332.22, 96.71]
    assert steps(result, "profit", range(11)) == approx(profits, abs=0.15)
    assert detail(result, "account")[10] == approx(49717.95, abs=0.15)
    assert detail(result, "maturity_benefit")[10] == approx(280.64, abs=0.15)
    assert result.summary.npv == approx(234.9062, abs=0.05)


def test_a_monthly_policy_with_charges_in_advance():
    """amlcr-15.2-unit-linked-monthly. The printed NPV, 302.42, changes lapse rates a month early."""
    product = {
        "kind": "unit_linked",
        "term": 5,
        "premium": {"single": 10000},
        "premium_charge": "3%",
        "management_charge": "0.72% * (policy_month > 1)",
        "charge_timing": "start",
        "death_benefit": "101% * account",
        "death_guarantee": {"amount": "10000 * 1.05 ** (policy_year - 1)"},
        "surrender_value": {1: "90% * account", 2: "95% * account", "3+": "account"},
        "maturity_guarantee": {},
    }
    basis = {
        "mortality": {"q": 1 - math.exp(-0.006), "fractional_ages": "constant_force"},
        "lapse": {1: 1 - 0.996**12, 2: 1 - 0.998**12, "3+": 1 - 0.999**12},
        "fund_return": "8%",
        "expenses": {
            "initial": {"when": "issue", "amount": 250},
            "renewal": {"when": "month", "amount": "0.8 + 0.01% * opening_account"},
        },
    }
    result = run(product, basis, step="monthly", risk_discount_rate="12%")
    months = [1, 2, 3, 12, 13, 24, 25, 60]
    printed = {
        "account": [9762.41, 9819.33, 9876.57, 10407.07, 10467.74, 11158.97, 11224.03, 13756.62],
        "management_charge": [0, 5.86, 5.89, 6.21, 6.24, 6.66, 6.7, 8.21],
        "profit": [304.2, 7.93, 8.01, 8.5, 5.42, 5.83, 4.74, 5.99],
    }
    for name, figures in printed.items():
        assert steps(result, name, months) == approx(figures, abs=0.005)
    assert result.summary.npv == approx(301.9657, abs=0.005)
