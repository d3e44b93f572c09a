"""Losses, policy values and multi-state functions, from Dickson, Hardy and Waters (3rd ed.)."""

import math

import numpy as np
import pyarrow as pa
import pytest

import thiele
from thiele import life

SELECT = {"table": "standard_select"}
LIVE = ("healthy", "sick")
SICKNESS_DEATH = {
    "healthy -> sick": "4e-4 + 3.47e-6 * exp(0.138 * exact_age)",
    "healthy -> dead": "5e-4 + 7.58e-5 * exp(0.087 * exact_age)",
    "sick -> healthy": "3.47e-6 * exp(0.138 * (110 - exact_age))",
    "sick -> dead": "1.4 * (5e-4 + 7.58e-5 * exp(0.087 * exact_age))",
}
DISABILITY = {
    "healthy -> sick": "4e-4 + 3.4674e-6 * exp(0.138155 * exact_age)",
    "healthy -> dead": "5e-4 + 7.5858e-5 * exp(0.087498 * exact_age)",
    "sick -> dead": "5e-4 + 7.5858e-5 * exp(0.087498 * exact_age)",
}


def printed(figures, tolerance):
    return pytest.approx(np.array(figures), abs=tolerance, rel=0)


def four(function, *args, **options):
    """In the book's order: 00, 01, 11, 10."""
    healthy, sick = (function(state, *args, **options) for state in LIVE)
    return [healthy["healthy"], healthy["sick"], sick["sick"], sick["healthy"]]


def from_healthy(transitions, years):
    chances = life.MultiStateLife(60, transitions).probabilities("healthy", years)
    return [chances[state] for state in LIVE]


def test_the_loss_on_a_with_profit_endowment():
    """amlcr-6.9-with-profit-endowment-loss"""
    x = life.Life(30, SELECT)
    death = 250_000 * x.insurance(0.05, term=25, growth=0.025)
    maturity = 250_000 * 1.025**25 * x.pure_endowment(0.05, 25)
    outgo, income = death + maturity + 1200, 0.99 * x.annuity(0.05, term=25) - 0.39
    premium = life.premium(outgo, income)
    loss = outgo - premium * income
    assert death.mean == printed(3099.37, 0.005)
    assert maturity.mean == printed(134295.43, 0.005)
    assert premium == printed(9764.44, 0.005)
    assert [loss.given(k + 0.5) for k in (0, 1, 23, 24, 25)] == printed(
        [233437, 218561, 1737, -4517, -1179], 0.5
    )
    assert loss.probability_below(0) == printed(0.98297, 5e-06)
    assert loss.standard_deviation == printed(12115.55, 0.005)


def test_the_with_profit_endowment_breaks_even_as_a_run():
    """amlcr-6.9-with-profit-endowment-loss: the NPV changes sign within the printed premium's cent."""

    def npv(premium):
        run = {
            "product": {
                "kind": "endowment",
                "term": 25,
                "premium": {"annual": premium},
                "death_benefit": "250000 * 1.025 ** (policy_year - 1)",
                "maturity_benefit": "250000 * 1.025 ** 25",
            },
            "basis": {
                "mortality": SELECT,
                "interest": "5%",
                "expenses": {
                    "initial": {"when": "issue", "amount": "1200 + 40% * premium"},
                    "renewal": {"when": "renewal_premium", "amount": "1% * premium"},
                },
            },
            "model_points": [{"id": 1, "issue_age": 30}],
            "step": "annual",
            "risk_discount_rate": "5%",
        }
        return thiele.run(run).summary.npv

    assert npv(9764.435) < 0 < npv(9764.445)


def test_premiums_by_the_portfolio_percentile_principle():
    """amlcr-6.11-portfolio-percentile"""
    x = life.Life(30, SELECT)
    insurance = x.insurance(0.05, frequency=12)
    outgo, income = 100_000 * insurance, 12 * (0.96 * x.annuity(0.05, frequency=12) - 0.15)
    premiums = [
        life.premium(outgo, income, policies=n, probability=0.95)
        for n in (1000, 2000, 5000, 10_000, 20_000)
    ]
    assert outgo.mean == printed(7866.18, 0.005)
    assert insurance.variance == printed(0.0053515, 5e-08)
    assert life.premium(outgo, income) == printed(36.39, 0.005)
    assert premiums[3] == printed(36.99, 0.005)
    assert premiums == printed([38.3, 37.7, 37.2, 36.9, 36.8], 0.1)


def test_a_policy_value_by_thieles_equation():
    """amlcr-7.13-thiele. The Euler steps are worked from the force of mortality."""
    x = life.Life(30, SELECT)
    value = x.policy_value(
        math.expm1(0.04),
        term=20,
        at=10,
        premium=2500,
        death_benefit=100_000,
        maturity_benefit=100_000,
    )
    assert value == printed(46591, 0.5)

    def euler(h, steps):
        value = 100_000
        for mu in x.force(20 - h * np.arange(1, steps + 1)):
            value = (value - h * (2500 - mu * 100_000)) / (1 + h * (0.04 + mu))
        return value

    assert [euler(0.05, 1), euler(0.05, 200), euler(0.01, 1000)] == printed(
        [99676, 46635, 46600], 0.5
    )


