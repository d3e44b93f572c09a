"""Writes the loops over the positions of an inner axis, within one step.

Three kinds of node are the *tasks* of a loop: a total, an open recurrence and an open `evolve`. The last
two are stored by position, with zeros for a margin beyond those that matter, so that no read needs a test.
Any other open node is worked out from them wherever it is read, and a shift works it out at another position.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from thiele.engine.costs import instructions
from thiele.engine.native.operators import Operators
from thiele.engine.native.schedule import Outside, fed_by, in_step
from thiele.engine.native.scratch import Room
from thiele.engine.native.vectors import ZERO
from thiele.engine.plan import Plan
from thiele.graph.inner_axis import STORED
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import walk

_WORTH_A_ROW = 3
"""A step-free node that takes more instructions than this is stored by position."""
_FAR = 1e9


@dataclass(frozen=True)
class Moment:
    """A step, as an inner loop sees it."""

    number: str
    closed: Callable[[Node], str]
    """Gives the value of a node that is not open."""
    is_idle: Outside = lambda _: False
    is_alone: bool = False
    """Whether this is step 0 outside any sweep, so that the phase's recurrences are not stored."""


@dataclass(frozen=True)
class Solver:
    """Solves an open `evolve`."""

    inputs: Sequence[Node]
    """Those that are stored for each case."""
    call: Callable[[str, str, str], None]
    """Takes the address of the first case, the words between positions, and the number of cases."""


