"""The workbooks of products that count the months in a state, recalculated by LibreOffice."""

import openpyxl
import pytest
from spreadsheets import edited, errors_in, recalculated, total_npv
from support import ROOT, run

import thiele
from thiele.outputs import lines
from thiele.report.workbook import sheets

RECOVERY = "recovery * 0.9 ^ months_in_state"
ON_CLAIM = [{"id": 1, "issue_age": 40, "duration_months": 7, "state": "sick", "claim_months": 11}]


def sickness(income=None, recovery=None, points=None, *, term=2, parameters=None, **fields):
    frequency = 1 if fields.get("step") == "annual" else 12
    income = {"states": ["sick"], "frequency": frequency, "amount": 1000} | (income or {})
    product = {
        "kind": "multi_state",
        "term": term,
        "states": ["active", "sick"],
        "parameters": {"recovery": 0.7, "wait": 3, "most": 6} | (parameters or {}),
        "premium": {"annual": 600, "frequency": frequency, "states": ["active"]},
        "benefits": {"income": income},
    }
    transitions = {
        "active -> sick": {"probability": 0.2},
        "sick -> active": recovery or {"probability": RECOVERY},
    }
    basis = {"transitions": transitions}
    reserves = {"method": "gross_premium", "basis": {"mortality": 0.02, "interest": 0.02} | basis}
    fields = {"step": "monthly", "reserves": reserves} | fields
    return run(product, basis, points, backend="numpy", **fields)


WINDOW = {"waiting_months": "wait", "benefit_months": "most"}
FLAT = {"probability": "recovery"}
LIFETIME = {"waiting_months": "wait", "lifetime_months": "most"}
FOLLOWED = {
    "by_length": ({}, {"recovery": 0.4}),
    "on_claim": ({"points": ON_CLAIM}, {"recovery": 0.4}),
    "annual": ({"step": "annual", "term": 8}, {"recovery": 0.4}),
    "moved_window": ({"income": WINDOW, "recovery": FLAT}, {"wait": 5, "most": 4}),
    "shorter_window": ({"income": WINDOW, "recovery": FLAT}, {"wait": 1}),
    "intensity": ({"income": WINDOW, "recovery": {"intensity": RECOVERY}}, {"most": 4}),
    "lifetime": ({"income": LIFETIME, "recovery": FLAT}, {"wait": 2, "most": 4}),
}
NOT_FOLLOWED = {
    "longer_window": ({"income": WINDOW, "recovery": FLAT}, {"wait": 4}),
    "longer_wait": ({"income": LIFETIME, "recovery": FLAT}, {"wait": 5}),
    "longer_lifetime": ({"income": LIFETIME, "recovery": FLAT}, {"most": 9}),
}


def test_a_changed_rate_or_period_gives_thieles_npv_or_an_error_if_it_needs_more_months(tmp_path):
    cases = FOLLOWED | NOT_FOLLOWED
    files = [edited(sickness(**run), tmp_path, name, edit) for name, (run, edit) in cases.items()]
    books = dict(zip(cases, recalculated(files, tmp_path), strict=True))
    for name, (fields, edit) in FOLLOWED.items():
        expected = sickness(**fields, parameters=edit).summary.npv
        assert total_npv(books[name]) == pytest.approx(expected, rel=1e-9), name
        assert not errors_in(books[name]), name
    assert [total_npv(books[name]) for name in NOT_FOLLOWED] == ["#N/A"] * len(NOT_FOLLOWED)


def test_a_counted_state_shows_its_whole_chance_and_its_mean_profit(tmp_path):
    sickness().write(tmp_path, report=False, workbook=True)
    sheet = openpyxl.load_workbook(tmp_path / "workbook.xlsx", data_only=True)["MP 1"]
    headings, _, *rows = list(sheet.values)[2:]
    for row in (dict(zip(headings, values, strict=True)) for values in rows):
        parts = [row[f"Probability ({s})"] * row[f"Profit ({s})"] for s in ("active", "sick")]
        assert sum(parts) == pytest.approx(row[lines.SIGNATURE.label])


def test_a_starting_state_is_explained_by_its_cell():
    text = str(sickness(points=ON_CLAIM).explain("probability", id=1, step=1, state="sick"))
    assert "state = sick  [model_points, row 1, column state]" in text


def test_a_rate_that_fails_at_some_length_of_stay_is_refused_with_that_length():
    falling = {"probability": "0.625 - months_in_state / 16"}
    with pytest.raises(thiele.InputError, match="with the time as sick at 11"):
        sickness(None, falling)
    sickness(None, falling, term=0.75)


def test_the_disability_example_follows_a_changed_price_and_wait(tmp_path):
    def result(*settings):
        one = "model_points=[{id: 1, issue_age: 60, insured_income: 40000}]"
        file = ROOT / "runs" / "disability-income.yaml"
        return thiele.run(thiele.load(file, ["solve=null", one, *settings]), backend="numpy")

    changes = {"price": 2000, "benefits_income_waiting_months": 1}
    (book,) = recalculated([edited(result(), tmp_path, "example", changes)], tmp_path)
    expected = result("price=2000", "product.benefits.income.waiting_months=1").summary.npv
    assert total_npv(book) == pytest.approx(expected, rel=1e-9)
    assert not errors_in(book)


def test_too_many_cells_are_refused_with_advice_that_works(tmp_path, monkeypatch):
    def write(*args, **fields):
        sickness(*args, term=5, **fields).write(tmp_path, report=False, workbook=True)

    monkeypatch.setattr(sheets, "MOST_CELLS", 15_000)
    with pytest.raises(thiele.InputError, match=r"min\(months_in_state, 24\)"):
        write()
    capped = {"probability": "recovery * 0.9 ^ min(months_in_state, 6)"}
    points = [{"id": i, "issue_age": 40} for i in (1, 2)]
    with pytest.raises(thiele.InputError, match="room for the first 1"):
        write(None, capped, points, detail="all")
    write(None, capped, points, detail=[1])
