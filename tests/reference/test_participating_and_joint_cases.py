"""Dickson, Hardy and Waters (3rd ed.), examples 7.14, 10.2, 10.9, 10.11 and 13.1."""

import pytest
from support import column, detail, first, run

import thiele

SELECT, ULTIMATE = {"table": "standard_select"}, {"table": "standard_ultimate"}


def near(expected, tolerance):
    return pytest.approx(expected, abs=tolerance)


def test_participating_whole_life(backend):
    """amlcr-13.8-participating-whole-life"""
    product = {
        "kind": "whole_life",
        "premium": {"annual": 2300},
        "death_benefit": 100000,
        "surrender_value": "min(max(policy_year - 4, 0), 9) * 10% * reserve",
        "dividend": {1: 0, "2+": "90%"},
    }
    expenses = {
        "initial": {"when": "issue", "amount": 1800},
        "renewal": {"when": "premium", "amount": 100},
    }
    basis = {"mortality": ULTIMATE, "interest": "6%", "expenses": expenses}
    basis["anniversary_lapse"] = {"1-9": "5%", "10-29": "7.5%", "30+": 1}
    reserves = {
        "method": "full_preliminary_term",
        "basis": {"mortality": ULTIMATE, "interest": "5%"},
    }
    result = run(product, basis, reserves=reserves, backend=backend)
    printed = {
        "opening_reserve": [0, 0, 1795, 3645, 5548, 7504, 58149, 60361, 62518],
        "interest": [132, 132, 240, 351, 465, 582, 3621, 3754, 3883],
        "death_benefit": [340, 379, 423, 473, 529, 591, 7224, 8080, 9033],
        "surrender_value": [0, 0, 0, 0, 37, 95, 3780, 3879, 52901],
        "closing_reserve": [0, 1699, 3448, 5246, 7091, 8983, 51800, 53157, 0],
        "dividend": [0, 228, 327, 429, 500, 556, 1049, 1079, 6001],
        "profit": [1992, 25, 36, 48, 56, 62, 116.58, 120, 667],  # year 28 is misprinted as 120
    }
    for name, figures in printed.items():
        assert [detail(result, name)[t] for t in (1, 2, 3, 4, 5, 6, 28, 29, 30)] == near(
            figures, 0.5
        )
    year_5 = [
        detail(result, name)[5]
        for name in ("surrender_value", "closing_reserve", "dividend", "profit")
    ]
    assert year_5 == near([37.32, 7091.12, 500.11, 55.57], 0.005)
    assert result.summary.npv == near(303.79, 0.005)
    assert result.summary.profit_margin == near(0.0196, 5e-5)


def test_policy_alterations():
    """amlcr-7.14-policy-alterations"""

    def basis(commission, claim, **fields):
        expenses = {
            "collection": {"when": "premium", "amount": commission},
            "claim": {"when": "death", "amount": {"1-10": claim, "11+": 0}},
            "paying": {"when": "payment", "amount": 25},
            "maturing": {"when": "maturity", "amount": 100},
        }
        return {"mortality": SELECT, "expenses": expenses} | fields

    valuation = basis({1: "10% * premium", "2+": "5% * premium"}, 100, interest="5%")
    earned = {1: "4.8%", 2: "5.6%", 3: "5.2%", 4: "4.9%", "5+": "4.7%"}
    experience = basis(
        {1: "15% * premium", "2+": "6% * premium"}, 120, interest=earned, mortality=0.0015
    )
    terms = {"premium": {"annual": 11900}, "death_benefit": {"1-10": "premiums_paid", "11+": 0}}
    policy = terms | {"kind": "annuity", "deferment": 10, "payment": {"annual": 10000}}
    reserves = {"method": "gross_premium", "basis": valuation}
    lived = run(policy, experience, [{"id": 1, "issue_age": 50}], reserves=reserves)
    values = detail(lived, "asset_share")[5], detail(lived, "opening_reserve")[6]
    points = [
        {"id": i, "issue_age": 50, "duration_months": 60, "cash": 0.9 * v - 200}
        for i, v in enumerate(values)
    ]
    assert [point["cash"] for point in points] == near([56958, 58723], 0.5)

    def bought(product):
        solve = {"for": "x", "npv": "-cash"}
        altered = run(
            product | {"parameters": {"x": 1}},
            valuation,
            points,
            solve=solve,
            risk_discount_rate="5%",
        )
        return column(altered.policies, "x")

    assert 10000 * bought(policy | {"paid_up": {"after": 5, "share": "x"}}) == near(
        [4859, 5012], 0.5
    )
    assert bought(terms | {"kind": "endowment", "term": 10, "maturity_benefit": "x"}) == near(
        [138314, 140594], 0.5
    )


