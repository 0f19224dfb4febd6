"""Text that is shown, text that names a group, and geometry that the extension will read."""

from __future__ import annotations

import functools
import re
import unicodedata

from ..errors import quote
from ..source import Cells, Source
from .marks import PADDING, is_missing

BREAKS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
SURROGATES = re.compile(r"[\ud800-\udfff]")
REMEMBERED = 100_000


def line(cell: object) -> str | None:
    """A cell on one line, with spaces and accents spelt one way. "NA" is Namibia, not a null."""
    if cell is None or (isinstance(cell, float) and cell != cell):
        return None
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = BREAKS.sub(" ", str(cell)).strip(PADDING)
    if not text.isascii():
        text = unicodedata.normalize("NFC", SURROGATES.sub("\ufffd", text))
    return text or None


def geometries(cells: Cells) -> Cells:
    """Each as bytes, text or None. Shapely's are known by their `wkb`."""
    shapes = (None if is_missing(cell) else getattr(cell, "wkb", cell) for cell in cells)
    return [shape if isinstance(shape, (bytes, type(None))) else str(shape) for shape in shapes]


class Keys:
    """Reads the names of groups. Like GROUP BY it minds letter case, but it says so."""

    def __init__(self, source: Source, column: int) -> None:
        self.note, self.name = source.note, source.named([column])
        self.spellings: dict[str, str] | None = {}
        self.known = functools.lru_cache(REMEMBERED, typed=True)(self.read)

    def __call__(self, cells: Cells) -> Cells:
        try:
            return list(map(self.known, cells))
        except TypeError:  # A list cannot be remembered.
            return list(map(self.read, cells))

    def read(self, cell: object) -> str | None:
        key = line(cell)
        if key is None:
            self.note(f"the rows with nothing in {self.name} are taken for one group")
        elif self.spellings is not None and len(self.spellings) < REMEMBERED:
            other = self.spellings.setdefault(key.casefold(), key)
            if other != key:
                self.note(f"{quote(other)} and {quote(key)} are taken for different groups")
                self.spellings = None
        return key
