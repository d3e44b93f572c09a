"""Books in which each policy has its own dates, class and rating, as `make bench` times them."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest
from pyarrow import csv
from support import column

import thiele
from thiele.engine.native import job

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "peers" / "make_book.py"
_spec = importlib.util.spec_from_file_location("make_book", SCRIPT)
make_book = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(make_book)


@pytest.fixture
def plans(monkeypatch):
    """The plan of each job that is prepared, with its layout."""
    seen, original = [], job._prepare

    def prepare(built, rows, layout, *rest):
        seen.append((built.plan, layout))
        return original(built, rows, layout, *rest)

    monkeypatch.setattr(job, "_prepare", prepare)
    return seen


@pytest.mark.parametrize(
    ("kind", "shape", "size"),
    [
        ("term", "last", 11_000),
        ("term", "real", 3000),
        ("ul", "float", 2000),
        ("annuity", "real", 2000),
        ("ltc", "float", 1200),
        ("ccrc", "real", 1200),
    ],
)
def test_a_book_runs_in_the_kernel_and_gives_the_interpreters_figures(
    kind, shape, size, tmp_path, plans
):
    make_book.write(kind, size, tmp_path, shape)
    native = thiele.run(tmp_path / "run.yaml", backend="native")
    plan, layout = plans[0]
    assert "issue_age" not in {key.name for key in layout.cells.columns}
    assert all(len(columns) <= 1 for columns in plan.tables)
    assert plan.beats

    few = csv.read_csv(tmp_path / "points.csv")[:12]
    expected = thiele.run(tmp_path / "run.yaml", few, backend="numpy").policies
    for name in expected.column_names[1:]:
        found = column(native.policies, name)[:12]
        np.testing.assert_allclose(
            found, column(expected, name), rtol=1e-9, atol=1e-7, err_msg=name
        )
    assert native.summary.npv == pytest.approx(sum(column(native.policies, "npv")), rel=1e-11)


def test_new_business_on_a_grid_of_ages_still_shares_its_rates(tmp_path, plans):
    make_book.write("term", 40_000, tmp_path, "grid")
    thiele.run(tmp_path / "run.yaml", backend="native")
    assert {"issue_age", "uw_class"} <= {key.name for key in plans[0][1].cells.columns}


def test_a_rated_resident_whose_birthday_falls_inside_a_step_is_projected(tmp_path, backend):
    """At 300%, death becomes certain on a birthday. No model point is lost, and nobody outlives it."""
    make_book.write("ccrc", 60, tmp_path, "float", seed=41)
    points = csv.read_csv(tmp_path / "points.csv")
    rated = points.filter(np.array(points["rating"]) == 3)
    result = thiele.run(tmp_path / "run.yaml", rated, backend=backend)
    in_force = np.array(column(result.cashflows, "in_force"))
    assert in_force[0] == len(rated) > 0
    assert (np.diff(in_force) <= 0).all()
    assert in_force[-1] < 1e-12
