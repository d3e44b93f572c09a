"""Jiang (2010): linear hazard transforms, on the CSO tables that the thesis uses."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize

import thiele
from thiele import life
from thiele.mortality_risk import hazards as h

# Each figure is beside its tolerance. It is the printed one, where the thesis has one.
# fmt: off
FIGURES = {
    "jiang-t4.1": {
        "q_1980_male": ([0.00173, 0.00178, 0.00183, 0.00191, 0.002, 0.00211, 0.00224, 0.0024,
            0.00258, 0.00279, 0.00302, 0.00329, 0.00356, 0.00387, 0.00419, 0.00455, 0.00492,
            0.00532, 0.00574, 0.00621], 1e-12),
        "q_2001_male": ([0.00114, 0.00113, 0.00113, 0.00115, 0.00118, 0.00121, 0.00128, 0.00134,
            0.00144, 0.00154, 0.00165, 0.00179, 0.00196, 0.00215, 0.00239, 0.00265, 0.0029,
            0.00317, 0.00333, 0.00352], 1e-12),
    },
    "jiang-t4.2-x30": {
        "lh_alpha": (0.5496741, 1.1e-07),
        "lh_beta": (7.57e-05, 1.1e-07),
        "lh_se": (0.0001894, 1.1e-07),
        "ph_alpha": (0.5767702, 1.1e-07),
        "ph_se": (0.0002358, 1.1e-07),
        "nonlinear_lh_alpha": (0.5491, 5e-05),
        "nonlinear_lh_beta": (7.74e-05, 5e-07),
        "nonlinear_lh_se": (0.0001893, 1.1e-07),
        "nonlinear_ph_alpha": (0.576829, 1e-06),
        "nonlinear_ph_se": (0.0002358, 1.1e-07),
    },
    "jiang-t4.2-x50": {
        "lh_alpha": (0.6916951, 1.1e-07),
        "lh_beta": (-0.0010723, 1.1e-07),
        "lh_se": (0.0002425, 1.1e-07),
        "ph_alpha": (0.6185154, 1.1e-07),
        "ph_se": (0.0022611, 1.1e-07),
        "nonlinear_lh_alpha": (0.6915, 5e-05),
        "nonlinear_lh_beta": (-0.001069, 5e-07),
        "nonlinear_lh_se": (0.0002425, 1.1e-07),
        "nonlinear_ph_alpha": (0.617016, 1e-06),
        "nonlinear_ph_se": (0.0022504, 1.1e-07),
    },
    "jiang-t4.3-x30": {
        "lh_alpha": (0.537249, 1.1e-07),
        "lh_beta": (1.59e-05, 1.1e-07),
        "lh_se": (0.0001358, 1.1e-07),
        "ph_alpha": (0.544507, 1.1e-07),
        "ph_se": (0.0001389, 1.1e-07),
        "nonlinear_lh_alpha": (0.5371, 5e-05),
        "nonlinear_lh_beta": (1.63e-05, 5e-07),
        "nonlinear_lh_se": (0.0001358, 1.1e-07),
        "nonlinear_ph_alpha": (0.544514, 1e-06),
        "nonlinear_ph_se": (0.0001389, 1.1e-07),
    },
    "jiang-t4.4": {
        "kp_target": ([0.99886, 0.997731, 0.996604, 0.995458, 0.994283, 0.99308, 0.991809, 0.99048,
            0.989054], 5.1e-07),
        "kp_cumulative_fit": ([0.998973, 0.99792, 0.99684, 0.995717, 0.994547, 0.993318, 0.992019,
            0.990634, 0.989154], 5.1e-07),
        "error_percent_cumulative_fit": ([0.011313, 0.018872, 0.023677, 0.026079, 0.026527,
            0.023919, 0.021158, 0.01559, 0.010117], 1e-06),
        "kp_one_year_fit": ([0.998991, 0.997954, 0.996891, 0.995783, 0.994625, 0.993407, 0.992116,
            0.990738, 0.989259], 5.1e-07),
        "error_percent_one_year_fit": ([0.013101, 0.022358, 0.028773, 0.032641, 0.034394, 0.032893,
            0.031007, 0.026026, 0.020819], 1e-06),
    },
    "jiang-t4.5": {
        "target.term": (0.0155563, 1e-07),
        "target.pure_endowment": (0.3663534, 1e-07),
        "target.endowment": (0.3819096, 1e-07),
        "target.annuity_due": (12.9798979, 1e-07),
        "target.P_term": (0.0011985, 1e-07),
        "target.P_pure_endowment": (0.0282247, 1e-07),
        "target.P_endowment": (0.0294232, 1e-07),
        "target.curtate_expectation": (19.770684, 1e-07),
        "cumulative_fit.term": (0.0156102, 1e-07),
        "cumulative_fit.pure_endowment": (0.3663579, 1e-07),
        "cumulative_fit.endowment": (0.3819681, 1e-07),
        "cumulative_fit.annuity_due": (12.97867, 1e-07),
        "cumulative_fit.P_term": (0.0012028, 1e-07),
        "cumulative_fit.P_pure_endowment": (0.0282277, 1e-07),
        "cumulative_fit.P_endowment": (0.0294304, 1e-07),
        "cumulative_fit.curtate_expectation": (19.7694184, 1e-07),
        "one_year_fit.term": (0.0156318, 1e-07),
        "one_year_fit.pure_endowment": (0.3663534, 1e-07),
        "one_year_fit.endowment": (0.3819852, 1e-07),
        "one_year_fit.annuity_due": (12.9783113, 1e-07),
        "one_year_fit.P_term": (0.0012045, 1e-07),
        "one_year_fit.P_pure_endowment": (0.0282281, 1e-07),
        "one_year_fit.P_endowment": (0.0294326, 1e-07),
        "one_year_fit.curtate_expectation": (19.7688, 1e-07),
    },
    "jiang-t4.7-t4.8-disjoint": {
        "sse_cumulative_LH": (4.337e-09, 5e-13),
        "sse_cumulative_PH": (3.107e-07, 5e-11),
        "sse_one_year_LH": (4.3e-09, 5e-12),
        "sse_one_year_PH": (1.2e-06, 5e-09),
        "se_single_band_LH": (7.979e-05, 5e-09),
        "se_single_band_PH": (0.000599, 5e-07),
        "one_year_LH_alpha_by_band": ([-0.0963536755432, 0.664029175579, -0.52130230656], 1e-07),
    },
    "jiang-t5.2": {
        "static.term": (0.0209139, 1e-07),
        "static.pure_endowment": (0.3628028, 1e-07),
        "static.endowment": (0.3837167, 1e-07),
        "static.annuity_due": (12.9419495, 1e-07),
        "static.P_term": (0.001616, 1e-07),
        "static.P_pure_endowment": (0.0280331, 1e-07),
        "static.P_endowment": (0.0296491, 1e-07),
        "static.curtate_expectation": (19.6903784, 1e-07),
        "diagonal.term": (0.0167868, 1e-07),
        "diagonal.pure_endowment": (0.3660589, 1e-07),
        "diagonal.endowment": (0.3828457, 1e-07),
        "diagonal.annuity_due": (12.9602411, 1e-07),
        "diagonal.P_term": (0.0012953, 1e-07),
        "diagonal.P_pure_endowment": (0.0282448, 1e-07),
        "diagonal.P_endowment": (0.02954, 1e-07),
        "diagonal.curtate_expectation": (19.7373572, 1e-07),
        "refit.term": (0.0168035, 1e-07),
        "refit.pure_endowment": (0.3660311, 1e-07),
        "refit.endowment": (0.3828345, 1e-07),
        "refit.annuity_due": (12.9604748, 1e-07),
        "refit.P_term": (0.0012965, 1e-07),
        "refit.P_pure_endowment": (0.0282421, 1e-07),
        "refit.P_endowment": (0.0295386, 1e-07),
        "refit.curtate_expectation": (19.737567, 1e-07),
    },
    "jiang-s5.1-prediction": {
        "q_2011": ([0.000931694282651, 0.00092383706147, 0.00092383706147, 0.0009395515207,
            0.000963123336059, 0.000986695303241, 0.00104169715045, 0.00108884224889,
            0.00116741876278, 0.00124599696411, 0.00133243493483, 0.00144244985138,
            0.00157604384129, 0.00172536054597, 0.00191397983524, 0.00211832837981,
            0.00231482813828, 0.00252705974448, 0.00265283243903, 0.00280219313758], 1e-11),
        "q_2021": ([0.000723345124507, 0.000717631571699, 0.000717631571699, 0.000729058701847,
            0.000746199581064, 0.000763340681085, 0.000803337439872, 0.000837621332925,
            0.000894763117873, 0.000951907357113, 0.00101476885541, 0.00109477869505,
            0.00119193997074, 0.00130054038475, 0.00143773253242, 0.00158637333383,
            0.00172931285452, 0.00188370480223, 0.00197520479006, 0.00208386920838], 1e-11),
        "years_until_alpha_is_zero": (46.6329034476, 1e-05),
    },
    "jiang-s3.1-fractional-ages": {
        "survival_power_-1": ([0.941176470588, 0.888888888889, 0.842105263158], 1e-10),
        "survival_power_0": ([0.945741609003, 0.894427191, 0.845897010752], 1e-10),
        "survival_power_0.5": ([0.947910196625, 0.8972135955, 0.847910196625], 1e-10),
        "survival_power_1": ([0.95, 0.9, 0.85], 1e-10),
        "survival_power_2": ([0.953939201417, 0.905538513814, 0.854400374532], 1e-10),
    },
    "jiang-s3.2-term": {
        "annuity_due": (12.8561018253, 1e-09),
        "annuity_immediate": (12.2118902692, 1e-09),
        "continuous_annuity": (12.5312410275, 1e-08),
        "continuous_assurance": (0.0328102491348, 1e-08),
        "complete_expectation": (19.5402055434, 1e-07),
        "monthly_annuity_due": (12.5581023085, 1e-09),
        "deferred_continuous_annuity": (8.11480794148, 1e-08),
        "deferred_continuous_assurance": (0.0242773603144, 1e-08),
    },
    "jiang-s3.2-whole-life-ph": {
        "annuity_due": (12.9088883066, 1e-09),
        "annuity_immediate": (11.9088883066, 1e-09),
        "continuous_annuity": (12.4039417791, 1e-08),
        "continuous_assurance": (0.513508557514, 1e-08),
        "complete_expectation": (18.4876077248, 1e-07),
        "monthly_annuity_due": (12.4456427981, 1e-09),
        "deferred_continuous_annuity": (8.02588845282, 1e-08),
        "deferred_continuous_assurance": (0.442772406688, 1e-08),
    },
    "jiang-s3.2-zero-net-force": {
        "annuity_due": (8.4830662354, 1e-09),
        "annuity_immediate": (8.10884096182, 1e-09),
        "continuous_annuity": (8.29595359861, 1e-08),
        "continuous_assurance": (0.332848860629, 1e-08),
        "complete_expectation": (8.49035072864, 1e-07),
        "monthly_annuity_due": (8.31154631834, 1e-09),
        "deferred_continuous_annuity": (3.67961750037, 1e-08),
        "deferred_continuous_assurance": (0.193992933485, 1e-08),
    },
    "jiang-s7.2-swap": {
        "annuity_due_no_shock": (12.2079426845, 1e-09),
        "annuity_due_alpha_shock": (12.1441536014, 1e-09),
        "annuity_due_beta_shock": (12.1896477367, 1e-09),
        "annuity_due_both_shocks": (12.1260218521, 1e-09),
        "survival_leg_per_unit": (11.7231069742, 1e-09),
        "death_leg_per_unit": (0.145170703007, 1e-10),
        "death_leg_no_shock": (0.133895599709, 1e-10),
        "fair_annuitant_count": (123.832959408, 1e-06),
    },
    "jiang-s6.1-premium-principle": {
        "exponential_alpha_1_beta_0": ([1.0, 2.0], 1e-08),
        "exponential_alpha_0.8_beta_0": ([1.25, 2.5], 1e-08),
        "exponential_alpha_0.8_beta_0.1": ([1.11111111111, 2.0], 1e-08),
        "exponential_alpha_0.5_beta_-0.1": ([2.5, 6.66666666667], 1e-08),
    },
    "jiang-s6.2-reinsurance": {
        "alpha_1.share": (0.833333333333, 1e-05),
        "alpha_1.retention": (0.597837000756, 1e-07),
        "alpha_1.objective": (1.32580013754, 1e-07),
        "alpha_0.8_optimal.share": (0.5, 1e-05),
        "alpha_0.8_optimal.retention": (0.359602590565, 1e-07),
        "alpha_0.8_optimal.objective": (1.44304253331, 1e-07),
    },
}
# fmt: on

MALE_1980, FEMALE_1980, MALE_2001, FEMALE_2001 = 42, 36, 1136, 1139


@cache
def cso(number, first=30, last=49):
    if number in (MALE_1980, FEMALE_1980):
        return h.table({"table": f"soa:{number}"}, (first, last))
    # The thesis has ultimate rates, and below age 25 those of a life selected at birth.
    return h.Table(first, from_birth(number).q[first : last + 1])


@cache
def from_birth(number):
    return h.table({"table": f"soa:{number}"}, (0, 120))


def agree(case, found):
    for name, (expected, tolerance) in FIGURES[case].items():
        assert found[name] == pytest.approx(expected, abs=tolerance, rel=0), name


def values(**tables):
    found = {}
    for name, table in tables.items():
        x = life.Life(30, table.mortality)
        term, pure = x.insurance("5%", term=20).mean, x.pure_endowment("5%", 20).mean
        due = found[f"{name}.annuity_due"] = x.annuity("5%", term=20).mean
        found[f"{name}.curtate_expectation"] = x.expectation(term=20, curtate=True)
        for kind, value in {"term": term, "pure_endowment": pure, "endowment": term + pure}.items():
            found |= {f"{name}.{kind}": value, f"{name}.P_{kind}": value / due}
    return found


def test_the_tables_are_those_of_the_thesis():
    agree("jiang-t4.1", {"q_1980_male": cso(MALE_1980).q, "q_2001_male": cso(MALE_2001).q})


@pytest.mark.parametrize(
    ("case", "source", "target", "age"),
    [
        ("jiang-t4.2-x30", MALE_1980, MALE_2001, 30),
        ("jiang-t4.2-x50", MALE_1980, MALE_2001, 50),
        ("jiang-t4.3-x30", FEMALE_1980, FEMALE_2001, 30),
    ],
)
def test_one_table_is_fitted_to_another(case, source, target, age):
    found, tables = {}, (cso(source, age, age + 19), cso(target, age, age + 19))
    for prefix, method in {"": "cumulative", "nonlinear_": "survival"}.items():
        for kind in ("lh", "ph"):
            fit = h.fit(*tables, method=method, proportional=kind == "ph")
            figures = {"alpha": fit.alpha, "beta": fit.beta, "se": fit.rms_error}
            found |= {f"{prefix}{kind}_{name}": value for name, value in figures.items()}
    agree(case, found)


def test_cumulative_and_one_year_fits_give_the_printed_survival():
    found = {"kp_target": cso(MALE_2001).survival[1:10]}
    for method in ("cumulative", "one_year"):
        alive = h.fit(cso(MALE_1980), cso(MALE_2001), method=method).table.survival[1:10]
        found[f"kp_{method}_fit"] = alive
        found[f"error_percent_{method}_fit"] = 100 * (alive / found["kp_target"] - 1)
    agree("jiang-t4.4", found)


def test_fitted_tables_give_the_printed_premiums():
    male, female = cso(MALE_2001), cso(FEMALE_2001)
    fits = {f"{m}_fit": h.fit(male, female, method=m).table for m in ("cumulative", "one_year")}
    agree("jiang-t4.5", values(target=female, **fits))


def test_a_fit_by_bands():
    found, tables = {}, (cso(MALE_1980, 5, 24), cso(MALE_2001, 5, 24))
    for kind in ("PH", "LH"):
        found[f"se_single_band_{kind}"] = h.fit(*tables, proportional=kind == "PH").rms_error
        for method in ("cumulative", "one_year"):
            bands = [(5, 10), (11, 20), (21, 24)]
            fit = h.fit(*tables, bands=bands, method=method, proportional=kind == "PH")
            found[f"sse_{method}_{kind}"] = 20 * fit.rms_error**2
    found["one_year_LH_alpha_by_band"] = [band.alpha for band in fit.bands]
    agree("jiang-t4.7-t4.8-disjoint", found)
    adjusted = h.table({"table": "soa:42", "adjust": [fit.adjustment]}, (5, 24))
    assert adjusted.q == pytest.approx(fit.table.q, abs=1e-14)


def test_later_tables_are_predicted():
    trend = h.trend(cso(MALE_1980), cso(MALE_2001), 21)
    found = {"q_2011": trend.period(10).q, "q_2021": trend.period(20).q}
    agree("jiang-s5.1-prediction", found | {"years_until_alpha_is_zero": trend.max_years})
    refit = h.fit(cso(MALE_2001), trend.cohort()).table
    agree("jiang-t5.2", values(static=cso(MALE_2001), diagonal=trend.cohort(), refit=refit))


def run_term(mortality):
    run = {
        "product": {"kind": "term", "term": 20, "death_benefit": 1, "premium": {"annual": 0}},
        "basis": {"interest": "5%", "mortality": mortality},
        "model_points": [{"id": 1, "issue_age": 30}],
        "risk_discount_rate": "5%",
        "step": "annual",
    }
    return thiele.run(run, backend="numpy")


def test_a_predicted_table_stands_in_a_run(tmp_path):
    """jiang-t5.2, through the engine."""
    table = h.trend(cso(MALE_1980), cso(MALE_2001), 21).cohort()
    table.write_csv(tmp_path / "cohort.csv")
    for mortality in (table.mortality, {"table": str(tmp_path / "cohort.csv")}):
        assert run_term(mortality).summary.npv == pytest.approx(-0.0167868, abs=1e-7)


def test_the_alpha_family():
    found = {}
    for alpha in (-1, 0, 0.5, 1, 2):
        alive = [h.fractional_survival(0.2, part, alpha) for part in (0.25, 0.5, 0.75)]
        found[f"survival_power_{alpha}"] = alive
        hazard = quad(lambda part, alpha=alpha: h.fractional_force(0.2, part, alpha), 0, 0.75)[0]
        assert math.exp(-hazard) == pytest.approx(alive[-1])
    agree("jiang-s3.1-fractional-ages", found)


@pytest.mark.parametrize(
    ("case", "age", "n", "alpha", "beta", "i"),
    [
        ("jiang-s3.2-term", 30, 20, 1.25, 0.0005, 0.05),
        ("jiang-s3.2-whole-life-ph", 65, 56, 0.8, 0, 0.04),
        ("jiang-s3.2-zero-net-force", 70, 10, 1.1, -math.log(1.005), 0.005),
    ],
)
def test_the_closed_forms(case, age, n, alpha, beta, i):
    x = h.AlphaRule(cso(MALE_2001, age, age + n - 1), alpha=alpha, beta=beta)
    found = {
        "annuity_due": x.annuity(i, term=n),
        "annuity_immediate": x.annuity(i, term=n, timing="end"),
        "continuous_annuity": x.annuity(i, term=n, frequency="continuous"),
        "continuous_assurance": x.insurance(i, term=n),
        "complete_expectation": x.expectation(term=n),
        "monthly_annuity_due": x.annuity(i, term=n, frequency=12),
        "deferred_continuous_annuity": x.annuity(
            i, term=n - 5, deferment=5, frequency="continuous"
        ),
        "deferred_continuous_assurance": x.insurance(i, term=n - 5, deferment=5),
    }
    agree(case, found)


def test_the_swap_shocks_each_years_deaths():
    base = cso(MALE_2001, 50, 69)
    insured = {
        "no_shock": h.shocked(base, alpha=1.2, beta=0.0005),
        "alpha_shock": h.shocked(base, alpha=1.3, beta=0.0005, alpha_sd=0.1),
        "beta_shock": h.shocked(base, alpha=1.2, beta=0.0007, beta_sd=0.0004),
        "both_shocks": h.shocked(base, alpha=1.3, beta=0.0007, alpha_sd=0.1, beta_sd=0.0004),
    }
    found = {
        f"annuity_due_{name}": life.Life(50, table.mortality).annuity("5%", term=20).mean
        for name, table in insured.items()
    }
    annuitants = h.shocked(base, alpha=0.95, alpha_sd=0.08, beta_sd=0.0003)
    plain, swap = (
        h.swap(insured[name], annuitants, "5%", 20, sum_assured=1e5, payment=1e4, policies=1000)
        for name in ("no_shock", "both_shocks")
    )
    found["survival_leg_per_unit"] = swap.survival_leg / 1e4
    found["death_leg_per_unit"] = swap.death_leg / 1e8
    found["death_leg_no_shock"] = plain.death_leg / 1e8
    agree("jiang-s7.2-swap", found | {"fair_annuitant_count": swap.annuities})


def test_the_premium_principle():
    found = {}
    for alpha, beta in [(1, 0), (0.8, 0), (0.8, 0.1), (0.5, -0.1)]:
        compared = h.compare_risks(h.Exponential(1), h.Exponential(2), alpha=alpha, beta=beta)
        found[f"exponential_alpha_{alpha}_beta_{beta}"] = compared.premiums
        assert compared.always_cheaper == "first"
    agree("jiang-s6.1-premium-principle", found)


def test_risks_whose_curves_cross_are_not_ordered():
    sure, rare = h.Discrete([2]), h.Discrete([0, 10], probabilities=[0.84, 0.16])
    compared = h.compare_risks(sure, rare, alpha=0.5)
    assert compared.premiums == pytest.approx((2, 4))
    assert compared.always_cheaper is None
    assert h.compare_risks(h.Discrete([1, 3]), h.Discrete([1, 2])).always_cheaper == "second"
    assert h.compare_risks(sure, h.Discrete([2, 2])).always_cheaper == "equal"
    assert h.compare_risks(rare, h.Exponential(6)).always_cheaper == "first"
    assert h.compare_risks(rare, h.Exponential(5)).always_cheaper is None


def test_the_best_treaty_beats_that_of_the_thesis():
    found, terms = {}, {"risk_aversion": 0.5, "beta": -0.1}
    for name, alpha in {"alpha_1": 1, "alpha_0.8_optimal": 0.8}.items():
        best = h.optimal_reinsurance(h.Exponential(1), 0.5, alpha=alpha, **terms)
        found |= {f"{name}.share": best.share, f"{name}.retention": best.retention}
        found[f"{name}.objective"] = math.exp(0.5 * best.certainty_equivalent)
    agree("jiang-s6.2-reinsurance", found)
    assert found["alpha_0.8_optimal.objective"] < 1.46355512621


@pytest.mark.parametrize(("alpha", "beta", "budget"), [(0.5, -0.05, 1), (0.3, 0, 3), (1.3, 0.1, 1)])
def test_a_treaty_on_amounts_is_what_a_general_optimiser_finds(alpha, beta, budget):
    x, p = np.array([0, 1, 3, 3.2, 6, 6.1]), np.array([0.3, 0.3, 0.2, 0.02, 0.17, 0.01])
    best = h.optimal_reinsurance(
        h.Discrete(x, probabilities=p), budget, risk_aversion=0.3, alpha=alpha, beta=beta
    )

    def premium(paid):
        widths = -np.diff(np.exp(-beta * paid)) / beta if beta else np.diff(paid)
        return (1 - np.cumsum(p)[:-1]) ** alpha @ widths

    other = minimize(
        lambda paid: p @ np.exp(0.3 * (x - paid)),
        x / 2,
        bounds=[(0, most) for most in x],
        constraints=[
            {"type": "eq", "fun": lambda paid: premium(paid) - budget},
            {"type": "ineq", "fun": np.diff},
        ],
        tol=1e-13,
    )
    assert [best.ceded(amount) for amount in x] == pytest.approx(other.x, abs=1e-4)
    assert math.exp(0.3 * best.certainty_equivalent) == pytest.approx(other.fun)


SMALL = h.Table(30, [0.001, 0.002, 0.003])
TOO_LOW = [{"linear_hazard": {"beta": -0.002}}]
NEGATIVE = "force of mortality.* comes to -.*which is negative"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: run_term({"table": "soa:42", "adjust": TOO_LOW}), NEGATIVE),
        (lambda: run_term({"table": "standard_ultimate", "adjust": TOO_LOW}), NEGATIVE),
        (lambda: SMALL.transformed(alpha=1, beta=-0.002), NEGATIVE),
        (lambda: h.AlphaRule(SMALL, alpha=1, beta=-0.002), NEGATIVE),
        (lambda: h.shocked(SMALL, beta_sd=0.1), NEGATIVE),
        (lambda: h.AlphaRule(SMALL).annuity("5%"), "runs past the table"),
        (lambda: h.trend(cso(MALE_1980), cso(MALE_2001), 21).period(47), "only 46.6 years"),
        (lambda: h.fit(SMALL, SMALL, bands=[(30, 31), (31, 32)]), "each age from 30 to 32 once"),
        (lambda: h.fit(SMALL, SMALL, bands=[(30, 31), (32, 32)]), "do not determine"),
        (lambda: h.fit(SMALL, h.Table(30, [0.1, 0.2, 1])), "age 32 is 1"),
        (lambda: h.fit(SMALL, h.Table(31, SMALL.q)), "different ages"),
        (lambda: h.Exponential(1).premium(alpha=0.5, beta=-0.5), "infinite"),
        (lambda: h.Discrete([1, 2], probabilities=[0.5, 0.4]), "add up to 0.9"),
        (lambda: h.optimal_reinsurance(h.Discrete([1]), 2, risk_aversion=1), "the whole loss"),
        (lambda: h.optimal_reinsurance(h.Exponential(1), 2, risk_aversion=1), "no best treaty"),
    ],
)
def test_what_cannot_be_done_is_refused(call, words):
    with pytest.raises(thiele.InputError, match=words):
        call()
