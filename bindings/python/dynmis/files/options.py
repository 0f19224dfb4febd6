"""The command's options that say how a file is to be read."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Collection
from typing import Any

from .file import Reading

FORMATS = (
    "CSV or TSV, or - for standard input. With extras also GeoPackage, GeoJSON, Shapefile, "
    "FlatGeobuf, Parquet and xlsx"
)


def add_file_options(add: Any) -> None:
    add("--layer", "--sheet", metavar="NAME", help="in a file that has several")
    add("--encoding", metavar="NAME", help="if it is not UTF-8, UTF-16 or Windows-1252")


def reading_from(
    options: Namespace, hints: Collection[str], note: Callable[[str], None]
) -> Reading:
    return Reading(hints, note, options.layer, options.encoding)
