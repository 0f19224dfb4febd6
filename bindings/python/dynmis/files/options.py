"""The command's options that say how a file is to be read."""

from __future__ import annotations

from argparse import ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable, Collection
from typing import Any

from .file import Reading

FORMATS = (
    "CSV, TSV, BED, a Darwin Core archive, or - for standard input. With extras also GeoPackage, "
    "GeoJSON, Shapefile, FlatGeobuf, GPX, KML, Parquet and xlsx"
)


def add_file_options(add: Any) -> None:
    add("--layer", "--sheet", metavar="NAME", help="in a file that has several")
    add("--member", metavar="NAME", help="the file to read in a zip archive")
    add("--encoding", metavar="NAME", help="if it is not UTF-8, UTF-16 or Windows-1252")
    add("--delimiter", type=delimiter, metavar="MARK", help="what separates cells: ';', tab, space")
    add("--no-header", action="store_true", help="the file has none: columns are 1, 2, 3 and so on")
    add("--no-quotes", action="store_true", help="quotes are ordinary text, and enclose no cell")
    add(
        "--row-names",
        action=BooleanOptionalAction,
        help="whether each row starts with a cell that has no heading, as R writes it",
    )


def delimiter(text: str) -> str:
    mark = {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)
    if len(mark) != 1 or mark in '"\r\n':
        raise ArgumentTypeError(f"got {text!r}, expected tab, space or one character but a quote")
    return mark


def reading_from(
    options: Namespace, hints: Collection[str], note: Callable[[str], None]
) -> Reading:
    return Reading(
        hints,
        note,
        layer=options.layer,
        encoding=options.encoding,
        member=options.member,
        delimiter=options.delimiter,
        header=not options.no_header,
        quote="" if options.no_quotes else '"',
        row_names=options.row_names,
    )
