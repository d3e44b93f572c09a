"""`thiele check`."""

from __future__ import annotations

from thiele import api
from thiele.analysis.expectations import check_expectations
from thiele.cli.console import PointsFile, RunFile, Settings, say, say_notes
from thiele.errors import short_path
from thiele.report import figures
from thiele.result import study_of
from thiele.spec.run import load


def check(file: RunFile, model_points: PointsFile = None, settings: Settings = None) -> None:
    """Find any mistake in a run, and write nothing.

    Every model point is projected, since only that shows which rates each one needs.

    \b
    Example:
      thiele check runs/term.yaml
    """
    result = api.run(load(file, settings or ()), model_points)
    check_expectations(study_of(result))
    say_notes(result.notes)
    points = figures.counted(result.summary.model_points, "model point")
    say(f"{short_path(file.absolute())} is sound: {points} can be projected.")
