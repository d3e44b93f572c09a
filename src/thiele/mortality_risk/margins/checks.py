"""Checks on the arguments of this package's functions."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from thiele.errors import Place, bad_input
from thiele.graph.data import Floats


def require(holds: object, name: str, message: str, fix: str) -> None:
    if not holds:
        raise bad_input(Place(field=name), message, fix)


def numbers(name: str, given: ArrayLike, low: float = 0, high: float = math.inf) -> Floats:
    fix = f"Give numbers from {low:g} to {high:g}."
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise bad_input(Place(field=name), "this is not numeric.", fix) from None
    require(values.size, name, "this is empty.", fix)
    for value in values[~(np.isfinite(values) & (values >= low) & (values <= high))]:
        raise bad_input(Place(field=name), f"{value:g} is out of range.", fix)
    return values


def number(name: str, given: float, low: float = 0, high: float = math.inf) -> float:
    value = numbers(name, given, low, high)
    require(value.ndim == 0, name, "this is a list.", "Give one number.")
    return float(value)


def series(name: str, given: ArrayLike, high: float = math.inf) -> Floats:
    values = numbers(name, given, 0, high)
    require(values.ndim == 1, name, "this is not a flat list.", "Give a list of numbers.")
    return values
