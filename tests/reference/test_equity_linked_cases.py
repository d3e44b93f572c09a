"""Dickson, Hardy and Waters (3rd ed.), chapters 15 to 17."""

import math
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from support import detail, run

from thiele import options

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


RISK_FREE = math.exp(0.05) - 1
MONTHLY_FORCE = "0.0001 + 0.00035 * 1.075 ** exact_age * (1.075 ** (1 / 12) - 1) * 12 / log(1.075)"
MAKEHAM = {
    "table": "standard_ultimate",
    "adjust": [{"linear_hazard": {"alpha": 0, "beta": MONTHLY_FORCE}}],
}


def hedged(product, basis, point=None, strategy="none", volatility=0.25, hedge=None, **fields):
    hedge = {"strategy": strategy, "risk_free": RISK_FREE, "volatility": volatility} | (hedge or {})
    product = {"kind": "unit_linked", "charge_timing": "start", "hedge": hedge} | product
    basis = {"mortality": MAKEHAM, "fund_return": 0, "interest": "10%"} | basis
    points = [{"id": 1, "issue_age": 60} | (point or {})]
    return run(product, basis, points, "numpy", step="monthly", **fields)


def first_value(result, name="guarantee_value"):
    return next(value for step, value in detail(result, name).items() if step > 0)


def path(index):
    """Monthly levels, as a yearly return in each month. The last return goes on."""
    returns = [(b / a) ** 12 - 1 for a, b in pairwise(index)]
    values = dict(enumerate(returns[:-1], 1)) | {f"{len(returns)}+": returns[-1]}
    return {"by": "policy_month", "values": values}


def test_a_binomial_put():
    """amlcr-16.5s-binomial-put"""

    def put(spot, periods):
        market = {"up": 1.05, "down": 0.9, "risk_free": math.exp(0.03) - 1}
        return options.binomial("put", spot=spot, strike=100, periods=periods, **market)

    assert put(100, 1).price * math.exp(0.03) / 10 == approx(0.1303, abs=5e-5)
    prices = [put(*case).price for case in ((100, 1), (105, 1), (90, 1), (100, 2))]
    assert prices == approx([1.26, 0.7, 7.04, 1.48], abs=0.005)
    assert (put(100, 2).shares / 100, put(100, 2).bonds) == approx((-0.4233, 43.8049), abs=5e-5)


def test_a_put_and_its_hedge():
    """amlcr-16.4-put-guarantee-hedge"""
    from scipy.optimize import brentq

    def put(spot, years=2):
        market = {"risk_free": RISK_FREE, "volatility": 0.2}
        return options.black_scholes("put", spot=spot, strike=1000, years=years, **market)

    def grown(hedge, years, change):
        return hedge.bonds * math.exp(0.05 * years) + hedge.shares * change

    fund = [970.0, 950.07, 959.99, 940.93, 921.06, 967.25, 1045.15, 1007.59, 945.97, 913.77,
            932.99, 951.11, 906.11, 824.86, 831.08, 797.99, 785.86,
            724.36, 707.43, 713.87, 715.14, 690.74, 675.8, 699.71, 766.66]  # fmt: skip
    start, middle, payoff = put(970), put(fund[12], 1), 1000 - fund[24]
    assert (start.price, start.bonds, start.shares) == approx((75.99, 414.79, -338.79), abs=0.005)
    assert brentq(lambda x: put(1000 - x).price - x, 0, 500) / 1000 == approx(0.10723, abs=5e-6)
    assert payoff - grown(start, 2, fund[24] / 970) == approx(42.7, abs=0.01)
    assert middle.price - grown(start, 1, fund[12] / 970) == approx(-20.87, abs=0.01)
    assert payoff - grown(middle, 1, fund[24] / fund[12]) == approx(26.06, abs=0.01)

    product = {
        "term": 2,
        "premium": {"single": 1000},
        "premium_charge": "3%",
        "maturity_guarantee": {},
    }
    result = hedged(product, {"mortality": 0, "fund_return": path(fund)}, None, "delta", 0.2)
    values = [75.99, 82.92, 78.8, 85.86, 94.05, 74.56, 48.54, 58.79, 81.35, 95.94, 85.97, 76.78]
    assert steps(result, "guarantee_value", range(1, 13)) == approx(values, abs=0.01)
    costs = steps(result, "hedge_cost", range(1, 25))
    costs[-1] += detail(result, "maturity_benefit")[24]
    printed = [-1.76, -2.19, -1.88, -1.88, -0.96, 1.66, -1.33, 0.79, -1.48, -2.59, -2.76, -0.48,
               5.5, -2.35, -0.55, -1.4, 2.03, -0.23, -0.27, -0.15, 0.01, 0, 0, 0]  # fmt: skip
    assert costs == approx(printed, abs=0.01)
    assert sum(costs) == approx(-12.26, abs=0.01)


