"""Checks on the arguments of public functions. Each takes the name that an error will give."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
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


def require(holds: object, name: str, message: str, fix: str) -> None:
    if not holds:
        raise bad_input(Place(field=name), message, fix)


def number(name: str, given: object, low: float = -math.inf, high: float = math.inf) -> float:
    value = number_in(given) if isinstance(given, str) else given
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise refused(name, given, "is not a number", "Write one such as 10, 0.05 or '5%'.")
    if not low <= float(value) <= high:
        raise refused(name, given, "is out of range", f"Write a number{_between(low, high)}.")
    return float(value)


def _between(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:g} to {high:g}"
    return f", {low:g} or more" if low > -math.inf else ""


def not_negative(name: str, given: object) -> float:
    return number(name, given, 0)


def positive(name: str, given: object, high: float = math.inf) -> float:
    if number(name, given) <= 0:
        raise refused(name, given, "is not above 0", "Write a positive number.")
    return number(name, given, 0, high)


def probability(name: str, given: object) -> float:
    """Neither 0 nor 1."""
    if not 0 < (value := number(name, given)) < 1:
        fix = "Write one such as 0.95 or '95%'."
        raise refused(name, given, "is not a chance between 0 and 1", fix)
    return value


def whole(name: str, given: object, low: int, high: float = math.inf) -> int:
    value = number(name, given)
    if value % 1 or not low <= value <= high:
        raise refused(name, given, "cannot be used", f"Write a whole number{_between(low, high)}.")
    return int(given) if isinstance(given, Integral) else int(value)  # a seed keeps all its digits


def one_of(name: str, given: object, known: Collection[object]) -> None:
    if given not in tuple(known):
        raise refused(name, given, "is not an option", suggest(given, map(str, known)))


def numbers(name: str, given: ArrayLike, low: float = 0, high: float = math.inf) -> Floats:
    """In any shape."""
    fix = f"Give numbers{_between(low, high)}, with no gaps."
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise refused(name, given, "is not a list of numbers", fix) from None
    for value in values[~(np.isfinite(values) & (values >= low) & (values <= high))][:1]:
        raise refused(name, float(value), "is out of range", fix)
    return values


def series(name: str, given: ArrayLike, low: float = 0, high: float = math.inf) -> Floats:
    values = numbers(name, given, low, high)
    if values.ndim != 1 or not len(values):
        raise refused(name, given, "is not a list of numbers", "Give a flat list of one or more.")
    return values


def unbroken(name: str, given: object, what: str) -> range:
    """The keys of a mapping, which are whole numbers with none left out."""
    keys = list(given) if isinstance(given, Mapping) else []
    if keys and all(isinstance(key, Integral) for key in keys):
        run = range(min(keys), max(keys) + 1)
        if len(run) == len(keys):
            return run
    fix = f"Map whole {what}, with none left out, to their figures."
    raise bad_input(Place(field=name), f"its {what} are not an unbroken run.", fix)


def by_age(name: str, given: Mapping[int, float]) -> tuple[range, Floats]:
    ages = unbroken(name, given, "ages")
    return ages, np.array([number(name, given[age]) for age in ages])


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


def whole_years(name: str, given: object) -> int:
    if not (value := years(name, given)).is_integer():
        raise refused(name, given, "is not a whole number of years", "Round it.")
    return int(value)


def age_range(name: str, given: object) -> range:
    pair = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    ages = [whole_years(name, age) for age in pair]
    if len(ages) != 2 or ages[0] > ages[1]:
        raise refused(name, given, "is not a range of ages", "Write the first and last: (30, 49).")
    return range(ages[0], ages[1] + 1)


def per_year(frequency: object) -> int | None:
    """None for continuous payment."""
    if frequency == "continuous":
        return None
    if isinstance(frequency, bool) or frequency not in range(1, 366):
        fix = "Write a whole number from 1 to 365, or 'continuous'."
        raise refused("frequency", frequency, "is not a number of times a year", fix)
    return int(number("frequency", frequency))


def in_arrear(timing: str) -> bool:
    one_of("timing", timing, ("start", "end"))
    return timing == "end"


def whole_periods(name: str, span: float, frequency: int | None) -> float:
    if frequency is None or math.isinf(span):
        return span
    if abs(span * frequency - round(span * frequency)) > 1e-6:
        fault = f"years is not a whole number of periods at a frequency of {frequency}"
        raise refused(name, span, fault, "Change the frequency, or write a fraction: 7 / 12.")
    return round(span * frequency) / frequency
