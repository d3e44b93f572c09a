"""The functions that users call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from thiele.analysis import comparing
from thiele.analysis.store import PolicyStore
from thiele.analysis.study import Study, carry_out
from thiele.engine.backends import Backend, Engine
from thiele.errors import Place, bad_input
from thiele.projection.tables import Tables
from thiele.result import Comparison, Result
from thiele.spec.run import Run, checked_copy, load, without_extras
from thiele.values.grammar import parse_source


def run(
    path_or_spec: str | Path | Run,
    model_points: Any = None,
    threads: int | None = None,
    backend: Backend = "auto",
    *,
    client: Any = None,
) -> Result:
    """Carries out a profit test, and writes nothing.

    `model_points` replaces the run's own: a path, a list of rows, or a pandas or Arrow table.
    With a Dask `client`, its cluster runs the batches. Bad input raises `InputError`.
    """
    return Result(studied(path_or_spec, model_points, Engine.choose(backend, threads, client)))


def studied(
    path_or_spec: object, model_points: Any, engine: Engine, store: PolicyStore | None = None
) -> Study:
    try:
        return carry_out(spec_of(path_or_spec), model_points, engine, store)
    except RecursionError:
        fix = "Use fewer levels of definitions, choices and brackets."
        raise bad_input(Place(), "the values are nested too deeply.", fix) from None


def read_table(table: str | Path, **options: Any) -> pa.Table:
    """A table file, or `soa:ID`, as Thiele understands it. The options are those of a look-up."""
    return Tables().sheet(parse_source({"table": table, **options}, "table", Place())).table


def compare(*runs: str | Path | Run | Mapping[str, str | Path | Run]) -> Comparison:
    """Carries out two or more runs, and walks from each one's NPV to the next one's.

    Runs are named after their files. To name them yourself, give one dictionary of them.
    """
    return Comparison(compared(runs))


def compared(runs: Sequence[Any]) -> comparing.Comparison:
    if len(runs) == 1 and isinstance(runs[0], Mapping):
        names, runs = [str(name) for name in runs[0]], list(runs[0].values())
    else:
        names = [
            Path(r).stem if isinstance(r, str | Path) else f"run {i}" for i, r in enumerate(runs, 1)
        ]
        names = [
            f"{name} ({i})" if names.count(name) > 1 else name for i, name in enumerate(names, 1)
        ]
    if len(runs) < 2:
        raise bad_input(Place(), "a comparison needs two runs or more.", "Name another run file.")
    engine = Engine.choose()
    studies = [carry_out(without_extras(spec_of(run)), None, engine) for run in runs]
    return comparing.compare(dict(zip(names, studies, strict=True)))


def spec_of(path_or_spec: object) -> Run:
    if isinstance(path_or_spec, str | Path):
        return load(path_or_spec)
    if isinstance(path_or_spec, Run | dict):
        return checked_copy(path_or_spec)
    message = f"cannot run a {type(path_or_spec).__name__}."
    raise bad_input(Place(), message, "Give the path of a run file, or a thiele.Run.")