def test_a_maturity_guarantee():
    """amlcr-17.1-gmmb"""
    product = {
        "term": 10,
        "premium": {"single": 10000},
        "premium_charge": "3%",
        "management_charge": "12 * 0.5% * (policy_year > 1) * (mod(policy_month, 12) == 1)",
        "maturity_guarantee": {},
    }
    assert first_value(hedged(product, {"mortality": 0})) == approx(1062.75, abs=0.005)
    assert first_value(hedged(product, {})) == approx(716, abs=0.5)
    assert first_value(hedged(product, {"mortality": 0, "lapse": 1 - 0.55**0.1})) == approx(
        585, abs=0.5
    )
    for index, reserve in ((1.45, 358.92), (1.05, 905.39)):
        point = {"duration_months": 72, "account": 9700 * 0.995**5 * index}
        assert first_value(hedged(product, {}, point)) == approx(reserve, abs=0.005)


def test_a_death_guarantee_that_rolls_up():
    """amlcr-17.3-gmdb-rollup"""
    product = {
        "term": 5,
        "premium": {"single": 10000},
        "management_charge": "3%",
        "death_guarantee": {"roll_up": RISK_FREE},
    }
    result = hedged(product, {})
    assert first_value(result) == approx(278.38, abs=0.005)
    annuity = first_value(result) / 10000 / first_value(result, "guarantee_charge")
    assert annuity == approx(4.32662, abs=5e-6)
    for index, reserve in ((1.5, 30.55), (1, 172.05)):
        point = {"duration_months": 42, "account": 10000 * 0.9975**42 * index}
        later = hedged(product, {}, point)
        assert first_value(later) == approx(reserve, abs=0.005)
        assert first_value(later, "guarantee_charge") == approx(278.38 / 43266.2, abs=2e-7)


def test_a_death_benefit_that_is_a_multiple_of_the_fund():
    """amlcr-17.5-fund-multiple-death-benefit. Any rate will do, if the fund earns it too."""
    product = {
        "kind": "unit_linked",
        "term": 10,
        "premium": {"single": 1},
        "premium_charge": "4%",
        "management_charge": 12 * (1 - math.exp(-0.006 / 12)),
        "death_benefit": "account + 10% * account * exp(0.006 / 24)",  # the fund in mid-month
    }
    basis = {"mortality": MAKEHAM, "fund_return": RISK_FREE}
    points = [
        {"id": 1, "issue_age": 55, "duration_months": 0, "account": 0},
        {"id": 2, "issue_age": 55, "duration_months": 72, "account": 1},
    ]
    result = run(product, basis, points, step="monthly", risk_discount_rate=RISK_FREE)
    values = result.policies["pv_death_benefit"].to_pylist()
    assert values == approx([0.02236, 0.012403], abs=5e-6)


RISING, FALLING = 1.0065**12 - 1, 0.9995**12 - 1
AFTER_CHARGE = "(opening_account + allocation - management_charge)"
EXAMPLE_17_7 = {
    "term": 5,
    "premium": {"single": 1000000},
    "management_charge": "3.6%",
    "death_guarantee": {},
    "maturity_guarantee": {},
}


