"""The three jobs. Each turns its options into a plan for one source."""

from __future__ import annotations

import functools
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Union

from . import fonts
from .cells import dates, texts
from .cells.numbers import Numbers, degrees
from .errors import InputError, need, option, quote
from .header import GEOMETRIES, LATITUDES, LONGITUDES, fold
from .plan import Feed, Plan
from .source import Cells, Source

Column = Union[str, int]
"""A name, or a position."""

METRES = {
    **dict.fromkeys(["m", "metre", "meter"], 1.0),
    **dict.fromkeys(["km", "kilometre", "kilometer"], 1000.0),
    **dict.fromkeys(["mi", "mile"], 1609.344),
    **dict.fromkeys(["ft", "foot", "feet"], 0.3048),
    **dict.fromkeys(["yd", "yard"], 0.9144),
    "cm": 0.01,
    "nmi": 1852.0,
}


def metres(distance: object) -> float:
    number = r"\d+\.?\d*(?:e[+-]?\d+)?|\.\d+|0,\d+|\d+,(?!\d{3}(?!\d))\d+"
    match = re.fullmatch(rf"({number}) *([a-z]+?)(?:(?<=...)s)?", str(distance).strip().lower())
    if match and match[2] in METRES:
        value = float(match[1].replace(",", ".")) * METRES[match[2]]
        if 0 < value < 1e12:
            return value
    raise InputError(
        f"the distance is {quote(distance)}, expected a length above 0 with its unit, such as "
        "500m, 2.5km, 3mi, 10nmi or 100ft"
    )


def one_of(name: str, value: object, *allowed: object) -> None:
    if value not in allowed:
        choices = " or ".join(repr(choice) for choice in allowed if choice is not None)
        raise InputError(f"{option(name, value)}: expected {choices}")


