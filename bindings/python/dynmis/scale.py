"""Decides whether distances in a map projection are true enough. It needs the extra `geo`."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyproj

from . import geo
from .source import Cells

TOLERANCE = 0.01
"""UTM and the national grids stay well within this. Web Mercator does so only near the equator."""
STEP_METRES = 10.0
"""Long enough to dwarf the rounding of a projection, and too short for its scale to change."""
CELL_METRES = 10_000
"""One point is tried in each cell of this size, over which a scale changes by about 0.02%."""


class Projection:
    def __init__(self, crs: object, tolerance: float = TOLERANCE) -> None:
        self.tolerance = tolerance
        system = geo.reference_system(crs).to_2d()
        globe = system.geodetic_crs
        assert globe is not None, "a projected system has a datum"
        self.metres_per_unit = system.axis_info[0].unit_conversion_factor
        self.degrees_per_unit = geo.degrees_per_unit(globe)
        self.to_globe = pyproj.Transformer.from_crs(system, globe, always_xy=True)
        self.ellipsoid: Any = system.get_geod()
        # A finer tolerance needs finer cells.
        self.cell_metres = CELL_METRES * tolerance / TOLERANCE
        self.cells_tried: set[complex] = set()

    def is_true_at(self, xs: Cells, ys: Cells) -> bool:
        """Whether the scale is within the tolerance in every direction, round these points.

        A small step along each axis, and the diagonal between them, are measured on the ellipsoid.
        They give the axes of Tissot's ellipse, which are the least and the greatest scale. A point
        that is missing or is not on the Earth is passed over.
        """
        x, y = self.sample(geo.as_array(xs), geo.as_array(ys))
        step = STEP_METRES / self.metres_per_unit
        here, east, north = self.degrees(x, y), self.degrees(x + step, y), self.degrees(x, y + step)
        a, b, c = (
            (np.array(self.ellipsoid.inv(*start, *end)[2]) / STEP_METRES) ** 2
            for start, end in ((here, east), (here, north), (east, north))
        )
        mean, spread = (a + b) / 2, np.hypot(a - b, a + b - c) / 2
        too_small = mean + spread > (1 - self.tolerance) ** -2
        too_large = mean - spread < (1 + self.tolerance) ** -2
        return not (too_small | too_large).any()

    def sample(self, x: Any, y: Any) -> tuple[Any, Any]:
        """One of the points in each cell that has not been tried yet."""
        usable = (np.abs(x) < geo.OFF_THE_EARTH) & (np.abs(y) < geo.OFF_THE_EARTH)
        x, y, side = x[usable], y[usable], self.cell_metres / self.metres_per_unit
        cells, firsts = np.unique(x // side + 1j * (y // side), return_index=True)
        new = firsts[[cell not in self.cells_tried for cell in cells.tolist()]]
        self.cells_tried.update(cells.tolist())
        return x[new], y[new]

    def degrees(self, x: Any, y: Any) -> Any:
        """Longitudes and latitudes, as lists: pyproj mistakes an array of one for a number."""
        angles = np.array(self.to_globe.transform(x.tolist(), y.tolist()))
        return (angles * self.degrees_per_unit).tolist()
