"""Writes the sweeps that evaluate a set of nodes, for one group or one vector of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from thiele.engine.native.vectors import ZERO, Vectors
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import sweeps, walk


@dataclass
class Scratch:
    """Memory for a few vectors in each step. `@name@` in the IR stands for the words in a step."""

    name: str
    width: int
    slots: dict[Node, int] = field(default_factory=dict)

    @property
    def words_per_step(self) -> int:
        return len(self.slots) * self.width

    def address(self, vectors: Vectors, node: Node, step: str) -> str:
        writer, slot = vectors.writer, self.slots.setdefault(node, len(self.slots))
        row = writer.at(f"%{self.name}", writer.integer("mul", step, f"@{self.name}@"))
        return writer.at(row, slot * self.width)


StepSink = tuple[Node, Callable[[str, str], None]]
"""A node, and what to do with its value and the step's number in each step."""


class Phase:
    """Evaluates nodes, given a way to fetch those that are `outside` it.

    A recurrence that a later sweep needs is kept in scratch memory. Anything else is worked out again,
    which is cheaper than storing it.
    """

    def __init__(
        self,
        vectors: Vectors,
        scratch: Scratch,
        length: str,
        outside: Callable[[Node], bool],
        fetch: Callable[[Node, str], str],
    ) -> None:
        self.vectors, self.writer, self.scratch = vectors, vectors.writer, scratch
        self.length, self.outside, self.fetch = length, outside, fetch
        self.fixed: dict[Node, str] = {}
        """The values that do not vary by step."""

    def write(self, wanted: Sequence[Node], sinks: Sequence[StepSink]) -> list[str]:
        """Feeds each sink in each step, and returns the values of the step-free nodes `wanted`."""
        per_step = [node for node, _ in sinks]
        nodes = walk([*wanted, *per_step], self.outside)
        sweep = sweeps(nodes)
        recurrences = [node for node in nodes if node.op in RECURRENCES]
        sums = [node for node in nodes if node.op is Op.SUM]
        runs_in = {node: sweep[node] - (node.op is Op.SUM) for node in [*recurrences, *sums]}
        last = max([0, *runs_in.values(), *(sweep.get(node, 0) for node in per_step)])
        # A sum that no sweep waits for joins the last one, so that it needs no sweep of its own.
        in_sweeps = [*per_step, *(n for n in nodes if n.varies), *(n.args[0] for n in sums)]
        awaited = set(walk(in_sweeps, self.outside))
        runs_in.update({node: last for node in sums if node not in awaited})

        numbers = sorted({*runs_in.values(), *([last] if sinks else [])})
        members = {n: [node for node in runs_in if runs_in[node] == n] for n in numbers}
        roots = {n: [_fed_by(node) for node in members[n]] for n in numbers}
        if sinks:
            roots[last] += per_step
        firsts = [node.args[0] for node in nodes if node.op is Op.FIRST]
        stored = {node for node in self._in_step(firsts) if node.op is Op.NEXT}
        for n in numbers:
            stored.update(node for node in self._in_step(roots[n]) if runs_in.get(node, n) < n)
        for n in numbers:
            self._sweep(n % 2 == 1, members[n], roots[n], sinks if n == last else (), stored)
        self._settle(wanted)
        return [self.fixed[node] for node in wanted]

    def _in_step(self, roots: Iterable[Node]) -> list[Node]:
        """The varying nodes that the roots need within one step."""
        return walk(roots, lambda node: not node.varies or self.outside(node), targets=False)

    def _settle(self, roots: Iterable[Node]) -> None:
        """Evaluates every step-free node that the roots need within one step."""
        roots = list(roots)
        for node in walk(roots, lambda n: n in self.fixed or self.outside(n), targets=False):
            self._fetch_fixed(node.args)
            if node.op is Op.FIRST:
                now = {n: self.fixed[n.args[0]] for n in self._in_step(node.args) if _is_past(n)}
                self.fixed[node] = self._evaluate(node.args, "0", now)[0]
            elif not node.varies:
                self.fixed[node] = self.vectors.operate(node, [self.fixed[a] for a in node.args])
        self._fetch_fixed(roots)

    def _fetch_fixed(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            if not node.varies and node not in self.fixed:
                self.fixed[node] = self.fetch(node, "0")

    def _evaluate(self, roots: Sequence[Node], step: str, now: dict[Node, str]) -> list[str]:
        def value(node: Node) -> str:
            if not node.varies:
                return self.fixed[node]
            if node not in now:
                now[node] = self.fetch(node, step)
            return now[node]

        for node in self._in_step(roots):
            if node in now:
                continue
            if node.op in RECURRENCES:
                address = self.scratch.address(self.vectors, node, step)
                now[node] = self.writer.load(self.vectors.kind, address)
            else:
                now[node] = self.vectors.operate(node, [value(arg) for arg in node.args])
        return [value(root) for root in roots]

    def _sweep(
        self,
        backward: bool,
        members: list[Node],
        roots: list[Node],
        sinks: Sequence[StepSink],
        stored: set[Node],
    ) -> None:
        writer, kind = self.writer, self.vectors.kind
        self._settle([*roots, *(node for node in members if node.op in RECURRENCES)])
        last_step = writer.integer("sub", self.length, 1)
        with writer.loop(self.length) as loop:
            step = writer.integer("sub", last_step, loop.index) if backward else loop.index
            carried = {
                node: writer.carry(loop, kind, ZERO if node.op is Op.SUM else self._edge(node))
                for node in members
            }
            now = {node: carried[node] for node in members if node.op in RECURRENCES}
            for node in members:
                if node in stored:
                    writer.store(kind, now[node], self.scratch.address(self.vectors, node, step))
            for node in members:
                (new,) = self._evaluate([_fed_by(node)], step, now)
                if node.op is Op.SUM:
                    new = self.fixed[node] = self.vectors.arithmetic("fadd", carried[node], new)
                loop.updates[carried[node]] = new
            for node, sink in sinks:
                sink(self._evaluate([node], step, now)[0], step)

    def _edge(self, recurrence: Node) -> str:
        return self.fixed[recurrence.args[0]]


def _fed_by(node: Node) -> Node:
    return node.args[0] if node.op is Op.SUM else node.target


def _is_past(node: Node) -> bool:
    return node.op is Op.PREVIOUS
