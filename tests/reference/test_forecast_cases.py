"""Lee-Carter and Cairns-Blake-Dowd: published cases, known parameters recovered, and runs."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from support import column, shared

import thiele
from thiele.mortality_risk import forecasts

US = "data/us-hmd-death-rates-1933-2021.csv"
AGES, YEARS = np.arange(60, 80), np.arange(2000, 2020)
RUN = """\
extends: out/scenarios.yaml
product: {kind: annuity, premium: {single: 20}, payment: {annual: 1, timing: end}}
basis: {interest: 4%}
model_points: [{id: 1, issue_age: 65}]
step: annual
risk_discount_rate: 4%
"""
MEDIAN = RUN.replace("extends: out/scenarios.yaml", "valuation_date: 2023-01-01").replace(
    "{interest", "{extends: out/basis.yaml, interest"
)


def hmd(rates, title="Death rates"):
    rows = [
        f"{year} {age} {rates[i, j]}" for j, year in enumerate(YEARS) for i, age in enumerate(AGES)
    ]
    return "\n".join([f"Utopia, {title} (period 1x1)\n\nYear Age Male", *rows, "2019 80+ .\n"])


def cbd_rates(size):
    """Central rates, with their indices and their effects by year of birth from 1925."""
    random, x = np.random.default_rng(3), AGES - 69.5
    steps = random.normal([-0.02, 0, 0], [0.02, 1e-3, 1e-5], (20, 3))
    k = (np.array([-3.5, 0.1, 0]) + np.cumsum(steps, axis=0))[:, :size]
    births, effects = np.arange(31), random.normal(0, 0.05, 31) * (size == 3)
    effects -= np.polyval(np.polyfit(births, effects, 2), births)
    logit = np.column_stack([x**0, x, x**2 - x.var()])[:, :size] @ k.T
    logit += np.pad(effects, 4)[YEARS - AGES[:, None] - 1921]
    return np.log1p(np.exp(logit)), k, effects


def npv(q):
    return 20 - np.cumprod(1 - np.array(q), axis=-1) @ 1.04 ** -np.arange(1.0, np.shape(q)[-1] + 1)


def test_lee_carter_next_year():
    """amlcr-19.1-lee-carter. The book's 0.95493 is a misprint of 0.95593."""
    model = forecasts.lee_carter({70: -2.684}, {70: 0.04}, year=0, k=-10, drift=-0.4, sigma=0.7)
    log_m = model.predictor(70, 1)
    mean = math.exp(log_m.mean + log_m.variance / 2)
    m = np.array([mean, math.exp(log_m.median), math.exp(log_m.inv_cdf(0.05))])
    sd, now = mean * math.expm1(log_m.variance) ** 0.5, math.exp(model.predictor(70, 0).mean)
    assert [*m, sd] == approx([0.04507, 0.04505, 0.04302, 0.00126], abs=5e-6)
    assert math.exp(-mean) == approx(0.9559335611, abs=5e-6)
    q = np.array([model.mean_q(70, 1), model.q(70, 1), model.q(70, 1, probability=0.05)])
    assert 1 - q == approx([0.95593, 0.95595, 0.95789], abs=5e-6)
    assert (1 - m / 2) / (1 + m / 2) == approx([0.95593, 0.95594, 0.95788], abs=5e-6)
    assert [*(1 - m / now), sd / now] == approx([0.01549, 0.01587, 0.06017, 0.02757], abs=5e-6)


def test_cbd_next_year():
    """amlcr-19.4-cbd"""
    model = forecasts.cbd(
        (50, 90), year=0, k=[-3.2, 0.01], drift=[-0.02, 6e-4], sigma=[0.03, 0.005], correlation=0.2
    )
    logit = model.predictor(65, 1)
    assert [logit.mean, logit.variance] == approx([-3.273, 0.001225], abs=5e-7)
    assert 1 - logit.cdf(math.log(0.036 / 0.964)) == approx(0.6614, abs=5e-5)
    assert model.mean_q(65, 1) == approx(0.03653, abs=5e-6)
    assert [1 - model.q(65, 1), 1 - model.q(65, 1, probability=0.05)] == approx(
        [0.96349, 0.96546], abs=5e-6
    )
    fourth = model.paths(1, start_year=4, scenarios=20_000)[:, 0] @ [1, -5]
    assert fourth.mean() == approx(-3.25 - 4 * 0.023, abs=4 * 0.07 / 20_000**0.5)
    assert fourth.std() == approx(0.07, abs=4 * 0.07 / 40_000**0.5)


def test_us_males_by_sums():
    """liang-s3.3-lee-carter-male"""
    fit = forecasts.fit(
        shared(US), model="lee_carter_sums", column="mx_male", ages=(20, 100), years=(1960, 2010)
    )
    model, k, b = fit, fit.indices[:, 0], fit.b[:, 0]
    assert (1960 + k.argmax(), 20 + b.argmax(), 20 + (b < 0).argmax()) == (1968, 62, 97)
    a = [-6.41420223375, -5.7855924842, -4.05802167912, -2.39240432386, -0.862401604358]
    assert model.a[::20] == approx(a, abs=1e-9)
    slopes = [0.0116533375606, 0.013083512488, 0.0201739613183, 0.0129242551083, -0.0050289733368]
    assert b[::20] == approx(slopes, abs=1e-10)
    assert k[[0, -1]] == approx([15.7030852045, -25.7767179359], abs=1e-8)
    walk = [model.drift[0], model.covariance[0, 0] ** 0.5]
    assert walk == approx([-0.829596062807, 1.38378064899], abs=1e-9)
    for quantile, rates in {
        0.5: [0.00216620041987, 0.00371356781403, 0.0067163094127, 0.0343127442333],
        0.025: [0.00209076050743, 0.00322230708146, 0.00528723972141, 0.0269751344131],
        0.975: [0.00224435933237, 0.00427956337717, 0.00852997809362, 0.0436011216597],
    }.items():
        found = [model.q(39 + t, 2010 + t, probability=quantile) for t in (1, 10, 20, 40)]
        assert found == approx(rates, abs=1e-10)


