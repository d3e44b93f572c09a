import copy
import pickle

import pandas as pd
import pyarrow as pa
import pydantic
import pytest
from pyarrow import parquet
from support import ACCEPTANCE, column, detail

import thiele

TERM = (ACCEPTANCE / "term.yaml").read_text()


def message_for(path):
    with pytest.raises(thiele.InputError) as error:
        thiele.run(path)
    return str(error.value)


def test_a_run_built_in_python_gives_the_files_result():
    spec = thiele.Run(
        product=thiele.Term(
            term=10, premium=thiele.Premium(annual=1500), death_benefit="sum_assured"
        ),
        basis=thiele.Basis(
            mortality="0.01 + 0.001 * (age - 60)",
            interest=0.055,
            expenses={
                "acquisition": thiele.Expense(when="issue", amount=700),
                "collection": {"when": "premium", "amount": "3.5% * premium"},
            },
        ),
        reserves=thiele.Reserves(
            method="net_premium", basis={"mortality": "0.011 + 0.001 * t", "interest": "4%"}
        ),
        step="annual",
        risk_discount_rate="10%",
    )
    rows = {"id": [1], "issue_age": [60], "sum_assured": [100000]}
    for points in (pd.DataFrame(rows), pa.table(rows)):
        assert thiele.run(spec, points).summary.npv == pytest.approx(74.13, abs=0.005)
    with pytest.raises(pydantic.ValidationError, match="cannot read the formula"):
        thiele.Basis(interest="5 +")


def test_a_loaded_spec_can_be_copied_changed_dumped_and_pickled():
    spec = thiele.load(ACCEPTANCE / "term-solved.yaml")
    assert spec.product.parameters == {"price": 1500}
    npv = thiele.run(spec).summary.npv
    for same in (
        copy.deepcopy(spec),
        pickle.loads(pickle.dumps(spec)),
        thiele.Run.model_validate_json(spec.model_dump_json()),
    ):
        assert thiele.run(same).summary.npv == npv
    changed = spec.model_copy(
        update={"solve": None, "basis": spec.basis.model_copy(update={"interest": 0.06})}
    )
    assert detail(thiele.run(changed), "interest")[1] == pytest.approx(0.06 * 1447.5)
    changed.product.parameters["price"] = 2000
    assert detail(thiele.run(changed), "premium")[1] == 2000
    changed.basis.interest = "6 +"
    assert "basis.interest: cannot read" in message_for(changed)


def test_paths_start_from_the_file_that_holds_them(write):
    write("bases/tables/q.csv", "age,q\n60,0.25\n")
    write("bases/best.yaml", "mortality: {table: tables/q.csv}\ninterest: 0")
    write("bases/deep/worse.yaml", "extends: ../best.yaml\nmortality: {adjust: [{scale: 2}]}")
    write("product.yaml", "{kind: term, term: 1, premium: {annual: 0}, death_benefit: 8}")
    parquet.write_table(pa.table({"no": ["007"], "x": [60]}), write("runs/points.parquet", ""))
    run = write(
        "runs/run.yaml",
        "product: ../product.yaml\nbasis: ../bases/deep/worse.yaml\nstep: annual\nrisk_discount_rate: 0\n"
        "model_points: {file: points.parquet, columns: {id: no, issue_age: x}}",
    )
    assert thiele.run(run).policies.select(["id", "npv"]).to_pylist() == [{"id": "007", "npv": -4}]
    assert thiele.run(thiele.Run(**thiele.load(run).model_dump())).summary.npv == -4
    by_path = thiele.Run(
        product=run.parent.parent / "product.yaml",
        basis={"interest": 0, "mortality": 1},
        step="annual",
        risk_discount_rate=0,
    )
    assert thiele.run(by_path, [{"id": 1, "issue_age": 1}]).summary.npv == -8


def test_extends_merges_mappings_removes_nulls_and_replaces_values(write):
    write(
        "base.yaml", TERM.replace("  interest: 5.5%", "  interest: 5.5%\n  lapse: {1: 5%, 2+: 1%}")
    )
    overlay = "extends: base.yaml\nbasis:\n  lapse: {1-3: 2%, 4+: 0}\n"
    overlay += "  expenses: {collection: null, acquisition: {amount: 9}}"
    basis = thiele.load(write("run.yaml", overlay)).basis
    assert basis.lapse == {"1-3": "2%", "4+": 0}
    assert basis.model_dump(exclude_unset=True)["expenses"] == {
        "acquisition": {"when": "issue", "amount": 9}
    }
    write("other.yaml", "mortality: 0.02\ninterest: 1%")
    assert (
        thiele.load(write("swap.yaml", "extends: base.yaml\nbasis: other.yaml")).basis.expenses
        == {}
    )


