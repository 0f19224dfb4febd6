"""Keeps points a distance apart, on the globe or in a plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError, option, quote
from ..plan import UNKNOWN_PLANE, Feed, Plan
from ..source import Source
from .job import Column, find
from .options import bare_length, metres
from .points import Coordinates, PointJob

SLACK = 1e-8
"""In a plane, points may be nearer than the distance by this share of it. Decimal coordinates are
rounded to binary, so without it a grid of 0.1 that is thinned at 0.1 would lose points."""


@dataclass
class Thin(PointJob):
    distance: str | float = ""
    x: Column | None = None
    y: Column | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        plane = f"{option('x')} and {option('y')}"
        if (self.x is None) != (self.y is None):
            raise InputError(f"{plane} go together")
        if self.x is not None and (self.lon, self.lat, self.geometry) != (None, None, None):
            others = f"{option('lon')}, {option('lat')} or {option('geometry')}"
            raise InputError(f"{plane} do not go with {others}")
        bare = None if self.x is None else bare_length(self.distance)
        self.has_unit = bare is None
        if self.has_unit and self.x is not None and self.crs is None:
            raise InputError(
                f"the distance is {quote(self.distance)}, expected a bare number above 0 in the "
                f"unit of {plane}. A length such as 40m needs {option('crs')}"
            )
        self.length = metres(self.distance) if bare is None else bare

    def columns(self) -> Sequence[Column | None]:
        return super().columns() if self.x is None else [self.x, self.y]

    def shapes(self, source: Source) -> Plan:
        points = self.locate(source)
        if not self.has_unit:
            return in_plane(points.feed(["x", "y"]), self.length, points.crs or UNKNOWN_PLANE)
        if points.crs is not None:
            from .. import geo

            if geo.reference_system(points.crs).is_projected:
                return self.projected(source, points)
        return on_globe(points, self.length)

    def locate(self, source: Source) -> Coordinates:
        if self.x is None or self.y is None:
            return super().locate(source)
        x, y = find(source, self.x, "x"), find(source, self.y, "y")
        if x == y:
            raise InputError(f"{option('x')} and {option('y')} are the same column")
        if self.crs is not None:
            return self.from_columns(source, x, y)
        return self.from_numbers(source, x, y)

    def projected(self, source: Source, points: Coordinates) -> Plan:
        """Measures in the projection's plane if its scale is true wherever there are points."""
        from .. import geo
        from ..scale import Projection

        to_degrees, projection = geo.ToDegrees(points.crs), Projection(points.crs)
        name = quote(geo.reference_system(points.crs).name)
        if all(projection.is_true_at(xs, ys) for xs, ys in points.batches(source)):
            feed = points.feed(["x", "y"], to_degrees.validate)
            plan = in_plane(feed, self.length / projection.metres_per_unit, points.crs)
            plan.method = f"measured in the plane of {name}"
        else:
            plan = on_globe(points, self.length)
            plan.method = f"measured on the globe, since {name} distorts distances here"
        return plan


def on_globe(points: Coordinates, distance: float) -> Plan:
    arguments = [f"geodisk(lon, lat, {distance / 2!r})", "touch=allow"]
    return Plan("points", arguments, [points.feed_in_degrees()], ("lon", "lat"))


def in_plane(feed: Feed, distance: float, crs: object) -> Plan:
    arguments = [f"disk(x, y, {distance * (1 - SLACK) / 2!r})", "touch=allow"]
    return Plan("points", arguments, [feed], ("x", "y"), position_crs=crs)
