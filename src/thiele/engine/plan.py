"""Decides where each node is evaluated, so that it is evaluated once for each distinct value.

Rows that agree in the key columns (age, term and sex, say) form a group. Then:

- *Inputs* are worked out ahead by the interpreter: every constant, and every costly or shared rate,
  each over the distinct values of just the columns that it depends on.
- *Narrow* nodes depend on the keys alone. The kernel evaluates them once for a group.
- *Wide* nodes differ within a group. The kernel evaluates them on vectors of rows.
- *Late* nodes read a sum across the group's rows, and are evaluated once for it at the end.
"""

from __future__ import annotations

from dataclasses import dataclass

from thiele.engine.program import Program
from thiele.graph.dependence import Columns, columns_of, downstream, dynamic
from thiele.graph.factoring import factor
from thiele.graph.nodes import COMPARISONS, RECURRENCES, Node, Op
from thiele.graph.order import walk

_COSTLY = frozenset({Op.POWER, Op.EXP, Op.LOG, Op.NORMAL, Op.FIND, Op.TAKE, Op.EVOLVE, Op.ENTRY})


@dataclass(frozen=True)
class KeyChoice:
    required: Columns
    """Without these, rows cannot share a vector: they set the length, the shift or a matrix."""
    useful: Columns
    """Worth grouping by if they take few values: they feed a rate or a date."""


def key_choice(program: Program) -> KeyChoice:
    columns, moving = columns_of(program.nodes), dynamic(program.nodes)
    required = columns[program.length] | columns[program.shift]
    useful = {column for column in program.columns if column.labels}
    for node in program.nodes:
        if node.op is Op.EVOLVE:
            required |= columns[node]
        elif node.varies and node not in moving and _feeds_rate_or_date(node):
            useful |= columns[node]
    return KeyChoice(required, frozenset(useful) - required)


def _feeds_rate_or_date(node: Node) -> bool:
    is_date = node.op in COMPARISONS and not any(
        arg.op in (Op.CONSTANT, Op.INPUT) for arg in node.args
    )
    return is_date or node.op in _COSTLY


@dataclass(frozen=True, eq=False)
class Plan:
    program: Program
    """Each total here is already a sum across the rows of a group."""
    keys: Columns
    group_inputs: list[Node]
    row_inputs: list[Node]
    tables: dict[Columns, list[Node]]
    """The inputs that vary by step, by the columns that they depend on."""
    nodes: list[Node]
    """What is left for the kernel to evaluate."""
    wide: set[Node]
    late: set[Node]

    @property
    def has_steps_per_row(self) -> bool:
        """Whether any work is left that is per row and per step."""
        return bool(self.program.series) or any(
            node.varies and node in self.wide for node in self.nodes
        )


def make_plan(program: Program, keys: Columns) -> Plan:
    program = _factored(program, keys)
    columns = columns_of(program.nodes)
    late = downstream(program.nodes, lambda node: node.op is Op.ACROSS)
    wide = {node for node in program.nodes if not columns[node] <= keys} - late
    fixed = set(program.nodes) - dynamic(program.nodes) - late

    ahead: set[Node] = set()
    for node in program.nodes:
        if node in fixed and _is_ahead(node, node in wide, ahead, columns):
            ahead.add(node)
    outputs = program.roots[2:]
    nodes = walk(outputs, ahead.__contains__)
    targets = [node.target for node in nodes if node.op in RECURRENCES]
    read = [*(arg for node in nodes for arg in node.args), *targets, *outputs]
    inputs = [node for node in dict.fromkeys(read) if node in ahead]
    tables: dict[Columns, list[Node]] = {}
    for node in inputs:
        if node.varies:
            tables.setdefault(columns[node], []).append(node)
    return Plan(
        program,
        keys,
        [node for node in inputs if not node.varies and node not in wide],
        [node for node in inputs if not node.varies and node in wide],
        tables,
        nodes,
        wide,
        late,
    )


def _factored(program: Program, keys: Columns) -> Program:
    columns = columns_of(program.nodes)
    own = [*program.per_row.values(), *program.series.values()]
    summed = [*program.opening_totals.values(), *program.step_totals.values()]
    wide = {node for node in program.nodes if not columns[node] <= keys}
    own_nodes, totals = factor(own, summed, wide)
    count = len(program.per_row)
    return program.with_roots(
        [*program.roots[:2], *own_nodes[:count], *totals, *own_nodes[count:]]
    ).simplified


def _is_ahead(node: Node, is_wide: bool, ahead: set[Node], columns: dict[Node, Columns]) -> bool:
    if is_wide:
        return not node.varies and (node.op is Op.COLUMN or node.op in _COSTLY)
    if not node.varies or node.op in _COSTLY or not columns[node]:
        return True
    # Plain arithmetic is quicker in the kernel than over a table with more rows than its operands'.
    return all(arg in ahead for arg in node.args) and any(
        arg.varies and columns[arg] == columns[node] for arg in node.args
    )
