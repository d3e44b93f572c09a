"""Liang (2015): mortality durations, matching strategies and how well they hedge."""

import json
from dataclasses import astuple
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from thiele import InputError
from thiele.mortality_risk.immunization import Shocks, exposure, mix, simulate
from thiele.mortality_risk.immunization.forms import FORMS, written
from thiele.mortality_risk.immunization.matching import STRATEGIES, _fitted
from thiele.risk import loss

CASES = json.loads(Path(__file__).with_name("immunization_cases.json").read_text("utf-8"))
FIT = CASES["lee_carter"]
A, B = np.array(FIT["a"]), np.array(FIT["b"])
WALK, AFRESH = (
    Shocks(FIT["sigma"], loadings=dict(enumerate(B, 20)), independent=flag)
    for flag in (False, True)
)


def check(case, name, value):
    figure = CASES[case]["expected"][name]
    assert value == pytest.approx(figure["recomputed"], abs=figure["tolerance"], rel=0), name


def exposed(product, age, q, interest=0.02):
    basis = {"interest": interest, "mortality": [*map(float, q), 1], "max_age": 101}
    run = {"product": product, "basis": basis, "model_points": [{"id": 1, "issue_age": age}]}
    return exposure(run | {"step": "annual", "risk_discount_rate": 0.1}, backend="numpy")


def flows(portfolio, n, q):
    """By hand: each product's net premium, and its surplus per unit of each chance of survival."""
    q = q[:n] if portfolio == "TP" else [*q[:-1], 1]
    alive, k = np.append(1, np.cumprod(1 - np.array(q))), np.arange(len(q) + 1)
    v = 1.02**-k
    paying, death = v * (k < n), np.append(v[1:], 0) - v * (k > 0)
    benefits = (death, v * (k >= n))
    premiums = [benefit @ alive / (paying @ alive) for benefit in benefits]
    return premiums, [p * paying - benefit for p, benefit in zip(premiums, benefits, strict=True)]


def pair(portfolio, age, n, q):
    life, survival = ({"annual": float(p), "term": n} for p in flows(portfolio, n, q)[0])
    if portfolio == "TP":
        first = {"kind": "term", "term": n, "death_benefit": 1}
        second = {"kind": "endowment", "term": n, "maturity_benefit": 1}
    else:
        first = {"kind": "whole_life", "death_benefit": 1}
        second = {"kind": "annuity", "deferment": n, "payment": {"annual": 1}}
    runs = (
        exposed(first | {"premium": life}, age, q),
        exposed(second | {"premium": survival}, age, q),
    )
    assert [run.surplus for run in runs] == pytest.approx([0, 0], abs=1e-11)
    return runs


def forecast(age):
    years = np.arange(1, 102 - age)
    return np.exp(A[age - 20 :] + B[age - 20 :] * (FIT["k"] + years * FIT["drift"]))


@cache
def fitted_pair(portfolio, age, n):
    return pair(portfolio, age, n, -np.expm1(-forecast(age)))


def exact_effectiveness(portfolio, age, n, strategy):
    """Under independent shocks, by quadrature, against the first run and against the second."""
    force = forecast(age)
    amounts = np.array(flows(portfolio, n, -np.expm1(-force))[1])
    z, weights = np.polynomial.hermite_e.hermegauss(24)
    scale = B[age - 20 :] * FIT["sigma"] * np.sqrt(np.arange(1, len(force) + 1))
    p = np.exp(-force[:, None] * np.exp(scale[:, None] * z))
    p[-1] = 0
    k = np.arange(amounts.shape[1])
    one, two = (np.append(1, np.cumprod(p**i @ weights / weights.sum()))[k] for i in (1, 2))
    early, late = np.minimum.outer(k, k), np.maximum.outer(k, k)
    products = two[early] * one[late] / np.maximum(one[early], 1e-300)
    covariance = amounts @ (products - np.outer(one, one)) @ amounts.T
    weight = mix(*fitted_pair(portfolio, age, n), strategy=strategy, realised=AFRESH).weight
    held = np.array([weight, 1 - weight])
    return 1 - held @ covariance @ held / covariance.diagonal()


