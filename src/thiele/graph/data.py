"""The data that nodes carry: labels, columns, and the axes and cells of look-up tables."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from thiele.errors import NOWHERE, Place

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Position = tuple[int, int]
Unit = Literal["money", "rate", "number"]


@dataclass(frozen=True)
class Label:
    """What a node is called in an explanation, an error or a workbook."""

    name: str
    place: Place = NOWHERE
    text: str = ""
    """The formula or number as it was written."""
    context: str = ""
    """What tells this node from others of its name, such as a state or a basis."""
    unit: Unit = "number"
    is_input: bool = False
    """True for a number that the user wrote."""

    def __str__(self) -> str:
        return f"{self.name} ({self.context})" if self.context else self.name


@dataclass(frozen=True, order=True)
class Column:
    """A number for each row. With `labels`, the position of the row's text among them, or -1."""

    name: str
    labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Axis:
    """Closed bands of a key, in rising order and apart. An exact key is a band of no width."""

    name: str
    lows: tuple[float, ...]
    highs: tuple[float, ...]
    fix: str = "Add one that covers it."
    """What to do about a key that is in no band."""

    @classmethod
    def exact(cls, name: str, keys: list[float]) -> Axis:
        return cls(name, tuple(keys), tuple(keys))

    @cached_property
    def bounds(self) -> Floats:
        """The lows, then the highs."""
        return np.array([self.lows, self.highs], dtype=float)

    @cached_property
    def is_consecutive(self) -> bool:
        """Whether the keys are whole numbers with none left out, so that no search is needed."""
        lows, highs = self.bounds
        if not len(lows) or not abs(lows[0]) < 1e9:
            return False
        run = np.floor(lows[0]) + np.arange(len(lows))
        return bool((lows == run).all() and (highs == run).all())

    def __str__(self) -> str:
        spans: list[list[float]] = []
        for low, high in zip(self.lows, self.highs, strict=True):
            if spans and low in (spans[-1][1] + 1, math.nextafter(spans[-1][1], math.inf)):
                spans[-1][1] = high
            else:
                spans.append([low, high])
        words = [_span(low, high) for low, high in spans]
        return ", ".join(words if len(words) <= 8 else [*words[:6], "...", words[-1]])


def _span(low: float, high: float) -> str:
    if high in (low, math.inf):
        return f"{low:.10g}" if low == high else f"{low:.10g}+"
    ends_a_year = math.nextafter(high, math.inf) == math.floor(high) + 1
    return f"{low:.10g} to {'just before ' * ends_a_year}{high:.10g}"


@dataclass(frozen=True, eq=False)
class Cells:
    """A table's numbers, with one dimension for each key. An empty cell is NaN."""

    values: Floats
    name: str = ""
    keys: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """For each dimension, the key's name and the heading of each position."""
    source: Callable[[tuple[int, ...]], Place] = field(default=lambda _: NOWHERE)
    """Where the cell at a position was read."""

    def describe(self, position: tuple[int, ...]) -> str:
        pairs = zip(self.keys, position, strict=True)
        return ", ".join(f"{name} {headings[i]}" for (name, headings), i in pairs)


@dataclass(frozen=True)
class Rule:
    """What a checked value must satisfy. `{value}` in the message stands for the value."""

    message: str
    fix: str = ""
    column: Column | None = None
    """The column whose cell is to blame, if no formula is."""


@dataclass(frozen=True)
class Pattern:
    """The shape of a sparse square matrix: its size, and where each argument stands in it."""

    size: int
    positions: tuple[Position, ...]

    @cached_property
    def reach(self) -> tuple[Position, ...]:
        """Where its exponential need not be zero, in the rows that are not empty."""
        reached = {i: {i} for i, _ in self.positions}
        for _ in reached:
            for i, j in self.positions:
                reached[i] |= reached.get(j, {j})
        return tuple(sorted((i, j) for i, ends in reached.items() for j in ends))

    @cached_property
    def products(self) -> int:
        """The multiplications in the square of its exponential."""
        lengths = Counter(i for i, _ in self.reach)
        return sum(lengths[j] for _, j in self.reach)


@dataclass(frozen=True)
class Inner:
    """An inner axis. `thiele.graph.inner_axis` says what it promises."""

    name: str
    """What a position counts, in the words of a message."""
    growth: int = 0
    """How many more positions matter in each step than in the one before: 1, 0 or -1."""


@dataclass(frozen=True)
class Slot:
    """Stands for a constant, an axis or a table that is given when the graph is run."""

    index: int
    shape: tuple[int, ...]
