"""Further states and exits, the order of moves, and `lapse_when`."""

import math

import numpy as np
import pytest
from support import column, detail, first, refusal, run

EVEN = {"risk_discount_rate": "5%"}
CONVERTIBLE = {
    "term": 1,
    "exits": ["converted"],
    "surrender_value": 1000,
    "benefits": {"credit": {"transition": "* -> converted", "amount": 500}},
}


def paid(result, *names):
    return [detail(result, name)[1] for name in names]


@pytest.mark.parametrize(
    ("order", "deaths", "conversions", "lapses"),
    [
        ([], 0.01, 0.2, 0.79 * 0.1),
        (["in_force -> converted"], 0.01, 0.99 * 0.2, 0.99 * 0.8 * 0.1),
        (["lapse", "in_force -> converted"], 0.01, 0.99 * 0.9 * 0.2, 0.99 * 0.1),
        (["in_force -> converted", "lapse", "mortality"], 0.8 * 0.9 * 0.01, 0.2, 0.8 * 0.1),
    ],
)
def test_each_move_acts_on_those_left_by_the_one_before(
    order, deaths, conversions, lapses, backend
):
    basis = {"lapse": 0.1, "transitions": {"in_force -> converted": {"probability": 0.2}}}
    result = run(CONVERTIBLE, basis | {"order": order}, backend=backend)
    expected = [1e5 * deaths, 500 * conversions, 1000 * lapses]
    assert paid(result, "death_benefit", "credit", "surrender_value") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rate", "monthly"),
    [
        ({"share": 0.2}, 0.2),
        ({"probability": 0.2}, 1 - 0.8 ** (1 / 12)),
        ({"probability": 0.2, "fractional_ages": "udd"}, 0.2 / 12),
        ({"intensity": "0.2 + duration"}, 1 - math.exp(-0.2 / 12 - 1 / 288)),
        ({"share": 0.2, "at_duration": {1 / 12: 0.5}}, 0.6),
    ],
)
def test_a_move_in_turn_is_a_share_of_the_step_or_a_yearly_rate(rate, monthly):
    moves = {"transitions": {"in_force -> converted": rate}, "order": "in_force -> converted"}
    result = run(CONVERTIBLE, {"mortality": 0} | moves, step="monthly")
    assert paid(result, "credit") == pytest.approx([500 * monthly], rel=1e-7)


@pytest.mark.parametrize(
    ("order", "expected"), [([], 0.1 * 100), (["lapse"], 0.7 * 0.1 * 100 + 0.3 * 0.5 * 900)]
)
def test_lapses_go_by_the_state_reached_once_they_are_in_the_order(order, expected):
    by_state = lambda a, b: {"by": "state", "values": {"a": a, "b": b}}
    product = {"states": ["a", "b"], "surrender_value": by_state(100, 900)}
    basis = {"mortality": 0, "lapse": by_state(0.1, 0.5), "order": order}
    result = run(product, basis | {"transitions": {"a -> b": {"probability": 0.3}}})
    assert paid(result, "surrender_value") == pytest.approx([expected])


@pytest.mark.parametrize("form", ["probability", "intensity"])
@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_a_death_that_no_transition_names_follows_mortality(form, step):
    moves = {"a -> b": {form: 0.05}, "b -> a": {form: 0.3}, "b -> dead": {form: 0.04}}
    named = moves | {"a -> dead": {form: "mu" if form == "intensity" else 0.01}}
    whole = {"kind": "multi_state", "term": 10, "states": ["a", "b"], "premium": {"annual": 1500}}
    whole["benefits"] = {"death_benefit": {"transition": "death", "amount": 100000}}
    term = run({"states": ["a", "b"]}, {"transitions": moves}, step=step)
    assert term.summary.npv == pytest.approx(
        run(whole, {"transitions": named}, step=step).summary.npv
    )


def test_other_probabilities_make_room_for_mortality_at_great_ages():
    product = {"kind": "whole_life", "premium": {"single": 0}, "death_benefit": 1, "exits": ["out"]}
    product["benefits"] = {"leaving": {"transition": "* -> out", "amount": 1}}
    basis = {"mortality": {"table": "standard_ultimate"}, "interest": 0}
    basis["transitions"] = {"in_force -> out": {"probability": 0.03}}
    assert run(product, basis, risk_discount_rate=0).summary.npv == pytest.approx(-1, abs=1e-12)


