"""Each operation in LLVM IR, on vectors of any width. They mirror `thiele.engine.operations`.

There are no fast-math flags, so every processor gives the same sums in the same order.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from thiele.engine.native.writer import Writer, literal
from thiele.engine.operations import ROUNDING_NUDGE
from thiele.graph.data import Slot
from thiele.graph.nodes import Node, Op

ZERO, ONE = literal(0.0), literal(1.0)

_ARITHMETIC = {Op.ADD: "fadd", Op.SUBTRACT: "fsub", Op.MULTIPLY: "fmul", Op.DIVIDE: "fdiv"}
_INTRINSICS = {Op.ABS: "fabs", Op.EXP: "exp", Op.LOG: "log", Op.SQRT: "sqrt", Op.FLOOR: "floor"}
_PREDICATES = {Op.LESS: "olt", Op.AT_MOST: "ole", Op.EQUAL: "oeq", Op.UNEQUAL: "one"}

_FIND = """
define internal double @find(ptr %lows, i64 %size, double %key) noinline {
entry:
  br label %search
search:
  %low = phi i64 [0, %entry], [%new_low, %search]
  %span = phi i64 [%size, %entry], [%new_span, %search]
  %half = lshr i64 %span, 1
  %middle = add i64 %low, %half
  %middle_at = getelementptr double, ptr %lows, i64 %middle
  %bound = load double, ptr %middle_at
  %reached = fcmp ole double %bound, %key
  %new_low = select i1 %reached, i64 %middle, i64 %low
  %new_span = sub i64 %span, %half
  %more = icmp ugt i64 %new_span, 1
  br i1 %more, label %search, label %found
found:
  %from_at = getelementptr double, ptr %lows, i64 %new_low
  %to_at = getelementptr double, ptr %from_at, i64 %size
  %from = load double, ptr %from_at
  %to = load double, ptr %to_at
  %above = fcmp oge double %key, %from
  %below = fcmp ole double %key, %to
  %inside = and i1 %above, %below
  %position = sitofp i64 %new_low to double
  %result = select i1 %inside, double %position, double 0x7FF8000000000000
  ret double %result
}"""


class Vectors:
    """Writes operations on vectors of `width` numbers."""

    def __init__(self, writer: Writer, width: int, address: Callable[[Slot], str]) -> None:
        self.writer, self.width, self._address = writer, width, address
        self.kind = f"<{width} x double>"
        self._mask, self._bits = f"<{width} x i1>", f"<{width} x i64>"

    def operate(self, node: Node, args: Sequence[str]) -> str:
        op = node.op
        if op in _ARITHMETIC:
            return self.arithmetic(_ARITHMETIC[op], *args)
        if op in _INTRINSICS:
            return self._call(_INTRINSICS[op], *args)
        if op in _PREDICATES:
            a, b = args
            return self._undefined_with(self.keep(self._compare(_PREDICATES[op], a, b), ONE), a, b)
        match op, args:
            case Op.WEIGH, (weight, value):
                product = self.arithmetic("fmul", weight, value)
                return self.keep(self._compare("une", weight, ZERO), product)
            case Op.POWER, (a, b):
                return self._undefined_with(self._call("pow", a, b), a, b)
            case ((Op.MIN | Op.MAX), (a, b)):
                # The selection yields b when either is NaN, so only a is left to test.
                picked = self._select(self._compare("olt" if op is Op.MIN else "ogt", a, b), a, b)
                return self._undefined_with(picked, a, a)
            case Op.ROUND, (x, scale):
                scaled = self.arithmetic("fmul", self._call("fabs", x), scale)
                lifted = self.arithmetic("fmul", scaled, literal(ROUNDING_NUDGE))
                whole = self._call("floor", self.arithmetic("fadd", lifted, literal(0.5)))
                return self._call("copysign", self.arithmetic("fdiv", whole, scale), x)
            case Op.WHERE, (condition, then, otherwise):
                picked = self._select(self._compare("oeq", condition, ZERO), otherwise, then)
                return self._undefined_with(picked, condition, condition)
            case Op.CHECK, (value, holds):
                return self._undefined_where(self._compare("une", holds, ONE), value)
            case Op.CHOOSE, (position, *entries):
                chosen = literal(float("nan"))
                for index, entry in enumerate(entries):
                    is_it = self._compare("oeq", position, literal(index))
                    chosen = self._select(is_it, entry, chosen)
                return chosen
            case Op.NORMAL, (x,):
                return self._normal(x)
            case Op.FIND, (key,):
                return self._find(node, key)
            case Op.TAKE, _:
                return self._take(node, args)
        raise NotImplementedError(op)

    def arithmetic(self, instruction: str, a: str, b: str) -> str:
        return self.writer.value(f"{instruction} {self.kind} {a}, {b}")

    def keep(self, mask: str, value: str) -> str:
        """`value` in the lanes of `mask`, and 0 in the others."""
        return self._select(mask, value, ZERO)

    def lane(self, vector: str, index: int) -> str:
        return self.writer.value(f"extractelement {self.kind} {vector}, i32 {index}")

    def from_lanes(self, lanes: Sequence[str]) -> str:
        vector = "poison"
        for index, lane in enumerate(lanes):
            vector = self.writer.value(
                f"insertelement {self.kind} {vector}, double {lane}, i32 {index}"
            )
        return vector

    def spread(self, single: str) -> str:
        """A vector of one number, repeated in every lane."""
        return single if self.width == 1 else self.shuffle(single, 1, [0] * self.width)

    def shuffle(self, vector: str, width: int, lanes: Sequence[int]) -> str:
        kind, picks = f"<{width} x double>", ", ".join(f"i32 {lane}" for lane in lanes)
        return self.writer.value(
            f"shufflevector {kind} {vector}, {kind} poison, <{len(lanes)} x i32> <{picks}>"
        )

    def fold(self, vector: str, width: int, to: int) -> str:
        """Adds the halves of a vector together until `to` lanes are left."""
        while width > to:
            half = width // 2
            low, high = (self.shuffle(vector, width, range(i, i + half)) for i in (0, half))
            vector, width = self.writer.value(f"fadd <{half} x double> {low}, {high}"), half
        return vector

    def _compare(self, predicate: str, a: str, b: str) -> str:
        return self.writer.value(f"fcmp {predicate} {self.kind} {a}, {b}")

    def _select(self, mask: str, a: str, b: str) -> str:
        return self.writer.value(f"select {self._mask} {mask}, {self.kind} {a}, {self.kind} {b}")

    def _undefined_with(self, value: str, a: str, b: str) -> str:
        return self._undefined_where(self._compare("uno", a, b), value)

    def _undefined_where(self, mask: str, value: str) -> str:
        """A number with every bit set is a NaN, so one `or` does it."""
        emit, bits = self.writer.value, self._bits
        ones = emit(f"sext {self._mask} {mask} to {bits}")
        spoilt = emit(f"or {bits} {emit(f'bitcast {self.kind} {value} to {bits}')}, {ones}")
        return emit(f"bitcast {bits} {spoilt} to {self.kind}")

    def _call(self, name: str, *args: str) -> str:
        function = f"{self.kind} @llvm.{name}.v{self.width}f64"
        self.writer.declarations[f"declare {function}({', '.join([self.kind] * len(args))})"] = None
        return self.writer.value(f"call {function}({', '.join(f'{self.kind} {a}' for a in args)})")

    def _normal(self, x: str) -> str:
        self.writer.declarations["declare double @erfc(double)"] = None
        scaled = self.arithmetic("fmul", x, literal(-(0.5**0.5)))
        lanes = [self.lane(scaled, index) for index in range(self.width)]
        twice = [self.writer.value(f"call double @erfc(double {lane})") for lane in lanes]
        return self.arithmetic("fmul", self.from_lanes(twice), literal(0.5))

    def _find(self, node: Node, key: str) -> str:
        self.writer.declarations[_FIND] = None
        call = f"call double @find(ptr {self._address(node.data)}, i64 {node.data.shape[1]}"
        lanes = [self.lane(key, index) for index in range(self.width)]
        return self.from_lanes([self.writer.value(f"{call}, double {lane})") for lane in lanes])

    def _take(self, node: Node, positions: Sequence[str]) -> str:
        """A lane whose position is outside the table reads cell 0, and is then made undefined."""
        emit, flat, outside = self.writer.value, ZERO, "zeroinitializer"
        for position, size in zip(positions, node.data.shape, strict=True):
            for predicate, bound in (("ult", 0), ("uge", size)):
                beyond = self._compare(predicate, position, literal(bound))
                outside = emit(f"or {self._mask} {outside}, {beyond}")
            flat = self.arithmetic("fadd", self.arithmetic("fmul", flat, literal(size)), position)
        safe, cells = self._select(outside, ZERO, flat), self._address(node.data)
        indices = [emit(f"fptosi double {self.lane(safe, i)} to i64") for i in range(self.width)]
        found = self.from_lanes([self.writer.load("double", cells, index) for index in indices])
        return self._undefined_where(outside, found)
