"""Exposure, crude rates and bad rows."""

import math
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pytest
from pytest import approx
from scipy import stats
from support import column

from thiele import InputError, experience


def policy(issued, exit=None, cause=None, **more):
    return {"issue_date": issued, "exit_date": exit, "cause": cause, **more}


def study(records, **fields):
    return experience.study({"records": records, "end": "2025-12-31", "lapse": {}} | fields)


def by_year(result, name, key="policy_year", decrement="lapse"):
    return {row[key]: row[name] for row in result.rates(decrement, key).to_pylist()}


def anniversary(day, year):
    try:
        return day.replace(year=year)
    except ValueError:
        return date(year, 2, 28)


def year_holding(origin, day):
    """The whole years before a day, the days in its year, and those that are left after it."""
    year = day.year - (anniversary(origin, day.year) >= day)
    start, end = anniversary(origin, year), anniversary(origin, year + 1)
    return year - origin.year, (end - start).days, (end - day).days


def test_exposure_is_that_of_a_count_day_by_day():
    rng, rows = np.random.default_rng(3), []
    awkward = [date(2016, 2, 29), date(2020, 2, 29), date(2019, 12, 31), date(2019, 1, 1)]
    for i in range(60):
        issued = awkward[i % 4] if i < 24 else date(2015, 1, 1) + timedelta(int(rng.integers(3000)))
        born = date(1960, 2, 29) if i % 5 == 0 else date(1950, 1, 1) + timedelta(i * 97)
        entry = issued + timedelta(int(rng.integers(200)) * (i % 2))
        exit = [
            anniversary(issued, entry.year + 2),
            anniversary(born, entry.year + 3),
            entry + timedelta(int(rng.integers(1, 2500))),
        ][i % 3]
        cause = "lapse" if i % 7 else "death"
        rows.append(policy(issued, exit, cause, date_of_birth=born, entry_date=entry, size=i + 1))
    keys = ["policy_year", "age", "calendar_year"]
    start, end = date(2019, 1, 1), date(2023, 12, 31)
    result = study(
        pa.Table.from_pylist(rows),
        start=start,
        end=end,
        lapse={"by": keys},
        other_causes="death",
        amount="size",
    )
    for key in keys:
        central, initial, events, amounts = Counter(), Counter(), Counter(), Counter()
        for row in rows:
            day = max(row["entry_date"] + timedelta(1), start)
            while day <= min(row["exit_date"], end):
                origin = row["date_of_birth" if key == "age" else "issue_date"]
                years, length, left = year_holding(origin, day)
                cell = {"policy_year": years + 1, "age": years, "calendar_year": day.year}[key]
                lapses = day == row["exit_date"] and row["cause"] == "lapse"
                central[cell] += 1 / length
                initial[cell] += (1 + left * lapses) / length
                events[cell] += lapses
                amounts[cell] += row["size"] / length
                day += timedelta(1)
        assert by_year(result, "central_exposure", key) == approx(dict(central))
        assert by_year(result, "initial_exposure", key) == approx(dict(initial))
        assert by_year(result, "amount_central_exposure", key) == approx(dict(amounts))
        assert by_year(result, "events", key) == dict(events)
    assert column(result.reconciliation, "records").sum() == len(rows)


def test_a_lapse_on_an_anniversary_belongs_to_the_year_that_it_ends():
    rows = [
        policy("2020-02-29", "2021-02-28", "lapse"),
        policy("2020-06-01", "2021-06-02", "lapse"),
    ]
    result = study(rows)
    assert by_year(result, "events") == {1: 1, 2: 1}
    assert by_year(result, "rate") == {1: 0.5, 2: 1}


def test_whole_policy_years_leave_out_those_that_the_window_cuts():
    rows = [
        policy("2019-07-01", "2020-07-01", "lapse"),
        policy("2019-07-01"),
        policy("2022-03-01", "2022-03-01", "lapse"),
    ]
    result = study(rows, start="2020-01-01", end="2022-12-31", whole_policy_years=True)
    assert by_year(result, "initial_exposure") == {2: 1, 3: 1}
    assert by_year(result, "events") == {2: 0, 3: 0}
    assert "whole_policy_years" in study(rows, start="2020-01-01").notes[0]


def test_an_event_with_no_exposure_is_kept_and_has_no_rate():
    rows = [policy("2020-12-31", "2020-12-31", "death"), policy("2022-01-01")]
    result = study(rows, lapse=None, mortality={"by": "calendar_year", "survival": "duration"})
    first = result.rates("mortality", "calendar_year").to_pylist()[0]
    assert (first["calendar_year"], first["events"], first["central_exposure"]) == (2020, 1, 0)
    assert first["rate"] is first["force"] is first["rate_high"] is None
    assert "no exposure" in result.notes[0]
    assert result.survival("mortality")["survival"].to_pylist() == [0.5]


@pytest.mark.parametrize(("basis", "age"), [("exact", 60), ("last", 59), ("nearest", 60)])
def test_ages_follow_the_age_basis(basis, age):
    rows = [policy("2020-01-01", "2020-06-01", "lapse", date_of_birth="1960-03-01")]
    result = study({"file": rows, "age_basis": basis}, lapse={"by": "age"})
    assert by_year(result, "events", "age")[age] == 1


def test_a_fractional_issue_age_has_birthdays_within_the_policy_year():
    result = study(
        [policy("2022-01-01", "2023-01-01", "lapse", issue_age=40.75)], lapse={"by": "age"}
    )
    assert by_year(result, "central_exposure", "age") == approx({40: 0.25, 41: 0.75})


