"""One projection at a time. A page's newer request stops its older one."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from thiele.engine.backends import Engine, Progress


class Superseded(Exception):
    """The page that asked for this has since closed or asked for something else, or a file was edited."""


class _Turn(Progress):
    def __init__(self, number: int, is_gone: Callable[[], bool]) -> None:
        self.is_gone = is_gone
        self.number, self.total, self.done, self.is_wanted = number, 0, 0, True

    def expect(self, rows: int) -> None:
        self.total = max(self.total, self.done) + rows

    def advance(self, rows: int) -> None:
        if not self.is_wanted or self.is_gone():
            raise Superseded
        self.done += rows


class Turns:
    def __init__(self) -> None:
        self._engine = Engine.choose()  # kept, for what it remembers
        self._changed = threading.Condition()
        self._latest: dict[str, _Turn] = {}
        self._running: _Turn | None = None

    @property
    def progress(self) -> float | None:
        """The share that is done of any running turn. A solve may overrun, so it never reaches 1."""
        turn = self._running
        return min(turn.done / turn.total, 0.98) if turn and turn.total else None

    @contextmanager
    def taken(self, asker: str, number: int, is_gone: Callable[[], bool]) -> Iterator[Engine]:
        """Each asker numbers its requests, since they may arrive out of order."""
        turn = _Turn(number, is_gone)
        with self._changed:
            if earlier := self._latest.get(asker):
                if earlier.number > number:
                    raise Superseded
                earlier.is_wanted = False
            self._latest[asker] = turn
            self._changed.notify_all()
            self._changed.wait_for(lambda: not (self._running and turn.is_wanted))
            if not turn.is_wanted:
                raise Superseded
            self._running = turn
        try:
            yield replace(self._engine, progress=turn)
        finally:
            with self._changed:
                self._running = None
                self._changed.notify_all()
