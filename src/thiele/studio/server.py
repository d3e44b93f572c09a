"""Serves the studio on this machine alone."""

from __future__ import annotations

import logging
import secrets
from pathlib import Path

from waitress.server import BaseWSGIServer, create_server

from thiele.errors import Place, bad_input
from thiele.studio.guard import HOST, guarded
from thiele.studio.routes import app_for

_MOST_BYTES = 1 << 20


def listening(file: Path, port: int) -> tuple[BaseWSGIServer, str]:
    """A server that has its port, and its address. It answers once it is run."""
    token = secrets.token_urlsafe(24)
    app = guarded(app_for(file), token)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = create_server(
            app,
            host=HOST,
            port=port,
            threads=8,
            max_request_body_size=_MOST_BYTES,
            channel_request_lookahead=1,  # or else it cannot tell that a page has closed
        )
    except OSError as error:
        message = f"cannot listen on port {port}: {error.strerror}."
        raise bad_input(Place(origin="--port"), message, "Choose another, or 0 for any.") from None
    assert isinstance(server, BaseWSGIServer)
    return server, f"http://{HOST}:{server.getsockname()[1]}/?token={token}"