@pytest.mark.parametrize("form", FORMS)
def test_durations_and_convexities(form):
    """liang-t1-t3-durations. The shift of 3% in p takes survival above 1, and is refused."""
    case = "liang-t1-t3-durations"
    product = {"kind": "endowment", "term": 10, "maturity_benefit": 1, "premium": {"single": 0}}
    run = exposed(product, 60, CASES[case]["inputs"]["mortality"]["q"], interest=0)
    dp, dc, cp, cc, cross = np.array(astuple(run.durations(form=form))) / run.surplus
    check(case, f"{form}.dp_dc_cp_cc", [dp, dc, cp, cc])
    check(case, f"{form}.cross_term_thesis_and_exact", [dp * dc, cross])
    if form == "p":
        with pytest.raises(InputError, match="age 60 outside 0 to 1"):
            run.shifted(proportional=0.03, form="p")
        proportional = run.surplus / run.shifted(proportional=1 / 1.03 - 1, form="p")
    else:
        proportional = run.shifted(proportional=0.03, form=form) / run.surplus
    factors = [proportional, run.shifted(proportional=0, constant=0.002, form=form) / run.surplus]
    check(case, f"{form}.factor_proportional_constant", factors)


def test_every_strategy_in_every_form():
    case = "liang-s4.1-all-strategies"
    q, realised = CASES[case]["inputs"]["pricing"]["q"], CASES[case]["inputs"]["realised_q"]
    check(case, "premiums_life_survival", flows("TP", 20, q)[0])
    runs = pair("TP", 50, 20, q)
    for form in FORMS:
        mixes = [
            mix(*runs, strategy=s, form=form, realised=realised, cross="product")
            for s in STRATEGIES
        ]
        check(case, f"{form}.weights", [each.weight for each in mixes])
    u, other = (written(-np.log1p(-np.array(rates)), "mu") for rates in (q, realised))
    for name, kind, row in [("a", "p", 0), ("b", "c", 1), ("A", "pc", 0), ("B", "pc", 1)]:
        check(case, f"mu.{name}_k_at_1_2_10_20", _fitted(u, other - u, kind)[row, [0, 1, 9, 19]])


def test_the_exact_cross_term_gives_the_second_order_change():
    q = np.array(CASES["liang-s4.1-all-strategies"]["inputs"]["pricing"]["q"])
    runs, realised = pair("TP", 50, 20, q), 1 - (1 - q) * 0.98 - 0.0195
    found = mix(*runs, strategy="DC_n^pc", form="p", realised=realised)
    assert found.changes == pytest.approx([run.gain(realised) for run in runs], rel=1e-4)


def test_gains_from_strategies_that_know_the_size():
    """liang-s5.3.1.2-gains-x20, with our weights and exact variances."""
    for name, figure in CASES["liang-s5.3.1.2-gains-x20"]["expected"].items():
        portfolio, risk, strategies = name.split(".")
        sized, free = (
            exact_effectiveness(portfolio, 20, 45, s) for s in strategies.split("_minus_")
        )
        gain = 100 * (sized - free)[["mortality", "longevity"].index(risk)]
        assert gain == pytest.approx(figure["recomputed"], abs=1e-5)
        assert gain == pytest.approx(figure["printed"], abs=figure["tolerance"])


def test_independent_shocks_agree_with_quadrature():
    runs = fitted_pair("TP", 20, 45)
    found = simulate(*runs, AFRESH, simulations=20_000, seed=1).performance(mix(*runs))
    exact = exact_effectiveness("TP", 20, 45, "D^p")
    for estimate, value in zip(found.effectiveness, exact, strict=True):
        assert abs(estimate.value - value) < 4 * estimate.standard_error < 0.01


@pytest.mark.parametrize(
    ("age", "n", "worse"), [(30, 20, False), (31, 20, True), (54, 11, True), (55, 10, False)]
)
def test_ages_at_which_a_hedge_adds_risk(age, n, worse):
    """liang-s5.3.1-negative-effectiveness: from 31 (printed 32, within 1), and up to 54."""
    assert (exact_effectiveness("WA", age, n, "D^c")[0] < 0) == worse


