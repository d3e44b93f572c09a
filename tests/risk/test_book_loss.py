import math

import numpy as np
import pytest
from support import spec

import thiele
from thiele import life, risk

ULTIMATE = {"table": "standard_ultimate"}
LEVELS = {
    "light": {"weight": "25%", "basis": {"mortality": "50% * base"}},
    "best": {"weight": "50%"},
    "heavy": {"weight": "25%", "basis": {"mortality": "200% * base"}},
}


def moments(outcomes):
    chances, losses = np.array(outcomes).T
    assert chances.sum() == pytest.approx(1)
    return chances @ losses, chances @ (losses - chances @ losses) ** 2


def agrees(run, mean, variance, backend="auto"):
    found = risk.loss(run, backend=backend)
    assert (found.mean, found.variance) == pytest.approx((mean, variance), rel=1e-9)
    simulated = found.simulate(simulations=20_000, seed=1)
    for estimate, exact in ((simulated.mean, mean), (simulated.standard_deviation, variance**0.5)):
        assert abs(estimate.value - exact) < 4 * estimate.standard_error < 0.2 * variance**0.5


@pytest.mark.parametrize("backend", ["auto", "numpy"])
@pytest.mark.parametrize("years", [0, 4, -2])
def test_an_endowment_with_lapses_agrees_with_a_list_of_its_outcomes(backend, years):
    product = {
        "kind": "endowment",
        "term": 10,
        "premium": {"annual": 80},
        "death_benefit": 2000,
        "maturity_benefit": 1000,
        "surrender_value": "50 * policy_year",
    }
    expenses = {"setup": {"when": "issue", "amount": 30}, "claim": {"when": "death", "amount": 9}}
    points = [{"id": 1, "issue_age": 60, "count": 3, "duration_months": 12 * years}]
    run = spec(product, {"mortality": 0.03, "lapse": 0.1, "expenses": expenses}, points)
    outcomes, alive, so_far = [], 1, 30 * 1.05**years if years <= 0 else 0
    for k in range(max(years, 0), 10):
        v = 1.05 ** (years - k - 1)
        so_far -= 80 * v * 1.05
        outcomes += [(alive * 0.03, so_far + 2009 * v), (alive * 0.097, so_far + 50 * (k + 1) * v)]
        alive *= 0.873
    mean, variance = moments([*outcomes, (alive, so_far + 1000 * v)])
    agrees(run, 3 * mean, 3 * variance, backend)


def test_the_moment_of_an_immediate_claim_adds_to_the_variance():
    product = {"term": 1, "premium": {"annual": 0}, "claim_timing": "immediate"}
    first, second = ((1 - 1.5**-n) / (n * math.log(1.5)) * 1e5**n for n in (1, 2))
    agrees(spec(product, {"mortality": 1, "interest": "50%"}), first, second - first**2)


def test_a_monthly_annuity_in_arrears_agrees_with_the_life_functions():
    payment = {"annual": 1200, "frequency": 12, "timing": "end"}
    product = {"kind": "annuity", "premium": {"single": 9000}, "payment": payment}
    value = 1200 * life.Life(60, ULTIMATE).annuity("5%", frequency=12, timing="end") - 9000
    agrees(spec(product, {"mortality": ULTIMATE}, step="monthly"), value.mean, value.variance)


def test_several_states_agree_with_a_list_of_their_paths():
    product = {
        "kind": "multi_state",
        "term": 4,
        "states": ["well", "ill"],
        "premium": {"annual": 100, "states": ["well"]},
        "benefits": {
            "diagnosis": {"transition": "well -> ill", "amount": 500},
            "income": {"states": ["ill"], "annual": 300, "timing": "end"},
        },
    }
    chances = {"well": {"ill": 0.2, "dead": 0.1}, "ill": {"well": 0.3, "dead": 0.2}}
    moves = {f"{i} -> {j}": {"probability": p} for i in chances for j, p in chances[i].items()}

    def paths(state, k, chance, so_far):
        if k == 4 or state == "dead":
            yield chance, so_far
            return
        for end, p in (chances[state] | {state: 1 - sum(chances[state].values())}).items():
            paid = (end == "ill") * (300 + 500 * (state == "well")) / 1.05 - 100 * (state == "well")
            now, lapse = so_far + paid / 1.05**k, 0.1 * (end != "dead")
            yield chance * p * lapse, now
            yield from paths(end, k + 1, chance * p * (1 - lapse), now)

    points = [{"id": i, "issue_age": 60, "state": state} for i, state in enumerate(chances)]
    mean, variance = np.sum([moments(list(paths(s, 0, 1, 0))) for s in chances], axis=0)
    agrees(spec(product, {"transitions": moves, "lapse": 0.1}, points), mean, variance)


