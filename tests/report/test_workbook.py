"""The workbook, recalculated by LibreOffice."""

import re

import numpy as np
import openpyxl
import pytest
from generated import generated_run
from spreadsheets import edited, errors_in, formulas_in, recalculated, total_npv
from support import ACCEPTANCE, ROOT, column, spec

import thiele
from thiele.outputs.measures import OF_PLANS

WHOLE_LIFE = [
    "product.kind=whole_life",
    "product.term=null",
    "basis.max_age=95",
    "reserves.basis.max_age=95",
]
EDITS = {
    "term": (
        ACCEPTANCE / "term.yaml",
        ["tax=20%", "capital=5% * reserve + 100"],
        {"price": 1700},
        ["price=1700"],
    ),
    "shorter": (ACCEPTANCE / "term.yaml", [], {"term": 7}, ["product.term=7"]),
    "whole_life": (ACCEPTANCE / "term.yaml", WHOLE_LIFE, {"interest": 0.04}, ["basis.interest=4%"]),
    "zeroized": (
        ACCEPTANCE / "term-zeroized.yaml",
        [],
        {"issue_age": 62},
        ["model_points.1.issue_age=62"],
    ),
    "annuity": (
        ACCEPTANCE / "annuity-asset-share.yaml",
        [],
        {"payment_annual": 9000},
        ["product.payment.annual=9000"],
    ),
    "universal_life": (
        ACCEPTANCE / "universal-life-a.yaml",
        [],
        {"corridor_20": 1.9},
        ["product.corridor.20=1.9"],
    ),
    "multi_state": (
        ACCEPTANCE / "critical-illness.yaml",
        [],
        {"transitions_ill_dead_probability": 0.3},
        ["basis.transitions.ill -> dead.probability=0.3"],
    ),
    "ccrc": (
        ACCEPTANCE / "ccrc.yaml",
        ["solve=null", "product.term=8", "detail=all"],
        {"refund": 0.5},
        ["product.refund=50%"],
    ),
    "endowment": (
        ROOT / "runs" / "endowment.yaml",
        [
            "solve=null",
            "sensitivities=null",
            "model_points=[{id: 1, issue_age: 40, sex: M, policy_term: 15, sum_assured: 30000}]",
        ],
        {"sex": "F"},
        ["model_points.1.sex=F"],
    ),
}


def test_a_changed_input_recalculates_to_thieles_npv_for_every_kind_of_product(tmp_path):
    before = {
        name: thiele.run(thiele.load(file, base)) for name, (file, base, _, _) in EDITS.items()
    }
    files = [edited(before[name], tmp_path, name, EDITS[name][2]) for name in EDITS]
    for (name, (file, base, _, settings)), book in zip(
        EDITS.items(), recalculated(files, tmp_path), strict=True
    ):
        expected = thiele.run(thiele.load(file, base + settings)).summary.npv
        assert abs(expected - before[name].summary.npv) > 1, name
        assert total_npv(book) == pytest.approx(expected, rel=1e-9), name


def test_options_of_products_recalculate_after_a_change_of_interest(tmp_path):
    couple = [{"id": 1, "issue_age": 60, "issue_age_2": 55}]
    income = {"annual": 900, "guarantee": 5, "escalation": "2%", "survivor_share": "50%"}
    products = [
        {"term": 45, "death_benefit": [f"{1000 + year} * age" for year in range(45)]},
        {"maturity_benefit": 9000, "bonus": {"rate": "1%", "terminal": "50%"}, "dividend": "40%"},
        {
            "decreasing": {"interest": "6%"},
            "commission": {"initial": 0.5, "clawback_years": 3},
            "paid_up": {"after": 6},
        },
        {"reinsurance": {"method": "quota_share", "share": "30%"}, "lives": "first_death"},
        {
            "reinsurance": {"method": "yearly_renewable_term", "mortality": 0.02},
            "return_of_premiums": {"on_death": 1},
        },
        {
            "kind": "annuity",
            "lives": "last_survivor",
            "term": 12,
            "premium": {"single": 9000},
            "payment": income,
        },
    ]
    reserves = {"method": "given", "values": "100 + 50 * duration"}

    def result(product, interest):
        return thiele.run(
            spec(product, {"lapse": "5%", "interest": interest}, couple, reserves=reserves)
        )

    files = [
        edited(result(p, 0.05), tmp_path, f"p{i}", {"interest": 0.03})
        for i, p in enumerate(products)
    ]
    for product, book in zip(products, recalculated(files, tmp_path), strict=True):
        assert total_npv(book) == pytest.approx(result(product, 0.03).summary.npv, rel=1e-9)


