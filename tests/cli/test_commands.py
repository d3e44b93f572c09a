import hashlib
import json
import os
import subprocess
import sys

import pytest
from pyarrow import parquet
from support import ACCEPTANCE, spec

import thiele

TERM = ACCEPTANCE / "term.yaml"
FILES = [
    "cashflows.parquet",
    "detail.parquet",
    "manifest.json",
    "policies.parquet",
    "report.html",
    "summary.json",
    "surplus.parquet",
]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_run_prints_the_measures_and_writes_the_files(cli, tmp_path):
    done = cli("run", TERM)
    out = tmp_path / "outputs" / "term"
    assert done.status == 0
    assert all(text in done.out for text in ("74.13", "12.43%", "0.77%", "9 years", "report.html"))
    assert sorted(contents(out)) == FILES
    assert json.loads((out / "summary.json").read_text())["npv"] == pytest.approx(74.13, abs=0.005)
    assert parquet.read_table(out / "cashflows.parquet").num_rows == 11
    manifest = json.loads((out / "manifest.json").read_text())
    assert manifest["format_version"] == 1
    assert manifest["inputs"]["term.yaml"] == hashlib.sha256(TERM.read_bytes()).hexdigest()


def test_run_takes_settings_and_other_model_points(cli, write, tmp_path):
    points = write("points.csv", "id,issue_age,sum_assured,count\n5,60,100000,2\n")
    done = cli(
        "run",
        TERM,
        "--set",
        "price=1575.21",
        "--model-points",
        points,
        "--out",
        "here",
        "--no-report",
    )
    assert json.loads((tmp_path / "here" / "summary.json").read_text())["npv"] == pytest.approx(
        2 * 508.5, abs=0.06
    )
    assert "report" not in done.out
    refused = cli("run", TERM, "--set", "basis.intrest=4%")
    assert (refused.status, "Did you mean 'interest'" in refused.err) == (2, True)


def test_a_new_run_removes_stale_outputs_and_nothing_else(cli, write, tmp_path):
    write("out/notes.txt", "mine")
    cli("run", TERM, "--out", "out")
    cli("run", TERM, "--out", "out", "--no-report")
    assert sorted(contents(tmp_path / "out")) == sorted({*FILES, "notes.txt"} - {"report.html"})


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), PermissionError(13, "Permission denied")])
@pytest.mark.parametrize("after", [0, 3, 8])
def test_a_failure_while_writing_leaves_the_previous_outputs_whole(
    cli, tmp_path, monkeypatch, failure, after
):
    thiele.run(TERM).write(tmp_path / "out", report=False)
    before, moves, move = contents(tmp_path / "out"), [], os.replace

    def failing(source, target):
        moves.append(source)
        if len(moves) == after + 1:
            raise failure
        move(source, target)

    monkeypatch.setattr(os, "replace", failing)
    assert cli("run", TERM, "--set", "price=9", "--out", "out", "--no-report").status in (2, 130)
    assert contents(tmp_path / "out") == before


def test_bad_input_writes_nothing_and_shows_no_traceback(tmp_path):
    command = [sys.executable, "-m", "thiele", "run", TERM, "--set", "basis.mortality=[0.01]"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "no entry for policy_year 2" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_test_exits_with_1_for_a_miss_and_2_for_a_bad_file(cli, write):
    assert cli("test", TERM).status == 0
    wrong = write("wrong.yaml", TERM.read_text().replace("equals: 74.13", "equals: 74.14"))
    missed = cli("test", wrong)
    assert (missed.status, "line 31" in missed.out, "npv is 74.13004" in missed.out) == (
        1,
        True,
        True,
    )
    assert cli("run", wrong).status == 0
    assert (
        cli(
            "test", write("bad.yaml", TERM.read_text().replace("summary: npv", "summary: nvp"))
        ).status
        == 2
    )
    assert cli("test", write("none.yaml", f"extends: {TERM}\nexpect: null")).status == 2


def test_check_finds_what_only_a_projection_can(cli, tmp_path):
    assert cli("check", TERM).status == 0
    assert cli("check", TERM, "--set", "basis.lapse={1-9: 1%}").status == 2
    assert cli("check", "absent.yaml").status == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "command", ["run", "test", "check", "init", "schema", "explain", "compare"]
)
def test_help_shows_an_example(cli, command):
    assert f"Example:\n    thiele {command} " in cli(command, "--help").out


