"""Batches, threads, processors and clusters change how a run is done, and not what it gives."""

import os
import platform
import signal
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv, parquet
from support import ACCEPTANCE, column, spec

import thiele
from thiele.api import spec_of, studied
from thiele.engine.backends import Engine, Progress
from thiele.engine.costs import Costs
from thiele.engine.plan import make_plan
from thiele.engine.row_values import RowValues
from thiele.outputs import tables
from thiele.running.portfolio import prepare
from thiele.spec import points as reading

PRODUCT = {
    "premium": {"annual": "price * cover"},
    "death_benefit": "cover",
    "parameters": {"price": 0.02},
}
BASIS = {"mortality": {"table": "standard_ultimate"}, "lapse": "5%"}
RUN = spec(
    PRODUCT, BASIS, reserves={"method": "gross_premium", "basis": BASIS | {"interest": "4%"}}
)


def book(count):
    rng = np.random.default_rng(5)
    cover, age = rng.uniform(1e4, 1e6, count), rng.integers(20, 70, count)
    return pa.table({"id": np.arange(count), "issue_age": age, "cover": cover})


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(reading, "BATCH", 256)


def assert_identical(one, other):
    assert one.summary.to_dict() == other.summary.to_dict()
    assert one.cashflows.equals(other.cashflows)
    assert one.policies.equals(other.policies)


@pytest.mark.parametrize("count", [3_000, 300_000])
def test_totals_are_the_same_to_the_last_bit_on_any_number_of_threads(count):
    one, *others = (thiele.run(RUN, book(count), threads=n) for n in (1, 2, 7))
    for other in others:
        assert_identical(one, other)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize(
    "solve",
    [
        None,
        {"for": "price", "profit_margin": "5%"},
        {"for": "price", "npv": 0, "across": "portfolio"},
    ],
)
def test_a_file_in_many_batches_gives_what_it_does_in_one(kind, solve, tmp_path, monkeypatch):
    points, file = book(3_000), tmp_path / f"points.{kind}"
    (csv.write_csv if kind == "csv" else parquet.write_table)(points, file)
    run = RUN | {"solve": solve, "detail": [5, 2_999], "group_by": ["issue_age"]}
    whole = thiele.run(run, points)
    monkeypatch.setattr(reading, "BATCH", 256)
    streamed = thiele.run(run, file)
    for table, name in [
        ("policies", "npv"),
        ("cashflows", "profit_signature"),
        ("detail", "profit"),
        ("groups", "npv"),
    ]:
        expected = column(getattr(whole, table), name)
        np.testing.assert_allclose(
            column(getattr(streamed, table), name), expected, rtol=1e-9, atol=1e-5
        )


def test_a_long_file_is_not_held_in_memory(small_batches, tmp_path):
    parquet.write_table(book(3_000), file := tmp_path / "points.parquet")
    points = reading.read_points(spec_of(RUN), file, evaluator=RowValues)
    assert not points.held
    assert sum(map(len, points.batches())) == 3_000


def test_an_id_repeated_in_a_far_batch_is_found(small_batches, write):
    rows = "".join(f"P{i % 2_999},40,1000\n" for i in range(3_000))
    with pytest.raises(
        thiele.InputError, match=r"(?s)3001.*P0 appears twice; it is also on line 2\b"
    ):
        thiele.run(RUN, write("points.csv", "id,issue_age,cover\n" + rows))


def test_a_bad_cell_in_the_last_batch_is_named(small_batches, write):
    rows = "".join(f"{i},40,{'lots' if i == 2_999 else 1000}\n" for i in range(3_000))
    with pytest.raises(thiele.InputError, match=r"(?s)3001.*lots"):
        thiele.run(RUN, write("points.csv", "id,issue_age,cover\n" + rows))


def test_a_column_that_is_blank_for_whole_batches_is_still_numbers(small_batches, write):
    """Only the last policies are rated, and theirs is the only cover."""
    rows = "".join(f"{i},40,{int(i >= 2990)},{7 if i >= 2990 else ''}\n" for i in range(3_000))
    by_band = {"by": "table", "values": {"1-5": 1, "6+": 1000}}
    cover = {"by": "is_rated", "values": {0: 0, 1: by_band}}
    product = {"term": 1, "premium": {"annual": 0}, "death_benefit": cover}
    run = spec(product, risk_discount_rate=0, detail=[0, 2999])
    result = thiele.run(run, write("points.csv", "id,issue_age,is_rated,table\n" + rows))
    assert result.summary.npv == pytest.approx(-10 * 1000 * 0.01)


