"""Figures are from Dickson, Hardy and Waters (3rd ed.) unless they are worked out here."""

import numpy as np
import pytest
from support import column, detail, first, refusal, run

SELECT = {"mortality": {"table": "standard_select"}, "interest": "5%"}
PRICE = {"parameters": {"price": 1000}}


def equivalence_price(product, basis, age, step="annual"):
    solve = {"for": "price", "equivalence": basis}
    return first(
        run(product | PRICE, basis, [{"id": 1, "issue_age": age}], step=step, solve=solve), "price"
    )


@pytest.mark.parametrize(("frequency", "premium"), [(1, 2965.52), (4, 3022.11), (12, 3034.89)])
def test_example_6_4_net_premiums_by_frequency(frequency, premium):
    product = {
        "kind": "endowment",
        "term": 20,
        "premium": {"annual": "price", "frequency": frequency},
    }
    end_of_year = "100000 / 1.05 ** (policy_year - duration - 1 / 12)"
    product |= {"death_benefit": end_of_year, "maturity_benefit": 100000}
    assert equivalence_price(product, SELECT, 45, "monthly") == pytest.approx(premium, abs=0.005)


def test_example_6_8_a_deferred_annuity_by_single_premium():
    product = {"kind": "annuity", "premium": {"single": "price"}, "deferment": 15}
    product["payment"] = {"annual": 80000, "frequency": 12}
    expenses = {
        "initial": {"when": "issue", "amount": 1000},
        "renewal": {"when": "year", "amount": {1: 0, "2+": "20 * 1.01 ** (t - 1)"}},
    }
    assert equivalence_price(
        product, SELECT | {"expenses": expenses}, 50, "monthly"
    ) == pytest.approx(484669, abs=0.5)


def test_an_annuity_in_arrears_pays_the_survivors_of_each_period():
    product = {"kind": "annuity", "term": 3, "deferment": 1, "premium": {"single": 0}}
    result = run(
        product | {"payment": {"annual": 100, "frequency": 2, "timing": "end"}}, step="monthly"
    )
    paid = column(result.cashflows, "payment")
    assert np.flatnonzero(paid).tolist() == [18, 24, 30, 36]
    assert paid[24] == pytest.approx(50 * 0.99**2)


UL = {
    "kind": "universal_life",
    "term": 1,
    "death_benefit_type": "A",
    "face_amount": 100000,
    "premium": {"annual": 0},
    "cost_of_insurance": {"mortality": 0.004},
    "credited_rate": "5%",
}


def with_account(amount):
    return [{"id": 1, "issue_age": 40, "duration_months": 0, "account": amount}]


@pytest.mark.parametrize(("corridor", "account"), [(None, 52300), (2.2, 52237)])
def test_section_14_3_6_the_corridor_comes_into_play(corridor, account):
    result = run(UL | {"corridor": corridor}, points=with_account(50000))
    assert detail(result, "account")[1] == pytest.approx(account, abs=0.5)


def test_an_account_above_the_face_amount_has_nothing_at_risk():
    result = run(UL, points=with_account(150000))
    assert detail(result, "cost_of_insurance")[1] == 0
    assert detail(result, "death_benefit")[1] == pytest.approx(0.01 * 157500)


def test_a_policy_whose_account_runs_out_lapses():
    result = run(
        UL | {"term": 10, "death_benefit_type": "B", "credited_rate": 0}, points=with_account(1000)
    )
    assert list(detail(result, "account").values())[1:] == pytest.approx([600, 200, 0])


def test_monthly_deductions_follow_equation_14_1():
    product = UL | {
        "term": 2,
        "premium": {"annual": 1200, "frequency": 12},
        "premium_charge": "5%",
        "policy_fee": 60,
    }
    product["cost_of_insurance"] = {
        "mortality": {"q": 0.004, "fractional_ages": "constant_force"},
        "interest": "3%",
    }
    accounts = detail(run(product, step="monthly"), "account")
    rate = (1 - 0.996 ** (1 / 12)) / 1.03 ** (1 / 12)
    for k in range(2, 25):
        invested = accounts[k - 1] + 95 - 5 - rate * (100000 - accounts[k])
        assert accounts[k] == pytest.approx(invested * 1.05 ** (1 / 12), rel=1e-12)


