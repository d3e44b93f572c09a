"""Contracts that combine features at random, on both back ends, against what must hold for any."""

import numpy as np
import pytest
from combined import combined_runs
from hypothesis import HealthCheck, Phase, given, settings
from support import column
from test_properties import assert_same_tables

import thiele


def quick(examples):
    """Seeded, and with no shrinking, since each example is a whole run."""
    options = {"derandomize": True, "database": None, "deadline": None, "phases": [Phase.generate]}
    return settings(max_examples=examples, suppress_health_check=list(HealthCheck), **options)


@quick(14)
@given(combined_runs())
def test_the_back_ends_agree(spec):
    assert_same_tables(thiele.run(spec, backend="native"), thiele.run(spec, backend="numpy"), 1e-8)


@quick(25)
@given(combined_runs())
def test_every_policy_leaves_just_once(spec):
    exits = ["death", "lapse", "* -> converted"]
    leaving = {"kind": "expense", "moves": dict.fromkeys(exits, 1), "maturity": 1}
    spec["product"] |= {"flows": {"leaving": leaving}}
    spec["product"].get("payment", {}).pop("guarantee", None)
    result = thiele.run(spec | {"reserves": {"method": "none"}}, backend="numpy")
    assert column(result.cashflows, "leaving").sum() == pytest.approx(
        result.summary.policies, abs=1e-6
    )


@quick(25)
@given(combined_runs())
def test_reserves_do_not_change_the_npv_at_the_earned_rate(spec):
    spec["product"] |= {"dividend": None, "reinsurance": {"method": "quota_share", "share": 0.3}}
    spec |= {"risk_discount_rate": spec["basis"]["interest"], "tax": None}
    spec["model_points"] = [point | {"duration_months": 0} for point in spec["model_points"]]
    held, bare = (
        thiele.run(own, backend="numpy") for own in (spec, spec | {"reserves": {"method": "none"}})
    )
    np.testing.assert_allclose(
        column(held.policies, "npv"), column(bare.policies, "npv"), atol=1e-6
    )


@quick(25)
@given(combined_runs(linear=True))
def test_a_reserve_on_the_projection_basis_leaves_no_later_profit(spec):
    spec["product"] |= {"dividend": None, "reinsurance": None}
    spec["reserves"] = {"method": "gross_premium", "basis": spec["basis"], "allow_negative": True}
    flows = thiele.run(spec, backend="numpy").cashflows
    assert np.abs(column(flows, "closing_reserve")).max() > 1
    assert np.abs(column(flows, "profit_signature")[1:]).max() < 1e-6
