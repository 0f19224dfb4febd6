"""Projects shapes into a plane in which lengths are true to 0.1%. It needs the extra `geo`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyproj
import shapely

from . import geo
from .cells.marks import Bad, is_missing
from .errors import InputError
from .scale import Projection
from .source import Cells, Source

TOLERANCE = 0.00085
"""The error allowed in the scale. The rest of the 0.1% is for sampling it, and for bent edges."""
SHRUNK = 0.9992
"""A scale below 1 in the middle lets a projection reach further before it is too far above 1."""
BEND = 0.00005
"""How far a piece of an edge may stray from its true course, as a share of the gap."""
SHORTEST_PIECE = 20.0
"""In metres. Such a piece strays by micrometres, and shorter ones would only cost memory."""
SURVEYED_PIECE = 20_000.0
"""In metres. The scale is also tried along edges that are longer than this."""
RADIUS = 6_371_008.8


class SpreadTooWidely(InputError):
    """No local projection is true over all the shapes."""


def vertices(shapes: Any) -> Any:
    """An array of every x, and one of every y."""
    return shapely.get_coordinates(shapes).T


class LocalPlane:
    """Reads a column of geometry, and gives each shape as WKB in metres."""

    def __init__(self, source: Source, column: int, crs: object, gap: float) -> None:
        system, self.to_degrees = geo.reference_system(crs), geo.ToDegrees(crs)
        unit = system.axis_info[0].unit_conversion_factor
        self.metres_per_unit = unit * RADIUS if system.is_geographic else unit
        lons, lats = self.survey(source, column)
        self.to_plane = pyproj.Transformer.from_crs(system, true_plane(lons, lats), always_xy=True)
        # An edge is straight in the shape's own system, so it bends in ours, and more so near a
        # pole. A piece of length L strays from a curve of radius R by L² / 8R.
        curve = RADIUS / max(1.0, 2 * math.tan(math.radians(np.abs(lats).max())))
        self.piece = max(SHORTEST_PIECE, math.sqrt(8 * curve * BEND * gap))

    def __call__(self, cells: Cells) -> Cells:
        shapes = geo.parse(cells)
        pieces = self.in_pieces(shapes, self.piece)
        blobs = shapely.to_wkb(shapely.transform(pieces, self.project)).tolist()
        for at in np.flatnonzero(shapely.is_missing(pieces)).tolist():
            if not is_missing(cells[at]):
                blobs[at] = Bad(geo.GEOMETRY if shapes[at] is None else self.to_degrees.expected)
        return list(blobs)

    def project(self, points: Any) -> Any:
        return np.array(self.to_plane.transform(*points.T.tolist())).T

    def degrees(self, points: Any) -> Any:
        return np.array(self.to_degrees.transformer.transform(*points.T.tolist()))

    def in_pieces(self, shapes: Any, metres: float) -> Any:
        """The shapes with no edge longer than this, and None for each that is not on the Earth."""
        points, owners = shapely.get_coordinates(shapes, return_index=True)
        lons, lats = self.degrees(points)
        is_near = np.abs(points).max(axis=1) * self.metres_per_unit < 20 * RADIUS
        pieces = shapes.copy()
        pieces[owners[~(is_near & (np.abs(lons) <= 540) & (np.abs(lats) <= 90))]] = None
        longest = metres / self.metres_per_unit
        for at in np.flatnonzero(shapely.length(pieces) > longest):
            pieces[at] = divided(pieces[at], longest)
        return pieces

    def survey(self, source: Source, column: int) -> tuple[Any, Any]:
        """The places where there are shapes, to a hundredth of a degree."""
        places = np.empty(0, complex)
        for batch in source.batches([column]):
            pieces = self.in_pieces(geo.parse(batch.columns[0]), SURVEYED_PIECE)
            lons, lats = self.degrees(shapely.get_coordinates(pieces)).round(2)
            places = np.union1d(places, lons + 1j * lats)
        return (places.real, places.imag) if len(places) else (np.zeros(1), np.zeros(1))


def divided(shape: Any, longest: float) -> Any:
    """The shape with more vertices. Rings are divided as lines, because Shapely would otherwise
    repair a polygon that crosses itself, and lose a part of it."""
    if isinstance(shape, shapely.Polygon) and not shape.is_empty:
        shell, *holes = (divided(ring, longest) for ring in shapely.get_rings(shape))
        return shapely.Polygon(shell, holes)
    if hasattr(shape, "geoms"):
        return shapely.GeometryCollection([divided(part, longest) for part in shape.geoms])
    return shapely.segmentize(shape, longest) if shape.length > longest else shape


def true_plane(lons: Any, lats: Any) -> str:
    """The first of the candidates whose scale is true at all these places."""
    for plane in candidates(*middle(lons, lats)):
        to_plane = pyproj.Transformer.from_crs(4326, plane, always_xy=True)
        xs, ys = to_plane.transform(lons.tolist(), lats.tolist())
        is_covered = (np.abs([xs, ys]) < geo.OFF_THE_EARTH).all()
        if is_covered and Projection(plane, TOLERANCE).is_true_at(xs, ys):
            return plane
    raise SpreadTooWidely(
        "the shapes are spread too widely for a local projection to measure lengths to 0.1%: "
        "take one region at a time, or project them to a system that suits them"
    )


def candidates(lon: float, lat: float) -> Iterator[str]:
    """Projections for a small area, a round one, a tall one and a wide one."""
    common = f"+lon_0={lon} +lat_0={lat} +datum=WGS84 +units=m +type=crs"
    yield f"+proj=stere {common}"
    yield f"+proj=stere +k_0={SHRUNK} {common}"
    yield f"+proj=tmerc +k_0={SHRUNK} {common}"
    if 0.01 < abs(lat) < 89:
        yield f"+proj=lcc +lat_1={lat} +k_0={SHRUNK} {common}"


def middle(lons: Any, lats: Any) -> tuple[float, float]:
    """The middle of some places, which may lie across the antimeridian or round a pole."""
    east = (lons - lons[0] + 180) % 360 - 180
    lat = float(lats.min() + lats.max()) / 2
    if east.max() - east.min() > 180:
        return 0.0, math.copysign(90, lat)
    return float((lons[0] + (east.min() + east.max()) / 2 + 180) % 360 - 180), lat
