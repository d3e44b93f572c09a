"""Tables as CSV files that are safe to open in a spreadsheet."""

from __future__ import annotations

import codecs
from pathlib import Path

import pyarrow as pa
from pyarrow import compute, csv

from thiele.readers.arrow import from_texts

_FORMULA_START = r"^('*\s*[=+\-@]|'*[\t\r])"


def write_csv(table: pa.Table, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it.

    Thiele's own reader takes that off again. Text beyond ASCII gets the byte-order mark that Excel needs.
    """
    columns = [_defused(column) if _is_text(column.type) else column for column in table.columns]
    names = _defused(from_texts(table.column_names))
    texts = [names, *(column for column in columns if _is_text(column.type))]
    is_ascii = all(
        compute.all(compute.string_is_ascii(text), min_count=0).as_py() for text in texts
    )
    with path.open("wb") as file:
        file.write(b"" if is_ascii else codecs.BOM_UTF8)
        csv.write_csv(pa.Table.from_arrays(columns, names=names.to_pylist()), file)


def _is_text(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _defused(texts: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    return compute.replace_substring_regex(texts.cast(pa.string()), _FORMULA_START, r"'\1")
