"""Figures are from Dickson, Hardy and Waters (3rd ed.) unless they are worked out here."""

import pytest
from support import detail, first, makeham_survival, refusal, run

SELECT = {"mortality": {"table": "standard_select"}, "interest": "5%"}


def test_example_7_3_gross_premium_values_of_an_endowment():
    product = {"kind": "endowment", "term": 20, "premium": {"annual": 5200, "term": 10}}
    product |= {"death_benefit": 100000, "maturity_benefit": 100000}
    expenses = {
        "commission": {"when": "premium", "amount": {1: "10% * premium", "2+": "5% * premium"}},
        "claims": {"when": "death", "amount": 200},
        "maturities": {"when": "maturity", "amount": 200},
    }
    result = run(
        product, reserves={"method": "gross_premium", "basis": SELECT | {"expenses": expenses}}
    )
    values = detail(result, "opening_reserve")
    assert [values[t + 1] for t in (0, 5, 6, 10)] == pytest.approx(
        [2023, 29068, 35324, 63703], abs=0.5
    )
    assert detail(result, "profit")[0] == -values[1]


def test_example_7_7_a_death_benefit_equal_to_the_opening_reserve():
    product = {"kind": "endowment", "term": 20, "premium": {"annual": 23500}}
    product |= {"death_benefit": "opening_reserve", "maturity_benefit": 700000}
    reserves = {"method": "gross_premium", "basis": SELECT | {"interest": "3.5%"}}
    values = detail(
        run(product, points=[{"id": 1, "issue_age": 50}], reserves=reserves), "opening_reserve"
    )
    assert [values[t + 1] for t in range(15, 20)] == pytest.approx(
        [478063, 519362, 562145, 606471, 652401], abs=0.5
    )


def test_example_7_10_policy_values_between_anniversaries():
    product = {"premium": {"annual": 1840, "frequency": 4, "term": 5}, "death_benefit": 500000}
    basis = SELECT | {"expenses": {"e": {"when": "premium", "amount": "10% * premium"}}}
    result = run(
        product,
        None,
        [{"id": 1, "issue_age": 50}],
        step="monthly",
        reserves={"method": "gross_premium", "basis": basis},
    )
    values = detail(result, "opening_reserve")
    assert [values[m + 1] for m in (33, 34, 36, 78)] == pytest.approx(
        [3091.02, 3456.72, 3357.94, 4265.63], abs=0.005
    )


def test_example_13_1_full_preliminary_term_reserves_and_cash_values_from_them():
    product = {"kind": "whole_life", "premium": {"annual": 2300}, "death_benefit": 100000}
    product["surrender_value"] = "reserve * min(max(policy_year - 4, 0), 9) / 10"
    ultimate = {"mortality": {"table": "standard_ultimate"}}
    basis = ultimate | {
        "interest": "6%",
        "anniversary_lapse": {"1-9": "5%", "10-29": "7.5%", 30: "100%"},
    }
    basis["expenses"] = {"e": {"when": "premium", "amount": 100}}
    result = run(
        product,
        basis,
        reserves={"method": "full_preliminary_term", "basis": ultimate | {"interest": "5%"}},
    )
    values = detail(result, "opening_reserve")
    assert [values[t + 1] for t in (0, 1, 3, 5)] == pytest.approx(
        [0, 0, 3644.88, 7504.02], abs=0.005
    )
    assert detail(result, "surrender_value")[5] == pytest.approx(37.32, abs=0.005)
    assert detail(result, "profit")[5] == pytest.approx(555.68, abs=0.005)


def test_section_13_7_npv_with_no_reserves():
    basis = {"mortality": "0.01 + 0.001 * (age - 60)", "interest": "5.5%"}
    basis["expenses"] = {
        "a": {"when": "issue", "amount": 700},
        "b": {"when": "premium", "amount": 52.5},
    }
    assert run(basis=basis).summary.npv == pytest.approx(270.39, abs=0.005)


def test_a_net_premium_reserve_follows_the_pattern_of_the_gross_premiums():
    result = run(
        {"term": 3, "premium": {"annual": [3000, 1000, 0]}},
        reserves={"method": "net_premium", "basis": {"mortality": 0.02, "interest": 0}},
    )
    share = 2000 * (1 + 0.98 + 0.98**2) / (3000 + 980)
    assert detail(result, "opening_reserve")[2] == pytest.approx(2000 * 1.98 - share * 1000)


def test_a_negative_reserve_is_floored_unless_that_is_allowed():
    reserves = {"method": "gross_premium", "basis": {"mortality": 0.01, "interest": 0}}
    assert detail(run(reserves=reserves), "opening_reserve")[10] == 0
    assert detail(run(reserves=reserves | {"allow_negative": True}), "opening_reserve")[
        10
    ] == pytest.approx(-500)


def test_a_reserve_solves_a_benefit_that_is_the_larger_of_itself_and_a_sum():
    product = {
        "kind": "endowment",
        "term": 10,
        "premium": {"annual": 900},
        "maturity_benefit": 12000,
    }
    product["death_benefit"] = "max(5000, opening_reserve)"
    basis = {"mortality": 0.2, "interest": 0.05}
    values = detail(
        run(product, basis, reserves={"method": "gross_premium", "basis": basis}), "opening_reserve"
    )
    assert values[10] > 5000 > values[5]
    for k in range(1, 10):
        assert (values[k] + 900) * 1.05 == pytest.approx(
            0.2 * max(5000, values[k]) + 0.8 * values[k + 1]
        )


def test_a_surrender_in_the_last_step_sees_the_maturity_benefit_as_the_reserve():
    product = {"kind": "endowment", "term": 2, "premium": {"annual": 500}, "maturity_benefit": 1000}
    result = run(
        product | {"surrender_value": "90% * reserve"},
        reserves={"method": "net_premium", "basis": SELECT},
    )
    assert detail(result, "cash_value")[2] == pytest.approx(900)


def test_epv_and_annuity_give_the_net_premium():
    product = {"premium": {"annual": "epv(death_benefit) / annuity(1)"}}
    result = run(product, {"mortality": {"table": "standard_ultimate"}}, risk_discount_rate="5%")
    alive = [makeham_survival(60, k) for k in range(11)]
    claims = sum((alive[k] - alive[k + 1]) / 1.05 ** (k + 1) for k in range(10))
    assert detail(result, "premium")[1] == pytest.approx(
        1e5 * claims / sum(alive[k] / 1.05**k for k in range(10))
    )
    assert first(result, "npv") == pytest.approx(0, abs=1e-9)


def test_a_reserve_method_says_what_it_lacks():
    assert "need a basis" in refusal(reserves={"method": "net_premium"})
    assert "need values" in refusal(reserves={"method": "given"})
    assert "no account" in refusal(reserves={"method": "account"})
    assert "Add method" in refusal(reserves={"basis": SELECT})
