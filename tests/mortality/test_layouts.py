"""One table in each of the layouts that it may come in; improvement; yield curves."""

import numpy as np
import pytest
from support import column, detail, refusal, run

SELECT = [0.01, 0.02, 0.03, 0.06]
LAYOUTS = {
    "grid": ("Issue age,1,2,Ult\n60,.01,.02,.03\n61,.04,.05,.06\n", {}, SELECT),
    "textbook": ("x,q[x],q[x]+1,qx+2,x+2\n60,.01,.02,.03,62\n61,.04,.05,.06,63\n", {}, SELECT),
    "long": (
        "issue_age,duration,q\n60,1,.01\n60,2,.02\n60,ult,.03\n61,1,.04\n61,2,.05\n61,ult,.06\n",
        {},
        SELECT,
    ),
    "long, merged, from 0": (
        "age,duration,q\n60,0,.01\n,1,.02\n,2,.03\n61,0,.04\n,1,.05\n,2,.06\n",
        {"select_by": "issue_age"},
        SELECT,
    ),
    "select survivors": (
        "x,l[x],l[x]+1,lx+2\n60,1000,990,970.2\n61,960,950,941.094\n62,910,900,884.62836\n",
        {},
        SELECT,
    ),
    "survivors": ("age,lx\n60,1000\n61,900\n62,450\n63,0\n64,0\n", {}, [0.1, 0.5, 1]),
    "per mille": ("age,1000qx\n60,0.5\n61,1000\n", {}, [0.0005, 1]),
    "per mille, said": ("age,rate\n60,0.5\n61,1000\n", {"per": 1000}, [0.0005, 1]),
    "central": ("age,mx\n60,0.5\n61,3\n", {}, [0.4, 1]),
    "force": (
        "age,mx\n60,0.5\n",
        {"fractional_ages": "constant_force", "end_of_table": "close"},
        [1 - np.exp(-0.5), 1],
    ),
    "by sex": ("age,sex,q\n60,M,0.5\n60,F,1\n", {}, [1]),
    "across": ("age,M,F\n60,0.5,1\n", {"across": "sex"}, [1]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_its_rates(write, name):
    text, options, expected = LAYOUTS[name]
    basis = {"mortality": {"table": str(write("q.csv", text))} | options}
    result = run({"term": 4, "death_benefit": 1}, basis, [{"id": 1, "issue_age": 60, "sex": "F"}])
    assert list(detail(result, "death_benefit").values())[1:] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,q\n60,0.1\n61,1.2\n62,-0.1\n", ["line 3, column q: 1.2", "line 4, column q: -0.1"]),
        ("age,q\n60,0.1\n60,0.2\n", ["line 3", "appears twice"]),
        ("age,q\n60,0.1\n62,0.2\n", ["no value for age 61", "model point 1"]),
        ("age,q\n60.5,0.1\n", ["line 2, column age", "not an age"]),
        ("age,q (%)\n60,0.1\n", ["per: 100"]),
        ("age,lx\n60,5\n61,6\n", ["line 2, column lx", "more survivors"]),
        ("age,male,female\n60,0.1,0.1\n", ["Add column:"]),
    ],
)
def test_a_doubtful_table_is_refused(write, text, words):
    message = refusal({"term": 3}, {"mortality": {"table": str(write("q.csv", text))}})
    assert all(word in message for word in words), message


def test_an_ultimate_table_asked_for_a_select_rate_gives_the_ultimate_one(write):
    table = {"table": str(write("q.csv", "age,q\n60,0.1\n61,0.2\n")), "select_by": "issue_age"}
    assert detail(run({"term": 2}, {"mortality": table}), "death_benefit")[2] == pytest.approx(
        20000
    )


def improved(improvement, today, **point):
    basis = {
        "mortality": {"q": 0.01, "adjust": [{"improvement": improvement | {"base_year": 2020}}]}
    }
    result = run({"term": 3}, basis, [{"id": 1, "issue_age": 60} | point], valuation_date=today)
    return np.array(list(detail(result, "death_benefit").values())[1:]) / 1000


def test_improvement_by_age_runs_from_the_base_year(write):
    scale = {"table": str(write("s.csv", "age,rate\n60,1%\n61,2%\n"))}
    assert improved(scale, "2025-06-30") == pytest.approx([0.99**5, 0.98**6, 0.98**7])
    assert improved({"rate": "1%"}, "2024-12-31") == pytest.approx(0.99 ** np.arange(5, 8))
    assert improved({"rate": "1%"}, "2025-01-01", duration_months=24) == pytest.approx([0.99**5])


def test_improvement_by_age_and_year_is_a_product_over_the_years(write):
    scale = {"table": str(write("s.csv", "age,2020,2021,2022\n60,.5%,1%,2%\n61,0,3%,4%\n"))}
    assert improved(scale, "2021-01-01") == pytest.approx([0.99, 0.97 * 0.96, 0.97 * 0.96**2])
    assert improved(scale, "2019-01-01") == pytest.approx([1 / 0.995, 1, 0.97])


def test_the_calendar_year_needs_a_valuation_date():
    basis = {"expenses": {"e": {"when": "month", "amount": "calendar_year"}}}
    years = detail(run(basis=basis, step="monthly", valuation_date="2026-11-15"), "e")
    assert [years[k] for k in (1, 2, 3, 15)] == [2026, 2026, 2027, 2028]
    assert "valuation_date" in refusal(basis=basis, step="monthly")
    assert "either of two dates" in refusal(valuation_date="03/04/2026")


def factors(write, text, **options):
    result = run(risk_discount_rate={"curve": str(write("c.csv", text))} | options, step="monthly")
    return column(result.detail, "discount_factor")


@pytest.mark.parametrize(
    "options", [{}, {"rates": "forward"}, {"interpolation": "linear", "extrapolation": "spot"}]
)
def test_a_flat_curve_stays_flat_between_and_beyond_its_terms(write, options):
    assert factors(write, "term,rate\n1,5%\n3,5%\n", **options) == pytest.approx(
        1.05 ** -(np.arange(121) / 12)
    )


def test_a_sloping_curve_follows_the_stated_rules(write):
    text, v1, v3 = "term,spot\n1,2%\n3,4%\n", 1.02**-1, 1.04**-3
    assert factors(write, text)[[6, 12, 24, 36, 60]] == pytest.approx(
        [v1**0.5, v1, (v1 * v3) ** 0.5, v3, v3 * v3 / v1]
    )
    plain = factors(write, text, interpolation="linear", extrapolation="spot")
    assert plain[[24, 60]] == pytest.approx([1.03**-2, 1.04**-5])
    forward = factors(write, "tenor,forward\n6M,2%\n3Y,4%\n")
    assert forward[[6, 48]] == pytest.approx([1.02**-0.5, 1.02**-0.5 * 1.04**-3.5])
    assert "line 2, column spot: 2 is not a yearly rate" in refusal(
        risk_discount_rate={"curve": str(write("p.csv", "term,spot\n1,2\n"))}
    )
