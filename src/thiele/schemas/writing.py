"""Writes schemas and examples among a user's files, and overwrites none of those."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from thiele.errors import Place, bad_input, short_path
from thiele.schemas.files import is_own_schema


def write_beside(files: Mapping[Path, bytes], folder: Path) -> None:
    """Only an earlier schema is replaced. Any other file in the way stops all from being written."""
    try:
        pending = {path: content for path, content in files.items() if _needs(path, content)}
        for path, content in pending.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        message = f"cannot write in {folder}: {error.strerror}."
        raise bad_input(Place(), message, "Name a folder that you can write to.") from None


def _needs(path: Path, content: bytes) -> bool:
    if not (path.exists() or path.is_symlink()):
        return True
    old = path.read_bytes() if path.is_file() else b""
    if old != content and not is_own_schema(old):
        message = f"{short_path(path.absolute())} is already there, so nothing was written."
        raise bad_input(Place(), message, "Move it, or name a new folder.")
    return old != content