def test_generated_runs_and_tables_recalculate_to_their_own_npv(tmp_path, write):
    runs = [generated_run(seed) | {"detail": [0]} for seed in (0, 1, 4, 6, 7, 11, 13, 15)]
    for i, run in enumerate(runs):
        run["model_points"] = [
            run["model_points"][0] | {"years": 5, "duration_months": 12 * (i % 3 - 1)}
        ]
    select = write(
        "q.csv",
        "age,0,1,2\n" + "".join(f"{x},{x / 9e3},{x / 8e3},{x / 7e3}\n" for x in range(55, 75)),
    )
    costs = write(
        "e.csv",
        "sex,age,year,cost\n"
        + "".join(
            f"{s},{a},{y},{len(s + a) * y}\n"
            for s in ("M", "Fe")
            for a in ("0-62", "63+")
            for y in range(1, 11)
        ),
    )
    expense = {
        "when": "year",
        "amount": {
            "table": str(costs),
            "keys": {"sex": "sex", "age": "age", "year": "policy_year"},
        },
    }
    basis = {
        "mortality": {"table": str(select), "select_by": "issue_age"},
        "expenses": {"e": expense},
    }
    basis["lapse"] = "round(0.125 * mod(t, 3), 2) if sex != 'M' and not age > 66 else -(-2%)"
    runs.append(spec(None, basis, [{"id": 1, "issue_age": 60.5, "sex": "Fe"}]))
    results = [thiele.run(run) for run in runs]
    files = [edited(result, tmp_path, f"run{i}", {}) for i, result in enumerate(results)]
    for result, book in zip(results, recalculated(files, tmp_path), strict=True):
        assert total_npv(book) == pytest.approx(result.summary.npv, rel=1e-9)


def test_a_change_that_the_workbook_cannot_follow_gives_an_error_and_not_a_number(tmp_path):
    longer = edited(thiele.run(ACCEPTANCE / "term.yaml"), tmp_path, "longer", {"term": 12})
    ccrc = thiele.run(thiele.load(ACCEPTANCE / "ccrc.yaml", ["product.term=2"]))
    older = edited(ccrc, tmp_path, "older", {"issue_age": 85})
    assert [total_npv(book) for book in recalculated([longer, older], tmp_path)] == ["#N/A", "#N/A"]


def test_values_are_cached_inputs_stand_once_and_formulas_are_short(tmp_path):
    result = thiele.run(ACCEPTANCE / "universal-life-b.yaml")
    result.write(tmp_path, report=False, workbook=True)
    values, formulas = (
        openpyxl.load_workbook(tmp_path / "workbook.xlsx", data_only=only) for only in (True, False)
    )
    assert total_npv(values) == pytest.approx(73.84, abs=0.005)
    headings, *rows = list(values["MP 1"].values)[2:]
    assert [row[headings.index("Profit")] for row in rows] == pytest.approx(
        column(result.detail, "profit")
    )
    assert [row[1] for row in values["Inputs"].values].count(100000) == 1
    cells = [cell for row in list(formulas["MP 1"].values)[4:] for cell in row[1:]]
    assert all(cell.startswith("=") for cell in cells)
    assert max(len(cell) for cell in cells) < 200
    assert not any(re.search(r"\b(100000|2250|0\.07)\b", cell) for cell in cells)


def paying(amount, points=None, term=10, **fields):
    """A run with no deaths or interest, whose NPV is minus the sum of `amount` over the years."""
    basis = {"mortality": 0, "interest": 0, "expenses": {"e": {"when": "year", "amount": amount}}}
    product = {"term": term, "premium": {"annual": 0}}
    run = spec(product, basis, points, **{"risk_discount_rate": 0} | fields)
    return thiele.run(run, backend="numpy")


