"""Feeds a source's rows to a solver, and accounts for each one that does not go in."""

from __future__ import annotations

import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar

from .cells.marks import Bad
from .doubles import Doubles
from .errors import InputError, count, option, quote
from .plan import Feed
from .solvers import Store
from .source import Batch, Cells, Source

LISTED = 5
"""How many of the bad rows are quoted to the user."""

StoreT = TypeVar("StoreT", bound=Store)


class Loader(Generic[StoreT]):
    def __init__(
        self, solver: StoreT, feeds: Sequence[Feed], source: Source, skip_bad: bool
    ) -> None:
        self.solver, self.feeds, self.source, self.skip_bad = solver, feeds, source, skip_bad
        self.origins = sorted({origin for feed in feeds for origin in feed.origins})
        self.targets = [target for feed in feeds if feed.stored for target in feed.targets]
        self.refusal = re.compile(
            rf"^column ({'|'.join(self.targets)}): got .*?, expected (.*)", re.S
        )
        self.rows = 0
        self.left_out = array("I")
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
        columns: dict[str, Cells] = {}
        lacking: dict[int, str] = {}
        unread: dict[int, tuple[str, Bad]] = {}
        for feed in self.feeds:
            for target, values in zip(feed.targets, feed.convert(*map(cells.get, feed.origins))):
                missing, bad = flaws(values)
                if feed.needed:
                    for at in missing:
                        lacking.setdefault(at, feed.needed)
                for at in bad:
                    unread.setdefault(at, (target, values[at]))
                if bad:
                    values = [None if isinstance(value, Bad) else value for value in values]
                if feed.stored:
                    columns[target] = values

        skipped = {*batch.faults, *lacking, *unread}
        numbers = range(self.rows, self.rows + len(batch.places))
        refused = self.solver.store(columns, numbers, skipped)
        for at in sorted({*skipped, *refused}):
            self.left_out.append(numbers[at])
            if at in batch.faults:
                self.refuse(f"{self.source.where(batch.places[at])}: {batch.faults[at]}")
            elif at in lacking:
                self.without[lacking[at]] += 1
                if lacking[at] not in self.first_without:
                    self.first_without[lacking[at]] = self.source.where(batch.places[at])
            elif at in unread:
                self.refuse_cell(batch, at, *unread[at])
            else:
                self.refuse(self.reworded(refused[at], batch, at))

    def reworded(self, message: str, batch: Batch, at: int) -> str:
        """The extension's message, with the source's column and cell in place of the table's."""
        cause = self.refusal.sub(
            lambda match: self.describe(batch, at, match[1], Bad(match[2])), message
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


def flaws(values: Cells) -> tuple[Sequence[int], Sequence[int]]:
    """The places of the values that are missing, and of those that are bad."""
    if isinstance(values, Doubles):
        return values.gaps, ()
    if {Bad, type(None)}.isdisjoint(map(type, values)):
        return (), ()
    missing = [at for at, value in enumerate(values) if value is None]
    return missing, [at for at, value in enumerate(values) if isinstance(value, Bad)]
