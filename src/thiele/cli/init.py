"""`thiele init`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from thiele.cli.console import say
from thiele.resources import shipped

FOLDERS = ("products", "assumptions", "runs")


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder to fill.", show_default=False)
    ],
    templates: Annotated[
        bool, typer.Option("--templates", help="Also copy the report's templates.")
    ] = False,
) -> None:
    """Copy the example products, bases and runs into a folder.

    Each is linked to its schema, so that an editor completes and checks it. No file of yours is overwritten.

    \b
    Example:
      thiele init pricing
    """
    from thiele.schemas.file_kinds import linked, schema_files
    from thiele.schemas.installing import write_beside

    examples = {}
    for name in (*FOLDERS, *["templates"] * templates):
        for source in sorted(filter(Path.is_file, shipped(name).rglob("*"))):
            inside, content = source.relative_to(shipped(name)), source.read_bytes()
            if source.suffix == ".yaml":
                content = linked(content.decode(), "../" * len(inside.parts) + "schemas").encode()
            examples[folder / name / inside] = content
    write_beside(examples | schema_files(folder / "schemas"), folder)
    say(f"Copied {len(examples)} example files to {folder}, with schemas for your editor. Next:")
    say(f"\n  thiele run {folder / 'runs' / 'term.yaml'}")
