"""Makes the row for a place that the page adds: its size, its group and its priority."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ..cells.texts import line
from ..errors import InputError
from . import places
from .labels import in_group
from .places import Row
from .table import TILE_SIZE, Table
from .wrapping import Wrapper

if TYPE_CHECKING:
    import sqlite3

ABOVE_ANY_DATE = 1e149


class NewRows:
    def __init__(
        self, db: sqlite3.Connection, table: Table, wrapper: Wrapper, reach: float
    ) -> None:
        self.db, self.table, self.wrapper, self.reach = db, table, wrapper, reach

    def make(self, wanted: Any) -> Row:
        """With a zoom, the place outranks its neighbours at that zoom. Without one it has no
        priority, and takes only the room that is free."""
        name, lon, lat, zoom, group_key = checked(wanted)
        table, group = self.table, places.group_values(self.table, group_key)
        width, height = self.wrapper.size(name)
        priority = None
        if zoom is not None and table.priority.column:
            priority = self.priority_to_show(lon, lat, max(width, height), zoom, group)
        slots = table.priority, table.lon, table.lat, table.width, table.height
        values = priority, lon, lat, width, height
        row = {slot.column: value for slot, value in zip(slots, values) if slot.column}
        return {**row, **group, table.text: name}

    def priority_to_show(self, lon: float, lat: float, size: int, zoom: float, group: Row) -> float:
        """A priority just above those of the labels nearby at this zoom.

        The new label is then shown at once, and displaces as few others as it can.
        """
        table = self.table
        degrees = min((size + self.reach) * 360 / (TILE_SIZE * 2 ** math.floor(zoom)), 180)
        window = lon - degrees, lat - degrees, lon + degrees, lat + degrees
        condition, values = in_group(group)
        rivals = self.db.execute(
            f"SELECT {table.priority.sql} FROM {table.sql} "
            f"WHERE {table.sql} MATCH dynmis_box(?, ?, ?, ?) AND minzoom <= ? AND {condition}",
            [*window, max(zoom, table.first_zoom), *values],
        )
        sign = -1 if table.ascending else 1
        ranks = [
            ABOVE_ANY_DATE if isinstance(rank, str) else sign * rank
            for (rank,) in rivals
            if rank not in (None, "")
        ]
        best = max(ranks, default=0)
        return sign * math.nextafter(best, math.inf) if best else sign


def checked(wanted: Any) -> tuple[str, float, float, float | None, str | None]:
    fields = wanted if isinstance(wanted, dict) else {}
    name, lon, lat, zoom, group = map(fields.get, ["name", "lon", "lat", "zoom", "group"])
    if not isinstance(name, str) or not (name := line(name)):
        raise InputError("A place needs a name.")
    if not isinstance(lon, (int, float)) or not isinstance(lat, (int, float)):
        raise InputError("A place needs a lon and a lat.")
    if zoom is not None and not (isinstance(zoom, (int, float)) and 0 <= zoom <= 24):
        raise InputError("A zoom is a number from 0 to 24.")
    return name, lon, lat, zoom, None if group is None else str(group)
