"""Text that is shown, and text that names a group."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable

from ..errors import quote
from ..source import Cells
from .marks import PADDING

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


class Keys:
    """Reads the names of groups. Like GROUP BY it minds letter case, but it says so."""

    def __init__(self, note: Callable[[str], None]) -> None:
        self.note = note
        self.spellings: dict[str, str] | None = {}

    def __call__(self, cells: Cells) -> Cells:
        if set(map(type, cells)) == {str}:
            known = {cell: line(cell) for cell in dict.fromkeys(cells)}
            keys = list(map(known.__getitem__, cells))
        else:
            keys = list(map(line, cells))
        for key in filter(None, dict.fromkeys(keys)):
            if self.spellings is None or len(self.spellings) > REMEMBERED:
                break
            if (other := self.spellings.setdefault(key.casefold(), key)) != key:
                self.note(f"{quote(other)} and {quote(key)} are taken for different groups")
                self.spellings = None
        return keys
