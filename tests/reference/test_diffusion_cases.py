"""Iwanik (2006), chapters 5 and 6: diffusion models of mortality and options on survival."""

import math
from itertools import product

import numpy as np
import pytest
from pytest import approx

from thiele import options
from thiele.errors import InputError
from thiele.mortality_risk.diffusions import (
    ApproximationWarning,
    Cohorts,
    Diffusion,
    SurvivalIndex,
    allowed_rejections,
    fit,
    portmanteau,
)

CORRELATION = [[1, 2 / 3, 1 / 3], [2 / 3, 1, 2 / 3], [1 / 3, 2 / 3, 1]]
FORCES = (
    np.array(
        [
            row.split()
            for row in [
                "1800 1831 2087 2250 2376 2644 2730 2951 3505 3378",
                "3608 3728 4096 4117 4379 4662 4817 5781 6328 7127",
                "7768 8215 8971 9636 9965 10399 11309 12098 12951 13866",
                "14840 15790 16927 18053 19363 20669 22294 23010 24785 26659",
                "2000 2043 2413 2458 2829 3188 3294 3527 4075 4410",
                "4859 5112 5372 5816 6533 6739 7149 8047 8794 9263",
                "10740 11554 12445 13516 14571 16045 17545 18525 19730 21340",
                "23795 25712 26412 28024 29952 31315 33586 34730 36917 39085",
                "2200 2290 2512 2589 2758 3043 3245 3330 3512 3669",
                "4102 4582 4587 5077 5648 6205 6710 7344 8376 8458",
                "9246 9963 10862 11626 12637 13765 15229 16668 17251 18012",
                "19307 20264 21273 22665 23855 26160 28604 30912 32426 33656",
            ]
        ],
        dtype=float,
    ).reshape(3, 40)
    / 1e6
)
CELLS = list(product([0.1, 0.4, 0.7, 1.1], [26, 36, 46, 56]))
quiet = pytest.mark.filterwarnings("ignore:The .* approximation is poor")


def weibull(age):
    return 1.7565e-11 * age**5


def makeham(age):
    return -2.4366e-5 + 7.5436e-5 * math.exp(0.0794 * age)


def three(sigma, beta, correlation=None):
    return Cohorts(
        {str(mu): Diffusion(mu, 0.06637, sigma, beta) for mu in (0.0225, 0.025, 0.0275)},
        correlation=correlation,
    )


@pytest.mark.parametrize(
    ("beta", "sigma", "survival", "variance", "within", "variance_within"),
    [
        pytest.param(
            0,
            0.00056,
            [0.974482973, 0.8622326554, 0.701364994, 0.352547596],
            8.727321403e-05,
            1e-08,
            9e-10,
            id="stochastic-intensity-beta-0",
        ),
        pytest.param(
            0.5,
            0.01,
            [0.9744833534, 0.8622882667, 0.7018815764, 0.3568914332],
            0.0008091847646,
            1e-08,
            8e-09,
            id="stochastic-intensity-beta-0.5",
        ),
        pytest.param(
            1,
            0.1,
            [0.9744840253, 0.8623983567, 0.7030483358, 0.3689479135],
            0.002383830664,
            2e-05,
            5e-06,
            id="stochastic-intensity-beta-1",
        ),
    ],
)
def test_survival_and_its_variance(beta, sigma, survival, variance, within, variance_within):
    model = Diffusion(0.025, 0.06637, sigma, beta)
    assert [model.survival(t) for t in (1, 5, 10, 20)] == approx(survival, abs=within)
    assert model.variance(10) == approx(variance, abs=variance_within)
    claims = Cohorts({"q": model}).simulate(10, simulations=5000)
    assert claims.mean() == approx(survival[2], abs=4 * math.sqrt(variance / 5000))
    assert claims.var() == approx(variance, rel=0.1)


def test_correlation_widens_the_range_of_claims():
    """correlated-cohorts-endowments, and the width ratio of iwanik-endowment-portfolio"""
    assert [three(0.0006, 0).mean(10), three(0.004, 0.5).mean(10)] == approx(
        [2.105005677, 2.10506915], abs=1e-8
    )
    variances = [
        each.variance(10)
        for each in (three(0.0006, 0), three(0.0006, 0, CORRELATION), three(0.004, 0.5))
    ]
    assert variances == approx([0.0003010748416, 0.0006351962028, 0.0003890111807], abs=1e-9)
    apart, together = (
        np.quantile(three(0.004, 0.5, each).simulate(10, simulations=20_000), [0.025, 0.975])
        for each in (None, CORRELATION)
    )
    assert [*apart, *together] == approx([2.0664, 2.1436, 2.0485, 2.1609], abs=0.003)
    assert np.ptp(together) / np.ptp(apart) == approx(1.452966315, abs=0.03)


