"""Places labels on a zoomable map."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from ..cells import texts
from ..cells.marks import PADDING, Bad, is_missing
from ..cells.numbers import Numbers
from ..errors import InputError, option
from ..fonts import FONT_SIZE, MARGIN, FontPaths, Fonts, label_text
from ..plan import EXPLANATION, Feed, Plan
from ..source import Cells, Source
from .job import Column, find
from .options import one_of, pixels
from .points import PointJob

ANCHORS = (
    *("center", "top", "bottom", "left", "right"),
    *("top-left", "top-right", "bottom-left", "bottom-right"),
)
MAY_BE_COLUMNS = {"font_size": FONT_SIZE, "positions": 1, "dot": 0}
"""The options that take one value or a column, and what a blank in such a column stands for."""
OWN_COLUMNS = tuple(f"own_{name}" for name in (*MAY_BE_COLUMNS, "first_zoom", "last_zoom"))


def with_own_columns(given: Mapping[str, Any]) -> dict[str, Any]:
    """The user's options as the fields of `Label`, which keep a column apart from a constant."""
    fields = {**given, **dict.fromkeys(OWN_COLUMNS)}
    for name, default in MAY_BE_COLUMNS.items():
        value = given[name]
        is_anchor = name == "positions" and isinstance(value, str) and value in ANCHORS
        if hasattr(value, "__len__") and not is_anchor:
            fields[name], fields[f"own_{name}"] = default, value
    for end, name in enumerate(["first_zoom", "last_zoom"]):
        if isinstance(value := given.get(name), Real):
            zooms = list(zoom_range(fields["zooms"]))
            fields["zooms"] = [zooms[0], value] if end else [value, zooms[1]]
        else:
            fields[f"own_{name}"] = value
    return fields


def zoom_range(given: object) -> tuple[int, int]:
    zooms: list[Any] = list(given) if isinstance(given, Sequence) else [given]
    are_integers = zooms and all(isinstance(zoom, Integral) for zoom in zooms)
    if not are_integers or not 0 <= zooms[0] <= zooms[-1] <= 24:
        raise InputError(f"{option('zooms')} takes a first and a last zoom, from 0 to 24")
    return int(zooms[0]), int(zooms[-1])


