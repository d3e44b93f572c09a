"""Two lives on any kind, with states of their own, and among single lives."""

import numpy as np
import pytest
from scipy.linalg import expm
from support import column, detail, first, refusal, run

BY_SEX = {"mortality": {"by": "sex", "values": {"M": 0.1, "F": 0.2}}}
JOINT = {"id": "joint", "issue_age": 60, "sex": "M", "issue_age_2": 55, "sex_2": "F"}
SINGLE = {"id": "single", "issue_age": 70, "sex": "F", "issue_age_2": None, "sex_2": None}
FUNERALS = {when: {"transition": when, "amount": 1000} for when in ("first_death", "second_death")}


def test_a_flow_falls_on_the_first_death_and_on_the_second(backend):
    result = run({"lives": "last_survivor", "benefits": FUNERALS}, BY_SEX, [JOINT], backend=backend)
    t = np.arange(11)
    both, either = 0.72**t, 0.9**t + 0.8**t - 0.72**t
    assert column(result.cashflows, "first_death")[1:] == pytest.approx(-1000 * np.diff(both))
    assert column(result.cashflows, "second_death")[1:] == pytest.approx(-1000 * np.diff(either))


ANNUITY = {"kind": "annuity", "premium": {"single": 9000}, "term": 20}
ANNUITY["payment"] = {"annual": 1000, "guarantee": 3}


@pytest.mark.parametrize(
    ("product", "lives"),
    [
        ({}, "first_death"),
        ({"premium": {"annual": 900, "states": ["both"]}}, "last_survivor"),
        (ANNUITY | {"payment": ANNUITY["payment"] | {"survivor_share": 0.5}}, "last_survivor"),
    ],
)
def test_a_book_may_mix_single_and_joint_lives(product, lives, backend):
    table = {
        "table": "standard_ultimate",
        "adjust": [{"scale": {"by": "sex", "values": {"M": 2, "F": 1}}}],
    }
    basis = {"mortality": table, "lapse": 0.03}
    widowed = {"transitions": {"first_only -> dead": {"intensity": "3 * mu"}}}
    held = {"reserves": {"method": "full_preliminary_term", "basis": basis | {"interest": 0.03}}}
    mixed = run(product | {"lives": lives}, basis | widowed, [SINGLE, JOINT], backend, **held)
    joint = run(product | {"lives": lives}, basis | widowed, [JOINT], backend, **held)
    alone = ANNUITY if "payment" in product else {"premium": {"annual": 900 if product else 1500}}
    single = run(alone, basis, [{"id": 1, "issue_age": 70, "sex": "F"}], backend, **held)
    assert column(mixed.policies, "npv") == pytest.approx([single.summary.npv, joint.summary.npv])
    assert "1 of the model points have no second life" in mixed.notes[0]


def test_an_empty_date_of_birth_is_a_single_life(write):
    file = write(
        "lives.csv", "id,date_of_birth,date_of_birth_2\n1,1960-03-01,\n2,1960-03-01,1965-07-01\n"
    )
    points = {"file": str(file), "age_basis": "last"}
    result = run({"lives": "first_death", "term": 1}, points=points, valuation_date="2025-12-31")
    assert column(result.policies, "pv_death_benefit") == pytest.approx([1000 / 1.1, 1990 / 1.1])


@pytest.mark.parametrize(
    ("lives", "point"), [("reversionary", SINGLE), ("first_death", SINGLE | {"sex_2": "M"})]
)
def test_a_second_life_that_is_needed_or_half_given_is_an_error(lives, point):
    assert "the cell is empty (model point single)" in refusal(
        {"lives": lives}, BY_SEX, [JOINT, point]
    )


def test_a_state_must_fit_the_number_of_lives():
    points = [JOINT | {"state": "both"}, SINGLE | {"state": "both"}]
    assert "does not fit the number of lives" in refusal({"lives": "first_death"}, BY_SEX, points)


