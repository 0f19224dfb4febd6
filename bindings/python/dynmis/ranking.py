"""Turns priorities that one double cannot express into ranks.

The extension compares one double for each row. That is not enough for several columns, for
integers beyond 2^53, or for times in nanoseconds. For those, the scratch database sorts the rows,
on disk, and each row's place in that order becomes its priority. Equal rows share a place.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from .cells.dates import unix_time
from .cells.marks import Bad
from .doubles import Doubles
from .plan import Feed, Priority
from .source import Cells, Source

if TYPE_CHECKING:
    import sqlite3

FRACTION_OF_A_SECOND = re.compile(r"(?<=:\d\d)[.,](\d+)")
# A double tells milliseconds apart in any year, but microseconds only until the year 2242.
FINER_THAN_A_MILLISECOND = re.compile(r":\d\d[.,]\d{3}0*[1-9]")
INTEGER = re.compile(r" *[+-]?\d+ *", re.A)
LARGEST_EXACT_INTEGER = 2**53


class NeedsRanks(Exception):
    """A priority would be rounded, so the load must begin again with ranks."""


def direct_feed(priority: Priority) -> Feed:
    """Hands one column to the extension as it is, which saves a read of the source and a sort."""

    def read(cells: Cells) -> Cells:
        values = exact_values(priority, cells)
        if isinstance(values, Doubles):
            return values
        if set(map(type, values)) != {float} and any(map(is_too_fine, values)):
            raise NeedsRanks
        return values

    return Feed.of("priority", priority.origin, read)


def exact_values(priority: Priority, cells: Cells) -> Cells:
    values = priority.read(cells)
    if isinstance(values, Doubles) and values.is_exact():
        return values
    return list(map(unrounded, values, cells))


def unrounded(value: object, cell: Any) -> object:
    """A cell's value, with the digits restored that its reader drops.

    Those are the last digits of an integer beyond 64 bits, and the nanoseconds of a duration.
    """
    if not isinstance(value, float):
        return value
    if LARGEST_EXACT_INTEGER <= abs(value) < math.inf and INTEGER.fullmatch(str(cell)):
        return int(Decimal(str(cell)))
    return Fraction(cell.value, 10**9) if getattr(cell, "nanoseconds", 0) else value


def is_too_fine(value: object) -> bool:
    if isinstance(value, str):
        return FINER_THAN_A_MILLISECOND.search(value) is not None
    if isinstance(value, int):
        return abs(value) > LARGEST_EXACT_INTEGER
    return isinstance(value, Fraction)


class Ranking:
    """Sorts the rows by their priorities, with the winner first and blanks last.

    Each value is held as two doubles: a rounded value, and what the rounding left over.
    """

    def __init__(self, db: sqlite3.Connection, priorities: Sequence[Priority]) -> None:
        self.db, self.priorities = db, priorities
        self.columns = [
            (f"{part}{number}", "ASC" if priority.ascending else "DESC")
            for number, priority in enumerate(priorities)
            for part in ("rounded", "rest")
        ]

    def read(self, source: Source) -> Iterator[int]:
        """Stores every row's priorities, and yields the size of each batch."""
        self.db.execute(f"CREATE TABLE sort_keys({', '.join(name for name, _ in self.columns)})")
        insert = f"INSERT INTO sort_keys VALUES ({', '.join('?' * len(self.columns))})"
        origins = sorted({priority.origin for priority in self.priorities})
        for batch in source.batches(origins):
            if not batch.places:
                continue
            cells = dict(zip(origins, batch.columns))
            columns: list[Cells] = []
            for priority in self.priorities:
                keys = self.keys(priority, cells[priority.origin])
                columns += zip(*(key if isinstance(key, tuple) else (None, None) for key in keys))
            self.db.executemany(insert, zip(*columns))
            yield len(batch.places)

    def sorting(self) -> str:
        """The statement that makes the table `ranks`, in which the best rank is 1."""
        order = ", ".join(f"{name} {direction} NULLS LAST" for name, direction in self.columns)
        return (
            "CREATE TABLE ranks AS SELECT rank FROM ("
            f"SELECT rowid AS id, dense_rank() OVER (ORDER BY {order}) AS rank FROM sort_keys"
            ") ORDER BY id"
        )

    def feeds(self) -> list[Feed]:
        """A feed of the ranks, and one for each column so that its bad cells are reported."""
        first = self.priorities[0]
        sign = 1 if first.ascending else -1  # The table is declared in the first one's direction.
        query = "SELECT rank FROM ranks WHERE rowid > ? ORDER BY rowid LIMIT ?"
        done = 0

        def next_ranks(cells: Cells) -> Cells:
            nonlocal done
            ranks = [sign * rank for (rank,) in self.db.execute(query, [done, len(cells)])]
            done += len(cells)
            return ranks

        return [*map(self.check, self.priorities), Feed.of("priority", first.origin, next_ranks)]

    def check(self, priority: Priority) -> Feed:
        def convert(cells: Cells) -> Sequence[Cells]:
            return [self.keys(priority, cells)]

        return Feed([f"priority {priority.origin}"], [priority.origin], convert, stored=False)

    def keys(self, priority: Priority, cells: Cells) -> Cells:
        return list(map(self.key, exact_values(priority, cells)))

    def key(self, value: object) -> tuple[float, float] | Bad | None:
        if isinstance(value, str):
            return self.date_key(value)
        if isinstance(value, float):
            return value, 0.0
        if isinstance(value, (int, Fraction)):
            return float(value), float(value - Fraction(float(value)))
        return value if isinstance(value, Bad) else None

    def date_key(self, date: str) -> tuple[float, float] | Bad:
        """Whole seconds, and their fraction."""
        fraction = FRACTION_OF_A_SECOND.search(date)
        seconds = unix_time(self.db, FRACTION_OF_A_SECOND.sub("", date, count=1))
        if isinstance(seconds, Bad):
            return seconds
        return seconds, float(f"0.{fraction[1]}") if fraction else 0.0