@pytest.mark.parametrize("case", ["liang-s5.3-random-walk-tp", "liang-s5.3-random-walk-wa"])
def test_a_random_walk(case):
    given = CASES[case]["inputs"]
    portfolio, age, n = given["portfolio"], given["x"], given["n"]
    check(case, "premiums_life_survival", flows(portfolio, n, -np.expm1(-forecast(age)))[0])
    runs = fitted_pair(portfolio, age, n)
    mixes = {s: mix(*runs, strategy=s, realised=WALK) for s in given["strategy_order"]}
    check(case, "weights", [each.weight for each in mixes.values()])
    outcomes = simulate(*runs, WALK, simulations=100_000, seed=1)
    found = {s: outcomes.performance(each) for s, each in mixes.items()}
    for s in mixes:
        check(case, f"effectiveness_mortality.{s}", found[s].effectiveness[0].value)
    for s in ("D^p", "C_n^p"):
        check(case, f"effectiveness_longevity.{s}", found[s].effectiveness[1].value)
    check(case, "sd_life", outcomes.performance(1).standard_deviation.value)
    check(case, "sd_survival", outcomes.performance(0).standard_deviation.value)
    check(case, "minimum_variance_weight", outcomes.minimum_variance_weight)
    tail = found["C_n^p"]
    check(case, "VaR_CTE_5pct_C_n^p", [tail.value_at_risk.value, tail.tail_expectation.value])


def test_the_surplus_in_later_years():
    case = "liang-s5.4-surplus-over-time"
    given = CASES[case]["inputs"]
    runs, w = pair("TP", 50, 20, given["pricing"]["q"]), given["weight_life"]
    gains = np.array([[run.gain(given["realised_q"], after=t) for run in runs] for t in given["t"]])
    check(case, "surplus", gains @ [w, 1 - w] * 1.02 ** np.array(given["t"]))


def test_one_year_of_shocks_has_the_spread_of_one_year_of_deaths():
    runs, q = fitted_pair("TP", 35, 20), -np.expm1(-forecast(35)[:1] * 1.001)
    found = simulate(*runs, Shocks(0.001), simulations=4000, seed=1, after=1).first.std()
    assert found == pytest.approx(abs(runs[0].gain(q, after=1)), rel=0.05)


def office(alpha=1.0, **changes):
    mortality = {
        "table": "standard_ultimate",
        "adjust": [{"linear_hazard": {"alpha": alpha, "beta": 0}}],
    }
    product = {"kind": "endowment", "term": 10, "death_benefit": 5000, "maturity_benefit": 1000}
    product |= {"premium": {"annual": 120, "frequency": 12}, "surrender_value": 200}
    return {
        "step": "monthly",
        "risk_discount_rate": 0.1,
        "product": product | {"claim_timing": "immediate"},
        "basis": {
            "interest": 0.04,
            "mortality": mortality,
            "lapse": 0.05,
            "expenses": {"setup": {"when": "issue", "amount": 50}},
        },
        "model_points": [
            {"id": 1, "issue_age": 60, "count": 3, "duration_months": 0},
            {"id": 2, "issue_age": 60, "count": 2, "duration_months": 0},
            {"id": 3, "issue_age": 45, "count": 7, "duration_months": 29},
        ],
    } | changes


def test_a_shift_agrees_with_projecting_again():
    run = exposure(office(), backend="numpy")
    assert run.shifted(proportional=0.2) == pytest.approx(
        -loss(office(1.2), backend="numpy").mean, rel=1e-9
    )
    slope = (run.shifted(proportional=1e-4) - run.shifted(proportional=-1e-4)) / 2e-4
    assert run.durations().duration_proportional == pytest.approx(slope, rel=1e-7)


def test_runs_that_move_together_have_no_mix():
    first, second = fitted_pair("TP", 35, 20)[0], fitted_pair("WA", 25, 20)[0]
    found, outcomes = mix(first, second), simulate(first, second, WALK, simulations=500, seed=1)
    assert (found.weight, outcomes.minimum_variance_weight) == (None, None)
    with pytest.raises(InputError, match="infeasible"):
        outcomes.performance(found)


def test_what_cannot_be_done_is_refused():
    runs = fitted_pair("TP", 35, 20)
    for words, attempt in {
        "depends on the size": lambda: mix(*runs, strategy="D_n^p"),
        "strategy: 'D' is not an option": lambda: mix(*runs, strategy="D"),
        "form: 'm' is not an option": lambda: mix(*runs, form="m"),
        "needs 20": lambda: runs[0].gain([0.01]),
        "50% a year": lambda: Shocks(2),
        "needs 35 to 54": lambda: simulate(*runs, Shocks(0.02, loadings={35: 1, 36: 1}), seed=1),
        "one basis": lambda: exposure(office(horizon=5)),
    }.items():
        with pytest.raises(InputError, match=words):
            attempt()
