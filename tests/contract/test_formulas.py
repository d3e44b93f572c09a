"""What formulas can read: the step's rates, other steps, and the user's own functions."""

import numpy as np
import pytest
from scipy.stats import norm
from support import column, detail, first, refusal, run

POT = {"pot": {"closing": "opening_pot + policy_year"}}
POTS = np.cumsum(np.arange(1, 6))


def values(formula, product=None, basis=None, points=None, **fields):
    """A formula in each step of a five-year policy."""
    own = {"term": 5, "accounts": POT, "flows": {"x": {"kind": "income", "step": formula}}}
    found = detail(run(own | (product or {}), basis, points, **fields), "x")
    return [value for step, value in found.items() if step]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("ago(pot, 2)", [0, 0, *POTS[:3]]),
        ("ago(pot, 1, -1)", [-1, *POTS[:4]]),
        ("ago(pot, 0)", POTS),
        ("ahead(pot, 2)", [*POTS[2:], 0, 0]),
        ("ahead(age, 3, 99)", [63, 64, 99, 99, 99]),
        ("ago(age, issue_age / 30)", [0, 0, 60, 61, 62]),
        ("ago(ahead(pot, 1), 2)", [0, 0, *POTS[1:4]]),
        ("at_issue(pot + age)", [61] * 5),
        ("normal(policy_year - 3)", norm.cdf(np.arange(-2, 3))),
        ("normal_density(policy_year - 3)", norm.pdf(np.arange(-2, 3))),
        ("in_force", (0.99 * 0.9) ** np.arange(5)),
        ("probability * (death_rate + lapse_rate)", 0.11 * (0.99 * 0.9) ** np.arange(5)),
        ("chance('lapse') + 10 * chance('in_force -> dead')", [0.199] * 5),
    ],
)
def test_a_formula_gives_its_values(formula, expected, backend):
    assert values(formula, basis={"lapse": 0.1}, backend=backend) == pytest.approx(expected)


def test_the_yearly_death_rate_is_the_same_in_each_month():
    assert values("yearly_death_rate", step="monthly")[:12] == pytest.approx([0.01] * 12)


def test_a_definition_may_read_its_own_past_or_future():
    define = {"rabbits": "ago(rabbits, 1, 1) + ago(rabbits, 2)", "left": "1 + ahead(left, 1)"}
    assert values("rabbits + 100 * left", {"define": define}) == [501, 401, 302, 203, 105]


def test_an_intensity_may_read_an_earlier_rate():
    basis = {"transitions": {"in_force -> dead": {"intensity": "ago(policy_year, 1) / 10"}}}
    assert values("chance('death')", basis=basis) == pytest.approx(1 - np.exp(-np.arange(5) / 10))


def test_a_users_name_wins_over_a_new_one():
    points = [{"id": 1, "issue_age": 60, "probability": 7}]
    assert (
        values("probability + death_rate", {"parameters": {"death_rate": 1}}, points=points)
        == [8] * 5
    )


IN_FORCE = {"id": 1, "issue_age": 60, "duration_months": 36, "now": 50}
GIVEN = {"accounts": {"pot": POT["pot"] | {"in_force": "now"}}}


def test_a_past_that_can_be_worked_out_is(backend):
    assert values("ago(pot, 2) + at_issue(pot)", points=[IN_FORCE], backend=backend) == [4, 7]


def test_a_past_that_cannot_be_known_is_asked_for_by_name(backend):
    assert values("ago(pot, 1)", GIVEN, points=[IN_FORCE], backend=backend) == [50, 54]
    for formula, name, expected in (
        ("ago(pot, 2)", "pot_ago_2", [40, 50]),
        ("at_issue(pot)", "pot_at_issue", [40, 40]),
    ):
        product = GIVEN | {"term": 5, "flows": {"x": {"kind": "income", "step": formula}}}
        assert f"Add the column {name}" in refusal(product, points=[IN_FORCE])
        assert values(formula, GIVEN, points=[IN_FORCE | {name: 40}], backend=backend) == expected


def test_new_business_beside_it_needs_no_past():
    points = [{"id": 0, "issue_age": 60, "duration_months": 0}, IN_FORCE | {"pot_ago_2": 40}]
    assert values("ago(pot, 2)", GIVEN, points=points) == [0, 0, *POTS[:3]]


