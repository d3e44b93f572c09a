"""What is asked of capital: a chance of failure, and a return for the owner."""

from __future__ import annotations

from thiele.arguments import not_negative, number, rate, refused
from thiele.errors import InputError, Place, bad_input


def target_chance(given: object) -> float:
    if not 1e-8 <= (value := number("target", given)) < 1:
        raise refused("target", given, "is not a chance from 1e-8 to below 1", "Write, say, 1%.")
    return value


def owner_growth(earning: object, years: float) -> float:
    """What the owner wants 1 of capital to have become."""
    not_negative("earning", earning)
    return float((1 + rate("earning", earning)) ** years)


def out_of_reach(target: float) -> InputError:
    message = (
        f"no capital holds the chance of failure to {100 * target:g}%: "
        "the more there is, the more profit the owner's return needs."
    )
    fix = "Ask for a lower return, allow a higher chance, or raise the premium."
    return bad_input(Place(field="earning"), message, fix)
