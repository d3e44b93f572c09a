"""The engine on graphs that have nothing to do with insurance."""

import random

import numpy as np
import pytest
from random_graphs import KEY, LENGTH, SHIFT, X, random_graph, rows
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from thiele.engine import costs, evolution
from thiele.engine.backends import Engine
from thiele.engine.native import job
from thiele.engine.program import Program, Rows
from thiele.errors import InputError
from thiele.graph import nodes as g
from thiele.graph.data import Cells, Column, Label


def outputs(program, data, backend, threads=1):
    return Engine.choose(backend, threads).prepare(program, data).run()


@pytest.fixture(params=["chosen", "nothing shared", "shared in the kernel"])
def sharing(request, monkeypatch):
    """Each of the plans that a large run might be given."""
    if request.param != "chosen":
        monkeypatch.setattr(costs.Costs, "tables", lambda *_: {})
        most = request.param != "nothing shared"
        monkeypatch.setattr(
            costs.Costs, "keys", lambda own, *_: own.required | (own.useful if most else set())
        )


@pytest.mark.parametrize("seed", range(40))
def test_native_code_gives_what_the_interpreter_gives_on_a_random_graph(seed, sharing):
    """Native code may give an undefined value no weight where that cannot change the result."""

    def program(gap):
        named = {str(i): node for i, node in enumerate(random_graph(random.Random(seed), gap)[-6:])}
        sums = {name: g.sum_over_steps(node) for name, node in named.items()}
        return Program(LENGTH, SHIFT, sums, sums, named, named if seed % 4 == 0 else {})

    data = rows(400, seed)
    native, strict = (outputs(program(np.nan), data, b) for b in ("native", "numpy"))
    filled, native_filled = (outputs(program(7.7), data, b) for b in ("numpy", "native"))
    for part in ("per_row", "totals", "series"):
        for name, expected in getattr(filled, part).items():
            close = {"rtol": 1e-10, "atol": 1e-12 * (1 + np.nanmax(np.abs(expected)))}
            np.testing.assert_allclose(
                getattr(native_filled, part)[name][: len(expected)], expected, **close
            )
            actual = getattr(native, part)[name][: len(expected)]
            np.testing.assert_allclose(
                actual[~np.isnan(actual)], expected[~np.isnan(actual)], **close
            )
            if seed % 4 == 0:  # a program that keeps every step is not rearranged
                np.testing.assert_array_equal(
                    np.isnan(actual), np.isnan(getattr(strict, part)[name])
                )


@pytest.mark.parametrize("seed", range(12))
def test_optimised_code_gives_the_same_bits_as_that_of_a_small_job(seed, monkeypatch):
    named = {str(i): node for i, node in enumerate(random_graph(random.Random(seed))[-6:])}
    sums = {name: g.sum_over_steps(node) for name, node in named.items()}
    program = Program(LENGTH, SHIFT, sums, sums, named, named if seed % 4 == 0 else {})
    found = []
    for small in (0, np.inf):
        monkeypatch.setattr(job, "_SMALL_WORK", small)
        found.append(vars(outputs(program, rows(400, seed), "native")))
    np.testing.assert_equal(*found)


def test_sweeps_run_forward_and_backward_over_each_rows_own_length(backend):
    so_far = g.previous(lambda: so_far, 0) + X
    to_come = g.following(lambda: to_come) + so_far
    data = rows(40)
    x, n = data.columns[Column("x")], data.columns[Column("length")]
    found = outputs(Program(LENGTH, per_row={"y": g.first(to_come)}), data, backend)
    np.testing.assert_allclose(found.per_row["y"], x * n * (n + 1) / 2)


