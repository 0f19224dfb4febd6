"""Keeps intervals or geometries that do not overlap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..cells import texts
from ..errors import InputError, need, option
from ..plan import Feed, Plan
from ..source import Source
from .job import Column, Job, find
from .options import one_of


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
        if self.largest_first and (self.priority or self.start is not None):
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
        read = self.moments(source, start, end).intervals
        feeds = [Feed(["start", "end"], [start, end], read, "a start or an end")]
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
            from .. import geo

            system = self.system(source, at)
            in_degrees = system is not None and geo.reference_system(system).is_geographic
            feeds.append(Feed.of("priority", at, lambda cells: geo.areas(cells, in_degrees)))
        return Plan("shapes", ["geometry(geom)", f"touch={self.touch}"], feeds, ["geom"])
