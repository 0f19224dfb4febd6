"""One row of the table, and the key by which the page refers to it.

SQLite gives the id of a deleted row to a later one, so an id does not say which row a page means.
A key is the id and a digest of the row's values, and it fits no row that has other values.
"""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .database import Stale
from .table import Table

if TYPE_CHECKING:
    import sqlite3

Row = dict[str, Any]


def stored(db: sqlite3.Connection, table: Table, row_id: int) -> Row | None:
    values = db.execute(f"SELECT * FROM {table.objects} WHERE id = ?", [row_id]).fetchone()
    return None if values is None else dict(zip(table.columns, values))


def key_of(table: Table, row: Row) -> str:
    """Pinning a row leaves its key as it is, so that it stays selected in every tab."""
    values = [value for column, value in row.items() if column != table.fixed.column]
    return f"{row['id']}_{hashlib.blake2b(ascii(values).encode(), digest_size=10).hexdigest()}"


def find(db: sqlite3.Connection, table: Table, key: str) -> Row:
    row = stored(db, table, int(key.partition("_")[0]))
    if row is None or key_of(table, row) != key:
        raise Stale("That place has been changed or removed elsewhere.")
    return row


def name_of(table: Table, row: Row) -> str:
    return " ".join(as_text(row[table.text]).split())


def is_pinned(table: Table, row: Row) -> bool:
    value = row.get(table.fixed.column or "")
    return as_text(value).strip().lower() not in ("", "0", "false")


def describe(db: sqlite3.Connection, table: Table, row: Row) -> dict[str, Any]:
    """What the page needs to name a place and to fly to it."""
    columns = f"{position(table)}, minzoom, {table.own_last_zoom.sql}"
    query = f"SELECT {columns} FROM {table.sql} WHERE id = ?"
    [(lon, lat, minzoom, last_zoom)] = db.execute(query, [row["id"]])
    return {
        "key": key_of(table, row),
        "name": name_of(table, row),
        "lon": lon,
        "lat": lat,
        "minzoom": minzoom,
        "lastZoom": last_zoom,
        "group": group_of(row[column] for column in table.groups),
    }


def details(db: sqlite3.Connection, table: Table, row: Row) -> dict[str, Any]:
    """A place with its whole row, and the place that keeps its label from appearing sooner."""
    [(blocked_by,)] = db.execute(f"SELECT blocked_by FROM {table.sql} WHERE id = ?", [row["id"]])
    blocker = None if blocked_by is None else stored(db, table, blocked_by)
    placement = "id", table.lon.column, table.lat.column, table.width.column, table.height.column
    columns = sorted(row, key=placement.__contains__)  # The user's own columns come first.
    return {
        **describe(db, table, row),
        "row": [(column, as_text(row[column])) for column in columns if row[column] is not None],
        "pinned": is_pinned(table, row),
        "blocker": blocker and describe(db, table, blocker),
    }


def position(table: Table) -> str:
    return f"{table.lon.sql}, {table.lat.sql}"


def group_of(values: Iterable[object]) -> dict[str, str]:
    """A group as the page sees it: a key that `group_values` reads, and a name."""
    values = list(values)
    key = json.dumps(values, default=lambda blob: {"hex": blob.hex()})
    return {"key": key, "name": ", ".join(as_text(value) or "(blank)" for value in values)}


def group_values(table: Table, key: str | None) -> Row:
    """The values of a group's columns. Without a key there are none, so all groups are meant."""
    values = json.loads(key or "[]", object_hook=lambda blob: bytes.fromhex(str(blob.get("hex"))))
    if not isinstance(values, list):
        raise ValueError("expected the key of a group")
    return dict(zip(table.groups, values))


def as_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and math.isfinite(value):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)
