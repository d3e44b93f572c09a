import csv
import html
import json
import re

import openpyxl
import pypdf
import pytest
from support import ACCEPTANCE, ROOT, spec

import thiele
from thiele.api import studied
from thiele.engine.backends import Engine
from thiele.report import contents, figures
from thiele.report.charts import Charts
from thiele.report.plan_report import plan_report

HOSTILE = [
    '<script>alert("x")</script> & <b>',
    '#panic("x") *bold* $x$ [a] \\ ` @ref',
    "{{ 7 * 7 }} {% raise %} {# c #}",
    "=1+1",
]


def pdf_text(path):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(path).pages).split())


def study_of(*args, **fields):
    return studied(spec(*args, **fields), None, Engine.choose("numpy"))


def legend(chart):
    return set(re.findall(r">([A-Z][^<]*)</text>", chart.svg))


@pytest.mark.parametrize("name", HOSTILE)
def test_a_users_text_stays_text_in_every_output(name, tmp_path):
    basis = {"expenses": {name: {"when": "year", "amount": 5}}}
    points = [
        {"id": name, "issue_age": 60, "kind": name},
        {"id": "b", "issue_age": 50, "kind": "b"},
    ]
    more = {"group_by": "kind", "sensitivities": {name: {"tax": 0.1}}, "report": {"currency": "<$"}}
    thiele.run(spec({"name": name}, basis, points, **more)).write(
        tmp_path, pdf=True, workbook=True, csv=True
    )

    page = (tmp_path / "report.html").read_text("utf-8")
    assert html.unescape(re.search("<h1>(.*)</h1>", page)[1]) == name
    assert "<script" not in page
    assert name in pdf_text(tmp_path / "report.pdf")
    book = openpyxl.load_workbook(tmp_path / "workbook.xlsx")
    assert (book["Summary"]["A1"].value, book["Summary"]["A1"].data_type) == (name, "s")
    assert all(
        c.data_type == "s" for sheet in book for row in sheet for c in row if c.value == name
    )
    for file in tmp_path.glob("*.csv"):
        cells = [
            cell for row in csv.reader(file.read_text("utf-8-sig").splitlines()) for cell in row
        ]
        assert not any(cell.startswith("=") for cell in cells)
    assert name in (tmp_path / "policies.csv").read_text().replace('""', '"')


def test_the_report_shows_the_textbooks_table_and_needs_no_network(tmp_path):
    run = thiele.load(
        ACCEPTANCE / "term.yaml", ["report={title: Our test, currency: EUR, targets: {irr: 15%}}"]
    )
    thiele.run(run).write(tmp_path, pdf=True)
    page, printed = (tmp_path / "report.html").read_text("utf-8"), pdf_text(tmp_path / "report.pdf")
    assert not re.search(r"""(src|href)=["'](?!#)|@import|url\((?!#)""", page)
    shown = " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).split())
    for text in (shown, printed):
        assert (
            "2 0.99000 410.05 1,500.00 52.50 102.17 1,100.00 732.73 126.99 125.72 -485.95" in text
        )
        for words in (
            "Our test",
            "EUR 74.13",
            "at least 15.00%",
            "not met",
            "400 + 20% * premium",
            "Payback: 9 years",
        ):
            assert words in text
    assert "Page 2 of" in printed


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        (
            "universal-life",
            [
                "The account",
                "cash value",
                "Sources of profit",
                "What moves the NPV",
                "Margin by issue age",
            ],
        ),
        ("ccrc-one-fee", ["Occupancy", "Margin by sex"]),
        ("term-rates", ["Rate table: rate", "Cost of capital"]),
    ],
)
def test_each_report_has_the_parts_that_apply(name, titles, tmp_path):
    thiele.run(ROOT / "runs" / f"{name}.yaml").write(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(title in page for title in titles)
    assert not re.search(r"\b(nan|None|inf)\b", page)


def test_a_monthly_run_is_rolled_up_into_years_that_still_add_up(tmp_path):
    run = thiele.load(ROOT / "runs" / "term.yaml", ["sensitivities=null"])
    thiele.run(run).write(tmp_path)
    table = (
        (tmp_path / "report.html")
        .read_text("utf-8")
        .split("One policy: model point")[1]
        .split("</table>")[0]
    )
    rows = [
        [float(c.replace(",", "")) for c in re.findall("<td>(.*?)</td>", row)]
        for row in table.split("<tr>")[2:]
    ]
    assert len(rows) == 21
    for (
        _,
        chance,
        opening,
        premium,
        expense,
        interest,
        death,
        closing,
        tax,
        capital,
        profit,
        signature,
        _,
    ) in rows:
        assert (
            opening + premium - expense + interest - death - closing - tax + capital
            == pytest.approx(profit, abs=0.04)
        )
        assert chance * profit == pytest.approx(signature, abs=0.02)


@pytest.mark.parametrize(
    "points",
    [
        [{"id": 1, "issue_age": 60, "count": 0}],
        [{"id": 1, "issue_age": 60, "duration_months": 240}],
        [{"id": 1, "issue_age": 60, "duration_months": -24}],
    ],
)
def test_a_run_with_little_or_nothing_in_force_still_has_its_outputs(points, tmp_path):
    reserves = {"method": "net_premium", "basis": {"mortality": 0.02, "interest": 0}}
    result = thiele.run(
        spec(points=points, reserves=reserves, sensitivities="standard", group_by="issue_age")
    )
    assert len(result.write(tmp_path, pdf=True, workbook=True)) == 11


def test_a_template_can_be_replaced_and_is_recorded(cli, write, tmp_path):
    write("mine/first_page.html", '<p>Acme</p>{% include "thiele/first_page.html" %}')
    write("mine/first_page.typ", "= Acme #{{ report.title }}")
    assert (
        cli("run", ACCEPTANCE / "term.yaml", "--templates", "mine", "--pdf", "--out", "out").status
        == 0
    )
    assert "<p>Acme</p><header>" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "Acme Ten-year level term" in pdf_text(tmp_path / "out" / "report.pdf")
    inputs = json.loads((tmp_path / "out" / "manifest.json").read_text())["inputs"]
    assert sum(name.endswith(("first_page.html", "first_page.typ")) for name in inputs) == 2


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("report.html", "\n{{ report.__class__.__init__.__globals__ }}", "report.html, line 2"),
        ("report.html", "{{ report.notes.append(1) }}", "unsafe"),
        ("blocks.html", "\n\n{% if %}", "blocks.html, line 3"),
        ("first_page.html", "{{ report.titel }}", "titel"),
        ("report.html", '{% include "../run.yaml" %}', "run.yaml"),
        ("style.typ", "#let", "Typst"),
    ],
)
def test_a_template_that_is_broken_or_leaves_the_sandbox_is_refused(cli, write, file, text, words):
    write(f"mine/{file}", text)
    done = cli("run", ACCEPTANCE / "term.yaml", "--templates", "mine", "--pdf")
    assert (done.status, words in done.err) == (2, True), done.err


