"""Nodes as Excel formulas."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from thiele.graph.data import Axis, Cells, Floats
from thiele.graph.nodes import COMPARISONS, Node, Op
from thiele.graph.spots import Spot
from thiele.report.workbook.limits import LARGEST_NUMBER, LONGEST_QUOTED, storable
from thiele.report.workbook.placing import inner, is_listed, key_across, operands

UNDEFINED = "n/a"
"""What a cell shows where Thiele has no value, such as a rate past the end of its table."""
_TEST, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
Text = tuple[str, int]
"""Part of a formula, and how tightly it binds. At `_TEST` it is TRUE or FALSE, and not a number."""

_VAST = 1e290
_INFIX = {
    Op.LESS: ("<", _TEST),
    Op.AT_MOST: ("<=", _TEST),
    Op.EQUAL: ("=", _TEST),
    Op.UNEQUAL: ("<>", _TEST),
    Op.ADD: ("+", _SUM),
    Op.SUBTRACT: ("-", _SUM),
    Op.MULTIPLY: ("*", _PRODUCT),
    Op.WEIGH: ("*", _PRODUCT),
    Op.DIVIDE: ("/", _PRODUCT),
    Op.POWER: ("^", _POWER),
}
_FUNCTIONS = {
    Op.MIN: "MIN",
    Op.MAX: "MAX",
    Op.ABS: "ABS",
    Op.EXP: "EXP",
    Op.LOG: "LN",
    Op.SQRT: "SQRT",
    Op.NORMAL: "NORMSDIST",
    Op.FLOOR: "INT",
}


class Addresses(Protocol):
    """Where things are, as seen from one model point's sheet."""

    @property
    def steps(self) -> int: ...

    def cell(self, node: Node, spot: Spot) -> str | None:
        """The node's own cell or name, if it has one."""

    def all_steps(self, node: Node) -> str: ...

    def all_positions(self, node: Node, step: int, total: Node) -> str:
        """The range of an open node's cells that a total in this step adds up."""

    def positions(self, node: Node) -> int: ...

    def value(self, node: Node, spot: Spot) -> float:
        """The node's value in the run."""

    def is_always_defined(self, node: Node) -> bool: ...

    def every_value(self, node: Node) -> Floats: ...

    def table(self, cells: Cells) -> str:
        """The range of a table's numbers. The key that `key_across` gives runs across."""

    def list_of(self, title: str, items: Sequence[float | str | Node]) -> str:
        """The range of a list that is kept beside the tables."""

    def text_cell(self, column: str) -> str: ...


