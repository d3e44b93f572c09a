"""Gives a program the paths of the scenarios that it is about to be run under."""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from thiele.engine.program import Program
from thiele.graph.data import Floats
from thiele.graph.nodes import RECURRENCES, ZERO, Node, Op
from thiele.scenarios.paths import Window, paths_in


@dataclass(frozen=True)
class Windows:
    """Remembers the last window of each program, since the next rows are likely to be in it too."""

    _last: weakref.WeakKeyDictionary[Program, tuple[Window, Program]] = field(
        default_factory=weakref.WeakKeyDictionary
    )

    def covering(self, program: Program, scenarios: Floats) -> Program:
        """`program`, or a copy of it, with the paths of these scenarios in its tables."""
        if program in self._last and self._last[program][0].holds(scenarios):
            return self._last[program][1]
        paths = paths_in(program.nodes)
        if paths is None or paths.opening.holds(scenarios):
            return program
        self._last.pop(program, None)
        window = paths.window(np.unique(scenarios).astype(np.int64))
        moved = _moved(program, paths.opening, window)
        self._last[program] = window, moved
        return moved


def _moved(program: Program, old: Window, new: Window) -> Program:
    """A copy of a program, whose look-ups in one window are made in another."""
    tables: dict[int, object] = {id(cells): new.cells(name) for name, cells in old.made.items()}
    tables[id(old.axis)] = new.axis
    copies: dict[Node, Node] = {}
    for node in program.nodes:
        data = tables.get(id(node.data), node.data) if node.op in (Op.FIND, Op.TAKE) else node.data
        args = tuple([copies[arg] for arg in node.args])
        copies[node] = Node(node.op, args, data) if args else node
    loops = [copy for copy in copies.values() if copy.op in RECURRENCES]
    for copy in loops:
        copy.data = copies[copy.target]
    moved = program.with_roots([copies[root] for root in program.roots])
    loops += [node for node in moved.simplified.nodes if node.op in RECURRENCES]
    weakref.finalize(moved, _cut, loops)
    return moved


def _cut(loops: Sequence[Node]) -> None:
    """A recurrence is a cycle, which would keep the paths until Python next collects all its garbage."""
    for node in loops:
        node.data = ZERO
