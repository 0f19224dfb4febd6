"""CSV and TSV. A file is read by RFC 4180, and one that breaks those rules is mended first."""

from __future__ import annotations

import csv
import datetime
import io
import itertools
import json
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace
from typing import IO

from ..errors import InputError, option, quote
from ..header import Header
from .encoding import survey
from .file import Reading
from .grid import TOP, Grid, Records
from .kept import Kept
from .layout import DELIMITERS, with_header, without_header
from .quotes import mend, split

RUN = 1 << 15
"""How many characters are read at a time: so few that their cells stay in the processor's cache."""


class Delimited(Grid):
    delimiter: str
    plain_lines: int | None = None
    """The number of lines below the header, once a read has found each to be a complete row with no
    quotes. Such a line can be written again as it stands."""

    def __init__(self, path: Path, reading: Reading, scratch: Path) -> None:
        super().__init__(reading.note)
        csv.field_size_limit(2**31 - 1)
        self.path, self.quote = path, reading.quote
        self.encoding, self.errors, lines = survey(path, reading)
        with self.open(0) as file:
            top = [*itertools.islice(file, 2), *file.readlines(8 * RUN)][:TOP]
        self.delimiter, names, self.header_place = self.find_layout(top, reading)
        self.header, self.size = Header(names), max(lines - self.header_place, 0)
        self.semicolons = self.delimiter == ";"
        # Tab-separated text has no standard for quotes. A header with some shows that they count.
        has_quoted_header = '"' in "".join(top[: self.header_place][-1:])
        self.may_be_unquoted = self.delimiter == "\t" and not has_quoted_header
        with self.open(self.header_place) as file:
            pieces = mend(file, self.delimiter, self.quote)
            if self.quote and any(was_mended for _, was_mended in pieces):
                self.fall_back(scratch / "mended")

    def find_layout(self, top: list[str], reading: Reading) -> tuple[str, list[str], int]:
        is_bed = self.path.suffix.lower() == ".bed"
        self.has_header = reading.header and not (is_bed and any(map(str.isdigit, reading.hints)))
        self.is_laid_out = self.has_header
        if self.has_header:
            return with_header(top, reading)
        self.quote = "" if is_bed else self.quote
        return without_header(top, reading, "\t " if is_bed else DELIMITERS)

    def open(self, lines_above: int) -> IO[str]:
        file = self.path.open(encoding=self.encoding, errors=self.errors, newline="")
        if file.read(1) != "\ufeff":
            file.seek(0)
        next(itertools.islice(file, lines_above, lines_above), None)
        return file

    def fall_back(self, copy: Path) -> None:
        """Tab-separated rows that are complete as they stand, as from GBIF, need no mending."""
        with self.open(self.header_place) as file:
            if self.may_be_unquoted and all(self.is_row(line) for line in file if line.strip()):
                self.quote = ""
                return
        self.note("its quotes break the rules of CSV, so those that enclose no cell are text")
        with self.open(self.header_place) as file, copy.open("w", -1, "utf-8", newline="") as out:
            out.write("\n" * self.header_place)
            out.writelines(text for text, _ in mend(file, self.delimiter, self.quote))
        self.path, self.encoding = copy, "utf-8"

    def is_row(self, line: str) -> bool:
        return line.count(self.delimiter) + 1 == len(self.header.names)

    def below_header(self) -> Iterator[Records]:
        place, is_plain = self.header_place + 1, True
        with self.open(self.header_place) as file:
            while text := file.read(RUN) + file.readline():
                has_quotes = self.quote and self.quote in text
                if not has_quotes and (cells := self.plain_cells(with_line_feeds(text))):
                    is_plain = is_plain and '"' not in text
                    first, place = place, place + len(cells) // len(self.header.names)
                    yield list(range(first, place)), cells, {}
                    continue
                is_plain = False
                lines = io.StringIO(text, newline="").readlines()
                bounds, rows = split(lines, self.delimiter, self.quote, file)
                spans = (lines[a:b] for a, b in zip(bounds, bounds[1:]) if b - a > 1)
                hides_rows = len(rows) < len(lines) and any(all(map(self.is_row, s)) for s in spans)
                if hides_rows or (self.may_be_unquoted and has_quotes):
                    self.note(f"quotes enclose cells; if not, say {option('no_quotes', True)}")
                yield self.flattened([place + start for start in bounds[:-1]], rows)
                place += bounds[-1]
        if is_plain:
            self.plain_lines = place - self.header_place - 1

    def plain_text(self, mask: bytearray) -> Iterator[str]:
        """The lines whose byte in the mask is set, many at a time. Each line must be a row."""
        wanted = iter(mask)
        with self.open(self.header_place) as file:
            while text := file.read(RUN) + file.readline():
                lines = with_line_feeds(text).split("\n")[:-1]
                yield "\n".join([*itertools.compress(lines, wanted), ""])

    def plain_cells(self, text: str) -> list[str] | None:
        """Splits all lines at once. Their ends become cells, which show if each row is complete."""
        cells = text.replace("\n", f"{self.delimiter}\n{self.delimiter}").split(self.delimiter)
        ends = slice(len(self.header.names), None, len(self.header.names) + 1)
        if "\r" in text or cells[ends] != ["\n"] * text.count("\n"):
            return None
        del cells[ends], cells[-1]
        return cells

    def where(self, place: int) -> str:
        return f"line {place}"


