"""Riders by name, and treaties in order."""

import numpy as np
import pytest
from support import ROOT, column, detail, first, refusal, run, spec

import thiele

HELD = {"method": "net_premium", "basis": {"mortality": "0.002 * policy_year", "interest": 0.03}}
ACCIDENT = {
    "when": "extra > 0",
    "term": 4,
    "parameters": {"price": 60},
    "premium": {"annual": "price"},
    "benefits": {"claim": {"transition": "death", "amount": "extra"}},
    "expenses": {"billing": {"when": "premium", "amount": "10% * premium"}},
    "commission": {"initial": 0.5},
}
POINTS = [{"id": 1, "issue_age": 60, "extra": 3000}, {"id": 2, "issue_age": 60, "extra": 0}]


def test_a_rider_earns_what_it_would_as_a_policy_of_its_own(backend):
    fields = {"tax": 0.2, "backend": backend}
    both, base = (
        run({"riders": {"accident": ACCIDENT}}, points=POINTS, **fields),
        run(points=POINTS, **fields),
    )
    alone = {
        "term": 4,
        "premium": {"annual": 60},
        "death_benefit": 3000,
        "commission": {"initial": 0.5},
    }
    own = run(
        alone, {"expenses": {"billing": {"when": "premium", "amount": 6}}}, **fields
    ).summary.npv
    assert column(both.policies, "npv") - column(base.policies, "npv") == pytest.approx([own, 0])
    assert both.riders["rider"].to_pylist() == ["(policy alone)", "accident"]
    assert column(both.riders, "npv") == pytest.approx([base.summary.npv, own])
    assert base.riders is None


def test_shares_of_profit_hold_solved_prices_and_add_up():
    solve = {"for": "price", "profit_margin": 0.35}
    result = run({"riders": {"accident": ACCIDENT}}, points=POINTS[:1], solve=solve, reserves=HELD)
    assert column(result.riders, "npv")[0] == pytest.approx(run(reserves=HELD).summary.npv)
    assert column(result.riders, "npv").sum() == pytest.approx(result.summary.npv)


def test_a_waiver_covers_the_premiums_of_every_rider():
    waiver = {
        "states": ["ill"],
        "premium": {"annual": "2% * annual_premium"},
        "waiver_of_premium": {"states": "ill"},
    }
    basis = {"transitions": {"in_force -> ill": {"probability": 0.1}}}
    result = run({"riders": {"waiver": waiver, "accident": ACCIDENT}}, basis, POINTS)
    waived = detail(result, "waiver_premiums_waived", "ill")
    assert (waived[2], waived[5]) == pytest.approx((1500 + 30 + 60, 1500 + 30))


def test_a_riders_exit_is_open_only_while_the_rider_is_in_force():
    rider = {"when": "extra > 0", "term": 2, "exits": ["claimed"]}
    rider["benefits"] = {"claim": {"transition": "* -> claimed", "amount": 100000}}
    basis = {"transitions": {"in_force -> claimed": {"probability": 0.1}}}
    result = run({"riders": {"illness": rider}}, basis, POINTS, detail="all")
    assert detail(result, "probability", id=1)[5] == pytest.approx(0.89**2 * 0.99**2)
    assert detail(result, "probability", id=2)[5] == pytest.approx(0.99**4)


def test_what_a_rider_advanced_stays_off_the_death_benefit_after_it_has_ended():
    rider = {"term": 1, "states": ["ill"]}
    rider["benefits"] = {
        "claim": {"transition": "* -> ill", "amount": 40000, "accelerates": "death_benefit"}
    }
    basis = {"transitions": {"in_force -> ill": {"probability": 0.1}}}
    result = run({"riders": {"illness": rider}}, basis)
    assert column(result.cashflows, "death_benefit")[3] == pytest.approx(
        0.01 * (0.99**2 * 1e5 - 0.1 * 0.99 * 4e4)
    )


def test_a_rider_has_its_own_file_and_its_parameters_can_be_set(write, cli):
    write("riders/extra.yaml", "parameters: {price: 10}\npremium: {annual: price}\n")
    text = "product: {kind: term, term: 1, premium: {annual: 0}, death_benefit: 0,\n"
    text += "  riders: {extra: riders/extra.yaml}}\n"
    text += "basis: {mortality: 0, interest: 0}\nmodel_points: [{id: 1, issue_age: 40}]\n"
    file = write("run.yaml", text + "step: annual\nrisk_discount_rate: 0\n")
    assert thiele.run(file).summary.npv == 10
    assert thiele.run(thiele.load(file, ["price=25"])).summary.npv == 25
    assert cli("run", file).status == 0
    assert "share of the profit" in (file.parent / "outputs/run/report.html").read_text("utf-8")


def test_a_rider_cannot_take_a_name_of_the_products_unawares():
    message = refusal({"parameters": {"price": 1}, "riders": {"accident": ACCIDENT}}, points=POINTS)
    assert "riders.accident.parameters.price" in message


