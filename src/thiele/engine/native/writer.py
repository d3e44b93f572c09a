"""Just enough of a writer of LLVM IR for functions that loop over vectors."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

Module = dict[str, str]
"""The text of each function that is defined or declared, by name."""


@dataclass
class Loop:
    label: str
    index: str = ""
    carried: list[tuple[str, str, str]] = field(default_factory=list)
    """The name, type and first value of each variable that passes from one turn to the next."""
    updates: dict[str, str] = field(default_factory=dict)


class Writer:
    """One function of a module."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.block = "entry"
        self._lines: list[str] = []
        self._locals: list[str] = []
        self._count = 0

    def define(self, name: str, parameters: str, kind: str = "void", result: str = "") -> None:
        """Ends the function, and puts it in the module. Only `kernel` can be called from outside."""
        linkage = "" if name == "kernel" else "internal "
        header = f'define {linkage}{kind} @{name}({parameters}) nounwind "min-legal-vector-width"="512" {{'
        body = [*self._locals, *self._lines, f"ret {kind} {result}"]
        self.module[name] = "\n".join([header, "entry:", *body, "}"])

    def name(self) -> str:
        self._count += 1
        return f"%x{self._count}"

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def value(self, instruction: str) -> str:
        name = self.name()
        self._lines.append(f"{name} = {instruction}")
        return name

    def integer(self, op: str, a: str | int, b: str | int) -> str:
        return self.value(f"{op} i64 {a}, {b}")

    def least(self, a: str, b: str) -> str:
        return self.value(f"select i1 {self.integer('icmp slt', a, b)}, i64 {a}, i64 {b}")

    def greatest(self, a: str, b: str) -> str:
        return self.value(f"select i1 {self.integer('icmp sgt', a, b)}, i64 {a}, i64 {b}")

    def local(self, words: int) -> str:
        """Memory that lasts until the function returns."""
        name = self.name()
        self._locals.append(f"{name} = alloca double, i64 {max(words, 1)}, align 64")
        return name

    def at(self, pointer: str, index: str | int) -> str:
        """The address `index` eight-byte words past `pointer`."""
        if index == 0:
            return pointer
        return self.value(f"getelementptr double, ptr {pointer}, i64 {index}")

    def load(self, kind: str, pointer: str, index: str | int = 0) -> str:
        return self.value(f"load {kind}, ptr {self.at(pointer, index)}, align 8")

    def store(self, kind: str, value: str, pointer: str, index: str | int = 0) -> None:
        self.do(f"store {kind} {value}, ptr {self.at(pointer, index)}, align 8")

    def _enter(self, block: str) -> None:
        self.do(f"{block}:")
        self.block = block

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        """Code that may be skipped. What it works out can be passed on only through memory."""
        label = f"if{self.name()[1:]}"
        self.do(f"br i1 {condition}, label %{label}, label %{label}.end")
        self._enter(label)
        yield
        self.do(f"br label %{label}.end")
        self._enter(f"{label}.end")

    @contextmanager
    def loop(self) -> Iterator[Loop]:
        """A loop with one `go_on_while`. After it, each carried variable has its last value."""
        loop, before = Loop(f"loop{self.name()[1:]}"), self.block
        self.do(f"br label %{loop.label}")
        self._enter(loop.label)
        head = len(self._lines)
        yield loop
        self._lines[head:head] = [
            f"{name} = phi {kind} [{first}, %{before}], [{loop.updates[name]}, %{self.block}]"
            for name, kind, first in loop.carried
        ]
        self.do(f"br label %{loop.label}")
        self._enter(f"{loop.label}.end")

    def carry(self, loop: Loop, kind: str, first: str | int) -> str:
        name = self.name()
        loop.carried.append((name, kind, str(first)))
        return name

    def go_on_while(self, loop: Loop, condition: str) -> None:
        self.do(f"br i1 {condition}, label %{loop.label}.body, label %{loop.label}.end")
        self._enter(f"{loop.label}.body")

    @contextmanager
    def counting(self, first: str | int, stop: str | int, stride: int = 1) -> Iterator[Loop]:
        """A loop whose index runs from `first` to just short of `stop`, upward or downward."""
        with self.loop() as loop:
            loop.index = self.carry(loop, "i64", first)
            test = "icmp slt" if stride > 0 else "icmp sgt"
            self.go_on_while(loop, self.integer(test, loop.index, stop))
            yield loop
            loop.updates[loop.index] = self.integer("add", loop.index, stride)


def literal(number: float) -> str:
    return f"splat (double 0x{struct.pack('>d', number).hex()})"