def with_line_feeds(text: str) -> str:
    """The text with a line feed in place of each CRLF, and after its last line."""
    if "\r" in text:
        text = text.replace("\r\n", "\n")
    return text if text.endswith("\n") else text + "\n"


def write(kept: Kept, stream: IO[bytes], delimiter: str, header: bool = True) -> None:
    """Writes UTF-8, and ends each line with a line feed."""
    file, rows = kept.file, kept.rows()
    copied: Iterable[str] = ()
    if file.delimiter is None or kept.added:
        rows = (list(map(as_text, row)) for row in rows)
    elif isinstance(file, Delimited) and (file.delimiter, file.plain_lines) == (
        delimiter,
        len(kept.mask),
    ):
        rows, copied = iter(()), file.plain_text(kept.mask)
    if header and file.has_header:
        rows = itertools.chain([kept.names], rows)
    # An older csv module quotes a carriage return only if its own lines end with one, so they are
    # left to end so, and are cut here.
    lines = SimpleNamespace(write=lambda line: stream.write(line[:-2].encode() + b"\n"))
    try:
        if delimiter == file.delimiter == "\t" and not file.quote:
            texts = (("" if cell is None else str(cell) for cell in row) for row in rows)
            stream.writelines(("\t".join(row) + "\n").encode() for row in texts)
        else:
            csv.writer(lines, delimiter=delimiter).writerows(rows)
        stream.writelines(map(str.encode, copied))
    except UnicodeEncodeError as error:
        raise InputError(f"UTF-8 cannot hold {quote(error.object[error.start :])}") from None
    stream.flush()


def as_text(cell: object) -> object:
    """A value in the form that a text file holds. Text, plain numbers and None are unchanged."""
    if isinstance(cell, (list, dict, bool)):
        return json.dumps(cell, ensure_ascii=False, default=lambda inner: str(as_text(inner)))
    if isinstance(cell, (datetime.date, datetime.time)):
        return cell.isoformat()
    if isinstance(cell, datetime.timedelta):
        hours, rest = divmod(abs(cell), datetime.timedelta(hours=1))
        nanoseconds = 1000 * rest.microseconds + getattr(rest, "nanoseconds", 0)
        clock = f"{hours:02}:{rest.seconds // 60:02}:{rest.seconds % 60:02}.{nanoseconds:09}"
        return "-" * (cell.days < 0) + clock.rstrip("0").rstrip(".")
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return cell.hex() if isinstance(cell, bytes) else cell
