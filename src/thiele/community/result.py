"""Carries out a study, and writes its results."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from thiele.analysis.manifest import FORMAT_VERSION, versions
from thiele.analysis.store import write_parquet
from thiele.community import tables
from thiele.community.conditions import Findings, Summary, carry_out
from thiele.community.spec import read_study
from thiele.engine.backends import Backend, Engine
from thiele.errors import Place, bad_input
from thiele.output_folder import MANIFEST, replacing
from thiele.spec.documents import Documents

_TABLES = ("balance_sheet", "entrants", "months", "years")


class Result:
    """The summary and tables of a study."""

    def __init__(self, findings: Findings, hashes: Mapping[str, str]) -> None:
        self._findings, self._hashes = findings, hashes

    @property
    def summary(self) -> Summary:
        return self._findings.summary

    @property
    def balance_sheet(self) -> pa.Table:
        """A row for each resource and obligation."""
        return tables.balance_sheet(self._findings)

    @property
    def entrants(self) -> pa.Table:
        """A row for each model point of the mix, with the present values of one contract."""
        return tables.entrants(self._findings)

    @property
    def months(self) -> pa.Table:
        """A row for each month: units, beds, entrants and cash."""
        return tables.months(self._findings)

    @property
    def years(self) -> pa.Table:
        """The same for each year."""
        return tables.years(self._findings)

    @property
    def notes(self) -> list[str]:
        return list(self._findings.notes)

    def write(
        self, folder: str | Path, *, report: bool = True, pdf: bool = False, csv: bool = False
    ) -> list[Path]:
        """Writes the results into a folder, and returns the files. A failure changes nothing."""
        with replacing(Path(folder)) as new:
            _write_json(new / "summary.json", self.summary.to_dict())
            for name in _TABLES:
                write_parquet([getattr(self, name)], new / f"{name}.parquet")
                if csv:
                    from thiele.report.csv_files import write_csv

                    write_csv([getattr(self, name)], new / f"{name}.csv")
            templates = self._write_report(new, html=report, pdf=pdf) if report or pdf else {}
            names = sorted(path.name for path in new.iterdir())
            manifest = {
                "format_version": FORMAT_VERSION,
                "versions": versions(),
                "backend": self._findings.mix.engine.backend,
                "inputs": {**self._hashes, **templates},
                "outputs": names,
                "notes": self.notes,
            }
            _write_json(new / MANIFEST, manifest)
        return [Path(folder) / name for name in (*names, MANIFEST)]

    def _write_report(self, folder: Path, *, html: bool, pdf: bool) -> dict[str, str]:
        """Returns the hashes of any templates of the user's that were used."""
        from thiele.community.report import build_report
        from thiele.report.rendering import Renderer

        report = build_report(self._findings, self._hashes)
        renderer = Renderer(self._findings.community.run.report.templates)
        if html:
            (folder / "report.html").write_text(renderer.html(report), encoding="utf-8")
        if pdf:
            (folder / "report.pdf").write_bytes(renderer.pdf(report))
        return {path.name: digest for path, digest in renderer.hashes.items()}

    def __repr__(self) -> str:
        return f"<Result: {'' if self.summary.satisfactory else 'not '}in satisfactory balance>"


def findings_of(result: Result) -> Findings:
    return result._findings


def study(
    path_or_spec: str | Path | dict[str, Any],
    settings: Iterable[str] = (),
    backend: Backend = "auto",
) -> Result:
    """Tests a community against the three conditions, and writes nothing.

    Each setting, such as `occupancy=90%` or `run.basis.interest=4%`, changes one field.
    """
    documents = Documents()
    try:
        findings = carry_out(read_study(path_or_spec, settings, documents), Engine.choose(backend))
    except RecursionError:
        fix = "Use fewer levels of definitions, choices and brackets."
        raise bad_input(Place(), "the values are nested too deeply.", fix) from None
    sheets = [g.portfolio.points.head.sheet for g in (findings.residents, findings.entrants)]
    sheets += findings.residents.test.model.tables.sheets.values()
    files = documents.hashes | {
        s.origin.file: s.reading.digest for s in sheets if s.origin.file and s.reading.digest
    }
    base = Path.cwd() if isinstance(path_or_spec, dict) else Path(path_or_spec).parent
    return Result(findings, {_relative(path, base): digest for path, digest in files.items()})


def _relative(path: Path, base: Path) -> str:
    with suppress(ValueError):  # another drive, on Windows
        path = Path(os.path.relpath(path.resolve(), base.resolve()))
    return path.as_posix()


def _write_json(path: Path, content: Any) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="replace")
