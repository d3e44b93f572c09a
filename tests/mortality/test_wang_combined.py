"""The Wang transform acts on whatever survival the rest of the basis gives."""

import pytest
from scipy.stats import norm
from support import column, run

IMPROVING = {"improvement": {"rate": "1.5%", "base_year": 2020}}


def in_force(adjust, product=None, **point):
    basis = {"mortality": {"table": "standard_select", "adjust": adjust}}
    points = [{"id": 1, "issue_age": 70} | point]
    result = run(product, basis, points, backend="numpy", valuation_date="2026-12-31")
    return column(result.cashflows, "in_force")[2:]


@pytest.mark.parametrize(("before", "age"), [([], 70.4), ([IMPROVING], 70), ([IMPROVING], 70.4)])
def test_it_follows_fractional_ages_and_improvement(before, age):
    expected = norm.cdf(norm.ppf(in_force(before, issue_age=age)) + 0.3)
    assert in_force([*before, {"wang": 0.3}], issue_age=age) == pytest.approx(expected, rel=1e-9)


def test_each_of_two_lives_is_transformed_on_its_own():
    his, hers = (norm.cdf(norm.ppf(in_force([], issue_age=age)) + 0.3) for age in (70, 64))
    both = in_force([{"wang": 0.3}], {"lives": "first_death"}, issue_age_2=64)
    assert both == pytest.approx(his * hers, rel=1e-9)
