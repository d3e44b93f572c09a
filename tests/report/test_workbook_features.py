"""The workbooks of contracts with accounts, riders and two lives, recalculated by LibreOffice."""

import numpy as np
import pytest
from spreadsheets import edited, errors_in, recalculated, total_npv
from support import ROOT, run

import thiele


def paid_up(chance):
    cover = {
        "at_issue": 100000,
        "closing": "opening_cover",
        "on_entry": {"paid_up": "cover * policy_year / 10"},
    }
    product = {
        "kind": "endowment",
        "term": 10,
        "states": ["paying", "paid_up"],
        "premium": {"annual": 9000, "states": ["paying"]},
        "accounts": {"cover": cover},
        "death_benefit": "opening_cover",
        "maturity_benefit": "cover",
    }
    basis = {
        "transitions": {"paying -> paid_up": {"probability": chance}},
        "order": ["mortality", "paying -> paid_up"],
    }
    reserves = {"method": "gross_premium", "basis": {"mortality": 0.012, "interest": "3%"} | basis}
    return run(product, basis, backend="numpy", reserves=reserves)


def mixed_lives(second_age, single_age):
    points = [
        {"id": 1, "issue_age": 60, "issue_age_2": second_age},
        {"id": 2, "issue_age": single_age},
    ]
    basis = {"mortality": {"table": "standard_ultimate"}}
    return run({"lives": "last_survivor"}, basis, points, backend="numpy", detail="all")


def with_riders(*settings):
    settings = ["solve=null", "detail=[2]", *settings]
    return thiele.run(thiele.load(ROOT / "runs" / "term-riders.yaml", settings), backend="numpy")


def test_an_account_by_state_named_riders_and_mixed_lives_follow_a_changed_input(tmp_path):
    chances = ("transitions", "reserves_basis_transitions")
    changes = {f"{basis}_paying_paid_up_probability": 0.2 for basis in chances}
    files = [
        edited(paid_up(0.03), tmp_path, "paid", changes),
        edited(
            mixed_lives(55, 62), tmp_path, "lives", {"issue_age_2_of_1": 75, "issue_age_of_2": 50}
        ),
        edited(with_riders(), tmp_path, "riders", {"rate": 3, "tax": 0.3}),
    ]
    expected = [
        paid_up(0.2).summary.npv,
        mixed_lives(75, 50).summary.npv,
        with_riders("rate=3", "tax=30%").policies["npv"][1].as_py(),
    ]
    for npv, book in zip(expected, recalculated(files, tmp_path), strict=True):
        assert total_npv(book) == pytest.approx(npv, rel=1e-9)
        assert not errors_in(book)
        assert all(row[0] for row in list(book["Inputs"].values)[3:])


def test_a_balance_of_another_step_follows_its_inputs_but_not_a_change_of_step(tmp_path):
    product = {
        "premium": {"annual": 0},
        "parameters": {"lag": 3, "saved": 500},
        "accounts": {"pot": {"closing": "opening_pot + saved"}},
    }
    cost = {"when": "year", "amount": "ago(pot, lag, 70) + ahead(pot, 1)"}
    basis = {"mortality": 0, "interest": 0, "expenses": {"e": cost}}
    result = run(product, basis, backend="numpy", risk_discount_rate=0)
    changes = ({"saved": 20}, {"lag": 2})
    files = [edited(result, tmp_path, f"pot{i}", change) for i, change in enumerate(changes)]
    pots = 20 * np.arange(1, 11)
    npvs = [total_npv(book) for book in recalculated(files, tmp_path)]
    assert npvs == [-(3 * 70 + pots[:7].sum() + pots[1:].sum()), "#N/A"]


def test_a_hedge_follows_a_changed_volatility_or_a_shorter_term(tmp_path):
    def result(*settings):
        settings = ["sensitivities=null", "detail=all", *settings]
        file = ROOT / "runs" / "unit-linked.yaml"
        return thiele.run(thiele.load(file, settings), backend="numpy")

    changes = {"hedge.volatility=25%": {"hedge_volatility": 0.25}, "term=7": {"term": 7}}
    files = [edited(result(), tmp_path, f"hedge{i}", c) for i, c in enumerate(changes.values())]
    for setting, book in zip(changes, recalculated(files, tmp_path), strict=True):
        assert total_npv(book) == pytest.approx(result(f"product.{setting}").summary.npv, rel=1e-9)
        assert not errors_in(book)
