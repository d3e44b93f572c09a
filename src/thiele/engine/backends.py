"""Choosing a back end, and where it runs."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar
from weakref import WeakKeyDictionary

from thiele.engine.cluster import Cluster, ClusterJob
from thiele.engine.inner_work import interpreted_seconds, reaches_of
from thiele.engine.memory import Memory
from thiele.engine.native.compiler import why_unavailable
from thiele.engine.native.job import Setting, native_job
from thiele.engine.numpy_job import NumpyJob, extent_of
from thiele.engine.program import Job, Program, Rows
from thiele.engine.template import Bindings, Template, template_of
from thiele.errors import InputError, Place, bad_input, shown
from thiele.graph.dependence import Columns
from thiele.graph.inner_axis import axes_of
from thiele.graph.order import sweeps, walk
from thiele.graph.simplify import Simplifier
from thiele.threads import cores, in_order

Backend = Literal["auto", "native", "numpy"]
T = TypeVar("T")
U = TypeVar("U")
_VAST_SECONDS = 60


class Progress:
    """Is told how much there is to do, and how much has been done. This one only warns."""

    def expect(self, rows: int) -> None:
        """So many more rows are to be run, counting each once for each pass."""

    def advance(self, rows: int) -> None:
        """It may be called from any thread."""

    def warn(self, message: str) -> None:
        """The work that is about to start will take long. It may be called from any thread."""
        warnings.warn(message, stacklevel=1)


class _Abandoned(Exception):
    """Stops a thread whose result is no longer wanted."""


@dataclass(frozen=True)
class Engine:
    """It may serve one run after another, which then share what its `memory` holds."""

    backend: Literal["native", "numpy"]
    threads: int
    cluster: Cluster | None = None
    progress: Progress = field(default_factory=Progress)
    memory: Memory = field(default_factory=Memory)
    _templates: WeakKeyDictionary[Program, tuple[Template, Bindings]] = field(
        default_factory=WeakKeyDictionary
    )
    _local: threading.local = field(default_factory=threading.local)

    @classmethod
    def choose(
        cls,
        backend: Backend = "auto",
        threads: int | None = None,
        client: Any = None,
        progress: Progress | None = None,
    ) -> Engine:
        if backend not in ("auto", "native", "numpy"):
            fix = "Use auto, native or numpy."
            raise bad_input(Place(field="backend"), f"{shown(backend)} is not a back end.", fix)
        if threads is not None and (not isinstance(threads, int) or not 1 <= threads <= 1024):
            fix = "Use 1 to 1,024, or leave it out to use every core."
            raise bad_input(Place(field="threads"), f"cannot use {shown(threads)} threads.", fix)
        if backend == "native" and (reason := why_unavailable()):
            fix = "Reinstall llvmlite, or use the numpy back end."
            raise bad_input(Place(field="backend"), f"native code cannot run: {reason}.", fix)
        is_interpreted = backend == "numpy" or why_unavailable()
        if is_interpreted and client is not None:
            raise bad_input(
                Place(field="backend"), "a cluster runs only native code.", "Leave one of them out."
            )
        cluster = None if client is None else Cluster.of(client)
        return cls(
            "numpy" if is_interpreted else "native",
            threads or cores(),
            cluster,
            progress or Progress(),
        )

    def prepare(self, program: Program, rows: Rows, changing: Columns = frozenset()) -> Job:
        """`changing` names the columns that the job will be given afresh on each run."""
        abandoned = getattr(self._local, "abandoned", None)

        def on_rows_done(count: int) -> None:
            if abandoned and abandoned.is_set():
                raise _Abandoned
            self.progress.advance(count)

        try:
            axes = program.simplified.axes
            if self.backend == "numpy" or any(
                n in axes for n in program.simplified.series.values()
            ):
                sweeps(program.simplified.nodes)
                if axes:
                    self._warn_if_vast(_numpy_seconds(program.simplified, rows))
                return NumpyJob(program.simplified, rows, on_rows_done)
            if program not in self._templates:
                self._templates[program] = template_of(program.simplified)
            template, bindings = self._templates[program]
            setting = Setting(bindings, self.threads, self.memory, on_rows_done, self._warn_if_vast)
            if self.cluster and not program.series:
                sweeps(program.simplified.nodes)
                return ClusterJob(self.cluster, template, rows, setting, changing)
            return native_job(template, rows, setting, changing)
        except InputError:
            sweeps(program.nodes)  # finds the same circle, in the graph that has names for it
            axes_of(walk(Simplifier(keep_labels=True).simplify(program.roots)))
            raise

    def _warn_if_vast(self, seconds: float) -> None:
        if seconds > _VAST_SECONDS:
            minutes = max(round(seconds / 60), 2)
            self.progress.warn(
                f"This may take about {minutes:,} minutes or more, since each step works through "
                "every length of time in a state, or every date of a guarantee. "
                "Longer steps, or fewer distinct ages and terms, would be quicker."
            )

    def each(self, work: Callable[[T], U], batches: Iterable[T]) -> Iterator[U]:
        """Works on a few batches at once. If the results are given up, the work stops at its next task."""
        abandoned = threading.Event()

        def watched(batch: T) -> U:
            self._local.abandoned = abandoned
            try:
                return work(batch)
            finally:
                self._local.abandoned = None

        try:
            yield from in_order(
                watched, batches, self.cluster.slots + 1 if self.cluster else min(self.threads, 4)
            )
        finally:
            abandoned.set()


def _numpy_seconds(program: Program, rows: Rows) -> float:
    lengths, _ = extent_of(program, rows)
    reaches = reaches_of(program.indexes, rows, lengths, [])
    return interpreted_seconds(program, reaches, int(lengths.sum()))
