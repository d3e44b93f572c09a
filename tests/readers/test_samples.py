"""Published files, against the right values that come with them."""

import re

import numpy as np
import pytest
from support import column, detail, run, shared

import thiele


def sample(name):
    return str(shared(f"samples/{name}"))


def death_rates(mortality, age, years, **point):
    product, points = {"term": years, "death_benefit": 1}, [{"id": 1, "issue_age": age} | point]
    return list(
        detail(run(product, {"mortality": mortality}, points, "numpy"), "death_benefit").values()
    )[1:]


def rows(name, **options):
    return thiele.read_table(sample(name), **options).to_pylist()


@pytest.mark.parametrize(
    ("name", "age", "rates"),
    [
        ("t1076.xml", 35, {1: 0.00037, 25: 0.00508, 26: 0.00621}),
        ("t1076.xml", 98, {23: 1}),
        ("t3302.csv", 35, {1: 9e-05, 25: 0.00267, 26: 0.00289, 66: 0.33199, 86: 1}),
        ("t1152.csv", 45, {1: 0.00047, 25: 0.01353, 26: 0.01484, 56: 0.24585, 76: 1}),
    ],
)
def test_a_select_and_ultimate_table_gives_its_published_rates(name, age, rates):
    found = death_rates({"table": sample(name)}, age, 100)
    assert {year: found[year - 1] for year in rates} == pytest.approx(rates, rel=1e-14)
    assert len(found) == 121 - age


def test_empty_select_cells_are_an_error_only_where_a_life_reaches_them():
    table = {"table": sample("t1076.xml")}
    assert sum(row["rate"] is None for row in rows("t1076.xml")) == 142
    assert death_rates(table, 0, 17, duration_months=192) == [0.00041]
    with pytest.raises(thiele.InputError, match=r"no value for age 0, policy year 1(.|\n)*line 40"):
        death_rates(table, 0, 17)
    assert death_rates({"table": sample("t1152.csv")}, 100, 21)[-1] == 0.897
    with pytest.raises(thiele.InputError, match="age 121"):
        death_rates({"table": sample("t1152.csv")}, 100, 22)


@pytest.mark.parametrize("number", [3302, 1152])
def test_a_tables_csv_and_xml_forms_agree(number):
    def filled(table):
        return {(r["age"], r["policy_year"]): r["rate"] for r in table if r["rate"] is not None}

    assert filled(rows(f"t{number}.csv")) == filled(thiele.read_table(f"soa:{number}").to_pylist())


def test_an_improvement_scale_by_age_and_year():
    rates = {(r["age"], r["calendar_year"]): r["rate"] for r in rows("t3610.xml")}
    assert (rates[20, 1951], rates[65, 2020], rates[65, 2036]) == (-0.0149, -0.0025, 0.0131)
    assert len(rates) == 101 * 86
    mortality = {
        "q": 0.01,
        "adjust": [{"improvement": {"table": sample("t3610.xml"), "base_year": 2019}}],
    }
    for today, factor in (
        ("2020-01-01", 1.0025),
        ("2038-06-30", np.prod([1 - rates[65, min(y, 2036)] for y in range(2020, 2039)])),
    ):
        result = run(
            None, {"mortality": mortality}, [{"id": 1, "issue_age": 65}], valuation_date=today
        )
        assert detail(result, "death_benefit")[1] == pytest.approx(1000 * factor)


@pytest.mark.parametrize(("name", "fields"), [("C123456.PRO", 17), ("C123456.rpt", 16)])
def test_prophet_model_points(name, fields):
    table = {row["POLICY_NUMBER"]: row for row in rows(name)}
    assert [len(row) for row in table.values()] == [fields] * 3
    assert [
        table["B1234567"][k] for k in ("AGE_AT_ENTRY", "ANNUAL_PREM", "PREM_FREQ", "DURATIONIF_M")
    ] == [30, 972.6, 12, 24]
    assert [
        table["B1198778"][k] for k in ("AGE_AT_ENTRY", "ANNUAL_PREM", "POL_TERM_Y", "PREM_PAYBL_M")
    ] == [31, 600, 44, 60]
    assert sum(row["SUM_ASSURED"] for row in table.values()) == 1270000.5
    source = {"file": sample(name), "columns": {"id": "POLICY_NUMBER", "issue_age": "AGE_AT_ENTRY"}}
    result = run({"term": "pol_term_y", "premium": {"annual": "annual_prem"}}, points=source)
    assert column(result.cashflows, "premium")[1] == pytest.approx(3562.6)
    assert "DURATIONIF_M is not used" in result.notes[1]


def test_prophets_own_date_format_settles_the_order():
    names = {"id": "POLICY_NUMBER", "issue_age": "AGE_AT_ENTRY", "issue_date": "PAID_TO_DATE"}
    result = run(
        points={"file": sample("C123456.PRO"), "columns": names},
        valuation_date="2023-03-11",
        step="monthly",
    )
    assert result.explain("duration_months", id="B1198777").value == 12


