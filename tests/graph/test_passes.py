"""Each pass on generated graphs, against the interpreter on the graph as it was written."""

import random

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from random_graphs import KEY, LENGTH, SHIFT, X, random_graph, rows
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from thiele.engine.interpreter import Interpreter
from thiele.engine.operations import operation
from thiele.errors import InputError
from thiele.graph import nodes as g
from thiele.graph.data import Cells, Label
from thiele.graph.dependence import beats_of, columns_of, downstream, dynamic
from thiele.graph.factoring import factor
from thiele.graph.late_start import needed_early, start_of
from thiele.graph.nodes import RECURRENCES, REDUCTIONS, Node, Op
from thiele.graph.order import components, reads, sweeps, walk
from thiele.graph.rewriting import equal_recurrences, rewritten, with_one_of_each
from thiele.graph.simplify import Simplifier

generated = settings(derandomize=True, database=None, deadline=None, max_examples=120)
seeds = st.integers(0, 2**32)
COLUMNS = rows(24).columns
FILLED = 7.7


def graph(seed, gap=FILLED):
    return random_graph(random.Random(seed), gap)


def interpreter(columns=COLUMNS):
    return Interpreter(columns, columns[LENGTH.data].astype(np.int64))


def values(nodes, columns=COLUMNS):
    """Shaped (nodes, steps, rows), with 0 past each row's length."""
    found = interpreter(columns)
    inside = found.step < found.lengths
    return np.array([np.where(inside, value, 0) for value in found.evaluate(nodes)])


def assert_close(actual, expected):
    for found, wanted in zip(actual, expected, strict=True):
        size = 1 + np.abs(np.nan_to_num(wanted)).max()
        np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-10 * size)


def labelled(roots):
    return rewritten(roots, lambda _, copy: g.named(copy, Label("a name")))


@st.composite
def tangles(draw):
    """A few sums and recurrences that read one another anyhow, and so may be circular."""
    pool = [X, KEY, g.STEP]
    for _ in range(draw(st.integers(1, 9))):
        a, b = (pool[draw(st.integers(0, len(pool) - 1))] for _ in "ab")
        target = lambda i=draw(st.integers(0, 20)): pool[-1 - i % len(pool)]  # noqa: B008
        makers = [a + b, a * KEY, g.maximum(a, b), g.sum_over_steps(a), g.first(a)]
        makers += [a + g.previous(target, 1), a + g.previous(target, X), a + g.following(target)]
        pool.append(makers[draw(st.integers(0, len(makers) - 1))])
    return pool[3:]


def is_circular(roots):
    """Whether a sum reads itself, or a step before and a step after read each other."""
    reach = {node: set(walk(reads(node))) for node in walk(roots)}
    return any(
        (a.op in REDUCTIONS and a in reach[a])
        or (a.op is Op.NEXT and any(b.op is Op.PREVIOUS and a in reach[b] for b in reach[a]))
        for a in reach
    )


graphs = seeds.map(graph) | tangles().filter(lambda roots: not is_circular(roots))


@generated
@given(seeds, st.booleans())
def test_simplifying_keeps_every_value_and_every_gap(seed, keep_labels):
    roots = graph(seed, np.nan)
    simpler = Simplifier(keep_labels=keep_labels).simplify(labelled(roots))
    assert_close(values(simpler), values(roots))


@generated
@given(seeds)
def test_simplifying_leaves_each_computation_once(seed):
    nodes = walk(Simplifier().simplify(labelled(graph(seed))))
    keys = [(n.op, n.args, n.data) for n in nodes if n.op not in RECURRENCES]
    assert len(set(keys)) == len(keys)


