"""The verifier on graphs that are broken on purpose."""

import numpy as np
import pytest
from random_graphs import KEY, X

from thiele.graph import nodes as g
from thiele.graph import verifier
from thiele.graph.data import Axis, Cells, Label
from thiele.graph.factoring import factor
from thiele.graph.nodes import Node, Op, unlabelled
from thiele.graph.rewriting import rewritten
from thiele.graph.simplify import Simplifier
from thiele.graph.verifier import BrokenGraph, Stage, verify

ENTRY = unlabelled(g.evolve(2, {(0, 0): -g.WITHIN, (0, 1): g.WITHIN}, lambda *_: Label(""))(0, 1))
(MATRIX,) = ENTRY.args
ACROSS = Node(Op.ACROSS, (X,))


def changed(node, **fields):
    for name, value in fields.items():
        setattr(node, name, value)
    return node


def own_argument():
    inner = X + KEY
    outer = inner * X
    inner.args = (outer, KEY)
    return outer


BROKEN = [
    (Node(Op.ADD, (X,)), "has 1 arguments"),
    (Node(Op.CHOOSE, (X,)), "has 1 arguments"),
    (g.take(Cells(np.ones((2, 2))), X), "has 1 arguments"),
    (Node(Op.EVOLVE, (X,), MATRIX.data), "has 1 arguments"),
    (Node(Op.ADD, (X, X), 3.0), "wrong kind of data"),
    (Node(Op.COLUMN, data="x"), "wrong kind of data"),
    (changed(X + g.STEP, varies=False), "whether it varies"),
    (changed(g.sum_over_steps(g.STEP), varies=True), "whether it varies"),
    (changed(g.as_node(2), data=np.nan), "whether it is a number"),
    (own_argument(), "cycle that passes through no recurrence"),
    (Node(Op.PREVIOUS, (g.STEP,), X), "first value that varies"),
    (g.previous(lambda: Node(Op.EXP), 0), "has 0 arguments"),
    (g.WITHIN * X, "WITHIN outside"),
    (g.sum_over_steps(g.WITHIN), "WITHIN outside"),
    (g.following(lambda: g.WITHIN), "WITHIN outside"),
    (MATRIX, "is a matrix"),
    (MATRIX + 1, "reads a matrix"),
    (Node(Op.ENTRY, (X,), (0, 0)), "not an entry"),
    (Node(Op.ENTRY, (MATRIX,), (1, 0)), "not an entry"),
    (g.find(Axis("key", (1.0, 0.0), (1.0, 0.0)), X), "do not rise"),
    (Node(Op.ACROSS, (ACROSS * X,)), "such a sum already"),
]


@pytest.mark.parametrize(("root", "fault"), BROKEN)
def test_a_broken_graph_is_rejected_with_its_pass_and_its_fault(root, fault):
    with pytest.raises(BrokenGraph, match=f"(?s)after a pass, .*{fault}"):
        verify([root], "a pass")


@pytest.mark.parametrize(
    ("root", "allowed"),
    [
        (g.named(X, Label("x")), [Stage.LABELLED]),
        (g.apply(Op.OFFSET, X, 1, 5), [Stage.SIMPLIFIED, Stage.BOUNDED, Stage.FACTORED]),
        (g.apply(Op.UP_TO, X, g.STEP, KEY), [Stage.BOUNDED, Stage.FACTORED]),
        (ACROSS, [Stage.FACTORED]),
        (g.sum_over_steps(ENTRY), list(Stage)),
    ],
)
def test_an_operation_is_allowed_only_at_its_own_stages(root, allowed):
    for stage in Stage:
        if stage in allowed:
            verify([root], "a pass", stage)
        else:
            with pytest.raises(BrokenGraph):
                verify([root], "a pass", stage)


@pytest.mark.parametrize(
    ("name", "work"),
    [
        ("simplifying", Simplifier().simplify),
        ("rewriting", rewritten),
        ("factoring", lambda roots: factor(roots, [], set())),
    ],
)
def test_each_pass_is_verified(name, work):
    with pytest.raises(BrokenGraph, match=f"after {name}"):
        work([Node(Op.EXP, (X, X))])


def test_a_verifier_that_is_off_does_not_look_at_the_graph(monkeypatch):
    monkeypatch.setattr(verifier, "is_on", False)
    verify([g.previous(pytest.fail, 0)], "a pass")