@dataclass
class InnerLoops:
    """The inner loops of one phase. It finds what is stored `outside` it in the `shared` rooms."""

    plan: Plan
    vectors: Operators
    rooms: Mapping[Node, Room]
    shared: Mapping[Node, Room]
    outside: Outside
    fixed: Mapping[Node, str]
    solvers: dict[Node, Solver] = field(default_factory=dict)
    in_rows: set[Node] = field(default_factory=set)
    """The step-free nodes that have been stored by position."""
    _limits: dict[Node, tuple[str, str]] = field(default_factory=dict)

    def room(self, node: Node) -> Room:
        return (self.shared if self.outside(node) else self.rooms)[self.index(node)]

    def index(self, node: Node) -> Node:
        return node.args[1] if node.op is Op.TOTAL else self.plan.axes[node]

    def feeds(self, task: Node) -> Sequence[Node]:
        """What a task needs at each position."""
        return self.solvers[task].inputs if task.op is Op.EVOLVE else [fed_by(task)]

    def begin(self, recurrence: Node, step: str) -> None:
        """Gives a recurrence its first value, in the step in which it starts to run."""
        writer, room = self.vectors.writer, self.room(recurrence)
        row = room.row_of(writer, recurrence, step, _read_from(recurrence))
        with writer.counting(0, self._with_margin(self.index(recurrence))) as loop:
            value = self._step_free(loop.index).value(recurrence.args[0])
            self.vectors.store(value, room.address(writer, recurrence, row, loop.index))

    def prepare(self, nodes: Sequence[Node], stored: Sequence[Node]) -> None:
        """Does, ahead of a sweep over `nodes` and the `stored` tasks, what is the same in every step."""
        axes, writer = self.plan.axes, self.vectors.writer
        for task in [*stored, *(node for node in nodes if node.op is Op.TOTAL)]:
            self._limit(self.index(task))
        read = [arg for node in nodes if node.op not in RECURRENCES for arg in node.args]
        read += [node for task in stored for node in self.feeds(task)]
        rates = [node for node in dict.fromkeys(read) if self._is_worth_a_row(node)]
        for index in dict.fromkeys(axes[node] for node in rates):
            with writer.counting(0, self._with_margin(index)) as loop:
                position = self._step_free(loop.index)
                for node in (node for node in rates if axes[node] is index):
                    address = self.rooms[index].row.address(writer, node, loop.index)
                    self.vectors.store(position.value(node), address)
        self.in_rows.update(rates)

    def _is_worth_a_row(self, node: Node) -> bool:
        axes = self.plan.axes
        if node.varies or node not in axes or node in self.in_rows:
            return False
        return sum(map(instructions, walk([node], lambda n: n not in axes))) > _WORTH_A_ROW

    def _step_free(self, position: str) -> _Position:
        return _Position(self, Moment("", self.fixed.__getitem__), position)

    def together(self, nodes: Sequence[Node], stored: Sequence[Node]) -> list[list[Node]]:
        """The tasks of a step, in groups that can share a loop. Each is after the totals that it reads."""
        waits: dict[Node, int] = {}
        groups: dict[tuple[int, Node], list[Node]] = {}
        for node in nodes:
            waits[node] = max([waits.get(arg, 0) for arg in node.args], default=0)
            if node.op is Op.TOTAL:
                groups.setdefault((waits[node], self.index(node)), []).append(node)
                waits[node] += 1
        for task in stored:
            wait = max(waits.get(node, 0) for node in self.feeds(task))
            groups.setdefault((wait, self.index(task)), []).append(task)
        return [groups[key] for key in sorted(groups, key=lambda key: key[0])]

    def closing(self, node: Node, moment: Moment) -> str:
        """The value of a front or a total, worked out by itself."""
        if node.op is Op.FRONT:
            return _Position(self, moment, "0").value(node.args[0])
        return self.run([node], moment)[node]

    def run(self, tasks: Sequence[Node], moment: Moment) -> dict[Node, str]:
        """Writes one loop for some tasks on one axis, and returns the totals among them."""
        vectors, writer = self.vectors, self.vectors.writer
        self._hoist([node for task in tasks for node in self.feeds(task)], moment)
        reach = self._reach(self.index(tasks[0]), moment.number)
        with writer.counting(0, reach) as loop:
            position = _Position(self, moment, loop.index)
            totals = {t: writer.carry(loop, vectors.kind, ZERO) for t in tasks if t.op is Op.TOTAL}
            for task in tasks:
                if task.op is Op.TOTAL:
                    term = position.value(task.args[0])
                    loop.updates[totals[task]] = vectors.add(totals[task], term)
                elif task.op is Op.EVOLVE:
                    self._store_case(task, position)
                else:
                    self._store(task, position.value(task.target), moment.number, loop.index)
        for task in tasks:
            if task.op is Op.EVOLVE:
                self._solve(task, moment.number, reach)
            elif task.op is not Op.TOTAL:
                self._clear_margin([task], moment.number, reach)
        return totals

    def _hoist(self, roots: Sequence[Node], moment: Moment) -> None:
        """Has the closed nodes that the roots read worked out before the loop."""
        axes = self.plan.axes
        cone = in_step(roots, lambda n: n not in axes or n.op in STORED or moment.is_idle(n))
        for node in (*roots, *(arg for reader in cone for arg in reader.args)):
            if node not in axes:
                moment.closed(node)

    def _store(self, node: Node, value: str, step: str, position: str) -> None:
        writer, room = self.vectors.writer, self.room(node)
        row = room.row_of(writer, node, step)
        self.vectors.store(value, room.address(writer, node, row, position))

    def _clear_margin(self, nodes: Iterable[Node], step: str, reach: str) -> None:
        for node in nodes:
            for beyond in range(self.plan.margin):
                self._store(node, ZERO, step, self.vectors.writer.integer("add", reach, beyond))

    def _store_case(self, evolve: Node, position: _Position) -> None:
        row, inputs = self.room(evolve).row, self.solvers[evolve].inputs
        for key in (*inputs, *evolve.data.pattern.reach):  # side by side, as the integrator wants
            row.slot((evolve, key))
        for node in inputs:
            address = row.address(self.vectors.writer, (evolve, node), position.number)
            self.vectors.store(position.value(node), address)

    def _solve(self, evolve: Node, step: str, reach: str) -> None:
        """Solves the step's cases, and moves the entries that are read to the sheet."""
        writer, room, solver = self.vectors.writer, self.room(evolve), self.solvers[evolve]
        entries = [n for n in self.plan.nodes if n.op is Op.ENTRY and n.args[0] is evolve]
        cases = room.row.address(writer, (evolve, solver.inputs[0]), "0")
        solver.call(cases, room.row.stride, writer.integer("mul", reach, self.vectors.width))
        with writer.counting(0, reach) as loop:
            for entry in entries:
                solved = room.row.address(writer, (evolve, entry.data), loop.index)
                self._store(entry, self.vectors.load(solved), step, loop.index)
        self._clear_margin(entries, step, reach)

    def _limit(self, index: Node) -> tuple[str, str]:
        """The greatest `size` and `first` among the lanes, as whole numbers. The size fits the room."""
        if index not in self._limits:
            writer = self.vectors.writer
            size, first = (self._greatest(self.fixed[arg]) for arg in index.args)
            most = writer.integer("sub", self.rooms[index].positions, self.plan.margin)
            self._limits[index] = writer.least(writer.greatest(size, "1"), most), first
        return self._limits[index]

    def _greatest(self, x: str) -> str:
        """Of the lanes that are defined, rounded up."""
        v, writer = self.vectors, self.vectors.writer
        x = v.at_most(v.select(v.compare("ogt", x, -_FAR), x, -_FAR), _FAR)
        x = v.subtract(0.0, v.intrinsic("floor", v.subtract(0.0, x)))
        most, *others = (
            writer.value(f"fptosi double {v.lane(x, lane)} to i64") for lane in range(v.width)
        )
        for other in others:
            most = writer.greatest(most, other)
        return most

    def _with_margin(self, index: Node) -> str:
        return self.vectors.writer.integer("add", self._limit(index)[0], self.plan.margin)

    def _reach(self, index: Node, step: str) -> str:
        """How many positions matter to some lane in a step, or in any if none is given."""
        writer, (size, first) = self.vectors.writer, self._limit(index)
        if not step:
            return size
        grown = writer.integer("add", first, writer.integer("mul", step, index.data.growth))
        return writer.greatest(writer.least(size, grown), "1")