def test_the_standard_sickness_death_tables():
    """amlcr-D.3-sickness-death-tables"""
    lives = [life.MultiStateLife(age, SICKNESS_DEATH) for age in (50, 60, 70, 80)]
    assert [four(x.probabilities, 1) + four(x.probabilities, 10) for x in lives] == printed(
        [
            [0.98935, 0.00403, 0.97819, 0.01258, 0.8393, 0.06557, 0.81211, 0.06057],
            [0.97025, 0.01467, 0.9759, 0.00313, 0.59106, 0.1959, 0.71546, 0.01157],
            [0.91013, 0.05465, 0.95082, 0.00075, 0.1803, 0.35865, 0.46969, 0.00114],
            [0.72892, 0.18731, 0.88896, 0.00016, 0.00264, 0.18815, 0.16706, 2e-05],
        ],
        1e-05,
    )
    assert [four(x.annuities, 0.05, frequency="continuous") for x in lives] == printed(
        [
            [11.7446, 1.9622, 12.3918, 0.6668],
            [8.3904, 2.6293, 10.2081, 0.1081],
            [4.9615, 3.017, 7.3745, 0.0133],
            [2.2935, 2.7703, 4.6937, 0.0012],
        ],
        0.0001,
    )
    insurances = [[x.insurances(state, 0.05) for state in LIVE] for x in lives]
    assert [[h["sick"], h["dead"], s["healthy"], s["dead"]] for h, s in insurances] == printed(
        [
            [0.24144, 0.33124, 0.0655, 0.36287],
            [0.36314, 0.46235, 0.01565, 0.49667],
            [0.5144, 0.61073, 0.00339, 0.63954],
            [0.66805, 0.75293, 0.00065, 0.77094],
        ],
        1e-05,
    )


def test_permanent_disability():
    """amlcr-8.5-permanent-disability"""
    level = {"healthy -> sick": 0.0279, "healthy -> dead": 0.0229, "sick -> dead": 0.0229}
    assert from_healthy(level, 10) == printed([0.6017, 0.19363], 5e-06)
    assert from_healthy(DISABILITY, 10) == printed([0.58395, 0.20577], 5e-06)


def test_disability_with_recovery():
    """amlcr-8.6-euler, by its exact value. The book's monthly Euler steps give 0.58756 and 0.20263."""
    recovery = {"sick -> healthy": f"0.1 * ({DISABILITY['healthy -> sick']})"}
    assert from_healthy(DISABILITY | recovery, 10) == printed([0.5868734734, 0.2028444733], 1e-06)


def test_state_annuities_paid_in_advance():
    """amlcr-table-8.2-woolhouse. Woolhouse's formulas are worked from the continuous annuities."""
    x, frequencies = life.MultiStateLife(50, SICKNESS_DEATH), (1, 4, 12)
    assert [four(x.annuities, 0.05, frequency=m) for m in frequencies] == printed(
        [
            [12.2496, 1.9619, 12.8978, 0.6657],
            [11.87, 1.9622, 12.5172, 0.6668],
            [11.7863, 1.9622, 12.4335, 0.6668],
        ],
        0.0001,
    )

    continuous, stays = four(x.annuities, 0.05, frequency="continuous"), np.array([1, 0, 1, 0])
    two = [continuous + stays / (2 * m) for m in frequencies]
    assert two == printed(
        [
            [12.2446, 1.9622, 12.8918, 0.6668],
            [11.8696, 1.9622, 12.5168, 0.6668],
            [11.7863, 1.9622, 12.4335, 0.6668],
        ],
        0.0001,
    )
    slopes = (four(x.probabilities, 1e-4) - stays) / 1e-4 - math.log(1.05) * stays
    three = [row - slopes / (12 * m**2) for row, m in zip(two, frequencies, strict=True)]
    assert three == printed(
        [
            [12.2495, 1.9619, 12.8977, 0.6657],
            [11.8699, 1.9622, 12.5172, 0.6667],
            [11.7863, 1.9622, 12.4335, 0.6668],
        ],
        0.0001,
    )


def test_policy_values_by_state():
    """amlcr-8.8-state-policy-values. The book works from annuities rounded to four places."""
    values = life.MultiStateLife(50, SICKNESS_DEATH).policy_values(
        0.05,
        term=20,
        at=10,
        premium={"healthy": 5000},
        income={"sick": 60_000},
        benefits={"healthy -> dead": 30_000, "sick -> dead": 30_000},
    )
    assert [values[state] for state in LIVE] == printed([10829, 422862], 5)
    assert [values[state] for state in LIVE] == printed([10832.20826, 422858.9471], 0.001)


def test_two_lives_from_two_tables():
    """amlcr-10.1-joint-tables"""
    his = pa.table({"age": range(65, 70), "lx": [43302.0, 42854.0, 42081.0, 41351.0, 40050.0]})
    hers = pa.table({"age": range(60, 65), "lx": [47260.0, 47040.0, 46755.0, 46500.0, 46227.0]})

    def couple(x, y):
        return life.Life(x, {"table": his}), life.Life(y, {"table": hers})

    husband, wife = couple(65, 61)
    chances = [
        life.first_death(*couple(66, 60)).survival(3),
        life.last_survivor(*couple(65, 62)).survival(2),
        (1 - husband.survival(2)) * wife.survival(2),
    ]
    assert chances == printed([0.9195, 0.9997, 0.0279], 5e-05)
    statuses = life.first_death(*couple(65, 60)), life.last_survivor(*couple(65, 60))
    assert [status.annuity(0.05, term=5).mean for status in statuses] == printed(
        [4.3661, 4.5437], 5e-05
    )
