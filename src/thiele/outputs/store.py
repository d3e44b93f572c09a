"""Where the results of each model point go, a batch at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

POLICIES = "policies.parquet"


class PolicyStore:
    """Holds them in memory, or with a `path` writes them there as they come."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self._held: list[pa.Table] = []
        self._writer: Any = None

    def add(self, table: pa.Table) -> None:
        if self.path is None:
            self._held.append(table)
        else:
            self._writer = self._writer or _writer(self.path, table.schema)
            self._writer.write_table(table)

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def parts(self) -> Iterator[pa.Table]:
        return iter(self._held) if self.path is None else parquet_parts(self.path)


def _writer(path: Path, schema: pa.Schema) -> Any:
    from pyarrow import parquet

    # Amounts seldom repeat, and looking for repeats takes longer than the projection.
    return parquet.ParquetWriter(
        path, schema, use_dictionary=[n for n in schema.names if n == "state"]
    )


def parquet_parts(path: Path) -> Iterator[pa.Table]:
    from pyarrow import parquet

    with parquet.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            yield file.read_row_group(group)


def write_parquet(tables: Iterable[pa.Table], path: Path) -> None:
    store = PolicyStore(path)
    try:
        for table in tables:
            store.add(table)
    finally:
        store.close()
