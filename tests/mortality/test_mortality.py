import math

import numpy as np
import pytest
from scipy.integrate import quad
from support import column, detail, first, makeham_force, makeham_survival, refusal, run

RULES = ["udd", "constant_force", "balducci"]
WHOLE_LIFE = {"kind": "whole_life", "premium": {"single": 0}, "death_benefit": 1}
SHORT = "age,q\n60,0.1\n61,0.2\n62,0.5\n"


def in_force(mortality, age=60, term=3, **fields):
    result = run({"term": term}, {"mortality": mortality}, [{"id": 1, "issue_age": age}], **fields)
    return column(result.cashflows, "in_force")[1:]


@pytest.mark.parametrize("step", ["annual", "monthly"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("ending", ["law", "certain", "close", "repeat"])
@pytest.mark.parametrize("age", [60, 60.75, 60.3])
def test_whole_life_of_1_at_no_interest_is_worth_1(write, step, rule, ending, age):
    mortality = {
        "law": {"table": "standard_select"},
        "certain": {"table": str(write("a.csv", SHORT + "63,1\n"))},
    }.get(ending, {"table": str(write("b.csv", SHORT)), "end_of_table": ending})
    basis = {"mortality": mortality | {"fractional_ages": rule}, "interest": 0}
    result = run(WHOLE_LIFE, basis, [{"id": 1, "issue_age": age}], step=step, risk_discount_rate=0)
    assert first(result, "pv_death_benefit") == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize(
    ("rule", "half_year"), [("udd", 0.95), ("constant_force", 0.9**0.5), ("balducci", 0.9 / 0.95)]
)
def test_twelve_monthly_rates_reproduce_the_year(write, rule, half_year):
    alive = in_force({"table": str(write("q.csv", SHORT)), "fractional_ages": rule}, step="monthly")
    assert alive[[6, 12, 24]] == pytest.approx([half_year, 0.9, 0.72], rel=1e-14)
    assert (np.diff(alive) < 0).all()


def test_a_law_is_integrated_exactly_unless_a_rule_is_named():
    exact = in_force({"table": "standard_ultimate"}, 90, step="monthly")
    assert exact[18] == pytest.approx(makeham_survival(90, 1.5), rel=1e-13)
    uniform = in_force({"table": "standard_ultimate", "fractional_ages": "udd"}, 90, step="monthly")
    assert uniform[6] == pytest.approx((1 + makeham_survival(90, 1)) / 2, rel=1e-13)


def test_the_select_law_follows_its_force():
    hazard = quad(lambda s: 0.9 ** max(2 - s, 0) * makeham_force(70 + s), 0, 2.5, points=[2])[0]
    assert in_force({"table": "standard_select"}, 70, step="monthly")[30] == pytest.approx(
        np.exp(-hazard), rel=1e-12
    )


def test_a_life_between_birthdays_changes_rate_at_the_birthday(write):
    table = {"table": str(write("q.csv", SHORT)), "fractional_ages": "constant_force"}
    assert in_force(table, 60.75, term=2)[1] == pytest.approx(0.9**0.25 * 0.8**0.75)
    assert in_force(table, 60.7, term=2, step="monthly")[6] == pytest.approx(0.9**0.3 * 0.8**0.2)


SELECT = "age,dur_0,dur_1,dur_2\n60,0.01,0.02,0.03\n61,0.04,0.05,0.06\n62,0.07,0.08,0.09\n63,0.10,0.11,0.12\n"


@pytest.mark.parametrize(
    ("select_by", "rates"),
    [("issue_age", [0.01, 0.02, 0.03, 0.06]), ("attained_age", [0.01, 0.05, 0.09, 0.12])],
)
def test_a_select_table_is_read_along_its_row_or_its_diagonal(write, select_by, rates):
    basis = {"mortality": {"table": str(write("q.csv", SELECT)), "select_by": select_by}}
    claims = detail(run({"term": 4, "death_benefit": 1}, basis), "death_benefit")
    assert [claims[k] for k in (1, 2, 3, 4)] == pytest.approx(rates)
    later = run(
        {"term": 4, "death_benefit": 1}, basis, [{"id": 1, "issue_age": 60, "duration_months": 12}]
    )
    assert detail(later, "death_benefit")[1] == pytest.approx(rates[1])


def test_a_select_table_must_say_what_its_ages_are(write):
    assert "select_by" in refusal(basis={"mortality": {"table": str(write("q.csv", SELECT))}})


def test_a_life_outside_the_table_is_an_error_only_if_it_can_get_there(write):
    table = {"table": str(write("q.csv", SHORT))}
    assert len(in_force(table, term=3)) == 3
    message = refusal({"term": 4}, {"mortality": table})
    assert all(word in message for word in ("age 63", "q.csv", "model point 1", "end_of_table"))
    assert "age 59 is below q.csv" in refusal(
        basis={"mortality": table}, points=[{"id": 7, "issue_age": 59}]
    )
    assert in_force(table | {"end_of_table": "repeat"}, term=5)[4] == pytest.approx(
        0.9 * 0.8 * 0.25
    )
    assert len(in_force(table | {"end_of_table": "close"}, term=9)) == 4


def test_trailing_empty_cells_are_neither_zero_nor_an_age(write):
    table = {"table": str(write("q.csv", SHORT + "63,\n64,\n"))}
    assert "from age 60 to 62" in refusal({"term": 4}, {"mortality": table})


def test_adjustments_apply_in_order_and_keep_a_closed_table_closed(write):
    table = {"table": str(write("q.csv", SHORT + "63,1\n"))}
    hazard = {"linear_hazard": {"alpha": 2, "beta": 0.01}}
    assert in_force(table | {"adjust": [{"scale": "50%"}, hazard]})[1] == pytest.approx(
        0.95**2 * np.exp(-0.01)
    )
    assert in_force(table | {"adjust": [hazard, {"scale": "50%"}]})[1] == pytest.approx(
        (1 + 0.81 * np.exp(-0.01)) / 2
    )
    assert len(in_force(table | {"adjust": [{"scale": "50%"}]}, term=9)) == 4
    assert len(in_force(table | {"adjust": [{"scale": 3}]}, term=9)) == 3


def test_a_linear_hazard_keeps_a_law_exact():
    law = {
        "table": "standard_ultimate",
        "adjust": [{"linear_hazard": {"alpha": 1.5, "beta": 0.02}}],
    }
    assert in_force(law, 90, step="monthly")[6] == pytest.approx(
        makeham_survival(90, 0.5) ** 1.5 * np.exp(-0.01), rel=1e-13
    )


@pytest.mark.parametrize(
    ("mortality", "words"),
    [
        (1.5, "outside 0 to 1"),
        ({"table": "standard_selct"}, "Did you mean 'standard_select'"),
        ({"table": "standard_select", "fractional_ages": "uud"}, "Use udd,"),
        ({"table": "standard_select", "adjust": [{"scal": 2}]}, "Did you mean 'scale'"),
        ({"table": "standard_select", "adjust": [{"linear_hazard": {"beta": -1}}]}, "negative"),
        (None, "Add mortality"),
    ],
)
def test_bad_mortality_is_refused(mortality, words):
    assert words in refusal(basis={"mortality": mortality})


def test_options_beside_a_choice_serve_each_entry_that_lacks_its_own(write):
    table = str(write("m.csv", "age,mx\n60,0.5\n"))
    entries = {"M": {"table": table}, "F": {"table": table, "fractional_ages": "udd"}}
    mortality = {"by": "sex", "values": entries, "fractional_ages": "constant_force"}
    product = {"term": 1, "premium": {"annual": 0}, "death_benefit": 1}
    points = [{"id": sex, "issue_age": 60, "sex": sex} for sex in entries]
    result = run(product, {"mortality": mortality}, points, "numpy", risk_discount_rate=0)
    assert -column(result.policies, "npv") == pytest.approx([1 - math.exp(-0.5), 0.5 / 1.25])
