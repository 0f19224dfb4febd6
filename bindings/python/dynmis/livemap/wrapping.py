"""Breaks long names into lines, when they are measured and again when they are drawn.

The table keeps each name as it was given, so a search and a download never see these breaks.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator

from ..fonts import Fonts, clusters

LINE_EMS = 20
"""At the usual size this is 240 pixels, which fits on a phone."""
REMEMBERED = 100_000


class Wrapper:
    def __init__(self, fonts: Fonts, font_size: float) -> None:
        self.fonts, self.font_size = fonts, font_size
        self.to_draw = functools.lru_cache(REMEMBERED)(self.for_width)

    def wrap(self, name: str) -> str:
        if self.fonts.ems(name) <= LINE_EMS:
            return name
        lines = self.fonts.wrap(name, LINE_EMS, font_size=1).splitlines()
        return "\n".join(part for line in lines for part in self.cut(line))

    def cut(self, line: str) -> Iterator[str]:
        """Breaks a line that has no spaces, such as one in Chinese, between its letters."""
        if " " in line:
            yield line
            return
        part = ""
        for cluster in clusters(line):
            if part and self.fonts.ems(part + cluster) > LINE_EMS:
                yield part
                part = ""
            part += cluster
        yield part

    def size(self, name: str) -> tuple[int, int]:
        return self.fonts.size(self.wrap(name), self.font_size)

    def for_width(self, name: str, width: float, height: float) -> str:
        """Wraps a name only if its box is too narrow for one line, and is high enough for two."""
        is_wrapped = (
            height >= 2 * self.font_size and self.fonts.size(name, self.font_size)[0] > width
        )
        return self.wrap(name) if is_wrapped else name