def _read_from(stored: Node) -> int:
    """How many steps later the value of a stored node was written."""
    return {Op.PREVIOUS: -1, Op.NEXT: 1}.get(stored.op, 0)


@dataclass
class _Position:
    """The values at one position of one step, each written when it is first asked for."""

    loops: InnerLoops
    moment: Moment
    number: str
    now: dict[Node, str] = field(default_factory=dict)
    neighbours: dict[int, _Position] = field(default_factory=dict)

    def value(self, root: Node) -> str:
        for node in walk([root], self._is_given):
            self.now[node] = self.loops.vectors.operate(node, [self._had(x) for x in node.args])
        return self._had(root)

    def _is_given(self, node: Node) -> bool:
        return (
            node in self.now
            or node not in self.loops.plan.axes
            or node.op in (Op.INDEX, Op.SHIFT, *STORED)
            or self._is_in_a_row(node)
            or (node.varies and self.moment.is_idle(node))
        )

    def _is_in_a_row(self, node: Node) -> bool:
        """Step-free work runs into the margin, and may look beyond it, so it loads nothing."""
        return bool(self.moment.number) and node in self.loops.in_rows

    def _had(self, node: Node) -> str:
        if node not in self.loops.plan.axes:
            return self.moment.closed(node)
        if node not in self.now:
            self.now[node] = self._fetched(node)
        return self.now[node]

    def _fetched(self, node: Node) -> str:
        loops, vectors, writer = self.loops, self.loops.vectors, self.loops.vectors.writer
        if node.varies and self.moment.is_idle(node):
            return ZERO
        if self._is_in_a_row(node):
            return vectors.load(loops.room(node).row.address(writer, node, self.number))
        if node.op is Op.SHIFT:
            return self._neighbour(node.data).value(node.args[0])
        if node.op is Op.INDEX:
            number = writer.value(f"sitofp i64 {self.number} to double")
            return vectors.from_lanes([number] * vectors.width)
        if node.op is Op.PREVIOUS and self.moment.is_alone and not loops.outside(node):
            return self.value(node.args[0])
        room = loops.room(node)
        row = room.row_of(writer, node, self.moment.number, _read_from(node))
        address = room.address(writer, node, row, self.number)
        if loops.outside(node):
            return vectors.spread(writer.load("<1 x double>", address))
        return vectors.load(address)

    def _neighbour(self, by: int) -> _Position:
        if by not in self.neighbours:
            writer = self.loops.vectors.writer
            number = writer.greatest(writer.integer("add", self.number, by), "0")
            self.neighbours[by] = _Position(self.loops, self.moment, number)
        return self.neighbours[by]
