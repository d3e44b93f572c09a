"""Durations and ages from dates, and the notes on what a run's model points leave unused."""

import calendar
from datetime import date, timedelta

import pytest
from support import column, first, refusal, run, spec

import thiele
from thiele.api import spec_of
from thiele.engine.row_values import RowValues
from thiele.spec.points import read_points

FREE = {
    "mortality": 0,
    "interest": 0,
    "expenses": {"acquisition": {"when": "issue", "amount": 300}},
}
MONTHLY = {"term": 3, "premium": {"annual": 1200, "frequency": 12}}
AT_YEAR_END = {"valuation_date": "2026-12-31", "step": "monthly", "risk_discount_rate": 0}


def issued(*days, **more):
    return [
        {"id": i, "issue_age": 40, "issue_date": str(day)} | more for i, day in enumerate(days, 1)
    ]


def durations(days, valuation, **settings):
    points = {"file": issued(*days), **settings}
    found = read_points(
        spec_of(spec(points=points, valuation_date=str(valuation))), evaluator=RowValues
    )
    return found.head.numbers("duration_months").tolist()


def premium_dates(issue):
    for months in range(80):
        year, month = divmod(issue.year * 12 + issue.month - 1 + months, 12)
        yield date(year, month + 1, min(issue.day, calendar.monthrange(year, month + 1)[1]))


def test_a_month_end_valuation_is_the_start_of_the_next_month():
    result = run(MONTHLY, FREE, issued("2025-01-01", "2024-01-01"), **AT_YEAR_END)
    assert column(result.policies, "pv_premium") == pytest.approx([1200, 0])


@pytest.mark.parametrize("end", [date(2026, 12, 31), date(2028, 2, 29), date(2027, 4, 30)])
def test_it_gives_the_durations_of_a_valuation_a_day_later(end):
    days = [end + timedelta(n) for n in range(-400, 100) if n]
    assert durations(days, end) == durations(days, end + timedelta(1))


@pytest.mark.parametrize("valuation", [date(2026, 12, 31), date(2027, 2, 28), date(2027, 3, 15)])
def test_months_begun_are_the_monthly_premiums_that_have_fallen_due(valuation):
    start = valuation + timedelta(valuation.day > 27)
    days = [valuation - timedelta(n) for n in range(1, 800)]
    expected = [sum(due < start for due in premium_dates(day)) for day in days]
    assert durations(days, valuation, duration_basis="begun") == expected


@pytest.mark.parametrize("day", ["2026-12-01", "2026-12-15", "2026-12-30"])
def test_a_policy_issued_before_the_valuation_is_never_new_business(day):
    result = run({"premium": {"single": 100_000}}, FREE, issued(day), **AT_YEAR_END)
    assert (result.summary.pv_premiums, first(result, "pv_acquisition")) == (0, 0)


@pytest.mark.parametrize("day", ["2026-12-31", "2027-01-01"])
def test_a_policy_issued_on_the_valuation_date_or_the_first_day_is(day):
    assert run(MONTHLY, FREE, issued(day), **AT_YEAR_END).summary.new_business_strain == 300


def test_premiums_that_rounding_down_counts_again_are_noted_and_can_be_left_out(backend):
    """Only the first two had a premium due in December, after its first day."""
    points = issued("2025-12-10", "2024-12-31", "2025-12-01", "2025-11-10", count=3)
    yearly = {"term": 3, "premium": {"annual": 1200}}
    down = run(yearly, FREE, points, backend, **AT_YEAR_END)
    begun = run(yearly, FREE, {"file": points, "duration_basis": "begun"}, backend, **AT_YEAR_END)
    assert down.summary.pv_premiums - begun.summary.pv_premiums == pytest.approx(7200)
    (note,) = down.notes
    assert "premiums of 7,200.00 on 6 of the policies" in note
    assert "duration_basis: begun" in note
    assert not begun.notes
    assert down.policies.column_names == begun.policies.column_names


def test_a_duration_basis_that_cannot_be_obeyed_is_refused():
    both = {"file": issued("2025-12-10", duration_months=12), "duration_basis": "begun"}
    assert "duration_months wins" in refusal(points=both, **AT_YEAR_END)
    misspelt = {"file": issued("2025-12-10"), "duration_basis": "began"}
    assert "Did you mean 'begun'" in refusal(points=misspelt, **AT_YEAR_END)


@pytest.mark.parametrize("solve", [None, {"for": "price", "npv": 100}])
def test_a_sensitivity_to_the_valuation_date_is_a_run_at_that_date(solve):
    priced, points = (
        {"parameters": {"price": 1500}, "premium": {"annual": "price"}},
        issued("2022-03-15"),
    )
    later = {"valuation_date": "2027-12-31"}
    base = run(priced, None, points, **AT_YEAR_END, solve=solve, sensitivities={"later": later})
    held = [point | {"price": first(base, "price") if solve else 1500} for point in points]
    expected = run(priced, None, held, **AT_YEAR_END | later).summary.npv
    assert base.sensitivities["npv"][0].as_py() == pytest.approx(expected)
    assert expected != pytest.approx(base.summary.npv)


COUPLE = {"id": 1, "date_of_birth": "1960-02-03", "issue_date": "2020-01-15"}
LAW = {"mortality": {"table": "standard_ultimate"}}


@pytest.mark.parametrize("heading", ["date_of_birth_2", "DOB 2"])
def test_a_second_date_of_birth_gives_the_second_age(heading):
    dates = {"file": [COUPLE | {heading: "1962-05-06"}], "age_basis": "last"}
    ages = [{"id": 1, "issue_age": 59, "issue_age_2": 57, "duration_months": 83}]
    found, expected = (run({"lives": "first_death"}, LAW, p, **AT_YEAR_END) for p in (dates, ages))
    assert found.summary.npv == expected.summary.npv


def test_an_unsound_second_date_matters_only_on_two_lives():
    points = {"file": [COUPLE | {"date_of_birth_2": "unknown"}], "age_basis": "last"}
    assert run(None, LAW, points, **AT_YEAR_END).summary.npv > 0
    assert "'unknown' is not a date" in refusal(
        {"lives": "first_death"}, LAW, points, **AT_YEAR_END
    )


def notes_with(write, heading, product=None, **more):
    names = ",".join(["id", "issue_age", heading, *more])
    file = write("points.csv", f"{names}\n1,60,3{',2' * len(more)}\n")
    return thiele.run(spec(product), file).notes


@pytest.mark.parametrize(
    ("ours", "headings"),
    [
        ("count", ["policy_count", "No. of policies", "NumPolicies", "Lives", "INIT_POLS_IF", "n"]),
        ("duration_months", ["duration", "Dur", "DURATIONIF_M", "Months in force", "Policy Year"]),
        ("issue_date", ["Start date", "ENTRYDATE", "Commencement", "effective_dt", "Inception"]),
    ],
)
def test_an_unused_column_that_was_likely_meant_is_noted(write, ours, headings):
    for heading in headings:
        (note,) = notes_with(write, heading)
        assert f"{heading} is not used" in note
        assert f"columns: {{{ours}: {heading}}}" in note


@pytest.mark.parametrize(
    "heading",
    ["country", "discount", "account_no", "Policy No", "policy_term", "maturity_date", "update"],
)
def test_other_unused_columns_are_not(write, heading):
    assert not notes_with(write, heading)


def test_a_column_that_is_used_is_not_noted_and_one_that_is_overruled_says_by_what(write):
    assert not notes_with(write, "lives", {"death_benefit": "1000 * lives"})
    assert "since there is also count" in notes_with(write, "policy_count", count=1)[0]
