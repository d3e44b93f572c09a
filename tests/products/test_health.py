"""Waiting and benefit periods, riders, waivers and decrements, against matrix exponentials."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from support import ROOT, column, detail, first

import thiele

STATES = ["healthy", "home", "nursing"]
# So fast that many lives recover and fall ill again within a month.
FORCES = np.array([[0, 3, 0.5, 0.1], [6, 0, 2, 0.2], [1, 0.7, 0, 0.4], [0, 0, 0, 0]])
GENERATOR = FORCES - np.diag(FORCES.sum(axis=1))
RATES = {
    f"{a} -> {b}": {"intensity": float(FORCES[i, j])}
    for i, a in enumerate(STATES)
    for j, b in enumerate([*STATES, "dead"])
    if i != j
}
CARE = {"states": ["home", "nursing"], "amount": 1, "frequency": 12, "timing": "end"}
DEATH = {"transition": [f"{state} -> dead" for state in STATES], "amount": 100}
NO_RECOVERY = {
    "healthy -> home": {"intensity": 2},
    "healthy -> dead": {"intensity": 0.3},
    "home -> dead": {"intensity": 1.5},
}


def spec(benefits, transitions=RATES, product=None, basis=None, **fields):
    return {
        "product": {"kind": "multi_state", "term": 2, "states": STATES, "benefits": benefits}
        | (product or {}),
        "basis": {"interest": "5%", "transitions": transitions} | (basis or {}),
        "model_points": [{"id": 1, "issue_age": 60}],
        "step": "monthly",
        "risk_discount_rate": "5%",
    } | fields


def run(*args, backend="numpy", **kwargs):
    return thiele.run(spec(*args, **kwargs), backend=backend)


def flow(result, name):
    return column(result.cashflows, name)[1:]


def in_care(month, lasted):
    """The chance of each care state on a date, having been in care for all of the last months."""
    if month < lasted:
        return np.zeros(2)
    before = expm(GENERATOR * (month - lasted) / 12)[0, 1:3]
    return before @ expm(GENERATOR[1:3, 1:3] * lasted / 12)


def test_an_income_is_paid_between_the_wait_and_the_limit_of_an_unbroken_spell(backend):
    amount = {"by": "state", "values": {"home": 50, "nursing": 100}}
    care = CARE | {"amount": amount, "waiting_months": 2, "benefit_months": 3}
    expected = np.array([in_care(month, 2) - in_care(month, 5) for month in range(1, 25)])
    expenses = {"handling": {"when": "payment", "amount": 7}}
    result = run({"care": care}, basis={"expenses": expenses}, backend=backend)
    assert flow(result, "care") == approx(expected @ [50, 100], abs=1e-7)
    assert flow(result, "handling") == approx(7 * expected.sum(axis=1), abs=1e-7)


def test_counting_months_changes_no_other_flow_or_reserve():
    benefits = {
        "death": DEATH | {"timing": "immediate"},
        "move": {"transition": ["home -> nursing", "healthy -> home"], "amount": 9},
        "each_move": {"transition": "home -> nursing", "amount": 9, "timing": "immediate"},
        "cash": {"transition": "home -> lapsed", "amount": 9, "timing": "immediate"},
        "stay": {"states": "home", "annual": 30, "frequency": "continuous"},
        "bonus": {"at_maturity": ["nursing"], "amount": 20},
    }
    transitions = RATES | {
        "home -> healthy": {"intensity": 6, "at_age": {61: "30%"}},
        "healthy -> nursing": {"at_duration": {0.5: "30%"}},
    }
    expenses = {"visit": {"when": "month", "amount": 2, "states": ["home"]}}
    basis = {"lapse": {"by": "state", "values": dict(zip(STATES, [0.2, 0.1, 0], strict=True))}}
    premium = {"premium": {"annual": 50, "frequency": 4, "states": ["healthy", "home"]}}
    plain, counted = (
        run(
            benefits | {"care": CARE | {"amount": 0, "waiting_months": wait}},
            transitions,
            premium,
            basis | {"expenses": expenses, "max_age": 62},
            reserves={"method": "zeroized"},
        )
        for wait in (0, 3)
    )
    for name in (*benefits, "visit", "premium", "in_force", "opening_reserve", "profit_signature"):
        assert flow(counted, name) == approx(flow(plain, name), abs=1e-9)


def test_a_claim_in_payment_has_the_rest_of_its_benefit_period():
    care = CARE | {"states": "home", "waiting_months": 2, "benefit_months": 4}
    point = {"id": 1, "issue_age": 60, "duration_months": 6, "state": "home_month_4"}
    result = run({"care": care}, NO_RECOVERY, model_points=[point])
    assert flow(result, "care")[:4] == approx([math.exp(-1.5 / 12), math.exp(-3 / 12), 0, 0])


def test_probabilities_count_spells_too():
    transitions = {"healthy -> home": {"probability": 0.3}, "home -> healthy": {"probability": 0.8}}
    result = run({"care": CARE | {"waiting_months": 2}}, transitions)
    assert flow(result, "care")[:3] == approx([0, 0, (1 - 0.7 ** (1 / 12)) * 0.2 ** (2 / 12)])


def test_a_waiver_repays_the_premiums_due_after_its_wait():
    product = {
        "premium": {"annual": 400, "frequency": 4},
        "waiver_of_premium": {"states": ["home", "nursing"], "waiting_months": 4},
    }
    expected = [100 * in_care(month, 4).sum() * (month % 3 == 0) for month in range(24)]
    assert flow(run({}, product=product), "waiver_of_premium") == approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "rider",
    [
        {"transition": "healthy -> home", "amount": 60},
        CARE | {"states": "home", "amount": 20, "benefit_months": 5},
        CARE | {"states": "home", "amount": 20, "benefit_months": 4, "waiting_months": 2},
        CARE | {"states": "home", "amount": 20, "benefit_months": 4, "timing": "start"},
    ],
)
def test_a_rider_that_accelerates_pays_every_life_the_same_in_all(rider):
    benefits = {"death": DEATH, "rider": rider | {"accelerates": "death"}}
    result = run(benefits, NO_RECOVERY, {"term": None}, {"max_age": 62})
    assert flow(result, "rider").sum() > 20
    assert flow(result, "rider").sum() + flow(result, "death").sum() == approx(100)


def test_a_continuous_income_is_the_integral_of_the_chance_of_its_state():
    income = {"states": "nursing", "annual": 1, "frequency": "continuous"}
    discounted = GENERATOR - math.log(1.05) * np.eye(4)
    exact = np.linalg.solve(discounted, expm(2 * discounted) - np.eye(4))[0, 2]
    result = run({"income": income}, step="annual", backend="native")
    assert first(result, "pv_income") == approx(exact, abs=1e-7)


def test_an_immediate_benefit_counts_the_moves_at_an_exact_age():
    transitions = {"healthy -> dead": {"intensity": 0.1, "at_age": {61: "40%"}}}
    result = run({"death": DEATH | {"timing": "immediate"}}, transitions, step="annual")
    force = 0.1 + math.log(1.05)
    year, left = 0.1 * -math.expm1(-force) / force, math.exp(-force)
    assert first(result, "pv_death") == approx(100 * (year + 0.4 * left + 0.6 * left * year))


def test_an_exact_age_that_has_passed_moves_nobody():
    transitions = {"healthy -> dead": {"at_age": {59.5: 1, 60: 1, 70.5: 1}}}
    assert first(run({"death": DEATH}, transitions, step="annual"), "pv_death") == 0


def test_independent_rates_are_shocked_before_they_compete():
    transitions = {
        "healthy -> dead": {"probability": 0.2, "independent": True, "at_age": {62: "10%"}},
        "healthy -> home": {"probability": 0.5, "independent": True},
    }
    result = run(
        {"stays": {"at_maturity": ["healthy"], "amount": 1.05**2}},
        transitions,
        sensitivities={
            "rates": {"basis": {"transitions": {"*": {"probability": "110% * base"}}}},
            "dates": {"basis": {"transitions": {"*": {"at_age": {"*": "2 * base"}}}}},
        },
    )
    assert result.summary.npv == approx(-0.9 * (0.8 * 0.5) ** 2)
    assert column(result.sensitivities, "npv")[-2:] == approx(
        [-0.9 * (0.78 * 0.45) ** 2, -0.8 * (0.8 * 0.5) ** 2]
    )


def test_a_plain_premium_from_python_still_serves():
    product = thiele.MultiState(
        term=1, states=STATES, premium=thiele.Premium(annual=50), benefits={}
    )
    assert detail(thiele.run(spec({}) | {"product": product}), "premium")[1] == 50


WAIT = CARE | {"waiting_months": 1}
FLOWING = {"states": "home", "annual": 1, "frequency": "continuous"}
LUMP = {"transition": "healthy -> home", "amount": 60, "accelerates": "death"}
AT_61 = {"at_age": {61: "60%"}}


def expense(when):
    return {"expenses": {"fee": {"when": when, "amount": 1}}}


AT_ONCE = {"death": DEATH | {"timing": "immediate"}, "a": LUMP | {"timing": "immediate"}}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (spec({"a": WAIT}, step="annual"), "Use step: monthly"),
        (spec({"a": WAIT | {"frequency": 4}}), "only a monthly or continuous income"),
        (spec({"a": FLOWING | {"lifetime_months": 9}}), "a continuous income has none"),
        (spec({"a": WAIT | {"benefit_months": 200, "lifetime_months": 300}}), "several things"),
        (
            spec({"a": WAIT}, model_points=[{"id": 1, "issue_age": 60, "state": "home"}]),
            "Add the column claim_months",
        ),
        (spec({"a": FLOWING}, {"home -> dead": {"probability": 0.1}}), "needs intensities"),
        (spec({"a": FLOWING}, basis=expense("payment")), "no dates of payment"),
        (
            spec(
                {}, RATES, {"premium": {"annual": 1, "frequency": "continuous"}}, expense("premium")
            ),
            "no instalments",
        ),
        (spec({}, product={"waiver_of_premium": {"states": "home"}}), "no regular premiums"),
        (spec(AT_ONCE), "no longer tells"),
        (spec({"death": DEATH, "a": LUMP | {"amount": 101}}, NO_RECOVERY), "is negative"),
        (spec(AT_ONCE | {"a": AT_ONCE["a"] | {"amount": "1 + t"}}, NO_RECOVERY), "at issue"),
        (spec({"death": DEATH, "a": LUMP | {"timing": "immediate"}}, NO_RECOVERY), "only one of"),
        (
            spec(AT_ONCE, NO_RECOVERY | {"nursing -> home": {"intensity": 1}}),
            "but not on nursing -> home",
        ),
        (
            spec(
                {"death": DEATH, "a": LUMP}, NO_RECOVERY | {"nursing -> healthy": {"intensity": 1}}
            ),
            "Add nursing -> home",
        ),
        (spec({}, {"healthy -> dead": AT_61, "healthy -> home": AT_61}), "more than 1"),
        (spec({}, {"healthy -> dead": {"at_age": {60.5: 1}}}, step="annual"), "inside a step"),
        (spec({"a": DEATH | {"timing": "middle"}}, {"healthy -> dead": AT_61}), "before this move"),
        (spec({}, {"healthy -> dead": {"intensity": 1, "independent": True}}), "there is none"),
        (
            spec(
                {},
                {
                    "healthy -> dead": {"probability": 0.1, "independent": True},
                    "healthy -> home": {"probability": 0.1},
                },
            ),
            "differ in independent",
        ),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_what_cannot_be_valued_exactly_is_refused(given, words):
    with pytest.raises(thiele.InputError, match=words):
        thiele.run(given, backend="numpy")


def test_the_long_term_care_example_meets_its_target(cli):
    assert cli("test", ROOT / "runs" / "long-term-care.yaml").status == 0


def test_rates_uniform_in_their_own_tables_can_be_written_as_intensities():
    transitions = {
        f"healthy -> {end}": {"intensity": f"{q} / (1 - {q} * mod(duration, 1))"}
        for end, q in (("dead", 0.2), ("lapsed", 0.5))
    }
    result = run({"death": DEATH}, transitions, step="annual")
    assert flow(result, "death") == approx(100 * 0.2 * (1 - 0.5 / 2) * np.array([1, 0.8 * 0.5]))