@generated
@given(st.data())
def test_a_merged_choice_gives_the_entry_that_was_chosen(data):
    """Tables differ in size and have gaps, and some positions are not among the entries."""
    numbers = st.sampled_from([0.0, 1.0, 2.5, -3.0, np.nan])
    forms = [
        lambda table, c: g.take(table, g.STEP) * X + c,
        lambda table, c: g.exp(g.take(table, KEY)) / (2 + abs(X + c)),
        lambda table, c: g.sum_over_steps(X + c) + g.take(table, g.STEP),
        lambda table, c: g.as_node(c),
    ]
    entry = st.builds(
        lambda form, cells, c: form(Cells(np.array(cells), "table"), c),
        st.sampled_from(forms[: data.draw(st.integers(1, 4))]),
        st.lists(numbers, min_size=3, max_size=8),
        numbers,
    )
    entries = data.draw(st.lists(entry, min_size=1, max_size=5))
    chosen = g.choose(data.draw(st.sampled_from([KEY, KEY - 1, g.STEP])), entries)
    assert_close(values(Simplifier().simplify([chosen])), values([chosen]))


@generated
@given(graphs, st.sets(st.sampled_from([KEY.data, SHIFT.data])))
def test_factoring_keeps_each_rows_values_and_the_groups_sums(roots, keys):
    group = COLUMNS | {c: np.full(24, COLUMNS[c].max()) for c in (*keys, LENGTH.data)}
    roots = Simplifier().simplify([*roots, *map(g.sum_over_steps, roots[-3:])])
    nodes = walk(roots)
    own, sums = factor(roots, roots, {n for n, cs in columns_of(nodes).items() if not cs <= keys})
    expected = values(roots, group)
    assert_close(values(own, group), expected)

    found = interpreter(group)
    for node in (node for node in walk(sums) if node.op is Op.ACROSS):
        found.values[node] = values(node.args, group)[0].sum(axis=1, keepdims=True)
    totals = [np.broadcast_to(value, expected[0].shape)[:, 0] for value in found.evaluate(sums)]
    assert_close(totals, expected.sum(axis=2))


def test_factoring_leaves_no_work_by_row_and_step_where_an_amount_only_scales():
    held = g.previous(lambda: held, X) * g.exp(-KEY) + X * g.STEP
    total = g.sum_over_steps(held)
    (own,), _ = factor([total], [], downstream(walk([total]), {X}.__contains__))
    assert not any(node.varies for node in downstream(walk([own]), {X}.__contains__))


@generated
@given(seeds, st.integers(1, 5))
def test_what_is_not_needed_early_may_hold_anything_before_the_start(seed, first_step):
    start, (*_, a, b, c, d) = g.maximum(-SHIFT, 0), graph(seed)
    later = g.weigh(start < g.STEP, g.previous(lambda: held * 0.9 + a, 0))
    held = g.where(g.equal(g.STEP, start), b, later)
    flows = [g.weigh(start <= g.STEP, held * c), g.weigh(start <= g.STEP, d)]
    *added, once = Simplifier().simplify([*flows, g.sum_over_steps(flows[0]) + g.first(c)])
    nodes = walk([*added, once])
    if (found := start_of(nodes)) is None:  # the flow is always 0
        return
    early = needed_early(nodes, found, [once], added, [])

    columns = COLUMNS | {SHIFT.data: np.full(24, -1.0 * first_step), LENGTH.data: np.full(24, 8.0)}
    is_past = Node(Op.LESS, (g.STEP, g.as_node(first_step)))

    def spoilt(node, copy):
        return g.where(is_past, 1234.5, copy) if node.varies and node not in early else copy

    expected = values([*added, once], columns)
    summed = {node.args[0] for node in nodes if node.op is Op.SUM}
    skipped = {*added, *summed} - early

    def as_run(node, copy):
        """What is skipped adds nothing to a sum."""
        if node.op is Op.SUM and node.args[0] in skipped:
            return g.sum_over_steps(g.where(is_past, 0, copy.args[0]))
        return spoilt(node, copy)

    actual = values(rewritten([*added, once], as_run), columns)
    for i, node in enumerate(added):
        actual[i, :first_step] *= node in early
    assert_close(actual, expected)