class Formulas:
    def __init__(self, addresses: Addresses) -> None:
        self.at = addresses
        self._is_full: dict[Cells, bool] = {}

    def of(self, node: Node, spot: Spot) -> str:
        """What goes in the node's own cell."""
        return self._whole(self._spelt_out(node, spot), node, spot)

    def reference(self, node: Node, spot: Spot) -> str:
        return self._whole(self._text(inner(node), spot), node, spot)

    def _whole(self, text: Text, node: Node, spot: Spot) -> str:
        """Only what is undefined in the run hides its error. A change that breaks more will show."""
        formula = _numeric(text)[0]
        if math.isfinite(self.at.value(node, spot)):
            return f"={formula}"
        return f'=IFERROR({formula},"{UNDEFINED}")'

    def _text(self, node: Node, spot: Spot) -> Text:
        if not (cell := self.at.cell(node, spot)):
            return self._spelt_out(node, spot)
        is_plain = self.at.is_always_defined(node) or math.isfinite(self.at.value(node, spot))
        return cell if is_plain else _number_in(cell), _ATOM

    def _spelt_out(self, node: Node, spot: Spot) -> Text:
        op, parts = node.op, operands(node)

        def number(part: Node, binds: int = _SUM) -> str:
            text, own = _numeric(self._text(part, spot))
            return text if own >= binds else f"({text})"

        def test(part: Node) -> str:
            return self._text(part, spot)[0]

        match op:
            case Op.CONSTANT:
                return _literal(node.data), _ATOM if node.data >= 0 else _SUM
            case Op.FIND:
                return f"{self._position(node, number)}-1", _SUM
            case Op.CHECK:
                return "NA()", _ATOM
            case Op.COLUMN:
                labels = node.data.labels
                positions = self.at.list_of("position", range(1, len(labels) + 1))
                texts = self.at.list_of(node.data.name, labels)
                among = f"EXACT({self.at.text_cell(node.data.name)},{texts})"
                return (
                    f"SUMPRODUCT({among}*{positions})-1",
                    _SUM,
                )
            case Op.PREVIOUS | Op.NEXT:
                other = spot.in_step(spot.step + (-1 if op is Op.PREVIOUS else 1))
                return (
                    self._text(parts[1], other)
                    if 0 <= other.step < self.at.steps
                    else self._text(parts[0], spot)
                )
            case Op.FIRST:
                return self._text(parts[0], Spot(0))
            case Op.SHIFT | Op.FRONT:
                return self._text(parts[0], spot.moved(node, self.at.positions(parts[0])))
            case Op.TOTAL:
                return self._total(node, spot.step), _ATOM
            case Op.SUM if parts[0].varies:
                steps = self.at.all_steps(parts[0])
                if self.at.is_always_defined(parts[0]):
                    return f"SUM({steps})", _ATOM
                return f"IF(COUNT({steps})={self.at.steps},SUM({steps}),NA())", _ATOM
            case Op.WHERE if parts[0].op is Op.EQUAL and _are_one_number(operands(parts[0])):
                return self._text(parts[1], spot)
            case Op.WHERE:
                return f"IF({test(parts[0])},{number(parts[1])},{number(parts[2])})", _ATOM
            case Op.WEIGH if parts[0].op in COMPARISONS and not self.at.cell(parts[0], spot):
                return f"IF({test(parts[0])},{number(parts[1])},0)", _ATOM
            case Op.WEIGH if not self.at.is_always_defined(parts[1]):
                product = f"{number(parts[0], _PRODUCT)}*{number(parts[1], _PRODUCT)}"
                return f"IF({number(parts[0])}=0,0,{product})", _ATOM
            case Op.CHOOSE:
                return self._choice(node, number), _ATOM
            case Op.TAKE:
                return self._look_up(
                    node.data, [self._position(part, number) for part in parts]
                ), _ATOM
        if mended := self._as_in_thiele(node, parts, number):
            return mended, _ATOM
        if op in _FUNCTIONS:
            return f"{_FUNCTIONS[op]}({','.join(number(part) for part in parts)})", _ATOM
        sign, binds = _INFIX[op]
        if op is Op.SUBTRACT and parts[0].is_constant(0):
            return f"-{number(parts[1], _ATOM)}", _SUM
        left = number(parts[0], max(binds, _SUM) + (op is Op.POWER))
        right = number(parts[1], binds + (op is not Op.ADD and sign != "*"))
        return f"{left}{sign}{f'({right})' if right.startswith('-') else right}", binds

    def _total(self, node: Node, step: int) -> str:
        """SUM and SUMPRODUCT pass over text, so a term that shows UNDEFINED is looked for first."""
        parts = operands(node)
        rows = [self.at.all_positions(part, step, node) for part in parts]
        total = f"SUMPRODUCT({','.join(rows)})" if len(rows) > 1 else f"SUM({rows[0]})"
        if all(map(self.at.is_always_defined, parts)):
            return total
        weighted = f"ABS({rows[0]})*" if len(rows) > 1 else ""
        return f"IF(SUMPRODUCT({weighted}ISTEXT({rows[-1]})*1)=0,{total},NA())"

    def _as_in_thiele(
        self, node: Node, parts: list[Node], number: Callable[..., str]
    ) -> str | None:
        """The operations for which Excel's own would not always give Thiele's value."""
        match node.op:
            case Op.POWER if not any(part.is_number and part.data for part in parts):
                base, exponent = (number(part, _ATOM) for part in parts)
                return f"IF(AND({base}=0,{exponent}=0),1,{base}^{exponent})"  # 0^0 is #NUM!
            case Op.ROUND:
                digits = operands(parts[1])[1]
                if not (self.at.every_value(digits) % 1 > 0).any():
                    return f"ROUND({number(parts[0])},{number(digits)})"
                scale = number(parts[1], _ATOM)  # ROUND would drop the digits' fraction
                return f"(ROUND({number(parts[0], _PRODUCT)}*{scale},0)/{scale})"
            # Excel has no infinity, so a vast number stands in for one that the run meets.
            case Op.EXP if self._is_ever_infinite(node):
                return f"EXP(MIN({number(parts[0])},{math.floor(math.log(_VAST))}))"
            case Op.DIVIDE if self._is_ever_infinite(node):
                top, bottom = (number(part, _ATOM) for part in parts)
                vast = f"SIGN({top})*{_literal(_VAST)}"
                return f"IF(AND({bottom}=0,{top}<>0),{vast},{top}/{bottom})"
            case Op.LOG if self._is_ever_infinite(node):
                return f"IF({number(parts[0])}=0,-{_literal(_VAST)},LN({number(parts[0])}))"
        return None

    def _is_ever_infinite(self, node: Node) -> bool:
        return (
            not self.at.is_always_defined(node) and np.isinf(self.at.every_value(node)).any().item()
        )

    def _position(self, node: Node, number: Callable[[Node], str]) -> str:
        """A position counted from 1, and an error where there is none. INDEX takes 0 for all."""
        if node.op is not Op.FIND:
            at = number(node)
            return f"{at}+1" if node.is_number else f"IF({at}<0,NA(),{at}+1)"
        key, axis = number(operands(node)[0]), node.data
        if axis.lows == axis.highs:
            return f"MATCH({key},{self._list(axis.name, axis.lows)},0)"
        starts, positions = _bands(axis)
        if positions == list(range(1, len(starts) + 1)):
            return f"MATCH({key},{self._list(f'{axis.name} from', starts)})"
        among = f"{self._list(f'{axis.name} from', starts)},{self._list('position', positions)}"
        return _number_in(f"LOOKUP({key},{among})")

    def _list(self, title: str, items: Sequence[float]) -> str:
        # LibreOffice cannot look up in an inline array that holds #N/A.
        if len(items) <= 5 and not any(map(math.isnan, items)):
            return "{" + ",".join(map(_literal, items)) + "}"
        return self.at.list_of(title, items)

    def _choice(self, node: Node, number: Callable[[Node], str]) -> str:
        key, *entries = operands(node)
        if is_listed(node):
            found = f"INDEX({self.at.list_of('values', entries)},{self._position(key, number)})"
            is_full = all(entry.is_number or entry.op is Op.NAMED for entry in entries)
            return found if is_full else _number_in(found)
        position = self._position(key, number) if key.op is Op.FIND else f"{number(key)}+1"
        return f"CHOOSE({position},{','.join(number(entry) for entry in entries)})"

    def _look_up(self, cells: Cells, positions: list[str]) -> str:
        down, across = list(zip(positions, cells.values.shape, strict=True)), key_across(cells)
        column = "" if across is None else f",{down.pop(across)[0]}"
        row = down[0][0]
        for position, size in down[1:]:
            row = f"({row}-1)*{size}+{position}"
        found = f"INDEX({self.at.table(cells)},{row}{column})"
        if cells not in self._is_full:
            self._is_full[cells] = bool(np.isfinite(cells.values).all())
        return found if self._is_full[cells] else _number_in(found)


