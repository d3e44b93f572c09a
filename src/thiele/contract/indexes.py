"""An index is a list of entries, such as funds or segments, for each of which an account has a balance."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Index:
    name: str
    entries: tuple[str, ...]
    is_count: bool
    """If so the entries are the numbers from 1, and formulas read them as numbers."""


def of_entry(name: str, entry: str) -> str:
    """What holds one entry's value of a name, be it an account, a column or a parameter."""
    return f"{name}_{entry}"
