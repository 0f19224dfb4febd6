"""Finds the delimiter, the names of the columns and the number of lines above a file's data."""

from __future__ import annotations

import io
import re

from ..errors import InputError, option
from ..header import likeness, numbers_as_names
from .file import Reading
from .grid import is_blank, rank_headers
from .quotes import mend, split

DELIMITERS = ",\t;|"
QUOTED_AND_SPACED = re.compile(r'"[^"]*"( "[^"]*")+\s*')
"""The header that R's write.table writes by default. Only a space splits it by the rules."""
PREAMBLE = re.compile(r"#(?![\w-]*\d)|track .*=|browser [a-z]+ |\s*$")
"""The lines that may come before the first row of a BED file."""


def parse(top: list[str], delimiter: str, quote: str) -> tuple[list[int], list[list[str]]]:
    """Splits the first lines of a file, which may not be valid with this delimiter."""
    if quote:
        pieces = mend(io.StringIO("".join(top), newline=""), delimiter, quote)
        top = io.StringIO("".join(text for text, _ in pieces), newline="").readlines()
    return split(top, delimiter, quote)


def with_header(top: list[str], reading: Reading) -> tuple[str, list[str], int]:
    """Takes the delimiter and the row that give the most of the names that the job looks for."""
    is_spaced = top and QUOTED_AND_SPACED.fullmatch(top[0])
    marks = reading.delimiter or (" " if is_spaced else DELIMITERS)
    ranks = {m: rank_headers(parse(top, m, reading.quote)[1], reading.hints) for m in marks}
    delimiter = max(marks, key=lambda mark: ranks[mark][0])
    (_, filled), at = ranks[delimiter]
    if not filled:
        raise InputError("it is empty: expected a line that names the columns")
    bounds, rows = parse(top, delimiter, reading.quote)
    names, below, above = rows[at], [r for r in rows[at + 1 :] if not is_blank(r)], bounds[at + 1]
    row_names = reading.row_names
    if row_names is None and set(map(len, below)) == {len(names) + 1}:
        needs_last = likeness(names[-1:], reading.hints) > 0
        row_names = has_row_names(below, top[above], delimiter, needs_last)
        which, other = ("first", "no_row_names") if row_names else ("last", "row_names")
        reading.note(f"each row's {which} cell has no heading; if not, say {option(other, True)}")
    return delimiter, ["", *names] if row_names else names, above


def has_row_names(rows: list[list[str]], line: str, delimiter: str, needs_last: bool) -> bool:
    """Whether rows that have one cell more than the header start with R's row names.

    Those are unique, and R quotes them but not numbers, as the first row's `line` may show. Blank
    last cells come from a trailing delimiter or from a blank column, which the job cannot need.
    """
    firsts, is_quoted = {row[0] for row in rows}, line.startswith('"')
    if len(firsts) < len(rows):
        return False
    if any(row[-1].strip() for row in rows):
        return is_quoted or delimiter in "\t "
    if is_quoted and re.sub(r'"[^"]*"', "", line).strip(delimiter + "\r\n "):
        return True
    if not needs_last and (delimiter in "\t " or all(map(str.isdigit, firsts))):
        ways = f"{option('row_names', True)} if it is the first, or {option('no_row_names', True)}"
        raise InputError(f"one cell in each row has no heading: say {ways} if it is the last")
    return False


def without_header(top: list[str], reading: Reading, marks: str) -> tuple[str, list[str], int]:
    """Takes the one mark that splits the first row. Cells seldom hold a tab, so it comes first."""
    above = next((at for at, line in enumerate(top) if not PREAMBLE.match(line)), None)
    if above is None:
        raise InputError("it is empty: expected a row of data")
    if "".join(top[:above]).strip():
        reading.note(f"the lines before line {above + 1} are taken for comments, and left out")
    found = [mark for mark in marks if len(parse(top[above:], mark, reading.quote)[1][0]) > 1]
    delimiter = reading.delimiter or ("\t" if "\t" in found else "".join(found))
    if len(delimiter) != 1:
        raise InputError(f"nothing shows what separates its cells: say {option('delimiter')}")
    _, rows = parse(top[above:], delimiter, reading.quote)
    return delimiter, numbers_as_names(max(map(len, rows))), above