def test_a_prophet_table_is_chosen_from_by_sex_and_ends_before_its_footer():
    assert len(rows("my_table.fac")) == 20
    assert death_rates({"table": sample("my_table.fac")}, 1, 1, sex="M") == [0.1]
    assert death_rates({"table": sample("my_table.fac")}, 10, 1, sex="F") == [0.11]


def test_an_hmd_life_table():
    name = "hmd_uk_fltper_1x1_2016-2018.txt"
    table, year = {"table": sample(name), "year": 2018}, rows(name, year=2018)
    assert len(rows(name)) == 333
    assert (year[0]["ex"], year[65]["mx"], year[65]["lx"]) == (82.95, 0.00832, 91212)
    rates = death_rates(table, 0, 125)
    assert (rates[0], rates[65], rates[110], len(rates)) == (0.00347, 0.00828, 1, 111)
    assert death_rates(table | {"column": "mx"}, 65, 1) == pytest.approx([0.00832 / 1.00416])
    assert death_rates(table | {"column": "lx"}, 65, 1) == pytest.approx([0.00828], abs=1e-5)
    with pytest.raises(thiele.InputError, match="Add year: 2018"):
        death_rates({"table": sample(name)}, 65, 1)


@pytest.mark.parametrize(
    ("sheet", "country", "spots"),
    [
        ("RFR_spot_no_VA", "Euro", {1: -0.00358, 10: 0.00802, 20: 0.01357, 150: 0.03722}),
        ("RFR_spot_with_VA", "Euro", {10: 0.00842}),
        ("RFR_spot_no_VA", "United Kingdom", {10: 0.01188}),
        ("RFR_spot_no_VA", "United States", {10: 0.02325}),
    ],
)
def test_eiopa_curves(sheet, country, spots):
    name = "EIOPA_RFR_20171231_Term_Structures_excerpt.xlsx"
    assert len(rows(name, sheet=sheet)[0]) == 1 + 53
    curve = {"curve": sample(name), "sheet": sheet, "column": country}
    factors = detail(
        run({"term": 150}, {"max_age": 200}, [{"id": 1, "issue_age": 0}], risk_discount_rate=curve),
        "discount_factor",
    )
    assert {t: factors[t] ** (-1 / t) - 1 for t in spots} == pytest.approx(spots, abs=1e-14)


def test_a_select_grid_with_numbers_stored_as_text_in_its_headings():
    table = {"table": sample("mort_table.xlsx"), "select_by": "attained_age"}
    assert death_rates(table, 40, 1) == [0.0004616601473642979]
    assert death_rates(table, 30, 11)[10] == 0.0007435082839316758
    assert death_rates(table, 120, 1) == [1]


def test_a_long_table_with_merged_key_cells():
    assert len(rows("premium_table.xlsx")) == 120
    rate = {
        "table": sample("premium_table.xlsx"),
        "keys": {"age_at_entry": "issue_age", "policy_term": "n"},
    }
    points = [{"id": 1, "issue_age": 20, "n": 10}, {"id": 2, "issue_age": 40, "n": 15}]
    result = run({"term": 1, "premium": {"annual": rate}}, points=points)
    assert column(result.policies, "pv_premiums") == pytest.approx(
        [4.640975421603339e-05, 0.0001223486671729518], rel=1e-14
    )


@pytest.mark.parametrize(
    ("sheet", "rates"),
    [
        ("MORTALITY (0->3)", [0.001424, 0.002401]),
        ("LAPSE (0->4)", [0.049, 0.049]),
        ("DIS_WORSEN (1->2)", [0.2, 0.3]),
        ("DIS_DEATH1 (1->3)", [0.06, 0.05]),
        ("REC2(2->0)", [0.01, 0.01]),
    ],
)
def test_a_workbook_with_a_sheet_for_each_transition(sheet, rates):
    rate = {"table": sample("base_assumption.xlsx"), "sheet": sheet}
    points = [{"id": sex, "issue_age": 40, "sex": sex} for sex in "FM"]
    result = run(
        {"term": 1, "premium": {"annual": rate}}, points=points, valuation_date="2023-01-01"
    )
    assert column(result.policies, "pv_premiums") == pytest.approx(rates, rel=1e-14)


def test_the_report_carries_a_tables_name_source_and_ages(tmp_path):
    run(basis={"mortality": {"table": "soa:2360"}}).write(tmp_path)
    text = re.sub("<[^>]+>", " ", (tmp_path / "report.html").read_text("utf-8"))
    assert all(
        words in text for words in ("AM92", "Continuous Mortality Investigation", "Ages 17 to 120")
    )
