"""Opens a file in the format that its first bytes show, whatever its name says."""

from __future__ import annotations

import csv
import dataclasses
import gzip
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import InputError, need, option
from .archives import LAYERS, Member, copied, extract
from .darwin_core import DarwinCore
from .delimited import Delimited
from .encoding import marked
from .file import File, Reading
from .foreign import refuse_foreign

GIS = re.compile(rb'SQLite format 3\0|fgb\x03|\0\0\x27\x0a|(\xef\xbb\xbf)?\s*\{\s*"')
GPX_OR_KML = re.compile(rb"(?s)(?:\xef\xbb\xbf)?\s*(?:<[?!].*)?<(?:\w+:)?(gpx|kml)[\s>]")
DAMAGE = zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, KeyError, RuntimeError


@contextmanager
def open_file(name: str, reading: Reading) -> Iterator[File]:
    """A pipe or an archive is first copied out, since the rows are read more than once."""
    with tempfile.TemporaryDirectory(prefix="dynmis-") as folder:
        path, scratch = Path(name), Path(folder)
        if name == "-":
            path = copied(sys.stdin.buffer, scratch / "input")
        elif not path.is_file():
            with path.open("rb") as pipe:
                path = copied(pipe, scratch / "input")
        try:
            member = unpacked(path, reading, scratch)
        except DAMAGE as error:
            raise InputError(f"the archive cannot be read: {error}") from None
        reading = dataclasses.replace(reading, layer=member.layer)
        try:
            with closing(recognised(member, reading, scratch)) as file:
                yield file
        except csv.Error as error:  # Before Python 3.11, the csv module refuses a NUL character.
            raise InputError(f"it cannot be handled as CSV: {error}") from None


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def unpacked(path: Path, reading: Reading, scratch: Path) -> Member:
    if first_bytes(path).startswith(b"\x1f\x8b"):
        with gzip.open(path) as packed:
            path = copied(packed, scratch / f"unpacked{Path(path.stem).suffix}")
    if first_bytes(path).startswith(b"PK\3\4"):
        with zipfile.ZipFile(path) as archive:
            # Workbooks and other documents are zip files too.
            if not {"[Content_Types].xml", "mimetype"}.intersection(archive.namelist()):
                return extract(archive, reading, scratch)
    if reading.member:
        raise InputError(f"it is not a zip archive, which {option('member')} is for")
    return Member([path], reading.layer)


def recognised(member: Member, reading: Reading, scratch: Path) -> File:
    if member.table is not None:
        return DarwinCore(member.table, member.parts, reading, scratch)
    [path] = member.parts
    head = first_bytes(path)
    if xml := GPX_OR_KML.match(head):
        suffix = "." + xml[1].decode()
        if path.suffix.lower() != suffix:  # GDAL chooses among its drivers for KML by the name.
            with path.open("rb") as original:
                path = copied(original, scratch / f"renamed{suffix}")
    else:
        refuse_foreign(head)
    if head.startswith(b"PK\3\4"):
        need("xlsx", "reading a workbook")
        from .xlsx import Sheet

        return Sheet(path, reading)
    is_gis = xml or GIS.match(head) or path.suffix.lower() in (*LAYERS, ".json")
    if not is_gis and not head.startswith(b"PAR1"):
        if encoding := marked(head):
            refuse_foreign(head.decode(encoding, "ignore").encode())
        return Delimited(path, reading, scratch)
    if not reading.header:
        raise InputError(f"{option('no_header', True)} is only for a text file or a sheet")
    if head.startswith(b"PAR1"):
        need("parquet", "reading Parquet")
        from .parquet import Parquet

        return Parquet(path, reading)
    need("geo", "reading a GIS file")
    from .vector import Layer

    return Layer(path, reading)
