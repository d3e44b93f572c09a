"""Fills an output folder."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from thiele.errors import bad_input
from thiele.output_folder import MANIFEST, folder_names
from thiele.readers.arrow import from_numpy, table_of
from thiele.report.csv_files import write_csv
from thiele.report.model import Report
from thiele.running.book import BookStudy
from thiele.running.manifest import Inputs, book_manifest, manifest
from thiele.running.measures import Summary, measures_table
from thiele.running.plans import PlanStudy, PlanSummary
from thiele.running.store import POLICIES, parquet_parts, write_parquet
from thiele.running.study import Study
from thiele.spec.books import in_product

AnyStudy = Study | PlanStudy | BookStudy


@dataclass(frozen=True)
class Wanted:
    """The files to write beside the tables."""

    report: bool = True
    pdf: bool = False
    workbook: bool = False
    csv: bool = False


def report_of(study: AnyStudy, *, whole: bool = True) -> Report:
    """The whole report, or its first page."""
    from thiele.report import book, contents, plan

    if isinstance(study, BookStudy):
        return (
            book.book_report(study, folder_names(study.studies))
            if whole
            else book.book_first_page(study)
        )
    if isinstance(study, PlanStudy):
        return plan.plan_report(study) if whole else plan.plan_first_page(study)
    return contents.build_report(study) if whole else contents.first_page(study)


def files_read(study: AnyStudy) -> list[Path]:
    studies = study.studies.values() if isinstance(study, BookStudy) else [study]
    return [path for own in studies for path in Inputs.of_study(own).paths()]


def write_outputs(study: AnyStudy, folder: Path, wanted: Wanted) -> list[str]:
    """Fills an empty folder, or one that has only the policies, and returns the names of its files."""
    if isinstance(study, BookStudy):
        return _write_book(study, folder, wanted)
    if wanted.workbook:
        write_workbook(study, folder / "workbook.xlsx")
    study.store.save(folder / POLICIES)
    write_parquet(study.workings.parts(), folder / "detail.parquet")
    if wanted.csv:
        write_csv(study.store.parts(), folder / "policies.csv")
        write_csv(parquet_parts(folder / "detail.parquet"), folder / "detail.csv")
    if isinstance(study, Study) and study.rate_table is not None:
        write_csv([study.rate_table], folder / "rate_table.csv")
    templates = _write_results(study, study.tables, folder, wanted)
    names = sorted(path.name for path in folder.iterdir())
    write_json(folder / MANIFEST, manifest(study, names, templates))
    return [*names, MANIFEST]


def write_workbook(study: Study | PlanStudy, path: Path) -> None:
    from xlsxwriter.exceptions import FileCreateError

    from thiele.report.workbook import writing

    if isinstance(study, PlanStudy):
        fix = "Leave the workbook out. --csv gives the workings, and thiele explain their formulas."
        raise bad_input(study.run.product.place("kind"), "a workbook cannot hold a plan.", fix)
    if study.run.scenarios:
        fix = "Leave the workbook out, or follow one scenario with: thiele explain --scenario 1."
        raise bad_input(study.run.place("scenarios"), "a workbook cannot hold scenarios.", fix)
    try:
        writing.write_workbook(study, path)
    except FileCreateError as error:
        raise error.args[0] from None  # the system's own error, which says why


def _write_book(book: BookStudy, folder: Path, wanted: Wanted) -> list[str]:
    """The files of its products are named with their subfolders."""
    folders, of_products = folder_names(book.studies), list[str]()
    for product, study in book.studies.items():
        own = folder / folders[product]
        own.mkdir(exist_ok=True)
        with in_product(product):
            of_products += [f"{own.name}/{name}" for name in write_outputs(study, own, wanted)]
    write_parquet(book.policy_parts(), folder / POLICIES)
    if wanted.csv:
        write_csv(book.policy_parts(), folder / "policies.csv")
    tables = {name: getattr(book, name) for name in ("cashflows", "measures", "sensitivities")}
    templates = _write_results(book, tables, folder, wanted)
    names = [*sorted(path.name for path in folder.iterdir() if path.is_file()), *of_products]
    write_json(folder / MANIFEST, book_manifest(book, names, templates, folders))
    return [*names, MANIFEST]


def _write_results(
    study: AnyStudy, tables: Mapping[str, pa.Table | None], folder: Path, wanted: Wanted
) -> dict[Path, str]:
    write_json(folder / "summary.json", study.summary.to_dict())
    write_tables(tables, folder, csv=wanted.csv)
    if wanted.csv:
        write_csv([_as_row(study.summary)], folder / "summary.csv")
    if not (wanted.report or wanted.pdf):
        return {}
    templates = study.run.report.templates
    return write_report(
        report_of(study), folder / "report", templates, html=wanted.report, pdf=wanted.pdf
    )


def _as_row(summary: Summary | PlanSummary) -> pa.Table:
    if isinstance(summary, Summary):
        return measures_table({}, [summary])
    found = summary.to_dict() | dict(summary.parts)
    return table_of(
        {n: from_numpy(np.array([x])) for n, x in found.items() if isinstance(x, int | float)}
    )


def write_tables(tables: Mapping[str, pa.Table | None], folder: Path, *, csv: bool) -> None:
    for name, table in tables.items():
        if table is not None:
            write_parquet([table], folder / f"{name}.parquet")
            if csv:
                write_csv([table], folder / f"{name}.csv")


def write_report(
    report: Report, stem: Path, templates: object, *, html: bool, pdf: bool
) -> dict[Path, str]:
    """Returns the hashes of any templates of the user's that were used."""
    from thiele.report.rendering import Renderer

    renderer = Renderer(templates)
    if html:
        stem.with_suffix(".html").write_text(renderer.html(report), encoding="utf-8")
    if pdf:
        stem.with_suffix(".pdf").write_bytes(renderer.pdf(report))
    return renderer.hashes


def write_json(path: Path, content: Any) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="replace")
