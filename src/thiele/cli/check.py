"""`thiele check`."""

from __future__ import annotations

from thiele import api
from thiele.cli.console import PointsFile, RunFile, Settings, say, say_notes
from thiele.engine.backends import Engine
from thiele.errors import short_path
from thiele.report import figures
from thiele.running.expectations import check_expectations
from thiele.spec.run import load


def check(file: RunFile, model_points: PointsFile = None, settings: Settings = None) -> None:
    """Find any mistake in a run, and write nothing.

    Every model point is projected, since only that shows which rates each one needs.

    \b
    Example:
      thiele check runs/term.yaml
    """
    study = api.studied(load(file, settings or ()), model_points, Engine.choose())
    check_expectations(study)
    say_notes(study.notes)
    points = figures.counted(study.summary.model_points, "model point")
    say(f"{short_path(file.absolute())} is sound: {points} can be projected.")
