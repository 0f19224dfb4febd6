"""Places labels on a zoomable map."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral

from .. import fonts
from ..cells import texts
from ..cells.numbers import Numbers
from ..errors import InputError, option
from ..plan import Feed, Plan
from ..source import Cells, Source
from .job import Column, find
from .options import one_of, pixels
from .points import PointJob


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
        zooms = list(self.zooms) if isinstance(self.zooms, Sequence) else [self.zooms]
        are_integers = zooms and all(isinstance(zoom, Integral) for zoom in zooms)
        if not are_integers or not 0 <= zooms[0] <= zooms[-1] <= 24:
            raise InputError(f"{option('zooms')} takes a first and a last zoom, from 0 to 24")
        self.first_zoom: int = int(zooms[0])
        self.last_zoom: int = int(zooms[-1])
        self.chose_points: bool = False
        """Whether a row that has been read was not a point, so that a point was chosen for it."""

    def columns(self) -> Sequence[Column | None]:
        return [*super().columns(), self.text, self.width, self.height]

    def is_ranked(self) -> bool:
        """Labels always have a priority, so that one added on the live map can outrank others."""
        return True

    def shapes(self, source: Source) -> Plan:
        feeds = [self.locate(source).feed_in_degrees()]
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
        aliases = {"label_lon": "lon", "label_lat": "lat"}
        return Plan("labels", arguments, feeds, ("lon", "lat"), aliases=aliases)

    def results(self) -> Sequence[str]:
        point = ["label_lon", "label_lat"] if self.chose_points else []
        return [*point, "minzoom", "anchor"]

    def geometry_reader(self, crs: object) -> Callable[[Cells], Sequence[Cells]]:
        from .. import geo
        from ..label_points import LabelPoints

        label_point = LabelPoints(crs)

        def choose(shape: object) -> tuple[float, float]:
            self.chose_points = True
            return label_point(shape)

        return lambda cells: geo.points(cells, choose)

    def measure(self, cells: Cells) -> Sequence[Cells]:
        """Each label's text, and also its width unless the user gave a column of widths."""
        lines = list(map(texts.line, cells))
        if self.width is not None:
            return [lines]
        return [lines, [line and fonts.text_size(line, self.font_size)[0] for line in lines]]
