"""`thiele schema`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from thiele.cli.console import say


def schema(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="The folder to write them in.")
    ] = Path("schemas"),
) -> None:
    """Write JSON Schemas, with which an editor completes and checks the YAML.

    No file of yours is overwritten.

    \b
    Example:
      thiele schema pricing/schemas
    """
    from thiele.schemas.file_kinds import schema_files
    from thiele.schemas.installing import write_beside

    files = schema_files(folder)
    write_beside(files, folder)
    say(f"Wrote {', '.join(path.name for path in files)} to {folder}.")
    say("Start each YAML file with the path from it to its schema. For a run in this folder:")
    say(f"\n  # yaml-language-server: $schema={(folder / 'run.json').as_posix()}")
