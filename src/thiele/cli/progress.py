"""A bar with a time estimate, for a long run on a terminal."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from thiele.engine.backends import Progress

_PATIENCE = 1.0
"""A run that takes fewer seconds than this shows nothing."""


class _Warning(Progress):
    """Prints the first warning, since each batch and each trial of a solve would repeat it."""

    def __init__(self) -> None:
        self._unsaid = threading.Lock()

    def warn(self, message: str) -> None:
        if self._unsaid.acquire(blocking=False):
            print(message, file=sys.stderr, flush=True)


class _Bar(_Warning):
    def __init__(self) -> None:
        super().__init__()
        self.total = self.done = 0
        self.started, self.lock = time.monotonic(), threading.Lock()
        self.bar: Any = None
        self.is_over = False

    def expect(self, rows: int) -> None:
        with self.lock:
            self.total = max(self.total, self.done) + rows

    def advance(self, rows: int) -> None:
        with self.lock:
            self.done += rows
            if self.is_over or time.monotonic() - self.started < _PATIENCE:
                return
            if self.bar is None:
                from rich import console, progress

                columns = (
                    progress.BarColumn(),
                    progress.TaskProgressColumn(),
                    progress.TimeRemainingColumn(),
                )
                self.bar = progress.Progress(
                    "Projecting",
                    *columns,
                    "left",
                    console=console.Console(stderr=True),
                    transient=True,
                )
                self.task = self.bar.add_task("", completed=self.done)
                self.bar.start()
            # A solve may need more trials than were expected, so the bar never claims to be done.
            self.bar.update(self.task, completed=self.done, total=max(self.total, self.done * 1.02))


@contextmanager
def shown_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield _Warning()
        return
    bar = _Bar()
    try:
        yield bar
    finally:
        with bar.lock:
            bar.is_over = True
            if bar.bar:
                bar.bar.stop()
