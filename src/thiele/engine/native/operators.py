"""Each operation of the graph in LLVM IR. They mirror `thiele.engine.operations`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from thiele.engine.native import powers
from thiele.engine.native.vectors import ONE, UNDEFINED, ZERO, Vectors
from thiele.engine.native.writer import Writer
from thiele.engine.operations import ROUNDING_NUDGE
from thiele.graph.data import Slot
from thiele.graph.nodes import Node, Op

_ARITHMETIC = {Op.ADD: "fadd", Op.SUBTRACT: "fsub", Op.MULTIPLY: "fmul", Op.DIVIDE: "fdiv"}
_INTRINSICS = {Op.ABS: "fabs", Op.SQRT: "sqrt", Op.FLOOR: "floor"}
_PREDICATES = {Op.LESS: "olt", Op.AT_MOST: "ole", Op.EQUAL: "oeq", Op.UNEQUAL: "one"}

Addresses = Callable[[Writer, Slot], str]
"""Writes the address of the axis or table in a slot."""


@dataclass(frozen=True)
class _Truth:
    """A condition as two masks, which saves making it a number and testing that again."""

    holds: str
    undefined: str
    block: str


class Operators(Vectors):
    def __init__(self, writer: Writer, width: int, address: Addresses) -> None:
        super().__init__(writer, width)
        self.address = address
        self._truths: dict[str, _Truth] = {}
        self._logs: dict[str, powers.Pair] = {}

    def prepare_powers(self, nodes: Iterable[Node], fixed: Mapping[Node, str]) -> None:
        """Takes the logarithm of each `fixed` base now, ahead of the loop that evaluates `nodes`."""
        bases = [fixed.get(node.args[0]) for node in nodes if node.op is Op.POWER]
        self._logs = {x: powers.log_of_size(self, x) for x in dict.fromkeys(bases) if x}

    def operate(self, node: Node, args: Sequence[str]) -> str:
        op = node.op
        if op in _ARITHMETIC:
            return self.arithmetic(_ARITHMETIC[op], *args)
        if op in _INTRINSICS:
            return self.intrinsic(_INTRINSICS[op], *args)
        if op is Op.EQUAL and node.args[1].is_constant(0) and (truth := self._truth(args[0])):
            fails = self.opposite(self.either(truth.holds, truth.undefined))
            return self._condition(fails, truth.undefined)
        if op in _PREDICATES:
            return self._condition(self.compare(_PREDICATES[op], *args), self.compare("uno", *args))
        match op, args:
            case Op.WEIGH, (weight, value):
                return self._weigh(weight, value)
            case Op.WHERE, (condition, then, otherwise):
                return self._where(condition, then, otherwise)
            case Op.UP_TO, (value, count, most):
                return self.select(self.compare("ole", count, most), value, ZERO)
            case Op.CHECK, (value, holds):
                truth = self._truth(holds)
                is_sound = truth.holds if truth else self.compare("oeq", holds, ONE)
                return self.select(is_sound, value, UNDEFINED)
            case ((Op.MIN | Op.MAX), (a, b)):
                picked = self.at_most(a, b) if op is Op.MIN else self.at_least(a, b)
                if node.args[1].is_number:
                    return picked
                return self.select(self.compare("uno", b, b), UNDEFINED, picked)
            case Op.EXP, (x,):
                return powers.exp(self, x)
            case Op.LOG, (x,):
                return powers.log(self, x)
            case Op.POWER, (x, y):
                return powers.power(self, x, y, self._logs.get(x) or powers.log_of_size(self, x))
            case Op.ROUND, (x, scale):
                scaled = self.multiply(self.intrinsic("fabs", x), scale)
                lifted = self.add(self.multiply(scaled, ROUNDING_NUDGE), 0.5)
                size = self.divide(self.intrinsic("floor", lifted), scale)
                return self.intrinsic("copysign", size, x)
            case Op.CHOOSE, (position, *entries):
                chosen = UNDEFINED
                for index, entry in enumerate(entries):
                    chosen = self.select(self.compare("oeq", position, index), entry, chosen)
                return chosen
            case Op.NORMAL, (x,):
                return powers.normal(self, x)
            case Op.OFFSET, (key, first, last):
                inside = self.both(self.compare("oge", key, first), self.compare("ole", key, last))
                is_whole = self.compare("oeq", key, self.intrinsic("floor", key))
                return self.select(
                    self.both(inside, is_whole), self.subtract(key, first), UNDEFINED
                )
            case Op.FIND, (key,):
                return self._find(node.data, key)
            case Op.TAKE, _:
                return self._take(node.data, args)
        raise NotImplementedError(op)

    def _condition(self, holds: str, undefined: str) -> str:
        """1 where it holds, and otherwise 0 or undefined. No lane may be in both masks."""
        value = self.select(undefined, UNDEFINED, self.select(holds, ONE, ZERO))
        self._truths[value] = _Truth(holds, undefined, self.writer.block)
        return value

    def _truth(self, value: str) -> _Truth | None:
        """Masks are not carried from one block to another, which costs more than making them again."""
        truth = self._truths.get(value)
        return truth if truth and truth.block == self.writer.block else None

    def _weigh(self, weight: str, value: str) -> str:
        first, second = self._truth(weight), self._truth(value)
        if not first:
            return self.select(
                self.compare("une", weight, ZERO), self.multiply(weight, value), ZERO
            )
        if not second:
            return self.select(first.undefined, UNDEFINED, self.select(first.holds, value, ZERO))
        undefined = self.either(first.undefined, self.both(first.holds, second.undefined))
        return self._condition(self.both(first.holds, second.holds), undefined)

    def _where(self, condition: str, then: str, otherwise: str) -> str:
        if truth := self._truth(condition):
            holds, undefined = truth.holds, truth.undefined
        else:
            holds, undefined = (self.compare(test, condition, ZERO) for test in ("one", "uno"))
        return self.select(undefined, UNDEFINED, self.select(holds, then, otherwise))

    def _find(self, axis: Slot, key: str) -> str:
        """A binary search in every lane at once, for the last band that starts at or below the key."""
        lows, size = self.address(self.writer, axis), axis.shape[1]
        position, span = ZERO, size
        while span > 1:
            middle = self.add(position, span // 2)
            is_reached = self.compare("ole", self._gather(lows, middle), key)
            position, span = self.select(is_reached, middle, position), span - span // 2
        above = self.compare("oge", key, self._gather(lows, position))
        below = self.compare("ole", key, self._gather(self.writer.at(lows, size), position))
        return self.select(self.both(above, below), position, UNDEFINED)

    def _take(self, table: Slot, positions: Sequence[str]) -> str:
        """A lane whose position is outside the table reads cell 0, and is then made undefined."""
        flat, inside = "", "splat (i1 true)"
        for position, size in zip(positions, table.shape, strict=True):
            for predicate, bound in (("oge", 0), ("olt", size)):
                inside = self.both(inside, self.compare(predicate, position, bound))
            flat = self.add(self.multiply(flat, size), position) if flat else position
        cells = self.address(self.writer, table)
        return self.select(inside, self._gather(cells, self.select(inside, flat, ZERO)), UNDEFINED)

    def _gather(self, numbers: str, positions: str) -> str:
        """The positions must be in range. No table has 2^31 cells."""
        writer, kind = self.writer, f"<{self.width} x i32>"
        whole = writer.value(f"fptosi {self.kind} {positions} to {kind}")
        indices = [
            writer.value(f"extractelement {kind} {whole}, i32 {i}") for i in range(self.width)
        ]
        wide = [writer.value(f"zext i32 {index} to i64") for index in indices]
        return self.from_lanes([writer.load("double", numbers, index) for index in wide])