def test_long_schedules_and_wide_tables_fit_excel_and_recalculate(tmp_path, write):
    months = {k: "size" if k == 1 else 1000 + k for k in range(1, 361)}
    codes = {f"c{k}": f"{k} * size * policy_year" for k in range(1000)}
    rows = "".join(f"{year},{k},{year * k}\n" for year in (1, 2) for k in range(20_000))
    wide = {
        "table": str(write("wide.csv", f"year,key,cost\n{rows}")),
        "keys": {"year": "policy_year", "key": "size"},
    }
    point = [{"id": 1, "issue_age": 40, "size": 7, "code": "c947"}]
    results = [
        paying({"by": "policy_month", "values": months}, point, 30, step="monthly"),
        paying({"by": "code", "values": codes}, point, 2),
        paying(wide, point, 2),
    ]
    totals = [19_999 + sum(1000 + k for k in range(13, 361, 12)), 947 * 19_999 * 3, 19_999 * 3]
    files = [edited(r, tmp_path, f"long{i}", {"size": 19_999}) for i, r in enumerate(results)]
    assert max(len(text) for file in files[:2] for text in formulas_in(file)) < 8192
    for total, book in zip(totals, recalculated(files, tmp_path), strict=True):
        assert total_npv(book) == pytest.approx(-total, rel=1e-9)
        assert not errors_in(book)


def test_formulas_mean_what_thieles_do_where_excels_own_differ(tmp_path):
    totals = {
        "100 * decay ^ (policy_year - 1)": 100,
        "round(1.26, 0.5)": 10 * 4 / 10**0.5,
        "min(exp(1000 + policy_year), 5)": 50,
        "9 + -policy_year ^ 2 / 100": 90 - 3.85,
    }
    point = [{"id": 1, "issue_age": 60, "decay": 0}]
    files = [edited(paying(f, point), tmp_path, f"f{i}", {}) for i, f in enumerate(totals)]
    for total, book in zip(totals.values(), recalculated(files, tmp_path), strict=True):
        assert total_npv(book) == pytest.approx(-total, rel=1e-9)
    # LibreOffice takes 0^0 for 1 by itself, so only the formula can show that Excel will too.
    powers = [text for text in formulas_in(files[0]) if "decay^" in text]
    assert powers
    assert all(re.search(r"IF\(AND\(decay=0,(.+)=0\),1,decay\^\1\)", text) for text in powers)


def test_a_gap_shows_no_error_until_a_change_makes_the_npv_need_it(tmp_path, write):
    rows = "".join(f"{y},{k},{y}\n" for y in range(1, 11) for k in (1, 2) if y < 4 or k == 2)
    table = {
        "table": str(write("gaps.csv", f"year,kind,cost\n{rows}")),
        "keys": {"year": "policy_year", "kind": "1"},
    }
    bands = {"by": "age", "values": {f"{a}-{a + 2}": 2 for a in range(60, 90, 4)}}
    files = []
    for name, cost in (("table", table), ("bands", bands)):
        product = {"premium": {"annual": 0}, "define": {"cost": cost}}
        expense = {"when": "year", "amount": "min(cost, 2) if policy_year <= last else 0"}
        basis = {"mortality": 0, "interest": 0, "expenses": {"e": expense}}
        point = [{"id": 1, "issue_age": 60, "last": 3}]
        result = thiele.run(spec(product, basis, point, risk_discount_rate=0), backend="numpy")
        files += [edited(result, tmp_path, f"{name}{n}", {"last": n}) for n in (3, 4)]
    books = recalculated(files, tmp_path)
    assert [total_npv(book) for book in books] == [-5, "#N/A", -6, "#N/A"]
    assert not errors_in(books[0]) + errors_in(books[2])


def test_the_annuity_example_shows_no_error_past_the_end_of_its_table(tmp_path):
    run = thiele.load(ROOT / "runs" / "annuity.yaml", ["solve=null", "sensitivities=null"])
    result = thiele.run(run, backend="numpy")
    (book,) = recalculated([edited(result, tmp_path, "annuity", {})], tmp_path)
    saved = openpyxl.load_workbook(tmp_path / "annuity" / "workbook.xlsx", data_only=True)
    assert not errors_in(book) + errors_in(saved)
    assert total_npv(book) == pytest.approx(result.policies["npv"][0].as_py(), rel=1e-9)


