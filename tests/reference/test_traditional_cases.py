"""Premiums, policy values and profit tests from Dickson, Hardy and Waters (3rd ed.), chapters 6, 7 and 13."""

import numpy as np
import pytest
from support import ACCEPTANCE, column, first, makeham_survival

import thiele

SELECT = {"table": "standard_select"}
UDD = SELECT | {"fractional_ages": "udd"}


def agrees(found, printed, within):
    """A mapping gives the printed figures by their place in a column."""
    if isinstance(printed, dict):
        found, printed = [found[t] for t in printed], list(printed.values())
    assert found == pytest.approx(printed, abs=within, rel=0)


def example(name, **changes):
    return thiele.run({"extends": str(ACCEPTANCE / f"{name}.yaml")} | changes)


def standard(mortality=SELECT, interest="5%", **expenses):
    """A basis. Each expense is given as when it falls and its amount."""
    expenses = {name: {"when": when, "amount": x} for name, (when, x) in expenses.items()}
    return {"mortality": mortality, "interest": interest, "expenses": expenses}


def issued(age, product, basis, **fields):
    """Present values are at the basis's own rate of interest."""
    fields = {"risk_discount_rate": basis["interest"]} | fields
    return thiele.run(
        {
            "product": product,
            "basis": basis,
            "model_points": [{"id": 1, "issue_age": age}],
            "step": "annual",
        }
        | fields
    )


def priced(age, product, basis, **fields):
    """By the equivalence principle. Returns the result and the premium a year."""
    product = {"parameters": {"price": 1000}, "premium": {"annual": "price"}} | product
    result = issued(age, product, basis, solve={"for": "price", "equivalence": basis}, **fields)
    return result, first(result, "price")


def policy_values(result):
    """By the number of steps since issue."""
    return column(result.detail, "opening_reserve")[1:]


def valued(method, basis):
    return {"method": method, "basis": basis, "allow_negative": True}


def instalments(frequency):
    return {"premium": {"annual": "price", "frequency": frequency}}


def test_term_without_reserves():
    """amlcr-13.1-term-no-reserves"""
    result = example("term", reserves=None)
    expenses = column(result.detail, "acquisition") + column(result.detail, "collection")
    agrees(expenses[:11], [700, 52.5, 52.5, 52.5, 52.5, 52.5, 52.5, 52.5, 52.5, 52.5, 52.5], 0.005)
    agrees(
        column(result.detail, "interest")[1:11],
        [79.61, 79.61, 79.61, 79.61, 79.61, 79.61, 79.61, 79.61, 79.61, 79.61],
        0.005,
    )
    agrees(
        column(result.detail, "death_benefit")[1:11],
        [1000, 1100, 1200, 1300, 1400, 1500, 1600, 1700, 1800, 1900],
        0.005,
    )
    agrees(
        column(result.detail, "profit")[:11],
        [-700, 527.11, 427.11, 327.11, 227.11, 127.11, 27.11, -72.89, -172.89, -272.89, -372.89],
        0.005,
    )
    agrees(result.summary.npv, 270.39, 0.005)


def test_term_with_net_premium_reserves():
    """amlcr-13.3-term"""
    result = example("term")
    product = {"kind": "term", "term": 10, "death_benefit": 100000}
    _, net = priced(60, product, standard("0.011 + 0.001 * (age - 60)", "4%"))
    agrees(net, 1447.63, 0.005)
    agrees(
        policy_values(result)[:10],
        [0, 410.05, 740.88, 988.9, 1150.1, 1219.94, 1193.37, 1064.74, 827.76, 475.45],
        0.005,
    )
    agrees(
        column(result.detail, "interest")[1:11],
        [79.61, 102.17, 120.36, 134.0, 142.87, 146.71, 145.25, 138.17, 125.14, 105.76],
        0.005,
    )
    agrees(
        column(result.detail, "death_benefit")[1:11],
        [1000, 1100, 1200, 1300, 1400, 1500, 1600, 1700, 1800, 1900],
        0.005,
    )
    agrees(
        column(result.detail, "closing_reserve")[1:11],
        [405.95, 732.73, 977.04, 1135.15, 1202.86, 1175.47, 1047.7, 813.69, 466.89, 0],
        0.005,
    )
    agrees(
        column(result.detail, "profit")[:11],
        [-700, 121.16, 126.99, 131.7, 135.26, 137.61, 138.68, 138.41, 136.72, 133.52, 128.71],
        0.006,
    )
    agrees(
        column(result.cashflows, "profit_signature")[:11],
        [-700, 121.16, 125.72, 128.95, 130.84, 131.39, 130.56, 128.35, 124.75, 119.76, 113.37],
        0.006,
    )
    agrees(
        column(result.cashflows, "partial_npv")[:11],
        [-700, -589.85, -485.95, -389.07, -299.7, -218.12, -144.43, -78.56, -20.37, 30.42, 74.13],
        0.005,
    )
    agrees(result.summary.npv, 74.13, 0.005)
    agrees(result.summary.irr, 0.124, 0.0005)
    agrees(result.summary.discounted_payback_years, 9, 0)
    agrees(result.summary.pv_premiums, 9684.5, 0.05)
    agrees(result.summary.profit_margin, 0.0077, 5e-05)
    agrees(result.summary.npv / first(result, "pv_acquisition"), 0.106, 0.0005)


