"""Everything that the page reads from the table. Each answer comes from one transaction."""

from __future__ import annotations

import csv
import io
import unicodedata
from collections.abc import Sequence
from typing import Any

from . import places
from .database import Database
from .places import Row
from .table import Style, identifier
from .wrapping import Wrapper

__all__ = ["Labels", "Style"]

MATCHES = 8
"""How many places a search lists."""
MOST_IN_VIEW = 50_000
"""More labels than fit on any screen. Only labels that have no size can reach this limit."""


class Labels:
    def __init__(self, database: Database, wrapper: Wrapper) -> None:
        self.database, self.table, self.wrapper = database, database.table, wrapper
        database.db.create_function("searchable", 1, searchable)

    def reach(self) -> float:
        """How many pixels from its point the largest label extends."""
        table = self.table
        largest = f"max(max({table.width.sql}, {table.height.sql}) + {table.dot.sql})"
        with self.database.transaction() as db:
            [(pixels,)] = db.execute(f"SELECT {largest} FROM {table.objects}")
        return float(pixels or 0)

    def version(self) -> int:
        with self.database.transaction():
            return self.database.version

    def view(self, window: Sequence[float], zoom: float, group: str | None) -> dict[str, Any]:
        """The labels in a window that are shown by this zoom."""
        table = self.table
        condition, values = in_group(places.group_values(table, group))
        drawn = table.lon, table.lat, table.width, table.height, table.dot, table.own_last_zoom
        query = (
            f"SELECT {', '.join(slot.sql for slot in drawn)}, minzoom, anchor, * FROM {table.sql} "
            f"WHERE {table.sql} MATCH dynmis_box(?, ?, ?, ?) AND minzoom <= ? AND {condition} "
            f"LIMIT {MOST_IN_VIEW}"
        )
        names = "lon", "lat", "width", "height", "dot", "lastZoom", "minzoom", "anchor"
        with self.database.transaction() as db:
            version, found = self.database.version, db.execute(query, [*window, zoom, *values])
            rows = found.fetchall()
        labels = []
        for cells in rows:
            row = dict(zip(table.columns, cells[len(names) :]))
            label = dict(zip(names, cells))
            label["key"] = places.key_of(table, row)
            name = places.as_text(row[table.text])
            label["text"] = self.wrapper.to_draw(name, label["width"], label["height"])
            label["pinned"] = places.is_pinned(table, row)
            labels.append(label)
        return {"version": version, "labels": labels}

    def overview(self, group: str | None) -> dict[str, Any]:
        """How many places a group has, where they are, and which label appears first."""
        table = self.table
        condition, values = in_group(places.group_values(table, group))
        lon = f"({table.lon.sql} - 360 * round({table.lon.sql} / 360.0))"
        strips = (
            f"SELECT min({lon}), min({table.lat.sql}), max({lon}), max({table.lat.sql}), count(*) "
            f"FROM {table.objects} WHERE {condition} GROUP BY round({lon}) ORDER BY 1"
        )
        members = f"FROM {table.members} WHERE {condition}"
        first = f"SELECT {places.position(table)} {members} ORDER BY minzoom LIMIT 1"
        with self.database.transaction() as db:
            boxes = db.execute(strips, values).fetchall()
            [(deepest,)] = db.execute(f"SELECT max(minzoom) {members}", values)
            point = db.execute(first, values).fetchone()
        return {
            "places": sum(box[4] for box in boxes),
            "bounds": narrowest_bounds(boxes) if boxes else None,
            "deepest": deepest or 0,
            "first": point and tuple(point),
        }

    def groups(self) -> list[dict[str, str]]:
        """Every group, with the largest first."""
        if not self.table.groups:
            return []
        names = ", ".join(map(identifier, self.table.groups))
        query = f"SELECT {names} FROM {self.table.objects} GROUP BY {names} ORDER BY count(*) DESC"
        with self.database.transaction() as db:
            return list(map(places.group_of, db.execute(f"{query}, {names}")))

    def place(self, key: str) -> dict[str, Any]:
        with self.database.transaction() as db:
            return places.details(db, self.table, places.find(db, self.table, key))

    def search(self, words: str) -> list[dict[str, Any]]:
        """The places whose names contain the words. Whole names come first, and then beginnings."""
        table = self.table
        text = f"o.{identifier(table.text)}"
        # Most names are plain ASCII on one line, which SQLite folds much faster than Python does.
        folded = f"iif({text} GLOB '*[^ -~]*', searchable({text}), lower({text}))"
        query = (
            f"SELECT o.* FROM {table.objects} AS o LEFT JOIN {table.members} AS m USING (id) "
            f"WHERE instr({folded}, :words) ORDER BY {folded} != :words, "
            f"instr({folded}, :words) > 1, m.minzoom NULLS LAST, id LIMIT {MATCHES}"
        )
        with self.database.transaction() as db:
            rows = db.execute(query, {"words": searchable(words)}).fetchall()
            return [places.describe(db, table, dict(zip(table.columns, row))) for row in rows]

    def tile(self, z: int, x: int, y: int) -> bytes:
        with self.database.transaction() as db:
            [(tile,)] = db.execute("SELECT dynmis_tile(?, ?, ?, ?)", (self.table.name, z, x, y))
        return bytes(tile)

    def as_csv(self) -> bytes:
        """The rows whose labels are shown at some zoom, each with its minzoom and anchor."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\r\n")
        with self.database.transaction() as db:
            rows = db.execute(f"SELECT * FROM {self.table.members} ORDER BY id")
            writer.writerow(column[0] for column in rows.description)
            writer.writerows(map(places.as_text, row) for row in rows)
        return text.getvalue().encode()


def in_group(group: Row) -> tuple[str, list[object]]:
    """A condition, and its parameters. Only `=` lets the table use its index of partitions."""
    tests = [f"{identifier(name)} {'IS' if group[name] is None else '='} ?" for name in group]
    return " AND ".join(tests) or "1", list(group.values())


def narrowest_bounds(boxes: Sequence[Sequence[float]]) -> list[float]:
    """The box round boxes that are sorted from west to east. It leaves out the widest gap between
    them, so its eastern edge is beyond 180° if it crosses the date line."""
    west, east = boxes[0][0], boxes[-1][2]
    for before, after in zip(boxes, boxes[1:]):
        if before[2] + 360 - after[0] < east - west:
            west, east = after[0], before[2] + 360
    return [west, min(box[1] for box in boxes), east, max(box[3] for box in boxes)]


def searchable(name: object) -> str:
    """A name on one line, without its accents and its letter case."""
    letters = unicodedata.normalize("NFKD", " ".join(places.as_text(name).split()).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
