"""What each operation computes, in NumPy. The native back end is tested against these."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from thiele.graph.data import Floats, Slot
from thiele.graph.nodes import Node, Op

ROUNDING_NUDGE = 1 + 2.0**-50
"""Lifts a decimal half that binary stores a hair too low (2.675), so that it rounds as in Excel."""

Operation = Callable[..., Any]


def _comparison(compare: Operation) -> Operation:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _where(condition: Floats, then: Floats, otherwise: Floats) -> Floats:
    return np.where(condition == 0, otherwise, np.where(np.isnan(condition), np.nan, then))


def _power(base: Floats, exponent: Floats) -> Floats:
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, np.power(base, exponent))


def _normal(x: Floats) -> Any:
    from scipy.special import ndtr

    return ndtr(x)


def _round(x: Floats, scale: Floats) -> Floats:
    return np.copysign(np.floor(np.abs(x) * scale * ROUNDING_NUDGE + 0.5) / scale, x)


def _find(bounds: Floats, key: Floats) -> Floats:
    lows, highs = bounds
    position = np.searchsorted(lows, key, side="right") - 1
    return np.where((position >= 0) & (key <= highs[position]), position, np.nan)


def _offset(key: Floats, first: Floats, last: Floats) -> Floats:
    return np.where((key >= first) & (key <= last) & (key == np.floor(key)), key - first, np.nan)


def _take(cells: Floats, *positions: Floats) -> Floats:
    inside: Any = True
    flat: Any = 0.0
    for position, size in zip(positions, cells.shape, strict=True):
        inside = inside & (position >= 0) & (position < size)
        flat = flat * size + position
    return np.where(inside, cells.take(np.where(inside, flat, 0).astype(np.intp)), np.nan)


def _choose(position: Floats, *entries: Floats) -> Floats:
    chosen = np.full(np.shape(position), np.nan)
    for index, entry in enumerate(entries):
        chosen = np.where(position == index, entry, chosen)
    return chosen


def _shift(by: int, x: Floats) -> Floats:
    return x[np.clip(np.arange(len(x)) + by, 0, len(x) - 1)] if x.ndim == 3 else x


_PLAIN: dict[Op, Operation] = {
    Op.NAMED: lambda x: x,
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.DIVIDE: np.divide,
    Op.WEIGH: lambda weight, value: np.where(weight == 0, 0.0, weight * value),
    Op.POWER: _power,
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.ABS: np.abs,
    Op.EXP: np.exp,
    Op.LOG: np.log,
    Op.SQRT: np.sqrt,
    Op.NORMAL: _normal,
    Op.FLOOR: np.floor,
    Op.ROUND: _round,
    Op.LESS: _comparison(np.less),
    Op.AT_MOST: _comparison(np.less_equal),
    Op.EQUAL: _comparison(np.equal),
    Op.UNEQUAL: _comparison(np.not_equal),
    Op.WHERE: _where,
    Op.CHECK: lambda value, holds: np.where(holds == 1, value, np.nan),
    Op.CHOOSE: _choose,
    Op.OFFSET: _offset,
    Op.UP_TO: lambda value, count, most: np.where(count <= most, value, 0.0),
    Op.FRONT: lambda x: x[0] if x.ndim == 3 else x,
    Op.TOTAL: lambda x, index: np.broadcast_arrays(x, index)[0].sum(axis=0),
}


def operation(node: Node, bindings: Sequence[Floats] = ()) -> Operation:
    """The function of its arguments' values that a node computes within one step."""
    if node.op in _PLAIN:
        return _PLAIN[node.op]
    if node.op is Op.SHIFT:
        return partial(_shift, node.data)
    if isinstance(node.data, Slot):
        return partial(_find if node.op is Op.FIND else _take, bindings[node.data.index])
    return (
        partial(_find, node.data.bounds) if node.op is Op.FIND else partial(_take, node.data.values)
    )
