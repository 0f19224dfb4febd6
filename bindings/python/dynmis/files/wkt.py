"""Writes geometry as WKT with every digit. GEOS alone gives at most 16 decimals."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from .. import geo
from ..errors import quote
from ..source import Cells

NUMBER = re.compile(r"-?(?:\d[\d.]*(?:e[+-]?\d+)?|NaN|Infinity)")


def texts(cells: Cells, name: str, note: Callable[[str], None]) -> Cells:
    """The WKT of each cell of WKB in the column `name`."""
    shapes = geo.parse(cells)
    written = shapely.to_wkt(shapes, rounding_precision=-1)
    is_exact = shapely.equals_identical(shapes, shapely.from_wkt(written, on_invalid="ignore"))
    for at in np.flatnonzero(~is_exact).tolist():
        if shapes[at] is not None:
            written[at] = with_all_digits(written[at], shapes[at])
        elif isinstance(cells[at], bytes):
            note(f"{quote(name)} has curves or damaged shapes, which are written as WKB in hex")
            written[at] = cells[at].hex()
    return list(written)


def with_all_digits(text: str, shape: Any) -> str:
    points = shapely.get_coordinates(shape, include_z=shape.has_z, include_m=shape.has_m)
    if points.size != len(NUMBER.findall(text)):  # The parts of a collection differ in dimensions.
        return text
    numbers = iter(points.ravel().tolist())
    return NUMBER.sub(lambda _: repr(next(numbers)).removesuffix(".0"), text)
