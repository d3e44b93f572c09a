"""What an engine has already worked out, for its other batches, trials and sensitivities."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable

from thiele.graph.data import Floats

_MOST_BYTES = 1 << 27


class Memory:
    """A key holds all that its array depends on, so nothing here can go stale."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Floats] = {}
        self._lock = threading.Lock()

    def recall(self, key: Hashable, work: Callable[[], Floats]) -> Floats:
        """The array for `key`, which nobody may change. The least lately used are forgotten first."""
        with self._lock:
            found = self._kept.pop(key, None)
            if found is not None:
                self._kept[key] = found
                return found
        found = work()
        with self._lock:
            self._kept[key] = found
            while sum(array.nbytes for array in self._kept.values()) > _MOST_BYTES:
                del self._kept[next(iter(self._kept))]
        return found
