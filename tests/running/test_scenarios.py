"""Scenarios: their paths, the means and distribution of the results, and what is refused."""

import json

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from pytest import approx
from support import column, detail, refusal, run, spec

import thiele
from thiele.outputs.distribution import quantile, tail_mean
from thiele.running import batch
from thiele.scenarios.paths import Paths
from thiele.spec.scenarios import Scenarios
from thiele.spec.table_cache import Tables

RETURN = {"lognormal": {"mu": 0.05, "sigma": 0.04}}
LEVEL = {"level": {"values": [0.8, 1.5], "probabilities": [0.75, 0.25]}}
POINTS = [
    {"id": 1, "issue_age": 60, "duration_months": 36, "count": 2, "band": "a"},
    {"id": 2, "issue_age": 50, "duration_months": 0, "count": 1, "band": "b"},
    {"id": 3, "issue_age": 40, "duration_months": -24, "count": 3, "band": "a"},
]
RATES = np.array([[0.01 * (1 + (3 * s + 2 * k) % 7) for k in range(12)] for s in range(3)])
PRICED = {"premium": {"annual": "price"}, "parameters": {"price": 1500}}


def drawn(count=200, **variables):
    return {"count": count, "variables": variables or {"r": RETURN}}


def paths(scenarios, name, steps, per_year=1):
    return Paths(Scenarios(**scenarios), per_year, steps, Tables()).opening.cells(name).values


def from_file(path, count=3, **more):
    return drawn(count, r={"paths": {"table": str(path), "step": "annual", **more}})


def written(path, keep=lambda s, k: True, extra=""):
    rows = [f"{s + 1},{k + 1},{r}\n" for (s, k), r in np.ndenumerate(RATES) if keep(s + 1, k + 1)]
    path.write_text("scenario,step,r\n" + "".join(reversed(rows)) + extra)
    return path


@pytest.mark.parametrize("backend", ["auto", "numpy"])
def test_each_scenario_is_the_plain_run_on_its_path_and_the_tables_are_means(tmp_path, backend):
    def projected(rate, **fields):
        basis = {
            "interest": rate,
            "lapse": f"2 * ({rate})",
            "expenses": {"e": {"when": "issue", "amount": 900}},
        }
        return run(None, basis, POINTS, backend, group_by="band", detail="all", **fields)

    result = projected("r", scenarios=from_file(written(tmp_path / "r.csv")))
    plain = [projected(" + ".join(f"{r} * (t == {k})" for k, r in enumerate(p))) for p in RATES]
    for name in ("npv", "irr", "profit_margin", "new_business_strain"):
        expected = np.array([getattr(p.summary, name) for p in plain], float)
        assert column(result.scenarios, name) == approx(expected, nan_ok=True)
    for table, name in [("cashflows", "profit_signature"), ("policies", "npv"), ("groups", "npv")]:
        mean = np.mean([column(getattr(p, table), name) for p in plain], axis=0)
        assert column(getattr(result, table), name) == approx(mean)
    margin = column(result.policies, "npv") / column(result.policies, "pv_premiums")
    assert column(result.policies, "profit_margin") == approx(margin)
    expected = [
        column(r.detail, "probability") * column(r.detail, "profit") for r in (result, *plain)
    ]
    assert expected[0] == approx(np.mean(expected[1:], axis=0))
    assert result.explain("npv", id=2, scenario=3).value == approx(
        column(plain[2].policies, "npv")[1]
    )


def test_the_irr_of_each_scenario_is_that_of_its_own_run():
    def projected(level, **fields):
        basis = {
            "mortality": f"0.01 * {level}",
            "expenses": {"e": {"when": "issue", "amount": 500}},
        }
        return run(None, basis, **fields)

    found = column(projected("m", scenarios=drawn(20, m=LEVEL)).scenarios, "irr")
    assert np.unique(found) == approx([projected(m).summary.irr for m in (1.5, 0.8)], abs=1e-10)


def test_a_path_does_not_depend_on_the_count_the_length_or_other_variables():
    few = paths(drawn(300), "r", 5)
    assert (paths(drawn(700, a=RETURN, r=RETURN), "r", 9)[:300, :5] == few).all()
    assert (paths(drawn(300) | {"seed": 2}, "r", 5) != few).all()


