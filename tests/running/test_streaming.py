"""Work that is cut into many small parts gives what it gives in one."""

import codecs
import hashlib

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from pytest import approx
from support import column, refusal, spec

import thiele
import thiele.risk
from thiele.risk import lifetimes
from thiele.running import detail, scenario_pass, spool
from thiele.scenarios import paths
from thiele.spec.scenarios import Scenarios
from thiele.spec.table_cache import Tables

POINTS = [
    {"id": "a", "issue_age": 60, "duration_months": 36, "count": 2, "band": "x"},
    {"id": "b", "issue_age": 50, "duration_months": 0, "count": 1, "band": "y"},
    {"id": "é", "issue_age": 40, "duration_months": -24, "count": 3, "band": "x"},
]
DRAWN = {
    "count": 23,
    "variables": {
        "r": {"lognormal": {"mu": 0.05, "sigma": 0.04}},
        "w": {"mean_reverting": {"start": 0.05, "mean": 0.06, "speed": 0.5, "sigma": 0.005}},
        "m": {"level": {"lognormal": {"mu": 0, "sigma": 0.1}}},
    },
    "correlations": {"r": {"w": 0.4}},
    "reserve": {"interest": 0.03},
}
BASIS = {"interest": "r", "lapse": "w", "mortality": "0.01 * m"}
PRICED = {"premium": {"annual": "price"}, "parameters": {"price": 1500}}


@pytest.fixture
def cut_small(monkeypatch):
    """Calling it leaves a few scenarios in each window and round, and a model point in each part."""

    def cut():
        monkeypatch.setattr(paths, "_WINDOW", 200)
        monkeypatch.setattr(scenario_pass, "_MOST_NUMBERS", 600)
        monkeypatch.setattr(scenario_pass, "_MOST_LEFT", 0)
        monkeypatch.setattr(spool, "_MOST_BYTES_HELD", 1)
        monkeypatch.setattr(detail, "_MOST_NUMBERS", 1)
        monkeypatch.setattr("thiele.spec.points.BATCH", 1)

    return cut


def assert_same(found, expected):
    assert found.schema == expected.schema
    for name in expected.column_names:
        if expected[name].type == pa.float64():
            wanted = approx(column(expected, name), rel=1e-11, nan_ok=True)
            assert column(found, name) == wanted, name
        else:
            assert found[name] == expected[name], name


@pytest.mark.parametrize("numbers", [[1], [255, 256, 257, 258], [3, 300, 700]])
def test_a_window_holds_its_scenarios_share_of_the_seeds_stream(numbers):
    stream = int.from_bytes(hashlib.sha256(b"r").digest()[:8])
    blocks = [np.random.default_rng([7, stream, i]).standard_normal((4, 256)) for i in range(3)]
    expected = np.expm1(0.05 + 0.04 * np.hstack(blocks).T)[np.array(numbers) - 1]
    given = Scenarios(count=700, seed=7, variables={"r": DRAWN["variables"]["r"]})
    window = paths.Window(paths.Paths(given, 1, 4, Tables()), np.array(numbers))
    assert (window.cells("r").values == expected).all()


@pytest.mark.parametrize("backend", ["auto", "numpy"])
def test_scenarios_in_many_rounds_give_what_one_round_gives(cut_small, backend):
    shocks = {"more": {"scenarios": {"count": 31, "seed": 2}}, "dear": {"basis": {"lapse": 0.2}}}
    given = spec(None, BASIS, POINTS, scenarios=DRAWN, sensitivities=shocks, detail="all")
    given["group_by"] = ["band"]
    whole = thiele.run(given, backend=backend)
    traced = str(whole.explain("r", id="b", step=3, scenario=17))
    cut_small()
    parts = thiele.run(given, backend=backend)
    for name in ("scenarios", "policies", "cashflows", "detail", "sensitivities", "groups"):
        assert_same(getattr(parts, name), getattr(whole, name))
    expected = whole.summary.distribution
    assert parts.summary.distribution.cte_reserve == approx(expected.cte_reserve, rel=1e-11)
    assert str(parts.explain("r", id="b", step=3, scenario=17)) == traced


@pytest.mark.parametrize("across", [{}, {"across": "portfolio"}])
def test_a_solve_in_many_windows_gives_what_one_window_gives(cut_small, across):
    solve = {"for": "price", "npv": 0, "cte": 0.2} | across
    given = spec(PRICED, BASIS, POINTS, scenarios=DRAWN, solve=solve)
    whole = thiele.run(given)
    cut_small()
    assert column(thiele.run(given).policies, "price") == approx(column(whole.policies, "price"))


def test_the_fan_ends_at_the_quantiles_of_the_npvs(cut_small):
    cut_small()
    result = thiele.run(spec(None, BASIS, POINTS, scenarios=DRAWN | {"count": 61}))
    fan, npvs = result._study.by_scenario.fan, column(result.scenarios, "npv")
    assert fan.mean[:13] == approx(column(result.cashflows, "partial_npv"), rel=1e-11)
    for level, values in fan.quantiles.items():
        expected = np.quantile(npvs, level, method="averaged_inverted_cdf")
        assert values[-1] == approx(expected, rel=1e-11)


def test_a_fault_in_a_later_window_names_its_scenario(cut_small, tmp_path):
    rows = [
        f"{s},{k},{2 if (s, k) == (45, 3) else 0.1}\n" for s in range(1, 51) for k in range(1, 11)
    ]
    (tmp_path / "w.csv").write_text("scenario,step,w\n" + "".join(rows))
    variables = {"w": {"paths": {"table": str(tmp_path / "w.csv"), "step": "annual"}}}
    cut_small()
    message = refusal(None, {"lapse": "w"}, scenarios={"count": 50, "variables": variables})
    assert "scenario 45, policy year 3" in message


def test_simulated_lifetimes_meet_the_same_scenarios_in_any_window(cut_small, monkeypatch):
    given = spec(None, BASIS, POINTS[1:2], scenarios=DRAWN)
    monkeypatch.setattr(lifetimes, "_SERIES_AT_A_TIME", 40)
    whole = thiele.risk.loss(given).simulate(simulations=12, seed=3).losses
    cut_small()
    assert thiele.risk.loss(given).simulate(simulations=12, seed=3).losses == approx(
        whole, rel=1e-11
    )


def test_detail_in_many_parts_is_written_as_it_is_in_one(cut_small, tmp_path):
    given = spec(None, None, POINTS, detail="all")
    thiele.run(given).write(tmp_path / "whole", report=False, csv=True)
    cut_small()
    thiele.run(given).write(tmp_path / "parts", report=False, csv=True)
    whole, parts = (tmp_path / name / "detail.parquet" for name in ("whole", "parts"))
    assert parquet.ParquetFile(parts).num_row_groups == 3
    assert_same(parquet.read_table(parts), parquet.read_table(whole))
    text = parts.with_suffix(".csv").read_bytes()
    assert text.startswith(codecs.BOM_UTF8)  # which only the last part's id calls for
    assert text == whole.with_suffix(".csv").read_bytes()


def test_a_run_works_out_every_part_of_its_detail(cut_small, monkeypatch):
    def run(self, program, only=None):
        if program.series and only[0] == 2:
            raise self.error(program, [2])
        return real(self, program, only)

    real = detail.Batch.run
    monkeypatch.setattr(detail.Batch, "run", run)
    cut_small()
    assert "too large" in refusal(None, None, POINTS, detail="all")
