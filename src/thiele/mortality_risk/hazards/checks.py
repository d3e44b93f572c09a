"""Checks on arguments, beyond those of the life functions."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from thiele.arguments import number, refused, years
from thiele.graph.data import Floats


def positive(name: str, given: object) -> float:
    if (value := number(name, given)) <= 0:
        raise refused(name, given, "is not above 0", "Write a positive number.")
    return value


def not_negative(name: str, given: object) -> float:
    if (value := number(name, given)) < 0:
        raise refused(name, given, "is negative", "Write 0 or more.")
    return value


def whole_years(name: str, given: object) -> int:
    if not (value := years(name, given)).is_integer():
        raise refused(name, given, "is not a whole number of years", "Round it.")
    return int(value)


def age_range(name: str, given: object) -> tuple[int, int]:
    pair = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    ages = [whole_years(name, age) for age in pair]
    if len(ages) != 2 or ages[0] > ages[1]:
        raise refused(name, given, "is not a range of ages", "Write the first and last: (30, 49).")
    return ages[0], ages[1]


def sizes(name: str, given: ArrayLike) -> Floats:
    """One or more numbers, none negative."""
    array = np.asarray(given)
    fix = "Give a list of numbers, each 0 or more."
    if array.dtype.kind not in "iuf" or array.ndim != 1 or not array.size:
        raise refused(name, given, "is not a list of numbers", fix)
    for value in array[~(np.isfinite(array) & (array >= 0))][:1]:
        raise refused(name, float(value), "is negative or not finite", fix)
    return array.astype(float)
