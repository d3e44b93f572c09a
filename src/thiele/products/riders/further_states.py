"""The states and exits of one life."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from thiele.contract.contract import Contract
from thiele.contract.moves import LAPSED, Moves, State
from thiele.errors import Place, bad_input, shown
from thiele.states.one_life import one_life


def on_one_life(
    states: Sequence[str],
    exits: Sequence[str],
    deaths: Sequence[str],
    place: Place,
    *,
    lapse: str = LAPSED,
    follows_mortality: bool = True,
) -> Contract:
    """A contract with no flows yet."""
    exits = (*exits, *[lapse] * (lapse not in exits))
    _require_distinct([*states, *exits], place)
    return Contract(
        {name: State.of_one_life(name, follows_mortality=follows_mortality) for name in states},
        Moves(one_life, exits=exits, deaths=tuple(deaths), lapse=lapse),
    )


def with_states(
    life: Contract, states: Sequence[str], exits: Sequence[str], deaths: Sequence[str], place: Place
) -> Contract:
    """With those of the states and exits that it lacks."""
    moves = life.moves
    added = {name: State.of_one_life(name) for name in states if name not in life.states}
    exits, deaths = (
        tuple(dict.fromkeys(x)) for x in ((*moves.exits, *exits), (*moves.deaths, *deaths))
    )
    _require_distinct([*life.states, *added, *exits], place)
    return replace(life, states={**life.states, **added}).with_moves(exits=exits, deaths=deaths)


def _require_distinct(names: Sequence[str], place: Place) -> None:
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise bad_input(place, f"{shown(repeated)} names two states.", "Rename or remove one.")


def deaths_among(exits: Sequence[str], deaths: Sequence[str] | None) -> list[str]:
    """Those that are listed, or else those whose names say so."""
    named_so = [name for name in exits if re.search("dead|death|died", name.lower())]
    return named_so if deaths is None else list(deaths)
