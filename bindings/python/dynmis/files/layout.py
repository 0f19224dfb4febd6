"""Finds the delimiter and the header of a text file from its first lines."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError, option
from ..header import numbers_as_names
from . import quotes
from .file import Reading
from .grid import is_blank, rank_headers

DELIMITERS = ",", "\t", ";", "|"
QUOTED_AND_SPACED = re.compile(r'"[^"]*"( "[^"]*")+\s*')
"""The header that R's write.table writes by default. Only a space splits it by the rules."""
PREAMBLE = re.compile(r"#(?![\w-]*\d)|track .*=|browser [a-z]+ |\s*$")
"""The lines that may come before the first row of a BED file."""


class Layout(NamedTuple):
    delimiter: str
    names: list[str]
    lines_above: int
    """The number of lines before the first row of data."""
    quote: str = '"'
    """What encloses a cell. It is empty if nothing does."""


def parse(top: Sequence[str], delimiter: str, quote: str) -> tuple[list[list[str]], list[int]]:
    """The rows of these lines, and the number of the line on which each row ends."""
    if not quote:
        return [line.rstrip("\r\n").split(delimiter) for line in top], [*range(1, len(top) + 1)]
    text = "".join(quotes.mended(io.StringIO("".join(top), newline=""), delimiter, quote))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, quotechar=quote)
    found = [(row, reader.line_num) for row in reader]
    return [row for row, _ in found], [end for _, end in found]


def with_header(top: Sequence[str], reading: Reading) -> Layout:
    """Takes the delimiter and the row that give the most of the names that the job looks for."""
    spaced = [" "] if top and QUOTED_AND_SPACED.fullmatch(top[0]) else []
    marks = [reading.delimiter] if reading.delimiter else spaced or DELIMITERS
    parsed = {mark: parse(top, mark, reading.quote) for mark in marks}
    ranks = {mark: rank_headers(rows, reading.hints) for mark, (rows, _) in parsed.items()}
    delimiter = max(marks, key=lambda mark: ranks[mark][0])
    (rows, ends), ((_, filled), at) = parsed[delimiter], ranks[delimiter]
    if not filled:
        raise InputError("it is empty: expected a line that names the columns")
    names, below = rows[at], [row for row in rows[at + 1 :] if not is_blank(row)]
    row_names = reading.row_names
    if row_names is None and {len(row) for row in below} == {len(names) + 1}:
        row_names = has_row_names(below, top[ends[at]], delimiter)
        which, other = ("first", "no_row_names") if row_names else ("last", "row_names")
        reading.note(
            f"the rows have one cell more than the header, and the {which} is taken to be the one "
            f"without a heading; if it is not, say {option(other, True)}"
        )
    elif row_names is None and below and len(below[0]) == len(names) + 1 and below[0][-1].strip():
        reading.note(f"if each row starts with a name of its own, say {option('row_names', True)}")
    return Layout(delimiter, ["", *names] if row_names else names, ends[at], reading.quote)


def has_row_names(rows: Sequence[list[str]], first_line: str, delimiter: str) -> bool:
    """Whether rows that have one cell more than the header start with R's row names.

    Those are unique, and R quotes them but not numbers. Where the quotes do not show it, a blank
    last cell may come from a trailing delimiter, and a full one from an unquoted comma in a cell.
    """
    firsts = [row[0] for row in rows]
    if len(set(firsts)) < len(firsts):
        return False
    is_quoted = first_line.startswith('"')
    if is_quoted and re.sub(r'"[^"]*"', "", first_line).strip(delimiter + "\r\n "):
        return True
    return (is_quoted or delimiter in "\t ") and any(row[-1].strip() for row in rows)


def without_header(top: Sequence[str], reading: Reading, is_bed: bool) -> Layout:
    """Takes the delimiter that splits every row. Cells seldom hold a tab, so it comes first."""
    above = next((at for at, line in enumerate(top) if not PREAMBLE.match(line)), len(top))
    if above == len(top):
        raise InputError("it is empty: expected a row of data")
    if "".join(top[:above]).strip():
        reading.note(f"the lines before line {above + 1} are taken for comments, and left out")
    quote = "" if is_bed else reading.quote
    lines = [line for line in top[above:] if not (is_bed and PREAMBLE.match(line))]
    usual = ["\t", " "] if is_bed else DELIMITERS
    widths = {
        mark: {len(row) for row in parse(lines, mark, quote)[0] if not is_blank(row)} or {1}
        for mark in ([reading.delimiter] if reading.delimiter else usual)
    }
    marks = [mark for mark in widths if reading.delimiter or min(widths[mark]) > 1]
    if len(marks) > 1:
        marks = ["\t"] if "\t" in marks else [mark for mark in marks if len(widths[mark]) == 1]
    if len(marks) != 1:
        raise InputError(f"nothing shows what separates its cells: say {option('delimiter')}")
    return Layout(marks[0], numbers_as_names(max(widths[marks[0]])), above, quote)
