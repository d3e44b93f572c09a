"""Bad input, and where it was found."""

from __future__ import annotations

import difflib
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

MOST_PROBLEMS_SHOWN = 20


@dataclass(frozen=True)
class Place:
    """Where something was written. Each part is left out where it is not known."""

    file: Path | None = None
    line: int | None = None
    field: str = ""
    unit: str = "line"
    """What `line` counts: the lines of a text file, or the rows of a sheet or frame."""
    origin: str = ""
    """The source where it is not a file, or the part of the file: `--set`, `sheet Rates`."""

    def at(self, key: object) -> Place:
        """The place of a field inside this one."""
        field = f"{self.field}.{key}" if self.field else str(key)
        return Place(self.file, self.line, field, self.unit, self.origin)

    @property
    def is_known(self) -> bool:
        return bool(self.file or self.origin or self.line or self.field)

    def __str__(self) -> str:
        line = f"{self.unit} {self.line}" if self.line else ""
        parts = (short_path(self.file) if self.file else "", self.origin, line, self.field)
        return ", ".join(part for part in parts if part)


NOWHERE = Place()


@dataclass(frozen=True)
class Problem:
    """One fault in the input: what is wrong, and what to write instead."""

    place: Place
    message: str
    fix: str = ""

    def __str__(self) -> str:
        text = f"{self.place}: {self.message}" if self.place.is_known else self.message
        return f"{text}\n  {self.fix}" if self.fix else text


class InputError(Exception):
    """Input that Thiele cannot use. The message says where it is and how to mend it."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"... and {len(self.problems) - MOST_PROBLEMS_SHOWN:,} more.")
        return "\n".join(lines)


def bad_input(place: Place, message: str, fix: str = "") -> InputError:
    return InputError(Problem(place, message, fix))


@contextmanager
def within(what: str) -> Iterator[None]:
    """Says in an error what was being run, since the line at fault may serve other things too."""
    try:
        yield
    except InputError as error:
        raise InputError(
            *(replace(p, message=f"in {what}, {p.message}") for p in error.problems)
        ) from None


def raise_any(problems: Iterable[Problem]) -> None:
    if found := list(problems):
        raise InputError(*found)


def short_path(path: Path) -> str:
    """The path as a user would type it from the current folder."""
    try:
        relative = os.path.relpath(path)
    except ValueError:  # another drive, on Windows
        return str(path)
    return relative if len(relative) < len(str(path)) else str(path)


def listed(names: Iterable[object], most: int = 12, last: str = "and") -> str:
    """`a, b and c`, cut short when there are many."""
    words = [str(name) for name in names]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def suggest(word: object, known: Iterable[str]) -> str:
    """The likeliest meaning of a misspelt word, or else the words that would do."""
    choices = {choice.lower(): choice for choice in known}
    if close := difflib.get_close_matches(str(word).lower()[:100], choices, n=1, cutoff=0.7):
        return f"Did you mean '{choices[close[0]]}'?"
    return f"Use {listed(choices.values(), most=30, last='or')}." if choices else ""


def require_known(name: str, known: Collection[str], place: Place, what: str) -> str:
    """Gives `name` back, or refuses it as not `what`, such as `a state`, and says what would do."""
    if name not in known:
        raise bad_input(place, f"{shown(name)} is not {what}.", suggest(name, known))
    return name


def shown(value: object) -> str:
    """A value as it is quoted in a message."""
    if isinstance(value, float):
        return f"{value:.10g}"
    text = f"'{value}'" if isinstance(value, str) else str(value)
    return text if len(text) <= 100 else text[:97] + "..."
