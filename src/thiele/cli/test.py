"""`thiele test`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from thiele import api
from thiele.cli.console import BAD_INPUT, FAILED, say
from thiele.engine.backends import Engine
from thiele.errors import InputError, Place, bad_input, short_path
from thiele.report.figures import counted
from thiele.running.expectations import check_expectations
from thiele.spec.documents import Documents


def test(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE_OR_FOLDER", help="Run files, or folders to search for them."),
    ],
) -> None:
    """Check that runs give the figures in their 'expect'.

    \b
    Example:
      thiele test runs
    """
    passed = failed = broken = 0
    for file in (file for path in paths for file in _run_files(path)):
        name = short_path(file.absolute())
        try:
            outcomes = check_expectations(api.studied(file, None, Engine.choose()))
        except InputError as error:
            broken += 1
            say(f"ERROR   {name}")
            say(f"Error: {error}", error=True)
            continue
        misses = [outcome for outcome in outcomes if not outcome.passed]
        passed, failed = passed + len(outcomes) - len(misses), failed + len(misses)
        status = "FAILED" if misses else "ok" if outcomes else "no test"
        say(f"{status:7} {name} ({counted(len(outcomes), 'figure')})")
        for miss in misses:
            say(f"  {miss}")
    if not passed + failed + broken:
        fix = "Add to a run file: expect: [{summary: npv, equals: 74.13, within: 0.005}]."
        raise bad_input(Place(), "no run here expects any figure.", fix)
    unrun = f"; {counted(broken, 'file')} could not be run" if broken else ""
    say(f"\n{counted(passed, 'figure')} met, {failed} missed{unrun}.")
    raise typer.Exit(BAD_INPUT if broken else FAILED if failed else 0)


def _run_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.rglob("*") if file.suffix.lower() in (".yaml", ".yml"))
    visible = [
        f for f in files if not any(part.startswith(".") for part in f.relative_to(path).parts)
    ]
    return [file for file in visible if _is_run(file)]


def _is_run(file: Path) -> bool:
    """Products, bases and fragments to extend are passed over. An unreadable file is not."""
    try:
        raw = Documents().read(file, "run")
    except InputError:
        return True
    return (
        "expect" in raw
        or "products" in raw
        or all(part in raw for part in ("product", "basis", "model_points", "step"))
    )
