"""A balance that is kept by state, against a valuation that follows every path."""

import pytest
from paths import npv_over_paths
from support import column, detail, refusal, run, spec

import thiele
import thiele.risk

YEARS, Q, STOP, RESUME, LAPSE = 6, 0.02, 0.15, 0.1, 0.05
PRODUCT = {
    "kind": "endowment",
    "term": YEARS,
    "states": ["paying", "paid_up"],
    "premium": {"annual": 1500, "states": ["paying"]},
    "accounts": {
        "cover": {
            "at_issue": 10000,
            "closing": {
                "by": "state",
                "values": {"paying": "opening_cover * 1.02", "paid_up": "opening_cover"},
            },
            "on_entry": {"paid_up": "cover * policy_year / 6"},
        }
    },
    "death_benefit": "opening_cover",
    "maturity_benefit": "cover + 100",
    "surrender_value": "60% * cover",
}


def basis(q=Q, stop=STOP, resume=RESUME, interest=0.05):
    moves = {"paying -> paid_up": {"share": stop}, "paid_up -> paying": {"share": resume}}
    order = ["mortality", "paid_up -> paying", "paying -> paid_up", "lapse"]
    return {
        "mortality": q,
        "interest": interest,
        "lapse": LAPSE,
        "transitions": moves,
        "order": order,
    }


def years(q=Q, stop=STOP, resume=RESUME, before=0):
    def step(year, policy):
        year, (state, opening) = year + before, policy
        premium, cover = (1500, opening * 1.02) if state == "paying" else (0, opening)
        yield q, premium, -opening, None
        pays = 1 if state == "paying" else resume
        ways = [(1 - pays, "paid_up", cover), (pays * stop, "paid_up", cover * year / 6)]
        for chance, end, own in [*ways, (pays * (1 - stop), "paying", cover)]:
            yield (1 - q) * chance * LAPSE, premium, -0.6 * own, None
            yield (
                (1 - q) * chance * (1 - LAPSE),
                premium,
                -(own + 100) * (year == YEARS),
                (end, own),
            )

    return step


def test_the_mean_gives_the_npv_of_all_paths(backend):
    result = run(PRODUCT, basis(), risk_discount_rate="5%", backend=backend)
    assert result.summary.npv == pytest.approx(
        npv_over_paths(years(), ("paying", 1e4), YEARS, 0.05)
    )
    assert result.notes == []


@pytest.mark.parametrize("state", ["paying", "paid_up"])
def test_a_reserve_on_another_basis_values_the_balance_that_the_state_now_has(state, backend):
    other = {"q": 0.03, "stop": 0.3, "resume": 0.02}
    reserves = {
        "method": "gross_premium",
        "basis": basis(**other, interest=0.02),
        "allow_negative": True,
    }
    result = run(PRODUCT, basis(), reserves=reserves, backend=backend)
    for step in range(2, YEARS + 1):
        policy = (state, detail(result, "opening_cover", state)[step])
        expected = -npv_over_paths(years(**other, before=step - 1), policy, YEARS - step + 1, 0.02)
        assert detail(result, "opening_reserve", state)[step] == pytest.approx(expected, rel=1e-10)


def test_business_in_force_gives_its_balance_or_is_asked_for_it():
    points = [{"id": 1, "issue_age": 40, "duration_months": 36, "state": "paid_up", "now": 3000}]
    assert "Add in_force:" in refusal(PRODUCT, basis(), points)
    product = PRODUCT | {"accounts": {"cover": PRODUCT["accounts"]["cover"] | {"in_force": "now"}}}
    expected = npv_over_paths(years(before=3), ("paid_up", 3000), 3, 0.05)
    assert run(product, basis(), points, risk_discount_rate="5%").summary.npv == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    "change", [{"death_benefit": "max(opening_cover, 5000)"}, {"lapse_when": "cover < 2000"}]
)
def test_a_note_says_when_the_mean_is_not_exact(change):
    (note,) = run(PRODUCT | change, basis()).notes
    assert "cover is kept by state as a mean" in note


