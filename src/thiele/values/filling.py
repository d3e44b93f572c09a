"""The options that give a table or a choice a value between its rows, and beyond its ends."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from thiele.errors import Place, bad_input, listed, shown, suggest
from thiele.readers.sheet import squashed
from thiele.values.located import as_written, place_of_key

FILLING_WORDS = {"interpolation": ("linear", "step"), "extrapolation": ("hold",)}


@dataclass(frozen=True)
class Fill:
    """One of `FILLING_WORDS`, as it was asked for."""

    word: str
    key: str | None
    """None where it is for every key that is a number."""
    place: Place

    def serves(self, key: str) -> bool:
        return self.key is None or squashed(self.key) == squashed(key)


def parse_fills(raw: Mapping[Any, Any], place: Place) -> tuple[Fill, ...]:
    return tuple(
        fill
        for option in FILLING_WORDS
        if raw.get(option) is not None
        for fill in _fills(option, raw[option], place_of_key(raw, option, place))
    )


def _fills(option: str, given: Any, place: Place) -> Iterator[Fill]:
    allowed = FILLING_WORDS[option]
    for key, word in given.items() if isinstance(given, Mapping) else [(None, given)]:
        at = place if key is None else place_of_key(given, key, place)
        if not isinstance(word, str) or word not in allowed:
            fix = f"Write {listed(allowed, last='or')}, or for some keys {{age: {allowed[0]}}}."
            raise bad_input(at, f"{shown(word)} is not a kind of {option}.", fix)
        yield Fill(str(word), None if key is None else as_written(key), at)


def require_numeric_keys(
    fills: Sequence[Fill], numeric: Sequence[str], text: Sequence[str]
) -> None:
    """An option that would serve no key is a mistake."""
    for fill in fills:
        if any(map(fill.serves, numeric)):
            continue
        if words := [key for key in text if fill.serves(key)]:
            message = f"{fill.word} needs a key that is a number, and {words[0]} is text."
            raise bad_input(fill.place, message, "Remove it.")
        what = "there is no key" if fill.key is None else f"{shown(fill.key)} is not a key"
        raise bad_input(fill.place, f"{what} here.", suggest(fill.key, numeric) or "Remove it.")


def words_for(fills: Sequence[Fill], key: str) -> set[str]:
    return {fill.word for fill in fills if fill.serves(key)}