def test_help_lists_each_command_in_a_whole_sentence(cli):
    assert "..." not in cli("--help").out.partition("Commands:")[2]


def test_run_prints_a_few_solved_prices(cli, write):
    # With no interest and one year, the fair premium is the chance of death times the benefit.
    write(
        "fair.yaml",
        """
        product: {kind: term, term: 1, parameters: {price: 1}, premium: {annual: price}, death_benefit: cover}
        basis: {mortality: 1%, interest: 0}
        model_points: {grid: {issue_age: 40, cover: [20000, 50000]}}
        step: annual
        risk_discount_rate: 0
        solve: {for: price, npv: 0}
        """,
    )
    printed = " ".join(cli("run", "fair.yaml", "--no-report").out.split())
    assert "Cover Price 20,000 200.00 50,000 500.00" in printed


def test_compare_takes_the_flags_of_run(cli, write, tmp_path):
    other = write("other.yaml", f"extends: {TERM}\nproduct: {{name: Other}}")
    done = cli("compare", TERM, other, "--set", "price=1575.21", "--no-report", "--csv")
    assert "Profit margin 5.00% 5.00%" in " ".join(done.out.split())
    written = sorted(contents(tmp_path / "outputs" / "comparison"))
    assert written == ["manifest.json", "walk.csv", "walk.parquet"]


def test_a_mistake_in_a_replaced_field_is_placed_in_the_file_that_replaced_it(cli, write):
    write("dated.csv", "id,issue_age,issue_date,sum_assured\n1,60,2020-01-31,1000\n")
    write("mine.yaml", f"extends: {TERM}\nmodel_points: dated.csv")
    assert cli("check", "mine.yaml").err.startswith("Error: mine.yaml, line 2, model_points:")


@pytest.mark.parametrize(
    ("setting", "meant"),
    [
        ("prise=9", "price"),
        ("interest=4%", "basis.interest"),
        ("premium.annual=9", "product.premium.annual"),
    ],
)
def test_a_setting_in_the_wrong_place_is_told_the_right_one(cli, setting, meant):
    assert f"Did you mean '{meant}'?" in cli("check", TERM, "--set", setting).err


def test_table_knows_a_law_from_a_table_to_search_for(cli):
    assert "built in" in cli("table", "standard_select").err


def test_a_run_does_not_write_over_its_own_model_points(cli, write):
    points = write("policies.csv", "id,issue_age\n1,60\n")
    write("run.yaml", json.dumps(spec(points="policies.csv")))
    done = cli("run", "run.yaml", "--out", ".", "--csv", "--no-report")
    assert (done.status, "policies.csv: this is an input" in done.err) == (2, True)
    assert points.read_text() == "id,issue_age\n1,60\n"


def test_a_basis_that_drops_the_extended_runs_expenses_is_noted(write):
    costs = {"expenses": {"selling": {"when": "issue", "amount": 100}}}
    write("first.yaml", json.dumps(spec(basis=costs)))
    write("fitted.yaml", "mortality: 0.02\ninterest: 5%\n")
    (note,) = thiele.run(write("second.yaml", "extends: first.yaml\nbasis: fitted.yaml\n")).notes
    assert "second.yaml, line 2" in note
    assert "leaves out its expenses" in note
    assert not thiele.run(write("third.yaml", "extends: first.yaml\nbasis: {lapse: 1%}\n")).notes


def test_the_wrong_kind_of_file_or_half_a_name_gets_a_pointer(cli, write):
    write("wl.yaml", "records: policies.csv\n")
    assert "Use thiele experience." in cli("run", "wl.yaml").err
    assert "Did you mean 'wl.yaml'?" in cli("run", "wl").err
