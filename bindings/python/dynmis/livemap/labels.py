"""The table behind the map: its tiles, its writes, and the feed of what each write changed."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from .. import fonts
from ..cells.texts import line
from ..errors import InputError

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
# This gives each label's last change, since SQLite takes the other columns from the row of max().
CHANGES = "SELECT id, name, lon, lat, minzoom, max(rowid) FROM feed GROUP BY id"
BOUNDS = "SELECT min(lon), min(lat), max(lon), max(lat) FROM labels_members"
NEAR = "SELECT priority FROM labels WHERE labels MATCH dynmis_box(?, ?, ?, ?) AND minzoom <= ?"
ABOVE_ANY_DATE = 1e149


@dataclass(frozen=True)
class Style:
    """The options that the labels were placed with. The tiles are always 512 pixels wide."""

    zooms: tuple[int, int] = (0, 14)
    dot: float = 0
    font_size: float = fonts.FONT_SIZE
    ascending: bool = False


class Labels:
    """The table `labels`, which has the columns name, lon, lat, width, height and priority."""

    def __init__(self, db: sqlite3.Connection, style: Style) -> None:
        self.db, self.style, self.lock = db, style, threading.Lock()
        [(self.widest,)] = db.execute("SELECT coalesce(max(width), 0) FROM labels_members")
        db.executescript(FEED)
        self.settings = {
            "zooms": style.zooms,
            "fontSize": style.font_size,
            "dot": style.dot,
            "margin": fonts.MARGIN,
            "bounds": [round(edge or 0, 6) for edge in db.execute(BOUNDS).fetchone()],
        }

    def tile(self, z: int, x: int, y: int) -> bytes:
        with self.lock:
            [(tile,)] = self.db.execute("SELECT dynmis_tile('labels', ?, ?, ?)", (z, x, y))
        return bytes(tile)

    def add(self, wanted: Any) -> list[dict[str, Any]]:
        kinds: dict[str, Any] = {"name": str, "lon": Real, "lat": Real, "zoom": int}
        given = isinstance(wanted, dict) and all(isinstance(wanted.get(k), kinds[k]) for k in kinds)
        if not given or not (name := line(wanted["name"])) or not 0 <= wanted["zoom"] <= 24:
            raise InputError("expected a name, a lon, a lat and a zoom")
        place, size = (wanted["lon"], wanted["lat"]), fonts.text_size(name, self.style.font_size)
        self.widest = max(self.widest, size[0])
        return self.write(
            "INSERT INTO labels(name, lon, lat, width, height, priority) VALUES (?, ?, ?, ?, ?, ?)",
            *(name, *place, *size, self.priority_to_show(*place, size, wanted["zoom"])),
        )

    def priority_to_show(self, lon: float, lat: float, size: tuple[int, int], zoom: int) -> float:
        """A priority just above those of the labels nearby at this zoom.

        The new label is then shown at once, and displaces as few others as it can.
        """
        degrees = 360 / (512 * 2**zoom)
        across = min((size[0] + self.widest + 2 * self.style.dot) * degrees, 180)
        up = 2 * (size[1] + self.style.dot) * degrees
        window = lon - across, lat - up, lon + across, lat + up, max(zoom, self.style.zooms[0])
        with self.lock:
            rivals = [p for (p,) in self.db.execute(NEAR, window) if p is not None]
        sign = -1 if self.style.ascending else 1
        ranks = [ABOVE_ANY_DATE if isinstance(p, str) else sign * p for p in rivals]
        return sign * math.nextafter(max(ranks, default=0), math.inf)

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