@pytest.mark.parametrize(
    ("beta", "expected"),
    [
        (0, [0.07000484365, 0.0002334768116, 1.344069018, 29.0, 0.9069982563]),
        (0.5, [0.07115912089, 0.002846928429, 1.555574488, 29.0, 0.9370960317]),
        (1, [0.06911128564, 0.03951438372, 3.353545356, 29.0, 0.9166658848]),
    ],
)
def test_estimates_and_diagnostics(beta, expected):
    """intensity-estimation-and-diagnostics"""
    found = fit(FORCES[0], beta)
    assert [found.drift, found.standard_deviation] == approx(expected[:2], abs=1e-9)
    assert [found.ljung_box().value, found.turning_points().value] == approx(
        expected[2:4], abs=1e-6
    )
    assert found.shapiro_wilk().value == approx(expected[4], abs=1e-4)


def test_cohorts_are_tested_together():
    """intensity-estimation-and-diagnostics"""
    found = portmanteau([fit(row, 0.5) for row in FORCES])
    assert [found.plain.value, found.small_sample.value] == approx(
        [65.68208881, 75.21652701], abs=1e-5
    )
    assert found.correlation[np.triu_indices(3, 1)] == approx(
        [0.3677535108, -0.07878195594, 0.2776906929], abs=1e-8
    )


def test_some_rejections_come_by_chance():
    """iwanik-rejection-thresholds"""
    assert [allowed_rejections(12), allowed_rejections(37)] == [2, 4]


def test_a_call_is_replicated():
    """iwanik-binomial-option"""
    held = options.binomial("call", spot=0.1, strike=0.1, periods=1, up=1.2, down=0.8, risk_free=0)
    assert [held.shares / 0.1, held.bonds, held.price] == approx([0.5, -0.04, 0.01], abs=1e-12)


@quiet
@pytest.mark.parametrize(
    ("law", "strikes", "exact", "lagged", "levy"),
    [
        pytest.param(
            weibull,
            [
                [0.8693259, 0.8734997, 0.8927253, 0.952857],
                [0.9154231, 0.9007152, 0.9020058, 0.9532588],
                [0.9678573, 0.9465862, 0.927429, 0.9546934],
                [0.9918291, 0.9797725, 0.9603904, 0.9600158],
            ],
            [
                [0.0224314, 0.017149, 0.0104543, 0.0025825],
                [0.0455803, 0.0448115, 0.0344716, 0.0100256],
                [0.022659, 0.0325835, 0.0369801, 0.0161805],
                [0.006256, 0.0139684, 0.0244697, 0.0201466],
            ],
            [
                [0.0220938, 0.0166381, 0.009702, 0.0018195],
                [0.0501223, 0.0492322, 0.0353937, 0.0073379],
                [0.0279171, 0.0418075, 0.0449631, 0.0128984],
                [0.0080883, 0.0195288, 0.0344873, 0.0187455],
            ],
            [
                [0.0226277, 0.0173044, 0.0105218, 0.0025863],
                [0.0511403, 0.050907, 0.0380214, 0.0102664],
                [0.0282127, 0.0426779, 0.0473511, 0.017367],
                [0.0081007, 0.0196371, 0.0353413, 0.0235915],
            ],
            id="iwanik-levy-weibull",
        ),
        pytest.param(
            makeham,
            [
                [0.8994486, 0.9072073, 0.9257217, 0.9690744],
                [0.9287356, 0.922956, 0.9303921, 0.969248],
                [0.9688377, 0.9553643, 0.9461023, 0.9699],
                [0.9897516, 0.9814652, 0.969476, 0.9727307],
            ],
            [
                [0.0166479, 0.0123486, 0.0072493, 0.0017054],
                [0.0371204, 0.0345379, 0.0248088, 0.006652],
                [0.0206585, 0.0268023, 0.0279703, 0.0108919],
                [0.007287, 0.0125118, 0.0191189, 0.0140153],
            ],
            [
                [0.016415, 0.0119622, 0.0067122, 0.0012003],
                [0.0424751, 0.038451, 0.0254479, 0.0048749],
                [0.0273284, 0.0352759, 0.0338738, 0.0087067],
                [0.0101622, 0.017943, 0.026734, 0.0130474],
            ],
            [
                [0.0168511, 0.0124746, 0.0072963, 0.0017079],
                [0.0433413, 0.039766, 0.0273281, 0.0068086],
                [0.0275991, 0.0359835, 0.0356189, 0.0116672],
                [0.0101752, 0.0180351, 0.027368, 0.0163013],
            ],
            id="iwanik-levy-gompertz",
        ),
    ],
)
def test_exact_and_levy_prices(law, strikes, exact, lagged, levy):
    """The printed approximation starts the multiplier a year late."""
    rows = np.reshape([strikes, exact, lagged, levy], (4, 16)).T
    for (volatility, age), row in zip(CELLS, rows, strict=True):
        index = SurvivalIndex(law, age, 60 - age, volatility, timing="end")
        late = SurvivalIndex(law, age + 1, 60 - age, volatility, timing="start")
        strike = index.mean
        found = [
            each.price("call", strike, method=method).value
            for each, method in [(index, "convolution"), (late, "levy"), (index, "levy")]
        ]
        assert strike == approx(row[0], abs=1e-5)
        assert found == approx(row[1:], abs=2e-5)
        assert found[1] / found[0] == approx(row[2] / row[1], abs=0.005)


