"""Expected events, fits, and the basis that they are written to."""

import json
import math

import lives
import numpy as np
import pyarrow as pa
import pytest
import yaml
from pytest import approx
from scipy import optimize
from support import ROOT, column, detail, makeham_survival, spec

import thiele
from thiele import experience, life

STANDARD = {"mortality": {"table": "standard_ultimate"}, "lapse": 0.05, "interest": "4%"}


@pytest.fixture(scope="module")
def records():
    return lives.simulated(40_000, seed=2)


def study(records, **fields):
    base = {"records": records, "end": "2025-12-31", "mortality": {}, "lapse": {}}
    return experience.study(base | fields)


def in_force(result, folder, point, years=1, **basis):
    """The chance that a policy is in force after some years, in a run on the basis as written."""
    result.write(folder, report=False)
    run = spec(points=[{"id": 1, **point}]) | {"basis": {"extends": folder / "basis.yaml", **basis}}
    return detail(thiele.run(run, backend="numpy"), "probability")[years + 1]


def test_a_known_table_and_lapse_rates_are_recovered_from_simulated_lives(records):
    truth = {"linear_hazard": {"alpha": {"by": "sex", "values": lives.MULTIPLES}}}
    result = study(
        records,
        start="2012-01-01",
        expected={"mortality": {"table": "standard_ultimate", "adjust": [truth]}},
        mortality={"by": [["sex", "age"]], "fit": {"model": "makeham", "by": "sex"}},
        bands={"policy_year": [1, 2, 3, 4, 5, "6+"]},
    )
    scores = [
        (row["rate"] - 1 + makeham_survival(row["age"], 1) ** lives.MULTIPLES[row["sex"]])
        / row["rate_se"]
        for row in result.rates("mortality", "sex", "age").to_pylist()
        if row["events"] > 20
    ]
    assert len(scores) > 50 and np.abs(scores).max() < 3.5 and abs(np.mean(scores)) < 0.4
    assert result.rates("mortality")["ae"][0].as_py() == approx(1, abs=0.03)
    for row in result.fit("mortality").to_pylist():
        assert row["c"] == approx(lives.C, abs=3 * row["c_se"]) and row["c_se"] < 0.01
        force = lambda a, b, c: a + b * c**80
        true_force = lives.MULTIPLES[row["sex"]] * force(lives.A, lives.B, lives.C)
        assert force(row["a"], row["b"], row["c"]) == approx(true_force, rel=0.07)
        assert row["p_value"] > 0.01
    lapses = result.rates("lapse", "policy_year")
    assert (abs(column(lapses, "rate") - lives.LAPSES) < 3 * column(lapses, "rate_se")).all()


def test_a_law_is_the_maximum_of_the_likelihood_and_its_errors_the_curvature():
    rng = np.random.default_rng(4)
    entry = rng.uniform(30, 90, 3000)
    wait = np.minimum(lives.years_to_death(rng, entry, 1), rng.exponential(200, len(entry)))
    exit, died = entry + np.minimum(wait, 10), wait < 10
    causes = pa.array(["death"] * len(entry), mask=~died)
    table = pa.table({"entry_age": entry, "exit_age": exit, "cause": causes})
    fit = (
        experience.study(table, settings=["mortality.fit=makeham"]).fit("mortality").to_pylist()[0]
    )

    def loss(x):
        a, b, c = x[0], math.exp(x[1]), x[2]
        hazards = a * (exit - entry) + b * (c**exit - c**entry) / math.log(c)
        return hazards.sum() - np.log(a + b * c ** exit[died]).sum()

    options = {"xatol": 1e-9, "fatol": 1e-9}
    best = optimize.minimize(loss, [0.005, -12, 1.12], method="Nelder-Mead", options=options)
    assert [fit["a"], math.log(fit["b"]), fit["c"]] == approx(best.x, rel=1e-5)
    assert fit["log_likelihood"] == approx(-best.fun, abs=1e-5)
    steps = np.diag([1e-6, 1e-4, 1e-6])
    curvature = [
        [
            sum(i * j * loss(best.x + i * u + j * v) for i in (1, -1) for j in (1, -1))
            / (4 * u.sum() * v.sum())
            for u in steps
        ]
        for v in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(curvature)))
    assert [fit["a_se"], fit["b_se"] / fit["b"], fit["c_se"]] == approx(errors, rel=1e-3)


def test_a_basis_of_the_wrong_shape_fails_the_test_of_fit(records):
    result = study(
        records.slice(0, 3000), expected={"mortality": 0.02}, mortality={"fit": "multiple"}
    )
    assert result.fit("mortality")["p_value"][0].as_py() < 1e-9