def test_results_do_not_depend_on_threads_or_batches(monkeypatch):
    given = spec(None, {"interest": "r"}, POINTS, scenarios=drawn(50))
    whole = thiele.run(given, threads=1).scenarios
    assert thiele.run(given, threads=3).scenarios == whole
    monkeypatch.setattr(batch, "BATCH", 7)
    monkeypatch.setattr("thiele.spec.points.BATCH", 1)
    assert column(thiele.run(given).scenarios, "npv") == approx(column(whole, "npv"), rel=1e-12)


def test_monthly_returns_compound_to_the_yearly_law_and_are_correlated():
    scenarios = drawn(10_000, a=RETURN, b=RETURN) | {"correlations": {"b": {"a": -0.6}}}
    a, b = (np.log1p(paths(scenarios, name, 12, 12)).sum(axis=1) / 12 for name in "ab")
    for logs in (a, b):
        assert logs.mean() == approx(0.05, abs=3 * 0.04 / 100)
        assert logs.std() == approx(0.04, abs=3 * 0.04 / 141)
    assert np.corrcoef(a, b)[0, 1] == approx(-0.6, abs=3 * 0.64 / 100)


@pytest.mark.parametrize("per_year", [1, 12])
def test_a_mean_reverting_rate_has_vasiceks_moments(per_year):
    rate = {"mean_reverting": {"start": 0.02, "mean": 0.05, "speed": 0.5, "sigma": 0.01}}
    rates = paths(drawn(10_000, r=rate), "r", 3 * per_year + 1, per_year)
    deviation = 0.01 * np.sqrt(1 - np.exp(-3))
    assert (rates[:, 0] == 0.02).all()
    assert rates[:, -1].mean() == approx(0.05 - 0.03 * np.exp(-1.5), abs=3 * deviation / 100)
    assert rates[:, -1].std() == approx(deviation, abs=3 * deviation / 141)


def test_a_level_follows_its_distribution():
    assert (paths(drawn(10_000, m=LEVEL), "m", 1) == 1.5).mean() == approx(0.25, abs=0.013)
    logs = np.log(paths(drawn(10_000, m={"level": RETURN}), "m", 1))
    assert (logs.mean(), logs.std()) == approx((0.05, 0.04), abs=0.0012)


def test_quantiles_and_tail_means_by_hand():
    values = np.arange(20.0, 0, -1)
    assert [quantile(values, level) for level in (0.01, 0.1, 0.12, 0.99)] == [1, 2.5, 3, 20]
    assert [tail_mean(values, share) for share in (0.01, 0.1, 0.125)] == approx([1, 1.5, 1.8])


def test_monthly_returns_in_parquet_become_yearly_rates(tmp_path):
    table = {"scenario": [1] * 12, "step": list(range(1, 13)), "gain": [0.01] * 12}
    parquet.write_table(pa.table(table), tmp_path / "r.parquet")
    scenarios = from_file(tmp_path / "r.parquet", 1, step="monthly", column="gain", returns=True)
    result = run({"term": 1}, {"interest": "r"}, step="monthly", scenarios=scenarios)
    plain = run({"term": 1}, {"interest": 1.01**12 - 1}, step="monthly")
    assert result.summary.npv == approx(plain.summary.npv)
    assert "monthly paths" in refusal({"term": 1}, {"interest": "r"}, scenarios=scenarios)


@pytest.mark.parametrize(
    ("keep", "extra", "message"),
    [
        (lambda s, k: s != 2, "", "scenario 2 is missing"),
        (lambda s, k: (s, k) != (2, 4), "", "step 4 of scenario 2 is missing"),
        (lambda s, k: (s, k) != (3, 12), "", "step 12 of scenario 3 is missing"),
        (lambda s, k: (s, k) != (2, 4), "2,4,\n", "step 4 of scenario 2 has no value"),
        (lambda s, k: True, "1,5,0.01\n", "step 5 of scenario 1 appears twice"),
        (lambda s, k: True, "1,0,0.01\n", "0 is not the number of a step"),
        (lambda s, k: k < 8, "", "has no value for scenario 1, step 8"),
    ],
)
def test_a_faulty_file_is_refused_by_name(tmp_path, keep, extra, message):
    scenarios = from_file(written(tmp_path / "r.csv", keep, extra))
    error = refusal(None, {"interest": "r"}, scenarios=scenarios)
    assert message in error
    assert "r.csv" in error