def pixels(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1000:
        raise InputError(f"{option(name, value)}: expected from 0 to 1000 pixels")
    return float(value)


def find(source: Source, column: Column, role: str) -> int:
    return column if isinstance(column, int) else source.header.find(column, role)


@dataclass
class Job(ABC):
    by: Sequence[Column] = ()
    priority: Column | None = None
    ascending: bool = False
    weight: Column | None = None
    geometry: Column | None = None
    crs: object = None
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        one_of("decimal", self.decimal, None, ".", ",")
        one_of("date_order", self.date_order, None, *dates.ORDERS)
        if self.ascending and self.priority is None:
            raise InputError(f"{option('ascending', True)} needs {option('priority')}")

    def hints(self) -> set[str]:
        """Folded names that the header is likely to have."""
        named = [*self.by, self.priority, self.weight, self.geometry, *self.columns()]
        return {fold(name) for name in named if isinstance(name, str)} | GEOMETRIES

    @abstractmethod
    def columns(self) -> Sequence[Column | None]:
        """The columns that the shapes may be made from."""

    @abstractmethod
    def shapes(self, source: Source) -> Plan: ...

    def plan(self, source: Source) -> Plan:
        plan = self.shapes(source)
        groups = [f"by{number}" for number in range(len(self.by))]
        for target, column in zip(groups, self.by):
            plan.arguments.append(f"+{target} TEXT")
            at = find(source, column, "by")
            plan.feeds.append(Feed.of(target, at, texts.Keys(source, at)))
        if groups:
            plan.arguments.append(f"partition({', '.join(groups)})")
        if self.priority is not None:
            at = find(source, self.priority, "priority")
            plan.feeds.append(Feed.of("priority", at, self.moments(source, at)))
        if self.is_ranked():
            plan.arguments.append(f"priority(priority {'ASC' if self.ascending else 'DESC'})")
        if self.weight is not None:
            at = find(source, self.weight, "weight")
            plan.arguments.append("weight(weight)")
            plan.feeds.append(Feed.of("weight", at, Numbers(source, [at], self.decimal, blank="0")))
        return plan

    def is_ranked(self) -> bool:
        return self.priority is not None

    def moments(self, source: Source, *columns: int) -> dates.Moments:
        return dates.Moments(source, columns, self.decimal, self.date_order)

    def find_geometry(self, source: Source) -> int | None:
        if self.geometry is not None:
            return find(source, self.geometry, "geometry")
        if source.geometry is not None:
            return source.geometry
        return source.header.guess(GEOMETRIES, "geometry")

    def system(self, source: Source, geometry: int) -> object:
        return source.system_of(geometry) if self.crs is None else self.crs


@dataclass
class PointJob(Job):
    lon: Column | None = None
    lat: Column | None = None

    def columns(self) -> Sequence[Column | None]:
        return [self.lon, self.lat, *LONGITUDES, *LATITUDES]

    def locate(self, source: Source, any_shape: bool) -> Feed:
        """Columns that were named come first, then a geometry on a known system, then guesses."""
        header, named = source.header, self.lon is not None or self.lat is not None
        geometry = None if named else self.find_geometry(source)
        system = None if geometry is None else self.system(source, geometry)
        if geometry is None or (system is None and self.geometry is None):
            lon, lat = (
                header.guess(usual, role) if column is None else find(source, column, role)
                for column, usual, role in (
                    (self.lon, LONGITUDES, "lon"),
                    (self.lat, LATITUDES, "lat"),
                )
            )
            if lon is not None and lat is not None:
                return self.from_columns(source, lon, lat)
        if geometry is None:
            ways = f"{option('lon')} and {option('lat')}"
            raise InputError(f"found no coordinates: name them with {ways}. {header.listing()}")
        if system is None:
            raise InputError(
                "the geometry has no reference system, so its unit is unknown: name one, as in "
                f"{option('crs', 'EPSG:4326')} for degrees"
            )
        need("geo", "reading points from a geometry", "pyproj", "shapely")
        from . import geo

        project = geo.ToDegrees(system)
        return Feed(
            ["lon", "lat"], [geometry], lambda c: project(*geo.points(c, any_shape)), "coordinates"
        )

    def from_columns(self, source: Source, lon: int, lat: int) -> Feed:
        if lon == lat:
            raise InputError(f"{option('lon')} and {option('lat')} are the same column")
        read_x: Callable[[Cells], Cells] = functools.partial(degrees, hemispheres="EW")
        read_y: Callable[[Cells], Cells] = functools.partial(degrees, hemispheres="NS")
        project: Callable[[Cells, Cells], Sequence[Cells]] | None = None
        if self.crs is not None:
            need("geo", option("crs"), "pyproj", "shapely")
            from . import geo

            project = geo.ToDegrees(self.crs)
            if not geo.reference_system(self.crs).is_geographic:
                read_x = read_y = Numbers(source, [lon, lat], self.decimal)

        def convert(xs: Cells, ys: Cells) -> Sequence[Cells]:
            return project(read_x(xs), read_y(ys)) if project else [read_x(xs), read_y(ys)]

        return Feed(["lon", "lat"], [lon, lat], convert, "coordinates")


@dataclass
class Thin(PointJob):
    distance: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.radius = metres(self.distance) / 2

    def shapes(self, source: Source) -> Plan:
        arguments = [f"geodisk(lon, lat, {self.radius!r})", "touch=allow"]
        return Plan("points", arguments, [self.locate(source, any_shape=False)], ("lon", "lat"))


@dataclass
class Select(Job):
    start: Column | None = None
    end: Column | None = None
    largest_first: bool = False
    touch: str = "allow"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("touch", self.touch, "allow", "conflict")
        if (self.start is None) != (self.end is None):
            raise InputError(f"{option('start')} and {option('end')} go together")
        if self.largest_first and (self.priority is not None or self.start is not None):
            others = f"{option('priority')} or {option('start')}"
            raise InputError(f"{option('largest_first', True)} does not go with {others}")

    def columns(self) -> Sequence[Column | None]:
        return [self.start, self.end]

    def is_ranked(self) -> bool:
        return self.largest_first or super().is_ranked()

    def shapes(self, source: Source) -> Plan:
        if self.start is None or self.end is None:
            return self.geometries(source)
        start, end = find(source, self.start, "start"), find(source, self.end, "end")
        if start == end:
            raise InputError(f"{option('start')} and {option('end')} are the same column")
        read = self.moments(source, start, end)
        feeds = [Feed.of("start", start, read, "a start"), Feed.of("end", end, read, "an end")]
        return Plan("intervals", ['interval(start, "end")', f"touch={self.touch}"], feeds)

    def geometries(self, source: Source) -> Plan:
        at = self.find_geometry(source)
        if at is None:
            raise InputError(
                f"found no geometry: name {option('start')} and {option('end')} for intervals, or "
                f"{option('geometry')} for a column of shapes. {source.header.listing()}"
            )
        feeds = [Feed.of("geom", at, texts.geometries, "a geometry")]
        if self.largest_first:
            need("geo", option("largest_first", True), "pyproj", "shapely")
            from . import geo

            system = self.system(source, at)
            in_degrees = system is not None and geo.reference_system(system).is_geographic
            feeds.append(Feed.of("priority", at, lambda cells: geo.areas(cells, in_degrees)))
        return Plan("shapes", ["geometry(geom)", f"touch={self.touch}"], feeds, ["geom"])


@dataclass
class Label(PointJob):
    text: Column | None = None
    width: Column | None = None
    height: Column | None = None
    font_size: float = fonts.FONT_SIZE
    zooms: int | Sequence[int] = (0, 14)
    positions: int = 1
    dot: float = 0
    tile_size: int = 512

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("positions", self.positions, 1, 4, 8)
        self.dot, self.font_size = pixels("dot", self.dot), pixels("font_size", self.font_size)
        if not isinstance(self.tile_size, Integral):
            raise InputError(f"{option('tile_size', self.tile_size)}: expected whole pixels")
        if self.text is None and self.width is None:
            raise InputError(f"a label needs {option('text')} or {option('width')}")
        levels = list(self.zooms) if isinstance(self.zooms, Sequence) else [self.zooms]
        whole = levels and all(isinstance(level, Integral) for level in levels)
        if not whole or not 0 <= levels[0] <= levels[-1] <= 24:
            raise InputError(f"{option('zooms')} takes a first and a last level, from 0 to 24")
        self.first_zoom: int = int(levels[0])
        self.last_zoom: int = int(levels[-1])

    def columns(self) -> Sequence[Column | None]:
        return [*super().columns(), self.text, self.width, self.height]

    def is_ranked(self) -> bool:
        """Always, so that a label that is added on the live map can go first."""
        return True

    def shapes(self, source: Source) -> Plan:
        feeds = [self.locate(source, any_shape=True)]
        if self.text is not None:
            targets = ["name", "width"] if self.width is None else ["name"]
            feeds.append(Feed(targets, [find(source, self.text, "text")], self.measure, "text"))
        for role, column in ("width", self.width), ("height", self.height):
            if column is not None:
                at = find(source, column, role)
                feeds.append(Feed.of(role, at, Numbers(source, [at], self.decimal), f"a {role}"))
        _, one_line = fonts.text_size("", self.font_size)
        arguments = [
            f"label(lon, lat, width, height={one_line})",
            "+name TEXT",
            f"zooms={self.first_zoom}-{self.last_zoom}",
            f"positions={int(self.positions)}",
            f"tile_size={self.tile_size}",
            f"dot={self.dot}",
        ]
        return Plan("labels", arguments, feeds, ("lon", "lat"), ("minzoom", "anchor"))

    def measure(self, cells: Cells) -> Sequence[Cells]:
        lines = list(map(texts.line, cells))
        if self.width is not None:
            return [lines]
        return [lines, [line and fonts.text_size(line, self.font_size)[0] for line in lines]]
