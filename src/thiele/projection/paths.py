"""The paths of a run's scenarios, drawn or read, as tables that the graph looks up."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from thiele.errors import bad_input, shown
from thiele.graph import nodes as g
from thiele.graph.data import Cells, Column, Floats, Label
from thiele.graph.nodes import Node
from thiele.projection.clock import Clock
from thiele.projection.tables import Tables
from thiele.readers.files import as_given
from thiele.readers.sheet import Sheet
from thiele.spec.scenarios import Level, MeanReverting, PathFile, Scenarios
from thiele.values.grammar import parse_source

SCENARIO = Column("scenario number")
"""Counted from 1. No formula can name it."""
_BLOCK = 256
"""Scenarios that share a stream of random numbers. Changing it would change every path."""
_MOST_NUMBERS = 200_000_000


@dataclass(frozen=True, eq=False)
class Paths:
    spec: Scenarios
    per_year: int
    steps: int
    """From the projection's start."""
    tables: Tables
    _cells: dict[str, Cells] = field(default_factory=dict)

    def node(self, name: str, clock: Clock) -> Node:
        """The value in the clock's step. Steps before the projection's start take the first."""
        scenario = g.named(g.column(SCENARIO.name), Label("scenario", is_input=True))
        positions = [scenario - 1]
        if self.spec.variables[name].level is None:
            positions.append(g.maximum(clock.step - clock.elapsed, 0))
        if name not in self._cells:
            self._cells[name] = self._table(name)
        label = Label(name, self.spec.place("variables", name), context=clock.note, unit="rate")
        return g.named(g.take(self._cells[name], *positions), label)

    def _table(self, name: str) -> Cells:
        variable, count = self.spec.variables[name], self.spec.count
        if count * self.steps * len(self.spec.variables) > _MOST_NUMBERS:
            message = f"{count:,} scenarios of {self.steps:,} steps are too many to hold."
            raise bad_input(self.spec.place("count"), message, "Use fewer, or annual steps.")
        title, place = name, self.spec.place("variables", name)
        if variable.level:
            values = self._level(name, variable.level)
        elif variable.lognormal:
            mu, sigma = variable.lognormal.mu, variable.lognormal.sigma
            # The log of a step's growth, times the steps in a year.
            values = np.expm1(mu + sigma * math.sqrt(self.per_year) * self._shocks[name])
        elif variable.mean_reverting:
            values = self._reverting(variable.mean_reverting, self._shocks[name])
        else:
            assert variable.paths
            values, sheet = self._read(name, variable.paths)
            title, place = f"{name} in {sheet.title}", sheet.origin
        keys = tuple(
            (key, tuple(map(str, range(1, size + 1))))
            for key, size in zip(("scenario", "step"), values.shape, strict=False)
        )
        return Cells(np.ascontiguousarray(values), title, keys, lambda _: place)

    def _normals(self, name: str, steps: int) -> Floats:
        """Shaped (scenarios, steps). None depends on the count, the steps or the other variables."""
        stream = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
        blocks = [
            np.random.Generator(np.random.PCG64([self.spec.seed, stream, block]))
            .standard_normal((steps, _BLOCK))
            .T
            for block in range(-(-self.spec.count // _BLOCK))
        ]
        return np.concatenate(blocks)[: self.spec.count]

    @cached_property
    def _shocks(self) -> Mapping[str, Floats]:
        own = [self._normals(name, self.steps) for name in self.spec.shocked]
        return {
            name: np.sum([w * z for w, z in zip(weights, own, strict=True) if w], axis=0)
            for name, weights in zip(self.spec.shocked, self.spec.mixing(), strict=True)
        }

    def _reverting(self, spec: MeanReverting, shocks: Floats) -> Floats:
        """Vasicek's process at each step's start, by its exact transition."""
        span = 1 / self.per_year
        kept = math.exp(-spec.speed * span)
        variance = -math.expm1(-2 * spec.speed * span) / (2 * spec.speed) if spec.speed else span
        rates = np.full(shocks.shape, float(spec.start))
        for k in range(1, self.steps):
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

    def _read(self, name: str, spec: PathFile) -> tuple[Floats, Sheet]:
        """Steps past the file's last are undefined, which matters only if a policy reaches them."""
        per_year, count = 12 if spec.step == "monthly" else 1, self.spec.count
        if per_year > self.per_year:
            message = "monthly paths cannot be used in annual steps."
            raise bad_input(spec.place("step"), message, "Give the run step: monthly.")
        if not isinstance(spec.options, Mapping | None):
            fix = "Write options: {delimiter: semicolon}, say."
            raise bad_input(spec.place("options"), "these are not options of a table.", fix)
        source = parse_source({**(spec.options or {}), "table": spec.table}, "table", spec.place())
        sheet = self.tables.sheet(source)
        column = sheet.require(spec.column or name, spec.place("column"))
        given = as_given(sheet, column, source.options)
        values = _laid_out(sheet, given, column, count, spec)
        use = f"Column {column}; scenario 1 to {count}; step 1 to {values.shape[1]}"
        self.tables.note_use(sheet, use)
        if spec.returns:
            if len(rows := np.flatnonzero(given < -1)):
                message = f"a return of {shown(float(given[rows[0]]))} loses more than all."
                fix = "For a fall of 5%, write -0.05."
                raise bad_input(sheet.place(int(rows[0]), column), message, fix)
            values = (1 + values) ** per_year - 1
        values = np.repeat(values, self.per_year // per_year, axis=1)[:, : self.steps]
        padding = ((0, 0), (0, self.steps - values.shape[1]))
        return np.pad(values, padding, constant_values=np.nan), sheet


def _laid_out(sheet: Sheet, given: Floats, column: str, count: int, spec: PathFile) -> Floats:
    """The first `count` scenarios, shaped (scenarios, steps), with no gap and no repeat."""
    keys = []
    for key in ("scenario", "step"):
        heading = sheet.require(key, spec.place("table"))
        numbers = sheet.numbers(heading)
        if len(bad := np.flatnonzero(~((numbers >= 1) & (numbers < 1e9) & (numbers % 1 == 0)))):
            cell = sheet.cell(int(bad[0]), heading)
            found = "an empty cell" if cell in (None, "") else shown(cell)
            message = f"{found} is not the number of a {key}."
            raise bad_input(sheet.place(int(bad[0]), heading), message, "Count them from 1.")
        keys.append(numbers.astype(np.int64) - 1)
    rows = np.flatnonzero(keys[0] < count)
    scenario, step = (key[rows] for key in keys)
    if len(absent := np.flatnonzero(np.bincount(scenario, minlength=count) == 0)):
        message = f"scenario {absent[0] + 1} is missing."
        raise bad_input(sheet.origin, message, f"Give scenarios 1 to {count}, or lower the count.")
    steps = int(step.max()) + 1
    order = np.argsort(scenario * steps + step, kind="stable")
    cells, rows = (scenario * steps + step)[order], rows[order]

    def named(cell: int) -> str:
        return f"step {cell % steps + 1} of scenario {cell // steps + 1}"

    if len(twice := np.flatnonzero(np.diff(cells) == 0)):
        message = f"{named(cells[twice[0]])} appears twice."
        raise bad_input(sheet.place(int(rows[twice[0] + 1])), message, "Keep one of the rows.")
    if len(cells) < count * steps:
        gap = int(np.argmax(np.append(cells, -1) != np.arange(len(cells) + 1)))
        fix = f"Give steps 1 to {steps} of every scenario."
        raise bad_input(sheet.origin, f"{named(gap)} is missing.", fix)
    if len(empty := np.flatnonzero(~np.isfinite(given[rows]))):
        place = sheet.place(int(rows[empty[0]]), column)
        raise bad_input(place, f"{named(int(empty[0]))} has no value.", "Fill it in.")
    return given[rows].reshape(count, steps)
