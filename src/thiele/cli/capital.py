"""`thiele capital`."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from thiele.api import spec_of
from thiele.cli.console import (
    PointsFile,
    RunFile,
    Settings,
    say,
    say_columns,
    say_notes,
    say_written,
)
from thiele.output_folder import replacing
from thiele.spec.run import load


def capital(
    file: RunFile,
    target: Annotated[
        str, typer.Option(metavar="CHANCE", help="The chance of failure to allow.")
    ] = "1%",
    years: Annotated[
        float | None,
        typer.Option(metavar="N", help="How far to look. By default, to the run's end."),
    ] = None,
    earning: Annotated[
        str | None,
        typer.Option(metavar="RATE", help="Count a lower yearly return on capital as failure."),
    ] = None,
    simulations: Annotated[int, typer.Option(metavar="N", help="How many to draw.")] = 20_000,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the random numbers.")] = 1,
    model_points: PointsFile = None,
    settings: Settings = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where to write. By default, outputs/ and the run's name."
        ),
    ] = None,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Do not write capital.html.")
    ] = False,
) -> None:
    """Find the capital that holds a run's chance of failure to a target.

    \b
    Example:
      thiele capital runs/term.yaml --target 0.5%
    """
    from thiele.mortality_risk.failure import checks, report, simulate_book

    chance, run = checks.chance(target), spec_of(load(file, settings or ()))
    book = simulate_book(run, years, simulations=simulations, seed=seed, model_points=model_points)
    found, folder = book.capital(chance, earning=earning), out or Path("outputs", file.stem)
    summary = {
        "capital": found.value,
        "standard_error": found.standard_error if math.isfinite(found.standard_error) else None,
        "ruin": book.failure(found.value).value,
        "failure": book.failure(found.value, earning=earning).value,
        "target": chance,
        "earning": None if earning is None else checks.amount("earning", earning),
        "years": book.years,
        "simulations": simulations,
        "seed": seed,
        "notes": book.notes,
    }
    with replacing(folder, stale=["capital.html"]) as new:
        (new / "capital.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
        if not no_report:
            from thiele.report.rendering import Renderer

            page = report.build_report(book, found, chance, earning, file.stem, seed)
            html = Renderer(run.report.templates).html(page)
            (new / "capital.html").write_text(html, encoding="utf-8")
        files = [folder / path.name for path in sorted(new.iterdir())]
    say_notes(book.notes)
    say(f"{report.lead_of(book, chance, earning)}\n")
    say_columns([[m.name, m.value] for m in report.measures_of(book, found, earning)])
    say()
    say_written(folder, files)
