import math

import pandas as pd
import pytest
from support import detail, refusal, run

POINT = [{"id": 1, "issue_age": 40, "sex": "F", "size": 250000}]


def by_step(value, backend="auto", **fields):
    """The value in each step, read back as a yearly expense."""
    when = "month" if fields.get("step") == "monthly" else "year"
    basis = {"expenses": {"probe": {"when": when, "amount": value}}}
    return list(detail(run({"term": 3}, basis, POINT, backend, **fields), "probe").values())[1:]


def refused(value):
    return refusal({"term": 3}, {"expenses": {"probe": {"when": "year", "amount": value}}}, POINT)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("400 + 20% * premium", 700),
        ("2 + 3 * 4 - 6 / 3", 12),
        ("2 ^ 3 ** 2", 512),
        ("-2 ^ 2", -4),
        ("2 ** -1", 0.5),
        ("10 - 4 - 3", 3),
        ("1.1%", 0.011),
        ("1e3 + 1_000", 2000),
        ("min(3, 1, 2) + max(4, 6)", 7),
        ("abs(-2) + sqrt(9) + floor(-1.5)", 3),
        ("log(exp(2))", 2),
        ("mod(-1, 12)", 11),
        ("round(2.5) + round(-0.5)", 2),
        ("round(0.125, 2)", 0.13),
        ("round(2.675, 2)", 2.68),
        ("round(1250, -2)", 1300),
        ("round(size / 2000000, 2)", 0.13),
        ("5 if age >= 40 and not size < 1000 else 6", 5),
        ("1 if 30 < age < 35 or sex == 'M' else 2", 2),
        ("1 if sex != 'M' else 2", 1),
        ("0 if t == 0 else 1 / t", 0),
    ],
)
def test_a_formula_has_its_ordinary_value(formula, expected, backend):
    assert by_step(formula, backend)[0] == pytest.approx(expected, rel=1e-15)


def test_times_and_ages_are_those_of_the_steps_start():
    for name, expected in {
        "t": 13 / 12,
        "duration": 13 / 12,
        "policy_year": 2,
        "policy_month": 14,
        "age": 41,
        "exact_age": 40 + 13 / 12,
        "premium": 0,
        "annual_premium": 1500,
        "premiums_paid": 3000,
        "interest": 0.05,
        "mu": 0.01 / (1 - 0.01 / 12),
    }.items():
        assert by_step(name, step="monthly")[13] == pytest.approx(expected), name


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ([5, "6%", "t"], [5, 0.06, 2]),
        ({1: 5, "2+": "age"}, [5, 41, 42]),
        ({"by": "age", "values": {"0-40": 2.5, "41+": [0, 7, 8]}}, [2.5, 7, 8]),
        ({"by": "sex", "values": {"M": "1 / 0", "F": {"1-2": 3, 3: 4}}}, [3, 3, 4]),
        ({"by": "size", "values": {"0-99999": 1, "100000+": 2}}, [2, 2, 2]),
    ],
)
def test_schedules_and_choices_hold_values_again(value, expected, backend):
    assert by_step(value, backend) == pytest.approx(expected)


def test_a_look_up_finds_its_row_by_text_number_and_band(write):
    table = write("rates.csv", "sex,age,rate\nM,0-40,1\nF,41+,4\nF,0-40,3\nM,41+,2\n")
    assert by_step({"table": str(table)}) == [3, 4, 4]
    frame = pd.DataFrame({"year": [2, 0, 1], "a": [30, 10, 20], "b": 0})
    assert by_step({"table": frame, "keys": {"year": "floor(t)"}, "column": "a"}) == [10, 20, 30]


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ([1, 2], ["no entry for policy_year 3", "model point 1", "cover 1 to 2"]),
        ({1: 1, "3+": 2}, ["no entry for policy_year 2"]),
        ({"1-3": 1, "3+": 2}, ["1-3 and 3+ overlap"]),
        ({0: 1, "1+": 2}, ["counted from 1"]),
        ({"by": "sex", "values": {"M": 1}}, ["'F' has no entry", "probe.amount", "model point 1"]),
        ({"by": "age", "values": {"old": 1}}, ["age is a number"]),
        ("premum", ["'premum' is not a known name", "Did you mean 'premium'"]),
        ("1 / (t - 1)", ["divides by zero", "policy year 2"]),
        ("log(t)", ["log(0) is undefined"]),
        ("sqrt(-size)", ["undefined"]),
        ("exp(size)", ["too large"]),
        ("sex * 2", ["'F' is not a number"]),
        ("7 % 2", ["out of place"]),
        ("t % 2", ["mod(a, b)"]),
        ("min(1", ["should follow"]),
        ("ln(2)", ["Write log()"]),
        ("__import__('os')", ["not a function"]),
        ("(" * 200 + "1" + ")" * 200, ["nested"]),
        ("epv(claims)", ["'claims' is not a flow"]),
        (True, ["is not a value"]),
        (math.nan, ["not a finite number"]),
    ],
)
def test_a_bad_value_is_refused_with_its_field_and_a_fix(value, words):
    message = refused(value)
    for word in words:
        assert word in message
    assert "probe" in message or "column sex" in message


def test_a_missing_or_repeated_key_of_a_table_is_an_error(write):
    assert "no entry for age of a.csv 42" in refused(
        {"table": str(write("a.csv", "age,r\n40,1\n41,2\n"))}
    )
    assert "b.csv has no value for age 41" in refused(
        {"table": str(write("b.csv", "age,r\n40,1\n41,\n42,1\n"))}
    )
    message = refused({"table": str(write("c.csv", "age,r\n40,1\n41,2\n40,3\n"))})
    assert "line 4: age 40 appears twice; it is also on line 2" in message


def test_a_circular_definition_is_named_in_full():
    assert "a -> b -> c -> a" in refusal({"define": {"a": "b", "b": "2 * c", "c": "a"}})
    assert "epv(premium)" in refusal({"premium": {"annual": "epv(premium)"}})
    through_time = {"premium": {"annual": "epv(death_benefit)"}, "death_benefit": "premiums_paid"}
    assert "circular" in refusal(through_time)


def test_the_premium_may_be_given_by_a_column_or_parameter_of_its_own_name():
    points = [{"id": 1, "issue_age": 40, "annual_premium": 900}]
    assert (
        detail(run({"premium": {"annual": "annual_premium"}}, points=points), "premium")[2] == 900
    )
    product = {"parameters": {"premium": 800}, "premium": {"annual": "premium"}}
    assert detail(run(product), "premium")[2] == 800


def test_a_column_that_a_built_in_name_hides_is_noted():
    result = run(basis={"mortality": "age / 10000"}, points=[{"id": 1, "issue_age": 40, "age": 70}])
    assert detail(result, "death_benefit")[1] == pytest.approx(400)
    assert "age has Thiele's meaning" in result.notes[0]


def test_a_curve_of_tenors_may_start_at_zero(write):
    curve = {"curve": str(write("curve.csv", "tenor,rate\n0M,1%\n6M,2%\n1Y,3%\n"))}
    product = {"term": 1, "premium": {"annual": 0}, "death_benefit": 1}
    result = run(product, {"mortality": 1}, backend="numpy", risk_discount_rate=curve)
    assert result.summary.npv == pytest.approx(-1 / 1.03)
