"""The output folder of every command but `thiele run`, which streams into its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from thiele.output_folder import MANIFEST, replacing
from thiele.report.inputs import hashed, software
from thiele.report.model import Facts, Report
from thiele.results.writing import Wanted, write_json, write_report, write_tables
from thiele.running.manifest import Inputs, as_json, manifest_of


@dataclass(frozen=True, kw_only=True)
class Contents:
    command: str
    inputs: Inputs
    options: Mapping[str, Any] = field(default_factory=dict)
    """What else the results depend on: the command's settings and options."""
    notes: Sequence[str] = ()
    summary: Mapping[str, Any] | None = None
    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    report: Callable[[], Report] | None = None
    templates: object = None
    others: Callable[[Path], None] | None = None
    """Writes any other files into the folder that it is given."""


def write_folder(folder: str | Path, contents: Contents, wanted: Wanted) -> list[Path]:
    """Replaces the folder's previous outputs, and returns the files. A failure changes nothing."""
    with replacing(Path(folder), contents.inputs.paths) as new:
        if contents.summary is not None:
            write_json(new / "summary.json", contents.summary)
        write_tables(contents.tables, new, csv=wanted.csv)
        if contents.others:
            contents.others(new)
        templates = {}
        if contents.report and (wanted.report or wanted.pdf):
            report, stem = contents.report(), new / "report"
            templates = write_report(
                report, stem, contents.templates, html=wanted.report, pdf=wanted.pdf
            )
        names, hashes = sorted(p.name for p in new.iterdir()), contents.inputs.hashes(templates)
        manifest = manifest_of(contents.command, hashes, names, contents.notes)
        write_json(new / MANIFEST, manifest | {"options": as_json(dict(contents.options))})
    return [Path(folder, name) for name in (*names, MANIFEST)]


def sources(inputs: Inputs) -> list[Facts]:
    """For a report, what its manifest says."""
    return [software(), hashed(inputs.hashes())]
