"""A program with its numbers taken out.

Programs that differ only in their constants and tables have the same template, so they share their
plan and machine code. A template is also plain data, which is how a program reaches a cluster's workers.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from thiele.engine.program import Program
from thiele.graph.data import Floats, Slot
from thiele.graph.nodes import ONE, RECURRENCES, STEP, WITHIN, ZERO, Node, Op
from thiele.graph.verifier import Stage, verify

Bindings = list[Floats]
"""The array in each slot."""


@dataclass(frozen=True)
class Template:
    nodes: tuple[tuple[Op, tuple[int, ...], Hashable], ...]
    """Each operation, the positions of its arguments, and its data."""
    roots: tuple[int, ...]
    names: tuple[tuple[str, ...], ...]

    def program(self) -> Program:
        nodes: list[Node] = []
        for op, args, data in self.nodes:
            leaf = {Op.STEP: STEP, Op.WITHIN: WITHIN, Op.CONSTANT: ONE if data else ZERO}.get(op)
            nodes.append(Node(op, tuple(nodes[i] for i in args), data) if leaf is None else leaf)
        for node in nodes:
            if node.op in RECURRENCES:
                node.data = nodes[node.data]
        per_row, opening, steps, series = (dict.fromkeys(names, ZERO) for names in self.names)
        outline = Program(ZERO, ZERO, per_row, opening, steps, series)
        roots = [nodes[i] for i in self.roots]
        verify(roots, "filling in a template", Stage.SIMPLIFIED)
        return outline.with_roots(roots)


def template_of(program: Program) -> tuple[Template, Bindings]:
    """`program` must be simplified."""
    position = {node: i for i, node in enumerate(program.nodes)}
    bindings: Bindings = []
    rows = []
    for node in program.nodes:
        op, data = node.op, node.data
        array: Any = None
        if op is Op.CONSTANT and data not in (0, 1):
            op, array = Op.INPUT, np.array([[data]])
        elif op is Op.TAKE or op is Op.FIND:
            array = data.values if op is Op.TAKE else data.bounds
        elif op in RECURRENCES:
            data = position[node.target]
        elif op is Op.CHECK:
            data = None
        if array is not None:
            data = Slot(len(bindings), array.shape)
            bindings.append(array)
        rows.append((op, tuple([position[arg] for arg in node.args]), data))
    parts = (program.per_row, program.opening_totals, program.step_totals, program.series)
    roots = tuple(position[root] for root in program.roots)
    return Template(tuple(rows), roots, tuple(tuple(part) for part in parts)), bindings
