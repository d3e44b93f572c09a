"""Arrays that are put aside until a later pass."""

from __future__ import annotations

from contextlib import AbstractContextManager, suppress
from tempfile import SpooledTemporaryFile

import numpy as np

from thiele.graph.data import Floats
from thiele.output_folder.failures import writing_temporary_files

_MOST_BYTES_HELD = 1 << 26


class Spool(AbstractContextManager["Spool"]):
    """Numbered arrays of two dimensions, which go to a temporary file once they are too many to hold."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_MOST_BYTES_HELD)  # noqa: SIM115  closed on exit
        self._places: dict[int, tuple[int, int, int]] = {}
        self._end = 0

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # what a full disk could not take is no longer wanted
            self._file.close()

    def __len__(self) -> int:
        return len(self._places)

    def put(self, number: int, values: Floats) -> None:
        """An array that replaces another must have its shape."""
        if number not in self._places:
            self._places[number] = (self._end, values.shape[0], values.shape[1])
            self._end += values.nbytes
        with writing_temporary_files():
            self._file.seek(self._places[number][0])
            self._file.write(values.tobytes())
            self._file.flush()

    def get(self, number: int, rows: slice = slice(None)) -> Floats:
        """Some neighbouring rows of an array, or all of them. The result cannot be changed."""
        start, height, width = self._places[number]
        first, stop, _ = rows.indices(height)
        self._file.seek(start + 8 * first * width)
        return np.frombuffer(self._file.read(8 * (stop - first) * width)).reshape(-1, width)
