"""Facts that hold for any product and basis."""

import random

import numpy as np
import pytest
from generated import generated_run
from support import column

import thiele

SEEDS = range(28)


def assert_same_tables(a, b, tolerance=1e-10):
    """To `tolerance` of the largest amount in the table, since profits are differences of those."""
    for name in ("policies", "cashflows", "detail"):
        left, right = getattr(a, name), getattr(b, name)
        assert left.schema == right.schema
        numeric = [n for n in left.column_names if n not in ("id", "state", "asset_share")]
        scale = max(np.nanmax(np.abs(column(left, n)), initial=0) for n in numeric)
        for n in numeric:
            is_money = (
                np.nanmax(np.abs(column(left, n)), initial=0) > 200 or "profit" in n or "npv" in n
            )
            np.testing.assert_allclose(
                column(left, n),
                column(right, n),
                rtol=tolerance,
                atol=1e-4 * tolerance * (scale if is_money else 1e2),
                err_msg=n,
            )
    fund = [
        np.nan_to_num(column(r.cashflows, "asset_share")[:-1]) * column(r.cashflows, "in_force")[1:]
        for r in (a, b)
    ]
    np.testing.assert_allclose(
        *fund, rtol=tolerance, atol=tolerance * np.abs(fund[0]).max(initial=0)
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_two_back_ends_agree(seed):
    spec = generated_run(seed)
    if seed % 3 == 0:
        rng = random.Random(seed)
        for point in spec["model_points"]:
            point["duration_months"] = rng.randint(-2, 4) * (7 if spec["step"] == "monthly" else 12)
    assert_same_tables(thiele.run(spec, backend="native"), thiele.run(spec, backend="numpy"))


@pytest.mark.parametrize("seed", range(100, 121))
def test_reserves_do_not_change_the_npv_at_the_earned_rate(seed):
    spec = generated_run(seed)
    spec["risk_discount_rate"] = spec["basis"]["interest"]
    if spec["reserves"]["method"] == "none":
        spec["reserves"] = {"method": "given", "values": "500 * policy_year"}
    held, bare = thiele.run(spec), thiele.run(spec | {"reserves": {"method": "none"}})
    scale = column(bare.policies, "pv_premiums").max()
    np.testing.assert_allclose(
        column(held.policies, "npv"), column(bare.policies, "npv"), atol=1e-11 * scale
    )


@pytest.mark.parametrize("seed", range(200, 221))
def test_profit_is_zero_in_every_step_when_all_bases_are_the_same(seed):
    spec = generated_run(seed)
    basis = spec["basis"]
    if spec["product"]["kind"] == "universal_life":  # its price is a charge
        spec["product"] |= {"premium": {"annual": 6000}, "surrender_charge": 0}
        spec["product"] |= {"policy_fee": 0, "premium_charge": "price / 30000 - 20%"}
    spec["solve"] = {"for": "price", "equivalence": basis}
    spec["reserves"] = {"method": "gross_premium", "basis": basis, "allow_negative": True}
    if spec["product"]["kind"] == "ccrc":
        spec["product"]["entry_fee"] = 1000
    result = thiele.run(spec)
    assert np.abs(column(result.cashflows, "closing_reserve")).max() > 10
    assert (
        np.abs(column(result.cashflows, "profit_signature")).max()
        < 1e-10 * result.summary.pv_premiums
    )


@pytest.mark.parametrize("seed", range(300, 307))
def test_the_npv_is_the_sum_of_the_policies_and_of_the_signature(seed):
    result = thiele.run(generated_run(seed) | {"risk_discount_rate": "9%"})
    flows = result.cashflows
    discounted = column(flows, "profit_signature") @ 1.09 ** -column(flows, "time")
    close = pytest.approx(result.summary.npv, abs=1e-11 * result.summary.pv_premiums)
    assert discounted == close
    assert column(flows, "partial_npv")[-1] == close
    assert column(result.policies, "npv").sum() == close
