import numpy as np
import pytest

from thiele.engine.backends import Engine
from thiele.engine.program import Program, Rows
from thiele.errors import InputError
from thiele.graph import nodes as g
from thiele.graph.data import Column
from thiele.graph.inner_axis import front, index, shift, total_over

BACKENDS = ("numpy", "native")


def run(backend, sizes, length, **per_row):
    rows = Rows(len(sizes), {Column("size"): np.array(sizes, float)})
    program = Program(g.as_node(length), per_row=per_row)
    return Engine.choose(backend).prepare(program, rows).run().per_row


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_total_runs_over_each_rows_own_positions(backend):
    position = index("a count", size := g.column("size"))
    found = run(
        backend, [1, 4, 10], 1, sum=total_over(g.weigh(position < size, position), position)
    )
    assert found["sum"].tolist() == [0, 6, 45]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_forward_and_a_backward_recurrence_value_a_queue_alike(backend):
    """One arrives in each step, half of those waiting stay on, and each costs its position."""
    position = index("the wait", 20, 1, growth=1)
    waiting = g.where(position > 0, shift(g.previous(lambda: waiting / 2, 0), -1), 1)
    value = position + shift(g.following(lambda: value), 1) / 2
    forward = g.sum_over_steps(total_over(g.weigh(waiting, position), position))
    found = run(backend, [0], 6, forward=forward, backward=g.sum_over_steps(front(value)))
    expected = sum(d / 2**d for step in range(6) for d in range(step + 1))
    assert found["forward"][0] == pytest.approx(expected, rel=1e-14)
    assert found["backward"][0] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_matrix_is_solved_at_each_position(backend):
    position = index("a count", 4)
    entry = g.evolve(2, {(0, 0): -position, (0, 1): position}, lambda i, j: g.Label("p"))
    found = run(backend, [0], 1, sum=g.first(total_over(entry(0, 0), position)))
    assert found["sum"][0] == pytest.approx(np.exp(-np.arange(4)).sum(), rel=1e-9)


@pytest.mark.parametrize("backend", BACKENDS)
def test_no_value_goes_by_two_axes(backend):
    one, other = index("this", 2), index("that", 3)
    with pytest.raises(InputError, match="goes by both"):
        run(backend, [0], 1, sum=total_over(one * other, one))
