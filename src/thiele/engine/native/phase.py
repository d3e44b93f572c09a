"""Writes the sweeps that evaluate a set of nodes, for one group or one vector of rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

from thiele.engine.costs import instructions
from thiele.engine.native.inner_loops import InnerLoops, Moment, Solver
from thiele.engine.native.integrator import write_integrator
from thiele.engine.native.operators import Operators
from thiele.engine.native.schedule import Outside, Sweep, fed_by, in_step, schedule
from thiele.engine.native.scratch import Room, Scratch
from thiele.engine.native.vectors import UNDEFINED, ZERO
from thiele.engine.native.writer import Loop
from thiele.engine.plan import Plan
from thiele.graph.inner_axis import CLOSING
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import walk

_WORTH_A_BRANCH = 16
"""The instructions that must follow some beats before they are skipped between them."""


StepSink = tuple[Node, Callable[[str, str], None]]
"""A node, and what to do with its value and the step's number in each step."""


@dataclass(frozen=True)
class Span:
    """The steps from 0 to just short of `length`. Those before `start` do only what the plan needs early."""

    start: str
    length: str


@dataclass
class Phase:
    """Evaluates nodes, given a way to fetch those that are `outside` it in any step."""

    plan: Plan
    vectors: Operators
    scratch: Scratch
    span: Span
    outside: Outside
    fetch: Callable[[Node, str], str]
    rooms: Mapping[Node, Room] = field(default_factory=dict)
    """For each index, where the phase stores open nodes."""
    shared_rooms: Mapping[Node, Room] = field(default_factory=dict)
    """For each index, where the open nodes that are outside the phase have been stored."""
    fixed: dict[Node, str] = field(default_factory=dict)
    """The values that do not vary by step."""

    @cached_property
    def inner(self) -> InnerLoops:
        rooms = self.rooms, self.shared_rooms
        return InnerLoops(self.plan, self.vectors, *rooms, self.outside, self.fixed)

    def write(
        self, wanted: Sequence[Node], sinks: Sequence[StepSink], lasting: Sequence[Node] = ()
    ) -> list[str]:
        """Feeds each sink in each step, and returns the values of the step-free nodes `wanted`.

        The `lasting` nodes are open, and are left in their rooms for every step.
        """
        axes = self.plan.axes
        found = schedule(wanted, [*(node for node, _ in sinks), *lasting], self.outside, axes)
        entries = [node for node in axes if node.op is Op.ENTRY and not self.outside(node)]
        for node in (*lasting, *entries, *(node for sweep in found for node in sweep.kept)):
            if node in axes:
                self.rooms[axes[node]].sheet.slot(node)
        for sweep in found:
            if sweep.evolve is not None:
                self._solve(sweep.evolve, sweep)
            else:
                self._sweep(sweep, sinks if sweep is found[-1] else ())
        self._settle(wanted)
        return [self.fixed[node] for node in wanted]

    def keep(self, key: Hashable, value: str, step: str) -> None:
        self.vectors.store(value, self.scratch.address(self.vectors.writer, key, step))

    def kept(self, key: Hashable, step: str) -> str:
        return self.vectors.load(self.scratch.address(self.vectors.writer, key, step))

    def _settle(self, roots: Iterable[Node]) -> None:
        """Evaluates every step-free node that the roots need within one step."""
        roots = list(roots)
        for node in walk(roots, lambda n: n in self.fixed or self.outside(n), targets=False):
            self._fetch_fixed(node.args)
            if node.op is Op.FIRST:
                cone = in_step(node.args, self.outside)
                closed = [n for n in cone if n.op is Op.PREVIOUS and n not in self.plan.axes]
                now = {n: self.fixed[n.args[0]] for n in closed}
                step = _Step(self, "0", now, lambda _: False, is_alone=True)
                self.fixed[node] = step.value(node.args[0])
            elif node.varies or node in self.plan.axes:
                continue
            elif node.op in CLOSING:
                self.fixed[node] = self.inner.closing(node, Moment("", self.fixed.__getitem__))
            else:
                self.fixed[node] = self.vectors.operate(node, [self.fixed[a] for a in node.args])
        self._fetch_fixed(roots)

    def _fetch_fixed(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            if not node.varies and node not in self.fixed and node not in self.plan.axes:
                self.fixed[node] = self.fetch(node, "0")

    def _solve(self, evolve: Node, sweep: Sweep) -> None:
        """Stores the inputs of every step side by side, and has the integrator fill in the entries."""
        writer, scratch, plan = self.vectors.writer, self.scratch, self.plan
        own = [
            node for node in evolve.args if node.varies or node in plan.wide or node in plan.axes
        ]
        if evolve in plan.axes:
            self._settle(sweep.roots)
            self.inner.solvers[evolve] = self._solver(evolve, own)
            self._sweep(sweep, ())
            return
        keys = [(evolve, key) for key in (*own, *evolve.data.pattern.reach)]
        for key in keys:
            scratch.slot(key)
        self._sweep(sweep, [(node, partial(self.keep, (evolve, node))) for node in own])
        solver = self._solver(evolve, own)
        first = "0" if evolve in plan.early else self.span.start
        steps = writer.integer("sub", self.span.length, first)
        count = writer.integer("mul", steps, self.vectors.width)
        solver.call(scratch.address(writer, keys[0], first), scratch.stride, count)

    def _solver(self, evolve: Node, own: Sequence[Node]) -> Solver:
        """Writes an integrator, and stores the inputs that are not a case's `own`."""
        vectors, writer = self.vectors, self.vectors.writer
        common = writer.local(len(evolve.args) * vectors.width)
        for index, node in enumerate(node for node in evolve.args if node not in own):
            vectors.store(self.fixed[node], common, index)
        name = write_integrator(writer.module, evolve.data, own, vectors.width, vectors.address)

        def call(cases: str, stride: str, count: str) -> None:
            arguments = f"ptr {common}, ptr {cases}, i64 {stride}, i64 {count}"
            writer.do(f"call void @{name}(ptr %arrays, {arguments})")

        return Solver(own, call)

    def _sweep(self, sweep: Sweep, sinks: Sequence[StepSink]) -> None:
        """One loop over the steps from the start on, and a lighter one over those before it."""
        recurrences = [node for node in sweep.members if node.op in RECURRENCES]
        self._settle([*sweep.roots, *recurrences])
        early, axes = self.plan.early, self.plan.axes
        closed, stored = [n for n in sweep.members if n not in axes], self._begin_stored(sweep)
        carried = {n: self.fixed[n.args[0]] if n in recurrences else ZERO for n in closed}
        sinks = [*sinks, *((n, partial(self.keep, n)) for n in sweep.kept if n not in axes)]
        early_members = [n for n in closed if (n if n in recurrences else fed_by(n)) in early]
        early_sinks = [sink for sink in sinks if sink[0] in early]
        loops = [
            ("0", self.span.start, early_members, early_sinks, lambda node: node not in early),
            (self.span.start, self.span.length, closed, sinks, lambda _: False),
        ]
        for first, stop, members, fed, is_idle in reversed(loops) if sweep.backward else loops:
            tasks = [node for node in stored if not is_idle(node)]
            if members or fed or tasks:
                own = {node: carried[node] for node in members}
                carried |= self._loop(sweep, first, stop, own, tasks, fed, is_idle)
        self.fixed |= {node: carried[node] for node in sweep.members if node not in recurrences}

    def _begin_stored(self, sweep: Sweep) -> list[Node]:
        """The sweep's open recurrences, which are given their first values, or its open `evolve`."""
        axes, span = self.plan.axes, self.span
        stored = [n for n in (*sweep.members, sweep.evolve) if n is not None and n in axes]
        self._settle(arg for node in stored for arg in axes[node].args)
        for node in stored:
            if node.op is Op.PREVIOUS:
                self.inner.begin(node, "0" if node in self.plan.early else span.start)
            elif node.op is Op.NEXT:
                self.inner.begin(node, self.vectors.writer.integer("sub", span.length, 1))
        return stored

    def _loop(
        self,
        sweep: Sweep,
        first: str,
        stop: str,
        members: dict[Node, str],
        stored: Sequence[Node],
        sinks: Sequence[StepSink],
        is_idle: Outside,
    ) -> dict[Node, str]:
        """Carries each of the members on from the given value, and returns what it comes to.

        The `stored` nodes are open, and are written to their rooms in each step.
        """
        vectors, writer = self.vectors, self.vectors.writer
        roots = [*map(fed_by, members), *(node for node, _ in sinks)]
        roots += [node for task in stored for node in self.inner.feeds(task)]
        nodes = in_step(roots, lambda n: self.outside(n) or n in sweep.loaded or is_idle(n))
        beats = self._beats(nodes)
        self._settle(beats)
        vectors.prepare_powers(nodes, self.fixed)
        inner_loops = self.inner.together(nodes, stored) if self.plan.axes else []
        if inner_loops:
            self.inner.prepare(nodes, stored)
        bounds = (first, stop, 1)
        if sweep.backward:
            bounds = (writer.integer("sub", stop, 1), writer.integer("sub", first, 1), -1)
        with writer.counting(*bounds) as loop:
            carried = {node: writer.carry(loop, vectors.kind, x) for node, x in members.items()}
            now = {node: x for node, x in carried.items() if node.op in RECURRENCES}
            step = _Step(self, loop.index, now, is_idle, sweep.loaded)
            if beats:
                self._on_the_beat(loop, step, beats, nodes, roots)
            for tasks in inner_loops:
                step.now.update(self.inner.run(tasks, step.moment))
            for node, held in carried.items():
                new = step.value(fed_by(node))
                if node.op is Op.SUM:
                    new = vectors.add(held, new)
                elif node.op is Op.FIRST and not sweep.backward:
                    is_first, kind = writer.integer("icmp eq", loop.index, 0), vectors.kind
                    new = writer.value(f"select i1 {is_first}, {kind} {new}, {kind} {held}")
                loop.updates[held] = new
            for node, sink in sinks:
                sink(step.value(node), loop.index)
        return carried

    def _beats(self, nodes: Sequence[Node]) -> list[Node]:
        """The beats that enough of these nodes follow."""
        work: Counter[frozenset[Node]] = Counter()
        for node in nodes:
            work[self.plan.slow.get(node, frozenset())] += instructions(node)
        followed = {beat for own, size in work.items() if size >= _WORTH_A_BRANCH for beat in own}
        return [beat for beat in self.plan.beats if beat in followed]

    def _on_the_beat(
        self, loop: Loop, step: _Step, beats: Sequence[Node], nodes: list[Node], roots: list[Node]
    ) -> None:
        """Evaluates the nodes that follow the beats in the steps where one changes, and holds them."""
        vectors, writer, followed = self.vectors, self.vectors.writer, frozenset(beats)
        changed = "zeroinitializer"
        for beat in beats:
            last = writer.carry(loop, vectors.kind, UNDEFINED)
            loop.updates[last] = step.value(beat)
            changed = vectors.either(changed, vectors.compare("une", last, loop.updates[last]))
        slow = {n for n in nodes if n in self.plan.slow and self.plan.slow[n] <= followed}
        read = [*roots, *(arg for node in nodes if node not in slow for arg in node.args)]
        results = [node for node in dict.fromkeys(read) if node in slow and node not in step.now]
        held, before = writer.local(len(results) * vectors.width), dict(step.now)
        with writer.when(vectors.in_any_lane(changed)):
            for index, node in enumerate(results):
                vectors.store(step.value(node), held, index)
        step.now = before | {node: vectors.load(held, index) for index, node in enumerate(results)}


@dataclass
class _Step:
    """The values of one step, each written when it is first asked for."""

    phase: Phase
    number: str
    now: dict[Node, str]
    is_idle: Outside
    """Whether a node has no weight in this step, so that any value will do."""
    loaded: set[Node] = field(default_factory=set)
    is_alone: bool = False
    """Whether this is step 0 outside any sweep."""

    @property
    def moment(self) -> Moment:
        return Moment(self.number, self.value, self.is_idle, self.is_alone)

    def value(self, root: Node) -> str:
        phase, axes = self.phase, self.phase.plan.axes
        for node in in_step([root], self._is_given):
            if node.op in CLOSING:
                self.now[node] = phase.inner.closing(node, self.moment)
            elif node not in axes:
                self.now[node] = phase.vectors.operate(node, [self._had(x) for x in node.args])
        return self._had(root)

    def _is_given(self, node: Node) -> bool:
        return (
            node in self.now
            or self.phase.outside(node)
            or node in self.loaded
            or self.is_idle(node)
        )

    def _had(self, node: Node) -> str:
        phase = self.phase
        if not node.varies:
            return phase.fixed[node]
        if node not in self.now:
            if self.is_idle(node):
                return ZERO
            if phase.outside(node):
                self.now[node] = phase.fetch(node, self.number)
            else:
                key = (node.args[0], node.data) if node.op is Op.ENTRY else node
                self.now[node] = phase.kept(key, self.number)
        return self.now[node]