@pytest.mark.parametrize("across", ["model_point", "portfolio"])
def test_a_price_meets_a_target_on_the_mean_or_in_the_tail(across):
    def solved(**target):
        points = POINTS if across == "portfolio" else POINTS[1:2]
        solve = {"for": "price", "across": across, **target}
        return run(PRICED, {"interest": "r"}, points, scenarios=drawn(), solve=solve).summary

    assert solved(profit_margin="5%").profit_margin == approx(0.05)
    assert solved(npv=30, quantile="5%").distribution.quantiles["5%"] == approx(30)
    assert solved(npv=30, cte="10%").distribution.cte["10%"] == approx(30)
    assert solved(chance_of_loss="10%").distribution.chance_of_loss == 0.1


def test_each_model_point_is_priced_on_its_own_tail():
    def prices(points):
        solve = {"for": "price", "chance_of_loss": "10%"}
        result = run(PRICED, {"interest": "r"}, points, scenarios=drawn(), solve=solve)
        return column(result.policies, "price")

    assert prices(POINTS) == approx([prices([point])[0] for point in POINTS])


def test_a_sensitivity_runs_on_the_same_paths():
    shocks = {"up": {"basis": {"interest": "base + 1%"}}, "few": {"scenarios": {"count": 5}}}
    result = run(None, {"interest": "r"}, scenarios=drawn(), sensitivities=shocks)
    up = run(None, {"interest": "r + 1%"}, scenarios=drawn()).summary.npv
    few = column(result.scenarios, "npv")[:5].mean()
    assert column(result.sensitivities, "npv") == approx([up, few])


def test_a_book_adds_npvs_only_over_the_same_paths():
    one = spec(None, {"interest": "r"}, scenarios=drawn())
    book = thiele.run({"products": {"a": one, "b": one, "c": spec()}})
    own, fixed = book.products["a"].summary.distribution, book.products["c"].summary.npv
    assert book.summary.distribution.cte["5%"] == approx(2 * own.cte["5%"] + fixed)
    book = thiele.run({"products": {"a": one, "b": one | {"scenarios": drawn(5)}}})
    assert book.summary.distribution is None
    assert "no distribution" in book.notes[-1]


@pytest.mark.parametrize(
    "method", ["net_premium", "gross_premium", "full_preliminary_term", "zeroized"]
)
def test_a_reserve_may_not_see_the_future(method):
    reserves = {"method": method, "basis": {"mortality": 0.02, "interest": "r"}}
    assert "future" in refusal(None, {"interest": "r"}, scenarios=drawn(), reserves=reserves)


def test_a_reserve_on_a_fixed_basis_is_the_same_in_every_scenario():
    reserves = {"method": "gross_premium", "basis": {"mortality": 0.02, "interest": "3%"}}
    result = run(None, {"interest": "r", "lapse": "abs(r)"}, scenarios=drawn(), reserves=reserves)
    expected = detail(run(reserves=reserves), "opening_reserve")
    assert detail(result, "opening_reserve") == approx(expected)
    margins = sum(
        column(result.surplus, name) for name in ("interest", "expense", "mortality", "lapse")
    )
    assert margins[1:] == approx(column(result.cashflows, "profit_signature")[1:])


def test_other_mistakes_are_refused():
    premium = {"premium": {"annual": "epv(death_benefit) / annuity(1)"}}
    assert "future" in refusal(premium, {"interest": "r"}, scenarios=drawn())
    assert "term cannot differ" in refusal({"term": "10 * m"}, scenarios=drawn(m=LEVEL))
    assert "already has a meaning" in refusal(scenarios=drawn(age=LEVEL))
    assert "needs scenarios" in refusal(PRICED, solve={"for": "price", "chance_of_loss": 0.1})
    assert ", scenario " in refusal(None, {"mortality": "0.9 * m"}, scenarios=drawn(m=LEVEL))
    clash = {"correlations": {"a": {"b": 0.9, "c": 0.9}}}
    assert "cannot all hold" in refusal(scenarios=drawn(a=RETURN, b=RETURN, c=RETURN) | clash)


def test_the_files_and_report_hold_the_distribution(tmp_path):
    result = run(None, {"interest": "r"}, scenarios=drawn())
    result.write(tmp_path)
    npvs = column(parquet.read_table(tmp_path / "scenarios.parquet"), "npv")
    found = json.loads((tmp_path / "summary.json").read_text())["distribution"]
    assert found["standard_error"] == approx(npvs.std(ddof=1) / 200**0.5)
    assert "Distribution of the NPV" in (tmp_path / "report.html").read_text()
    with pytest.raises(thiele.InputError, match="workbook cannot hold"):
        result.write(tmp_path, workbook=True)
    with pytest.raises(thiele.InputError, match="differs from scenario"):
        result.explain("npv")
