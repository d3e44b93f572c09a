"""The durations of any run, and the options of `thiele hedge`."""

import csv
import json
from dataclasses import astuple

import numpy as np
import pytest
import yaml
from support import makeham_survival, spec

import thiele
from thiele.cli.hedge import hedge
from thiele.mortality_risk import immunization
from thiele.mortality_risk.immunization import Shocks, exposure, simulate

LAW = {"mortality": {"table": "standard_ultimate"}}
ANNUITY = {"kind": "annuity", "payment": {"annual": 1000}, "premium": {"single": 15000}}


def found(run):
    return np.array(astuple(immunization.durations(run, backend="numpy")))


def exact(run):
    return np.array(astuple(exposure(run, backend="numpy").durations(form="mu")))


def close(expected):
    return pytest.approx(expected, rel=1e-5)


def of_survival(amounts, years, *ages):
    """The derivatives of the sum of amount x exp(-(1 + a) H - b t), for lives that all survive."""
    chance = np.prod([[makeham_survival(age, t) for t in years] for age in ages], axis=0)
    h, t = -np.log(chance), len(ages) * years
    return np.array([-h, -t, h * h, t * t, h * t]) @ (amounts * chance)


@pytest.mark.parametrize(
    "run",
    [
        spec(basis={"lapse": "5%"}, tax="20%"),
        spec(ANNUITY, LAW),
        spec(basis=LAW, points=[{"id": 1, "issue_age": 50, "duration_months": 24}]),
        spec(basis={"mortality": {"q": 0.01, "adjust": {"scale": 2}}}),
        spec({"premium": {"annual": "1.1 * epv(death_benefit) / annuity(1)"}}),
        spec(
            {"premium": {"annual": "price"}, "parameters": {"price": 1000}},
            points=[{"id": 2, "issue_age": 40, "count": 3}, {"id": 1, "issue_age": 60, "count": 2}],
            solve={"for": "price", "profit_margin": "5%"},
        ),
    ],
    ids=["lapses", "annuity", "in force", "adjusted", "priced by formula", "solved"],
)
def test_plain_runs_agree_with_the_exact_derivatives(run):
    assert found(run) == close(exact(run))


def test_with_monthly_steps_a_constant_is_added_evenly_through_the_year():
    run = spec(ANNUITY | {"payment": {"annual": 1200, "frequency": 12}}, LAW, step="monthly")
    years = np.arange(12 * 65) / 12
    assert found(run) == close(of_survival(-100 * 1.05**-years, years, 60))


def test_a_guaranteed_annuity_moves_only_after_its_guarantee():
    run = spec(ANNUITY | {"payment": {"annual": 1000, "guarantee": 10}}, LAW)
    years = np.arange(10, 65)
    assert found(run) == close(of_survival(-1000 * 1.05**-years, years, 60))


def test_a_last_survivor_policy_is_two_single_lives_less_the_joint_one():
    product = {"kind": "whole_life", "lives": "last_survivor", "death_benefit": 100000}
    points = [{"id": 1, "issue_age": 62, "issue_age_2": 59}]
    run = spec(product | {"premium": {"annual": 1500}}, LAW, points)
    years = np.arange(62)
    amounts = (1500 + 100000 * 0.05 / 1.05) * 1.05**-years  # since A = 1 - d x the annuity
    first, second, both = (of_survival(amounts, years, *ages) for ages in ([62], [59], [62, 59]))
    assert found(run) == close(first + second - both)


def by_states(intensity):
    product = {"kind": "multi_state", "states": ["alive"], "term": 10, "premium": {"annual": 1500}}
    product["benefits"] = {"income": {"states": ["alive"], "annual": 500}}
    return spec(product, LAW | {"transitions": {"alive -> dead": {"intensity": intensity}}})


def test_intensities_move_through_mu():
    years = np.arange(10)
    assert found(by_states("mu")) == close(of_survival(1000 * 1.05**-years, years, 60))


