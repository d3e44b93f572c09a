"""Whose lives a policy is written on."""

from __future__ import annotations

from typing import Literal

from thiele.contract.contract import Contract
from thiele.states.couples import FIRST_ONLY, SECOND_ONLY, Couple

Lives = Literal["single", "first_death", "last_survivor", "reversionary"]
ENDED = "ended"
"""The exit of a reversionary policy whose second life dies first, which is no claim."""

_IN_WORDS = {
    "first_death": "Two, until the first death",
    "last_survivor": "Two, until the second death",
    "reversionary": "Two. The second benefits after the death of the first.",
}


def on_lives(
    lives: Lives, single: Contract, *, has_singles: bool, is_income: bool = False
) -> Contract:
    """A reversionary income starts on the first life's death, where an insurance pays and ends."""
    if lives == "single":
        return single
    ends: dict[Lives, dict[str, str | None]] = {
        "first_death": {FIRST_ONLY: None, SECOND_ONLY: None},
        "last_survivor": {},
        "reversionary": {FIRST_ONLY: ENDED}
        if is_income
        else {FIRST_ONLY: ENDED, SECOND_ONLY: None},
    }
    return Couple(
        single, ends[lives], ENDED if lives == "reversionary" else None, has_singles
    ).contract


def lives_in_words(lives: Lives) -> list[tuple[str, str]]:
    return [] if lives == "single" else [("Lives", _IN_WORDS[lives])]
