"""`thiele run`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from thiele import api
from thiele.analysis.study import Study
from thiele.cli.console import PointsFile, RunFile, Settings, say, say_columns, say_notes
from thiele.errors import short_path
from thiele.report import figures
from thiele.report.measures import headline
from thiele.report.wording import Wording
from thiele.result import study_of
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
) -> None:
    """Profit-test a run file, and write its tables and report.

    \b
    Example:
      thiele run runs/term.yaml --set basis.interest=4%
    """
    result = api.run(load(file, settings or ()), model_points)
    folder = out or Path("outputs", file.stem)
    written = result.write(folder, report=not no_report)
    say_notes(result.notes)
    _say_results(study_of(result))
    say(f"\nWrote {len(written)} files to {short_path(folder.absolute())}")
    for path in written:
        if path.stem in ("report", "workbook"):
            say(f"  {short_path(path.absolute())}")


def _say_results(study: Study) -> None:
    product, summary = study.run.product, study.summary
    points = figures.counted(summary.model_points, "model point")
    say(f"{product.name or figures.heading(product.kind)}: {points}, {study.run.step} steps\n")
    measures = list(headline(summary).values())
    solved = [
        [f"Solved {name}", Wording(study).span(name)] for name in sorted(study.test.model.solved)
    ]
    say_columns([*([measure.name, measure.value] for measure in measures), *solved])
    for measure in measures:
        if measure.note:
            say(f"\n  {measure.name}: {measure.note}.")
