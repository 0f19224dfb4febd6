"""Finds what openpyxl does not tell while it streams a sheet: merged cells and unsaved formulas."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from openpyxl.utils.cell import coordinate_to_tuple
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.xml.constants import SHEET_MAIN_NS

ROW, CELL, FORMULA, VALUE, MERGE = (
    f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("row", "c", "f", "v", "mergeCell")
)


class Survey(NamedTuple):
    merged: Sequence[CellRange]
    unsaved: Mapping[int, Sequence[int]]
    """For each column from 0, the numbers of the rows that have a formula with no saved value."""


def survey(xml: IO[bytes], is_uncalculated: bool) -> Survey:
    """`is_uncalculated` says that the workbook asks to be calculated when it is opened.

    XlsxWriter asks for that, and saves 0 with every formula. Those zeros are not values.
    """
    merged, row, has_values = [], 0, False
    empty: dict[int, array[int]] = defaultdict(lambda: array("q"))
    every: dict[int, array[int]] = defaultdict(lambda: array("q"))
    for _, element in ElementTree.iterparse(xml):
        if element.tag == MERGE:
            merged.append(CellRange(element.attrib["ref"]))
        elif element.tag == ROW:
            row = int(float(element.get("r", row + 1)))
            for column, cell in formulas(element):
                value = cell.findtext(VALUE)
                is_text = cell.get("t") == "inlineStr" or (cell.get("t") == "str" and value == "")
                every[column].append(row)
                if not value and not is_text:
                    empty[column].append(row)
                elif value != "0":
                    has_values = True
            element.clear()
    return Survey(merged, every if is_uncalculated and not has_values else empty)


def formulas(row: ElementTree.Element) -> Iterator[tuple[int, ElementTree.Element]]:
    """The cells that have a formula, each with its column from 0."""
    if next(row.iter(FORMULA), None) is None:
        return
    column = 0
    for cell in row.iter(CELL):
        column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
        if cell.find(FORMULA) is not None:
            yield column - 1, cell


def unmerged(
    rows: Iterable[list[Any]], first: int, merged: Iterable[CellRange], width: int
) -> Iterator[list[Any]]:
    """The rows from number `first` on, with the value of a merged cell in each cell that it covers.

    A row with no value of its own stays blank, since it only makes the row above it taller. A value
    that is alone in its row is a caption, and is not spread. No value is spread beyond `width`.
    """
    starting = defaultdict(list)
    for cells in merged:
        starting[cells.min_row].append(cells)
    active: list[tuple[CellRange, object]] = []
    for number, row in enumerate(rows, first):
        active = [(cells, value) for cells, value in active if cells.max_row >= number]
        for cells in starting.get(number, ()):
            is_caption = cells.max_row == number and len(row) - row.count(None) == 1
            if cells.min_col <= len(row) and not is_caption:
                active.append((cells, row[cells.min_col - 1]))
        for cells, value in active if row else ():
            start, stop = cells.min_col - 1, min(cells.max_col, width)
            if start < stop:
                row += [None] * (stop - len(row))
                row[start:stop] = [value] * (stop - start)
        yield row
