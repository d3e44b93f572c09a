"""Adds up exposure, events and expected events in the cells of each table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from thiele.engine.groups import group_rows
from thiele.errors import Place, bad_input, listed
from thiele.experience.breakdown import Key
from thiele.experience.expected import Expectation
from thiele.experience.spec import Decrement
from thiele.experience.spells import Pieces, Spells
from thiele.graph.data import Floats, Integers

_MOST_CELLS = 1_000_000
_PARTS_HELD = 16


@dataclass(frozen=True)
class Cells:
    """Sums for each combination of the keys' codes, in their order."""

    codes: Sequence[Floats]
    sums: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.sums["events"])

    def merged(self) -> Cells:
        if not self.codes:
            return Cells([], {name: x.sum(keepdims=True) for name, x in self.sums.items()})
        if not len(self):
            return self
        groups = group_rows(self.codes, len(self))
        sums = {name: np.bincount(groups.of_row, x).astype(float) for name, x in self.sums.items()}
        return Cells([codes[groups.example] for codes in self.codes], sums)


@dataclass
class Tally:
    """One table of one decrement, as it is added up."""

    keys: Sequence[Key]
    place: Place
    _parts: list[Cells] = field(default_factory=list)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(key.name for key in self.keys)

    def add(self, cells: Cells) -> None:
        self._parts.append(cells.merged())
        if len(self._parts) > _PARTS_HELD:
            self._parts = [self.cells]

    @property
    def cells(self) -> Cells:
        parts = self._parts
        whole = Cells(
            [np.concatenate(codes) for codes in zip(*(part.codes for part in parts), strict=True)],
            {name: np.concatenate([part.sums[name] for part in parts]) for name in parts[0].sums},
        ).merged()
        if len(whole) > _MOST_CELLS:
            message = f"the table by {listed(self.names)} has over {_MOST_CELLS:,} rows."
            raise bad_input(self.place, message, "Group the values with bands:.")
        return whole


def key_columns(keys: Sequence[Key], codes: Sequence[Floats]) -> dict[str, pa.Array]:
    return {key.name: key.values(own) for key, own in zip(keys, codes, strict=True)}


class Counter:
    """Fills the tallies of one decrement."""

    def __init__(self, decrement: Decrement, spells: Spells, expected: Expectation | None) -> None:
        self.decrement, self.expected, self._records = decrement, expected, spells.records
        self.exposed, self.leaving = spells.exposed(decrement), spells.leaving(decrement)
        self._tallies: list[Tally] = []

    def tally(self, keys: Sequence[Key], place: Place) -> Tally:
        self._tallies.append(Tally(keys, place))
        return self._tallies[-1]

    @property
    def needs_calendar(self) -> bool:
        by_year = any("calendar_year" in tally.names for tally in self._tallies)
        return by_year or bool(self.expected and self.expected.needs_calendar)

    def add(self, pieces: Pieces) -> None:
        chosen: Integers | slice = slice(None)
        if self.decrement.move:
            chosen = np.flatnonzero(self.exposed[pieces.rows])
        expected = self.expected.of(pieces, chosen) if self.expected else None
        sums: dict[str, dict[str, Floats]] = {}
        for tally in self._tallies:
            by_age = "age" in tally.names and "policy_year" not in tally.names
            clock = "age" if by_age and "age" in pieces.years else "policy_year"
            if clock not in sums:
                sums[clock] = self._sums(pieces, chosen, clock, expected)
            tally.add(Cells([key.of_pieces(pieces)[chosen] for key in tally.keys], sums[clock]))

    def _sums(
        self, pieces: Pieces, chosen: Integers | slice, clock: str, expected: Floats | None
    ) -> dict[str, Floats]:
        """By count, by amount, and by the square of the amount, which the variance needs."""
        rows, is_initial = pieces.rows[chosen], self.decrement.is_initial
        events = (pieces.is_last[chosen] & self.leaving[rows]).astype(float)
        central = pieces.length(clock)[chosen]
        initial = central + events * pieces.rest_of_year(clock)[chosen]
        each = {"events": events, "central_exposure": central, "initial_exposure": initial}
        if expected is not None:
            each["expected"] = expected * initial if is_initial else expected
        count = self._records.count[rows]
        sums = {name: count * values for name, values in each.items()}
        if self._records.amount is not None:
            amount = self._records.amount[rows]
            sums |= {f"amount_{name}": amount * sums[name] for name in each}
            exposure = "initial_exposure" if is_initial else "central_exposure"
            sums["square_exposure"] = amount * sums[f"amount_{exposure}"]
            if expected is not None:
                sums["square_expected"] = amount * sums["amount_expected"]
        return sums


def count_all(spells: Spells, counters: Sequence[Counter]) -> None:
    for pieces in spells.pieces(any(counter.needs_calendar for counter in counters)):
        for counter in counters:
            counter.add(pieces)
