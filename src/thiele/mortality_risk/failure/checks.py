"""Checks on the arguments of questions about failure."""

from __future__ import annotations

from thiele.arguments import number, rate, refused
from thiele.errors import InputError, Place, bad_input


def amount(name: str, given: object) -> float:
    if (value := number(name, given)) < 0:
        raise refused(name, given, "is negative", "Write 0 or more.")
    return value


def positive(name: str, given: object) -> float:
    if (value := number(name, given)) <= 0:
        raise refused(name, given, "is not above 0", "Write a positive number.")
    return value


def chance(given: object) -> float:
    if not 1e-8 <= (value := number("target", given)) < 1:
        raise refused("target", given, "is not a chance from 1e-8 to below 1", "Write, say, 1%.")
    return value


def owner_growth(earning: object, years: float) -> float:
    """What the owner wants 1 of capital to have become."""
    amount("earning", earning)
    return float((1 + rate("earning", earning)) ** years)


def out_of_reach(target: float) -> InputError:
    message = (
        f"no capital holds the chance of failure to {100 * target:g}%: "
        "the more there is, the more profit the owner's return needs."
    )
    fix = "Ask for a lower return, allow a higher chance, or raise the premium."
    return bad_input(Place(field="earning"), message, fix)
