"""The paths of a run's scenarios, drawn or read, as tables that the graph looks up."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from thiele.clock import Clock
from thiele.errors import Place, bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Axis, Cells, Column, Floats, Integers, Label
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.scenarios.path_files import HIGHEST_USUAL_RETURN, FilePaths, read_paths
from thiele.spec.scenarios import Level, MeanReverting, PathFile, Scenarios
from thiele.spec.table_cache import Tables

SCENARIO = Column("scenario number")
"""Counted from 1. No formula can name it."""
_BLOCK = 256
"""Scenarios that share a stream of random numbers. Changing it would change every path."""
_MOST_NUMBERS = 200_000_000
_WINDOW = 1 << 21
"""The numbers in the paths that are held at once."""


@dataclass(frozen=True, eq=False)
class Paths:
    spec: Scenarios
    per_year: int
    steps: int
    """From the projection's start."""
    tables: Tables
    _files: dict[str, FilePaths] = field(default_factory=dict)

    @property
    def at_once(self) -> int:
        """How many scenarios a window takes."""
        fit = _WINDOW // (self.steps * len(self.spec.variables))
        return min(max(fit, 1), self.spec.count)

    @cached_property
    def opening(self) -> Window:
        """The window that the graph is built on: every scenario if they fit, and otherwise the first."""
        count = self.spec.count
        return Window(self, np.arange(1, 1 + (count if self.at_once == count else 1)))

    def window(self, scenarios: Integers) -> Window:
        """One that holds these rising scenarios. It is filled up, since each size is compiled apart."""
        first = min(scenarios[0], self.spec.count - self.at_once + 1)
        if scenarios[-1] < first + self.at_once:
            return Window(self, first + np.arange(self.at_once))
        return Window(self, scenarios)

    def node(self, name: str, clock: Clock) -> Node:
        """The value in the clock's step. Steps before the projection's start take the first."""
        count = self.spec.count
        if count * self.steps * len(self.spec.variables) > _MOST_NUMBERS:
            message = f"{count:,} scenarios of {self.steps:,} steps are too many to hold."
            raise bad_input(self.spec.place("count"), message, "Use fewer, or annual steps.")
        scenario = g.named(g.column(SCENARIO.name), Label("scenario", is_input=True))
        positions = [g.find(self.opening.axis, scenario)]
        if self.spec.variables[name].level is None:
            steps_in_one = self.per_year // clock.per_year  # a plan's exits may go by the year
            positions.append(g.maximum(clock.step - clock.elapsed, 0) * steps_in_one)
        label = Label(name, self.spec.place("variables", name), context=clock.note, unit="rate")
        return g.named(g.take(self.opening.cells(name), *positions), label)

    def file(self, name: str, spec: PathFile) -> FilePaths:
        """A variable's paths in its file's own steps, read once."""
        if name not in self._files:
            if spec.per_year > self.per_year:
                message = "monthly paths cannot be used in annual steps."
                raise bad_input(spec.place("step"), message, "Give the run step: monthly.")
            read = read_paths(name, spec, self.spec.count, self.tables)
            for other in self._files.values():
                read.require_same_order(other, spec.place("table"))
            self._files[name] = read
        return self._files[name]

    @property
    def notes(self) -> list[str]:
        """What the user should know of the files that have been read."""
        return [note for read in self._files.values() for note in read.notes]


@dataclass(frozen=True, eq=False, kw_only=True)
class PathCells(Cells):
    """A variable's table in one window."""

    paths: Paths
    variable: str


def require_no_levels(yearly_return: Node, place: Place) -> None:
    """Refuses a return that would be vast at the usual level of an index that it reads from a file."""
    trial: dict[Node, Node] = {}
    """Each node as a number, with such an index at that level and other variables at 0."""
    suspects = []
    for node in walk([yearly_return], targets=False):
        args = tuple(trial[arg] for arg in node.args)
        if isinstance(node.data, PathCells):
            paths, name = node.data.paths, node.data.variable
            spec, usual = paths.spec.variables[name].paths, None
            if spec and not (spec.returns or spec.index or spec.factors):
                read = paths.file(name, spec)
                if usual := read.usual_level:
                    suspects.append(read)
            trial[node] = g.as_node(usual or 0)
        elif node.op in (Op.NAMED, Op.CHECK):
            trial[node] = args[0]
        elif node.op is Op.CHOOSE:
            trial[node] = g.as_node(max((x.data for x in args[1:] if x.is_number), default=0))
        else:
            trial[node] = g.node_of(node.op, args, node.data)
    earned = trial[yearly_return]
    if suspects and earned.is_number and earned.data > HIGHEST_USUAL_RETURN:
        raise suspects[0].taken_for_returns(place)


def paths_in(nodes: Iterable[Node]) -> Paths | None:
    """The paths that some of these nodes look up, if any does."""
    return next((node.data.paths for node in nodes if isinstance(node.data, PathCells)), None)


