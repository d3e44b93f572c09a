import pytest
from generated import generated_run
from support import ACCEPTANCE, ROOT, column, spec

import thiele

TERM = ACCEPTANCE / "term.yaml"


def everything_in(tree):
    yield tree
    for part in tree.parts:
        yield from everything_in(part)


def test_a_profit_is_explained_down_to_the_lines_of_the_file(cli):
    done = cli("explain", TERM, "--id", 1, "--step", 3, "profit")
    assert done.status == 0
    for words in (
        "profit = 131.7  = opening_reserve + net cash flow + interest earned - closing_reserve",
        "mortality = 0.012  = 0.01 + 0.001 * (age - 60)",
        "term.yaml, line 12, basis.mortality]",
        "term.yaml, line 25, column sum_assured]",
    ):
        assert words in done.out
    assert len(cli("explain", TERM, "npv", "--depth", 1).out.splitlines()) == 5


def test_a_rate_is_explained_down_to_the_cell_of_its_table():
    result = thiele.run(thiele.load(ROOT / "runs" / "annuity.yaml", ["sensitivities=null"]))
    sources = {part.source for part in everything_in(result.explain("payment", id=3, step=14))}
    assert any(source.endswith("annuitants.csv, line 18, column female") for source in sources)
    assert "solved for" in sources


@pytest.mark.parametrize("seed", range(500, 507))
def test_every_figure_of_the_results_can_be_explained(seed):
    run = generated_run(seed) | {"tax": 0.2, "capital": 100}
    run["model_points"] = [
        run["model_points"][0] | {"count": 1, "duration_months": 12 * (seed % 3 - 1)}
    ]
    result = thiele.run(run)
    for row in (result.detail.to_pylist()[i] for i in (0, 2)):
        for name in list(row)[4:]:
            tree = result.explain(name, step=row["step"], state=row["state"])
            assert tree.value == pytest.approx(row[name], abs=1e-7), name
    for name in result.policies.column_names[1:]:
        assert result.explain(name).value == pytest.approx(
            column(result.policies, name)[0], abs=1e-7
        )
    step = row["step"]
    assert result.explain("partial_npv", step=step).value == pytest.approx(
        column(result.cashflows, "partial_npv")[step]
    )


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["proft", "--step", 1], "Did you mean 'profit'"),
        (["profit"], "Name a step"),
        (["profit", "--step", 11], "run from 0 to 10"),
        (["npv", "--id", 2], "no model point"),
        (["profit", "--step", 1, "--state", "ill"], "not a state"),
    ],
)
def test_explain_refuses_what_is_not_there(cli, args, words):
    done = cli("explain", TERM, *args)
    assert (done.status, words in done.err) == (2, True)


def test_the_walk_makes_one_change_at_a_time():
    settings = ["price=1600", "basis.interest=6%", "tax=20%"]
    comparison = thiele.compare(TERM, thiele.load(TERM, [*settings, "risk_discount_rate=0.1"]))
    walk = comparison.walk
    assert walk["change"].to_pylist() == ["product.parameters.price", "basis.interest", "tax"]
    expected = [thiele.run(thiele.load(TERM, settings[: i + 1])).summary.npv for i in range(3)]
    assert column(walk, "npv") == pytest.approx(expected)
    assert column(walk, "effect").sum() == pytest.approx(expected[-1] - 74.13, abs=0.005)
    assert comparison.differences.to_pylist()[-2:] == [
        {"field": "tax", "run": "term", "value": None},
        {"field": "tax", "run": "run 2", "value": "20%"},
    ]


def test_changes_that_make_no_sense_alone_go_together():
    single = spec({"premium": {"single": 9000}}, {"interest": "6%"})
    walk = thiele.compare({"a": spec(), "b": single}).walk
    assert walk["change"].to_pylist() == [
        "basis.interest",
        "product.premium.annual, product.premium.single",
    ]


def test_files_of_one_name_are_told_apart_by_their_contents(write):
    text = TERM.read_text().replace(
        "0.01 + 0.001 * (age - 60)", "{table: q.csv, end_of_table: repeat}"
    )
    for folder, q in (("a", 0.01), ("b", 0.01), ("c", 0.02)):
        write(f"{folder}/q.csv", f"age,q\n60,{q}\n")
    a, b, c = (write(f"{folder}/run.yaml", text) for folder in "abc")
    assert thiele.compare(a, b).walk.num_rows == 0
    assert thiele.compare(a, c).walk["change"].to_pylist() == ["basis.mortality"]


def test_compare_prints_and_writes_three_runs_side_by_side(cli, tmp_path):
    done = cli(
        "compare",
        TERM,
        ACCEPTANCE / "term-zeroized.yaml",
        ACCEPTANCE / "universal-life-b.yaml",
        "--pdf",
    )
    assert done.status == 0
    assert all(
        text in done.out for text in ("74.13", "189.31", "73.84", "+115.18", "reserves.method")
    )
    assert (tmp_path / "outputs" / "comparison" / "report.html").read_text("utf-8").count(
        "<svg"
    ) >= 3
    assert cli("compare", TERM).status == 2