@dataclass
class Label(PointJob):
    """A field that starts with `own_` is a column that gives each row its own such value."""

    text: Column | None = None
    width: Column | None = None
    height: Column | None = None
    font: FontPaths = None
    font_size: float = FONT_SIZE
    padding: float = MARGIN
    zooms: int | Sequence[int] = (0, 14)
    zoom_step: float = 1
    positions: int | str = 1
    dot: float = 0
    tile_size: int = 512
    fixed: Column | None = None
    explain: bool = False
    own_font_size: Column | None = None
    own_positions: Column | None = None
    own_dot: Column | None = None
    own_first_zoom: Column | None = None
    own_last_zoom: Column | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.positions not in ANCHORS:
            one_of("positions", self.positions, 1, 4, 8)
            self.positions = int(self.positions)
        one_of("explain", self.explain, True, False)
        one_of("zoom_step", self.zoom_step, 1, 0.5, 0.25, 0.125)
        self.dot, self.font_size = pixels("dot", self.dot), pixels("font_size", self.font_size)
        self.padding = pixels("padding", self.padding)
        if not isinstance(self.tile_size, Integral):
            raise InputError(f"{option('tile_size', self.tile_size)}: expected whole pixels")
        if self.text is None and self.width is None:
            raise InputError(f"a label needs {option('text')} or {option('width')}")
        first, last = zoom_range(self.zooms)
        self.first_zoom: int = first
        self.last_zoom: int = last
        self.fonts: Fonts = Fonts(self.font)
        self.is_edited: bool = False
        """Whether labels will be added later, which must be able to outrank the others."""
        self.chose_points: bool = False
        """Whether a row that has been read was not a point, so that a point was chosen for it."""

    def columns(self) -> Sequence[Column | None]:
        own = [getattr(self, name) for name in OWN_COLUMNS]
        return [*super().columns(), self.text, self.width, self.height, self.fixed, *own]

    def is_ranked(self) -> bool:
        return self.is_edited or super().is_ranked()

    def shapes(self, source: Source) -> Plan:
        _, one_line = self.fonts.size("", self.font_size, self.padding)
        arguments = [
            f"label(lon, lat, width, height={one_line})",
            "+name TEXT",
            f"zoom_step={float(self.zoom_step):g}",
            f"tile_size={self.tile_size}",
        ]
        feeds = [self.locate(source).feed_in_degrees(), *self.size_feeds(source)]
        aliases = {"label_lon": "lon", "label_lat": "lat"}
        plan = Plan("labels", arguments, feeds, ("lon", "lat"), aliases=aliases)
        plan.zoom_step = self.zoom_step
        self.add_rules(plan, source)
        return plan

    def add_rules(self, plan: Plan, source: Source) -> None:
        """Declares the zooms, the positions, the marker and `fixed`, with their columns."""

        def parameter(name: str, default: object) -> str:
            if (column := getattr(self, f"own_{name}")) is None:
                return str(default)
            at = find(source, column, name)
            read = position_names if name == "positions" else Numbers(source, [at], self.decimal)
            plan.feeds.append(Feed.of(name, at, read))
            return f"{name}={default}"

        if self.own_first_zoom is None and self.own_last_zoom is None:
            plan.arguments.append(f"zooms={self.first_zoom}-{self.last_zoom}")
        else:
            first = parameter("first_zoom", self.first_zoom)
            plan.arguments.append(f"zooms({first}, {parameter('last_zoom', self.last_zoom)})")
        positions = f"'{self.positions}'" if self.positions in ANCHORS else self.positions
        for name, default in ("positions", positions), ("dot", self.dot):
            if getattr(self, f"own_{name}") is None:
                plan.arguments.append(f"{name}={default}")
            else:
                plan.arguments.append(f"{name}({parameter(name, default)})")
        if self.fixed is not None:
            plan.arguments.append("fixed(fixed)")
            plan.feeds.append(Feed.of("fixed", find(source, self.fixed, "fixed"), texts.truths))

    def size_feeds(self, source: Source) -> Iterator[Feed]:
        """The text, and its width and height. Those that the user did not give are measured."""
        sides = {"width": self.width, "height": self.height}
        if self.text is not None:
            text = find(source, self.text, "text")
            yield Feed.of("name", text, label_texts, "text")
            if measured := [side for side, column in sides.items() if column is None]:
                yield from self.measuring_feeds(source, text, measured)
        for side, column in sides.items():
            if column is not None:
                at = find(source, column, side)
                yield Feed.of(side, at, Numbers(source, [at], self.decimal), f"a {side}")

    def measuring_feeds(self, source: Source, text: int, sides: Sequence[str]) -> Iterator[Feed]:
        def measure(cells: Cells, font_sizes: Any) -> Sequence[Cells]:
            was_complete = not self.fonts.missing
            widths: list[int | None] = []
            heights: list[int | None] = []
            for name, font_size in zip(map(label_text, cells), font_sizes):
                if name is None or isinstance(font_size, Bad):
                    widths.append(None)
                    heights.append(None)
                else:
                    width, height = self.fonts.size(name, font_size, self.padding)
                    widths.append(width)
                    heights.append(height)
            if was_complete and (warning := self.fonts.warning()):
                source.note(warning)
            return [widths if side == "width" else heights for side in sides]

        if self.own_font_size is None:
            same = itertools.repeat(self.font_size)
            yield Feed(sides, [text], lambda cells: measure(cells, same))
            return
        at = find(source, self.own_font_size, "font_size")
        read = self.pixel_reader(source, at, self.font_size)
        yield Feed(["font_size"], [at], lambda sizes: [read(sizes)], stored=False)
        yield Feed(sides, [text, at], lambda cells, sizes: measure(cells, read(sizes)))

    def pixel_reader(self, source: Source, at: int, default: float) -> Callable[[Cells], Cells]:
        read = Numbers(source, [at], self.decimal)

        def checked(size: Any) -> object:
            if size is None or size != size:
                return default
            return size if isinstance(size, Bad) or 0 <= size <= 1000 else Bad("0 to 1000 pixels")

        return lambda cells: list(map(checked, read(cells)))

    def drawn(self, source: Source, mask: bytearray) -> Iterator[dict[str, Any]]:
        """For each row that is set in the mask, what a renderer needs besides its placement."""
        readers: dict[str, tuple[int, Callable[[Cells], Cells]]] = {}
        if self.text is not None:
            readers["name"] = find(source, self.text, "text"), label_texts
        for name, column, default in (
            ("font_size", self.own_font_size, self.font_size),
            ("dot", self.own_dot, self.dot),
            ("maxzoom", self.own_last_zoom, self.last_zoom),
        ):
            if column is not None:
                at = find(source, column, name)
                readers[name] = at, self.pixel_reader(source, at, default)
        if not readers:
            yield from itertools.repeat({}, sum(mask))
            return
        origins, flags = sorted({at for at, _ in readers.values()}), iter(mask)
        for batch in source.batches(origins):
            if not batch.places:
                continue
            columns = [read(batch.columns[origins.index(at)]) for at, read in readers.values()]
            for values in itertools.compress(zip(*columns), flags):
                row = dict(zip(readers, values))
                if row.get("maxzoom", -1) >= self.last_zoom:  # Such a label never goes.
                    del row["maxzoom"]
                yield row

    def results(self) -> Sequence[str]:
        point = ["label_lon", "label_lat"] if self.chose_points else []
        return [*point, "minzoom", "anchor", *(EXPLANATION if self.explain else ())]

    def geometry_reader(self, crs: object) -> Callable[[Cells], Sequence[Cells]]:
        from .. import geo
        from ..label_points import LabelPoints

        label_point = LabelPoints(crs)

        def choose(shape: object) -> tuple[float, float]:
            self.chose_points = True
            return label_point(shape)

        return lambda cells: geo.points(cells, choose)


def label_texts(cells: Cells) -> Cells:
    return list(map(label_text, cells))


def position_names(cells: Cells) -> Cells:
    return [None if is_missing(cell) else str(cell).strip(PADDING) for cell in cells]