def test_a_column_replaces_a_parameter_and_a_setting_replaces_both():
    points = [{"id": 1, "issue_age": 60, "sum_assured": 1, "price": 1600}]
    assert detail(thiele.run(ACCEPTANCE / "term.yaml", points), "premium")[1] == 1600
    for setting in ("price=1700", "product.parameters.price=1700"):
        assert (
            detail(thiele.run(thiele.load(ACCEPTANCE / "term.yaml", [setting]), points), "premium")[
                1
            ]
            == 1700
        )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "  interest: 5.5%",
            "  intrest: 5.5%",
            ["line 13, basis.intrest", "Did you mean 'interest'"],
        ),
        ("  interest: 5.5%", "  interest: 5.5", ["line 13, basis.interest", "5.5", "write 5%"]),
        ("  interest: 5.5%\n", "", ["basis.interest: this field is missing"]),
        (
            "  interest: 5.5%",
            "  interest: 5.5%\n  interest: 6%",
            ["line 14", "written twice", "line 13"],
        ),
        ("kind: term", "kind: trem", ["line 3, product.kind", "Did you mean 'term'"]),
        ("step: annual", "step: yearly", ["line 27, step", "'yearly'", "annual or monthly"]),
        ("when: issue", "when: isue", ["line 15, basis.expenses.acquisition.when", "'issue'"]),
        ("{annual: price}", "{annual: 1,500}", ["line 8", "thousands separators"]),
        ("{annual: price}", "1500", ["line 8, product.premium", "1500 is not a set of fields"]),
        ("400 + 20% * premium", "max(400, premium)", ["line 15", "in quotes"]),
        (
            "price: 1500",
            "price: lots",
            ["line 7, product.parameters.price", "'lots' is not a number"],
        ),
        ("price: 1500", "price: -5", ["product.premium.annual", "-5", "negative"]),
        ("price: 1500", "age: 1\n    price: 1", ["line 7", "already has a meaning"]),
        ("sum_assured: 100000", "sum_assured: ", ["line 25, column sum_assured", "empty"]),
        ("issue_age: 60", "issue_age: -1", ["line 25, column issue_age", "-1"]),
        ("issue_age: 60", "issue_age: 130", ["max_age", "model point 1"]),
        ("issue_age: 60", "age: 60", ["no column 'issue_age'"]),
        ("  term: 10", "  term: 0", ["line 5, product.term", "above 0"]),
        ("  term: 10", "\tterm: 10", ["line 5", "spaces, not tabs"]),
        ("  term: 10", "  term: !!python/object/apply:os.getcwd []", ["line 5", "tag"]),
        ("step: annual", "step: annual\ndetail: [9]", ["line 28", "no model point has the id '9'"]),
        ("step: annual", "step: annual\nextends: run.yaml", ["run.yaml -> ", "circle"]),
        ("step: annual", "step: annual\nextends: gone.yaml", ["line 28, extends", "no file"]),
    ],
)
def test_bad_input_names_the_file_line_field_value_and_fix(write, old, new, words):
    assert old in TERM
    message = message_for(write("run.yaml", TERM.replace(old, new, 1)))
    assert "run.yaml" in message
    for word in words:
        assert word in message
    assert len(message.splitlines()) >= 2


def test_several_faults_are_reported_at_once(write):
    text = (
        TERM.replace("step: annual", "step: weekly")
        .replace("when: issue", "when: never")
        .replace("4%", "4 +")
    )
    assert message_for(write("run.yaml", text)).count("run.yaml, line") == 3


def test_model_points_keep_their_order_and_their_ids_as_typed(write):
    points = "  - {id: 007, issue_age: 60, sum_assured: 1}\n"
    points += "  - {id: 3, issue_age: 50, sum_assured: 1, count: 2}\n"
    text = (
        TERM.replace("  - {id: 1, issue_age: 60, sum_assured: 100000}\n", points) + "\ndetail: [3]"
    )
    result = thiele.run(write("run.yaml", text[: text.index("expect:")] + "detail: [3]"))
    assert result.policies["id"].to_pylist() == ["007", "3"]
    assert set(result.detail["id"].to_pylist()) == {"3"}
    assert column(result.cashflows, "in_force")[0] == 3
    assert "appears twice" in message_for(write("run.yaml", text.replace("id: 3", "id: 007")))
