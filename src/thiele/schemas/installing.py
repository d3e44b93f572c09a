"""Writes schemas and examples among a user's files, and overwrites none of those."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from thiele.errors import Place, bad_input, short_path
from thiele.output_folder.failures import writing_in
from thiele.output_folder.one_file import whole_file
from thiele.schemas.file_kinds import is_own_schema


def write_beside(files: Mapping[Path, bytes], folder: Path) -> None:
    """Only an earlier schema is replaced. Any other file in the way stops all from being written."""
    with writing_in(folder):
        pending = {path: content for path, content in files.items() if _needs(path, content)}
        for path, content in pending.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with whole_file(path) as draft:  # half a file would be in the way of a second attempt
                draft.write_bytes(content)


def _needs(path: Path, content: bytes) -> bool:
    if not (path.exists() or path.is_symlink()):
        return True
    old = path.read_bytes() if path.is_file() else b""
    if old != content and not is_own_schema(old):
        message = f"{short_path(path.absolute())} is already there, so nothing was written."
        raise bad_input(Place(), message, "Move it, or name a new folder.")
    return old != content
