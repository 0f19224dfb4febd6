"""Finds the coordinates of each row, for the jobs that work on points."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..cells.numbers import Numbers, degrees
from ..errors import InputError, need, option
from ..header import LATITUDES, LONGITUDES
from ..plan import Feed
from ..source import Cells, Source
from .job import Column, Job, find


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
        from .. import geo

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
            from .. import geo

            project = geo.ToDegrees(self.crs)
            if not geo.reference_system(self.crs).is_geographic:
                read_x = read_y = Numbers(source, [lon, lat], self.decimal)

        def convert(xs: Cells, ys: Cells) -> Sequence[Cells]:
            return project(read_x(xs), read_y(ys)) if project else [read_x(xs), read_y(ys)]

        return Feed(["lon", "lat"], [lon, lat], convert, "coordinates")
