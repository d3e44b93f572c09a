"""The workings of the kept model points, worked out a few model points at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from thiele.engine.program import Outputs, Program
from thiele.graph.data import Integers
from thiele.readers.arrow import from_numpy
from thiele.running.batch import Batch

_MOST_NUMBERS = 1 << 22
"""In the series of one part."""


@dataclass(frozen=True)
class Detail:
    """Only the first part is held. The others are worked out each time that they are asked for."""

    kept: Batch
    program: Program
    tabulate: Callable[[pa.Array, Outputs], pa.Table]
    """Makes a table of some model points' ids and the program's outputs for them."""

    @cached_property
    def _rows(self) -> list[Integers]:
        """Those of each part."""
        each = self.kept.series_size(self.program)
        size, count = max(_MOST_NUMBERS // each, 1), len(self.kept)
        return np.split(np.arange(count), range(size, count, size))

    def _part(self, rows: Integers) -> pa.Table:
        return self.tabulate(
            self.kept.points.ids.take(from_numpy(rows)), self.kept.run(self.program, rows)
        )

    @cached_property
    def first(self) -> pa.Table:
        """The part that starts with the first kept model point."""
        return self._part(self._rows[0])

    def parts(self) -> Iterator[pa.Table]:
        """In order. No model point is split between two."""
        yield self.first
        yield from map(self._part, self._rows[1:])

    def check(self) -> None:
        """Raises any fault that `parts` would."""
        self.first  # noqa: B018
        for rows in self._rows[1:]:
            self.kept.run(self.program, rows)
