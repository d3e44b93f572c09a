"""Timing, discounting and asset shares, against sums written out by hand."""

import math

import numpy as np
import pytest
from support import column, detail, first, refusal, run


@pytest.mark.parametrize(
    ("timing", "carry"),
    [("end", 1), ("middle", 1.05**0.5), ("start", 1.05), ("immediate", 0.05 / math.log(1.05))],
)
def test_a_claim_and_its_expense_lose_interest_from_when_they_are_paid(timing, carry):
    result = run(
        {"claim_timing": timing}, {"expenses": {"claims": {"when": "death", "amount": 200}}}
    )
    assert detail(result, "death_benefit")[1] == 1000
    assert detail(result, "profit")[1] == pytest.approx(1575 - 1002 * carry)


def test_lapses_come_after_deaths_and_before_maturity():
    product = {"kind": "endowment", "term": 1, "premium": {"annual": 0}, "death_benefit": 1}
    product |= {"maturity_benefit": 1, "surrender_value": 1}
    result = run(product, {"lapse": "10%", "anniversary_lapse": "20%"})
    assert detail(result, "surrender_value")[1] == pytest.approx(0.99 * 0.28)
    assert detail(result, "maturity_benefit")[1] == pytest.approx(0.99 * 0.72)


def test_a_yearly_lapse_rate_is_spread_and_an_anniversary_one_is_not():
    spread, lumped = (
        column(run(basis={"mortality": 0, name: "10%"}, step="monthly").cashflows, "in_force")[1:]
        for name in ("lapse", "anniversary_lapse")
    )
    assert spread[[6, 12]] == pytest.approx([0.9**0.5, 0.9])
    assert lumped[[11, 12]] == pytest.approx([1, 0.9])


def test_each_expense_falls_on_its_own_occasions():
    occasions = [
        "issue",
        "premium",
        "renewal_premium",
        "year",
        "month",
        "death",
        "surrender",
        "maturity",
    ]
    basis = {
        "mortality": 0,
        "expenses": {f"x_{when}": {"when": when, "amount": 1} for when in occasions},
    }
    flows = run(
        {"term": 3, "premium": {"annual": 8, "frequency": 4, "term": 2}}, basis, step="monthly"
    ).cashflows
    assert [column(flows, f"x_{when}").sum() for when in occasions] == [1, 8, 7, 3, 36, 0, 0, 1]


def test_an_expense_may_share_its_name_with_a_flow():
    result = run(basis={"expenses": {"premium": {"when": "premium", "amount": 7}}})
    assert (detail(result, "premium")[1], detail(result, "premium_expense")[1]) == (1500, 7)


@pytest.mark.parametrize("curve", [["2%", "3%", "4%"], "1% + t / 100"])
def test_end_of_step_flows_use_the_end_of_step_spot_factor(curve):
    result = run({"term": 3}, {"interest": {"spot": curve}}, risk_discount_rate={"spot": curve})
    v, alive = np.array([1, 1.02**-1, 1.03**-2, 1.04**-3]), 0.99 ** np.arange(3)
    assert first(result, "pv_premiums") == pytest.approx(1500 * alive @ v[:-1])
    assert first(result, "pv_death_benefit") == pytest.approx(1000 * alive @ v[1:])
    assert result.summary.npv == pytest.approx(1500 * alive @ v[:-1] - 1000 * alive @ v[1:])


def test_a_flow_inside_an_annual_step_says_to_use_monthly_steps():
    assert "step: monthly" in refusal({"premium": {"annual": 1200, "frequency": 12}})
    assert "step: monthly" in refusal(basis={"expenses": {"e": {"when": "month", "amount": 1}}})
    assert "step: monthly" in refusal({"term": 10.5})
    assert "step: monthly" in refusal(points=[{"id": 1, "issue_age": 40, "duration_months": 7}])


def test_a_rate_of_5_is_not_taken_for_500_per_cent():
    assert "write 5% or 0.05" in refusal(basis={"interest": 5})
    assert "write 5% or 0.05" in refusal(risk_discount_rate=1)


def test_no_rate_is_needed_where_no_policy_can_be():
    ended = run({"term": 30}, {"anniversary_lapse": [0, 1], "mortality": [0.01, 0.01]})
    assert ended.cashflows.num_rows == 3
    assert run(basis={"interest": [0.05, 0.05]}, horizon=2).cashflows.num_rows == 3


def test_the_horizon_cuts_the_profits_but_not_the_reserves():
    reserves = {"method": "gross_premium", "basis": {"mortality": 0.03, "interest": 0.03}}
    whole, cut = run(reserves=reserves), run(reserves=reserves, horizon=4)
    assert column(cut.cashflows, "partial_npv") == pytest.approx(
        column(whole.cashflows, "partial_npv")[:5]
    )
    assert cut.summary.npv == pytest.approx(column(whole.cashflows, "partial_npv")[4])


def test_the_asset_share_is_the_accumulated_cash_flow_of_each_survivor():
    result = run(basis={"lapse": 0.1, "expenses": {"e": {"when": "issue", "amount": 700}}})
    expected = [-700.0]
    for _ in range(10):
        expected.append(((expected[-1] + 1500) * 1.05 - 1000) / (0.99 * 0.9))
    assert column(result.cashflows, "asset_share") == pytest.approx(expected)


def test_totals_are_weighted_by_count_and_margins_are_not():
    points = [
        {"id": name, "issue_age": 60, "count": n} for name, n in (("a", 1), ("b", 2.5), ("c", 0))
    ]
    result, one = run(points=points), run().summary
    assert column(result.policies, "npv") == pytest.approx(np.array([1, 2.5, 0]) * one.npv)
    assert column(result.policies, "profit_margin") == pytest.approx([one.profit_margin] * 3)
    assert result.policies["id"].to_pylist() == ["a", "b", "c"]


NET = {
    "method": "net_premium",
    "basis": {"mortality": "0.01 + 0.001 * (age - 60)", "interest": 0.04},
}
ISSUE = {"expenses": {"e": {"when": "issue", "amount": 700}}}


def test_business_in_force_has_the_later_profits_of_a_new_policy():
    new = run(basis=ISSUE, reserves=NET, step="monthly")
    old = run(
        basis=ISSUE,
        points=[{"id": 1, "issue_age": 60, "duration_months": 43}],
        reserves=NET,
        step="monthly",
    )
    profits = np.array(list(detail(new, "profit").values()))[44:]
    assert list(detail(old, "profit").values()) == pytest.approx([0, *profits])
    assert column(old.cashflows, "asset_share")[0] == pytest.approx(
        detail(new, "opening_reserve")[44]
    )


@pytest.mark.parametrize("rate", ["10%", {"spot": "10%"}])
def test_future_business_is_new_business_that_waits(rate):
    points = [{"id": 1, "issue_age": 60, "duration_months": -180}]
    now, later = (
        run(basis=ISSUE, points=p, reserves=NET, risk_discount_rate=rate) for p in (None, points)
    )
    assert later.summary.npv == pytest.approx(now.summary.npv / 1.1**15)
    signature = column(later.cashflows, "profit_signature")
    assert signature == pytest.approx([0] * 15 + list(column(now.cashflows, "profit_signature")))


def test_a_policy_that_has_expired_is_kept_with_no_value():
    points = [{"id": 1, "issue_age": 60}, {"id": 2, "issue_age": 60, "duration_months": 240}]
    result = run(basis={"mortality": [0.01] * 10}, points=points)
    assert column(result.policies, "npv") == pytest.approx([run().summary.npv, 0])
    assert result.policies["profit_margin"][1].as_py() is None
