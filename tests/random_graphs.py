"""Graphs that have nothing to do with insurance, made at random, and rows to run them on."""

import numpy as np

from thiele.engine.program import Rows
from thiele.graph import nodes as g
from thiele.graph.data import Axis, Cells, Column, Rule

X, KEY, LENGTH, SHIFT = (g.column(name) for name in ("x", "key", "length", "shift"))


def rows(count, seed=0):
    rng = np.random.default_rng(seed)
    columns = {
        "x": rng.normal(1, 2, count),
        "key": rng.integers(0, 4, count),
        "length": rng.integers(1, 9, count),
        "shift": rng.integers(-3, 3, count),
    }
    return Rows(count, {Column(name): values.astype(float) for name, values in columns.items()})


def random_graph(rng, gap=np.nan):
    """With a number for `gap`, nothing in it is undefined."""
    cells = Cells(np.array([[1.0, 2, gap], [4, 5, 6]]), "cells")
    axis = Axis("key", (-5.0, 0.0, 1.5, 3.0), (-1.0, 1.0, 2.5, np.inf))
    if not np.isnan(gap):
        axis = Axis("key", (-np.inf, 0.0, 1.5, 3.0), (-1e-12, 1.5 - 1e-12, 3 - 1e-12, np.inf))
    pool = [X, KEY, g.STEP, g.as_node(0.5), g.as_node(-2), g.exp(KEY * g.STEP / 20)]

    def pick():
        return rng.choice(pool[-6:] if rng.random() < 0.5 else pool)

    def recurrence():
        rate, inflow = rng.choice([g.as_node(0.5), pool[5], g.minimum(abs(pick()), 1)]), pick()
        floor = rng.random() < 0.3
        held = (
            g.previous(lambda: value, pick()) if rng.random() < 0.5 else g.following(lambda: value)
        )
        value = (g.maximum(held, 0) if floor else held) * rate + inflow
        return rng.choice([held, value])

    def restarted():
        """As for a policy in force, which has no weight until its projection starts."""
        start, inflow = g.maximum(-SHIFT, 0), pick()
        later = g.weigh(start < g.STEP, g.previous(lambda: held * 0.9 + inflow, 0))
        held = g.where(g.equal(g.STEP, start), pick(), later)
        return g.weigh(held, pick())

    def alike():
        """Entries that differ only in their numbers."""
        x, sizes = pick(), [3, 2, 3, 3]
        tables = [Cells(np.arange(size + 1.0) * rng.random(), "table") for size in sizes]
        at = g.find(Axis.exact("year", [1.0, 2.0, 3.0]), 1 + g.minimum(g.floor(g.STEP / 3), 2))
        entries = [x * g.exp(-g.take(table, at)) + rng.random() for table in tables]
        return g.choose(KEY, [*entries[:3], rng.choice([entries[3], pick()])])

    makers = [
        *[restarted, alike] * 2,
        lambda: g.weigh(-SHIFT <= 0, g.first(pick())),
        *[lambda: pick() + pick(), lambda: pick() - pick(), lambda: pick() * pick()] * 3,
        *[recurrence, lambda: g.weigh(pick() > 0, pick()), lambda: g.sum_over_steps(pick())] * 2,
        lambda: pick() / (1 + abs(pick())),
        lambda: g.minimum(pick(), pick()),
        lambda: g.maximum(pick(), pick()),
        lambda: g.where(X * g.STEP <= 1.2345, pick(), pick()),
        lambda: g.where(KEY < g.STEP, pick(), pick()),
        lambda: g.log(1 + abs(pick())) + g.sqrt(abs(X)),
        lambda: (1 + abs(pick())) ** 0.3,
        lambda: g.rounded(X * g.STEP, 1) + g.floor(X),
        lambda: g.first(pick()),
        lambda: g.where(X + g.STEP < 9, g.check(pick(), (X + g.STEP < 9.5), Rule("")), gap),
        lambda: g.choose(g.find(axis, X + g.STEP), [pick() for _ in range(4)]),
        lambda: g.take(
            cells,
            g.unequal(KEY, 1),
            g.minimum(g.floor(abs(X) * g.STEP / 8), 3 if np.isnan(gap) else 2),
        ),
    ]
    for _ in range(18):
        pool.append(rng.choice(makers)())
    return pool[6:]
