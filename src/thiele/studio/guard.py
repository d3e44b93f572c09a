"""Keeps out whoever was not given the address: another user of the machine, or a page of another site."""

from __future__ import annotations

import hmac
from collections.abc import Iterable
from urllib.parse import parse_qs
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

HOST = "127.0.0.1"
_REFUSAL = b"Open the whole address that thiele studio printed, with its token.\n"


def guarded(app: WSGIApplication, token: str) -> WSGIApplication:
    def answer(request: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        if _is_ours(request, token):
            return app(request, start)
        start("403 Forbidden", [("Content-Type", "text/plain; charset=utf-8")])
        return [_REFUSAL]

    return answer


def _is_ours(request: WSGIEnvironment, token: str) -> bool:
    port = f":{request['SERVER_PORT']}".removesuffix(":80")  # a browser leaves that one out
    host = request.get("HTTP_HOST")
    in_address = parse_qs(request.get("QUERY_STRING", "")).get("token", [""])[0]
    given: str = request.get("HTTP_X_THIELE_TOKEN", in_address)
    return (
        host in (HOST + port, "localhost" + port)
        and request.get("HTTP_ORIGIN") in (None, f"http://{host}")
        and hmac.compare_digest(given.encode(errors="replace"), token.encode())
    )
