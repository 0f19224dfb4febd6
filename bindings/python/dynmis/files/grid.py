"""Rows of cells under a header, as a person lays them out: in a text file or on a sheet."""

from __future__ import annotations

import itertools
import operator
import re
from abc import abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from ..cells.marks import PADDING
from ..header import likeness
from ..source import Batch, Cells
from .file import File
from .plain_rows import PlainRows

TOP = 100
"""The header is within this many rows of the top."""
RULING = PADDING + "-=_\x1a"
UNIT = re.compile(
    r"[(\[].*[)\]]|deg(ree)?s?\b.*|deg(ree)?s?_\w+|°.?|[%$€£-]|k?m|units?|utc|[dmyhs:/ -]{8,}", re.I
)

TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.I)


class Records(NamedTuple):
    places: Sequence[int]
    rows: Sequence[list[Any]]


def is_blank(row: Cells, letters: str = PADDING) -> bool:
    return all(c is None or (isinstance(c, str) and not c.strip(letters)) for c in row)


def rank_headers(rows: Sequence[Cells], hints: Collection[str]) -> tuple[tuple[int, int], int]:
    """The score and the index of the row that is most likely the header.

    That is the row with the most of the wanted names. Among equals, it is the first row that has as
    many filled cells as most rows do. The score is its count of names, then of filled cells.
    """
    filled = [sum(not is_blank([cell], RULING) for cell in row) for row in rows]
    usual = Counter(filter(None, filled)).most_common(1)
    wide = usual[0][0] if usual else 1
    scores = [(likeness(row, hints), min(cells, wide)) for row, cells in zip(rows, filled)]
    best = max(scores, default=(0, 0))
    return best, scores.index(best) if scores else 0


def is_units(row: Cells) -> bool:
    """Whether the row under the header has only words such as `degrees` and `(m)`."""
    cells = [str(cell).strip(PADDING) for cell in row if not is_blank([cell])]
    units = sum(UNIT.fullmatch(cell) is not None for cell in cells)
    return 2 * units >= len(cells) > 0 and not re.search(r"\d", "".join(cells))


def is_total(row: Cells) -> bool:
    """Whether the last row sums up the others: one word, then numbers and blanks."""
    word, *rest = (str(cell).strip(PADDING) for cell in row if not is_blank([cell]))
    rest = [cell for cell in rest if cell != word]  # A merged cell repeats the word.
    are_numbers = all(re.search(r"\d", cell) for cell in rest)
    return bool(TOTAL.fullmatch(word)) and are_numbers and len(rest) + 1 < len(row)


class Grid(File):
    header_place: int
    """The number of the last line or row before the data, counted from 1."""
    is_laid_out = True
    """Whether there may be rows that are not data: units, rules, a repeated header or a total."""
    total_place: int | None = None

    @abstractmethod
    def below_header(self) -> Iterator[Records]: ...

    def is_regular(self, rows: Sequence[Cells]) -> bool:
        """A quick test that every row is data, and as wide as the header."""
        return False

    def records(self) -> Iterator[Records]:
        """The rows of data. A last row that is a total is left out."""
        last = Records([], [])
        for records in self.tidy_records():
            if records.rows:
                yield last
                last = records
        if last.rows and self.is_laid_out and is_total(last.rows[-1]):
            self.total_place = last.places[-1]
            self.note(f"{self.where(last.places[-1])} is taken for a total, and left out")
            last = Records(last.places[:-1], last.rows[:-1])
        yield last

    def tidy_records(self) -> Iterator[Records]:
        """Drops units, blank rows, ruled lines and repeats of the header, and pads short rows."""
        width = len(self.header.names)
        blank = None if self.delimiter is None else ""
        for places, rows in self.below_header():
            is_first = places and places[0] == self.header_place + 1
            if is_first and self.is_laid_out and is_units(rows[0]):
                places, rows = places[1:], rows[1:]
            if not self.is_regular(rows):
                for row in rows:
                    row += [blank] * (width - len(row))
                    if is_blank(row[width:]):
                        del row[width:]
                data = list(map(self.is_data, rows))
                places = list(itertools.compress(places, data))
                rows = list(itertools.compress(rows, data))
            yield Records(places, rows)

    def is_data(self, row: Cells) -> bool:
        pairs = zip(self.header.names, row)
        repeats = all(name == (cell or "") or f"\ufeff{name}" == cell for name, cell in pairs)
        return not is_blank(row, RULING) and not (repeats and self.is_laid_out)

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        width = len(self.header.names)
        for places, rows in self.records():
            if isinstance(rows, PlainRows):
                yield Batch(places, rows.columns(columns))
                continue
            faults = {}
            if max(map(len, rows), default=0) > width:
                faults = {
                    at: f"it has {len(row)} cells where the header has {width}"
                    for at, row in enumerate(rows)
                    if len(row) > width
                }
            yield Batch(
                places, [list(map(operator.itemgetter(at), rows)) for at in columns], faults
            )

    def rows(self, mask: bytearray) -> Iterator[Cells]:
        start = 0
        for _, rows in self.records():
            wanted = itertools.compress(range(len(rows)), mask[start : start + len(rows)])
            yield from map(rows.__getitem__, wanted)
            start += len(rows)
