"""Rows of cells under a header, as a person lays them out: in a text file or on a sheet."""

from __future__ import annotations

import itertools
import re
import statistics
from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ..cells.marks import PADDING
from ..header import likeness
from ..source import Batch, Cells
from .file import File

TOP = 100
"""The header is within this many rows of the top."""
RULING = PADDING + "-=_\x1a"
UNIT = re.compile(
    r"[(\[].*[)\]]|deg(ree)?s?\b.*|deg(ree)?s?_\w+|°.?|[%$€£-]|k?m|units?|utc|[dmyhs:/ -]{8,}", re.I
)
TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.I)

Records = tuple[list[int], list[Any], dict[int, str]]
"""Some rows' places, all their cells in one list for speed, and their faults by place."""


def is_blank(row: Cells, letters: str = PADDING) -> bool:
    return all(c is None or (isinstance(c, str) and not c.strip(letters)) for c in row)


def rank_headers(rows: Sequence[Cells], hints: Collection[str]) -> tuple[tuple[int, int], int]:
    """The score and the index of the row that is most likely the header.

    That is the row with the most of the wanted names. Among equals, it is the first row that has as
    many filled cells as most rows do. The score is its count of names, then of filled cells.
    """
    filled = [sum(not is_blank([cell], RULING) for cell in row) for row in rows]
    wide = statistics.mode([cells for cells in filled if cells] or [1])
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
    word, *rest = [str(cell).strip(PADDING) for cell in row if not is_blank([cell])] or [""]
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

    def flattened(self, places: Sequence[int], rows: Sequence[list[Any]]) -> Records:
        """Pads or cuts each row to the width of the header."""
        width, cells, faults = len(self.header.names), [], {}
        for place, row in zip(places, rows):
            if len(row) != width:
                if not is_blank(row[width:]) and not is_blank(row, RULING):
                    faults[place] = f"it has {len(row)} cells where the header has {width}"
                row = row[:width] + [None if self.delimiter is None else ""] * (width - len(row))
            cells += row
        return list(places), cells, faults

    def records(self) -> Iterator[Records]:
        """Leaves out units, blank rows, ruled lines, repeats of the header and a last total."""
        width = len(self.header.names)
        last: Records = [], [], {}
        for places, cells, faults in self.below_header():
            is_first = self.header_place + 1 in places[:1] and places[0] not in faults
            if is_first and self.is_laid_out and is_units(cells[:width]):
                del places[0], cells[:width]
            probe = next((at for at, cell in enumerate(cells[:width]) if cell), 0)
            signs = {"", self.header.names[probe].strip(RULING)}  # Any other cell there is data.
            for at in reversed(self.doubtful(cells[probe::width], signs)):
                row = slice(at * width, (at + 1) * width)
                if not self.is_data(cells[row]) and places[at] not in faults:
                    del places[at], cells[row]
            if places:
                yield last
                last = places, cells, faults
        places, cells, _ = last
        if places and self.is_laid_out and is_total(cells[-width:]):
            self.total_place = places.pop()
            self.note(f"{self.where(self.total_place)} is taken for a total, and left out")
            del cells[-width:]
        yield last

    def doubtful(self, column: Cells, signs: set[str]) -> list[int]:
        """The places of the cells that are one of the signs, once they are stripped of ruling."""
        is_text = self.delimiter is not None
        if is_text and signs.isdisjoint(map(str.strip, column, itertools.repeat(RULING))):
            return []
        return [at for at, cell in enumerate(column) if str(cell or "").strip(RULING) in signs]

    def is_data(self, row: Cells) -> bool:
        pairs = zip(self.header.names, row)
        repeats = all(name == (cell or "") or f"\ufeff{name}" == cell for name, cell in pairs)
        return not is_blank(row, RULING) and not (repeats and self.is_laid_out)

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        for places, cells, faults in self.records():
            by_index = faults and {at: faults[p] for at, p in enumerate(places) if p in faults}
            yield Batch(places, [cells[at :: len(self.header.names)] for at in columns], by_index)

    def rows(self, mask: bytearray) -> Iterator[Cells]:
        width, wanted = len(self.header.names), iter(mask)
        for _, cells, _ in self.records():
            for start in itertools.compress(range(0, len(cells), width), wanted):
                yield cells[start : start + width]
