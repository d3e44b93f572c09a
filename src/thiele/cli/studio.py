"""`thiele studio`."""

from __future__ import annotations

import sys
import threading
import webbrowser
from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

import typer

from thiele.cli.console import RunFile, say
from thiele.errors import InputError, Place, bad_input
from thiele.readers.files import require_file
from thiele.spec.books import is_book
from thiele.spec.documents import Documents


def studio(
    file: RunFile,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port to listen on, or 0 for any.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Open a local page on which to move a run's numbers and see its profit follow.

    \b
    Example:
      thiele studio runs/term.yaml
    """
    if not (find_spec("flask") and find_spec("waitress")):
        fix = 'Install Thiele with its studio extra: pip install ".[studio]".'
        raise bad_input(Place(), "the studio needs Flask and Waitress.", fix)
    from thiele.studio.server import listening, serve

    require_file(file, Place())
    is_several = False
    with suppress(InputError):  # the page shows any mistake, and follows its mending
        is_several = is_book(Documents().read(file, "run"))
    if is_several:
        fix = "Open the run file of one of its products."
        raise bad_input(
            Place(file.absolute()), "this is a book, and the studio takes one product.", fix
        )
    server, address = listening(file, port)
    say(f"The studio is at {address}\nPress Ctrl+C to stop it.")
    sys.stdout.flush()
    if not no_browser:  # some browsers do not return until they are closed
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    serve(server)
