"""`thiele compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from thiele import api
from thiele.cli.console import Pdf, say, say_columns, say_written
from thiele.results.comparison import Comparison


def compare(
    files: Annotated[
        list[Path], typer.Argument(metavar="A.yaml B.yaml...", help="Two or more run files.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path(
        "outputs", "comparison"
    ),
    pdf: Pdf = False,
) -> None:
    """Set runs side by side, and walk from one NPV to the next one change at a time.

    \b
    Example:
      thiele compare runs/ccrc.yaml runs/ccrc-one-fee.yaml
    """
    from thiele.report import comparison as tables

    compared = api.compared(files)
    written = Comparison(compared).write(out, pdf=pdf)
    walks = [tables.walk_table(compared, start, end) for start, end in compared.walks]
    for table in (tables.measures_table(compared), tables.differences_table(compared), *walks):
        say(f"{table.title}\n")
        say_columns([table.headings, *table.rows, *filter(None, [table.total])], table.text_columns)
        say()
    say_written(out, written)