def test_lee_carter_recovers_its_parameters(write):
    a, b, k = -10 + 0.09 * AGES, AGES / AGES.sum(), np.linspace(5, -5, 20)
    fit = forecasts.fit(write("m.txt", hmd(np.exp(a[:, None] + np.outer(b, k)))))
    assert [*fit.a, *fit.b[:, 0]] == approx([*a, *b])
    assert fit.indices[:, 0] == approx(k)


@pytest.mark.parametrize("heading", ["qx", "nqx", "Probability of death", "mx"])
def test_the_heading_says_what_rates_are_and_remarks_are_passed_over(heading, write):
    m = np.exp(-4 - 0.01 * (YEARS - 2000))
    rates = m if heading == "mx" else 1 - np.exp(-m)
    rows = "".join(f"{year},70,{rate},checked\n" for year, rate in zip(YEARS, rates, strict=True))
    fit = forecasts.fit(write("rates.csv", f"year,age,{heading},Remarks\n{rows}"))
    assert fit.q(70, 2020) == approx(1 - math.exp(-math.exp(-4.2)))


def test_writing_a_forecast_removes_the_files_of_an_earlier_one(write, tmp_path):
    fit, out = (
        forecasts.fit(write("m.txt", hmd(cbd_rates(3)[0])), model="cbd_cohort"),
        tmp_path / "o",
    )
    assert {out / "cohorts.csv", out / "indices.csv"} < {*fit.write(out, scenarios=2, report=False)}
    assert list(json.loads((out / "manifest.json").read_text())["inputs"]) == ["m.txt"]
    given = forecasts.lee_carter({70: -3}, {70: 1}, year=2020, k=0, drift=0, sigma=0)
    files = given.write(out, scenarios=2)
    assert sorted(files) == sorted(out.iterdir()) and out / "cohorts.csv" not in files


@pytest.mark.parametrize(("name", "size"), [("cbd", 2), ("cbd_cohort", 3)])
def test_cbd_recovers_its_parameters_and_drives_a_run(name, size, write, tmp_path):
    rates, k, effects = cbd_rates(size)
    fit = forecasts.fit(write("m.txt", hmd(rates)), model=name)
    assert fit.indices == approx(k, abs=1e-9)
    assert size == 2 or fit._cohorts.effects == approx(effects, abs=1e-9)
    fit.write(tmp_path / "out", end_of_table="repeat", scenarios=3, report=False)
    run = write("run.yaml", RUN.replace("annuity,", "annuity, term: 20,"))
    paths, ages = fit.paths(71, scenarios=3)[:, :20], np.minimum(np.arange(65, 85), 79)
    x = ages - 69.5
    logit = (paths * np.column_stack([x**0, x, x**2 - AGES.var()])[:, :size]).sum(axis=2)
    fading = effects[1:] @ effects[:-1] / (effects @ effects) if size == 3 else 0
    logit += effects[-1] * fading ** (np.arange(2020, 2040) - ages - 1955)
    found = column(thiele.run(run, backend="numpy").scenarios, "npv")
    assert found == approx(npv(1 / (1 + np.exp(-logit))))


def test_a_fit_to_us_data_drives_an_annuity(cli, write):
    options = (
        "--column mx_male --ages 50-100 --years 1970-2019 --start-year 2023 --end-of-table close"
    )
    assert cli("fit", shared(US), *options.split(), "--scenarios", 20, "--out", "out").status == 0
    model = forecasts.fit(shared(US), column="mx_male", ages=(50, 100), years=(1970, 2019))
    k = model.paths(81, start_year=2023, scenarios=20)[:, :36, 0]
    q = -np.expm1(-np.exp(model.a[15:] + model.b[15:, 0] * k))
    result = thiele.run(write("run.yaml", RUN), backend="numpy")
    assert column(result.scenarios, "npv") == approx(npv(q))
    median = thiele.run(write("median.yaml", MEDIAN), backend="numpy")
    assert median.summary.npv == approx(npv([model.q(65 + t, 2023 + t) for t in range(36)]))
    with pytest.raises(thiele.InputError, match="start_year"):
        thiele.run(write("late.yaml", RUN + "valuation_date: 2025-01-01"), backend="numpy")


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("2005 70 0.01", "2005 70 0", [], "age 70 in 2005 is zero"),
        ("2005 70 0.01", "2005 70 .", [], "age 70 in 2005 is missing"),
        ("2005 70 0.01", "2005 70 35", [], "too high"),
        ("2005 70 0.01\n", "", [], "no row for age 70 in 2005"),
        ("2005 70", "2005 71", [], "given twice"),
        ("2005 70", "2005 70-74", [], "not a whole number"),
        ("Death rates", "Deaths", [], "not death rates"),
        ("", "", ["--years", "2015-2019"], "too few years"),
        ("", "", ["--ages", "50-70"], "the data have 60 to 79"),
        ("", "", [], "do not change"),
    ],
)
def test_bad_data_is_refused_by_name(old, new, options, message, cli, write):
    data = write("m.txt", hmd(np.full((20, 20), 0.01)).replace(old, new))
    done = cli("fit", data, *options)
    assert done.status == 2
    assert message in " ".join(done.err.split())
