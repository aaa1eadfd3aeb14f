"""The server, which answers on the loopback address to those who know its token."""

from __future__ import annotations

import errno
import hmac
import logging
import re
import secrets
import socket
import threading
from collections.abc import Iterable
from pathlib import Path
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import waitress
from werkzeug.utils import redirect
from werkzeug.wrappers import Response

from maxdia_py.errors import InputError
from maxdia_py.viewer.app import make_app
from maxdia_py.viewer.pages.xics import prepare
from maxdia_py.viewer.study import CurrentStudy

LOOPBACK = "127.0.0.1"
# Any port, since the near end of an SSH tunnel may have another one.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
_THREADS = 6


class Viewer:
    """Opens the result and takes a port. Requests wait until `serve` is called."""

    def __init__(self, folder: Path, port: int = 0) -> None:
        self._study, token = CurrentStudy(folder), secrets.token_urlsafe(18)
        listening = _listen(port)
        self.address = f"http://{LOOPBACK}:{listening.getsockname()[1]}/{token}/"
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is no news
        self._server = waitress.create_server(
            guarded(make_app(self._study), token),
            sockets=[listening],
            threads=_THREADS,
            ident="maxdia-py",
            max_request_body_size=1,
        )

    def serve(self) -> None:
        """Returns after Ctrl+C."""
        threading.Thread(target=prepare, args=[self._study()], daemon=True).start()
        self._server.run()


def guarded(app: WSGIApplication, token: str) -> WSGIApplication:
    """The token is the first part of the path. A cookie would go to every port of the machine."""

    def checked(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        given, slash, rest = environ.get("PATH_INFO", "").removeprefix("/").partition("/")
        answer = app
        if not _OWN_HOST.fullmatch(environ.get("HTTP_HOST", "")):
            answer = _refusal(403, f"The viewer answers only as {LOOPBACK} or localhost.")
        elif not hmac.compare_digest(given.encode(errors="replace"), token.encode()):
            answer = _refusal(403, "Use the whole address that maxdia-py view printed last.")
        elif environ["REQUEST_METHOD"] not in ("GET", "HEAD"):
            answer = _refusal(405, "The viewer only reads.", Allow="GET, HEAD")
        elif not slash:
            answer = redirect(f"/{token}/")
        return answer(
            environ | {"SCRIPT_NAME": f"/{given}", "PATH_INFO": f"/{rest}"}, start_response
        )

    return checked


def _refusal(status: int, reason: str, **headers: str) -> Response:
    return Response(f"{reason}\n", status, headers, mimetype="text/plain")


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise
        raise InputError(
            f"Port {port} is in use or reserved. Give another --port, or none for a free one."
        ) from None