def test_a_multi_state_product_still_names_every_death_and_says_if_one_is_missing():
    product = {"kind": "multi_state", "term": 2, "states": ["a", "b"]}
    product["benefits"] = {"claim": {"transition": "death", "amount": 1000}}
    moves = {"a -> b": {"probability": 0.5}, "a -> dead": {"probability": 0.1}}
    result = run(product, {"transitions": moves})
    assert column(result.cashflows, "claim")[1:] == pytest.approx([100, 40])
    assert "nobody dies while b" in result.notes[0]


def test_annuitization_is_a_move_after_which_an_income_is_paid(backend):
    product = {"kind": "custom", "term": 4, "states": ["saving", "retired"]}
    product["benefits"] = {"income": {"states": "retired", "amount": 100}}
    basis = {"transitions": {"saving -> retired": {"share": [0, 0.4, 1, 1]}}, "mortality": 0.1}
    flows = run(product, basis, backend=backend).cashflows
    assert column(flows, "income")[1:] == pytest.approx([0, 0, 81 * 0.4, 72.9])


def test_lapse_when_ends_the_policy_on_every_basis(backend):
    reserves = {"method": "gross_premium", "allow_negative": True}
    reserves["basis"] = {"mortality": 0.02, "interest": "3%"}
    ended = run({"lapse_when": "policy_year >= 4"}, reserves=reserves, backend=backend)
    short = run({"term": 4}, reserves=reserves, backend=backend)
    for name in ("in_force", "opening_reserve", "profit_signature"):
        assert column(ended.cashflows, name) == pytest.approx(column(short.cashflows, name))


def test_a_shadow_account_that_runs_out_lapses_the_policy_in_the_state_reached():
    product = {
        "states": ["a", "b"],
        "lapse_when": "shadow < 0 and state == 'b'",
        "surrender_value": 7,
    }
    product["accounts"] = {"shadow": {"at_issue": 15, "closing": "opening_shadow - 10"}}
    result = run(product, {"mortality": 0, "transitions": {"a -> b": {"probability": 0.5}}})
    assert column(result.cashflows, "surrender_value")[1:4] == pytest.approx([0, 7 * 0.75, 7 / 8])


def test_a_dividend_and_a_surrender_value_may_go_by_state_on_an_annuity():
    product = {"kind": "annuity", "term": 1, "premium": {"single": 1000}, "states": ["a", "b"]}
    product |= {
        "payment": {"annual": 100},
        "dividend": {"by": "state", "values": {"a": 0.5, "b": 0}},
    }
    points = [{"id": s, "issue_age": 60, "state": s} for s in "ab"]
    result = run(product, points=points, **EVEN)
    assert column(result.policies, "pv_dividend") == pytest.approx([450, 0])


def test_a_waiver_on_universal_life_leaves_the_account_as_it_is():
    product = {"kind": "universal_life", "term": 10, "death_benefit_type": "B", "face_amount": 1e5}
    product |= {"premium": {"annual": 3000}, "cost_of_insurance": {"mortality": 0.012}}
    product |= {"credited_rate": "3%", "states": ["well", "ill"]}
    basis = {"transitions": {"well -> ill": {"probability": 0.04}}}
    plain, waived = (
        run(product, basis),
        run(product | {"waiver_of_premium": {"states": "ill"}}, basis),
    )
    ill = [0.99**t - 0.95**t for t in range(10)]
    cost = 3000 * np.dot(ill, 1.05 / 1.1 ** np.arange(1, 11))
    assert plain.summary.npv - waived.summary.npv == pytest.approx(cost)
    assert detail(waived, "account") == detail(plain, "account")
    assert first(waived, "pv_waiver_of_premium") > 0


@pytest.mark.parametrize(
    ("basis", "words"),
    [
        ({"order": ["death"]}, "is not mortality, lapse or a transition"),
        ({"order": ["lapse", "lapse"]}, "listed twice"),
        ({"transitions": {"in_force -> ill": {"share": 0.1}}}, "add it to the product's states"),
        ({"transitions": {"in_force -> dead": {"share": 0.1, "of": "policy"}}}, "each life's own"),
        ({"transitions": {"in_force -> lapsed": {"share": 2}}}, "in_force -> lapsed.share"),
    ],
)
def test_a_bad_move_is_refused_with_its_place(basis, words):
    assert words in refusal(basis=basis)