def test_a_notebook_shows_the_measures_and_the_signature():
    shown = thiele.run(ACCEPTANCE / "term.yaml")._repr_html_()
    assert all(text in shown for text in ("74.13", "12.43%", "<svg"))


def test_figures_round_halves_away_from_zero_and_show_no_negative_zero():
    assert [figures.fixed(x) for x in (0.125, 2.675, -0.001, 1e21)] == [
        "0.13",
        "2.68",
        "0.00",
        "1" + ",000" * 7 + ".00",
    ]
    assert figures.money(-1234.5, "$") == "-$1,234.50"
    assert figures.keys([3720, 250000, None]) == ["3,720", "250,000", "(empty)"]
    assert figures.keys([2024, 2025]) == ["2024", "2025"]


BOND = {"kind": "unit_linked", "term": 3, "premium": {"single": "premium"}}
ENDOWMENT = {"kind": "endowment", "term": 3, "premium": {"annual": 350}, "maturity_benefit": 1000}
IN_FORCE = [{"id": 1, "issue_age": 60, "duration_months": 12, "account": 25000, "premium": 20000}]


def test_the_first_page_does_not_take_the_moving_account_for_its_opening_column():
    product = BOND | {"death_benefit": "101% * account"}
    page = contents.outline(
        study_of(product, {"fund_return": 0.05}, IN_FORCE, valuation_date="2026-12-31")
    )
    terms, test = (dict(block.items) for block in page.front)
    assert terms["On death"] == "101% \u00d7 account"
    assert terms["Premium"].endswith("20,000")
    assert "future profits" in test["In force"]
    assert "at 2026-12-31" in page.subtitle


def test_the_first_page_says_what_a_defined_name_stands_for():
    product = {"death_benefit": "balance", "define": {"balance": "loan - 100 * duration"}}
    points = [{"id": i, "issue_age": 60, "loan": 1000 * i} for i in (1, 2)]
    where = dict(contents.product_facts(study_of(product, None, points)))["Where"]
    assert where == "balance is loan - 100 \u00d7 duration; loan is 1,000 to 2,000"


def test_the_chart_of_an_account_adds_up_movements_and_never_balances():
    product = BOND | {
        "maturity_guarantee": {},
        "hedge": {"strategy": "delta", "risk_free": 0.04, "volatility": 0.2},
        "accounts": {"pot": {"closing": "opening_pot + 1"}},
    }
    points = [{"id": 1, "issue_age": 60, "premium": 1000}]
    charts = Charts(study_of(product, {"fund_return": 0.05}, points))
    added = {
        name.removesuffix(" to date") for name in legend(charts.account()) if "to date" in name
    }
    assert added == {"Premium", "Allocation", "Policy fee", "Management charge", "Fund growth"}
    assert "Cash value" not in legend(charts.asset_share())


def test_several_internal_rates_are_not_called_none():
    # 100 - 230 v + 132 v^2 is zero at 10% and at 20%.
    flows = {"swing": {"kind": "income", "issue": -100, "step": [230, -132]}}
    product = {"kind": "custom", "term": 2, "flows": flows}
    irr = contents.outline(study_of(product, {"mortality": 0, "interest": 0})).measures[2]
    assert (irr.value, irr.note.endswith("10.00% and 20.00%")) == ("several", True)


def test_surplus_is_not_analysed_where_the_reserving_basis_is_borne_out():
    def sources(interest):
        reserves = {"method": "net_premium", "basis": {"mortality": 0.01, "interest": interest}}
        return Charts(study_of(ENDOWMENT, reserves=reserves)).sources_of_profit()

    assert sources("5%") is None
    assert "Interest" in legend(sources("3%"))


def test_a_members_id_is_not_set_as_an_amount():
    member = {"id": 123456, "age": 64}
    product = {
        "kind": "defined_contribution",
        "salary": {"rate": 1000},
        "contribution": 0.1,
        "retirement_age": 65,
    }
    basis = {"mortality": 0.1, "interest": 0.05, "fund_return": 0.05, "salary_growth": 0}
    run = {"product": product, "basis": basis, "model_points": [member], "step": "monthly"}
    report = plan_report(studied(run, None, Engine.choose("numpy")))
    members = next(part for part in report.sections if part.id == "members")
    assert members.blocks[-1].rows[0][0] == "123456"
