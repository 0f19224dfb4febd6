"""Reads the long integers of a Shapefile's .dbf, which GDAL would round to doubles.

The file has a header of 32 bytes, 32 bytes for each field, and then records of one length. A record
starts with a byte that is `*` if it was deleted, and holds its numbers as padded text.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa

HEADER = struct.Struct("<4xIHH20x")
FIELD = struct.Struct("<11xc4xBB14x")
INTEGER = re.compile(rb"[+-]?[0-9]+(\.0*)?")
LONGEST_DECIMAL = 38
"""The most digits in Arrow's decimal128. Longer integers stay text."""


def long_integers(path: Path) -> dict[int, Any]:
    """Each column of integers that has one beyond 2**53, by the field's position."""
    with path.open("rb") as file:
        _, header_size, _ = HEADER.unpack(file.read(HEADER.size))
        fields = file.read(max(header_size - HEADER.size, 0))
    columns, start = {}, 1
    for at in range(len(fields) // FIELD.size):
        kind, width, decimals = FIELD.unpack_from(fields, at * FIELD.size)
        if fields[at * FIELD.size] == 0x0D:  # The end of the fields.
            break
        if kind in b"NF" and width > 18 and not decimals and is_rounded(cells(path, start, width)):
            columns[at] = as_column(list(cells(path, start, width)))
        start += width
    return columns


def cells(path: Path, start: int, width: int) -> Iterator[bytes]:
    """One field of each record that is not deleted. A null, which may be all stars, is empty."""
    with path.open("rb") as file:
        records, header_size, record_size = HEADER.unpack(file.read(HEADER.size))
        file.seek(header_size)
        for _ in range(records):
            if not (record := file.read(record_size)):
                break
            if not record.startswith(b"*"):
                yield record[start : start + width].strip(b" \0*")


def is_rounded(texts: Iterator[bytes]) -> bool:
    numbers = (int(Decimal(text.decode())) for text in texts if INTEGER.fullmatch(text))
    return any(abs(number) > 2**53 for number in numbers)


def as_column(texts: list[bytes]) -> Any:
    """The narrowest type that holds all the digits."""
    if not all(INTEGER.fullmatch(text) and len(text) <= LONGEST_DECIMAL for text in texts if text):
        return pa.array([text.decode("latin-1") or None for text in texts], pa.string())
    numbers = [int(Decimal(text.decode())) if text else None for text in texts]
    is_short = all(-(2**63) <= number < 2**63 for number in numbers if number)
    return pa.array(numbers, pa.int64() if is_short else pa.decimal128(LONGEST_DECIMAL))
