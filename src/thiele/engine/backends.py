"""Choosing a back end."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Literal

from thiele.engine.native.compiler import why_unavailable
from thiele.engine.native.job import native_job
from thiele.engine.numpy_job import NumpyJob
from thiele.engine.program import Job, Program, Rows
from thiele.errors import InputError, Place, bad_input, shown
from thiele.graph.dependence import Columns
from thiele.graph.order import sweeps

Backend = Literal["auto", "native", "numpy"]


@dataclass(frozen=True)
class Engine:
    backend: Literal["native", "numpy"]
    threads: int

    @classmethod
    def choose(cls, backend: Backend = "auto", threads: int | None = None) -> Engine:
        if backend not in ("auto", "native", "numpy"):
            fix = "Use auto, native or numpy."
            raise bad_input(Place(field="backend"), f"{shown(backend)} is not a back end.", fix)
        if threads is not None and (not isinstance(threads, int) or threads < 1):
            fix = "Use 1 or more, or leave it out to use every core."
            raise bad_input(Place(field="threads"), f"cannot use {shown(threads)} threads.", fix)
        if backend == "native" and (reason := why_unavailable()):
            fix = "Reinstall llvmlite, or use the numpy back end."
            raise bad_input(Place(field="backend"), f"native code cannot run: {reason}.", fix)
        interpreted = backend == "numpy" or why_unavailable()
        return cls("numpy" if interpreted else "native", threads or _cores())

    def prepare(self, program: Program, rows: Rows, changing: Columns = frozenset()) -> Job:
        """`changing` names the columns that the job will be given afresh on each run."""
        try:
            if self.backend == "native":
                return native_job(program.simplified, rows, self.threads, changing)
            sweeps(program.simplified.nodes)
            return NumpyJob(program.simplified, rows)
        except InputError:
            sweeps(program.nodes)  # finds the same circle, in the graph that has names for it
            raise


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1