@quiet
def test_vorst_prices():
    """iwanik-vorst-weibull, by the corrected formulas"""
    for (volatility, age), price in zip(
        CELLS,
        np.ravel(
            [
                [0.0555717, 0.0302057, 0.0133095, 0.0026813],
                [0.053296, 0.0511423, 0.0387243, 0.0107958],
                [0.0263841, 0.0393032, 0.0447945, 0.0182246],
                [0.0079079, 0.0187445, 0.0329227, 0.0237464],
            ]
        ),
        strict=True,
    ):
        index = SurvivalIndex(weibull, age, 60 - age, volatility, timing="end")
        assert index.price("call", index.mean, method="vorst").value == approx(price, abs=2e-5)


@pytest.mark.parametrize(
    ("terms", "strike", "rate", "expected"),
    [
        (
            (46, 15, 0.1, 1, 1),
            0.92,
            0,
            [0.007883364353, 0.9200571623, 0.007825653892, 0.00776849164],
        ),
        (
            (51, 10, 0.2, 1.2, 0.98),
            0.91,
            0.03,
            [0.006880372874, 0.671235191, 0.0066773361, 0.009586725959],
        ),
    ],
)
def test_options_in_continuous_time(terms, strike, rate, expected):
    """mortality-option-continuous"""
    (age, years, volatility, multiplier, survived), interest = terms, math.expm1(rate)
    index = SurvivalIndex(makeham, age, years, volatility, multiplier=multiplier, survived=survived)
    assert index.price("call", strike, interest=interest, method="levy").value == approx(
        expected[0], abs=1e-6
    )
    assert index.mean * math.exp(-rate * years) == approx(expected[1], abs=1e-5)
    for kind, price in zip(["call", "put"], expected[2:], strict=True):
        assert index.price(kind, strike, interest=interest).value == approx(price, abs=1e-5)
        assert index.price(kind, strike, interest=interest, method="tree").value == approx(
            price, rel=0.005
        )
        simulated = index.price(
            kind, strike, interest=interest, method="simulation", simulations=10_000
        )
        assert simulated.value == approx(price, abs=4 * simulated.standard_error)


def test_poor_formulas_warn():
    index = SurvivalIndex(weibull, 36, 24, 1.1, timing="end")
    for method in ("levy", "vorst"):
        with pytest.warns(ApproximationWarning, match="convolution gives 0.0139"):
            index.price("call", index.mean, method=method)
    with pytest.warns(ApproximationWarning, match="Negative forces"):
        Diffusion(0.01, 0.05, 0.003, 0).survival(10)


def test_a_scenario_file_holds_yearly_chances_of_death(tmp_path):
    Cohorts({"q": Diffusion(0.02, 0.1, 0, 1)}).write_scenarios(tmp_path / "q.csv", 3, scenarios=2)
    gompertz = [
        [s, t + 1, -math.expm1(-0.2 * math.exp(0.1 * t) * math.expm1(0.1))]
        for s in (1, 2)
        for t in range(3)
    ]
    assert np.loadtxt(tmp_path / "q.csv", delimiter=",", skiprows=1) == approx(
        np.array(gompertz), rel=1e-5
    )
    with pytest.raises(InputError, match="negative in year"):
        three(0.05, 0).write_scenarios(tmp_path / "bad.csv", 5, scenarios=20)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: fit(FORCES[0][:4], 1), "too few years"),
        (lambda: fit([*FORCES[0], 0], 1), "year 41"),
        (lambda: fit([math.nan, *FORCES[0]], 0), "year 1"),
        (lambda: Diffusion(0.01, 0.05, 0.05, 0).survival(30), "above 1"),
        (lambda: three(0.004, 0.5, CORRELATION).variance(5), "only if beta is 0"),
        (lambda: three(0.004, 0.5, [[1, 1, -1], [1, 1, 1], [-1, 1, 1]]), "not a correlation"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_the_tree_holds_at_high_volatility():
    index = SurvivalIndex(weibull, 36, 24, 1.1, timing="end")
    assert index.price("call", 0.9797725, method="tree").value == approx(0.0139684, rel=0.005)
