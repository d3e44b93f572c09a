"""The moves that a flow may fall on, as a user writes them."""

from __future__ import annotations

from collections.abc import Iterable

from thiele.contract.contract import Contract
from thiele.contract.moves import ANY, DEATH, FIRST_DEATH, LAPSE, SECOND_DEATH, MoveName
from thiele.errors import Place, bad_input
from thiele.spec.basis import parse_move

_WORDS = (DEATH, LAPSE, FIRST_DEATH, SECOND_DEATH)


def moves_named(texts: Iterable[str], place: Place) -> tuple[MoveName, ...]:
    """Each is `a -> b`, `* -> b`, or a word such as `first_death`."""
    return tuple(dict.fromkeys(str(t) if t in _WORDS else parse_move(t, place) for t in texts))


def require_moves(moves: Iterable[MoveName], contract: Contract, place: Place) -> None:
    for move in moves:
        if not isinstance(move, str):
            contract.require_states({move[0]} - {ANY}, place)
            contract.require_states([move[1]], place, or_exits=True)
        elif move == SECOND_DEATH and not any(None in s.lives for s in contract.states.values()):
            fix = "Write death, or add lives: last_survivor."
            raise bad_input(place, "this policy is never in force at a second death.", fix)