def test_premium_for_a_margin():
    """amlcr-13.6-premium-for-margin"""
    result = example("term", solve={"for": "price", "profit_margin": "5%"})
    agrees(first(result, "price"), 1575.21, 0.005)
    agrees(result.summary.npv, 508.5, 0.005)
    agrees(result.summary.pv_premiums, 10170.03, 0.005)
    agrees(
        column(result.cashflows, "profit_signature")[:11],
        [-715.0, 197.7, 201.5, 203.9, 204.9, 204.5, 202.6, 199.4, 194.6, 188.4, 180.8],
        0.05,
    )
    agrees(result.summary.discounted_payback_years, 5, 0)
    agrees(result.summary.irr, 0.25, 0.0005)


def test_zeroized_reserves():
    """amlcr-13.7-zeroized-reserves"""
    result = example("term-zeroized")
    unfloored = example("term-zeroized", reserves={"allow_negative": True})
    agrees(
        policy_values(result)[:10],
        [0, 0, 0, 247.62, 494.78, 658.32, 732.63, 711.42, 587.65, 353.45],
        0.005,
    )
    agrees(policy_values(unfloored)[2], -78.17, 0.005)
    agrees(
        column(result.detail, "profit")[:11],
        [-700, 527.11, 427.11, 82.47, 0, 0, 0, 0, 0, 0, 0],
        0.005,
    )
    agrees(
        column(result.cashflows, "profit_signature")[:11],
        [-700, 527.11, 422.84, 80.74, 0, 0, 0, 0, 0, 0, 0],
        0.005,
    )
    agrees(
        column(result.cashflows, "partial_npv")[:11],
        [-700, -220.81, 128.65, 189.31, 189.31, 189.31, 189.31, 189.31, 189.31, 189.31, 189.31],
        0.005,
    )
    agrees(result.summary.npv, 189.31, 0.005)
    agrees(result.summary.discounted_payback_years, 2, 0)


def test_net_premiums_by_frequency():
    """amlcr-6.4-net-premium-frequency"""

    def premium(frequency):
        # Monthly steps pay claims at the month's end, so the benefit is discounted from the year's end.
        benefit = "100000 / 1.05 ^ (policy_year - policy_month / 12)"
        product = {
            "kind": "endowment",
            "term": 20,
            "death_benefit": benefit,
            "maturity_benefit": 100000,
        }
        return priced(45, product | instalments(frequency), standard(), step="monthly")[1]

    agrees(premium(1), 2965.52, 0.005)
    agrees(premium(4), 3022.11, 0.005)
    agrees(premium(12), 3034.89, 0.005)


def test_gross_premium_of_an_endowment():
    """amlcr-6.5-gross-premium-endowment"""
    product = {
        "kind": "endowment",
        "term": 20,
        "death_benefit": 100000,
        "maturity_benefit": 100000,
        "claim_timing": "immediate",
    }
    basis = standard(
        initial=("issue", "2000 + 50% * premium"), renewal=("renewal_premium", "2.5% * premium")
    )
    result, price = priced(30, product, basis)
    agrees(first(result, "pv_premium") / price, 13.0418, 5e-05)
    agrees(
        first(result, "pv_death_benefit") + first(result, "pv_maturity_benefit"), 37912.16, 0.005
    )
    agrees(price, 3260.6, 0.005)


