"""What each address of the server answers."""

from __future__ import annotations

import json
import re
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import fonts
from ..errors import InputError
from .database import Database, Stale
from .edits import Edits
from .labels import Labels
from .new_rows import NewRows
from .table import Style, Table
from .wrapping import Wrapper

if TYPE_CHECKING:
    import sqlite3

HERE = Path(__file__).parent
SCRIPT, JSON = "text/javascript", "application/json"
FILES = {
    "/": ("index.html", "text/html; charset=utf-8"),
    "/map.css": ("map.css", "text/css"),
    "/maplibre-gl.mjs": ("maplibre/maplibre-gl.mjs", SCRIPT),
    "/maplibre-gl-worker.mjs": ("maplibre/maplibre-gl-worker.mjs", SCRIPT),
    "/maplibre-gl.css": ("maplibre/maplibre-gl.css", "text/css"),
    "/topojson-client.js": ("topojson/topojson-client.js", SCRIPT),
    "/countries.json": ("world-atlas/countries-50m.json", JSON),
    **{f"/{script.name}": (script.name, SCRIPT) for script in HERE.glob("*.js")},
}

Response = tuple[bytes, str]
"""A body and its media type."""


class Routes:
    def __init__(self, db: sqlite3.Connection, style: Style, kept: bool) -> None:
        table = Table(db, style)
        [(stats,)] = db.execute("SELECT dynmis_stats(?)", [table.name])
        [(path,)] = db.execute("SELECT file FROM pragma_database_list WHERE name = 'main'")
        self.database = Database(db, table)
        self.fonts = fonts.Fonts(style.fonts)
        wrapper = Wrapper(self.fonts, style.font_size)
        self.labels = Labels(self.database, wrapper)
        reach = self.labels.reach()
        self.edits = Edits(self.database, NewRows(db, table, wrapper, reach))
        self.settings = {
            "session": self.database.session,
            "zooms": [table.first_zoom, table.last_zoom],
            "bounds": self.labels.overview(None)["bounds"] or [0, 0, 0, 0],
            "fonts": len(self.fonts.fonts),
            "fontSize": style.font_size,
            "lineHeight": fonts.LINE_HEIGHT,
            "dot": table.dot.default,
            "margin": fonts.MARGIN,
            "reach": reach,
            "groupedBy": table.groups,
            "canPin": table.fixed.column is not None,
            "follows": json.loads(stats)["source"],
            "savedIn": Path(path).name if kept and path else None,
        }

    def answer(
        self, method: str, path: str, query: Mapping[str, str], body: Any
    ) -> Response | None:
        """None means that there is nothing at this address."""
        request, token = f"{method} {path}", secrets.token_hex()
        if method == "GET":
            return self.file(path) or self.read(path, query)
        if request == "POST /edits":
            return as_json(self.edit(body))
        if request == "POST /labels":
            return as_json(self.edits.add(token, [body])["changes"])
        if match := re.fullmatch(r"DELETE /labels/(\d+)", request):
            return as_json(self.edits.remove_by_id(token, int(match[1]))["changes"])
        return None

    def file(self, path: str) -> Response | None:
        if path in FILES:
            name, kind = FILES[path]
            return (HERE / name).read_bytes(), kind
        if path == "/font.ttf":
            return fonts.font_file(), "font/ttf"
        for number, font in enumerate(self.fonts.fonts):
            if path == f"/fonts/{number}":
                return font.data, "font/ttf"
        if path == "/labels.csv":
            return self.labels.as_csv(), "text/csv; charset=utf-8"
        if match := re.fullmatch(r"/tiles/(\d+)/(\d+)/(\d+)\.mvt", path):
            return self.labels.tile(*map(int, match.groups())), "application/vnd.mapbox-vector-tile"
        return None

    def read(self, path: str, query: Mapping[str, str]) -> Response | None:
        labels, group = self.labels, query.get("group")
        if path == "/settings.json":
            return as_json(self.settings)
        if path == "/version":
            return as_json({"session": self.database.session, "version": labels.version()})
        if path == "/view":
            window = list(map(float, query.get("window", "").split(",")))
            return as_json(labels.view(window, float(query.get("zoom", "")), group))
        if path == "/overview":
            return as_json(labels.overview(group))
        if path == "/groups":
            return as_json(labels.groups())
        if path == "/place":
            return as_json(labels.place(query.get("key", "")))
        if path == "/search":
            return as_json(labels.search(query.get("name", "")))
        return None

    def edit(self, request: Any) -> object:
        if not isinstance(request, dict):
            raise InputError("expected an edit")
        if request.get("session") != self.database.session:
            raise Stale("The map has been started again since this page was loaded.")
        action, token, key = (str(request.get(name)) for name in ("action", "token", "key"))
        if action == "add":
            return self.edits.add(token, listed(request, "places"))
        if action == "remove":
            return self.edits.remove(token, key)
        if action in ("pin", "unpin"):
            return self.edits.pin(token, key, action == "pin")
        if action == "undo":
            self.edits.undo(list(map(str, listed(request, "tokens"))))
            return {}
        raise InputError("expected the action add, remove, pin, unpin or undo")


def listed(request: Mapping[str, Any], name: str) -> list[Any]:
    items = request.get(name)
    if not isinstance(items, list) or not items:
        raise InputError(f"expected a list of {name}")
    return items


def as_json(value: object) -> Response:
    return json.dumps(value, separators=(",", ":")).encode(), JSON