@pytest.mark.parametrize(
    ("amount", "warns"),
    [
        ("floor(0.29 * 100)", True),  # 28.999999999999996 in binary
        ("100 if 0.1 + 0.2 > 0.3 else 0", True),
        ("floor(round(0.29 * 100, 9))", False),
        ("100 if 0.1 + 0.2 > 0.3 else 99 + 1", False),
    ],
)
def test_the_summary_warns_if_the_npv_turns_on_the_sixteenth_digit(amount, warns, tmp_path):
    paying(amount).write(tmp_path, report=False, workbook=True)
    warning = openpyxl.load_workbook(tmp_path / "workbook.xlsx")["Summary"]["A3"].value or ""
    assert ("may change the NPV: E turns" in warning) == warns


def test_interpolated_values_recalculate_on_between_and_beyond_their_rows(tmp_path, write):
    cells = {(40, 0): 900, (40, 10): 1500, (70, 0): 2100, (70, 10): 3900}
    lines = [f"{sex},{a},{x},{rate}" for sex in "FM" for (a, x), rate in cells.items()]
    both = {"interpolation": "linear", "extrapolation": "hold"}
    table = write("rates.csv", "\n".join(["sex,issue_age,x,rate", *lines]))
    product = {
        "term": 3,
        "premium": {"annual": {"table": table} | both},
        "death_benefit": {"by": "x", "values": {"0-2": 1000, 6: "500 * x", "9+": 8000}} | both,
    }
    mortality = {"by": "age", "values": {50: 0.1, 61: 0.2, 90: 0.3}, "interpolation": "step"}
    points = [{"id": 1, "issue_age": 60, "sex": "M", "x": 0}]
    result = thiele.run(spec(product, {"mortality": mortality, "interest": 0}, points))
    keys = [0, 4, 6, 7.5, 10, 25, -3]
    files = [edited(result, tmp_path, f"x{i}", {"x": x}) for i, x in enumerate(keys)]
    for x, book in zip(keys, recalculated(files, tmp_path), strict=True):
        premium = np.interp(x, [0, 10], [1700, 3100])
        benefit = np.interp(x, [2, 6, 9], [1000, 500 * x, 8000])
        profits = np.array([1, 0.9, 0.72]) * (premium - np.array([0.1, 0.2, 0.2]) * benefit)
        assert total_npv(book) == pytest.approx(profits @ 1.1 ** -np.arange(1, 4)), x


def test_a_plan_s_workbook_follows_a_changed_input(tmp_path):
    member = "{id: 1, age: 62, service: 20, pay: 50000, account: 9000, pension: 0, count: 3}"
    short = ["sensitivities=null", "solve=null", "expect=[]", "group_by=[]", "basis.max_age=68"]
    short += [f"model_points=[{member}]", "product.pension.guarantee=1"]
    plans = {
        "pension": ("accrual_rate", ["product.pension.frequency=4"]),
        "pension-savings": ("rate", []),
    }
    files, expected = [], []
    for name, (parameter, settings) in plans.items():
        before, after = (
            thiele.run(thiele.load(ROOT / "runs" / f"{name}.yaml", own), backend="numpy")
            for own in (short + settings, [*short, *settings, f"{parameter}=0.02"])
        )
        files.append(edited(before, tmp_path, name, {parameter: 0.02}))
        expected.append(after.policies.to_pylist()[0])
    for book, figures in zip(recalculated(files, tmp_path), expected, strict=True):
        headings, row = list(book["Summary"].values)[3:5]
        found = dict(zip(headings, row, strict=True))
        measures = [m for m in OF_PLANS if m.name in figures]
        assert [found[m.label] for m in measures] == pytest.approx(
            [figures[m.name] for m in measures], rel=1e-9
        )
        steps = book[book.sheetnames[4]].values
        assert not [x for row in steps for x in row if isinstance(x, str) and x.startswith("#")]
