"""Feeds a source's rows to a table, and accounts for each one that does not go in."""

from __future__ import annotations

import operator
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from .cells.marks import Bad
from .errors import InputError, count, option, quote
from .plan import Feed, Plan
from .source import Batch, Cells, Source
from .ties import shuffled_ids

if TYPE_CHECKING:
    import sqlite3

LISTED = 5
"""How many of the bad rows are quoted to the user."""


class Loader:
    def __init__(
        self,
        db: sqlite3.Connection,
        plan: Plan,
        feeds: Sequence[Feed],
        source: Source,
        skip_bad: bool,
    ) -> None:
        self.db, self.feeds, self.source, self.skip_bad = db, feeds, source, skip_bad
        self.origins = sorted({origin for feed in feeds for origin in feed.origins})
        self.targets = [target for feed in feeds if feed.stored for target in feed.targets]
        self.seed = plan.seed
        columns = [plan.row, *self.targets] + ([] if plan.seed is None else ["id"])
        names, marks = ", ".join(f'"{name}"' for name in columns), ", ".join("?" * len(columns))
        self.insert = f"INSERT INTO {plan.table}({names}) VALUES ({marks})"
        self.table_prefix = f"dynmis table {plan.table}: "
        self.refusal = re.compile(
            rf"^column ({'|'.join(self.targets)}): got .*?, expected (.*)", re.S
        )
        self.rows = 0
        self.without: Counter[str] = Counter()
        self.first_without: dict[str, str] = {}
        self.bad = 0
        self.first_bad: list[str] = []

    def load(self) -> Iterator[int]:
        """Loads every row, and yields the size of each batch after it is stored."""
        for batch in self.source.batches(self.origins):
            if batch.places:
                self.load_batch(batch)
                self.rows += len(batch.places)
                yield len(batch.places)

    def load_batch(self, batch: Batch) -> None:
        """Stores the sound rows and reports the others, in the order of the source."""
        cells = dict(zip(self.origins, batch.columns))
        columns: list[Cells] = []
        lacking: dict[int, str] = {}
        unread: dict[int, tuple[str, Bad]] = {}
        for feed in self.feeds:
            for target, values in zip(feed.targets, feed.convert(*map(cells.get, feed.origins))):
                if feed.stored:
                    columns.append(values)
                kinds = set(map(type, values))
                if Bad in kinds or (feed.needed and type(None) in kinds):
                    for at, value in enumerate(values):
                        if isinstance(value, Bad):
                            unread.setdefault(at, (target, value))
                        elif value is None and feed.needed:
                            lacking.setdefault(at, feed.needed)

        numbers = range(self.rows, self.rows + len(batch.places))
        if self.seed is not None:
            columns.append(shuffled_ids(numbers, self.seed))
        rows = list(zip(numbers, *columns))
        done = 0
        for at in sorted({*batch.faults, *lacking, *unread}):
            self.store(batch, rows[done:at])
            done = at + 1
            where = self.source.where(batch.places[at])
            if at in batch.faults:
                self.refuse(f"{where}: {batch.faults[at]}")
            elif at in lacking:
                self.without[lacking[at]] += 1
                self.first_without.setdefault(lacking[at], where)
            else:
                self.refuse_cell(batch, at, *unread[at])
        self.store(batch, rows[done:])

    def store(self, batch: Batch, rows: list[tuple[Any, ...]]) -> None:
        """Inserts the rows. After one that the extension refuses, it goes on with the next."""
        rest = iter(rows)
        while operator.length_hint(rest):
            try:
                self.db.executemany(self.insert, rest)
            except self.db.IntegrityError as error:
                refused = rows[-1 - operator.length_hint(rest)][0]
                self.refuse(self.reworded(str(error), batch, refused - self.rows))

    def reworded(self, message: str, batch: Batch, at: int) -> str:
        """The extension's message, with the source's column and cell in place of the table's."""
        cause = self.refusal.sub(
            lambda match: self.describe(batch, at, match[1], Bad(match[2])),
            message.removeprefix(self.table_prefix),
        )
        return f"{self.source.where(batch.places[at])}, {cause}"

    def refuse_cell(self, batch: Batch, at: int, target: str, bad: Bad) -> None:
        message = f"{self.source.where(batch.places[at])}, {self.describe(batch, at, target, bad)}"
        if bad.settled_by:
            raise InputError(message)
        self.refuse(message)

    def describe(self, batch: Batch, at: int, target: str, bad: Bad) -> str:
        """Names the cell that a column of the table was made from, and says what is wrong."""
        feed = next(feed for feed in self.feeds if target in feed.targets)
        origin = feed.origins[min(feed.targets.index(target), len(feed.origins) - 1)]
        cell = batch.columns[self.origins.index(origin)][at]
        if origin == self.source.geometry and isinstance(cell, bytes):
            from . import geo

            cell = geo.as_wkt([cell])[0] or cell
        column = f"column {self.source.named([origin])}"
        if bad.settled_by:
            return f"{column}: {quote(cell)} is ambiguous: {bad.expected}. Say {bad.settled_by}"
        looks_projected = target in ("lon", "lat") and re.match(r"\s*-?\d{4}", str(cell))
        hint = f" (for projected coordinates, say {option('crs')})" if looks_projected else ""
        return f"{column}: got {quote(cell)}, expected {bad.expected}{hint}"

    def refuse(self, message: str) -> None:
        if not self.skip_bad:
            raise InputError(f"{message}. {option('skip_bad', True)} leaves such rows out")
        self.bad += 1
        if self.bad <= LISTED:
            self.first_bad.append(message)

    def remarks(self) -> Iterator[str]:
        """What to tell the user about the rows that were left out."""
        for what, rows in self.without.items():
            where = ("" if rows == 1 else "the first is ") + self.first_without[what]
            yield f"left out {count(rows, 'row')} without {what} ({where})"
        if self.bad:
            more = ["..."] if self.bad > LISTED else []
            yield "\n  ".join([f"left out {count(self.bad, 'bad row')}:", *self.first_bad, *more])
