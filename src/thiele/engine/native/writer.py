"""Just enough of a writer of LLVM IR for loops over vectors."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass
class Loop:
    index: str
    """Counts from 0."""
    carried: list[tuple[str, str, str]] = field(default_factory=list)
    """The name, type and first value of each variable that passes from one turn to the next."""
    updates: dict[str, str] = field(default_factory=dict)


class Writer:
    """The body of one function."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.declarations: dict[str, None] = {}
        self._count = 0
        self._block = "entry"

    def name(self) -> str:
        self._count += 1
        return f"%x{self._count}"

    def value(self, instruction: str) -> str:
        name = self.name()
        self.lines.append(f"{name} = {instruction}")
        return name

    def integer(self, op: str, a: str | int, b: str | int) -> str:
        return self.value(f"{op} i64 {a}, {b}")

    def at(self, pointer: str, index: str | int) -> str:
        """The address `index` eight-byte words past `pointer`."""
        return self.value(f"getelementptr double, ptr {pointer}, i64 {index}")

    def load(self, kind: str, pointer: str, index: str | int = 0) -> str:
        return self.value(f"load {kind}, ptr {self.at(pointer, index)}, align 8")

    def store(self, kind: str, value: str, pointer: str, index: str | int = 0) -> None:
        self.lines.append(f"store {kind} {value}, ptr {self.at(pointer, index)}, align 8")

    def carry(self, loop: Loop, kind: str, first: str) -> str:
        name = self.name()
        loop.carried.append((name, kind, first))
        return name

    @contextmanager
    def loop(self, turns: str, stride: int = 1) -> Iterator[Loop]:
        """A loop that runs at least once, while its index is below `turns`."""
        loop = Loop(self.name())
        label, before = f"loop{self._count}", self._block
        self.lines += [f"br label %{label}", f"{label}:"]
        self._block, head = label, len(self.lines)
        yield loop
        loop.updates[loop.index] = self.integer("add", loop.index, stride)
        more = self.integer("icmp slt", loop.updates[loop.index], turns)
        self.lines[head:head] = [
            f"{name} = phi {kind} [{first}, %{before}], [{loop.updates[name]}, %{self._block}]"
            for name, kind, first in [(loop.index, "i64", "0"), *loop.carried]
        ]
        self.lines += [f"br i1 {more}, label %{label}, label %{label}.end", f"{label}.end:"]
        self._block = f"{label}.end"


def literal(number: float) -> str:
    return f"splat (double 0x{struct.pack('>d', number).hex()})"
