"""No name of a user's changes a figure or displaces a column, even one that Thiele uses itself."""

import ast
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support import spec

import thiele
from thiele.api import studied
from thiele.engine.backends import Engine
from thiele.report.profit_table import profit_tables

SOURCE = Path(thiele.__file__).parent
AT_ONCE = 100


def our_names():
    """Every short text in the packages that build results, and some that they put together."""
    files = [
        f for part in ("analysis", "projection", "results") for f in (SOURCE / part).glob("*.py")
    ]
    trees = [
        ast.parse(f.read_text("utf-8")) for f in (*files, SOURCE / "report" / "profit_table.py")
    ]
    texts = {n.value for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant)}
    names = {t for t in texts if isinstance(t, str) and re.fullmatch(r"[A-Za-z][\w ]{0,24}\w", t)}
    built = [
        "0 state",
        "0 probability",
        "a probability",
        "in_force_x",
        "in_force_ill",
        "flow premium",
    ]
    return sorted({*names, *built, "pv_premium", "pv_death_benefit", "npv_solved"})


NAMES = our_names()
PARTS = [NAMES[i : i + AT_ONCE] for i in range(0, len(NAMES), AT_ONCE)]
MOVES = {"well -> ill": {"probability": 0.1}, "well -> dead": {"probability": 0.01}}
SETTINGS = {
    "plain": {
        "product": {"term": 2, "reinsurance": {"method": "quota_share", "share": 0.5}},
        "tax": "20%",
        "capital": 100,
        "group_by": ["issue_age"],
        "sensitivities": {"up": {"basis": {"interest": "6%"}}},
    },
    "states and scenarios": {
        "product": {
            "kind": "multi_state",
            "states": ["well", "ill"],
            "benefits": {"care": {"states": ["ill"], "amount": 50}},
            "term": 2,
            "premium": {"annual": 99},
        },
        "basis": {"transitions": MOVES | {"ill -> dead": {"probability": "0.2 + x / 100"}}},
        "scenarios": {
            "count": 3,
            "variables": {"x": {"lognormal": {"mu": 0, "sigma": 0.1}}},
            "reserve": {"level": "90%", "interest": "4%"},
        },
    },
}


def figures(result):
    """Every number of every table, by position."""
    names = ("policies", "cashflows", "detail", "groups", "sensitivities", "scenarios")
    tables = [table for name in names if (table := getattr(result, name, None)) is not None]
    return [c.to_pylist() for table in tables for c in table.columns if c.type != "string"]


def assert_same(found, expected):
    assert found.summary.to_dict() == expected.summary.to_dict()
    assert figures(found) == figures(expected)


@pytest.mark.parametrize("names", PARTS, ids=lambda names: names[0])
@pytest.mark.parametrize("setting", SETTINGS)
def test_an_expense_may_have_any_name(names, setting):
    def with_expenses(names):
        whens = ("issue", "year")
        expenses = {n: {"when": whens[i % 2], "amount": i + 2} for i, n in enumerate(names)}
        fields = dict(SETTINGS[setting])
        basis = fields.pop("basis", {}) | {"expenses": expenses}
        return thiele.run(spec(fields.pop("product"), basis, **fields), backend="numpy")

    assert_same(with_expenses(names), with_expenses([f"e{i}" for i in range(len(names))]))


def allowed(name, product):
    try:
        return thiele.run(product(name), backend="numpy")
    except thiele.InputError as error:
        assert re.search("Rename it|cannot be a name|cannot read the formula", str(error)), name
        return None


def test_a_solved_parameter_may_have_any_name_or_is_told_to_change_it():
    def solving(name):
        product = {"term": 1, "parameters": {name: 1000}, "premium": {"annual": name}}
        points = [{"id": 7, "issue_age": 60}]
        return spec(product, None, points, solve={"for": name, "npv": 50})

    expected = thiele.run(solving("price"), backend="numpy")
    results = thiele.run(spec()).policies.column_names
    names = [n for n in NAMES if n.isidentifier() and n.islower() and n != "issue_age"]
    found = {name: allowed(name, solving) for name in dict.fromkeys([*results, *names])}
    assert all(found[name] for name in (*results, "count", "asset_share"))
    for result in filter(None, found.values()):
        assert_same(result, expected)
    assert found["npv"].policies.column_names[:3] == ["id", "npv_solved", "npv"]


def as_definition(name):
    return spec({"term": 1, "define": {name: 1200}, "premium": {"annual": name}})


def as_parameter(name):
    return spec({"term": 1, "parameters": {name: 1200}, "premium": {"annual": name}})


def as_account(name):
    accounts = {name: {"at_issue": 5, "closing": f"opening_{name} + 7"}}
    return spec({"term": 2, "accounts": accounts, "death_benefit": f"1000 * {name}"})


def as_state(name):
    states, benefits = ["well", name], {"care": {"states": [name], "amount": 50}}
    product = {"kind": "multi_state", "states": states, "term": 2, "benefits": benefits}
    moves = {f"well -> {name}": {"probability": 0.1}, f"{name} -> dead": {"probability": 0.3}}
    return spec(product | {"premium": {"annual": 99}}, {"transitions": moves})


@pytest.mark.parametrize("role", [as_definition, as_parameter, as_account, as_state])
def test_any_other_name_changes_nothing_or_is_refused(role):
    expected = thiele.run(role("ours"), backend="numpy")
    accepted = 0
    for name in (name for name in NAMES if name.isidentifier() and name != "issue_age"):
        try:
            found = thiele.run(role(name), backend="numpy")
        except thiele.InputError:
            continue
        assert found.summary == expected.summary, name
        assert figures(found) == figures(expected), name
        accepted += 1
    assert accepted > len(NAMES) / 3


@pytest.mark.parametrize(
    "name", ["Profit", "signature", "Closing reserve", "death benefit", "year"]
)
def test_a_benefit_displaces_no_column_of_the_report(name):
    flows = {name: {"kind": "benefit", "step": 7}}
    study = studied(spec({"flows": flows}), None, Engine.choose("numpy"))
    table = profit_tables(study)[0]
    row = {h: float(x.replace(",", "")) for h, x in zip(table.headings, table.rows[1], strict=True)}
    assert len(row) == len(table.headings)
    assert row["Benefits"] == 1007
    assert row["Profit"] == pytest.approx((1500 - 7) * 1.05 - 1000)
    np.testing.assert_allclose(row["Signature"], row["Profit"])


def test_an_expense_displaces_no_column_of_the_workbook(tmp_path):
    def cells(names):
        expenses = {name: {"when": "year", "amount": i + 2} for i, name in enumerate(names)}
        result = thiele.run(spec({"term": 2}, {"expenses": expenses}), backend="numpy")
        result.write(tmp_path / names[0], report=False, workbook=True)
        book = openpyxl.load_workbook(tmp_path / names[0] / "workbook.xlsx", data_only=True)
        rows = [row for name in ("Summary", "Policy", "MP 1") for row in book[name].values]
        return [[cell for cell in row if isinstance(cell, int | float)] for row in rows]

    ours = ["count", "NPV", "age", "Step", "Profit", "Premium", "premium at issue", "steps needed"]
    assert cells(ours) == cells([f"e{i}" for i in range(len(ours))])
