"""Native code for the inner axis, against the interpreter on graphs that keep the axis's promise."""

import random

import numpy as np
import pytest
from random_graphs import KEY, LENGTH, SHIFT, X, rows

from thiele.engine import backends, costs
from thiele.engine.backends import Engine
from thiele.engine.native import job
from thiele.engine.program import Program, Rows
from thiele.graph import nodes as g
from thiele.graph.data import Column, Label
from thiele.graph.inner_axis import front, index, shift, total_over

START = g.maximum(-SHIFT, 0)


def outputs(program, data, backend, threads=1):
    return Engine.choose(backend, threads).prepare(program, data).run()


class Queue:
    """Makes nodes on one axis. Those in `opened` are right at every position that matters."""

    def __init__(self, rng, name, closed):
        self.rng, self.closed, self.growth = rng, closed, rng.choice([1, 1, 0, -1])
        self.size = rng.choice(
            [g.as_node(5), KEY + 1, LENGTH + 1, 2 + g.floor(g.minimum(abs(X), 4))]
        )
        first = {1: rng.choice([g.ONE, KEY + 1]), 0: self.size, -1: LENGTH}[self.growth]
        self.at = at = index(name, self.size, first, self.growth)
        self.matters = (at < self.size) & (at < first + self.growth * g.STEP)
        self.rates = [at, 0.9**at, g.exp(-at * KEY / 9), g.exp(-at * g.STEP / 30), at * X / 9]
        self.opened = list(self.rates)

    def pick(self):
        pool = self.rng.choice([self.opened, self.opened[-3:], self.closed])
        return self.rng.choice(pool)

    def rate(self):
        return self.rng.choice([*self.rates[1:4], g.as_node(0.5)])

    def forward(self):
        stay, entries, is_late = self.rate(), self.pick(), self.rng.random() < 0.5
        first = self.rng.choice([g.ZERO, X, self.rates[1]])
        back = self.rng.choice([0, 0.2])
        before = g.previous(lambda: g.weigh(self.matters, held * stay), first)
        if is_late:
            before = g.weigh(START < g.STEP, before)
        pooled = g.weigh(g.equal(self.at, self.size - 1), before)
        returned = g.previous(lambda: self.total(held) * back, 0)
        held = g.where(self.at > 0, shift(before, -1) + pooled, front(entries) + returned)
        return g.weigh(START <= g.STEP, held) if is_late else held

    def backward(self):
        flow, stay, floor = self.pick(), self.rate(), self.rng.random() < 0.3
        after = g.following(lambda: g.weigh(self.matters, value))
        moved = g.where(self.at + 1 < self.size, shift(after, 1), after)
        value = flow + stay * self.rng.choice([moved, shift(after, -1)]) + front(after) / 4
        value = g.maximum(value, 0) if floor else value
        return value

    def evolved(self):
        out = self.rate() * 1.1**g.WITHIN + self.rng.choice([0, abs(X) / 9])
        rates = {(0, 0): -out, (0, 1): out, (1, 0): g.as_node(0.3), (1, 1): g.as_node(-0.3)}
        return g.evolve(2, rates, lambda i, j: Label("p"))(0, self.rng.randrange(2))

    def far(self):
        ahead = shift(shift(self.rng.choice(self.rates), 1), 1)
        return g.weigh(self.at + 2 < self.size, ahead) + shift(shift(self.pick(), -1), -1)

    def total(self, x):
        return total_over(g.weigh(self.matters, x), self.at)

    def grow(self):
        pick = self.pick
        makers = [self.forward, self.backward] * 2 + [self.evolved, self.far]
        makers += [lambda: pick() * pick(), lambda: pick() + X * pick()]
        makers += [lambda: g.minimum(pick(), pick())]
        self.opened.append(new := self.rng.choice(makers)())
        total = self.total(new * self.rng.choice([1, X, pick()]))
        reduced = self.rng.choice([g.first, g.sum_over_steps, front, front])
        self.closed += [self.rng.choice([front(new), total]), reduced(total)]


def generated(seed):
    rng, closed = random.Random(seed), [X, KEY, g.exp(-g.floor(g.STEP / 3) * KEY / 5), g.STEP / 4]
    queues = [Queue(rng, name, closed) for name in "ab"[: rng.choice([1, 1, 2])]]
    for _ in range(rng.randint(2, 6)):
        rng.choice(queues).grow()
    counted = (START <= g.STEP) if seed % 2 else g.ONE
    named = {str(i): g.weigh(counted, node) for i, node in enumerate(closed[4:][-5:])}
    sums = {name: g.sum_over_steps(node) for name, node in named.items()}
    return Program(LENGTH, SHIFT, sums, sums, named, named if seed % 5 == 0 else {})


