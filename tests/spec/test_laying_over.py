"""Laying one file over another, by `extends` or as a sensitivity."""

import hashlib
import json

import pytest
from support import run

import thiele
from thiele.spec.documents import merge

RUN = """\
product: {kind: term, term: 1, premium: {annual: 0}, death_benefit: 100}
basis: {mortality: 0.1, interest: 0}
model_points: [{id: 1, issue_age: 60}]
step: annual
risk_discount_rate: 0
"""
LAW = {"makeham": {"b": 1e-5, "c": 1.1}}


@pytest.mark.parametrize(
    ("base", "overlay", "merged"),
    [
        (
            {"lapse": {"causes": "surrender", "by": "age"}},
            {"lapse": {"by": "sex"}},
            {"lapse": {"causes": "surrender", "by": "sex"}},
        ),
        (
            {"mortality": {"exposure": "initial"}},
            {"mortality": {"by": "sex"}},
            {"mortality": {"exposure": "initial", "by": "sex"}},
        ),
        (
            {"paths": {"table": "a.csv", "step": "monthly", "returns": True}},
            {"paths": {"table": "b.csv", "step": "monthly"}},
            {"paths": {"table": "b.csv", "step": "monthly", "returns": True}},
        ),
        (
            {"variables": {"spot": {"level": 1}, "equity": {"level": 2}}},
            {"variables": {"spot": {"level": 3}}},
            {"variables": {"spot": {"level": 3}, "equity": {"level": 2}}},
        ),
        (
            {"mortality": {"table": "a.csv", "adjust": [{"scale": 2}]}},
            {"mortality": {"table": None, "q": 0.1}},
            {"mortality": {"q": 0.1, "adjust": [{"scale": 2}]}},
        ),
    ],
)
def test_fields_merge_even_where_a_key_is_also_one_of_a_values(base, overlay, merged):
    assert merge(base, overlay) == merged


@pytest.mark.parametrize(
    ("base", "overlay"),
    [
        ({"define": {"expenses": {1: 9, 2: 5}}}, {"define": {"expenses": {1: 7}}}),
        ({"mortality": {"table": "a.csv", "column": "M"}}, {"mortality": {"q": 0.1}}),
        ({"mortality": LAW}, {"mortality": {"q": 0.1}}),
        ({"mortality": {"q": 0.1}}, {"mortality": LAW}),
    ],
)
def test_a_value_replaces_another_whatever_it_is_called(base, overlay):
    assert merge(base, overlay) == overlay


def test_a_file_a_column_or_a_row_may_be_called_base_in_a_sensitivity(write):
    basis = write("base-2.yaml", "mortality: 0.2\ninterest: 0")
    table = write("q.csv", "case,age,base,other\nbase,60,0.3,0.4\nworst,60,0.5,0.6\n")
    overlays = {
        "file": {"basis": str(basis)},
        "row": {
            "basis": {
                "mortality": {"table": str(table), "column": "other", "where": {"case": "base"}}
            }
        },
        "column": {
            "basis": {
                "mortality": {"table": str(table), "column": "base", "where": {"case": "worst"}}
            }
        },
        "name": {"basis": {"name": "the base case", "mortality": "7 * base"}},
        "defined": {"product": {"define": {"year": "8 * base"}}},
    }
    product = {
        "term": 1,
        "premium": {"annual": 0},
        "define": {"year": 100},
        "death_benefit": "year",
    }
    result = run(
        product, {"mortality": 0.1}, backend="numpy", risk_discount_rate=0, sensitivities=overlays
    )
    assert result.sensitivities["npv"].to_pylist() == pytest.approx([-20, -40, -50, -70, -80])


@pytest.mark.parametrize("name", ["run.yaml", "book.yaml"])
def test_the_manifest_has_the_hash_of_a_file_that_a_sensitivity_names(name, write, tmp_path):
    basis = write("other.yaml", "mortality: 0.2\ninterest: 0")
    write("run.yaml", RUN + "sensitivities: {other: {basis: other.yaml}}")
    write("book.yaml", "products: {term: run.yaml}")
    thiele.run(tmp_path / name, backend="numpy").write(tmp_path / "out", report=False)
    inputs = json.loads((tmp_path / "out" / "manifest.json").read_text())["inputs"]
    assert inputs["other.yaml"] == hashlib.sha256(basis.read_bytes()).hexdigest()


def test_a_loaded_run_that_expects_a_measure_not_to_exist_can_be_run(write):
    spec = thiele.load(write("run.yaml", RUN + "expect: [{summary: irr, equals: null, within: 0}]"))
    assert thiele.run(spec, backend="numpy").summary.irr is None


def test_a_dumped_run_still_finds_its_model_points(write):
    write("in/points.csv", "id,issue_age\n1,60\n2,61\n")
    write("in/run.yaml", RUN)
    spec = thiele.load(write("in/more.yaml", "extends: run.yaml\nmodel_points: points.csv"))
    assert thiele.run(spec.model_dump(), backend="numpy").summary.npv == pytest.approx(-20)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ("product: {death_benefit: [1,000, 2,000]}", "000 looks like the end of a larger number"),
        ("product: {death_benefit: 'min(t, 1,050.50)'}", "050.50 looks like the end of a larger"),
        ("product: {death_benefit: {1: 1,500, 2+: 0}}", "without thousands separators"),
        ("product: {premium: {frequency: true}}", "frequency: true is not a whole number"),
        ("basis: {max_age: true}", "max_age: true is not a whole number"),
        ("basis: {interest: {spto: 1%}}", "Did you mean 'spot'?"),
        ("basis: {mortality: {makham: {b: 1}}}", "Did you mean 'makeham'?"),
        ("basis: {expenses: {a: {when: year, amount: 1, states: []}}}", "states: this is empty."),
        ("solve: {for_: price, npv: 0}", "Did you mean 'for'?"),
    ],
)
def test_a_slip_in_an_overlay_is_refused_on_its_line(fields, said, write):
    write("base.yaml", RUN)
    with pytest.raises(thiele.InputError, match=r"run\.yaml, line 2") as error:
        thiele.load(write("run.yaml", f"extends: base.yaml\n{fields}"))
    assert said in str(error.value)
