"""Keeps rows apart: on the globe or in a plane, in time, or in both."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .. import spacing
from ..errors import InputError, option, quote
from ..plan import UNKNOWN_PLANE, Feed, Plan
from ..source import Source
from .gaps import spaced_plan
from .job import Column, find
from .options import bare_number, metres, whole
from .points import Coordinates, PointJob
from .rules import RuledJob

SLACK = 1e-8
"""In a plane, points may be nearer than the distance by this share of it. Decimal coordinates are
rounded to binary, so without it a grid of 0.1 that is thinned at 0.1 would lose points."""
SEARCHED_METRES = 1e-3, 1e8
"""For a `count`, the least and the greatest distance to try. No two places are further apart."""
SEARCHED_NUMBERS = 1e-12, 1e15
"""The same, in a plane whose unit is not known."""


@dataclass
class Thin(RuledJob, PointJob):
    distance: str | float | None = None
    count: int | None = None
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
        if self.count is not None:
            self.count = whole("count", self.count, least=1)
            if self.distance is not None:
                raise InputError(f"{option('count')} does not go with {option('distance')}")
        elif self.distance is None and self.time is None:
            raise InputError(
                f"thin needs {option('distance')}, {option('count')}, or {option('time')} with "
                f"{option('within')}"
            )
        self.has_unit = self.x is None or self.crs is not None
        self.length = None if self.distance is None else self.read_distance()
        """In metres if `has_unit`, and otherwise in the unit of x and y."""

    def read_distance(self) -> float:
        if self.x is not None and (bare := bare_number(self.distance)):
            self.has_unit = False
            return bare
        if not self.has_unit:
            raise InputError(
                f"the distance is {quote(self.distance)}, expected a bare number above 0 in the "
                f"unit of {option('x')} and {option('y')}. A length such as 40m needs "
                f"{option('crs')}"
            )
        return metres(self.distance)

    def columns(self) -> Sequence[Column | None]:
        return super().columns() if self.x is None else [self.x, self.y]

    def final_plan(self, source: Source, members: Callable[[Plan], int]) -> Plan:
        if self.count is None:
            return self.plan(source)
        count = self.count

        def plan_at(length: float) -> Plan:
            trial = copy.copy(self)
            trial.length = length
            return trial.plan(source)

        least, most = SEARCHED_METRES if self.has_unit else SEARCHED_NUMBERS
        length = spacing.widest(lambda length: members(plan_at(length)) >= count, least, most)
        plan = plan_at(length)
        plan.count = count
        if length <= least:
            plan.spacing = "the distance came to 0, since some of the kept rows coincide"
        elif length >= most:
            plan.spacing = "any distance would keep so many"
        else:
            plan.spacing = f"the distance came to {self.in_words(length)}"
        return plan

    def in_words(self, length: float) -> str:
        if not self.has_unit:
            return f"{length:.10g}"
        return f"{length / 1000:g}km" if length >= 1000 else f"{length:g}m"

    def shapes(self, source: Source) -> Plan:
        if self.length is None:
            return Plan("times", ["interval(since, until)", "touch=allow"], [self.times(source)])
        return self.add_times(self.places(source, self.length), source)

    def places(self, source: Source, length: float) -> Plan:
        points = self.locate(source)
        if len(points.origins) == 1 and (plan := of_shapes(source, points, length)):
            return plan
        if not self.has_unit:
            return in_plane(points.feed(["x", "y"]), length, points.crs or UNKNOWN_PLANE)
        if points.crs is not None:
            from .. import geo

            if geo.reference_system(points.crs).is_projected:
                return self.projected(source, points, length)
        return on_globe(points, length)

    def locate(self, source: Source) -> Coordinates:
        if self.x is None or self.y is None:
            return super().locate(source)
        x, y = find(source, self.x, "x"), find(source, self.y, "y")
        if x == y:
            raise InputError(f"{option('x')} and {option('y')} are the same column")
        if self.crs is not None:
            return self.from_columns(source, x, y)
        return self.from_numbers(source, x, y)

    def projected(self, source: Source, points: Coordinates, length: float) -> Plan:
        """Measures in the projection's plane if its scale is true wherever there are points."""
        from .. import geo
        from ..scale import Projection

        to_degrees, projection = geo.ToDegrees(points.crs), Projection(points.crs)
        name = quote(geo.reference_system(points.crs).name)
        if all(projection.is_true_at(xs, ys) for xs, ys in points.batches(source)):
            feed = points.feed(["x", "y"], to_degrees.validate)
            plan = in_plane(feed, length / projection.metres_per_unit, points.crs)
            plan.method = f"measured in the plane of {name}"
        else:
            plan = on_globe(points, length)
            plan.method = f"measured on the globe, since {name} distorts distances here"
        return plan


def of_shapes(source: Source, geometry: Coordinates, distance: float) -> Plan | None:
    """The plan for a geometry with lines or polygons, or None if it is to be read as points."""
    from .. import geo
    from ..local_plane import SpreadTooWidely

    [at] = geometry.origins
    if not any(geo.has_extent(batch.columns[0]) for batch in source.batches([at])):
        return None
    try:
        return spaced_plan(source, at, geometry.crs, distance, "allow")
    except SpreadTooWidely as error:
        if not any(isinstance(x, float) for xs, _ in geometry.batches(source) for x in xs):
            raise
        source.note(f"only the points can be thinned, since {error}")
        return None


def on_globe(points: Coordinates, distance: float) -> Plan:
    arguments = [f"geodisk(lon, lat, {distance / 2!r})", "touch=allow"]
    return Plan("points", arguments, [points.feed_in_degrees()], ("lon", "lat"))


def in_plane(feed: Feed, distance: float, crs: object) -> Plan:
    arguments = [f"disk(x, y, {distance * (1 - SLACK) / 2!r})", "touch=allow"]
    return Plan("points", arguments, [feed], ("x", "y"), position_crs=crs)
