"""Splits lines into cells where the quotes may be out of order.

Python's csv module lets one stray quote swallow the lines after it. Here such a quote is a letter.
"""

from __future__ import annotations

import itertools
import re
from collections import deque
from collections.abc import Iterator

MOST_LINES_IN_A_ROW = 10_000

DIGIT = re.compile(r"\d")


def are_alike(row: list[str], other: list[str]) -> bool:
    """Whether a line looks like a row of its own: as wide, and with a digit in the same column."""
    pairs = zip(row, other)
    return len(row) == len(other) and any(DIGIT.search(a) and DIGIT.search(b) for a, b in pairs)


class Splitter:
    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
        self.cell = re.compile(
            rf' *"([^"]*(?:""[^"]*)*)" *(?=[{delimiter}]|\Z)|([^{delimiter}]*)'
        ).match

    def split(self, record: str) -> tuple[list[str], bool]:
        """The cells, and whether one opens a quote that is never closed."""
        record = record.rstrip("\r\n")
        if '"' not in record:
            return record.split(self.delimiter), False
        cells, at, is_open = [], 0, False
        while at <= len(record) and (match := self.cell(record, at)):
            quoted, bare = match.groups()
            cells.append(bare if quoted is None else quoted.replace('""', '"'))
            if quoted is None and bare.lstrip(" ").startswith('"'):
                is_open |= '"' not in record[at:].lstrip(" ")[1:].replace('""', "")
            at = match.end() + 1
        return cells, is_open

    def take(
        self, ahead: deque[str], more: Iterator[str], width: int | None
    ) -> tuple[list[str], int]:
        """The next row, and its number of lines. The width is None for the header itself."""
        cells, is_open = self.split(ahead[0])
        lines = 1
        if is_open and (spanned := self.span(ahead, more)):
            joined, still_open = self.split("".join(spanned))
            swallows = len(cells) == width and any(
                are_alike(cells, self.split(line)[0]) for line in spanned[1:]
            )
            fits = width is None or (len(joined) <= width and not swallows)
            if fits and not still_open:
                cells, lines = joined, len(spanned)
        if lines == 1 and len(cells) != width and ahead[0].count(self.delimiter) + 1 == width:
            cells = ahead[0].rstrip("\r\n").split(self.delimiter)
        for _ in range(lines):
            ahead.popleft()
        return cells, lines

    @staticmethod
    def span(ahead: deque[str], more: Iterator[str]) -> list[str] | None:
        """The lines up to the one that closes the first one's quote."""
        for at in range(1, MOST_LINES_IN_A_ROW):
            if at == len(ahead):
                ahead.extend(itertools.islice(more, 1))
            if at == len(ahead):
                break
            if ahead[at].count('"') % 2:
                return list(itertools.islice(ahead, at + 1))
        return None
