"""The kernel's own exponentials, logarithms and powers, against decimal arithmetic."""

from decimal import Decimal, localcontext

import numpy as np
import pytest

from thiele.engine.backends import Engine
from thiele.engine.program import Program, Rows
from thiele.graph import nodes as g
from thiele.graph.data import Column

X, Y = g.column("x"), g.column("y")
RNG = np.random.default_rng(3)


def native(node, x, y=0.0):
    x, y = np.broadcast_arrays(np.array(x, float), np.array(y, float))
    rows = Rows(len(x), {Column("x"): x, Column("y"): y})
    return (
        Engine.choose("native")
        .prepare(Program(g.ONE, per_row={"z": node}), rows)
        .run()
        .per_row["z"]
    )


def assert_within_a_unit(found, exact, *args):
    with localcontext(prec=40):
        for value, *own in zip(found, *args, strict=True):
            error = Decimal(value) - exact(*map(Decimal, own))
            assert abs(error) < Decimal(np.spacing(abs(value))), own


def test_exp_is_within_a_unit_in_the_last_place():
    x = np.concatenate(
        [RNG.uniform(-745, 709, 1000), RNG.normal(0, 1, 1000), RNG.normal(0, 1e-6, 200)]
    )
    assert_within_a_unit(native(g.exp(X), x), Decimal.exp, x)


def test_log_is_within_a_unit_in_the_last_place():
    near_one = 1 + RNG.normal(0, 1, 1000) * 10.0 ** RNG.uniform(-15, -1, 1000)
    x = np.concatenate([np.exp(RNG.uniform(-744, 709, 1000)), RNG.uniform(0.5, 2, 1000), near_one])
    assert_within_a_unit(native(g.log(X), x), Decimal.ln, x)


def test_a_power_is_within_a_unit_in_the_last_place():
    x = np.concatenate([RNG.uniform(0.5, 2, 1500), np.exp(RNG.uniform(-20, 20, 500))])
    y = np.concatenate([RNG.uniform(-150, 150, 1500), RNG.uniform(-30, 30, 500)])
    assert_within_a_unit(native(X**Y, x, y), Decimal.__pow__, x, y)


def test_a_power_that_can_be_held_exactly_is_exact():
    cases = [(x, n, x**n) for x in range(-300, 3000) for n in range(54) if abs(x**n) <= 2**53]
    cases += [(10, n, 10**n) for n in range(23)] + [(x * x, 0.5, x) for x in range(2000)]
    x, y, expected = np.array(cases, float).T
    np.testing.assert_array_equal(native(X**Y, x, y), expected)


@pytest.mark.parametrize(("node", "function"), [(g.exp(X), np.exp), (g.log(X), np.log)])
def test_the_edges_of_exp_and_log_are_the_standards(node, function):
    x = np.array([0, -0.0, 1e308, -1e308, np.inf, -np.inf, np.nan, -800, 5e-324, 1, 710])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(native(node, x), function(x), rtol=3e-16)


def test_the_edges_of_a_power_are_the_standards_but_that_undefined_stays_so():
    values = [0, 1, -1, 2, -2, 0.5, -0.5, 3, -3, 1e300, -1e300, np.inf, np.nan]
    x, y = (grid.ravel() for grid in np.meshgrid(values, [*values, -np.inf]))
    with np.errstate(all="ignore"):
        expected = np.where(np.isnan(x) | np.isnan(y), np.nan, x**y)
    np.testing.assert_allclose(native(X**Y, x, y), expected, rtol=3e-16)


def normal_tail(t):
    """The chance of exceeding t, as the density times the sum of t^(2n+1) / (1 * 3 * ... * (2n+1))."""
    with localcontext(prec=400):
        a, b, area, weight = Decimal(1), Decimal("0.5").sqrt(), Decimal("0.25"), 1
        for _ in range(10):  # pi, by the arithmetic-geometric mean
            a, b, area = (a + b) / 2, (a * b).sqrt(), area - weight * ((a - b) / 2) ** 2
            weight *= 2
        pi, term, total, n = (a + b) ** 2 / (4 * area), t, 0, 1
        while total + term != total:
            total, n = total + term, n + 2
            term *= t * t / n
        return Decimal("0.5") - total * (-t * t / 2).exp() / (2 * pi).sqrt()


def test_the_normal_distribution_is_good_to_fifteen_digits_far_into_its_tail():
    x = np.concatenate([RNG.uniform(-37, 9, 60), RNG.normal(0, 2, 200)])
    expected = [float(normal_tail(-Decimal(own))) for own in x]
    np.testing.assert_allclose(native(g.normal(X), x), expected, rtol=1e-15, atol=0)


def test_the_normal_distribution_is_exact_at_its_middle_and_ends():
    x = [-np.inf, -1e300, -40, 0, 40, np.inf, np.nan]
    np.testing.assert_equal(native(g.normal(X), x), [0, 0, 0, 0.5, 1, 1, np.nan])
