"""Reads geometries, and converts coordinates to degrees. It needs the extra `geo`."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pyproj
import shapely

from .cells.marks import Bad, is_missing
from .cells.texts import geometries
from .doubles import Doubles
from .errors import InputError, quote
from .source import Cells, Shapes

POINT, MULTIPOINT = shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT
GEOMETRY = "a geometry with no curves, as WKT or WKB"
POINT_BYTES = 37
"""A point's WKB is at most this long, and that of any two points is longer."""
OFF_THE_EARTH = 1e12
"""No position has a coordinate as large as this, even in millimetres."""


def reference_system(crs: object) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"{quote(crs)} is not a reference system, such as EPSG:4326") from None


def degrees_per_unit(system: pyproj.CRS) -> float:
    """For a geographic system. It is 1 for most of them, but some count in grads."""
    return math.degrees(system.axis_info[0].unit_conversion_factor)


def as_array(values: Cells) -> Any:
    """An array of doubles, with NaN for whatever is not a number."""
    if isinstance(values, Doubles):
        return np.asarray(values.values)
    return np.array([v if isinstance(v, (int, float)) else np.nan for v in values], dtype=float)


class ToDegrees:
    def __init__(self, crs: object) -> None:
        system = reference_system(crs)
        self.expected = f"a position on the Earth in {system.name}"
        try:
            self.transformer = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{quote(system.name)} does not say where on Earth it is") from None

    def __call__(self, xs: Cells, ys: Cells) -> list[Cells]:
        """Longitudes and latitudes. A missing or bad value is passed on as it is."""
        if isinstance(xs, Doubles) and isinstance(ys, Doubles) and len(xs) > 1:
            angles = self.transformer.transform(as_array(xs), as_array(ys))
            if (np.abs(angles) < OFF_THE_EARTH).all():
                return list(map(Doubles.of, angles))
        lons, lats = self.transformer.transform(as_array(xs).tolist(), as_array(ys).tolist())
        return [list(map(self.checked, xs, lons)), list(map(self.checked, ys, lats))]

    def validate(self, xs: Cells, ys: Cells) -> list[Cells]:
        """The coordinates unchanged, except that those which are not on the Earth become bad."""
        degrees = self(xs, ys)
        if all(isinstance(angles, Doubles) for angles in degrees):
            return [xs, ys]
        return [
            [angle if isinstance(angle, Bad) else value for value, angle in zip(values, angles)]
            for values, angles in zip((xs, ys), degrees)
        ]

    def checked(self, given: object, result: float) -> object:
        if not isinstance(given, (int, float)):
            return given
        return result if abs(result) < OFF_THE_EARTH else Bad(self.expected)


def parse(cells: Cells) -> Any:
    """An array of geometries, with None for what is missing or unreadable."""
    given = np.array(geometries(cells), dtype=object)
    read = shapely.from_wkt if str in set(map(type, given)) else shapely.from_wkb
    shapes = np.full(len(given), None)
    with suppress(NotImplementedError, TypeError, UnicodeError):
        shapes = read(given, on_invalid="fix")
    for at in np.flatnonzero(shapely.is_missing(shapes)):
        shapes[at] = parse_one(given[at])
    return shapes


def parse_one(cell: bytes | str | None) -> Any:
    """Also reads GeoJSON, EWKT and hex. It gives None for a curve, which Shapely refuses."""
    with suppress(NotImplementedError, UnicodeError):
        if not isinstance(cell, str):
            return shapely.from_wkb(cell, on_invalid="fix")
        if (text := cell.strip()).startswith("{"):
            return shapely.from_geojson(text, on_invalid="ignore")
        shape = shapely.from_wkt(text.rpartition(";")[2], on_invalid="fix")
        return shapely.from_wkb(text, on_invalid="fix") if shape is None else shape
    return None


def has_extent(cells: Cells) -> bool:
    """Whether any of the shapes is more than one point."""
    if isinstance(cells, Shapes):
        return bool((shapely.get_num_coordinates(cells.shapes) > 1).any())
    if all(isinstance(cell, bytes) and len(cell) <= POINT_BYTES for cell in cells):
        return False
    return bool((shapely.get_num_coordinates(parse(cells)) > 1).any())


def points(cells: Cells, choose: Callable[[Any], tuple[float, float]] | None = None) -> list[Cells]:
    """The x and y of each point. Any other shape is bad, unless `choose` gives it a point."""
    if isinstance(cells, Shapes) and (axes := plain_points(cells.shapes)):
        return axes
    shapes = parse(cells)
    if axes := plain_points(shapes):
        return axes
    single = np.isin(shapely.get_type_id(shapes), (POINT, MULTIPOINT))
    single &= shapely.get_num_coordinates(shapes) == 1
    coordinates = np.zeros((len(shapes), 2))
    coordinates[single] = shapely.get_coordinates(shapes[single])
    xs: list[object] = list(coordinates[:, 0].tolist())
    ys: list[object] = list(coordinates[:, 1].tolist())
    for at in np.flatnonzero(~single).tolist():
        if shapes[at] is None:
            xs[at] = ys[at] = None if is_missing(cells[at]) else Bad(GEOMETRY)
        elif shapes[at].is_empty:
            xs[at] = ys[at] = None
        elif choose is None:
            xs[at] = ys[at] = Bad("a point")
        else:
            xs[at], ys[at] = map(float, choose(shapes[at]))
    return [xs, ys]


def plain_points(shapes: Any) -> list[Cells] | None:
    """The fast path: x and y as buffers, if every shape is a point with finite coordinates."""
    if (shapely.get_type_id(shapes) == POINT).all():
        coordinates = shapely.get_coordinates(shapes)
        if len(coordinates) == len(shapes) and np.isfinite(coordinates).all():
            return list(map(Doubles.of, coordinates.T))
    return None


def areas(cells: Cells, in_degrees: bool) -> Cells:
    """Numbers in proportion to the shapes' areas. Degrees are first projected to equal areas."""
    shapes = parse(cells)
    if in_degrees:
        shapes = shapely.transform(shapes, lambda p: np.c_[p[:, 0], np.sin(np.radians(p[:, 1]))])
    sizes: list[float] = shapely.area(shapes).tolist()
    # Rounding to nine digits makes equal plots tie, so that the search may choose among them.
    return [float(f"{size:.9g}") if size == size else None for size in sizes]


def as_wkt(cells: Cells) -> Cells:
    texts: Cells = shapely.to_wkt(parse(cells), rounding_precision=-1).tolist()
    return texts


def as_wkb(cells: Cells) -> Cells:
    blobs: Cells = shapely.to_wkb(parse(cells), flavor="iso").tolist()
    return blobs
