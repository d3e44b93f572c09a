"""`thiele run`."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from thiele import api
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
from thiele.output_folder import replacing
from thiele.report import figures
from thiele.report.measures import headline
from thiele.report.wording import Wording
from thiele.result import write_outputs
from thiele.spec.run import load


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
        spec.report = spec.report.model_copy(update={"templates": templates})
    folder = out or Path("outputs", file.stem)
    # The results of each model point go straight to their file, so that no run is too large to hold.
    with connected(cluster) as client, shown_progress() as progress, replacing(folder) as new:
        with closing(PolicyStore(new / POLICIES)) as store:
            study = api.studied(
                spec, model_points, Engine.choose("auto", threads, client, progress), store
            )
        names = write_outputs(study, new, report=not no_report, pdf=pdf, workbook=workbook, csv=csv)
    say_notes(study.test.model.notes)
    _say_results(study)
    say()
    say_written(folder, [folder / name for name in names])


def _say_results(study: Study) -> None:
    product, summary = study.run.product, study.summary
    points = figures.counted(summary.model_points, "model point")
    say(f"{product.name or figures.heading(product.kind)}: {points}, {study.run.step} steps\n")
    measures = list(headline(summary, study.run.report.currency).values())
    solved = [
        [f"Solved {name}", Wording(study).span(name)] for name in sorted(study.test.model.solved)
    ]
    say_columns([*([measure.name, measure.value] for measure in measures), *solved])
    for measure in measures:
        if measure.note:
            say(f"\n  {measure.name}: {measure.note}.")
    if study.outcomes:
        rows = [
            [
                o.sensitivity.name,
                figures.fixed(o.summary.npv),
                figures.signed(o.summary.npv - summary.npv),
            ]
            for o in study.outcomes
        ]
        say()
        say_columns([["Sensitivity", "NPV", "Change"], *rows])
