"""An undefined value is followed along an inner axis, and its position is given."""

import numpy as np

from thiele.engine.faults import trace
from thiele.engine.interpreter import Interpreter
from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.inner_axis import front, index, shift, total_over


def fault_of(node):
    return trace(Interpreter({}, np.array([8])), node, 0)


def test_a_backward_recurrence_is_followed_to_the_step_and_position_at_fault():
    wait = index("the wait", 20, 1, growth=1)
    cost = g.check(wait * 10, wait < 3, Rule("{value} is too much"))
    value = cost + shift(g.following(lambda: value), 1)
    fault = fault_of(g.first(front(value)))
    assert (fault.message, fault.step) == ("30 is too much", None)
    assert fault.position == "with the wait at 3"


def test_a_total_passes_over_what_is_undefined_where_nobody_is():
    """Position 2 is undefined from the start, but is first reached in step 2."""
    wait = index("the wait", 20, 1, growth=1)
    waiting = g.where(wait > 0, shift(g.previous(lambda: waiting, 0), -1), 1)
    cost = g.check(g.STEP, wait < 2, Rule("step {value}"))
    fault = fault_of(g.sum_over_steps(total_over(g.weigh(waiting, cost), wait)))
    assert (fault.message, fault.step, fault.position) == ("step 2", 2, "with the wait at 2")


def test_a_fault_that_is_the_same_at_every_position_names_none():
    wait = index("the wait", 5)
    fault = fault_of(g.first(total_over(wait * shift(g.log(g.STEP - 1), 1), wait)))
    assert (fault.step, fault.position) == (0, "")