def test_a_run_that_uses_no_mortality_is_refused():
    run = by_states(0.01)
    with pytest.raises(thiele.InputError, match="no cash flow depends"):
        found(run)
    del run["basis"]["mortality"]
    with pytest.raises(thiele.InputError, match="no cash flow depends"):
        found(run)


def test_a_book_is_the_sum_of_its_products():
    products = {"term": spec(), "annuity": spec(ANNUITY, LAW), "other": by_states(0.01)}
    assert found({"products": products}) == close(exact(spec()) + exact(products["annuity"]))


def test_future_business_is_discounted_and_a_horizon_cuts_the_flows_short():
    later = spec(points=[{"id": 1, "issue_age": 60, "duration_months": -24}])
    assert found(later) == close(exact(spec()) / 1.05**2)
    assert found(spec(horizon=4)) == close(exact(spec({"term": 4})))


def hedged(folder, second, **options):
    for name, run in (("a", spec()), ("b", second)):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(run))
    hedge(
        folder / "a.yaml",
        folder / "b.yaml",
        out=folder / "out",
        no_report=True,
        csv=True,
        **options,
    )
    with (folder / "out" / "mixes.csv").open() as file:
        return {row["strategy"]: row["weight"] for row in csv.DictReader(file)}


@pytest.mark.parametrize(("independent", "after"), [(True, None), (False, 3)])
def test_hedge_passes_its_options_to_the_simulation(tmp_path, capsys, independent, after):
    annuity = spec(ANNUITY, LAW)
    hedged(tmp_path, annuity, sigma="2%", simulations=200, independent=independent, after=after)
    runs, printed = (exposure(spec()), exposure(annuity)), capsys.readouterr().out

    def at_risk(independent, after):
        outcomes = simulate(
            *runs, Shocks("2%", independent=independent), simulations=200, seed=1, after=after
        )
        return f"{outcomes.performance(immunization.mix(*runs, strategy='D^p')).value_at_risk.value:,.2f}"

    assert at_risk(independent, after) in printed
    assert at_risk(False, None) not in printed


def test_hedge_shows_an_infeasible_mix(tmp_path, capsys):
    assert hedged(tmp_path, spec({"term": 20}))["D^p"] == ""
    assert "infeasible" in capsys.readouterr().out


def test_loadings_are_found_in_any_case_and_a_gap_is_named(tmp_path, write):
    def weights(sigma, loadings=None):
        second = spec(ANNUITY | {"term": 10}, LAW)
        found = hedged(tmp_path, second, sigma=sigma, loadings=loadings, simulations=200)
        return float(found["D_n^p"])

    halves = write("b.csv", "Age;B\n" + "".join(f"{age};0,5\n" for age in range(60, 70)))
    as_fitted = write("ages.csv", "age,start_year,a,b1\n60,2026,-4,0.5\n61+,2026,-4,0.5\n")
    assert [weights("40%", halves), weights("40%", as_fitted)] == [weights("20%")] * 2
    assert weights("20%") != weights("40%")
    with pytest.raises(thiele.InputError, match=r"gap\.csv, line 3"):
        weights("2%", write("gap.csv", "age,b\n50,1\n52,1\n"))


def test_a_hedge_is_written_with_its_summary_report_and_manifest(cli, write, tmp_path):
    write("a.yaml", yaml.safe_dump(spec()))
    write("b.yaml", yaml.safe_dump(spec(ANNUITY, LAW)))
    assert cli("hedge", "a.yaml", "b.yaml").status == 0
    summary, manifest = (
        json.loads((tmp_path / "outputs" / "hedge" / f"{name}.json").read_text())
        for name in ("summary", "manifest")
    )
    slopes = exact(spec())[0], exact(spec(ANNUITY, LAW))[0]
    assert np.dot(slopes, [summary["weight"], 1 - summary["weight"]]) == pytest.approx(0, abs=1e-8)
    assert (manifest["format_version"], manifest["command"]) == (1, "hedge")
    assert set(manifest["inputs"]) == {"a.yaml", "b.yaml"}
    assert manifest["outputs"] == ["mixes.parquet", "report.html", "summary.json"]