def test_a_parameter_may_bear_the_name_of_one_of_the_accounts_workings():
    product = UL | {
        "parameters": {"expense_charge": "4%"},
        "premium": {"annual": 1000},
        "premium_charge": "expense_charge",
    }
    assert detail(run(product), "expense_charge")[1] == 40


SICKNESS = {
    "interest": "5%",
    "transitions": {
        "healthy -> sick": {"intensity": "4e-4 + 3.47e-6 * exp(0.138 * exact_age)"},
        "healthy -> dead": {"intensity": "5e-4 + 7.58e-5 * exp(0.087 * exact_age)"},
        "sick -> healthy": {"intensity": "3.47e-6 * exp(0.138 * (110 - exact_age))"},
        "sick -> dead": {"intensity": "1.4 * (5e-4 + 7.58e-5 * exp(0.087 * exact_age))"},
    },
}
DEATH = {"transition": ["healthy -> dead", "sick -> dead"], "amount": 50000, "timing": "immediate"}
COVER = {
    "kind": "multi_state",
    "term": 10,
    "states": ["healthy", "sick"],
    "benefits": {"death": DEATH},
}


def test_example_8_7_disability_income():
    income = {"states": ["sick"], "annual": 20000, "frequency": 12, "timing": "end"}
    product = COVER | {"premium": {"annual": "price", "frequency": 12, "states": ["healthy"]}}
    product["benefits"] = {"death": DEATH, "income": income}
    assert equivalence_price(product, SICKNESS, 60, "monthly") == pytest.approx(
        3211.555851, abs=0.001
    )


@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_an_immediate_benefit_has_its_continuous_value_at_any_step(step):
    result = run(COVER, SICKNESS, step=step, risk_discount_rate="5%")
    assert first(result, "pv_death") / 50000 == pytest.approx(0.163820897, abs=1e-7)


def test_a_yearly_probability_is_reproduced_by_twelve_months():
    moves = {"healthy -> sick": {"probability": 0.1}, "healthy -> dead": {"probability": 0.05}}
    flows = run(COVER, {"transitions": moves}, step="monthly").cashflows
    assert [column(flows, f"in_force_{s}")[13] for s in ("healthy", "sick")] == pytest.approx(
        [0.85, 0.1]
    )


def test_a_ccrc_takes_its_entry_fee_at_time_0_and_refunds_those_who_leave():
    product = {
        "kind": "ccrc",
        "levels": ["home"],
        "entry_fee": 1000,
        "monthly_fee": 10,
        "refund": "50%",
        "term": 1,
    }
    moves = {"home -> dead": {"intensity": 0.12}, "home -> moved_out": {"intensity": 0.24}}
    result = run(
        product, {"transitions": moves, "care_cost": 8}, step="monthly", risk_discount_rate=0
    )
    assert detail(result, "profit")[0] == 1000
    assert detail(result, "refund")[1] == pytest.approx(500 * -np.expm1(-0.03))
    assert result.summary.pv_premiums == pytest.approx(
        1000 + 10 * np.exp(-0.03 * np.arange(12)).sum()
    )


@pytest.mark.parametrize(
    ("moves", "words"),
    [
        ({"healthy -> sik": {"intensity": 1}}, "Did you mean 'sick'"),
        ({"dead -> sick": {"intensity": 1}}, "an exit, which nobody leaves"),
        ({"healthy to sick": {"intensity": 1}}, "not a transition"),
        ({"healthy -> sick": {"intensity": "60.5 - exact_age"}}, "cannot be integrated|negative"),
        ({"healthy -> sick": {"intensity": "reserve"}}, None),
        (
            {"healthy -> sick": {"probability": 0.7}, "healthy -> dead": {"probability": 0.7}},
            "more than 1",
        ),
        ({}, "Add transitions"),
    ],
)
def test_bad_transitions_are_refused(moves, words):
    message = refusal(COVER, {"transitions": moves}, reserves={"method": "zeroized"})
    assert any(word in message for word in (words or "cannot depend on a reserve").split("|"))
