"""Decides where each node is evaluated, given what `thiele.engine.costs` has chosen to share.

Rows that agree in the key columns (age, term and sex, say) form a group. Then:

- *Inputs* are worked out ahead by the interpreter: every constant, and each *table* of rates, over
  the distinct values of just the columns that it depends on.
- *Narrow* nodes depend on the keys alone. The kernel evaluates them once for a group.
- *Wide* nodes differ within a group. The kernel evaluates them on vectors of rows.
- *Late* nodes read a sum across the group's rows, and are evaluated once for it at the end.

Whatever reads an inner axis is narrow or wide, and never an input.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from thiele.engine.costs import COSTLY
from thiele.engine.program import Program
from thiele.graph import nodes as g
from thiele.graph.dependence import Columns, beats_of, columns_of, downstream, dynamic
from thiele.graph.factoring import factor
from thiele.graph.inner_axis import Axes, margin_of
from thiele.graph.integrand import integrand_of
from thiele.graph.late_start import needed_early, start_of
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import walk
from thiele.graph.rewriting import rewritten
from thiele.graph.verifier import Stage, verify


@dataclass(frozen=True, eq=False)
class Plan:
    program: Program
    """Each total here is already a sum across the rows of a group."""
    group_inputs: list[Node]
    row_inputs: list[Node]
    tables: dict[Columns, list[Node]]
    """The inputs that vary by step, by the columns that they depend on."""
    nodes: list[Node]
    """What is left for the kernel to evaluate. An `evolve` among them has its `Integrand` as its data."""
    wide: set[Node]
    late: set[Node]
    start: Node
    """The step before which only the `early` nodes matter, if it is a whole number."""
    early: set[Node]
    slow: dict[Node, frozenset[Node]]
    """The nodes that change only with some of the `beats`, such as the policy year, and with which."""
    beats: list[Node]

    @property
    def axes(self) -> Axes:
        return self.program.axes

    @cached_property
    def indexes(self) -> list[Node]:
        return [node for node in self.nodes if node.op is Op.INDEX]

    @cached_property
    def margin(self) -> int:
        """How many positions of an inner axis may be read beyond those that matter."""
        return margin_of(self.nodes, self.axes)

    @cached_property
    def has_steps_per_row(self) -> bool:
        """Whether any work is left that is per row and per step."""
        return bool(self.program.series) or any(
            node.varies and node in self.wide for node in self.nodes
        )


def make_plan(program: Program, keys: Columns, tabled: Collection[Columns]) -> Plan:
    """Rates that depend on just the columns of one of the `tabled` sets are worked out ahead."""
    program = _with_integrands(_factored(_within_length(program, keys), keys), tabled)
    verify(program.roots, "planning", Stage.FACTORED)
    columns = columns_of(program.nodes)
    late = downstream(program.nodes, lambda node: node.op is Op.ACROSS)
    wide = {node for node in program.nodes if not columns[node] <= keys} - late
    fixed = set(program.nodes) - dynamic(program.nodes) - late
    solved = downstream(program.nodes, lambda n: n.op is Op.EVOLVE and columns[n] not in tabled)
    shared = fixed - wide - solved - _inner(program)

    ahead = {node for node in wide if node.op is Op.COLUMN}
    for node in program.nodes:
        if node in shared and _is_ahead(node, ahead, columns, tabled):
            ahead.add(node)
    slow = beats_of(program.nodes, shared.__contains__, program.axes)
    outputs = program.roots[2:]
    followed = {beat for node in walk(outputs, ahead.__contains__) for beat in slow.get(node, ())}
    beats = [node for node in program.nodes if node in followed]
    nodes = walk([*outputs, *beats], lambda node: node in ahead or node is g.STEP)

    targets = [node.target for node in nodes if node.op in RECURRENCES]
    read = [*(arg for node in nodes for arg in node.args), *targets, *outputs, *beats]
    inputs = [node for node in dict.fromkeys(read) if node in ahead and node is not g.STEP]
    tables: dict[Columns, list[Node]] = {}
    for node in inputs:
        if node.varies:
            tables.setdefault(columns[node], []).append(node)

    start, early = start_of(program.nodes), set[Node]()
    if start in shared and start is not None:
        once = [*program.per_row.values(), *program.opening_totals.values()]
        added, kept = list(program.step_totals.values()), [*program.series.values(), *beats]
        early = needed_early(program.nodes, start, once, added, kept)
    else:
        start = g.ZERO
    return Plan(
        program,
        [node for node in inputs if not node.varies and node not in wide],
        [node for node in inputs if not node.varies and node in wide],
        tables,
        nodes,
        wide,
        late,
        start,
        early,
        slow,
        beats,
    )


def _inner(program: Program) -> set[Node]:
    """The nodes that read an inner axis, even through a total."""
    return downstream(program.nodes, program.axes.__contains__) if program.axes else set()


def _within_length(program: Program, keys: Columns) -> Program:
    """Lets rows of unlike lengths share a vector: in the steps past its own, a row adds and carries 0."""
    if all(node.data in keys for node in walk([program.length]) if node.op is Op.COLUMN):
        return program

    def inside(value: Node) -> Node:
        return g.apply(Op.UP_TO, value, g.STEP + 1, program.length)

    def bounded(_: Node, copy: Node) -> Node:
        if copy.op is Op.NEXT:
            return g.following(lambda: inside(copy.target))
        return g.sum_over_steps(inside(copy.args[0])) if copy.op is Op.SUM else copy

    copied = program.with_roots(rewritten(program.roots, bounded))
    totals = {name: inside(node) for name, node in copied.step_totals.items()}
    parts = (copied.per_row, copied.opening_totals, totals, copied.series)
    return program.with_roots(rewritten(Program(copied.length, copied.shift, *parts).roots))


def _factored(program: Program, keys: Columns) -> Program:
    verify(program.roots, "bounding the lengths", Stage.BOUNDED)
    columns = columns_of(program.nodes)
    own = [*program.per_row.values(), *program.series.values()]
    summed = [*program.opening_totals.values(), *program.step_totals.values()]
    wide = {node for node in program.nodes if not columns[node] <= keys}
    own_nodes, totals = factor(own, summed, wide)
    count = len(program.per_row)
    roots = [*program.roots[:2], *own_nodes[:count], *totals, *own_nodes[count:]]
    return program.with_roots(rewritten(roots)).without_idle_moves()


def _with_integrands(program: Program, tabled: Collection[Columns]) -> Program:
    """Each `evolve` that the kernel is to solve reads its integrand's inputs, in place of its rates."""
    if not any(node.op is Op.EVOLVE for node in program.nodes):
        return program
    columns, inner = columns_of(program.nodes), _inner(program)

    def split(node: Node, copy: Node) -> Node:
        if node.op is not Op.EVOLVE or (columns[node] in tabled and node not in inner):
            return copy
        integrand = integrand_of(copy)
        return Node(Op.EVOLVE, integrand.inputs, integrand)

    return program.with_roots(rewritten(program.roots, split))


def _is_ahead(
    node: Node, ahead: set[Node], columns: dict[Node, Columns], tabled: Collection[Columns]
) -> bool:
    if not node.varies:
        return True
    if columns[node] not in tabled:
        return False
    if node.op in COSTLY or not columns[node]:
        return True
    # Plain arithmetic is quicker in the kernel than over a table with more rows than its operands'.
    return all(arg in ahead for arg in node.args) and any(
        arg.varies and columns[arg] == columns[node] for arg in node.args
    )
