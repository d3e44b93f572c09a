"""How often in a year something falls due."""

from __future__ import annotations

from functools import partial
from typing import Annotated, Any, Literal, get_args

from pydantic import PlainSerializer, PlainValidator

from thiele.errors import shown, suggest
from thiele.spec.base import checked_by, invalid
from thiele.values.formula import number_in
from thiele.values.grammar import parse_value
from thiele.values.located import as_written, place_of, plain

Frequency = Literal[1, 2, 3, 4, 6, 12]
"""Times a year, each a whole number of months apart."""
FREQUENCIES: tuple[int, ...] = get_args(Frequency)
CONTINUOUS = "continuous"
_WORDS = ("monthly", "quarterly", "yearly", "annual", "annually", "weekly", CONTINUOUS)


def _frequency(words: tuple[str, ...], raw: Any) -> Any:
    number = number_in(raw) if isinstance(raw, str) else raw
    if raw in words:
        return "".join(raw)
    if isinstance(raw, bool):
        raise invalid(
            place_of(raw), f"{as_written(raw)} is not a whole number.", "Write a whole number."
        )
    if number in FREQUENCIES:
        return int(number or 0)
    if isinstance(number, int | float) or raw in _WORDS:
        options = [*map(str, FREQUENCIES), *words]
        raise invalid(place_of(raw), f"{shown(raw)} is not an option.", suggest(raw, options))
    return checked_by(parse_value).func(raw)  # type: ignore[call-arg]


OwnFrequency = Annotated[
    Frequency | Any, PlainValidator(partial(_frequency, ())), PlainSerializer(plain)
]
"""A frequency, or any value that gives one for each policy."""
OwnOrContinuous = Annotated[
    Frequency | Literal["continuous"] | Any,
    PlainValidator(partial(_frequency, (CONTINUOUS,))),
    PlainSerializer(plain),
]
