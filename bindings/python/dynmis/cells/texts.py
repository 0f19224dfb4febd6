"""Reads the text of labels, the names of groups, truths, and geometry for the extension."""

from __future__ import annotations

import functools
import re
import unicodedata

from ..errors import quote
from ..source import Cells, Source
from .marks import PADDING, Bad, is_missing

BREAKS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
SURROGATES = re.compile(r"[\ud800-\udfff]")
REMEMBERED = 100_000
TRUTHS = {
    **dict.fromkeys(["true", "t", "yes", "y"], 1),
    **dict.fromkeys(["false", "f", "no", "n"], 0),
}


def line(cell: object) -> str | None:
    """A cell as one line of text, with its spaces collapsed and its accents composed.

    Only a blank is missing here: as text, "NA" may be the code for Namibia.
    """
    if cell is None or (isinstance(cell, float) and cell != cell):
        return None
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = BREAKS.sub(" ", str(cell)).strip(PADDING)
    if not text.isascii():
        text = unicodedata.normalize("NFC", SURROGATES.sub("\ufffd", text))
    return text or None


def geometries(cells: Cells) -> Cells:
    """Each geometry as WKB, text or None. A Shapely object is recognised by its `wkb`."""
    shapes = (None if is_missing(cell) else getattr(cell, "wkb", cell) for cell in cells)
    return [shape if isinstance(shape, (bytes, type(None))) else str(shape) for shape in shapes]


def truths(cells: Cells) -> Cells:
    """Each cell as 1 or 0. A blank is 0."""
    return list(map(truth, cells))


def truth(cell: object) -> int | Bad:
    if is_missing(cell):
        return 0
    word = str(cell).strip(PADDING).lower()
    if word in TRUTHS:
        return TRUTHS[word]
    if re.fullmatch(r"[+-]?\d+([.,]\d*)?(e[+-]?\d+)?", word):
        return int(float(word.replace(",", ".")) != 0)
    return Bad("true or false, yes or no, or a number")


class Keys:
    """Reads the names of groups.

    Names that differ only in letter case, letter width or a last full stop are different groups,
    but the user is told.
    """

    def __init__(self, source: Source, column: int) -> None:
        self.note, self.name = source.note, source.named([column])
        self.spellings: dict[str, str] | None = {}
        self.known = functools.lru_cache(REMEMBERED, typed=True)(self.read)

    def __call__(self, cells: Cells) -> Cells:
        try:
            return list(map(self.known, cells))
        except TypeError:  # A cell that is a list cannot be a key of the cache.
            return list(map(self.read, cells))

    def read(self, cell: object) -> str | None:
        key = line(cell)
        if key is None:
            self.note(f"the rows with nothing in {self.name} are taken for one group")
        elif self.spellings is not None and len(self.spellings) < REMEMBERED:
            alike = unicodedata.normalize("NFKC", key).casefold().rstrip(".")
            other = self.spellings.setdefault(alike, key)
            if other != key:
                self.note(f"{quote(other)} and {quote(key)} are taken for different groups")
                self.spellings = None
        return key