def example_17_7(strategy, fund_return, **fields):
    """The book takes each flow on its date. So do we, when cash earns the risk discount rate."""
    bought = strategy == "bought"
    expense = f"0.01% * {AFTER_CHARGE} + 20" if bought else f"0.025% * {AFTER_CHARGE}"
    basis = {
        "fund_return": fund_return,
        "expenses": {"upkeep": {"when": "month", "amount": expense}},
    }
    price = {"option_premium": f"guarantee_charge / 12 * {AFTER_CHARGE}"} if bought else {}
    return hedged(EXAMPLE_17_7, basis, None, strategy, 0.25 if bought else 0.2, price, **fields)


def test_options_bought():
    """amlcr-17.7b-purchased-options"""
    result = example_17_7("bought", RISING)
    assert first_value(result) == approx(145977, abs=0.5)
    assert first_value(result, "guarantee_charge") / 12 == approx(0.00285, abs=5e-6)
    paid = steps(result, "option_premium", [1, 2, 3, 59, 60])
    assert paid == approx([2842.63, 2852.52, 2862.45, 3477.27, 3489.37], abs=0.005)
    assert result.summary.npv == approx(1940.11, abs=0.005)
    assert example_17_7("bought", FALLING).summary.npv == approx(1463.93, abs=0.005)


@pytest.mark.parametrize(
    ("fund_return", "bonds", "shares", "costs", "npv"),
    [
        (RISING, [415700, 414172], [-304358, -304216], [-1381, -1392], 98154.838),
        (FALLING, [421369, 425626], [-307891, -311373], [-1380, -1397], 72407.455),
        (path([1, 1.0065, 0.9995]), [415700, 425216], [-304358, -311119], [-1381, -1355], None),
    ],
)
def test_a_delta_hedge(fund_return, bonds, shares, costs, npv):
    """amlcr-17.7c-internal-hedge. The printed NPVs also take charges from those who have just died."""
    result = example_17_7("delta", fund_return)
    assert steps(result, "hedge_bonds", [1, 2, 3]) == approx([417174, *bonds], abs=0.5)
    assert steps(result, "hedge_shares", [1, 2, 3]) == approx([-304465, *shares], abs=0.5)
    assert steps(result, "hedge_cost", [0, 1, 2]) == approx([112710, *costs], abs=0.5)
    assert npv is None or result.summary.npv == approx(npv, abs=0.01)


def test_no_hedge():
    """amlcr-17.7-unhedged. The printed NPVs, 137,053 and 2,381, take a 61st charge."""
    npvs = [example_17_7("none", fund_return).summary.npv for fund_return in (RISING, FALLING)]
    assert npvs == approx([135263.55, 1203.62], abs=0.5)


@pytest.mark.parametrize(
    ("strategy", "printed"),
    [
        ("bought", {"mean": (2137, 107), "sd": (766, 108)}),
        (
            "delta",
            {
                "mean": (31684, 5110),
                "sd": (37332, 4640),
                5: (-23447, 7560),
                50: (28205, 6270),
                95: (99861, 15200),
            },
        ),
        ("none", {"mean": (100000, 15000), 5: (-123000, 46100)}),
    ],
    ids=["amlcr-17.7b-purchased-options", "amlcr-17.7c-internal-hedge", "amlcr-17.7-unhedged"],
)
def test_each_strategy_under_scenarios(strategy, printed):
    """Each tolerance is three standard errors of the book's 500 scenarios."""
    equity = {"lognormal": {"mu": 0.08, "sigma": 0.2}}
    scenarios = {"count": 4000, "seed": 1, "variables": {"equity": equity}}
    result = example_17_7(strategy, "equity", scenarios=scenarios)
    npvs = np.array(result.scenarios["npv"].to_pylist())
    found = {"mean": npvs.mean(), "sd": npvs.std(ddof=1)} | {
        p: np.percentile(npvs, p) for p in (5, 50, 95)
    }
    for name, (figure, tolerance) in printed.items():
        assert found[name] == approx(figure, abs=tolerance), name
