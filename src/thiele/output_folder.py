"""Writes a set of files into a folder, all of them or none."""

from __future__ import annotations

import json
import os
import re
import shutil
import signal
import tempfile
import threading
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from thiele.errors import Place, bad_input, short_path

MANIFEST = "manifest.json"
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


@contextmanager
def replacing(folder: Path, inputs: Callable[[], Iterable[Path]]) -> Iterator[Path]:
    """Gives an empty folder to write in, whose files then replace the previous outputs.

    Files that the previous manifest lists are removed, so that no old report lies beside new
    figures. Any other file is left alone, in subfolders too. Nothing changes if one of the
    `inputs`, which are asked for at the end, would be lost.
    """
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        work = Path(tempfile.mkdtemp(prefix=".thiele-", dir=folder))
        try:
            (work / "new").mkdir()
            (work / "old").mkdir()
            yield work / "new"
            with _uninterrupted():
                _swap(folder, work / "new", work / "old", {path.resolve() for path in inputs()})
        finally:
            shutil.rmtree(work, ignore_errors=True)
            with suppress(OSError):  # after a failure they are empty
                for path in made:
                    path.rmdir()
    except OSError as error:
        name = Path(error.filename).name if error.filename else folder.name
        message = (
            f"cannot write {name} in {short_path(folder.absolute())}: {error.strerror or error}."
        )
        fix = "Close any program that has the outputs open, or choose another folder."
        raise bad_input(Place(), message, fix) from None


def _swap(folder: Path, new: Path, old: Path, inputs: set[Path]) -> None:
    files = (path.relative_to(new) for path in new.rglob("*") if path.is_file())
    names = sorted(files, key=lambda name: (name.name == MANIFEST, -len(name.parts)))
    listed = [
        name.parent / output
        for name in names
        if name.name == MANIFEST
        for output in _listed(folder / name.parent)
    ]
    previous = [*reversed(names), *listed]
    for name in previous:
        if (folder / name).resolve() in inputs:
            message = "this is an input, and the outputs would replace it."
            fix = "Write to another folder, or copy the inputs out of this one."
            raise bad_input(Place((folder / name).absolute()), message, fix)
    moved: list[tuple[Path, Path]] = []

    def move(source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(source, target)
        moved.append((source, target))

    try:
        for name in dict.fromkeys(previous):
            if (folder / name).is_file():
                move(folder / name, old / name)
        for name in names:
            move(new / name, folder / name)
    except BaseException:
        for source, target in reversed(moved):
            os.replace(target, source)
        raise
    finally:
        for subfolder in {path.parent for pair in moved for path in pair} - {folder, new, old}:
            with suppress(OSError):  # it goes only if it is empty
                subfolder.rmdir()


def _listed(folder: Path) -> list[Path]:
    """The outputs that a manifest names, but for any outside the folder and its own subfolders."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        names = manifest["outputs"] if "thiele" in manifest["versions"] else []
        subfolders = [
            Path(name)
            for name in dict(manifest.get("folders", {})).values()
            if re.fullmatch(r"[\w-]+", name) and not (folder / name).is_symlink()
        ]
        paths = [Path(name) for name in names if isinstance(name, str)]
        return [path for path in paths if path.parent in (Path(), *subfolders)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds back Ctrl-C and a request to terminate until the block is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    kinds = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(kind, lambda number, _: caught.append(number)) for kind in kinds]
    try:
        yield
    finally:
        for kind, handler in zip(kinds, handlers, strict=True):
            signal.signal(kind, handler)
        for number in caught:
            signal.raise_signal(number)
