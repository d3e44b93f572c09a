"""What the engine is asked for, and what it gives back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from thiele.graph.data import Column, Floats, Integers
from thiele.graph.inner_axis import Axes, axes_of, without_idle_moves
from thiele.graph.nodes import ZERO, Node, Op
from thiele.graph.order import walk
from thiele.graph.simplify import Simplifier


@dataclass(frozen=True, eq=False)
class Program:
    """The outputs wanted of a graph.

    Totals are summed over rows on a common time line. A row's `opening_totals` fall at position
    `shift` of it, and its step k at position `shift + k + 1`. Negative positions are dropped.
    """

    length: Node
    """The number of steps of each row."""
    shift: Node = ZERO
    per_row: Mapping[str, Node] = field(default_factory=dict)
    opening_totals: Mapping[str, Node] = field(default_factory=dict)
    step_totals: Mapping[str, Node] = field(default_factory=dict)
    series: Mapping[str, Node] = field(default_factory=dict)
    """Kept for every row and step. Only these may be open on an inner axis."""
    simplifier: Simplifier = field(default_factory=Simplifier)
    """Programs on the same graph may share one."""

    @property
    def roots(self) -> list[Node]:
        parts = (self.per_row, self.opening_totals, self.step_totals, self.series)
        return [self.length, self.shift, *(node for part in parts for node in part.values())]

    def with_roots(self, roots: Sequence[Node]) -> Program:
        rest = iter(roots[2:])
        parts = (self.per_row, self.opening_totals, self.step_totals, self.series)
        per_row, opening, steps, series = ({name: next(rest) for name in part} for part in parts)
        return Program(roots[0], roots[1], per_row, opening, steps, series)

    @cached_property
    def simplified(self) -> Program:
        return self.with_roots(self.simplifier.simplify(self.roots))

    def build(self) -> None:
        """Builds whatever of the graph is still to be built, which must not happen on several threads."""
        self.simplified.columns  # noqa: B018

    @cached_property
    def nodes(self) -> list[Node]:
        return walk(self.roots)

    @cached_property
    def columns(self) -> list[Column]:
        return sorted({node.data for node in self.nodes if node.op is Op.COLUMN})

    @cached_property
    def axes(self) -> Axes:
        """The program must be simplified."""
        return axes_of(self.nodes)

    @property
    def indexes(self) -> list[Node]:
        return list(dict.fromkeys(self.axes.values()))

    def without_idle_moves(self) -> Program:
        """With no shift or front of a closed node."""
        roots = without_idle_moves(given := self.roots, self.nodes)
        return self if roots is given else self.with_roots(roots)

    @property
    def total_names(self) -> list[str]:
        return list({**self.step_totals, **self.opening_totals})


@dataclass(frozen=True)
class Rows:
    """The rows that a program runs on."""

    count: int
    columns: Mapping[Column, Floats]

    def take(self, indices: Integers, columns: Iterable[Column] | None = None) -> Rows:
        wanted = self.columns if columns is None else columns
        return Rows(len(indices), {name: self.columns[name][indices] for name in wanted})

    def replacing(self, columns: Mapping[Column, Floats]) -> Rows:
        return Rows(self.count, {**self.columns, **columns})


@dataclass(frozen=True)
class Outputs:
    per_row: dict[str, Floats]
    totals: dict[str, Floats]
    series: dict[str, Floats]
    """Shaped (steps, rows), and NaN past each row's length. One that is open has its positions first."""

    @classmethod
    def gathered(cls, parts: Iterable[tuple[Integers, Outputs]], count: int) -> Outputs:
        """The outputs of `count` rows that were run in parts, each given with its rows' indices."""
        whole = cls({}, {}, {})
        for indices, part in parts:
            for name, values in part.per_row.items():
                whole.per_row.setdefault(name, np.empty(count))[indices] = values
            add_totals(whole.totals, part.totals)
            for name, values in part.series.items():
                held = whole.series.get(name, np.empty((*[0] * (values.ndim - 1), count)))
                lacking = np.maximum(np.subtract(values.shape, held.shape), 0)
                if lacking.any():
                    held = np.pad(held, [(0, n) for n in lacking], constant_values=np.nan)
                held[..., indices] = np.nan
                held[tuple(map(slice, values.shape[:-1]))][..., indices] = values
                whole.series[name] = held
        return whole


def add_totals(totals: dict[str, Floats], more: Mapping[str, Floats]) -> None:
    """Adds `more` into `totals`. The two may run for different numbers of steps."""
    for name, values in more.items():
        short, long = sorted([totals.get(name, np.zeros(0)), values], key=len)
        totals[name] = np.concatenate([long[: len(short)] + short, long[len(short) :]])


class Job(Protocol):
    """A program made ready for some rows, to be run once or again and again."""

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        """The outputs, with any `changed` columns in place of the rows' own."""


class UndefinedLength(Exception):
    """Some row's length or shift is undefined, so nothing can be run."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


MOST_STEPS = 1_000_000
"""A last guard on what native code will index. Callers set their own, tighter limits."""


def extent(values: Sequence[Floats], count: int) -> tuple[Integers, Integers]:
    """The values of `length` and `shift` as whole numbers, once they are known to be in range."""
    length, shift = (np.broadcast_to(value[0], count) for value in values)
    sound = (length >= 1) & (length <= MOST_STEPS) & (np.abs(shift) <= MOST_STEPS)
    if not sound.all():
        raise UndefinedLength(int(np.argmin(sound)))
    return length.astype(np.int64), shift.astype(np.int64)