def test_monthly_premium_of_term_insurance():
    """amlcr-6.6-gross-premium-monthly-term"""
    product = {"kind": "term", "term": 10, "death_benefit": 50000, "claim_timing": "immediate"}
    basis = standard(
        UDD,
        initial=("issue", 500),
        commission=("premium", {1: "10% * premium", "2+": "1% * premium"}),
    )
    result, price = priced(55, product | instalments(12), basis, step="monthly")
    agrees(first(result, "pv_premium") / price, 7.8339, 5e-05)
    agrees(first(result, "pv_death_benefit") / 50000, 0.024954, 5e-07)
    agrees(price / 12, 18.99, 0.005)


def test_single_premium_of_a_deferred_annuity():
    """amlcr-6.8-deferred-annuity-single-premium"""
    product = {
        "kind": "annuity",
        "deferment": 15,
        "premium": {"single": "price"},
        "payment": {"annual": 80000, "frequency": 12},
    }
    basis = standard(
        initial=("issue", 1000), renewal=("year", {1: 0, "2+": "20 * 1.01 ^ (policy_year - 2)"})
    )
    result, price = priced(50, product, basis, step="monthly")
    agrees(first(result, "pv_payment") / 80000, 6.0413, 5e-05)
    agrees(first(result, "pv_renewal"), 365.45, 0.005)
    agrees(price, 484669, 0.5)


def test_an_addition_to_the_force_of_mortality():
    """amlcr-6.12-extra-force"""
    product = {"kind": "endowment", "term": 20, "death_benefit": 200000, "maturity_benefit": 200000}
    rated = SELECT | {"adjust": [{"linear_hazard": {"alpha": 1, "beta": 0.01}}]}
    basis = standard(
        rated,
        initial=("issue", "2000 + 40% * premium"),
        renewal=("renewal_premium", "2% * premium"),
    )
    result, price = priced(30, product, basis)
    benefits = first(result, "pv_death_benefit") + first(result, "pv_maturity_benefit")
    agrees(first(result, "pv_premium") / price, 12.072, 0.0005)
    agrees(benefits / 200000, 0.425158, 5e-07)
    agrees(price, 7600.84, 0.005)


def test_a_multiple_of_the_death_rates():
    """amlcr-6.13-mortality-multiple"""
    product = {"kind": "term", "term": 10, "death_benefit": 100000, "claim_timing": "immediate"}
    basis = standard(
        UDD | {"adjust": [{"scale": 1.1}]},
        initial=("issue", "1000 + 50% * premium"),
        renewal=("renewal_premium", "3% * premium"),
    )
    result, price = priced(50, product | instalments(12), basis, step="monthly")
    yearly = issued(50, product | {"premium": {"annual": 1}}, basis)
    agrees(
        column(result.cashflows, "in_force")[1::12][:10],
        [1, 0.9989, 0.9975, 0.9959, 0.9941, 0.9921, 0.9899, 0.9875, 0.9849, 0.9819],
        5e-05,
    )
    agrees(first(yearly, "pv_premium"), 8.0516, 5e-05)
    agrees(first(result, "pv_premium") / price, 7.8669, 5e-05)
    agrees(first(result, "pv_death_benefit") / 100000, 0.01621, 5e-06)
    agrees(price, 345.18, 0.005)
    agrees(price / 12, 28.76, 0.005)


def test_a_benefit_equal_to_the_policy_value():
    """amlcr-7.7-benefit-equal-to-policy-value"""
    product = {
        "kind": "endowment",
        "term": 20,
        "premium": {"annual": 23500},
        "death_benefit": "opening_reserve",
        "maturity_benefit": 700000,
    }
    basis = standard(interest="3.5%")
    result = issued(50, product, basis, reserves=valued("gross_premium", basis))
    agrees(policy_values(result)[15:20], [478063, 519362, 562145, 606471, 652401], 0.5)


def test_policy_values_and_the_analysis_of_surplus():
    """amlcr-7.8-policy-values-and-surplus"""
    product = {
        "kind": "endowment",
        "term": 20,
        "premium": {"annual": 5200, "term": 10},
        "death_benefit": 100000,
        "maturity_benefit": 100000,
    }
    basis = standard(
        commission=("premium", {1: "10% * premium", "2+": "5% * premium"}),
        claims=("death", 200),
        maturities=("maturity", 200),
    )
    reserves = valued("gross_premium", basis)
    result = issued(60, product, basis, reserves=reserves)
    at_six = issued(
        60, product, basis, reserves=valued("gross_premium", basis | {"interest": "6%"})
    )

    def sixth_year(*order):
        actual = standard(
            0.01, "6.5%", commission=("premium", "6% * premium"), claims=("death", 250)
        )
        points = [{"id": 1, "issue_age": 60, "duration_months": 60, "count": 100}]
        found = issued(
            60,
            product,
            actual,
            reserves=reserves,
            model_points=points,
            horizon=1,
            surplus_order=[*order, "lapse"],
        )
        return [column(found.surplus, name)[1] for name in (*order, "profit")]

    *by_interest, total = sixth_year("interest", "expense", "mortality")
    *by_expense, _ = sixth_year("expense", "interest", "mortality")
    agrees(policy_values(result), {0: 2023, 5: 29068, 6: 35324, 10: 63703}, 0.5)
    agrees(policy_values(at_six)[0], -2869, 0.5)
    agrees(total, 18919, 0.5)
    agrees(by_interest, [51011, -5568, -26524], 0.5)
    agrees(by_expense, [-5490, 50933, -26524], 0.5)


