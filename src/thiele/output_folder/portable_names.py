"""Names and paths that hold on any file system."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_LONGEST_FOLDER = 40
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A subfolder for each name, which is safe, and unlike the others, on any file system."""
    folders: dict[str, str] = {}
    for name in names:
        words = re.findall(r"\w+", unicodedata.normalize("NFKC", name).casefold())
        folder = stem = "-".join(words)[:_LONGEST_FOLDER].rstrip("-") or "product"
        number = 1
        while folder in folders.values() or _DEVICE.fullmatch(folder):
            number += 1
            folder = f"{stem}-{number}"
        folders[name] = folder
    return folders


def relative_path(path: Path, base: Path) -> str:
    """The way from one folder to a file, as it is written in a file on any system."""
    with suppress(ValueError):  # another drive, on Windows
        path = Path(os.path.relpath(path.resolve(), base.resolve()))
    return path.as_posix()
