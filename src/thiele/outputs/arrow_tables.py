"""Makes an Arrow table of results, whatever form its columns are in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from thiele.readers.arrow import from_floats, from_texts, table_of

AnyColumn: TypeAlias = NDArray[Any] | Sequence[str | None] | pa.Array | pa.ChunkedArray


def table_from(columns: Mapping[str, AnyColumn]) -> pa.Table:
    """Numbers are given as NumPy arrays, and are null where not finite. Texts are given as lists."""

    def as_arrow(column: AnyColumn) -> pa.Array | pa.ChunkedArray:
        if isinstance(column, np.ndarray):
            return from_floats(column)
        return from_texts(column) if isinstance(column, list | tuple) else column

    return table_of({name: as_arrow(column) for name, column in columns.items()})