def test_intervals_by_count_are_exact_poisson_and_wilson():
    rows = [policy("2024-12-31", count=90)]
    rows += [
        policy("2024-12-31", "2025-12-31", c, count=n) for c, n in (("death", 3), ("lapse", 7))
    ]
    result = study(rows, mortality={}, confidence="90%")
    deaths, lapses = (result.rates(name).to_pylist()[0] for name in ("mortality", "lapse"))
    means = [-100 * math.log1p(-deaths[name]) for name in ("rate_low", "rate", "rate_high")]
    assert [stats.poisson.sf(2, means[0]), means[1], stats.poisson.cdf(3, means[2])] == approx(
        [0.05, 3, 0.05]
    )
    wilson = stats.binomtest(7, 100).proportion_ci(0.9, "wilson")
    assert [lapses["rate_low"], lapses["rate_high"]] == approx(list(wilson))
    assert lapses["rate_se"] == approx(math.sqrt(0.07 * 0.93 / 100))


def test_intervals_by_amount_cover_the_truth_as_often_as_they_claim():
    rng, groups, size = np.random.default_rng(5), 400, 300
    death = rng.exponential(1 / 0.1, groups * size)
    lives = {
        "entry_age": np.zeros(len(death)),
        "exit_age": np.minimum(death, 1),
        "cause": pa.array(["death"] * len(death), mask=death > 1),
        "size": rng.lognormal(0, 1, len(death)),
        "trial": np.arange(len(death)) % groups,
    }
    spec = {"records": pa.table(lives), "amount": "size", "mortality": {"by": "trial"}}
    table, truth = experience.study(spec).rates("mortality", "trial"), -math.expm1(-0.1)
    covered = (column(table, "amount_rate_low") < truth) & (
        truth < column(table, "amount_rate_high")
    )
    assert 0.93 < covered.mean() < 0.995
    spread = column(table, "amount_rate").std()
    assert column(table, "amount_rate_se").mean() == approx(spread, rel=0.15)


BAD = """Policy,Issue Date,Exit Date,Status
a,2020-01-01,2019-01-01,Lapse
b,2020-01-01,2021-01-01,lapsed
c,2020-01-01,,lapse
d,2020-01-01,2021-01-01,Active
e,,,Active
f,2020-01-01,2021-02-30,lapse
g,2010-01-01,2020-01-01,lapse
g,2011-01-01,2012-01-01,lapse
g,2015-01-01,,Active
h,2010-01-01,2012-01-01,death
h,2013-01-01,,Active
i,2010-01-01,2012-01-01,lapse
i,2012-01-01,9999-12-31,Active
j,2026-01-01,,
k,2020-01-01,2026-01-01,death
"""


def test_every_bad_row_is_reported_and_every_record_accounted_for(write):
    records = {"file": write("r.csv", BAD), "columns": {"id": "Policy", "cause": "Status"}}
    fields = {"in_force": "active", "mortality": {}}
    with pytest.raises(InputError) as error:
        study(records, **fields)
    assert "11 of the 15 records" in str(error.value)
    assert sorted(p.place.line for p in error.value.problems[1:]) == list(range(2, 13))
    result = study(records, skip_bad_rows=True, **fields)
    faults = dict(zip(*result.bad_rows.select(["line", "fault"]).to_pydict().values(), strict=True))
    words = ["before", "not a known cause", "no date", "no cause", "missing", "not a date"]
    words += ["overlaps", "overlaps that of line 8", "overlaps that of line 8", "death", "death"]
    assert [word in faults[line] for line, word in enumerate(words, 2)] == [True] * 11
    assert {row["item"]: row["records"] for row in result.reconciliation.to_pylist()} == {
        "bad rows, left out": 11,
        "ended before the study": 0,
        "began after the study": 1,
        "ended by lapse": 1,
        "in force at the end": 2,
    }
    assert "11 bad rows" in result.notes[0]


def test_a_history_must_go_on_in_the_state_that_it_reached():
    rows = [
        {"id": 1, "state": "well", "entry_age": 40, "exit_age": 41, "cause": "ill"},
        {"id": 1, "state": "well", "entry_age": 41, "exit_age": 42, "cause": None},
    ]
    with pytest.raises(InputError, match=r"row 2.*does not go on in the state"):
        experience.study({"records": rows, "transitions": {"well -> ill": {}}})


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"end": None}, "does not say up to when"),
        ({"end": "2019-01-01"}, "no record is in force"),
        ({"lapse": {"by": "age"}}, "needs ages"),
        ({"lapse": {"by": "sexx"}}, "Did you mean 'sex'"),
        ({"bands": {"policy_year": ["1-2"]}}, "policy_year 3 is in none of the bands"),
        ({"bands": {"policy_year": ["1-2", "2+"]}}, "overlap"),
        ({"other_causes": "lapse"}, "two meanings"),
        ({"lapse": {"fit": "multiple"}}, "no expected lapse"),
        ({"expected": {"lapse": {1: 0.1}}}, "no entry for policy_year 2, for the record at"),
        ({"expected": {"lapse": {"by": "sex", "values": {"M": 0.1}}}}, "no entry for sex 'F'"),
        ({"expected": {"lapse": "premium / 1000"}}, "not a known name in a study"),
    ],
)
def test_what_cannot_be_studied_is_refused(fields, words):
    with pytest.raises(InputError, match=words):
        study([policy("2020-01-01", sex="F")], **fields)
