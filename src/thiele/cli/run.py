"""`thiele run`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from thiele import api
from thiele.cli.console import (
    Csv,
    NoReport,
    Out,
    Pdf,
    PointsFile,
    RunFile,
    Settings,
    say,
    say_columns,
    say_notes,
    say_table,
    say_written,
)
from thiele.cli.progress import shown_progress
from thiele.engine.backends import Engine
from thiele.engine.cluster import connected
from thiele.output_folder import replacing
from thiele.report import figures
from thiele.report.measures import COLUMNS, cells, headline, plan_cell, plan_headline, spread
from thiele.report.model import Table
from thiele.report.pricing_tables import rate_tables
from thiele.report.wording import Wording
from thiele.results.writing import AnyStudy, Wanted, files_read, write_outputs
from thiele.running.book import BookStudy
from thiele.running.measures import Summary
from thiele.running.plans import PlanStudy
from thiele.running.study import Study
from thiele.spec.run import BookRun, load

_FEW_PRICES = 12


def run(
    file: RunFile,
    out: Out = None,
    model_points: PointsFile = None,
    settings: Settings = None,
    no_report: NoReport = False,
    pdf: Pdf = False,
    workbook: Annotated[
        bool, typer.Option("--workbook", help="Also write the projection as live Excel formulas.")
    ] = False,
    csv: Csv = False,
    templates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Templates that replace Thiele's own.")
    ] = None,
    threads: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="How many to use. By default, one for each core."),
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run the batches on.")
    ] = None,
) -> None:
    """Profit-test a product or value a plan, and write its tables and report.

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
    with (
        connected(cluster) as client,
        shown_progress() as progress,
        replacing(folder, lambda: files_read(study)) as new,
    ):
        engine = Engine.choose("auto", threads, client, progress)
        study = api.studied(spec, model_points, engine, new)
        names = write_outputs(study, new, Wanted(not no_report, pdf, workbook, csv))
        prices = _prices(study)
    say_notes(study.notes)
    if isinstance(study, BookStudy):
        _say_totals(study)
    elif isinstance(study, PlanStudy):
        _say_valuation(study)
    else:
        _say_results(study)
    say()
    for table in prices:
        say_table(table)
    say_written(folder, [folder / name for name in names])


def _prices(study: AnyStudy) -> list[Table]:
    """What was solved for each model point, if they are few enough to read at a glance."""
    if not isinstance(study, Study) or not study.run.solves or study.summary.solved:
        return []
    return rate_tables(study) if 1 < study.summary.model_points <= _FEW_PRICES else []


def _solved(study: Study | PlanStudy) -> list[list[str]]:
    return [
        [f"Solved {name.replace('_', ' ')}", Wording(study).span(name)]
        for name in sorted(study.run.solved)
    ]


def _say_title(study: Study | PlanStudy, about: str) -> None:
    product, points = study.run.product, figures.counted(study.summary.model_points, "model point")
    say(f"{product.name or figures.heading(product.kind)}: {points}, {about}\n")


def _say_results(study: Study) -> None:
    _say_title(study, f"{study.run.step} steps")
    _say_measures(study.summary, study.run.report.currency, _solved(study))
    _say_sensitivities(study.summary, {o.sensitivity.name: o.summary for o in study.outcomes})


def _say_valuation(study: PlanStudy) -> None:
    is_funded = study.summary.normal_cost is not None
    _say_title(study, study.run.funding.replace("_", " ") if is_funded else "to retirement")
    measures = plan_headline(study.summary, study.run.report.currency)
    say_columns(
        [*([measure.name, measure.value] for measure in measures.values()), *_solved(study)]
    )
    if study.outcomes:
        names = list(measures)[:2]
        rows = [
            [o.sensitivity.name, *(plan_cell(name, getattr(o.summary, name)) for name in names)]
            for o in study.outcomes
        ]
        say()
        say_columns([["Sensitivity", *(measures[name].name for name in names)], *rows])


def _say_totals(book: BookStudy) -> None:
    points = figures.counted(book.summary.model_points, "model point")
    products = figures.counted(len(book.studies), "product")
    say(f"{book.run.report.title or 'Book'}: {products}, {points}\n")
    _say_measures(book.summary, book.run.currency, [])
    rows = [[name, *cells(study.summary)] for name, study in book.studies.items()]
    say()
    say_columns([["Product", *COLUMNS], *rows])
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
