"""Writes a set of files into a folder, all of them or none."""

from __future__ import annotations

import json
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from thiele.errors import Place, bad_input, short_path

MANIFEST = "manifest.json"


@contextmanager
def replacing(folder: Path, stale: Sequence[str] = ()) -> Iterator[Path]:
    """Gives an empty folder to write in, whose files then replace the previous outputs.

    Files that are `stale`, or that the previous manifest lists, are removed, so that no old
    report lies beside new figures. Any other file in the folder is left alone.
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
                _swap(folder, work / "new", work / "old", stale)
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


def _swap(folder: Path, new: Path, old: Path, stale: Sequence[str]) -> None:
    names = sorted((path.name for path in new.iterdir()), key=lambda name: name == MANIFEST)
    moved: list[tuple[Path, Path]] = []

    def move(source: Path, target: Path) -> None:
        os.replace(source, target)
        moved.append((source, target))

    try:
        for name in dict.fromkeys(
            [*reversed(names), *stale, *(_listed(folder) if MANIFEST in names else ())]
        ):
            if (folder / name).is_file():
                move(folder / name, old / name)
        for name in names:
            move(new / name, folder / name)
    except BaseException:
        for source, target in reversed(moved):
            os.replace(target, source)
        raise


def _listed(folder: Path) -> list[str]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        names = manifest["outputs"] if "thiele" in manifest["versions"] else []
        return [name for name in names if isinstance(name, str) and Path(name).name == name]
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
