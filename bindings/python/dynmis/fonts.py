"""The size of a label in Roboto, which is the font that the live map draws."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from importlib import resources
from io import BytesIO

FONT_SIZE = 12.0
LINE_HEIGHT = 1.2
MARGIN = 1
"""Pixels on every side of the text, for its halo."""


def font_file() -> bytes:
    return (resources.files("font_roboto") / "files" / "Roboto-Regular.ttf").read_bytes()


def text_size(text: str, font_size: float = FONT_SIZE) -> tuple[int, int]:
    """The width and height in pixels of one line of text, with a pixel to spare on each side.

    MapLibre does not kern, so the width is the sum of the letters' widths. A letter that Roboto
    lacks is taken to be as wide as the font's size.
    """
    ems = sum(map(advances().__getitem__, text))
    return math.ceil(ems * font_size) + 2 * MARGIN, math.ceil(LINE_HEIGHT * font_size) + 2 * MARGIN


@functools.cache
def advances() -> dict[str, float]:
    from fontTools.ttLib import TTFont

    font = TTFont(BytesIO(font_file()))
    em, metrics = font["head"].unitsPerEm, font["hmtx"]
    known = {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}
    return defaultdict(lambda: 1.0, known)
