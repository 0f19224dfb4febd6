"""Fits columns to the types of a GeoPackage, a Shapefile or a FlatGeobuf.

GDAL rounds a value that its type cannot hold, mostly in silence. So every value is looked at
first. A column with such a value becomes text if that keeps it, and the user is told either way.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import pyarrow as pa

from ..errors import quote
from ..source import Cells
from . import wkt
from .arrow import values
from .exact_json import as_string
from .vector import DATE_TIME

SHAPEFILE = "ESRI Shapefile"
GDAL_MOMENT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,3}0*)?(Z|[+-]\d\d:(00|15|30|45))?")
"""GDAL's DateTime counts milliseconds, and its offset counts quarters of an hour."""
DBF_TEXT_BYTES, DBF_INTEGER_WIDTH, DBF_REAL_WIDTH, DBF_DECIMALS = 254, 18, 24, 15
"""The sizes that GDAL gives to the fields of a Shapefile."""
DESCRIPTIONS = b"GDAL:OGR:alternative_name", b"GDAL:OGR:comment"


class Column:
    """One column on its way to GDAL. Call `survey` with all of its values before `convert`."""

    def __init__(self, field: Any, driver: str, note: Callable[[str], None]) -> None:
        self.given, self.driver, self.note = field, driver, note
        self.name = quote(field.name)
        self.is_moment = pa.types.is_timestamp(plain(field.type)) or (
            DATE_TIME.items() <= (field.metadata or {}).items()
        )
        self.type = gdal_type(plain(field.type), driver)
        if pa.types.is_date(self.type) and driver == "FlatGeobuf":
            note(f"FlatGeobuf has no type for a day, so {self.name} has the time 00:00")

    def survey(self, column: Any) -> None:
        kind, is_shapefile = plain(self.given.type), self.driver == SHAPEFILE
        if self.is_moment:
            if not all(GDAL_MOMENT.fullmatch(as_string(cell)) for cell in present(column)):
                self.become_text()
        elif pa.types.is_date(self.type):
            if not all(isinstance(cell, datetime.date) for cell in present(column)):
                self.become_text()
        elif self.type == pa.int64() and (is_shapefile or kind != pa.int64()):
            low, high = -(2**63), 2**63
            if is_shapefile:
                low, high = 1 - 10 ** (DBF_INTEGER_WIDTH - 1), 10**DBF_INTEGER_WIDTH
            if not all(low <= cell < high for cell in present(column)):
                self.become_text()
        elif pa.types.is_floating(self.type):
            self.survey_reals(present(column))
        elif self.type == pa.string() and is_shapefile:
            self.survey_dbf_texts([text for text in self.texts(column) if text])

    def survey_reals(self, cells: Cells) -> None:
        if pa.types.is_decimal(plain(self.given.type)):
            if any(Decimal(repr(float(cell))) != cell for cell in cells):
                return self.become_text()
            cells = list(map(float, cells))
        if self.driver == "GPKG" and any(map(math.isnan, cells)):
            self.note(f"a GeoPackage cannot hold NaN, so {self.name} has null for it")
        if self.driver == SHAPEFILE:
            stored = [(c, f"{c:.{DBF_DECIMALS}f}") for c in cells if math.isfinite(c)]
            if any(text.index(".") >= DBF_REAL_WIDTH for _, text in stored):
                return self.become_text()
            if any(float(text[:DBF_REAL_WIDTH]) != cell for cell, text in stored):
                self.note(f"a Shapefile holds {DBF_DECIMALS} decimals, so {self.name} is rounded")
        return None

    def survey_dbf_texts(self, texts: list[str]) -> None:
        if any(len(text.encode()) > DBF_TEXT_BYTES for text in texts):
            self.note(f"a Shapefile holds {DBF_TEXT_BYTES} bytes of text, so {self.name} is cut")
        if any(text != text.strip(" ") for text in texts):
            self.note(f"a Shapefile cannot hold the spaces round a text, so {self.name} loses them")

    def become_text(self) -> None:
        self.type, self.is_moment = pa.string(), False
        self.note(f"{self.name} is written as text, since this format's type would change a value")

    def field(self, name: str) -> Any:
        given = self.given.metadata or {}
        metadata = {key: given[key] for key in DESCRIPTIONS if key in given}
        if self.driver == SHAPEFILE:
            return pa.field(name, self.type)
        if self.is_moment:
            metadata.update(DATE_TIME)
        elif isinstance(self.given.type, pa.JsonType) or pa.types.is_nested(self.given.type):
            metadata[b"GDAL:OGR:subtype"] = b"JSON"
        elif self.given.type == pa.string() and b"GDAL:OGR:width" in given:
            metadata[b"GDAL:OGR:width"] = given[b"GDAL:OGR:width"]
        is_nullable = self.given.nullable or pa.types.is_floating(self.type)  # NaN may become null.
        return pa.field(name, self.type, is_nullable, metadata)

    def convert(self, column: Any) -> Any:
        if column.type == self.type:
            return column
        if self.type == pa.string():
            return pa.array(self.texts(column), self.type)
        cells = values(column)
        if pa.types.is_decimal(plain(column.type)):
            number = int if self.type == pa.int64() else float
            cells = [None if cell is None else number(cell) for cell in cells]
        return pa.array(cells, self.type)

    def texts(self, column: Any) -> Cells:
        return [None if cell is None else as_string(cell) for cell in values(column)]


class SecondGeometry(Column):
    """These formats have one geometry to a layer, so any other is written as WKT."""

    def __init__(self, field: Any, driver: str, note: Callable[[str], None]) -> None:
        super().__init__(field, driver, note)
        self.type = pa.string()
        note(f"this format has one geometry, so {self.name} is written as WKT")

    def texts(self, column: Any) -> Cells:
        return wkt.texts(values(column), self.given.name, self.note)


def present(column: Any) -> Cells:
    return [cell for cell in values(column) if cell is not None]


def plain(kind: Any) -> Any:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def gdal_type(kind: Any, driver: str) -> Any:
    """The nearest type that the format has. Whatever it has no type for is text."""
    types = pa.types
    if kind in (pa.bool_(), pa.int16(), pa.int32()):
        return kind
    if types.is_integer(kind):
        return pa.int32() if kind.bit_width < 32 else pa.int64()
    if types.is_decimal(kind):
        return pa.int64() if kind.scale <= 0 else pa.float64()
    if types.is_floating(kind):
        return kind if kind == pa.float32() and driver != SHAPEFILE else pa.float64()
    if types.is_date(kind):
        return pa.date32()
    is_bytes = kind in (pa.binary(), pa.large_binary(), pa.binary_view())
    if (is_bytes or types.is_fixed_size_binary(kind)) and driver != SHAPEFILE:
        return pa.binary()
    return pa.string()
