"""The functions that users call."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from thiele.analysis.study import carry_out
from thiele.engine.backends import Backend, Engine
from thiele.errors import Place, bad_input
from thiele.result import Result
from thiele.spec.run import Run, checked_copy, load


def run(
    path_or_spec: str | Path | Run,
    model_points: Any = None,
    threads: int | None = None,
    backend: Backend = "auto",
) -> Result:
    """Carries out a profit test, and writes nothing.

    `model_points` replaces the run's own: a path, a list of rows, or a pandas or Arrow table.
    Bad input raises `InputError`.
    """
    engine = Engine.choose(backend, threads)
    return Result(carry_out(spec_of(path_or_spec), model_points, engine))


def spec_of(path_or_spec: object) -> Run:
    if isinstance(path_or_spec, str | Path):
        return load(path_or_spec)
    if isinstance(path_or_spec, Run | dict):
        return checked_copy(path_or_spec)
    message = f"cannot run a {type(path_or_spec).__name__}."
    raise bad_input(Place(), message, "Give the path of a run file, or a thiele.Run.")
