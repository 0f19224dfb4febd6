"""Chooses a layer's geometry type. GDAL drops heights and measures unless the type has them."""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import pyarrow as pa

from ..errors import InputError
from .gdal_columns import SHAPEFILE

NAMES = {
    1: "Point",
    2: "LineString",
    3: "Polygon",
    4: "MultiPoint",
    5: "MultiLineString",
    6: "MultiPolygon",
    7: "GeometryCollection",
}
"""The kinds of shape, by their codes in WKB. A multi form's code is 3 more than its parts'."""


class Kind(NamedTuple):
    code: int
    has_z: bool
    has_m: bool

    @staticmethod
    def of(wkb: bytes) -> Kind:
        """ISO's WKB adds thousands to the code for Z and M, and PostGIS sets the highest bits."""
        code = int.from_bytes(wkb[1:5], "little" if wkb[0] else "big")
        thousands, base = divmod(code & 0xFFFF, 1000)
        return Kind(base, bool(thousands & 1 or code >> 31), bool(thousands & 2 or code >> 30 & 1))

    def pyogrio_name(self) -> str:
        name = NAMES[self.code]
        if self.has_z:
            return f"Measured 3D {name}" if self.has_m else f"{name} Z"
        if self.has_m:
            return "PointM" if name == "Point" else f"Measured {name}"
        return name


class Shapes:
    """The main geometry on its way to GDAL. Call `survey` on all of it, then `choose_type`."""

    def __init__(self, driver: str, note: Callable[[str], None]) -> None:
        self.driver, self.note = driver, note
        self.kinds: set[Kind] = set()
        self.promotes = False
        """Whether single shapes are written in their multi form."""

    def survey(self, column: Any) -> None:
        self.kinds.update(map(Kind.of, {wkb[:5] for wkb in column.to_pylist() if wkb}))

    def choose_type(self, declared: str) -> str:
        if not self.kinds:
            return declared
        codes = {kind.code for kind in self.kinds}
        has_z, has_m = any(k.has_z for k in self.kinds), any(k.has_m for k in self.kinds)
        layer = Kind(max(codes), has_z, has_m)
        if self.kinds == {layer} and layer.code in NAMES:
            return layer.pyogrio_name()
        if self.driver == SHAPEFILE and not codes <= NAMES.keys():
            self.note("a Shapefile cannot hold curves, so they become straight segments")
        is_flat = not has_z and not has_m
        if self.driver == "GPKG" or (self.driver != SHAPEFILE and is_flat):
            return "Unknown"
        is_one_family = codes in ({1, 4}, {2, 5}, {3, 6}) or (len(codes) == 1 and codes <= {*NAMES})
        if not is_one_family:
            if is_flat:  # GDAL converts these to the kind of the first shape, or else fails.
                return "Unknown"
            raise InputError(
                "this format cannot hold the heights or measures of curves or of mixed kinds of "
                "shape: write .gpkg or .parquet"
            )
        if len({(kind.has_z, kind.has_m) for kind in self.kinds}) > 1:
            self.note("this format gives a height or measure to the shapes that have none")
        # A Shapefile's lines and polygons have no separate multi form.
        self.promotes = len(codes) > 1 and (self.driver != SHAPEFILE or 1 in codes)
        if self.promotes:
            self.note(f"this format needs one kind of shape, so each is a {NAMES[layer.code]}")
        return layer.pyogrio_name()

    def convert(self, column: Any) -> Any:
        if self.promotes:
            return pa.array([wkb and as_multi(wkb) for wkb in column.to_pylist()], pa.binary())
        return column.cast(pa.binary())


def as_multi(wkb: bytes) -> bytes:
    code, has_z, has_m = Kind.of(wkb)
    if code > 3:
        return wkb
    return struct.pack("<BII", 1, code + 3 + 1000 * has_z + 2000 * has_m, 1) + wkb
