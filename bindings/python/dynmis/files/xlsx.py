"""Excel workbooks, through openpyxl. A formula is read as the value that was saved with it."""

from __future__ import annotations

import datetime
import itertools
import math
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell

from ..errors import InputError, option, quote
from ..header import Header
from ..source import BATCH
from .delimited import as_text
from .file import Reading
from .grid import TOP, Grid, Records, rank_headers
from .kept import Kept

MOST_ROWS, MOST_LETTERS = 1_048_576, 32_767
UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")


class Sheet(Grid):
    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(reading.note)
        self.stream = path.open("rb")
        try:
            book = openpyxl.load_workbook(self.stream, read_only=True, data_only=True)
        except Exception as error:  # A damaged file fails in zip, in XML or in openpyxl.
            self.close()
            raise InputError(f"it cannot be read as a workbook: {error}") from None
        wanted = reading.layer and reading.layer.casefold()
        sheets: list[Any] = [s for s in book.worksheets if wanted in (None, s.title.casefold())]
        if not sheets:
            titles = ", ".join(map(quote, book.sheetnames))
            raise InputError(f"there is no sheet {quote(reading.layer)}: the sheets are {titles}")
        tops = [list(itertools.islice(read(sheet, 1), TOP)) for sheet in sheets]
        ranks = [rank_headers(top, reading.hints) for top in tops]
        chosen = max(range(len(sheets)), key=lambda at: (ranks[at][0][0], ranks[at][0][1] > 0))
        self.sheet, top, ((_, filled), at) = sheets[chosen], tops[chosen], ranks[chosen]
        if not filled:
            raise InputError("it is empty: expected a row that names the columns")
        self.layer = self.sheet.title
        if len(sheets) > 1:
            reading.note(f"read the sheet {quote(self.layer)}; {option('sheet')} names another")
        cells = ["" if cell is None else str(cell) for cell in top[at]]
        self.header = Header(cells + [""] * (max(map(len, top[at:])) - len(cells)))
        self.header_place = at + 1

    def below_header(self) -> Iterator[Records]:
        place = self.header_place + 1
        rest = read(self.sheet, place)
        while rows := list(itertools.islice(rest, BATCH)):
            yield Records(range(place, place + len(rows)), rows)
            place += len(rows)

    def close(self) -> None:
        self.stream.close()


def read(sheet: Any, first: int) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # Some programs state a wrong size.
    try:
        for cells in sheet.iter_rows(min_row=first, max_row=None):
            row = list(map(value_of, cells))
            while row and row[-1] is None:
                row.pop()
            yield row
    except Exception as error:
        raise InputError(f"the sheet {quote(sheet.title)} is damaged: {error}") from None


def value_of(cell: Any) -> object:
    """A sheet has no type for a day, only a format that shows no time."""
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value if "h" in cell.number_format.lower() else value.date()
    return value


def write(kept: Kept, path: Path) -> None:
    if kept.mask.count(1) >= MOST_ROWS:
        raise InputError(f"a sheet holds only {MOST_ROWS:,} rows: write another format")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(re.sub(r"[][\\/*?:]", "_", kept.file.layer or "kept")[:31])
    try:
        for row in itertools.chain([kept.names], kept.typed_rows()):
            sheet.append([as_cell(sheet, value) for value in row])
    finally:
        book.save(path)


def as_cell(sheet: Any, value: object) -> object:
    """What a sheet can hold as it is. All else is text, and no text is taken for a formula."""
    if isinstance(value, (int, float, Decimal)):
        native = math.isfinite(value) and (isinstance(value, float) or -1e15 < value < 1e15)
    else:
        timely = isinstance(value, (datetime.date, datetime.time, datetime.timedelta))
        native = value is None or (timely and getattr(value, "tzinfo", None) is None)
    if native:
        return value
    text = UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", str(as_text(value)))
    if len(text) > MOST_LETTERS:
        raise InputError(f"{quote(text)} is too long for a sheet's cell: write another format")
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    return cell
