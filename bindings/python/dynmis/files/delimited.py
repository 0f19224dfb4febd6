"""CSV and TSV."""

from __future__ import annotations

import csv
import datetime
import io
import itertools
import json
import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from ..errors import InputError
from ..header import Header
from ..source import BATCH, Cells
from .encoding import survey
from .file import Reading
from .grid import RULING, TOP, Grid, Records, rank_headers
from .kept import Kept
from .plain_rows import PlainRows
from .splitter import Splitter

DELIMITERS = ",", "\t", ";", "|"
QUOTED_FOR_A_QUOTE = re.compile(r'"[^"]*(?:""[^"]*)+"|""')
RUN = 1 << 15
"""Letters that are read at a time: few enough that their cells stay in the processor's cache."""


class Delimited(Grid):
    delimiter: str

    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(reading.note)
        self.path = path
        self.encoding, self.errors, lines = survey(path, reading)
        with self.open() as file:
            top = list(itertools.islice(file, TOP))
        if top:
            top[0] = top[0].lstrip("\ufeff")
        (_, filled), at, self.delimiter = max(
            (
                (
                    *rank_headers([Splitter(mark).split(line)[0] for line in top], reading.hints),
                    mark,
                )
                for mark in DELIMITERS
            ),
            key=lambda candidate: candidate[0],
        )
        if not filled:
            raise InputError("it is empty: expected a line that names the columns")
        self.splitter = Splitter(self.delimiter)
        names, height = self.splitter.take(deque(top[at:]), iter(()), None)
        self.header, self.header_place = Header(names), at + height
        self.size = max(lines - self.header_place, 0)
        self.semicolons = self.delimiter == ";"
        self.quoted = self.delimiter != "\t" or '"' in top[at] or not self.has_only_stray_quotes()

    def open(self) -> IO[str]:
        return self.path.open(encoding=self.encoding, errors=self.errors, newline="")

    def has_only_stray_quotes(self) -> bool:
        """As from GBIF: each line is a row as it stands, and no writer would quote it so."""
        stray, tabs = False, len(self.header.names) - 1
        with self.open() as file:
            for line in itertools.islice(file, self.header_place, None):
                if line.count("\t") != tabs and line.strip():
                    return False
                if not stray and '"' in line:
                    cells = line.rstrip("\r\n").split("\t")
                    stray = any(
                        '"' in cell and not QUOTED_FOR_A_QUOTE.fullmatch(cell) for cell in cells
                    )
        return stray

    def below_header(self) -> Iterator[Records]:
        width, place = len(self.header.names), self.header_place + 1
        with self.open() as file:
            deque(itertools.islice(file, self.header_place), maxlen=0)
            while run := file.readlines(RUN):
                if rows := self.at_once(run, width):
                    yield Records(range(place, place + len(run)), rows)
                    place += len(run)
                    continue
                places, rows, ahead = [], [], deque(run)
                while ahead:
                    cells, height = self.splitter.take(ahead, file, width)
                    places.append(place)
                    rows.append(cells)
                    place += height
                    if len(rows) == BATCH:
                        yield Records(places, rows)
                        places, rows = [], []
                yield Records(places, rows)

    def at_once(self, run: list[str], width: int) -> Sequence[list[str]] | None:
        """The rows, in the usual case that each line is one and its quotes are in order."""
        text = "".join(run)
        if not self.quoted or '"' not in text:
            plain = PlainRows.of(text, self.delimiter, self.header.names, RULING)
            return plain or [line.rstrip("\r\n").split(self.delimiter) for line in run]
        with suppress(csv.Error):
            rows = list(csv.reader(run, delimiter=self.delimiter, strict=True))
            padded = f'{self.delimiter} "' in text or f"{self.delimiter}  " in text
            if len(rows) == len(run) and set(map(len, rows)) == {width} and not padded:
                return rows
        return None

    def is_regular(self, rows: Sequence[Cells]) -> bool:
        if isinstance(rows, PlainRows):
            return True
        if set(map(len, rows)) != {len(self.header.names)}:
            return False
        doubtful = "", self.header.names[0].strip(RULING)
        firsts = [row for row in rows if row[0].strip(RULING) in doubtful]
        return all(
            "".join(row).strip(RULING) and not self.repeats(self.header.names, row)
            for row in firsts
        )

    def where(self, place: int) -> str:
        return f"line {place}"


def write(kept: Kept, stream: IO[bytes], delimiter: str) -> None:
    """Always UTF-8."""
    rows = kept.rows()
    if kept.file.delimiter is None:
        rows = (list(map(as_text, row)) for row in rows)
    rows = itertools.chain([kept.names], rows)
    while part := list(itertools.islice(rows, 1000)):
        if delimiter == "\t" and not kept.file.quoted:
            text = "".join("\t".join(map(str, row)) + "\n" for row in part)
        else:
            text = lines(part, delimiter)
        stream.write(text.encode("utf-8", "replace"))
    stream.flush()


def lines(rows: Sequence[Cells], delimiter: str) -> str:
    """Ended by a line feed. Told so, an older csv module would not quote a carriage return."""
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(rows)
    text = buffer.getvalue()
    if text.count("\r") == len(rows):
        return text.replace("\r", "")
    if len(rows) == 1:
        return text[:-2] + "\n"
    return "".join(lines([row], delimiter) for row in rows)


def as_text(cell: object) -> object:
    if isinstance(cell, (list, dict, bool)):
        return json.dumps(cell, ensure_ascii=False, default=str)
    if isinstance(cell, (datetime.date, datetime.time)):
        return cell.isoformat()
    return cell.hex() if isinstance(cell, bytes) else cell
