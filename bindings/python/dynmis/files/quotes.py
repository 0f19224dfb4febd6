"""Splits text into cells by RFC 4180, and mends text that breaks those rules.

Python's csv module lets one stray quote swallow the lines after it, so it is only given text that
is valid or has been mended. Mending changes no line's number.
"""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import IO

CHUNK = 1 << 16
LONGEST = 1 << 24
"""A quote that is not closed within this many characters is stray. This bounds the memory used."""


def split(
    lines: list[str], delimiter: str, quote: str, more: Iterable[str] = ()
) -> tuple[list[int], list[list[str]]]:
    """The bounds of the rows, counted in lines, and the rows. The last row may end in `more`."""
    reader = csv.reader(itertools.chain(lines, more), delimiter=delimiter, quotechar=quote or None)
    bounds, rows = [0], []
    while reader.line_num < len(lines):
        rows.append(next(reader))
        bounds.append(reader.line_num)
    return bounds, rows


def mend(file: IO[str], delimiter: str, quote: str) -> Iterator[tuple[str, bool]]:
    """The text in pieces. The flag is true for a cell whose stray quotes had to be escaped."""
    q, ends, pad = re.escape(quote), re.escape(delimiter) + r"\r\n", " *" * (delimiter != " ")
    quoted = f"(?:{q}[^{q}]*{q})+"
    valid = re.compile(rf"[^{q}]*(?:(?<![^{ends}]){quoted}(?![^{ends}])[^{q}]*)*").match
    invalid = re.compile(
        rf"(?:{pad}(?P<padded>{quoted}){pad}"
        rf"|{q}(?P<backslashed>[^{q}\r\n]*(?:(?<=\\){q}[^{q}\r\n]*)*){q}"  # As R writes a quote.
        rf"|(?P<stray>[^{ends}]*))(?P<end>[{ends}]|\Z)"
    ).match
    is_unfinished = re.compile(f"{pad}(?:{quoted})?{q}[^{q}]*").fullmatch
    text = ""
    while text := text + (more := file.read(CHUNK + len(text)) + file.readline()):
        at = 0
        while at < len(text):
            end = match.end() if quote in text and (match := valid(text, at)) else len(text)
            if end < len(text):  # There is a quote out of place: go back to the start of its cell.
                end = max(at, *(text.rfind(mark, at, end) + 1 for mark in delimiter + "\r\n"))
            yield text[at:end], False
            at = end
            if at == len(text) or (more and len(text) - at < LONGEST and is_unfinished(text, at)):
                break
            cell = invalid(text, at)
            assert cell, "any text matches as a stray cell"
            content = cell["stray"] or (cell["backslashed"] or "").replace("\\" + quote, quote)
            enclosed = cell["padded"] or quote + content.replace(quote, 2 * quote) + quote
            yield enclosed + cell["end"], True
            at = cell.end()
        text = text[at:]