SCENARIOS = {
    "count": 4,
    "seed": 1,
    "variables": {"growth": {"lognormal": {"mu": 0.05, "sigma": 0.2}}},
}


def test_looking_ahead_at_a_random_variable_is_refused():
    product = {
        "accounts": {"pot": {"closing": "opening_pot + growth"}},
        "death_benefit": "ahead(pot, 1)",
    }
    assert "would see each scenario's future" in refusal(product, scenarios=SCENARIOS)
    product["death_benefit"] = "ago(pot, 1) + ahead(age, 1)"
    assert run(product, scenarios=SCENARIOS).summary.distribution.scenarios == 4


def test_a_definition_takes_arguments(backend):
    define = {
        "charge(amount, years)": "amount * max(1 - years / 4, 0)",
        "load(who)": {"by": "who", "values": {"M": 2, "F": 3}},
        "twice(age)": "2 * charge(age, 1) + policy_year + later",
        "later": "age",
    }
    points = [{"id": 1, "issue_age": 60, "sex": "F"}]
    found = values(
        "charge(100, duration) + load(sex) * load('M') + twice(4)",
        {"define": define},
        points=points,
        backend=backend,
    )
    assert found == [100 - 25 * t + 6 + 6 + t + 1 + 60 + t for t in range(5)]


@pytest.mark.parametrize(
    ("product", "words"),
    [
        (
            {"define": {"f(x)": "f(x - 1)"}, "death_benefit": "f(1)"},
            "circular definition: f() -> f()",
        ),
        ({"define": {"f(x)": "x"}, "death_benefit": "f(1, 2)"}, "f() has 2 arguments"),
        ({"define": {"f(x, x)": "x"}}, "not a name with different arguments"),
        (
            {"define": {"a": "ago(b, 1)", "b": "ahead(a, 1)"}, "death_benefit": "a"},
            "circular definition",
        ),
        ({"death_benefit": "ago(age, 1.5)"}, "1.5 is not a whole number of steps"),
        ({"accounts": POT, "death_benefit": "ago(pot, issue_age)"}, "the same number of steps"),
        ({"death_benefit": "chance('a -> b')"}, "'a' is not a state"),
        ({"death_benefit": "chance(death)"}, "a move in quotes"),
    ],
)
def test_a_bad_formula_is_refused(product, words):
    assert words in refusal(product)


MODES = [{"id": mode, "issue_age": 60, "mode": mode} for mode in (1, 2, 12)]
WITH_FREQUENCY = {
    "premium": lambda f: (
        {"premium": {"annual": "price", "frequency": f}, "commission": {"initial": 0.5}}
        | {"define": {"price": f"1.3 * epv(death_benefit) / annuity({f})"}}
    ),
    "annuity": lambda f: (
        {"kind": "annuity", "term": 9, "premium": {"single": 9000}, "deferment": 0.25}
        | {"payment": {"annual": 1200, "frequency": f, "timing": "end"}}
    ),
    "income": lambda f: {
        "benefits": {"income": {"states": "in_force", "annual": 120, "frequency": f}}
    },
}


@pytest.mark.parametrize("product", WITH_FREQUENCY.values(), ids=WITH_FREQUENCY)
def test_each_policy_has_its_own_frequency(product, backend):
    together = run(product("mode"), points=MODES, step="monthly", backend=backend)
    apart = [first(run(product(point["mode"]), step="monthly"), "npv") for point in MODES]
    assert column(together.policies, "npv") == pytest.approx(apart)


@pytest.mark.parametrize(
    ("frequency", "step", "words"),
    [
        ("mode + 3", "monthly", "5 is not a frequency (model point 2"),
        ("mode", "annual", "does not fit an annual step"),
        ("policy_year", "monthly", "cannot change with time"),
        ("monthly", "monthly", "'monthly' is not an option"),
    ],
)
def test_a_bad_frequency_is_refused(frequency, step, words):
    assert words in refusal(
        {"premium": {"annual": 1200, "frequency": frequency}}, points=MODES, step=step
    )
