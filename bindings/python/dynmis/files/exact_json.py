"""Reads and writes JSON without changing a digit, which neither GDAL nor a float can promise."""

from __future__ import annotations

import datetime
import json
import math
import re
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa

from .arrow import unused

INEXACT = re.compile(rb'"id"\s*:|:\s*-?(?:\d{16}|[\d.]{19})')
"""An id, or a member with so many digits that a float may not hold it."""


def number(text: str) -> float | Decimal:
    """A float, unless that would lose digits. 0.10000000000000001 is only a long way to say 0.1."""
    value = float(text)
    if repr(value) == text or f"{value:.{len(text.partition('.')[2])}f}" == text:
        return value
    exact = Decimal(text)
    spellings = repr(value), f"{value:.{len(exact.as_tuple().digits)}g}"
    return value if exact in map(Decimal, spellings) else exact


def loads(text: str | bytes, **hooks: Any) -> Any:
    return json.loads(text, parse_float=number, **hooks)


def dumps(value: Any) -> str:
    """JSON for any cell. It has no NaN or infinity, so those become null."""
    try:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    except (TypeError, ValueError):  # Somewhere within is a value that the json module refuses.
        pass
    if isinstance(value, dict):
        return "{" + ", ".join(f"{dumps(str(k))}: {dumps(v)}" for k, v in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(dumps, value)) + "]"
    if isinstance(value, float):
        return "null"
    return str(value) if isinstance(value, Decimal) else dumps(as_string(value))


def as_string(value: Any) -> str:
    if isinstance(value, (dict, list, tuple, bool)):
        return dumps(value)
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, Decimal) and math.isfinite(value) and abs(value.adjusted()) < 100:
        return f"{value:f}"
    return value.hex() if isinstance(value, bytes) else str(value)


def exact_columns(
    path: Path, kinds: Mapping[str, str], size: int | None
) -> tuple[str | None, dict[str, Any]]:
    """The name for a GeoJSON file's ids, and the columns to use in place of those that GDAL gives.

    `kinds` has the type that GDAL gave each property. The columns are the ids, and as text each
    numeric property that this type would round.
    """
    if not may_be_inexact(path):
        return None, {}
    reals = [name for name, kind in kinds.items() if kind == "OFTReal"]

    def without_geometry(members: dict[str, Any]) -> dict[str, Any]:
        if members.get("type") == "Feature":
            members.pop("geometry", None)
        return members

    try:
        document = loads(path.read_bytes(), object_hook=without_geometry)
        features = document.get("features", [document])
        ids = [feature.get("id") for feature in features]
        properties = [dict(feature.get("properties") or {}) for feature in features]
    except (ValueError, TypeError, AttributeError, ArithmeticError, RecursionError):
        # GDAL is more lenient than the json module, so its reading stands.
        return None, {}
    if len(features) != size:
        return None, {}
    columns = {}
    for name in reals:
        cells = [row.get(name) for row in properties]
        if any(isinstance(c, (int, Decimal)) and float(Decimal(c)) != c for c in cells):
            columns[name] = text_column(cells)
    if all(value is None for value in ids):
        return None, columns
    key = "id"
    if any("id" in row for row in properties):
        if ids == [row.get("id") for row in properties]:
            return key, columns
        key = unused(key, list(kinds))
    are_integers = all(type(v) is int and abs(v) < 2**63 for v in ids if v is not None)
    columns[key] = pa.array(ids, pa.int64()) if are_integers else text_column(ids)
    return key, columns


def may_be_inexact(path: Path) -> bool:
    """A quick search, which spares most large files from being loaded into memory."""
    tail = b""
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            if INEXACT.search(tail + block):
                return True
            tail = block[-100:]
    return False


def text_column(cells: list[Any]) -> Any:
    return pa.array([None if cell is None else as_string(cell) for cell in cells], pa.string())
