"""CSV and TSV. A file is read by RFC 4180, and one that breaks those rules is mended first."""

from __future__ import annotations

import csv
import datetime
import itertools
import json
from collections import deque
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace
from typing import IO

from ..errors import InputError, option, quote
from ..header import Header
from ..source import Cells
from . import quotes
from .encoding import survey
from .file import Reading
from .grid import RULING, TOP, Grid, Records
from .kept import Kept
from .layout import Layout, with_header, without_header
from .plain_rows import PlainRows

RUN = 1 << 15
"""How many characters are read at a time: so few that their cells stay in the processor's cache."""


class Delimited(Grid):
    delimiter: str

    def __init__(self, path: Path, reading: Reading, scratch: Path) -> None:
        super().__init__(reading.note)
        csv.field_size_limit(2**31 - 1)
        self.path = path
        self.encoding, self.errors, lines = survey(path, reading)
        with self.open(0) as file:
            top = [*itertools.islice(file, 2), *file.readlines(8 * RUN)][:TOP]
        self.delimiter, names, self.header_place, self.quote = self.find_layout(top, reading)
        self.header, self.size = Header(names), max(lines - self.header_place, 0)
        self.semicolons = self.delimiter == ";"
        # Tab-separated text has no standard for quotes. A header with some shows that they count.
        has_quoted_header = '"' in "".join(top[: self.header_place][-1:])
        self.may_be_unquoted = self.delimiter == "\t" and not has_quoted_header
        with self.open(self.header_place) as file:
            if self.quote and not quotes.is_strict(file, self.delimiter, self.quote):
                self.fall_back(scratch / "mended")
        self.quoted = bool(self.quote)

    def find_layout(self, top: list[str], reading: Reading) -> Layout:
        is_bed = self.path.suffix.lower() == ".bed"
        self.has_header = reading.header and not (is_bed and any(map(str.isdigit, reading.hints)))
        self.is_laid_out = self.has_header
        if self.has_header:
            return with_header(top, reading)
        return without_header(top, reading, is_bed)

    def open(self, lines_above: int) -> IO[str]:
        file = self.path.open(encoding=self.encoding, errors=self.errors, newline="")
        if file.read(1) != "\ufeff":
            file.seek(0)
        deque(itertools.islice(file, lines_above), maxlen=0)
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
            out.writelines(quotes.mended(file, self.delimiter, self.quote))
        self.path, self.encoding = copy, "utf-8"

    def is_row(self, line: str) -> bool:
        return line.count(self.delimiter) + 1 == len(self.header.names)

    def below_header(self) -> Iterator[Records]:
        place = self.header_place + 1
        with self.open(self.header_place) as file:
            while run := file.readlines(RUN):
                text = "".join(run)
                if self.quote and self.quote in text:
                    bounds, rows = self.unquote(run, file)
                    yield Records([place + start for start in bounds[:-1]], rows)
                    place += bounds[-1]
                    continue
                plain = PlainRows.of(text, self.delimiter, self.header.names, RULING)
                cells = plain or [line.rstrip("\r\n").split(self.delimiter) for line in run]
                yield Records(range(place, place + len(run)), cells)
                place += len(run)

    def unquote(self, run: list[str], more: IO[str]) -> tuple[list[int], list[list[str]]]:
        """The bounds of the rows that start in `run`, counted in lines, and the rows themselves.

        If the last row has a line break in a cell, its remaining lines are taken from `more`.
        """
        lines = itertools.chain(run, more)
        reader = csv.reader(lines, delimiter=self.delimiter, quotechar=self.quote)
        bounds, rows = [0], []
        for row in reader:
            rows.append(row)
            bounds.append(reader.line_num)
            if reader.line_num >= len(run):
                break
        spans = (run[a:b] for a, b in zip(bounds, bounds[1:]) if b - a > 1)
        if self.may_be_unquoted or (
            len(rows) < len(run) and any(all(map(self.is_row, span)) for span in spans)
        ):
            self.note(f"quotes are taken to enclose cells; if not, say {option('no_quotes', True)}")
        return bounds, rows

    def is_regular(self, rows: Sequence[Cells]) -> bool:
        if isinstance(rows, PlainRows):
            return True
        doubtful = "", self.header.names[0].strip(RULING)
        is_as_wide = set(map(len, rows)) == {len(self.header.names)}
        return is_as_wide and all(self.is_data(r) for r in rows if r[0].strip(RULING) in doubtful)

    def where(self, place: int) -> str:
        return f"line {place}"


def write(kept: Kept, stream: IO[bytes], delimiter: str) -> None:
    """Writes UTF-8, and ends each line with a line feed."""
    file, rows = kept.file, kept.rows()
    if file.delimiter is None:
        rows = (list(map(as_text, row)) for row in rows)
    if file.has_header:
        rows = itertools.chain([kept.names], rows)
    # An older csv module quotes a carriage return only if its own lines end with one, so they are
    # left to end so, and are cut here.
    lines = SimpleNamespace(write=lambda line: stream.write(line[:-2].encode() + b"\n"))
    try:
        if delimiter == file.delimiter == "\t" and not file.quoted:
            stream.writelines(("\t".join(map(str, row)) + "\n").encode() for row in rows)
        else:
            csv.writer(lines, delimiter=delimiter).writerows(rows)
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