def test_premiums_are_returned_as_they_were_really_paid():
    product = {"states": ["a", "b"], "term": 3, "premium": {"annual": 100, "states": ["a"]}}
    product |= {"return_of_premiums": {"at_maturity": 1}, "death_benefit": 0}
    moves = {"mortality": 0, "interest": 0, "transitions": {"a -> b": {"probability": 0.5}}}
    result = run(product, moves, risk_discount_rate=0)
    assert column(result.cashflows, "return_of_premiums")[-1] == pytest.approx(175)


def test_a_unit_fund_follows_the_premiums_of_its_own_path():
    product = {"kind": "unit_linked", "term": 3, "states": ["a", "b"], "management_charge": 0.01}
    product["premium"] = {"annual": 1000, "states": ["a"]}
    moves = {"mortality": 0, "fund_return": 0.1, "transitions": {"a -> b": {"probability": 0.5}}}
    charges = column(run(product, moves).cashflows, "fund_charges")[1:]
    fund, expected = 0, []
    for year in range(3):
        expected.append(0.01 * (fund := (fund + 1000 * 0.5**year) * 1.1))
        fund *= 0.99
    assert charges == pytest.approx(expected)


def test_an_account_for_all_states_cannot_go_by_state():
    product = {"states": ["a", "b"], "accounts": {"pot": {"closing": "1 if state == 'a' else 2"}}}
    assert "by_state: true" in refusal(product)


def test_the_spread_of_a_loss_is_refused_where_only_a_mean_is_known():
    with pytest.raises(thiele.InputError, match="only its mean is known"):
        thiele.risk.loss(spec(PRODUCT, basis()))


def test_an_accelerated_sum_that_changes_is_remembered(backend):
    product = {"term": 4, "states": ["well", "ill"], "premium": {"annual": 0}}
    rider = {
        "transition": "well -> ill",
        "amount": "5000 * policy_year",
        "accelerates": "death_benefit",
    }
    moves = {"well -> ill": {"probability": 0.1}, "ill -> well": {"probability": 0.3}}
    result = run(
        product | {"benefits": {"early": rider}},
        {"transitions": moves},
        risk_discount_rate="5%",
        backend=backend,
    )

    def step(year, policy):
        state, taken = policy
        yield 0.01, 0, taken - 1e5, None
        if state == "well":
            yield 0.1, 0, -5000 * year, ("ill", taken + 5000 * year)
        yield 0.89 if state == "well" else 0.3, 0, 0, ("well", taken)
        yield 0.69 * (state == "ill"), 0, 0, ("ill", taken)

    assert result.summary.npv == pytest.approx(npv_over_paths(step, ("well", 0), 4, 0.05))


STOPPING = {"states": ["paying", "stopped"], "premium": {"annual": 1000, "states": ["paying"]}}
HALF_STOP = {"mortality": 0, "interest": 0}
HALF_STOP["transitions"] = {"paying -> stopped": {"share": "50% if policy_year == 1 else 0"}}


def npv_of_stopping(product, basis=None):
    run = {"product": STOPPING | product, "basis": HALF_STOP | (basis or {}), "step": "annual"}
    run |= {"model_points": [{"id": 1, "issue_age": 40}], "risk_discount_rate": 0}
    return thiele.run(run).summary.npv


def test_a_policy_that_stops_paying_keeps_its_account_and_does_not_lapse():
    product = {"kind": "universal_life", "term": 4, "death_benefit_type": "B", "face_amount": 1000}
    product |= {"cost_of_insurance": {"mortality": 0.02}, "credited_rate": 0}
    assert npv_of_stopping(product) == pytest.approx(4 * 20)


def test_a_lapse_rule_reads_the_balance_that_a_policy_has_brought():
    product = {"kind": "endowment", "term": 2, "lapse_when": "pot < 500", "maturity_benefit": "pot"}
    product["accounts"] = {"pot": {"by_state": True, "closing": "opening_pot + premium"}}
    assert npv_of_stopping(product) == pytest.approx(0)


def test_a_guarantee_moves_with_the_policy():
    product = {"kind": "unit_linked", "term": 1, "maturity_guarantee": {}}
    assert npv_of_stopping(product, {"fund_return": -0.1}) == pytest.approx(-100)
