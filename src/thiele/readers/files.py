"""Opens a file or a frame as a sheet."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from thiele.errors import Place, bad_input, short_path, suggest
from thiele.readers.sheet import Sheet


def require_file(path: Path, asked_at: Place) -> None:
    try:
        if path.is_file():
            with path.open("rb"):
                return
        others = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        fix = "Check the name and its permissions, and close any program that holds it."
        raise bad_input(asked_at, f"cannot open {short_path(path)}: {reason}.", fix) from None
    if path.is_dir():
        raise bad_input(asked_at, f"{short_path(path)} is a folder.", "Name a file in it.")
    fix = suggest(path.name, others)
    if not fix.startswith("Did"):
        fix = "A path starts from the folder of the file that holds it." if asked_at.file else ""
    raise bad_input(asked_at, f"there is no file {short_path(path)}.", fix or "Check the path.")


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_sheet(path: Path, asked_at: Place) -> Sheet:
    require_file(path, asked_at)
    return replace(_read(path), digest=file_hash(path))


def _read(path: Path) -> Sheet:
    try:
        if path.suffix.lower() == ".parquet":
            from pyarrow import parquet

            table = parquet.ParquetFile(path).read()
            return _checked(table, Place(path, unit="row"), 1)
        from pyarrow import csv

        options = csv.ConvertOptions(null_values=[""], strings_can_be_null=True)
        return _checked(csv.read_csv(path, convert_options=options), Place(path), 2)
    except (pa.ArrowException, OSError) as error:
        fix = "Save it as CSV in UTF-8 with one row of headings, or as Parquet."
        raise bad_input(Place(path), f"cannot read the file: {error}.", fix) from None


def sheet_of_frame(frame: Any, name: str) -> Sheet:
    origin = Place(origin=name, unit="row")
    try:
        table = frame if isinstance(frame, pa.Table) else pa.table(frame)
    except (pa.ArrowException, TypeError, ValueError) as error:
        fix = "Give a pandas or Arrow table in which each column holds one type."
        raise bad_input(origin, f"cannot read the table: {error}.", fix) from None
    return _checked(table, origin, 1)


def _checked(table: pa.Table, origin: Place, first_line: int) -> Sheet:
    names = table.column_names
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise bad_input(origin, f"two columns are headed '{repeated}'.", "Rename or remove one.")
    if not table.num_rows:
        raise bad_input(origin, "there are no rows.", "Add at least one below the headings.")
    return Sheet(table, origin, range(first_line, first_line + table.num_rows))