def test_level_cover_leaves_no_work_for_each_policy_in_each_step():
    def wide_steps(run):
        test, _ = prepare(spec_of(run), book(10), Engine.choose())
        program = tables.main_program(test).simplified
        costs = Costs(program)
        return make_plan(program, costs.required | costs.useful, ()).has_steps_per_row

    assert not wide_steps(spec(PRODUCT, BASIS))
    assert wide_steps(spec(PRODUCT | {"death_benefit": "max(cover - 1000 * duration, 0)"}, BASIS))


@pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64"), reason="these are x86 processors"
)
@pytest.mark.parametrize("cpu", ["haswell", "x86-64"])
@pytest.mark.parametrize("name", ["term-monthly", "universal-life-a", "critical-illness", "ccrc"])
def test_code_for_other_processors_gives_the_same_bits(cpu, name, monkeypatch):
    run = thiele.load(ACCEPTANCE / f"{name}.yaml", ["expect=null"])
    row = dict(run.model_points[0])
    points = [
        row | {"id": i, "issue_age": row["issue_age"] + i % 2, "count": i + 1} for i in range(19)
    ]
    here = thiele.run(run, points, backend="native")
    monkeypatch.setenv("THIELE_CPU", cpu)
    assert_identical(here, thiele.run(run, points, backend="native"))


@pytest.fixture
def cluster():
    from distributed import Client, LocalCluster

    local = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with local, Client(local) as client:
        yield client


def test_a_cluster_gives_the_same_bits_even_if_it_loses_a_worker(
    cluster, small_batches, cli, write
):
    run, points = RUN | {"solve": {"for": "price", "profit_margin": "5%"}}, book(2_000)
    alone = thiele.run(run, points, threads=1)
    assert_identical(alone, thiele.run(run, points, client=cluster))

    class Killer(Progress):
        victims = list(cluster.run(os.getpid).values())[:1]

        def advance(self, rows):
            if rows and self.victims:
                os.kill(self.victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

    study = studied(run, points, Engine.choose(client=cluster, progress=Killer()))
    assert not Killer.victims
    assert_identical(alone, thiele.Result(study))

    address = cluster.scheduler.address
    done = cli("run", ACCEPTANCE / "term.yaml", "--cluster", address, "--no-report")
    assert done.status == 0 and "74.13" in done.out


LONG_RUN = """
product: {kind: whole_life, premium: {annual: 900}, death_benefit: "cover ** (1 - duration / 999)"}
basis: {mortality: {table: standard_ultimate}, interest: 5%}
model_points: points.parquet
step: monthly
risk_discount_rate: 8%
sensitivities: standard
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_a_long_run_shows_progress_on_a_terminal_and_ctrl_c_keeps_earlier_outputs(
    cli, write, tmp_path
):
    import pty

    file = write("long.yaml", LONG_RUN)
    parquet.write_table(book(10), tmp_path / "points.parquet")
    assert cli("run", file, "--no-report").err == ""
    before = {path.name: path.read_bytes() for path in (tmp_path / "outputs/long").iterdir()}

    parquet.write_table(book(1_000_000), tmp_path / "points.parquet")
    screen, terminal = pty.openpty()
    environment = {name: value for name, value in os.environ.items() if name != "THIELE_DEBUG"}
    # A test run that was started in the background would hand down its deafness to Ctrl-C.
    start = "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    command = [
        sys.executable,
        "-c",
        start + "runpy.run_module('thiele', run_name='__main__')",
        "run",
        file,
    ]
    process = subprocess.Popen(command, stderr=terminal, env=environment | {"TERM": "xterm"})
    try:
        os.close(terminal)
        seen = b""
        while b"left" not in seen:
            seen += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
    finally:
        process.kill()
    os.close(screen)
    assert b"Projecting" in seen
    assert [path.name for path in (tmp_path / "outputs").iterdir()] == ["long"]
    assert {
        path.name: path.read_bytes() for path in (tmp_path / "outputs/long").iterdir()
    } == before