@dataclass(frozen=True, eq=False)
class Window:
    """The paths of some of a run's scenarios. A path is the same in every window that holds it."""

    paths: Paths
    scenarios: Integers
    """Rising, and counted from 1."""
    made: dict[str, Cells] = field(default_factory=dict)
    """The tables that have been asked for, by variable."""

    def holds(self, scenarios: Floats) -> bool:
        own = self.scenarios
        if own[-1] - own[0] == len(own) - 1:
            return bool(own[0] <= scenarios.min() and scenarios.max() <= own[-1])
        return bool(np.isin(scenarios, own).all())

    @cached_property
    def axis(self) -> Axis:
        return Axis.exact("scenario", self.scenarios.astype(float).tolist())

    def cells(self, name: str) -> Cells:
        """A variable's values by scenario and, unless it is a level, by step."""
        if name not in self.made:
            self.made[name] = self._table(name)
        return self.made[name]

    def _table(self, name: str) -> Cells:
        paths = self.paths
        variable = paths.spec.variables[name]
        title, place = name, paths.spec.place("variables", name)
        if variable.level:
            values = self._level(name, variable.level)
        elif variable.lognormal:
            mu, sigma = variable.lognormal.mu, variable.lognormal.sigma
            # The log of a step's growth, times the steps in a year.
            values = np.expm1(mu + sigma * math.sqrt(paths.per_year) * self._shocks(name))
        elif variable.mean_reverting:
            values = self._reverting(variable.mean_reverting, self._shocks(name))
        else:
            assert variable.paths
            read = paths.file(name, variable.paths)
            values = self._by_step(read.rates[self.scenarios - 1], variable.paths.per_year)
            title, place = f"{name} in {read.sheet.title}", read.sheet.origin
        keys = (
            ("scenario", tuple(map(str, self.scenarios.tolist()))),
            ("step", tuple(map(str, range(1, paths.steps + 1)))),
        )
        values = np.ascontiguousarray(values)
        return PathCells(
            values, title, keys[: values.ndim], lambda _: place, paths=paths, variable=name
        )

    def _normals(self, name: str, steps: int) -> Floats:
        """Shaped (scenarios, steps). None depends on the count, the steps or the other variables."""
        stream = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
        blocks, within = np.divmod(self.scenarios - 1, _BLOCK)
        numbers, starts = np.unique(blocks, return_index=True)
        parts = [
            np.random.Generator(np.random.PCG64([self.paths.spec.seed, stream, block]))
            .standard_normal((steps, _BLOCK))
            .T[own]
            for block, own in zip(numbers.tolist(), np.split(within, starts[1:]), strict=True)
        ]
        return np.concatenate(parts)

    def _shocks(self, name: str) -> Floats:
        spec, steps = self.paths.spec, self.paths.steps
        weights = zip(spec.shocked, spec.mixing()[spec.shocked.index(name)], strict=True)
        return np.asarray(np.sum([w * self._normals(n, steps) for n, w in weights if w], axis=0))

    def _reverting(self, spec: MeanReverting, shocks: Floats) -> Floats:
        """Vasicek's process at each step's start, by its exact transition."""
        span = 1 / self.paths.per_year
        kept = math.exp(-spec.speed * span)
        variance = -math.expm1(-2 * spec.speed * span) / (2 * spec.speed) if spec.speed else span
        rates = np.full(shocks.shape, float(spec.start))
        for k in range(1, self.paths.steps):
            noise = spec.sigma * math.sqrt(variance) * shocks[:, k - 1]
            rates[:, k] = spec.mean + kept * (rates[:, k - 1] - spec.mean) + noise
        return rates

    def _level(self, name: str, spec: Level) -> Floats:
        normals = self._normals(name, 1)[:, 0]
        if spec.lognormal:
            return np.exp(spec.lognormal.mu + spec.lognormal.sigma * normals)
        uniforms = [math.erfc(-z / math.sqrt(2)) / 2 for z in normals]
        edges = np.cumsum(np.array(spec.probabilities, float))[:-1]
        return np.array(spec.values, float)[np.searchsorted(edges, uniforms, side="right")]

    def _by_step(self, given: Floats, per_year: int) -> Floats:
        """Steps past the file's last are undefined, which matters only if a policy reaches them."""
        steps = self.paths.steps
        values = np.repeat(given[:, :steps], self.paths.per_year // per_year, axis=1)[:, :steps]
        return np.pad(values, ((0, 0), (0, steps - values.shape[1])), constant_values=np.nan)


def is_scenario(node: Node) -> bool:
    """Whether it is the column that holds a row's scenario."""
    return node.op is Op.COLUMN and node.data == SCENARIO


def reads_scenarios(roots: Iterable[Node]) -> bool:
    """Whether any of the roots depends on the scenario, in any step."""
    return any(map(is_scenario, walk(list(roots))))
