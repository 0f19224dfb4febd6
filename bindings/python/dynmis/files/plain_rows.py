"""The fast path for lines with no quotes, which gives their columns without a list for each row."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import Any


class PlainRows(Sequence[Any]):
    """Each line is one row of data, as wide as the header, with no quotes to undo."""

    def __init__(self, lines: list[str], delimiter: str, width: int) -> None:
        self.lines, self.delimiter, self.width = lines, delimiter, width

    @staticmethod
    def of(text: str, delimiter: str, names: Sequence[str], filler: str) -> PlainRows | None:
        """None if some line is blank, is all filler, repeats the header or has another width."""
        text = text.replace("\r\n", "\n").removesuffix("\n")
        no_data = f"\n[{re.escape(filler.replace(chr(10), '') + delimiter)}]*\n"
        if "\r" in text or delimiter.join(names) in text or re.search(no_data, f"\n{text}\n"):
            return None
        lines = text.split("\n")
        if set(map(str.count, lines, itertools.repeat(delimiter))) != {len(names) - 1}:
            return None
        return PlainRows(lines, delimiter, len(names))

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, at: int | slice) -> Any:
        if isinstance(at, slice):
            return PlainRows(self.lines[at], self.delimiter, self.width)
        return self.lines[at].split(self.delimiter)

    def columns(self, wanted: Sequence[int]) -> list[list[str]]:
        cells = self.delimiter.join(self.lines).split(self.delimiter) if self.lines else []
        return [cells[at :: self.width] for at in wanted]