def test_the_standard_sensitivities_scale_a_riders_expenses():
    result = run({"riders": {"accident": ACCIDENT}}, points=POINTS, sensitivities="standard")
    changes = dict(
        zip(*result.sensitivities.select(["name", "npv_change"]).to_pydict().values(), strict=True)
    )
    assert changes["Expenses up 10%"] == pytest.approx(
        -0.1 * first(result, "pv_accident_billing") * 1.05 / 1.1
    )


def test_the_example_with_three_riders_has_no_notes():
    assert (
        thiele.run(
            thiele.load(ROOT / "runs/term-riders.yaml", ["solve=null", "horizon=2"]),
            backend="numpy",
        ).notes
        == []
    )


QUOTA = {"method": "quota_share", "share": 0.4, "allowance": 0.1}
YRT = {"method": "yearly_renewable_term", "retention": 20000, "mortality": 0.012}


def test_a_treaty_covers_what_those_before_it_have_left(backend):
    held = {"method": "given", "values": 5000}
    result = run({"reinsurance": {"quota": QUOTA, "excess": YRT}}, reserves=held, backend=backend)
    at_risk = 0.6 * (100000 - 5000) - 20000
    assert detail(result, "excess_premium")[1] == pytest.approx(0.012 * at_risk)
    assert detail(result, "excess_recovery")[1] == pytest.approx(0.01 * at_risk)

    result = run({"reinsurance": [YRT, QUOTA]}, reserves=held, backend=backend)
    assert detail(result, "reinsurance_2_premium")[1] == pytest.approx(0.4 * (1500 - 0.012 * 75000))
    assert detail(result, "reinsurance_2_recovery")[1] == pytest.approx(0.4 * 0.01 * 25000)
    assert detail(result, "reinsurance_2_allowance")[1] == pytest.approx(0.1 * 0.4 * 1500)


def test_two_quota_shares_are_one_of_their_joint_share():
    two = run({"reinsurance": [QUOTA, QUOTA]}, reserves=HELD)
    one = run({"reinsurance": QUOTA | {"share": 0.64}}, reserves=HELD)
    assert column(two.cashflows, "profit_signature") == pytest.approx(
        column(one.cashflows, "profit_signature")
    )


@pytest.mark.parametrize("lives", ["single", "first_death", "last_survivor", "reversionary"])
def test_renewable_term_at_the_true_rates_is_fair_in_every_state(lives):
    mortality = "0.01 * (age - 50) * (3 if state == 'ill' else 1) / 10"
    product = {
        "lives": lives,
        "states": ["well", "ill"],
        "reinsurance": YRT | {"mortality": mortality},
    }
    basis = {"mortality": mortality, "transitions": {"well -> ill": {"share": 0.1, "of": "life"}}}
    rows = run(
        product, basis, [{"id": 1, "issue_age": 60, "issue_age_2": 70}], reserves=HELD
    ).detail
    assert column(rows, "reinsurance_premium").max() > 100
    assert column(rows, "reinsurance_premium") == pytest.approx(
        column(rows, "reinsurance_recovery")
    )


def test_formulas_read_what_is_ceded():
    capital = "ceded_amount + 10 * ceded_reserve + 100 * ceded_premium + excess_amount"
    held = {"method": "given", "values": 5000}
    result = run({"reinsurance": {"quota": QUOTA, "excess": YRT}}, reserves=held, capital=capital)
    expected = 40000 + 37000 + 10 * 2000 + 100 * (600 + 0.012 * 37000) + 37000
    assert detail(result, "opening_capital")[1] == pytest.approx(expected)
    assert np.all(
        column(run(capital="ceded_amount + ceded_premium").cashflows, "opening_capital") == 0
    )


def test_several_treaties_survive_being_saved_as_data():
    built = thiele.Run.model_validate(spec({"reinsurance": {"quota": QUOTA, "excess": YRT}}))
    assert thiele.run(built.model_dump(exclude_unset=True)).summary == thiele.run(built).summary


def test_a_mistake_in_one_of_several_treaties_is_placed():
    assert "reinsurance.2.shar" in refusal(
        {"reinsurance": [QUOTA, {"method": "quota_share", "shar": 1}]}
    )


def test_a_rider_with_a_term_matures_after_lapses():
    flows = {"back": {"kind": "benefit", "surrender": 1000, "maturity": 1000}}
    basis = {"mortality": 0, "lapse": 0.1}
    result = run({"riders": {"r": {"term": 2, "flows": flows}}}, basis)
    assert column(result.cashflows, "r_back").sum() == pytest.approx(1000)


def test_a_riders_sum_at_maturity_is_not_paid_to_the_dead_in_a_guarantee_period():
    rider = {"term": 3, "benefits": {"m": {"at_maturity": True, "amount": 1000}}}
    product = {"kind": "annuity", "term": 10, "premium": {"single": 1000}, "riders": {"r": rider}}
    product["payment"] = {"annual": 100, "guarantee": 5}
    result = run(product, {"mortality": 0.2, "lapse": 0})
    assert column(result.cashflows, "r_m").sum() == pytest.approx(1000 * 0.8**3)


def test_a_rider_cannot_mature_after_its_policy():
    rider = {"term": 30, "benefits": {"m": {"at_maturity": True, "amount": 1000}}}
    assert "after the policy has ended" in refusal({"riders": {"r": rider}})
