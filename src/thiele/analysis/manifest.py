"""What a reviewer needs to repeat a run: versions, and the hash of every input."""

from __future__ import annotations

import hashlib
import os
import platform
from collections.abc import Iterable, Mapping
from datetime import date
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import pyarrow as pa

from thiele.analysis.book import BookStudy
from thiele.analysis.study import Projected
from thiele.errors import short_path
from thiele.spec.documents import standard_sensitivities
from thiele.spec.run import source_of
from thiele.version import __version__

FORMAT_VERSION = 1


def versions() -> dict[str, str]:
    found = {"thiele": __version__, "python": platform.python_version()}
    for package in ("numpy", "pyarrow", "llvmlite", "pydantic"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found


def input_hashes(study: Projected, others: Mapping[Path, str] | None = None) -> dict[str, str]:
    """The SHA-256 of each file that was read, by its path from the run file's folder."""
    source, sheets = (
        source_of(study.run),
        [*study.test.model.tables.sheets.values(), study.portfolio.points.head.sheet],
    )
    base = source.path.parent if source.path else Path.cwd()
    hashes = {
        _relative(path, base): digest
        for path, digest in {**source.hashes, **(others or {})}.items()
    }
    for sheet in sheets:
        if sheet.reading.digest:
            name = _relative(sheet.origin.file, base) if sheet.origin.file else sheet.title
            hashes[name] = sheet.reading.digest
        elif sheet is study.portfolio.points.head.sheet and not sheet.origin.file:
            hashes[sheet.title] = _hash(
                points.sheet.table for points in study.portfolio.points.batches()
            )
        elif not sheet.origin.file:
            hashes[sheet.title] = _hash([sheet.table])
    return hashes


def _relative(path: Path, base: Path) -> str:
    if path == standard_sensitivities():
        return "the standard sensitivities"
    try:
        return Path(os.path.relpath(path.resolve(), base.resolve())).as_posix()
    except ValueError:  # another drive, on Windows
        return short_path(path)


def _hash(tables: Iterable[pa.Table]) -> str:
    digest = hashlib.sha256()
    for table in tables:
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table.combine_chunks())
        digest.update(sink.getvalue())
    return digest.hexdigest()


def manifest(study: Projected, outputs: list[str], templates: Mapping[Path, str]) -> dict[str, Any]:
    path = source_of(study.run).path
    return {
        "format_version": FORMAT_VERSION,
        "run_file": path.name if path else None,
        "versions": versions(),
        "backend": study.portfolio.engine.backend,
        "inputs": input_hashes(study, templates),
        "outputs": outputs,
        "notes": study.test.model.notes,
        "run": _run(study),
    }


def book_input_hashes(book: BookStudy, others: Mapping[Path, str] | None = None) -> dict[str, str]:
    """Inputs that are not files may share a name, and then have their product's after it."""
    hashes: dict[str, str] = {}
    for product, study in book.studies.items():
        for name, digest in input_hashes(study, others).items():
            hashes[name if hashes.get(name, digest) == digest else f"{name} ({product})"] = digest
    return hashes


def book_manifest(
    book: BookStudy, outputs: list[str], templates: Mapping[Path, str], folders: Mapping[str, str]
) -> dict[str, Any]:
    own = _as_json(book.run.model_dump(exclude_unset=True, exclude={"products"}))
    return manifest(next(iter(book.studies.values())), outputs, templates) | {
        "inputs": book_input_hashes(book, templates),
        "notes": book.notes,
        "run": {"products": {name: _run(study) for name, study in book.studies.items()}, **own},
        "folders": dict(folders),
    }


def _run(study: Projected) -> Any:
    return _as_json(study.run.model_dump(exclude_unset=True) | {"product": _product(study)})


def _product(study: Projected) -> dict[str, Any]:
    product = study.run.product
    return {"kind": product.kind, **product.model_dump(exclude_unset=True)}


def _as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return str(value) if isinstance(value, Path | date) else f"<{type(value).__name__}>"