@generated
@given(graphs, st.sampled_from([X, KEY, SHIFT]))
def test_a_node_does_not_change_with_a_column_that_it_is_not_said_to_read(roots, column):
    nodes = walk(roots)
    readers = {node for node in nodes if column in walk([node])}
    assert {node for node, own in columns_of(nodes).items() if column.data in own} == readers
    assert downstream(nodes, {column}.__contains__) == readers
    rest = [node for node in nodes if node not in readers]
    changed = COLUMNS | {column.data: COLUMNS[column.data][::-1]}
    np.testing.assert_array_equal(values(rest, changed), values(rest))


@generated
@given(seeds)
def test_a_node_that_is_not_dynamic_does_not_depend_on_the_length(seed):
    nodes = walk(graph(seed))
    moving = dynamic(nodes)
    fixed = [node for node in nodes if node not in moving]
    short, long = (values(fixed, COLUMNS | {LENGTH.data: np.full(24, n)}) for n in (3.0, 8.0))
    np.testing.assert_array_equal(short, long[:, :3])


@generated
@given(seeds)
def test_a_slow_node_changes_only_when_one_of_its_beats_does(seed):
    columns = COLUMNS | {LENGTH.data: np.full(24, 8.0)}
    beats = beats_of(walk(graph(seed)), lambda _: True)
    for node, own in beats.items():
        changes = np.diff(values([node, *own], columns), axis=1) != 0
        assert not (changes[0] & ~changes[1:].any(axis=0)).any()


@generated
@given(tangles())
def test_components_are_those_of_scipy_and_each_follows_what_it_reads(roots):
    nodes = walk(roots)
    at = {node: i for i, node in enumerate(nodes)}
    edges = np.array([(at[node], at[arg]) for node in nodes for arg in (node, *reads(node))])
    matrix = coo_array((np.ones(len(edges)), tuple(edges.T)))
    count, kinds = connected_components(matrix, connection="strong")
    groups, done = components(nodes), set()
    assert len(groups) == count
    for group in groups:
        assert group == [node for node in nodes if kinds[at[node]] == kinds[at[group[0]]]]
        done.update(group)
        assert done.issuperset(arg for node in group for arg in reads(node))


@settings(generated, max_examples=300)
@given(tangles())
def test_sweeps_refuse_just_the_circular_graphs(roots):
    try:
        sweeps(walk(roots))
    except InputError as error:
        assert is_circular(roots)
        assert "a value with no name -> a value with no name [" in str(error)
    else:
        assert not is_circular(roots)


@generated
@given(graphs)
def test_the_order_of_sweeps_gives_values_that_meet_every_nodes_definition(roots):
    nodes, columns = walk(roots), COLUMNS | {LENGTH.data: np.full(24, 6.0)}
    found = dict(zip(nodes, values(nodes, columns), strict=True))
    for node in (node for node in nodes if node.args):
        args = [found[arg] for arg in reads(node)]
        match node.op:
            case Op.PREVIOUS:
                expected = np.vstack([args[0][:1], args[1][:-1]])
            case Op.NEXT:
                expected = np.vstack([args[1][1:], args[0][:1]])
            case Op.SUM | Op.FIRST:
                expected = args[0].sum(axis=0) if node.op is Op.SUM else args[0][0]
            case _:
                expected = operation(node)(*args)
        np.testing.assert_allclose(found[node], np.broadcast_to(expected, (6, 24)), atol=1e-9)


@generated
@given(seeds)
def test_a_copy_keeps_every_value_and_every_gap(seed):
    roots = graph(seed, np.nan)
    np.testing.assert_array_equal(values(rewritten(roots)), values(roots))


@generated
@given(graphs, st.sampled_from([0, 20]))
def test_equal_recurrences_are_found_and_no_others(roots, delay):
    """A copy of a graph adds no recurrence that is new, however long a chain follows it."""
    late = roots[-1]
    for _ in range(delay):
        late = g.previous(lambda x=late: x, 0)
    roots = rewritten([*roots, late])
    both = [*roots, *rewritten(roots)]
    merged = with_one_of_each(both, equal_recurrences(walk(both)))
    np.testing.assert_array_equal(values(merged), values(both))
    assert merged[: len(roots)] == merged[len(roots) :]
