"""`thiele run`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from thiele import api
from thiele.analysis.book import BookStudy
from thiele.analysis.measures import Summary
from thiele.analysis.store import POLICIES, PolicyStore
from thiele.analysis.study import Study
from thiele.cli.console import (
    Pdf,
    PointsFile,
    RunFile,
    Settings,
    say,
    say_columns,
    say_notes,
    say_written,
)
from thiele.cli.progress import shown_progress
from thiele.engine.backends import Engine
from thiele.engine.cluster import connected
from thiele.output_folder import folder_names, replacing
from thiele.report import figures
from thiele.report.measures import headline, spread
from thiele.report.wording import Wording
from thiele.result import write_book_outputs, write_outputs
from thiele.spec.run import BookRun, load


def run(
    file: RunFile,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where to write. By default, outputs/ and the run's name."
        ),
    ] = None,
    model_points: PointsFile = None,
    settings: Settings = None,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Do not write report.html.")
    ] = False,
    pdf: Pdf = False,
    workbook: Annotated[
        bool, typer.Option("--workbook", help="Also write the projection as live Excel formulas.")
    ] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Also write the tables as CSV.")] = False,
    templates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Templates that replace Thiele's own.")
    ] = None,
    threads: Annotated[
        int | None, typer.Option(min=1, help="How many to use. By default, one for each core.")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run the batches on.")
    ] = None,
) -> None:
    """Profit-test a run file, and write its tables and report.

    \b
    Example:
      thiele run runs/term.yaml --set basis.interest=4%
    """
    spec = load(file, settings or ())
    if templates:
        for part in (spec, *(spec.products.values() if isinstance(spec, BookRun) else ())):
            part.report = part.report.model_copy(update={"templates": templates})
    folder = out or Path("outputs", file.stem)
    # The results of each model point go straight to their file, so that no run is too large to hold.
    with connected(cluster) as client, shown_progress() as progress, replacing(folder) as new:
        engine = Engine.choose("auto", threads, client, progress)
        wanted = {"report": not no_report, "pdf": pdf, "workbook": workbook, "csv": csv}
        study: Study | BookStudy
        if isinstance(spec, BookRun):
            study = _studied_book(spec, model_points, engine, new)
            names = write_book_outputs(study, new, **wanted)
        else:
            with closing(PolicyStore(new / POLICIES)) as store:
                study = api.studied(spec, model_points, engine, store)
            names = write_outputs(study, new, **wanted)
    if isinstance(study, BookStudy):
        _say_totals(study)
    else:
        _say_results(study)
    say()
    say_written(folder, [folder / name for name in names])


def _studied_book(book: BookRun, points: Path | None, engine: Engine, folder: Path) -> BookStudy:
    with ExitStack() as stack:
        stores = {}
        for name, own in folder_names(book.products).items():
            (folder / own).mkdir()
            stores[name] = stack.enter_context(closing(PolicyStore(folder / own / POLICIES)))
        return api.book_studied(book, points, engine, stores)


def _say_results(study: Study) -> None:
    say_notes(study.test.model.notes)
    product, summary = study.run.product, study.summary
    points = figures.counted(summary.model_points, "model point")
    say(f"{product.name or figures.heading(product.kind)}: {points}, {study.run.step} steps\n")
    solved = [
        [f"Solved {name}", Wording(study).span(name)] for name in sorted(study.test.model.solved)
    ]
    _say_measures(summary, study.run.report.currency, solved)
    _say_sensitivities(summary, {o.sensitivity.name: o.summary for o in study.outcomes})


def _say_totals(book: BookStudy) -> None:
    say_notes(book.notes)
    points = figures.counted(book.summary.model_points, "model point")
    products = figures.counted(len(book.studies), "product")
    say(f"{book.run.report.title or 'Book'}: {products}, {points}\n")
    _say_measures(book.summary, book.run.currency, [])
    rows = [
        [name, figures.fixed(s.npv), figures.percent(s.profit_margin), figures.percent(s.irr)]
        for name, s in ((name, study.summary) for name, study in book.studies.items())
    ]
    say()
    say_columns([["Product", "NPV", "Margin", "IRR"], *rows])
    _say_sensitivities(book.summary, book.outcomes)


def _say_measures(summary: Summary, currency: str, more: list[list[str]]) -> None:
    measures = list(headline(summary, currency).values())
    say_columns([*([measure.name, measure.value] for measure in measures), *more])
    for measure in measures:
        if measure.note:
            say(f"\n  {measure.name}: {measure.note}.")
    if summary.distribution:
        say()
        say_columns([list(row) for row in spread(summary.distribution, currency)])


def _say_sensitivities(base: Summary, outcomes: Mapping[str, Summary]) -> None:
    if outcomes:
        rows = [
            [name, figures.fixed(summary.npv), figures.signed(summary.npv - base.npv)]
            for name, summary in outcomes.items()
        ]
        say()
        say_columns([["Sensitivity", "NPV", "Change"], *rows])