def test_totals_are_the_same_to_the_last_bit_for_any_number_of_threads():
    held = g.maximum(g.previous(lambda: held, X) * 1.01 - KEY / 7, 0)
    program = Program(LENGTH * 8, SHIFT, {"sum": g.sum_over_steps(held)}, {}, {"held": held})
    one, *more = (outputs(program, rows(200_000), "native", threads) for threads in (1, 2, 5))
    for other in more:
        assert other.totals["held"].tobytes() == one.totals["held"].tobytes()
        assert other.per_row["sum"].tobytes() == one.per_row["sum"].tobytes()


def test_a_node_that_needs_its_own_sum_is_named_with_its_cycle(backend):
    held = g.previous(lambda: g.named(held + whole, Label("balance")), 0)
    whole = g.named(g.sum_over_steps(held), Label("total"))
    with pytest.raises(
        InputError, match=r"balance -> total -> balance \[in all steps, a step earlier"
    ):
        outputs(Program(LENGTH, per_row={"y": whole}), rows(3), backend)


def test_a_rearranged_choice_of_tables_gives_what_was_written(backend):
    short, long = Cells(np.array([1.0, 2]), "short"), Cells(np.array([10.0, 20, 30]), "long")
    chosen = g.choose(KEY - 1, [g.take(short, g.STEP) * 3, g.take(long, g.STEP) * 5])
    data = Rows(4, {Column("key"): np.arange(4.0)})
    found = outputs(Program(g.as_node(3), series={"x": chosen}), data, backend).series["x"].T
    nothing = [np.nan] * 3
    np.testing.assert_equal(found, [nothing, [3, 6, np.nan], [50, 100, 150], nothing])


def test_twelve_tables_leave_as_much_to_do_in_each_step_as_one():
    def varying(count):
        tables = [Cells(np.full(9, float(i)), f"table {i}") for i in range(count)]
        entries = [g.exp(g.take(table, g.STEP) * (i + 2.5)) for i, table in enumerate(tables)]
        nodes = Program(LENGTH, series={"x": g.choose(KEY, entries)}).simplified.nodes
        return [node.op for node in nodes if node.varies]

    assert varying(12) == varying(1)


def evolving(rates, size):
    entry = g.evolve(size, rates, lambda i, j: Label(""))
    return {f"{i}{j}": entry(i, j) for i in range(size) for j in range(size)}


def test_each_rows_own_matrices_solve_the_forward_equations(backend, sharing):
    """The rates grow, and jump at a moment of the row's own: for some, to certain death."""
    age = abs(X) + (g.STEP + g.WITHIN) / 2
    death = g.where(g.floor(age) > 3, 1000 / 12, 0.02 * g.floor(age) + 0.01)
    ill, well = 0.05 * 1.3**age, 0.4 * g.exp(-age / 3)
    rates = {
        (0, 0): -ill - death,
        (0, 1): ill,
        (0, 2): death,
        (1, 0): well,
        (1, 1): -well - 2 * death,
    }
    entries = evolving(rates | {(1, 2): 2 * death}, 3)
    data = rows(21)
    sums = {name: g.sum_over_steps(node) for name, node in entries.items()}
    found = outputs(Program(LENGTH, per_row=sums), data, backend).per_row

    def step(start):
        matrix, birthday = np.eye(3), min(2 * (np.floor(start) + 1 - start), 1)
        for span, years in (((0, birthday), np.floor(start)), ((birthday, 1), np.floor(start) + 1)):

            def slope(s, p, dying=1000 / 12 if years > 3 else 0.02 * years + 0.01):
                now = start + s / 2
                rates = generator(0.05 * 1.3**now, 0.4 * np.exp(-now / 3), dying)
                return (p.reshape(3, 3) @ rates).ravel()

            path = solve_ivp(slope, span, matrix.ravel(), "DOP853", rtol=1e-10, atol=1e-12)
            matrix = path.y[:, -1].reshape(3, 3)
        return matrix

    for row in range(0, 21, 4):
        x, steps = (data.columns[Column(name)][row] for name in ("x", "length"))
        expected = sum(step(abs(x) + k / 2) for k in range(int(steps)))
        np.testing.assert_allclose([v[row] for v in found.values()], expected.ravel(), atol=1e-7)


