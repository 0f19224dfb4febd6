"""Chooses the point at which a line or a polygon is labelled. It needs the extra `geo`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyproj
import shapely

from . import geo

ELLIPSOID = pyproj.Geod(ellps="WGS84")
CROSSING = 270
"""An edge that spans more degrees of longitude than this goes the short way, over the antimeridian.
Below it, an edge is more likely to be the side of a wide box."""
CENTRAL_ENOUGH = 0.8
"""The centroid looks best, so it is used if it has this share of the most room that there is."""
SPECK = 1e-100
"""In a polygon of less area, the arithmetic would underflow, and any corner will do."""


class LabelPoints:
    """Finds a point well inside the largest part of a shape, in the shape's own coordinates."""

    def __init__(self, crs: object) -> None:
        system = geo.reference_system(crs)
        self.in_degrees = system.is_geographic and math.isclose(geo.degrees_per_unit(system), 1)
        self.to_degrees: Any = geo.ToDegrees(crs).transformer

    def __call__(self, shape: Any) -> tuple[float, float]:
        coordinates = shapely.get_coordinates(shape)
        if not (np.abs(coordinates) < geo.OFF_THE_EARTH).all():
            return math.inf, math.inf  # The caller refuses this, as not on the Earth.
        parts = main_parts(shape)
        if isinstance(parts[0], shapely.Point):
            point = shapely.MultiPoint(parts).point_on_surface()
            return point.x, point.y
        is_wide = self.in_degrees and float(np.ptp(coordinates[:, 0])) > CROSSING
        if is_wide:
            parts = list(map(unwrapped, parts))
        parts = main_parts(shapely.GeometryCollection(list(shapely.make_valid(parts))))
        part = parts[0] if len(parts) == 1 else self.largest(parts, is_wide)
        if part.area > SPECK:
            x, y = self.inside(part)
        elif isinstance(part, shapely.LineString) and part.length:
            x, y = part.interpolate(0.5, normalized=True).coords[0][:2]
        else:
            x, y = shapely.get_coordinates(part)[0]
        return math.remainder(x, 360) if self.in_degrees and 180 < abs(x) <= 540 else x, y

    def largest(self, parts: list[Any], may_be_cut: bool) -> Any:
        """The largest on the ground. A part that was cut at the antimeridian counts as one."""
        sizes = list(map(self.true_size, parts))
        totals = sizes.copy()
        if may_be_cut:
            moved = shapely.transform(parts, lambda points: points + [360, 0])
            for west, east in shapely.STRtree(parts).query(moved, predicate="intersects").T:
                if west != east:
                    totals[west] += sizes[east]
                    totals[east] += sizes[west]
        return parts[max(range(len(parts)), key=lambda at: (totals[at], sizes[at]))]

    def true_size(self, part: Any) -> float:
        """A polygon's area or a line's length, on the ellipsoid."""
        if part.length < SPECK:
            return 0
        # Edges are straight in the shape's own system, so they are followed in short steps.
        part = shapely.orient_polygons(shapely.segmentize(part, part.length / 64))
        part = shapely.transform(part, self.to_degrees.transform, interleaved=False)
        if isinstance(part, shapely.Polygon):
            size = abs(ELLIPSOID.geometry_area_perimeter(part)[0])
        else:
            size = ELLIPSOID.geometry_length(part)
        return size if math.isfinite(size) else 0

    def inside(self, polygon: Any) -> tuple[float, float]:
        """A point that is about as far from the outline as any is."""
        # Away from the equator, a degree of longitude is shorter than one of latitude.
        squeeze = max(math.cos(math.radians(polygon.centroid.y)), 0.01) if self.in_degrees else 1
        polygon = shapely.transform(polygon, lambda points: points * [squeeze, 1])
        # The first term is a tenth of the width or less. The second bounds the work on a sliver.
        tolerance = max(polygon.area / polygon.length / 5, polygon.length / 10_000)
        centre = shapely.Point(shapely.maximum_inscribed_circle(polygon, tolerance).coords[0])
        candidates = [polygon.centroid, polygon.point_on_surface(), centre]
        room = shapely.distance(polygon.boundary, candidates) * shapely.contains(
            polygon, candidates
        )
        point = candidates[0 if room[0] > CENTRAL_ENOUGH * room.max() else 1 + room[1:].argmax()]
        return point.x / squeeze, point.y


def main_parts(shape: Any) -> list[Any]:
    """The polygons of a shape, or its lines if it has none, or else its points."""
    parts = shapely.get_parts(shape)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    parts = parts[~shapely.is_empty(parts)]
    dimensions = shapely.get_dimensions(parts)
    return list(parts[dimensions == dimensions.max()])


def unwrapped(part: Any) -> Any:
    """The same line or polygon, with longitudes that run on past ±180 instead of jumping."""
    if not isinstance(part, shapely.Polygon):
        return shapely.LineString(continuous(part))
    shell, *holes = map(continuous, shapely.get_rings(part))
    if abs(shell[0, 0] - shell[-1, 0]) > 180:  # The ring goes round a pole.
        pole = math.copysign(90, shell[:, 1].mean())
        shell = np.vstack([shell, [shell[-1, 0], pole], [shell[0, 0], pole]])
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    for hole in holes:
        hole[:, 0] += 360 * round((middle - hole[0, 0]) / 360)
    return shapely.Polygon(shell, holes)


def continuous(line: Any) -> Any:
    points = shapely.get_coordinates(line)
    steps = np.diff(points[:, 0])
    jumps = np.abs(steps) > CROSSING
    # If every jump is from -180 to 180 or back, they are the sides of a band round the globe.
    if (np.abs(steps[jumps]) < 360 - 1e-6).any():
        points[1:, 0] -= 360 * np.cumsum(np.sign(steps) * jumps)
    return points
