"""Serves the page, the tiles and the writes, to this machine alone."""

from __future__ import annotations

import json
import re
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import TYPE_CHECKING

from .. import fonts
from ..errors import InputError
from .labels import Labels, Style

if TYPE_CHECKING:
    import sqlite3

HERE = Path(__file__).parent
JSON, SCRIPT = "application/json", "text/javascript"
FILES = {
    "/": ("index.html", "text/html; charset=utf-8"),
    "/map.js": ("map.js", SCRIPT),
    "/maplibre-gl.mjs": ("maplibre/maplibre-gl.mjs", SCRIPT),
    "/maplibre-gl-worker.mjs": ("maplibre/maplibre-gl-worker.mjs", SCRIPT),
    "/maplibre-gl.css": ("maplibre/maplibre-gl.css", "text/css"),
}
LONGEST_REQUEST = 10_000


class LiveMap(ThreadingHTTPServer):
    """Binds its port as soon as it is made, so that a busy port is reported before the load."""

    labels: Labels

    def __init__(self, style: Style, port: int = 0) -> None:
        if not (HERE / "maplibre").is_dir():
            raise InputError("this copy was built without MapLibre: install npm, then dynmis again")
        try:
            super().__init__(("127.0.0.1", port), Handler)
        except OSError as error:
            raise InputError(f"port {port}: {error.strerror}") from None
        self.style = style

    def serve(self, db: sqlite3.Connection, say: Callable[[str], None], browser: bool) -> None:
        """Runs until Ctrl-C. The connection must be opened with check_same_thread=False."""
        self.labels = Labels(db, self.style)
        address = f"http://127.0.0.1:{self.server_port}/"
        with suppress(KeyboardInterrupt):
            say(f"the map is at {address} until Ctrl-C")
            if browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            self.serve_forever()
        self.labels.lock.acquire()  # No request may use the database while it closes.


class Handler(BaseHTTPRequestHandler):
    server: LiveMap
    timeout = 30

    def handle_any(self) -> None:
        status, kind = HTTPStatus.BAD_REQUEST, "text/plain; charset=utf-8"
        try:
            if not self.is_local():
                status, body = HTTPStatus.FORBIDDEN, b"this map answers only its own page"
            elif found := self.route(self.command, self.path.partition("?")[0]):
                status, (body, kind) = HTTPStatus.OK, found
            else:
                status, body = HTTPStatus.NOT_FOUND, b"there is nothing at this address"
        except (ValueError, OverflowError, RecursionError, self.server.labels.db.Error) as error:
            body = str(error).encode("utf-8", "replace")
        with suppress(ConnectionError):  # A browser drops the tiles that it no longer needs.
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("X-Content-Type-Options", "nosniff")
            self.end_headers()
            self.wfile.write(body)

    do_GET = do_POST = do_DELETE = handle_any

    def is_local(self) -> bool:
        """Whether the request is from our own page. Checking the host defeats DNS rebinding."""
        host = self.headers.get("Host", "")
        local = re.fullmatch(r"(127\.0\.0\.1|localhost)(:\d+)?", host)
        return bool(local) and self.headers.get("Origin") in (None, f"http://{host}")

    def route(self, method: str, path: str) -> tuple[bytes, str] | None:
        labels, request = self.server.labels, f"{method} {path}"
        if method == "GET" and path in FILES:
            name, kind = FILES[path]
            return (HERE / name).read_bytes(), kind
        if request == "GET /font.ttf":
            return fonts.font_file(), "font/ttf"
        if request == "GET /settings.json":
            return json.dumps(labels.settings).encode(), JSON
        if match := re.fullmatch(r"GET /tiles/(\d+)/(\d+)/(\d+)\.mvt", request):
            return labels.tile(*map(int, match.groups())), "application/vnd.mapbox-vector-tile"
        if request == "POST /labels":
            length = int(self.headers.get("Content-Length", 0))
            if not 0 <= length <= LONGEST_REQUEST:
                raise InputError(f"a request may have at most {LONGEST_REQUEST:,} bytes")
            return json.dumps(labels.add(json.loads(self.rfile.read(length)))).encode(), JSON
        if match := re.fullmatch(r"DELETE /labels/(\d+)", request):
            return json.dumps(labels.remove(int(match[1]))).encode(), JSON
        return None

    def log_message(self, format: str, *args: object) -> None:
        """Logs nothing, since a line for each tile would push the map's address off the screen."""
