"""Runs jobs on a Dask cluster. Each worker compiles the program for its own processor."""

from __future__ import annotations

import threading
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from thiele.engine.memory import Memory
from thiele.engine.native.compiler import why_unavailable
from thiele.engine.native.job import Setting, native_job
from thiele.engine.program import Outputs, Rows
from thiele.engine.template import Bindings, Template
from thiele.errors import Place, bad_input
from thiele.graph.data import Column, Floats
from thiele.graph.dependence import Columns
from thiele.version import __version__

_WAIT_SECONDS = 10
_PLACE = Place(field="cluster")


@dataclass(frozen=True)
class Cluster:
    client: Any
    slots: int
    """The tasks that its workers can run at once."""
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, client: Any) -> Cluster:
        if not hasattr(client, "submit") or not hasattr(client, "nthreads"):
            raise bad_input(_PLACE, "this is not a Dask client.", "Give a dask.distributed.Client.")
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError:
            raise bad_input(
                _PLACE, "the cluster has no workers.", "Start one: dask worker ADDRESS."
            ) from None
        return cls(client, sum(client.nthreads().values()))


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at `address`, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise bad_input(
            _PLACE, "Dask is not installed.", 'Install the extra: pip install ".[cluster]".'
        ) from None
    try:
        client = Client(address, timeout=_WAIT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        fix = "Give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        raise bad_input(_PLACE, f"no Dask scheduler answers at {address}.", fix) from None
    with client:
        yield client


@dataclass(frozen=True)
class ClusterJob:
    """The rows travel with the task, so Dask can run it again if its worker is lost."""

    cluster: Cluster
    template: Template
    rows: Rows
    setting: Setting
    changing: Columns

    def run(self, changed: Mapping[Column, Floats] | None = None) -> Outputs:
        task = _Task(
            self.template,
            self.setting.bindings,
            self.rows.replacing(changed or {}),
            self.changing,
            self.cluster.token,
        )
        warnings.filterwarnings("ignore", "Sending large graph")
        future = self.cluster.client.submit(task, key=f"thiele-{uuid.uuid4().hex}")
        try:
            # Not by result(timeout), which under load can fail inside Dask as the time runs out.
            done = threading.Event()
            future.add_done_callback(lambda _: done.set())
            while not done.wait(0.5):
                self.setting.on_rows_done(0)
            outputs: Outputs = future.result()
        except Exception as error:
            if type(error).__module__.partition(".")[0] not in (
                "distributed",
                "concurrent",
            ) and not isinstance(error, ImportError):
                raise
            fix = (
                "Check that the scheduler and workers are running, and that each worker has Thiele."
            )
            raise bad_input(_PLACE, f"the cluster could not run a batch: {error}", fix) from None
        self.setting.on_rows_done(self.rows.count)
        return outputs


@dataclass(frozen=True, eq=False)
class _Task:
    template: Template
    bindings: Bindings
    rows: Rows
    changing: Columns
    token: str
    version: str = __version__

    def __call__(self) -> Outputs:
        if self.version != __version__ or why_unavailable():
            reason = why_unavailable() or f"it has Thiele {__version__}, not {self.version}"
            raise bad_input(
                _PLACE, f"a worker cannot run this: {reason}.", "Install the same Thiele on each."
            )
        setting = Setting(self.bindings, memory=_memory(self.token))
        return native_job(self.template, self.rows, setting, self.changing).run()


@lru_cache(maxsize=1)
def _memory(token: str) -> Memory:
    """A worker's memory of the one run that it is serving."""
    return Memory()
