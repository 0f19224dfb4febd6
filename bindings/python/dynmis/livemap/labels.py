"""The table behind the map: its tiles, its writes, and the feed of what each write changed."""

from __future__ import annotations

import itertools
import threading
from typing import TYPE_CHECKING, Any

from .. import fonts
from ..cells.texts import line
from ..errors import InputError
from ..jobs import Label

if TYPE_CHECKING:
    import sqlite3

FEED = """
CREATE TEMP TABLE feed(id, name, lon, lat, minzoom);
CREATE TEMP TRIGGER shown AFTER INSERT ON labels_members BEGIN
  INSERT INTO feed VALUES (new.id, new.name, new.lon, new.lat, new.minzoom);
END;
CREATE TEMP TRIGGER moved AFTER UPDATE ON labels_members BEGIN
  INSERT INTO feed VALUES (new.id, new.name, new.lon, new.lat, new.minzoom);
END;
CREATE TEMP TRIGGER hidden AFTER DELETE ON labels_members BEGIN
  INSERT INTO feed VALUES (old.id, old.name, old.lon, old.lat, NULL);
END;
"""
# With max(), SQLite takes the other columns from that row: each label's last change.
CHANGES = "SELECT id, name, lon, lat, minzoom, max(rowid) FROM feed GROUP BY id"
BOUNDS = "SELECT min(lon), min(lat), max(lon), max(lat) FROM labels_members"
ABOVE_ALL = 1e149


class Labels:
    def __init__(self, db: sqlite3.Connection, job: Label) -> None:
        self.db, self.job, self.lock, self.clicks = db, job, threading.Lock(), itertools.count()
        db.executescript(FEED)
        self.settings = {
            "zooms": [job.first_zoom, job.last_zoom],
            "fontSize": job.font_size,
            "dot": job.dot,
            "margin": fonts.MARGIN,
            "bounds": [round(edge or 0, 6) for edge in db.execute(BOUNDS).fetchone()],
        }

    def tile(self, z: int, x: int, y: int) -> bytes:
        with self.lock:
            [(tile,)] = self.db.execute("SELECT dynmis_tile('labels', ?, ?, ?)", (z, x, y))
        return bytes(tile)

    def add(self, wanted: Any) -> list[dict[str, Any]]:
        """A label that is added goes before all others, so that the click shows."""
        kinds = {"name": (str,), "lon": (int, float), "lat": (int, float)}
        given = isinstance(wanted, dict) and all(type(wanted.get(k)) in kinds[k] for k in kinds)
        if not given or not (name := line(wanted["name"])):
            raise InputError("expected a name, a lon and a lat")
        rank = ABOVE_ALL * (1 + next(self.clicks) / 1e9) * (-1 if self.job.ascending else 1)
        return self.write(
            "INSERT INTO labels(name, lon, lat, width, height, priority) VALUES (?, ?, ?, ?, ?, ?)",
            *(name, wanted["lon"], wanted["lat"], *fonts.text_size(name, self.job.font_size), rank),
        )

    def remove(self, label: int) -> list[dict[str, Any]]:
        return self.write("DELETE FROM labels WHERE id = ?", label)

    def write(self, statement: str, *values: object) -> list[dict[str, Any]]:
        with self.lock, self.db:
            self.db.execute("BEGIN")
            self.db.execute("DELETE FROM feed")
            self.db.execute(statement, values)
            self.db.execute("INSERT INTO labels(labels) VALUES ('settle')")
            names = "id", "name", "lon", "lat", "minzoom"
            return [dict(zip(names, row)) for row in self.db.execute(CHANGES)]
