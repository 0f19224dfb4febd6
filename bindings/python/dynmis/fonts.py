"""Measures the text of labels by shaping it with HarfBuzz.

Each letter is set in the first font that has it. Roboto, which the package carries under its own
licence, is always the last font to be tried.
"""

from __future__ import annotations

import functools
import itertools
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Union

from .cells import texts
from .errors import InputError, option, quote

FONT_SIZE = 12.0
LINE_HEIGHT = 1.2
MARGIN = 1
"""The default padding: pixels on every side of the text, for its halo."""

ROBOTO = Path(__file__).with_name("roboto") / "Roboto-Regular.ttf"
FEATURES = dict.fromkeys(["kern", "liga", "clig"], False)
"""MapLibre neither kerns nor makes optional ligatures. A renderer that does needs less room."""

EMOJI_EMS = 1.4
"""The common emoji fonts are from 1 to about 1.4 ems wide."""
AS_EMOJI = "\ufe0f"
JOINER = "\u200d"
WIDE_SCRIPTS = {"BALINESE", "JAVANESE", "KHMER", "MALAYALAM", "MYANMAR", "SINHALA", "TAMIL"}
"""Many letters of these scripts are wider than an em."""

FontPath = Union[str, "os.PathLike[str]"]
FontPaths = Union[FontPath, Iterable[FontPath], None]


class Font:
    """One TrueType or OpenType file."""

    def __init__(self, path: Path) -> None:
        import uharfbuzz

        if not path.is_file():
            raise InputError(f"the font {quote(str(path))} is not a file")
        self.path, self.data = path, path.read_bytes()
        face = uharfbuzz.Face(self.data)
        self.letters = frozenset(chr(code) for code in face.unicodes if code <= 0x10FFFF)
        if not self.letters:
            raise InputError(f"the font {quote(str(path))} is not a TrueType or OpenType file")
        self.harfbuzz, self.font, self.em = uharfbuzz, uharfbuzz.Font(face), int(face.upem)

    def ems(self, run: str) -> float:
        """The width of some text in one script, as a multiple of the font's size."""
        buffer = self.harfbuzz.Buffer()
        buffer.add_str(run)
        buffer.guess_segment_properties()
        self.harfbuzz.shape(self.font, buffer, FEATURES)
        return float(sum(glyph.x_advance for glyph in buffer.glyph_positions or ())) / self.em


class Fonts:
    """Fonts to try in turn. `missing` collects the measured letters that none of them has."""

    def __init__(self, paths: FontPaths = None) -> None:
        if paths is None:
            paths = []
        is_one = isinstance(paths, (str, os.PathLike)) or not isinstance(paths, Iterable)
        self.fonts: list[Font] = []
        for path in [paths] if is_one else paths:  # type: ignore[union-attr]
            if not isinstance(path, (str, os.PathLike)):
                raise InputError(f"{option('font')} takes a file, or a list of files")
            self.fonts.append(Font(Path(path)))
        self.fonts.append(roboto())
        self.missing: set[str] = set()

    def size(
        self, text: str, font_size: float = FONT_SIZE, padding: float = MARGIN
    ) -> tuple[int, int]:
        """The width and height of a text in whole pixels, with the padding on every side."""
        lines = text.splitlines() or [""]
        width = max(map(self.ems, lines)) * font_size
        height = len(lines) * LINE_HEIGHT * font_size
        return math.ceil(width + 2 * padding), math.ceil(height + 2 * padding)

    def wrap(self, text: str, width: float, font_size: float = FONT_SIZE) -> str:
        """Breaks lines at spaces to fit a width in pixels. A longer word gets a line of its own."""
        lines: list[str] = []
        for paragraph in text.splitlines():
            line, *words = paragraph.split(" ")
            for word in words:
                if self.ems(f"{line} {word}") * font_size <= width:
                    line = f"{line} {word}"
                else:
                    lines.append(line)
                    line = word
            lines.append(line)
        return "\n".join(lines)

    def ems(self, line: str) -> float:
        """The width of one line, as a multiple of the font's size."""
        if line.isascii() and self.fonts[0].letters.issuperset(line):
            return self.fonts[0].ems(line)
        width = 0.0
        for (font, _), group in itertools.groupby(clusters(line), self.run_of):
            run = list(group)
            width += sum(map(self.reserve, run)) if font is None else font.ems("".join(run))
        return width

    def run_of(self, cluster: str) -> tuple[Font | None, str]:
        """A cluster's font and script. Neighbours that share both are shaped together."""
        needed = set(filter(is_visible, cluster))
        able = (font for font in self.fonts if needed <= font.letters)
        if AS_EMOJI in cluster:  # Roboto has a few of these as plain signs, which are narrower.
            able = (font for font in able if font is not roboto())
        return next(able, None), script(cluster[0])

    def reserve(self, cluster: str) -> float:
        """Enough ems for a cluster that the renderer will draw in a font of its own choice."""
        visible = list(filter(is_visible, cluster))
        unknown = [one for one in visible if all(one not in font.letters for font in self.fonts)]
        self.missing.update(unknown or visible[:1])
        return max(sum(map(likely_ems, visible)), EMOJI_EMS if AS_EMOJI in cluster else 0)

    def warning(self) -> str | None:
        """What to tell the user, if some of the measured letters were in no font."""
        if not self.missing:
            return None
        examples = ", ".join(f"U+{ord(letter):04X}" for letter in sorted(self.missing)[:3])
        return (
            f"no font has some of the letters, such as {examples}, so they are "
            f"given generous room. For their true size, name a font with {option('font')}"
        )


def clusters(line: str) -> Iterator[str]:
    """Each letter together with its marks, and each sequence of joined emoji."""
    cluster = ""
    for letter in line:
        is_skin_tone = "\U0001f3fb" <= letter <= "\U0001f3ff"
        is_attached = unicodedata.category(letter) in ("Mn", "Mc", "Me", "Cf") or is_skin_tone
        if cluster and not is_attached and not cluster.endswith(JOINER):
            yield cluster
            cluster = ""
        cluster += letter
    if cluster:
        yield cluster


def is_visible(letter: str) -> bool:
    return unicodedata.category(letter) != "Cf" and not "\ufe00" <= letter <= "\ufe0f"


def script(letter: str) -> str:
    """The first word of a letter's Unicode name, which is its script. A sign has none."""
    return unicodedata.name(letter, "").partition(" ")[0] if letter.isalpha() else ""


def likely_ems(letter: str) -> float:
    category = unicodedata.category(letter)
    if category in ("Mn", "Me"):
        return 0
    if category in ("So", "Sk", "Cn"):  # An unassigned letter may be an emoji newer than Python.
        return EMOJI_EMS
    return 1.5 if script(letter) in WIDE_SCRIPTS else 1


def label_text(cell: object) -> str | None:
    """A cell as the text of a label: tidied like any line of text, but with its line breaks."""
    if not isinstance(cell, str) or cell.isprintable():
        return texts.line(cell)
    lines = map(texts.line, re.split("[\n\r\u2028\u2029]", cell))
    return "\n".join(filter(None, lines)) or None


@functools.cache
def roboto() -> Font:
    return Font(ROBOTO)


def font_file() -> bytes:
    return ROBOTO.read_bytes()


def text_size(
    text: str, font_size: float = FONT_SIZE, *, font: FontPaths = None, padding: float = MARGIN
) -> tuple[int, int]:
    """The width and height of a text in pixels, with `padding` pixels to spare on each side.

    `font` is a file or a list of files to try before Roboto. A letter that no font has is given
    generous room.
    """
    return Fonts(font).size(text, font_size, padding)