@pytest.mark.parametrize("rate", [g.log(X), g.sqrt(X * (1 + g.WITHIN))])
def test_a_matrix_is_undefined_in_just_the_rows_where_a_rate_is(rate, sharing):
    stay = evolving({(0, 0): -abs(rate), (0, 1): abs(rate)}, 2)["00"]
    data = rows(50)
    found = outputs(Program(LENGTH, per_row={"y": g.sum_over_steps(stay)}), data, "native")
    np.testing.assert_array_equal(np.isnan(found.per_row["y"]), data.columns[Column("x")] < 0)


def test_matrices_too_large_to_compile_run_in_parts_with_the_same_result(monkeypatch):
    stay = evolving({(0, 0): -abs(X) * 0.37, (0, 1): abs(X) * 0.37}, 2)["00"]
    monkeypatch.setattr(costs, "_MOST_PRODUCTS", 0)
    monkeypatch.setattr(job, "TABLE_BUDGET", 5000)
    data = rows(300)
    found = outputs(Program(LENGTH, SHIFT, {"y": g.sum_over_steps(stay)}), data, "native")
    x, steps = (data.columns[Column(name)] for name in ("x", "length"))
    np.testing.assert_allclose(found.per_row["y"], steps * np.exp(-0.37 * abs(x)), rtol=1e-10)


def generator(a, b, c):
    return np.array([[-a - c, a, c], [b, -b - 2 * c, 2 * c], [0, 0, 0]])


@pytest.mark.parametrize("speed", [0.01, 1, 50, 5000])
def test_constant_rates_give_the_matrix_exponential_however_fast_they_are(speed):
    rates = generator(speed, 0.7 * speed, 0.1)
    found = evolution.solve(lambda cases, _: np.tile(rates, (len(cases), 1, 1)), 2)
    np.testing.assert_allclose(found[0], expm(rates), atol=1e-9)


@pytest.mark.parametrize("jump", [0.03, 0.3, 0.5, 0.97])
def test_rates_that_grow_and_jump_within_the_step_are_followed_to_1e_7(jump):
    def rates(s):
        return generator(3 * np.exp(s), 6.0 if s < jump else 0.5, 0.4 + s)

    expected = np.eye(3)
    for span in ((0, jump - 1e-14), (jump, 1)):
        path = solve_ivp(
            lambda s, p: (p.reshape(3, 3) @ rates(s)).ravel(),
            span,
            expected.ravel(),
            rtol=1e-12,
            atol=1e-13,
        )
        expected = path.y[:, -1].reshape(3, 3)
    found = evolution.solve(lambda _, times: np.array([rates(s) for s in times]), 1)
    np.testing.assert_allclose(found[0], expected, atol=1e-7)


@pytest.mark.parametrize("q", [0.9999, 0.99995, 0.99999])
def test_a_force_that_soars_at_the_years_end_is_integrated(q):
    """Uniform deaths, when nearly all die: survival is (1 - q) to the power of the multiple."""

    def rates(_, times):
        return 0.3 * (q / (1 - times * q))[:, None, None] * np.array([[-1.0, 1], [0, 0]])

    with np.errstate(all="ignore"):
        assert evolution.solve(rates, 1)[0, 0, 0] == pytest.approx((1 - q) ** 0.3, abs=1e-6)


def test_a_jump_to_certain_death_that_was_not_foreseen_is_integrated():
    def rates(_, times):
        return np.where(times < 0.999, 0.3, 2000 / 12)[:, None, None] * np.array(
            [[-1.0, 1], [0, 0]]
        )

    expected = np.exp(-0.3 * 0.999 - 2 / 12)
    assert evolution.solve(rates, 1)[0, 0, 0] == pytest.approx(expected, abs=1e-7)
