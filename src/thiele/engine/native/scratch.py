"""The memory in which a kernel keeps values between steps, sweeps and phases."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

from thiele.engine.native.writer import Writer


@dataclass
class Scratch:
    """Memory for a few vectors in each step. `stride` stands in the IR for the words in a step."""

    name: str
    width: int
    slots: dict[Hashable, int] = field(default_factory=dict)

    @property
    def stride(self) -> str:
        return f"@{self.name}@"

    @property
    def words_per_step(self) -> int:
        return len(self.slots) * self.width

    def slot(self, key: Hashable) -> int:
        return self.slots.setdefault(key, len(self.slots))

    def address(self, writer: Writer, key: Hashable, step: str) -> str:
        row = writer.at(f"%{self.name}", writer.integer("mul", step, self.stride))
        return writer.at(row, self.slot(key) * self.width)


class Room:
    """One phase's memory for one inner axis. Its scratches have positions where others have steps.

    The `row` has each position once. The `ring` has them for two steps, which take turns. The `sheet`
    has them for every step, and for one more at each end, where a recurrence has its first value.
    """

    def __init__(self, name: str, width: int, positions: str) -> None:
        self.positions = positions
        """How many a step has room for."""
        self.scratches = [Scratch(f"{name}.{part}", width) for part in ("row", "ring", "sheet")]
        self.row, self.ring, self.sheet = self.scratches

    def words(self, positions: int, steps: int) -> list[int]:
        """The size of each scratch."""
        rows = zip((1, 2, steps + 2), self.scratches, strict=True)
        return [count * positions * scratch.words_per_step for count, scratch in rows]

    def address(self, writer: Writer, key: Hashable, row: str, position: str) -> str:
        """`row` is from `row_of`."""
        scratch = self.sheet if key in self.sheet.slots else self.ring
        return scratch.address(writer, key, writer.integer("add", row, position))

    def row_of(self, writer: Writer, key: Hashable, step: str, later: int = 0) -> str:
        """Where the positions of a step start: in the sheet if `key` has a slot there, or the ring."""
        row = writer.integer("add", step, later + 1)
        if key not in self.sheet.slots:
            row = writer.integer("and", row, 1)
        return writer.integer("mul", row, self.positions)
