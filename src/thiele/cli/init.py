"""`thiele init`."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Annotated

import typer

from thiele.cli.console import say
from thiele.errors import Place, bad_input, short_path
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

    No file of yours is overwritten.

    \b
    Example:
      thiele init pricing
    """
    copies = {
        folder / name / source.relative_to(shipped(name)): source
        for name in (*FOLDERS, *["templates"] * templates)
        for source in sorted(shipped(name).rglob("*"))
        if source.is_file()
    }
    try:
        for target, source in copies.items():
            if target.exists() and target.read_bytes() != source.read_bytes():
                message = (
                    f"{short_path(target.absolute())} is already there, so nothing was copied."
                )
                raise bad_input(Place(), message, "Name a new folder.")
        for target, source in copies.items():
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
    except OSError as error:
        message = f"cannot write in {folder}: {error.strerror}."
        raise bad_input(Place(), message, "Name a folder that you can write to.") from None
    say(f"Copied {len(copies)} example files to {folder}. Next:")
    say(f"\n  thiele run {folder / 'runs' / 'term.yaml'}")
