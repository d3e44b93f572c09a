"""Explanations of figures that go by an inner axis."""

import numpy as np

from thiele.engine.interpreter import Interpreter
from thiele.graph import nodes as g
from thiele.graph.data import Label
from thiele.graph.inner_axis import front, index, shift, total_over
from thiele.running.explanation import Tree

WAIT = index("the wait", 20, 1, growth=1)


def named(name, value):
    return g.named(value, Label(name))


def lines(node, step, position=0):
    tree = Tree(Interpreter({}, np.array([6])), None, 0, step)
    return list(tree.explain(named("figure", node), step, position).lines())


def test_a_total_is_shown_by_its_first_term_that_is_not_zero():
    cost = named("cost", g.weigh(WAIT <= g.STEP, named("price", 10 * WAIT)))
    assert lines(total_over(cost, WAIT), 3) == [
        "figure = 60  = sum over the wait (4 terms) of cost",
        "`- cost with the wait at 1 = 10  = price",
        "   `- price = 10",
    ]


def test_a_figure_is_named_with_its_position_where_that_is_not_the_one_above():
    price = named("price", 10 * WAIT)
    assert lines(price + shift(price, 1) + shift(price, -1) + front(price), 4, 2)[1:] == [
        "|- price = 20",
        "|- price with the wait at 3 = 30",
        "|- price with the wait at 1 = 10",
        "`- price with the wait at 0 = 0",
    ]


def test_a_value_carried_back_is_named_with_its_step_and_position():
    value = named("value", WAIT + shift(g.following(lambda: value), 1))
    assert "value in step 5 with the wait at 3 = 7  [" in lines(value, 3, 2)[-1]


def test_moves_along_the_axis_do_not_show_in_what_does_not_go_by_it():
    def figure(moved):
        rate = named("rate", g.STEP / 10)
        value = named("value", g.weigh(moved(g.STEP > 0), moved(rate)) + later(moved))
        return named("figure", moved(value))

    def later(moved):
        return moved(g.following(lambda: moved(named("cost", g.STEP))))

    assert lines(figure(lambda x: front(shift(x, 1))), 2, 1) == lines(figure(lambda x: x), 2)