@pytest.mark.parametrize(
    ("product", "fields"),
    [
        ({"premium": {"annual": "epv(death_benefit) / annuity(1)"}}, {}),
        (
            {"premium": {"annual": "price"}, "parameters": {"price": 1}},
            {"risk_discount_rate": "5%", "solve": {"for": "price", "npv": 0}},
        ),
    ],
)
def test_prices_are_held_and_one_alternative_serves_the_whole_book(product, fields):
    points = [{"id": i, "issue_age": 60, "count": 500} for i in (1, 2)]
    found = risk.loss(spec(product | {"term": 1}, points=points, **fields), alternatives=LEVELS)
    claim, q, weights = 1e5 / 1.05, np.array([0.005, 0.01, 0.02]), np.array([0.25, 0.5, 0.25])
    assert found.mean == pytest.approx(1000 * claim * 0.00125)
    assert found.diversifiable == pytest.approx(1000 * claim**2 * (weights @ (q * (1 - q))))
    assert found.non_diversifiable == pytest.approx(1e6 * claim**2 * (weights @ (q - 0.01125) ** 2))
    spread = found.simulate(simulations=20_000, seed=2).standard_deviation
    assert abs(spread.value - found.standard_deviation) < 4 * spread.standard_error


@pytest.mark.parametrize("alternatives", [None, LEVELS])
def test_one_scenario_serves_the_whole_book(alternatives):
    points = [{"id": i, "issue_age": 60, "count": 500, "cover": i * 1e5} for i in (1, 2)]
    product = {"term": 1, "premium": {"annual": 0}, "death_benefit": "cover"}
    level = {"level": {"lognormal": {"mu": 0, "sigma": 0.5}}}
    scenarios = {"count": 1500, "variables": {"level": level}}
    basis = {"mortality": "0.01 * level"}
    run = spec(product, basis, points, scenarios=scenarios, risk_discount_rate="5%")
    claim = 1e5 / 1.05
    q = -thiele.run(run).scenarios["npv"].to_numpy() / (1500 * claim)
    q = np.outer(q, [0.5, 1, 1, 2]) if alternatives else q
    found = risk.loss(run, alternatives=alternatives)
    assert found.mean == pytest.approx(1500 * claim * q.mean())
    assert found.diversifiable == pytest.approx(2500 * claim**2 * (q * (1 - q)).mean())
    assert found.non_diversifiable == pytest.approx((1500 * claim) ** 2 * q.var())
    simulated = found.simulate(simulations=20_000, seed=3)
    for name in ("mean", "standard_deviation"):
        estimate = getattr(simulated, name)
        assert abs(estimate.value - getattr(found, name)) < 4 * estimate.standard_error


def test_a_seed_fixes_the_losses():
    found = risk.loss(spec())
    first, again, other = (found.simulate(simulations=500, seed=seed).losses for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_errors_are_those_known_for_a_normal_sample():
    sample = risk.Simulation(np.random.default_rng(1).normal(size=250_000))
    assert sample.mean.standard_error == pytest.approx(1 / 500, rel=0.02)
    assert sample.standard_deviation.standard_error == pytest.approx(0.5**0.5 / 500, rel=0.02)
    assert sample.chance_of_loss.standard_error == pytest.approx(0.5 / 500, rel=0.02)
    assert sample.quantile("95%").standard_error == pytest.approx(2.113 / 500, rel=0.15)
    assert risk.Simulation(np.arange(1000.0, 0, -1)).quantile(0.95).value == 950


def continuous():
    benefit = {"transition": "well -> dead", "amount": 1, "timing": "immediate"}
    product = {"kind": "multi_state", "states": ["well"], "premium": {"annual": 1}}
    moves = {"transitions": {"well -> dead": {"intensity": 0.1}}}
    return risk.loss(spec(product | {"benefits": {"claim": benefit}}, moves))


def simulated(policies, count):
    run = spec(points=[{"id": 1, "issue_age": 60, "count": policies}])
    return risk.loss(run).simulate(simulations=count, seed=1)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: risk.loss(spec(), alternatives={"a": {"weight": 0.5}}), "add up to 0.5"),
        (
            lambda: risk.loss(spec(), alternatives={"a": {"weight": 2}, "b": {"weight": -1}}),
            "not a chance",
        ),
        (lambda: risk.loss(spec(), alternatives={"a": {}}), "no weight"),
        (
            lambda: risk.loss(spec(), alternatives={"a": {"weight": 1, "solve": {}}}),
            "cannot have 'solve'",
        ),
        (
            lambda: risk.loss(spec(), alternatives={"a": {"weight": 1, "basis": {"mortality": 2}}}),
            "'a'",
        ),
        (lambda: risk.loss(spec(horizon=2)), "horizon"),
        (continuous, "only its mean"),
        (lambda: risk.loss(spec({"dividend": "50%"})), "how other policies fare"),
        (lambda: simulated(1.5, 100), "whole number of lives"),
        (lambda: simulated(1e9, 100), "too many"),
        (lambda: simulated(1, 1), "2 or more"),
        (lambda: simulated(1, 100).quantile(0.99), "Use 1,000 or more"),
    ],
)
def test_what_cannot_be_done_right_is_refused(attempt, words):
    with pytest.raises(thiele.InputError, match=words):
        attempt()