@pytest.mark.parametrize("exposure", ["central", "initial"])
def test_expected_deaths_follow_a_select_table_by_sex_with_improvement(write, exposure):
    table = write("select.csv", "Issue age,1,2,Ultimate\n60,0.01,0.02,0.04\n61,0.1,0.2,0.3\n")
    adjust = [{"scale": {"by": "sex", "values": {"F": 0.5}}}]
    adjust += [{"improvement": {"rate": 0.1, "base_year": 2022}}]
    row = {
        "issue_date": "2023-01-01",
        "issue_age": 60,
        "sex": "F",
        "exit_date": None,
        "cause": None,
    }
    result = study(
        [row],
        expected={"mortality": {"table": table, "adjust": adjust}},
        mortality={"by": "age", "exposure": exposure},
    )
    q, part = np.array([0.01 * 0.9, 0.02 * 0.81, 0.04 * 0.729]) / 2, np.array([1, 1, 364 / 365])
    wanted = q * part if exposure == "initial" else -np.log1p(-q * part)
    assert column(result.rates("mortality", "age"), "expected") == approx(wanted)


def test_expected_moves_integrate_an_intensity_and_convert_probabilities():
    rows = [{"entry_age": 60.5, "exit_age": 63.25, "cause": "ill", "state": "well"}]
    rows += [{"entry_age": 50, "exit_age": 52, "cause": None, "state": "ill"}]
    rates = {"well -> ill": {"intensity": "2 * mu + 0.001 * exact_age"}}
    rates |= {"ill -> well": {"probability": 0.3}, "ill -> dead": {"probability": 0.1}}
    expected = STANDARD | {"transitions": rates}
    result = experience.study(
        {"records": rows, "expected": expected, "transitions": {move: {} for move in rates}}
    )
    falls_ill = -2 * math.log(makeham_survival(60.5, 2.75)) + 0.0005 * (63.25**2 - 60.5**2)
    wanted = [falls_ill, -1.5 * math.log(0.6), -0.5 * math.log(0.6)]
    assert [result.rates(move)["expected"][0].as_py() for move in rates] == approx(wanted)


@pytest.mark.parametrize("model", ["gompertz", "makeham", "multiple", "crude"])
def test_a_run_uses_the_fitted_basis_as_it_is(records, tmp_path, model):
    result = study(
        records.slice(0, 5000),
        expected=STANDARD,
        mortality={"fit": {"model": model, "by": ["sex", "age"] if model == "crude" else "sex"}},
        lapse={"fit": "crude" if model == "crude" else "multiple"},
    )
    rows = result.fit("mortality").to_pylist()
    fit = next(row for row in rows if row["sex"] == "M" and row.get("age", 80) == 80)
    lapse = result.fit("lapse").to_pylist()[0]
    if model == "crude":
        alive, stays = 1 - fit["rate"], 1 - lapse["rate"]
    else:
        stays = 1 - 0.05 * lapse["multiple"]
        if model == "multiple":
            alive = makeham_survival(80, 1) ** fit["multiple"]
        else:
            b, c = fit["b"], fit["c"]
            alive = math.exp(-fit.get("a", 0) - b * c**80 * (c - 1) / math.log(c))
    assert in_force(result, tmp_path, {"issue_age": 80, "sex": "M"}) == approx(
        alive * stays, rel=1e-8
    )


@pytest.mark.parametrize(("model", "names"), [("gompertz", "bc"), ("makeham", "abc")])
def test_a_fitted_law_is_written_as_a_law_and_holds_within_the_year(tmp_path, model, names):
    result = experience.study(binned(0.01, 1e-5, 1.1), settings=[f"mortality.fit={model}"])
    result.write(tmp_path, report=False)
    law = {name: result.fit("mortality")[name][0].as_py() for name in names}
    mortality = yaml.safe_load((tmp_path / "basis.yaml").read_text())["mortality"]
    assert mortality == {"makeham": approx(law, rel=1e-9)}
    b, c = law["b"], law["c"]
    hazard = law.get("a", 0) / 2 + b * c**90 * (c**0.5 - 1) / math.log(c)
    assert life.Life(90, mortality).survival(0.5) == approx(math.exp(-hazard), rel=1e-8)


def test_a_law_that_falls_with_age_still_serves_a_run(tmp_path):
    result = experience.study(binned(0, 0.2, 0.98), settings=["mortality.fit=gompertz"])
    b, c = (result.fit("mortality")[name][0].as_py() for name in "bc")
    alive = in_force(result, tmp_path, {"issue_age": 60}, interest=0)
    assert c < 1 and alive == approx(math.exp(-b * c**60 * (c - 1) / math.log(c)), rel=1e-8)


def binned(a, b, c):
    """A thousand lives for a year at each age, who die at about a force of a + b c^age."""
    ages = np.arange(40.0, 100)
    deaths = np.round(-1000 * np.expm1(-a - b * c ** (ages + 0.5)))
    rows = {"entry_age": np.tile(ages, 2), "exit_age": np.append(ages + 0.5, ages + 1)}
    rows |= {"cause": ["death"] * 60 + [None] * 60, "count": np.append(deaths, 1000 - deaths)}
    return pa.table(rows)


