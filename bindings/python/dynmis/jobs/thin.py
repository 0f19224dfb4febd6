"""Keeps points a distance apart."""

from __future__ import annotations

from dataclasses import dataclass

from ..plan import Plan
from ..source import Source
from .options import metres
from .points import PointJob


@dataclass
class Thin(PointJob):
    distance: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.radius = metres(self.distance) / 2

    def shapes(self, source: Source) -> Plan:
        arguments = [f"geodisk(lon, lat, {self.radius!r})", "touch=allow"]
        return Plan("points", arguments, [self.locate(source, any_shape=False)], ("lon", "lat"))
