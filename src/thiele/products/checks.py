"""Slips that several kinds of product refuse."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from thiele.errors import Place, bad_input, shown, suggest


def require_term(term: Any, place: Place) -> None:
    """For a field that needs the policy to mature."""
    if term is None:
        fix = "Add term: to the product, or remove this."
        raise bad_input(place, "a policy with no term never matures.", fix)


def require_among(names: Iterable[str], known: Sequence[str], place: Place) -> None:
    for name in names:
        if name not in known:
            raise bad_input(place, f"{shown(name)} is not a state here.", suggest(name, known))