def test_asset_shares_of_a_deferred_annuity():
    """amlcr-7.9-deferred-annuity-asset-share"""
    result = example("annuity-asset-share", horizon=None)
    flows, values = result.cashflows, policy_values(result)
    income = column(flows, "premium") - column(flows, "commission")
    claims = column(flows, "death_benefit") + column(flows, "claims")
    fund = column(flows, "asset_share")[:6] * column(flows, "in_force")[1:7]
    agrees(values, {0: 485, 5: 65470}, 0.5)
    agrees(values[15], 135837, 0.5)
    agrees(values[15] - column(result.detail, "payment")[16] - 25, 125812, 0.5)
    agrees(income[1:6], [10115, 11169, 11152, 11136, 11119], 0.5)
    agrees((fund + claims[:6])[1:6], [10601, 22970, 35859, 49241, 63123], 0.5)
    agrees(claims[1:6], [18, 36, 54, 71, 89], 0.5)
    agrees(fund[1:6], [10582, 22934, 35805, 49170, 63034], 0.5)
    agrees(column(flows, "asset_share")[1:6], [10598, 23003, 35967, 49466, 63509], 0.5)


def test_policy_values_between_anniversaries():
    """amlcr-7.10-mthly-policy-values"""
    product = {
        "kind": "term",
        "term": 10,
        "premium": {"annual": 1840, "frequency": 4, "term": 5},
        "death_benefit": 500000,
    }
    basis = standard(commission=("premium", "10% * premium"))
    values = policy_values(
        issued(50, product, basis, step="monthly", reserves=valued("gross_premium", basis))
    )
    # Time 2.8 is inside a month. The rest of it is valued here, at ages where the select period is over.
    survival = makeham_survival(52.8, 1 / 30)
    inside = (survival * values[34] + (1 - survival) * 500000) / 1.05 ** (1 / 30)
    agrees(values, {33: 3091.02, 34: 3456.72, 36: 3357.94, 78: 4265.63}, 0.005)
    agrees(inside, 3476.16, 0.005)
    agrees(np.interp(2.8 * 12, [33, 34], [values[33] + 414, values[34]]), 3476.04, 0.005)


def test_net_gross_and_full_preliminary_term_values():
    """amlcr-7.19-net-gross-fpt"""
    product = {"kind": "whole_life", "death_benefit": 100000}
    basis = standard(costs=("premium", {1: "250 + 50% * premium", "2+": "25 + 3% * premium"}))
    gross, price = priced(50, product, basis, reserves=valued("gross_premium", basis))
    net, net_price = priced(50, product, standard(), reserves=valued("net_premium", basis))
    modified, _ = priced(50, product, basis, reserves=valued("full_preliminary_term", basis))
    # The premiums that the modified reserves imply, by the recursion for policy values.
    rows = modified.detail
    implied = (column(rows, "death_benefit") + column(rows, "closing_reserve")) / 1.05 - column(
        rows, "opening_reserve"
    )
    agrees(price, 1219.09, 0.005)
    agrees(net_price, 1110.65, 0.005)
    agrees(price - net_price, 108.43, 0.005)
    agrees(implied[1], 98.41, 0.005)
    agrees(implied[2], 1173.81, 0.005)
    agrees(policy_values(net), {0: 0, 1: 1063.96, 2: 2159.63, 10: 12474.94}, 0.005)
    agrees(policy_values(gross), {0: 0, 1: 274.48, 2: 1378.89, 10: 11776.52}, 0.005)
    agrees(policy_values(modified), {0: 0, 1: 0, 2: 1107.45, 10: 11533.7}, 0.005)
    agrees(policy_values(gross)[10] - policy_values(net)[10], -698.42, 0.005)
