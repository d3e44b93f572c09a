import math

import numpy as np
import pyarrow as pa
import pytest
from pytest import approx
from scipy.integrate import dblquad, quad
from scipy.linalg import expm
from support import makeham_force, makeham_survival, run

import thiele
from thiele import life

ULTIMATE = {"table": "standard_ultimate"}
CLOSED = {"table": pa.table({"age": [60, 61, 62, 63], "q": [0.1, 0.2, 0.4, 1.0]})}
OPEN = {"table": pa.table({"age": [60, 61], "q": [0.1, 0.2]})}
BY_SEX = {"by": "sex", "values": {"M": 0.02, "F": 0.01}}
LEVEL = {
    "well -> ill": 0.1,
    "ill -> well": {"intensity": 0.5},
    "well -> dead": 0.2,
    "ill -> dead": 0.3,
}
DELTA = math.log(1.05)


def steady(force):
    return life.Life(
        0, {"q": -math.expm1(-force), "fractional_ages": "constant_force"}, max_age=200
    )


def test_survival_and_force_follow_makeham_from_any_age_and_duration():
    x, years = life.Life(40.3, ULTIMATE, duration=2.6), [0, 0.2, 0.4, 7.77, 50]
    assert x.survival(years) == approx([makeham_survival(42.9, t) for t in years], rel=1e-12)
    assert x.force(3.3) == approx(makeham_force(46.2), rel=1e-12)
    assert x.expectation() == approx(
        quad(lambda t: makeham_survival(42.9, t), 0, 87.1)[0], rel=1e-10
    )


@pytest.mark.parametrize(
    "mortality",
    [
        {"table": "standard_select", "adjust": [{"linear_hazard": {"alpha": 1.3, "beta": 0.002}}]},
        ULTIMATE
        | {"adjust": [{"scale": "120%"}, {"improvement": {"rate": "2%", "base_year": 2012}}]},
        CLOSED | {"fractional_ages": "balducci"},
        CLOSED | {"fractional_ages": "constant_force"},
        CLOSED,
        BY_SEX,
        {"table": "soa:2360"},
    ],
)
@pytest.mark.parametrize("age", [60, 60.25])
def test_a_life_agrees_with_a_monthly_run(mortality, age):
    if "soa:" in str(mortality):
        pytest.importorskip("pymort")
    result = run(
        {"term": 5, "premium": {"annual": 0.1, "frequency": 12}, "death_benefit": 1},
        {"mortality": mortality},
        [{"id": 1, "issue_age": age, "sex": "F"}],
        "numpy",
        step="monthly",
        risk_discount_rate="5%",
        valuation_date="2026-06-30",
    )
    x = life.Life(age, mortality, issue_year=2026.5, columns={"sex": "F"})
    profit = 0.1 * x.annuity("5%", term=5, frequency=12) - x.insurance("5%", term=5, frequency=12)
    assert profit.mean == approx(result.summary.npv, abs=1e-12)


def test_the_last_year_of_a_closed_table_keeps_its_rule():
    x = life.Life(60, CLOSED)
    assert x.expectation(curtate=True) == approx(0.9 + 0.72 + 0.432)
    assert x.expectation() == approx(0.9 + 0.72 + 0.432 + 0.5)
    assert x.force(3.75) == approx(4)
    assert x.insurance(0.05, frequency="continuous").mean == approx(
        0.05 / DELTA * x.insurance(0.05).mean, rel=1e-12
    )


@pytest.mark.parametrize(
    "x",
    [
        life.Life(60, CLOSED),
        life.Life(60.4, CLOSED | {"fractional_ages": "constant_force"}),
        life.Life(60, CLOSED | {"fractional_ages": "balducci"}),
        life.Life(60.5, 0.01, max_age=70),
        life.Life(95, {"table": "standard_select"}, duration=0.3),
    ],
)
def test_thieles_equation_gives_the_prospective_value_to_the_end_of_life(x):
    later, now = x.after(1.2), {"frequency": "continuous"}
    loss = 1000 * later.insurance(0.05, **now) - 30 * later.annuity(0.05, **now)
    assert x.policy_value(0.05, at=1.2, premium=30, death_benefit=1000) == approx(
        loss.mean, abs=1e-4
    )


def test_thieles_equation_finds_jumps_and_follows_varying_interest():
    value = steady(0.1).policy_value(
        {1: 0, "2+": 0.05}, term=3, income="1 if 1.3 < duration < 1.32 else 0"
    )
    assert value == approx(
        quad(lambda t: math.exp(-0.1 * t - DELTA * (t - 1)), 1.3, 1.32)[0], rel=1e-5
    )


