"""Excel workbooks, through openpyxl. A formula is read as the value that was saved with it."""

from __future__ import annotations

import bisect
import datetime
import itertools
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell

from ..errors import InputError, option, quote
from ..header import Header, numbers_as_names
from ..source import BATCH, BATCH_BYTES, Batch, Cells
from .delimited import as_text
from .file import Reading
from .grid import TOP, Grid, Records, rank_headers
from .kept import Kept
from .sheet_survey import survey, unmerged

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 1_048_576, 16_384, 32_767
UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""What a sheet spells as `_x000D_` or the like: what XML cannot hold, and that spelling itself."""
ESCAPED = re.compile(r"_x(00[01][0-9A-F]|005F|FFF[EF])_")
TYPED = int, float, Decimal, datetime.date, datetime.time, datetime.timedelta
FIRST_DAY = datetime.date(1900, 3, 1)
"""Spreadsheets disagree about earlier dates, since Excel takes 1900 for a leap year."""


class Sheet(Grid):
    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(reading.note)
        self.stream = path.open("rb")
        try:
            top = self.choose_sheet(reading)
            with damage_in(self.sheet), self.sheet._get_source() as xml:
                self.merged, self.unsaved = survey(xml, is_uncalculated(path))
        except InputError:
            self.close()
            raise
        self.has_header = self.is_laid_out = reading.header
        if reading.header:
            self.find_header(top, reading)
        else:
            self.header, self.header_place = Header(numbers_as_names(max(map(len, top)))), 0

    def choose_sheet(self, reading: Reading) -> list[list[Any]]:
        """Takes the sheet with the most of the wanted columns, and returns its first rows."""
        try:
            book = openpyxl.load_workbook(self.stream, read_only=True, data_only=True)
        except Exception as error:  # A damaged file fails in zip, in XML or in openpyxl.
            raise InputError(f"it cannot be read as an .xlsx workbook: {error}") from None
        wanted = reading.layer and reading.layer.casefold()
        sheets: list[Any] = [s for s in book.worksheets if wanted in (None, s.title.casefold())]
        if not sheets:
            titles = ", ".join(map(quote, book.sheetnames))
            raise InputError(f"there is no sheet {quote(reading.layer)}: the sheets are {titles}")
        tops = [list(itertools.islice(read(sheet, 1), TOP)) for sheet in sheets]
        ranks = [rank_headers(top, reading.hints if reading.header else ())[0] for top in tops]
        chosen = max(range(len(sheets)), key=lambda at: (ranks[at][0], ranks[at][1] > 0))
        if not ranks[chosen][1]:
            raise InputError("it is empty: expected a row that names the columns")
        self.sheet, self.layer = sheets[chosen], sheets[chosen].title
        if len(sheets) > 1:
            reading.note(f"read the sheet {quote(self.layer)}; {option('sheet')} names another")
        return tops[chosen]

    def find_header(self, top: list[list[Any]], reading: Reading) -> None:
        """In a header of several rows, a heading that is merged downwards counts in each."""
        width = max(map(len, top))
        downwards = [cells for cells in self.merged if cells.min_col == cells.max_col]
        top = list(unmerged(top, 1, downwards, width))
        _, at = rank_headers(top, reading.hints)
        names = ["" if cell is None else str(cell) for cell in top[at]]
        self.header = Header(names + [""] * (max(map(len, top[at:])) - len(names)))
        self.header_place = at + 1

    def below_header(self) -> Iterator[Records]:
        place = self.header_place + 1
        merged = [cells for cells in self.merged if cells.min_row >= place]
        rows, size = [], 0
        for row in unmerged(read(self.sheet, place), place, merged, len(self.header.names)):
            rows.append(row)
            size += sum(len(cell) for cell in row if isinstance(cell, str))
            size += 8 * max(len(row), len(self.header.names))
            if len(rows) == BATCH or size >= BATCH_BYTES:
                yield self.flattened(range(place, place + len(rows)), rows)
                place, rows, size = place + len(rows), [], 0
        yield self.flattened(range(place, place + len(rows)), rows)

    def first_unsaved(self, column: int) -> int | None:
        """The first row below the header where the column has a formula with no saved value."""
        rows = self.unsaved.get(column, ())
        at = bisect.bisect(rows, self.header_place)
        return rows[at] if at < len(rows) else None

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        for column in columns:
            if (row := self.first_unsaved(column)) and row != self.find_total():
                raise InputError(
                    f"row {row}, column {self.named([column])}: its formula has no saved value. "
                    "Open the workbook in a spreadsheet program, and save it again"
                )
        return super().batches(columns)

    def find_total(self) -> int | None:
        for _ in self.records():
            pass
        return self.total_place

    def texts(self, columns: Sequence[int]) -> Iterator[str]:
        """Unlike `batches`, this may look at columns that the job does not use."""
        for batch in super().batches(columns):
            yield from (cell for cells in batch.columns for cell in cells if isinstance(cell, str))

    def rows(self, mask: bytearray) -> Iterator[Cells]:
        for column in range(len(self.header.names)):
            if self.first_unsaved(column) not in (None, self.total_place):
                name = self.named([column])
                self.note(f"the formulas in {name} were never calculated, and come out blank or 0")
        return super().rows(mask)

    def close(self) -> None:
        self.stream.close()


def is_uncalculated(path: Path) -> bool:
    with zipfile.ZipFile(path) as book:
        parts = (book.read(name) for name in book.namelist() if name.endswith("workbook.xml"))
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)


@contextmanager
def damage_in(sheet: Any) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise InputError(f"the sheet {quote(sheet.title)} is damaged: {error}") from None


def read(sheet: Any, first: int) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # Some programs state a wrong size.
    with damage_in(sheet):
        for cells in sheet.iter_rows(min_row=first, max_row=None):
            row = list(map(value_of, cells))
            while row and row[-1] is None:
                row.pop()
            yield row


def value_of(cell: Any) -> object:
    """A sheet has one type for days, moments and times of day. Only the format tells them apart."""
    value = cell.value
    if isinstance(value, str) and "_x" in value:
        return ESCAPED.sub(lambda match: chr(int(match[1], 16)), value)
    if not isinstance(value, datetime.datetime):
        return value
    shown = re.sub(r"\[.*?\]", "", cell.number_format.lower())
    if "h" not in shown:
        return value.date() if value.time() == datetime.time() else value
    # A time from 24:00 on is stored as a number from 1, which openpyxl takes for the first day.
    for day_0 in datetime.datetime(1899, 12, 31), datetime.datetime(1904, 1, 1):
        if (value - day_0).days == 1 and not re.search("[dy]", shown):
            return value - day_0
    return value


def write(kept: Kept, path: Path) -> None:
    header = [kept.names] if kept.file.has_header else []
    if len(header) + kept.mask.count(1) > MOST_ROWS:
        raise InputError(f"a sheet holds only {MOST_ROWS:,} rows: write another format")
    if len(kept.names) > MOST_COLUMNS:
        raise InputError(f"a sheet holds only {MOST_COLUMNS:,} columns: write another format")
    book = openpyxl.Workbook(write_only=True)
    title = re.sub(r"[][\\/*?:\x00-\x1f]|^'|'$", "_", (kept.file.layer or "kept")[:31])
    sheet = book.create_sheet(title)
    try:
        for row in itertools.chain(header, kept.typed_rows()):
            for name, value in zip(kept.names, row):
                if isinstance(value, TYPED) and not fits(value):
                    kept.file.note(f"values of {quote(name)} that a sheet cannot hold are text")
            sheet.append([as_cell(sheet, value) for value in row])
    finally:
        book.save(path)


def fits(value: Any) -> bool:
    """Whether a sheet can hold a number or a time exactly.

    It has doubles, of which it shows 15 digits, and times to the millisecond with no zone.
    """
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, int):
        return abs(value) < 10**15
    if isinstance(value, Decimal):
        return abs(float(value)) < 1e15 and Decimal(repr(float(value))) == value
    if isinstance(value, datetime.date) and value.toordinal() < FIRST_DAY.toordinal():
        return False
    micro, nano = (
        getattr(value, unit, 0) or getattr(value, unit + "s", 0)
        for unit in ("microsecond", "nanosecond")
    )
    return getattr(value, "tzinfo", None) is None and not micro % 1000 and not nano


def as_cell(sheet: Any, value: object) -> object:
    """A value that a sheet cannot hold exactly becomes text. No text is taken for a formula."""
    if value is None or (isinstance(value, TYPED) and fits(value)):
        if not isinstance(value, (float, Decimal)) or float(f"{value:.16g}") == value:
            return value
        text, kind = (
            repr(float(value)),
            "n",
        )  # openpyxl would write only 16 of a double's 17 digits.
    else:
        text = UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", str(as_text(value)))
        kind = "s"
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{quote(text)} is too long for a sheet's cell: write another format")
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = kind
    return cell
