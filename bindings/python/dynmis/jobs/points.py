"""Finds the coordinates of each row, for the jobs that work on points."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ..cells.numbers import Numbers, degrees
from ..errors import InputError, need, option
from ..header import LATITUDES, LONGITUDES
from ..plan import Feed
from ..source import Cells, Source
from .job import Column, Job, find


@dataclass(frozen=True)
class Coordinates:
    """Where a source keeps its points, and how they are read."""

    origins: Sequence[int]
    read: Callable[..., Sequence[Cells]]
    """Takes a list of cells for each origin, and returns a list of x and a list of y."""
    crs: object = None
    """Their reference system, if one is known."""

    def batches(self, source: Source) -> Iterator[Sequence[Cells]]:
        origins = sorted(self.origins)
        for batch in source.batches(origins):
            if batch.places:
                yield self.read(*(batch.columns[origins.index(at)] for at in self.origins))

    def feed_in_degrees(self) -> Feed:
        if self.crs is None:
            return self.feed(["lon", "lat"])
        from .. import geo

        return self.feed(["lon", "lat"], geo.ToDegrees(self.crs))

    def feed(
        self, targets: Sequence[str], then: Callable[..., Sequence[Cells]] = lambda *axes: axes
    ) -> Feed:
        return Feed(targets, self.origins, lambda *cells: then(*self.read(*cells)), "coordinates")


@dataclass
class PointJob(Job):
    lon: Column | None = None
    lat: Column | None = None

    def columns(self) -> Sequence[Column | None]:
        return [self.lon, self.lat, *LONGITUDES, *LATITUDES]

    def locate(self, source: Source) -> Coordinates:
        """Uses the columns that the user named, or else a geometry whose system is known, or else
        columns with the usual names."""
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
        return Coordinates([geometry], self.geometry_reader(system), system)

    def geometry_reader(self, crs: object) -> Callable[[Cells], Sequence[Cells]]:
        from .. import geo

        return geo.points

    def from_columns(self, source: Source, lon: int, lat: int) -> Coordinates:
        if lon == lat:
            raise InputError(f"{option('lon')} and {option('lat')} are the same column")
        if self.crs is not None:
            need("geo", option("crs"), "pyproj", "shapely")
            from .. import geo

            if not geo.reference_system(self.crs).is_geographic:
                return self.from_numbers(source, lon, lat)
        return Coordinates(
            [lon, lat], lambda xs, ys: [degrees(xs, "EW"), degrees(ys, "NS")], self.crs
        )

    def from_numbers(self, source: Source, x: int, y: int) -> Coordinates:
        read = Numbers(source, [x, y], self.decimal)
        return Coordinates([x, y], lambda xs, ys: [read(xs), read(ys)], self.crs)