def test_deferred_guaranteed_rising_payments_match_a_sum_over_each_quarter_of_death():
    options = {"deferment": 2.5, "frequency": 4, "increase": 0.5, "growth": "3%"}
    x, quarters = life.Life(80, ULTIMATE), np.arange(200)
    chances = [makeham_survival(80, k / 4) - makeham_survival(80, (k + 1) / 4) for k in quarters]
    amounts = [(1 + 0.5 * (j // 4)) * 1.03 ** (j // 4) * 1.05 ** -(2.75 + j / 4) for j in range(32)]
    annuity = np.array([sum(amounts[: max(k - 10, 12)]) / 4 if k >= 10 else 0 for k in quarters])
    insurance = np.array([amounts[k - 10] if 10 <= k < 42 else 0 for k in quarters])
    value = x.annuity(0.05, term=8, timing="end", guarantee=3, **options) - 3 * x.insurance(
        0.05, term=8, **options
    )
    outcomes = annuity - 3 * insurance
    assert value.mean == approx(outcomes @ chances, rel=1e-11)
    assert value.second_moment == approx(outcomes**2 @ chances, rel=1e-11)


def test_a_continuous_annuity_with_every_option_is_an_integral():
    value = steady(0.2).annuity(
        0.05, term=4.5, frequency="continuous", deferment=0.7, guarantee=1.3, increase=1
    )

    def paid(t):
        return (1 + t // 1) * math.exp(-DELTA * (0.7 + t) - 0.2 * (0.7 + t * (t > 1.3)))

    assert value.mean == approx(quad(paid, 0, 4.5, points=[1, 1.3, 2, 3, 4])[0], rel=1e-11)


def test_a_guarantee_outlasts_the_table_and_no_term_is_worth_nothing():
    x = life.Life(60, CLOSED, max_age=64)
    certain = x.annuity(0.05, guarantee=10)
    assert (certain.mean, certain.variance) == approx((sum(1.05**-k for k in range(10)), 0))
    assert [
        x.annuity(0.05, term=0).mean,
        x.insurance(0.05, term=0).mean,
        x.pure_endowment(0.05, 0).mean,
    ] == [
        0,
        0,
        1,
    ]


def test_a_continuous_loss_has_the_exponential_laws_variance_and_quantile():
    x = steady(0.2)
    loss = x.insurance(0.05, frequency="continuous") - 0.1 * x.annuity(0.05, frequency="continuous")
    spread = 0.2 / (0.2 + 2 * DELTA) - (0.2 / (0.2 + DELTA)) ** 2
    assert loss.variance == approx((1 + 0.1 / DELTA) ** 2 * spread, rel=1e-11)
    assert loss.probability_below(0) == approx((0.1 / (0.1 + DELTA)) ** (0.2 / DELTA), rel=1e-10)


def test_variances_on_two_lives_match_a_double_integral():
    x, y, now = steady(0.2), steady(0.3), {"frequency": "continuous"}
    value = life.reversionary_annuity(x, y, 0.05, **now) + 5 * life.last_survivor(x, y).insurance(
        0.05, **now
    )

    def moment(power):
        def at(u, t):
            pension = max(1.05**-t - 1.05**-u, 0) / DELTA
            return (pension + 5 * 1.05 ** -max(t, u)) ** power * 0.06 * math.exp(-0.2 * t - 0.3 * u)

        return dblquad(at, 0, 200, 0, lambda t: t)[0] + dblquad(at, 0, 200, lambda t: t, 200)[0]

    assert (value.mean, value.second_moment) == approx((moment(1), moment(2)), rel=1e-8)


def test_a_reversionary_annuity_on_closed_tables_matches_every_pair_of_deaths():
    x, y = life.Life(60, CLOSED), life.Life(61, CLOSED | {"fractional_ages": "constant_force"})
    chances = np.outer([0.1, 0.18, 0.288, 0.432], [0.2, 0.32, 0.48])
    paid = np.array(
        [[sum(1.05**-k for k in range(i + 1, j + 1)) for j in range(3)] for i in range(4)]
    )
    value = life.reversionary_annuity(x, y, 0.05)
    assert (value.mean, value.second_moment) == approx(
        ((chances * paid).sum(), (chances * paid**2).sum())
    )


def test_the_force_of_a_pair_is_the_slope_of_its_log_survival():
    x, y = life.Life(60, ULTIMATE), life.Life(75, ULTIMATE)
    for status in (life.first_death(x, y), life.last_survivor(x, y)):
        before, after = status.survival([9.9999, 10.0001])
        assert status.force(10) == approx(math.log(before / after) / 0.0002, rel=1e-6)


@pytest.mark.parametrize(("probability", "z"), [(0.975, 1.959964), (0.025, -1.959964)])
def test_a_percentile_premium_puts_zero_at_that_percentile(probability, z):
    x = life.Life(60, ULTIMATE)
    outgo, income = x.insurance(0.05), x.annuity(0.05, term=10)
    loss = outgo - life.premium(outgo, income, policies=50, probability=probability) * income
    assert -loss.mean * 50**0.5 / loss.standard_deviation == approx(z)
    single = life.premium(outgo, 1, policies=50, probability=probability)
    assert single == approx(outgo.mean + z * outgo.standard_deviation / 50**0.5)


def test_level_intensities_give_the_matrix_exponential():
    x, rates = life.MultiStateLife(40.5, LEVEL), np.array([[-0.3, 0.1], [0.5, -0.8]])
    moves, chances = expm(3.5 * rates), x.probabilities("ill", 3.5)
    assert list(chances.values()) == approx([*moves[1], 1 - moves[1].sum()], rel=1e-9)
    years = np.linalg.solve(DELTA * np.eye(2) - rates, np.eye(2) - 1.05**-3.5 * moves)
    values = x.policy_values(
        0.05,
        term=3.5,
        premium={"well": 2},
        benefits={"well -> ill": 7},
        maturity_benefit={"ill": 3},
    )
    assert list(values.values()) == approx(
        years @ [0.7 - 2, 0] + 1.05**-3.5 * moves @ [0, 3], rel=1e-8
    )
    arrear = sum(1.05 ** (-k / 2) * expm(k / 2 * rates)[0] for k in range(1, 8)) / 2
    assert list(x.annuities("well", 0.05, term=3.5, frequency=2, timing="end").values()) == approx(
        arrear
    )


def test_whoever_reaches_max_age_in_any_state_dies():
    transitions = {"well -> lapsed": 0, "well -> dead": "mu"}
    x = life.MultiStateLife(60, transitions, mortality=0.01, max_age=65)
    expected = life.Life(60, 0.01, max_age=65).insurance(0.05, frequency="continuous").mean
    assert x.insurances("well", 0.05)["dead"] == approx(expected)
    assert x.policy_values(0.05, benefits={"well -> dead": 1}) == approx({"well": expected})
    assert x.probabilities("well", 6) == approx({"well": 0, "lapsed": 0, "dead": 1})


def test_an_extended_scale_serves_as_an_improvement():
    scale = life.extend_improvement({2019: {60: 0.02}, 2020: {60: 0.02}}, 0, 2022)
    mortality = {"q": 0.1, "adjust": [{"improvement": {"table": scale, "base_year": 2019}}]}
    assert life.Life(60, mortality, issue_year=2025).survival(1) == approx(1 - 0.1 * 0.98 * 0.99)


X, Y, Z = (life.Life(60, ULTIMATE) for _ in range(3))
STATES = life.MultiStateLife(60, LEVEL)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: life.Life(60, OPEN).annuity(0.05).mean, "age 62, past the end"),
        (lambda: life.Life(60, OPEN).policy_value(0.05, term=3), "end_of_table"),
        (lambda: life.Life(59, OPEN).survival(2), "age 59 is below"),
        (lambda: life.Life(60, 1.5).survival(1), "outside 0 to 1"),
        (lambda: life.Life(60, "standard_select"), "{'table': 'standard_select'}"),
        (lambda: life.Life(60, "exact_age / 1000"), "not a known name here"),
        (lambda: life.Life(60, BY_SEX), "columns="),
        (lambda: life.Life(60, BY_SEX, columns={"sex": "X"}).survival(1), "no entry for sex 'X'"),
        (lambda: life.Life(60, "calendar_year / 1e5"), "issue_year="),
        (lambda: X.after(70), "max_age"),
        (lambda: X.survival(-1), "years: -1 is out of range"),
        (lambda: X.annuity(5), "interest: 5 is not between"),
        (lambda: X.annuity(0.05, term=2.5), "whole number of periods"),
        (lambda: X.annuity(0.05, term=5, guarantee=6), "longer than the term"),
        (lambda: X.annuity(0.05, frequency="monthly"), "times a year"),
        (lambda: X.annuity(0.05, timing="arrear"), "timing"),
        (lambda: X.policy_value(0.05, term=5, at=6), "after the end"),
        (lambda: X.policy_value(0.05, maturity_benefit=1), "does not mature"),
        (lambda: X.policy_value(0.05, term=5, premium={1: 10}), "premium: there is no entry"),
        (lambda: life.first_death(X, X), "two different"),
        (lambda: (X.annuity(0) + Y.annuity(0)).probability_below(1), "one death only"),
        (
            lambda: sum(life.first_death(X, other).annuity(0) for other in (Y, Z)).variance,
            "two different pairs",
        ),
        (lambda: life.premium(X.insurance(0), X.annuity(0), policies=10), "needs policies and"),
        (
            lambda: life.premium(X.insurance(0), X.annuity(0), policies=1, probability=0.99999),
            "too few",
        ),
        (lambda: STATES.probabilities("dead", 1), "is an exit"),
        (lambda: STATES.policy_values(0.05, income={"il": 1}), "Did you mean 'ill'"),
        (lambda: STATES.policy_values(0.05, benefits={"dead -> ill": 1}), "not a transition"),
        (lambda: life.MultiStateLife(60, {"a -> b": {"probability": 0.1}}), "Write its intensity"),
        (
            lambda: life.MultiStateLife(60, {"a -> b": "61 - exact_age"}).probabilities("a", 2),
            "negative",
        ),
        (lambda: life.extend_improvement({2020: {60: 0.02}}, 0, 2030), "two years or more"),
    ],
)
def test_what_cannot_be_valued_is_refused(call, words):
    with pytest.raises(thiele.InputError) as error:
        call()
    assert words in str(error.value)