def test_a_waiver_on_two_lives_counts_a_spell_in_which_either_is_disabled():
    """The spell is unbroken while either is disabled, so it is a block of the joint generator."""
    product = {"lives": "first_death", "term": 2, "states": ["well", "ill"]}
    product |= {"premium": {"annual": 1200, "frequency": 12}}
    product["waiver_of_premium"] = {"states": ["ill"], "waiting_months": 3}
    moves = {"well -> ill": 0.3, "ill -> well": 1.5, "well -> dead": 0.02, "ill -> dead": 0.1}
    basis = {"transitions": {move: {"intensity": force} for move, force in moves.items()}}
    result = run(product, basis, [JOINT], step="monthly")
    one = np.array([[-0.32, 0.3], [1.5, -1.6]])
    joint = np.kron(one, np.eye(2)) + np.kron(np.eye(2), one)
    lasting = expm(joint[1:, 1:] / 4).sum(axis=1)
    expected = [100 * expm(joint * (k - 3) / 12)[0, 1:] @ lasting for k in range(3, 24)]
    assert column(result.cashflows, "waiver_of_premium")[4:] == pytest.approx(expected, rel=1e-6)


def test_each_life_is_paid_for_its_own_move_and_counted_exactly():
    product = {
        "kind": "multi_state",
        "lives": "last_survivor",
        "term": 5,
        "states": ["well", "ill"],
    }
    product["benefits"] = {
        "claim": {"transition": "well -> ill", "amount": 1000, "timing": "immediate"}
    }
    moves = {"well -> ill": 0.3, "ill -> well": 1.5, "well -> dead": 0.02, "ill -> dead": 0.1}
    basis = {"transitions": {move: {"intensity": force} for move, force in moves.items()}}
    one = run(product | {"lives": "single"}, basis, [JOINT])
    assert run(product, basis, [JOINT]).summary.npv == pytest.approx(2 * one.summary.npv, rel=1e-6)


@pytest.mark.parametrize(("of", "left"), [(None, 0.8), ("policy", 0.8), ("life", 0.64)])
def test_a_move_in_turn_is_the_policys_unless_it_is_each_lifes(of, left):
    basis = {"mortality": 0, "transitions": {"in_force -> converted": {"share": 0.2, "of": of}}}
    result = run({"lives": "first_death", "exits": ["converted"]}, basis, [JOINT])
    assert column(result.cashflows, "in_force")[2] == pytest.approx(left)


def test_the_survivors_death_is_a_claim_on_a_reversionary_annuity_with_dependent_lives():
    product = {"kind": "annuity", "lives": "reversionary", "premium": {"single": 0}, "term": 1}
    product |= {"payment": {"annual": 0}, "death_benefit": 1000}
    basis = {"transitions": {"second_only -> dead": {"intensity": 0.5}}}
    result = run(product, basis, [JOINT | {"state": "second_only"}])
    assert detail(result, "death_benefit", "second_only")[1] == pytest.approx(
        1000 * (1 - np.exp(-0.5))
    )


def test_the_cost_of_insurance_joins_the_rates_of_two_lives():
    product = {"kind": "universal_life", "lives": "last_survivor", "term": 5, "face_amount": 1000}
    product |= {"death_benefit_type": "B", "premium": {"annual": 500}, "credited_rate": 0}
    product["cost_of_insurance"] = BY_SEX | {"of": "life"}
    result, t = run(product, BY_SEX, [JOINT]), np.arange(6)
    either = 0.9**t + 0.8**t - 0.72**t
    charged = [detail(result, "cost_of_insurance")[k] for k in range(1, 6)]
    assert charged == pytest.approx(1000 * (1 - either[1:] / either[:-1]))


def test_a_hedge_on_two_lives_is_that_on_one_with_their_joint_rate():
    product = {"kind": "unit_linked", "term": 5, "premium": {"single": 1000}}
    product |= {
        "death_guarantee": {},
        "hedge": {"strategy": "delta", "risk_free": 0.03, "volatility": 0.2},
    }
    two = run(product | {"lives": "first_death"}, BY_SEX | {"fund_return": 0.05}, [JOINT])
    one = run(product, {"mortality": 0.28, "fund_return": 0.05})
    assert first(two, "pv_hedge_cost") == pytest.approx(first(one, "pv_hedge_cost"))