def test_a_multiple_by_amount_of_a_table_file_expects_what_happened(records, write, tmp_path):
    table = write("in/t.csv", "age,q\n" + "".join(f"{x},{x / 4000}\n" for x in range(50, 120)))
    fields = {"records": records.slice(0, 2000), "amount": "sum_assured", "bands": {"age": ["0+"]}}
    fit = {"model": "multiple", "by": "sex", "by_amount": True}
    deaths = {"by": [["sex", "age"]], "exposure": "initial"}
    first = study(
        **fields, expected={"mortality": {"table": table}}, mortality=deaths | {"fit": fit}
    )
    first.write(tmp_path / "out", report=False)
    assert "../in/t.csv" in (tmp_path / "out" / "basis.yaml").read_text()
    again = study(**fields, expected=tmp_path / "out" / "basis.yaml", mortality=deaths)
    assert column(again.rates("mortality", "sex", "age"), "amount_ae") == approx([1, 1])


def test_lapses_that_all_fall_on_anniversaries_are_written_so(tmp_path):
    stays = {"issue_date": "2024-06-01", "exit_date": None, "cause": None, "count": 3}
    rows = [stays, stays | {"exit_date": "2025-06-01", "cause": "lapse", "count": 1}]
    result = study(rows, expected=STANDARD, mortality=None, lapse={"fit": "crude"})
    result.write(tmp_path, report=False)
    text = (tmp_path / "basis.yaml").read_text()
    assert "anniversary_lapse:" in text and "\nlapse:" not in text and "1: 0.25" in text


@pytest.mark.parametrize("model", ["crude", "multiple", "gompertz"])
def test_a_run_uses_fitted_intensities(records, tmp_path, model):
    fit = {"model": model, "by": "age" if model == "crude" else []}
    result = experience.study(
        {
            "records": records.slice(0, 3000),
            "end": "2025-12-31",
            "other_causes": "lapse",
            "expected": {"interest": 0, "transitions": {"alive->death": {"intensity": 0.01}}},
            "transitions": {"alive -> death": {"fit": fit}},
        }
    )
    result.write(tmp_path, report=False)
    fit = next(row for row in result.fit("alive -> death").to_pylist() if row.get("age", 80) == 80)
    if model == "gompertz":
        hazard = fit["b"] * fit["c"] ** 80 * (fit["c"] - 1) / math.log(fit["c"])
    else:
        hazard = fit["rate"] if model == "crude" else 0.01 * fit["multiple"]
    product = {"kind": "multi_state", "term": 1, "states": ["alive"], "exits": ["death"]}
    product |= {"premium": {"annual": 0}, "benefits": {"sum": {"at_maturity": True, "amount": 1}}}
    run = spec(product, points=[{"id": 1, "issue_age": 80}], risk_discount_rate=0)
    npv = thiele.run(run | {"basis": tmp_path / "basis.yaml"}, backend="numpy").summary.npv
    assert -npv == approx(math.exp(-hazard), rel=1e-7)


def test_the_example_writes_its_tables_report_and_manifest(cli, tmp_path):
    done = cli("experience", ROOT / "runs" / "experience" / "whole-life.yaml", "--pdf", "--csv")
    folder = tmp_path / "outputs" / "whole-life"
    manifest = json.loads((folder / "manifest.json").read_text())
    assert done.status == 0 and set(manifest["inputs"]) == {"whole-life.yaml", "records.csv"}
    assert {"basis.yaml", "report.pdf", "lapse.by-policy_year.csv"} <= set(manifest["outputs"])
    assert "Actual against expected by age" in (folder / "report.html").read_text("utf-8")


def test_a_study_does_not_replace_the_basis_that_it_read(records, tmp_path):
    study(records, mortality={"by": "age", "fit": "crude"}).write(tmp_path, report=False)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    again = study(records, expected=tmp_path / "basis.yaml")
    with pytest.raises(thiele.InputError, match="this is an input"):
        again.write(tmp_path, report=False)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_study_that_extends_another_adds_to_its_expected_basis(write):
    write("basis.yaml", "mortality: 0.02\nlapse: 5%\n")
    records = "[{entry_age: 40, exit_age: 41, issue_age: 40, cause: ''}]"
    write("first.yaml", f"records: {records}\nexpected: basis.yaml\n")
    result = experience.study(write("second.yaml", "extends: first.yaml\nexpected: {lapse: 8%}\n"))
    expected = [result.rates(name)["expected"][0].as_py() for name in ("mortality", "lapse")]
    assert expected == approx([-math.log(0.98), 0.08])  # deaths are on central exposure
