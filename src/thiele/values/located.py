"""Plain data that remembers where it was written.

Each type here behaves as the built-in that it extends. So a spec holds ordinary numbers, strings and
dictionaries, and their places survive `extends`, anchors, overlays and copies.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from thiele.errors import NOWHERE, Place

FILE_KEYS = ("table", "curve", "file", "model_points")
"""The keys whose values may be paths."""


class Located:
    place: Place = NOWHERE
    text: str = ""
    """A number as it was typed."""


class Text(Located, str): ...


class Whole(Located, int): ...


class Real(Located, float): ...


class Items(Located, list[Any]): ...


class Fields(Located, dict[Any, Any]): ...


_KINDS: dict[type, type] = {str: Text, int: Whole, float: Real, list: Items, dict: Fields}


def located(value: Any, place: Place, text: str = "") -> Any:
    """`value` with its place. What has no located form (None, a flag, a frame) comes back as it is."""
    if not isinstance(value, bool):
        for kind, with_place in _KINDS.items():
            if isinstance(value, kind):
                result = with_place(value)
                result.place, result.text = place, text
                return result
    return value


def place_of(value: object, otherwise: Place = NOWHERE) -> Place:
    return value.place if isinstance(value, Located) else otherwise


def place_of_key(mapping: Mapping[Any, Any], key: object, otherwise: Place = NOWHERE) -> Place:
    """Where a key stands, or else where it would."""
    written = next((other for other in mapping if other == key), None)
    return place_of(written, place_of(mapping, otherwise).at(key))


def as_written(value: object) -> str:
    """A number or a word as it was typed: `007`, not `7`."""
    if isinstance(value, Located) and value.text:
        return value.text
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def file_named(name: str | Path) -> Path:
    """The file that a path names, taken from the folder of the file in which it was written."""
    holder = place_of(name).file
    path = Path(str(name).replace("\\", "/")).expanduser()
    return (holder.parent / path if holder else path).absolute()


def plain(value: Any) -> Any:
    """The same data in built-in types. Paths become absolute, since their base is forgotten."""
    if isinstance(value, dict):
        return {plain(key): plain(_absolute_if_file(key, item)) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    for kind in (str, int, float):
        if isinstance(value, Located) and isinstance(value, kind):
            return "".join(value) if isinstance(value, str) else kind(value)
    return value


def absolute(path: object) -> object:
    """A path that was written in a file, as it must be given outside that file."""
    return str(file_named(path)) if isinstance(path, Text) and path.place.file else path


def _absolute_if_file(key: object, item: object) -> object:
    is_file = key in FILE_KEYS and isinstance(item, Text) and Path(item).suffix
    return absolute(item) if is_file else item