def test_joint_deferred_annuity():
    """amlcr-10.2-joint-deferred-annuity: the cover, and the annuity of a couple who outlast it."""
    couple, basis = {"id": 1, "issue_age": 55, "issue_age_2": 50}, {"mortality": SELECT}
    cover = {"lives": "first_death", "death_benefit": 200000, "premium": {"annual": 1}}
    claims = first(run(cover, basis, [couple], risk_discount_rate="5%"), "pv_death_benefit")
    monthly = {"step": "monthly", "risk_discount_rate": "5%"}
    cover |= {"premium": {"annual": 1, "frequency": 12}, "maturity_benefit": 1}
    deferment = run(cover, basis, [couple], **monthly)
    annuity = {
        "kind": "annuity",
        "lives": "last_survivor",
        "premium": {"single": 0},
        "deferment": 10,
    }
    annuity["payment"] = {"annual": 50000, "frequency": 12, "survivor_share": "60%"}
    in_payment = run(annuity, basis, [couple | {"duration_months": 120}], **monthly)
    income = first(deferment, "pv_maturity_benefit") * first(in_payment, "pv_payment")
    assert deferment.summary.pv_premiums == near(7.7786, 5e-5)
    assert [claims, income] == near([7660, 411396], 0.5)
    assert (claims + income) / deferment.summary.pv_premiums / 12 == near(4489.41, 0.005)


def by_sex(husband, wife):
    return {"by": "sex", "values": {"M": f"{husband} ** exact_age", "F": f"{wife} ** exact_age"}}


MARRIED, WIDOWED = (
    by_sex("2.622e-5 * 1.0989", "9.741e-7 * 1.1331"),
    by_sex("3.899e-4 * 1.0725", "2.638e-5 * 1.102"),
)
DEPENDENT = {
    "both -> first_only": {"intensity": MARRIED},
    "both -> second_only": {"intensity": MARRIED},
    "first_only -> dead": {"intensity": WIDOWED},
    "second_only -> dead": {"intensity": WIDOWED},
}
SHOCKED = DEPENDENT | {"both -> dead": {"intensity": 0.001407}}


def married(his_age, her_age):
    return [{"id": 1, "issue_age": his_age, "sex": "M", "issue_age_2": her_age, "sex_2": "F"}]


def chances(transitions, couple, years):
    result = run(
        {"lives": "last_survivor", "term": 20},
        {"mortality": None, "transitions": transitions},
        couple,
    )
    return [
        detail(result, "probability", state)[years + 1]
        for state in ("both", "first_only", "second_only")
    ]


def test_dependent_lives():
    """amlcr-10.9-dependent-lives"""
    assert chances(DEPENDENT, married(65, 62), 15) == near([0.608039, 0.050402, 0.258823], 5e-7)


def test_a_death_that_no_transition_gives_still_needs_mortality():
    fewer = {move: rate for move, rate in DEPENDENT.items() if move != "first_only -> dead"}
    with pytest.raises(thiele.InputError, match=r"basis\.mortality: this field is missing"):
        chances(fewer, married(65, 62), 15)


def test_common_shock():
    """amlcr-10.11-common-shock"""
    both, *widowed = chances(SHOCKED, married(70, 65), 10)
    assert both == near(0.670051, 5e-7)
    assert widowed == near([0.03771, 0.23255], 5e-6)
    product = {
        "lives": "first_death",
        "term": 15,
        "death_benefit": 200000,
        "claim_timing": "immediate",
    }
    product |= {"premium": {"annual": "12 * price", "frequency": 12}, "parameters": {"price": 400}}
    expenses = {
        "initial": {"when": "issue", "amount": 500},
        "collection": {"when": "premium", "amount": "10% * premium"},
        "claim": {"when": "death", "amount": 200},
    }
    basis = {"mortality": None, "transitions": SHOCKED, "interest": "4%", "expenses": expenses}
    fields = {
        "solve": {"for": "price", "equivalence": basis},
        "reserves": {"method": "gross_premium", "basis": basis},
    }
    result = run(product, basis, married(63, 61), step="monthly", risk_discount_rate="4%", **fields)
    price = first(result, "price")
    factors = [first(result, "pv_death_benefit") / 200000, result.summary.pv_premiums / 12 / price]
    assert factors == near([0.25574, 9.87144], 5e-6)
    assert price == near(484.94, 0.005)
    assert detail(result, "opening_reserve")[121] == near(13890, 0.5)
