import numpy as np
import pytest

from thiele.bisection import bisect


def test_each_interval_closes_on_its_own_point():
    squares = np.array([2.0, 3.0, 49.0])
    low, high = bisect(lambda x: x * x >= squares, np.zeros(3), np.full(3, 8.0), 50)
    assert (low * low < squares).all() and (high * high >= squares).all()
    assert high == pytest.approx(np.sqrt(squares), rel=1e-13)


def test_a_settled_interval_does_not_depend_on_its_neighbours():
    def found(edges):
        ends = np.zeros(len(edges)), np.ones(len(edges))
        return bisect(lambda x: x >= np.array(edges), *ends, 100, tolerance=1e-3)[1][0]

    assert found([0.7]) == found([0.7, 1e-9]) != 0.7
