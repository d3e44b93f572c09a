"""Checks on the arguments of life functions."""

from __future__ import annotations

import math
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from thiele.errors import InputError, Place, bad_input, shown, suggest
from thiele.graph.data import Floats
from thiele.values.formula import number_in

Rate = float | str
"""A number, or one written as in a file: `"5%"`."""
Frequency = int | Literal["continuous"]
Timing = Literal["start", "end"]

INSTANT = 1e-9
"""Times in years that are closer than this are the same."""


def refused(name: str, value: object, fault: str, fix: str) -> InputError:
    return bad_input(Place(field=name), f"{shown(value)} {fault}.", fix)


def number(name: str, given: object) -> float:
    value = number_in(given) if isinstance(given, str) else given
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise refused(name, given, "is not a number", "Write one such as 10, 0.05 or '5%'.")
    return float(value)


def rate(name: str, given: object) -> float:
    if not abs(value := number(name, given)) < 1:
        fix = "For five per cent, write '5%' or 0.05."
        raise refused(name, given, "is not between -100% and 100%", fix)
    return value


def years(name: str, given: object) -> float:
    if not 0 <= (value := number(name, given)) <= 200:
        fix = "Write one in that range."
        raise refused(name, given, "is not a number of years from 0 to 200", fix)
    return value


def term_of(given: object) -> float:
    """No term means for life."""
    return math.inf if given is None else years("term", given)


def times(given: ArrayLike) -> Floats:
    array = np.asarray(given)
    if array.dtype.kind not in "iuf" or not np.all(np.isfinite(array) & (array >= 0)):
        fix = "Write a number of years from now, 0 or more, or a list of them."
        raise refused("years", given, "is not a time", fix)
    return array.astype(float)


def per_year(frequency: object) -> int | None:
    """None for continuous payment."""
    if frequency == "continuous":
        return None
    if isinstance(frequency, bool) or frequency not in range(1, 366):
        fix = "Write a whole number from 1 to 365, or 'continuous'."
        raise refused("frequency", frequency, "is not a number of times a year", fix)
    return int(number("frequency", frequency))


def in_arrear(timing: str) -> bool:
    if timing not in ("start", "end"):
        raise refused("timing", timing, "is not an option", suggest(timing, ("start", "end")))
    return timing == "end"


def whole_periods(name: str, span: float, frequency: int | None) -> float:
    if frequency is None or math.isinf(span):
        return span
    if abs(span * frequency - round(span * frequency)) > 1e-6:
        fault = f"years is not a whole number of periods at a frequency of {frequency}"
        raise refused(name, span, fault, "Change the frequency, or write a fraction: 7 / 12.")
    return round(span * frequency) / frequency
