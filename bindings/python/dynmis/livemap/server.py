"""Speaks HTTP, to its own page on this machine alone."""

from __future__ import annotations

import errno
import json
import re
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl

from ..errors import InputError
from .database import Locked, Stale
from .routes import HERE, Response, Routes
from .table import Style

if TYPE_CHECKING:
    import sqlite3

LONGEST_REQUEST = 10_000


class LiveMap(ThreadingHTTPServer):
    """Binds its port as soon as it is made, so that a busy port is reported before the load."""

    request_queue_size = 64  # A page asks for all of its scripts at once.
    routes: Routes

    def __init__(self, style: Style, port: int = 0) -> None:
        if not (HERE / "maplibre").is_dir():
            raise InputError("this copy was built without MapLibre: install npm, then dynmis again")
        try:
            super().__init__(("127.0.0.1", port), Handler)
        except OSError as error:
            raise InputError(f"port {port}: {error.strerror}") from None
        self.style = style

    def serve(
        self, db: sqlite3.Connection, say: Callable[[str], None], browser: bool, kept: bool = True
    ) -> None:
        """Runs until Ctrl-C. The connection must be opened with check_same_thread=False.

        `kept` is false if the database will be thrown away, and the page then warns of that.
        """
        self.routes = Routes(db, self.style, kept)
        address = f"http://127.0.0.1:{self.server_port}/"
        with suppress(KeyboardInterrupt):
            say(f"the map is at {address} until Ctrl-C")
            if browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            self.serve_forever()
        self.routes.database.lock.acquire()  # No request may use the database while it closes.

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Says nothing of a connection that was lost, as when a tab closes or the server stops."""
        error = sys.exc_info()[1]
        is_closed = isinstance(error, OSError) and error.errno in (errno.EBADF, errno.ENOTCONN)
        if not (is_closed or isinstance(error, ConnectionError)):
            super().handle_error(request, client_address)


class Handler(BaseHTTPRequestHandler):
    server: LiveMap
    timeout = 30

    def handle_any(self) -> None:
        status, (body, kind) = self.outcome()
        with suppress(ConnectionError):  # The tab may have been closed.
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("X-Content-Type-Options", "nosniff")
            self.send_header("X-Frame-Options", "DENY")
            self.send_header("Cross-Origin-Resource-Policy", "same-origin")
            self.end_headers()
            self.wfile.write(body)

    do_GET = do_POST = do_DELETE = handle_any

    def outcome(self) -> tuple[HTTPStatus, Response]:
        if not self.is_local():
            return HTTPStatus.FORBIDDEN, as_text("this map answers only its own page")
        routes = self.server.routes
        path, _, query = self.path.partition("?")
        try:
            found = routes.answer(self.command, path, dict(parse_qsl(query)), self.body())
        except Locked as error:
            return HTTPStatus.SERVICE_UNAVAILABLE, as_text(error)
        except Stale as error:
            return HTTPStatus.CONFLICT, as_text(error)
        except (ValueError, OverflowError, RecursionError, routes.database.db.Error) as error:
            return HTTPStatus.BAD_REQUEST, as_text(error)
        except FileNotFoundError:
            found = None
        if found is None:
            return HTTPStatus.NOT_FOUND, as_text("there is nothing at this address")
        return HTTPStatus.OK, found

    def is_local(self) -> bool:
        """Whether the request is from our own page. Checking the host defeats DNS rebinding."""
        host = self.headers.get("Host", "")
        local = re.fullmatch(r"(127\.0\.0\.1|localhost)(:\d+)?", host)
        return bool(local) and self.headers.get("Origin") in (None, f"http://{host}")

    def body(self) -> object:
        if self.command != "POST":
            return None
        length = int(self.headers.get("Content-Length", 0))
        if not 0 <= length <= LONGEST_REQUEST:
            raise InputError(f"a request may have at most {LONGEST_REQUEST:,} bytes")
        return json.loads(self.rfile.read(length))

    def log_message(self, format: str, *args: object) -> None:
        """Logs nothing, since a line for each request would push the address off the screen."""


def as_text(message: object) -> Response:
    return str(message).encode("utf-8", "replace"), "text/plain; charset=utf-8"
