"""What a reviewer needs to repeat a run: versions, and the hash of every input."""

from __future__ import annotations

import hashlib
import platform
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Any

import pyarrow as pa

from thiele.output_folder import relative_path
from thiele.readers.sheet import Sheet
from thiele.spec.documents import standard_sensitivities
from thiele.spec.points import PointSet
from thiele.spec.run import Run, source_of
from thiele.spec.table_cache import Tables
from thiele.version import __version__

FORMAT_VERSION = 1


def versions() -> dict[str, str]:
    found = {"thiele": __version__, "python": platform.python_version()}
    for package in ("numpy", "pyarrow", "llvmlite", "pydantic"):
        with suppress(ImportError):
            found[package] = import_module(package).__version__
    return found


@dataclass(frozen=True)
class Inputs:
    """What a command read."""

    main: Path | None
    """The file that it was given. Paths are recorded from that file's folder."""
    files: Mapping[Path, str]
    sheets: Sequence[Sheet]
    points: PointSet | None = None
    """Model points to hash whole if they are not in a file, and not by their first batch alone."""

    @classmethod
    def of_run(cls, run: Run, tables: Tables, points: PointSet) -> Inputs:
        source = source_of(run)
        return cls(source.path, source.hashes, [*tables.sheets.values(), points.head.sheet])

    def __add__(self, other: Inputs) -> Inputs:
        return Inputs(self.main, {**self.files, **other.files}, [*self.sheets, *other.sheets])

    def paths(self) -> list[Path]:
        return [*self.files, *(sheet.origin.file for sheet in self.sheets if sheet.origin.file)]

    @property
    def notes(self) -> list[str]:
        return [note for sheet in self.sheets for note in sheet.reading.notes]

    def hashes(self, others: Mapping[Path, str] | None = None) -> dict[str, str]:
        """The SHA-256 of each, by its path or else its title."""
        base = self.main.parent if self.main else Path.cwd()
        files = {**self.files, **(others or {})}
        hashes = {_relative(path, base): digest for path, digest in files.items()}
        for sheet in self.sheets:
            if sheet.reading.digest:
                name = _relative(sheet.origin.file, base) if sheet.origin.file else sheet.title
                hashes[name] = sheet.reading.digest
            elif not sheet.origin.file:
                hashes[sheet.title] = _hash([sheet.table])
        if self.points is not None:
            head = self.points.head.sheet
            if not (head.reading.digest or head.origin.file):
                hashes[head.title] = _hash(part.sheet.table for part in self.points.batches())
        return hashes


@dataclass(frozen=True, kw_only=True)
class BookInputs(Inputs):
    """What all the products of a book read."""

    products: Mapping[str, Inputs]

    @classmethod
    def of(cls, products: Mapping[str, Inputs]) -> BookInputs:
        first, *rest = products.values()
        whole = sum(rest, first)
        return cls(whole.main, whole.files, whole.sheets, products=products)

    def hashes(self, others: Mapping[Path, str] | None = None) -> dict[str, str]:
        """Inputs that are not files may share a name, and then have their product's after it."""
        hashes: dict[str, str] = {}
        for product, inputs in self.products.items():
            for name, digest in inputs.hashes(others).items():
                hashes[name if hashes.get(name, digest) == digest else f"{name} ({product})"] = (
                    digest
                )
        return hashes


def _relative(path: Path, base: Path) -> str:
    is_standard = path == standard_sensitivities()
    return "the standard sensitivities" if is_standard else relative_path(path, base)


def _hash(tables: Iterable[pa.Table]) -> str:
    digest = hashlib.sha256()
    for table in tables:
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table.combine_chunks())
        digest.update(sink.getvalue())
    return digest.hexdigest()


def manifest_of(
    command: str, inputs: Mapping[str, str], outputs: list[str], notes: Sequence[str]
) -> dict[str, Any]:
    """The fields that the manifest of every output folder has."""
    return {
        "format_version": FORMAT_VERSION,
        "command": command,
        "versions": versions(),
        "inputs": dict(inputs),
        "outputs": outputs,
        "notes": list(notes),
    }


def as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return str(value) if isinstance(value, Path | date) else f"<{type(value).__name__}>"