def _bands(axis: Axis) -> tuple[list[float], list[float]]:
    """Where each band or gap starts, and its position counted from 1. A gap's is NaN."""
    counts = axis.name in ("policy_year", "policy_month")
    starts, positions = list[float](), list[float]()
    for i, (low, high) in enumerate(zip(axis.lows, axis.highs, strict=True)):
        starts.append(max(low, -LARGEST_NUMBER))
        positions.append(i + 1)
        runs_to_a_birthday = (
            math.isfinite(high) and math.nextafter(high, math.inf) == math.floor(high) + 1
        )
        after = high + 1 if counts else math.floor(high) + 1 if runs_to_a_birthday else high + 1e-6
        if after < (*axis.lows, math.inf)[i + 1]:
            starts.append(after)
            positions.append(math.nan)
    return starts, positions


def _are_one_number(nodes: Sequence[Node]) -> bool:
    return all(node.is_number and node.data == nodes[0].data for node in nodes)


def _numeric(text: Text) -> Text:
    return (f"IF({text[0]},1,0)", _ATOM) if text[1] == _TEST else text


def _number_in(cell: str) -> str:
    """A cell that may show UNDEFINED, as an error again: MIN and SUM would pass over text."""
    return f"IF(ISNUMBER({cell}),{cell},NA())"


def _literal(number: float) -> str:
    if not math.isfinite(number):
        return "NA()"
    number = storable(number)
    return (
        str(int(number)) if number == int(number) and abs(number) < 1e15 else repr(number).upper()
    )


def still_holds(cell: str, value: float | str) -> str:
    """A test that a cell has this value. Excel's `=` ignores case, and it keeps 15 digits."""
    if isinstance(value, str):
        size = LONGEST_QUOTED // 2
        pieces = (value[i : i + size].replace('"', '""') for i in range(0, len(value) or 1, size))
        quoted = "&".join(f'"{piece}"' for piece in pieces)
        return f"EXACT({cell},{quoted})"
    return f"ABS({cell}-({_literal(value)}))<={_literal(float(f'{abs(value) * 1e-12:.0e}'))}"