def assert_same(program, data):
    native, wanted = (outputs(program, data, backend) for backend in ("native", "numpy"))
    for part in ("per_row", "totals", "series"):
        for name, expected in getattr(wanted, part).items():
            assert part == "series" or np.isfinite(expected).all()
            found = getattr(native, part)[name][: len(expected)]
            size = 1 + np.nanmax(np.abs(expected))
            np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10 * size)


@pytest.fixture
def spoilt(monkeypatch):
    """Scratch memory starts undefined, so that reading what was never stored shows."""
    monkeypatch.setattr(job, "_aligned", lambda words: np.full(words + 1, np.nan))


@pytest.mark.parametrize("sharing", ["chosen", "nothing", "all but the amount"])
@pytest.mark.parametrize("seed", range(30))
def test_native_code_gives_what_the_interpreter_gives(seed, sharing, monkeypatch, spoilt):
    if sharing != "chosen":
        program = generated(seed).simplified
        keys = set() if sharing == "nothing" else set(program.columns) - {X.data}
        monkeypatch.setattr(costs.Costs, "keys", lambda own, *_: own.required | keys)
    assert_same(generated(seed), rows(120, seed))


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_vector_has_fewer_rows_where_memory_is_short(seed, monkeypatch, spoilt):
    monkeypatch.setattr(job, "_MOST_SCRATCH", 300 * (seed - 1))
    monkeypatch.setattr(costs.Costs, "keys", lambda own, *_: own.required)
    assert_same(generated(seed), rows(50, seed))


def claims(amount, size=60):
    """The value of a queue's costs, found forward and backward, and the reserve held for it."""
    at = index("the wait", size, 1, growth=1)
    stay = g.exp(-(KEY + 1) / 50 * 0.97**at)
    waiting = g.where(at > 0, shift(g.previous(lambda: waiting * stay, 0), -1), 1)
    value = amount(at) + stay * shift(g.following(lambda: value), 1)
    paid, held = (total_over(g.weigh(waiting, x), at) for x in (amount(at), value))
    per_row = {"forward": g.sum_over_steps(paid), "backward": g.sum_over_steps(front(value))}
    return Program(g.as_node(size), per_row=per_row, step_totals={"held": held})


def test_rows_that_differ_only_in_an_amount_share_all_the_inner_work():
    ready = Engine.choose("native").prepare(claims(lambda at: X * 1.01**at + 3), rows(5000))
    plan, found = ready.built.plan, ready.run().per_row
    assert len(ready.tasks[0]) == 4
    assert not plan.wide & plan.axes.keys()
    np.testing.assert_allclose(found["forward"], found["backward"], rtol=1e-11, atol=1e-8)


def test_inner_totals_are_the_same_to_the_last_bit_for_any_number_of_threads():
    program = claims(lambda at: g.maximum(X * at, 3))
    one, other = (outputs(program, rows(9000), "native", threads) for threads in (1, 3))
    assert one.totals["held"].tobytes() == other.totals["held"].tobytes()
    np.testing.assert_allclose(one.per_row["forward"], one.per_row["backward"], rtol=1e-12)


def test_an_axis_may_grow_with_a_column_that_changes_between_runs():
    at = index("a count", X)
    program = Program(g.ONE, per_row={"sum": total_over(g.weigh(at < X, at), at)})
    ready = Engine.choose("native").prepare(
        program, Rows(2, {X.data: np.ones(2)}), frozenset([X.data])
    )
    for sizes in ([2.0, 3], [1000.0, np.nan]):
        n = np.array(sizes)
        np.testing.assert_equal(ready.run({Column("x"): n}).per_row["sum"], n * (n - 1) / 2)


def test_vast_inner_work_is_announced_before_it_starts(backend):
    program = claims(lambda at: g.maximum(X * at, 3) ** (1 / (1 + g.STEP)), size=1200)
    with pytest.warns(UserWarning, match=r"may take about [\d,]+ minutes"):
        Engine.choose(backend, 1).prepare(program, rows(60_000))


def test_work_that_rows_share_is_not_announced(monkeypatch):
    monkeypatch.setattr(backends.Progress, "warn", lambda _, message: pytest.fail(message))
    Engine.choose("native", 1).prepare(claims(lambda at: X * at, size=1200), rows(60_000))
