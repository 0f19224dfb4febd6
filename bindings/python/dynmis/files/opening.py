"""Opens a file in the format that its first bytes show, whatever its name says."""

from __future__ import annotations

import gzip
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO

from ..errors import InputError, need, option, quote
from .delimited import Delimited
from .file import File, Reading

GIS = re.compile(rb'SQLite format 3\0|fgb\x03|\0\0\x27\x0a|(\xef\xbb\xbf)?\s*\{\s*"')
TEXT = ".csv", ".tsv", ".txt"


@contextmanager
def open_file(name: str, reading: Reading) -> Iterator[File]:
    """A pipe or an archive is first copied out, since the rows are read more than once."""
    with tempfile.TemporaryDirectory(prefix="dynmis-") as scratch:
        path = Path(name)
        if name == "-":
            path = copied(sys.stdin.buffer, Path(scratch, "input"))
        elif not path.is_file():
            with path.open("rb") as pipe:
                path = copied(pipe, Path(scratch, "input"))
        try:
            path = unpacked(path, Path(scratch), reading.layer)
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"the archive cannot be read: {error}") from None
        with closing(recognised(path, reading)) as file:
            yield file


def copied(stream: IO[bytes] | gzip.GzipFile, path: Path) -> Path:
    with path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def unpacked(path: Path, scratch: Path, wanted: str | None) -> Path:
    head = first_bytes(path)
    if head.startswith(b"\x1f\x8b"):
        with gzip.open(path) as packed:
            return copied(packed, scratch / f"unpacked{Path(path.stem).suffix}")
    if head.startswith(b"PK\3\4"):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
            tables = [name for name in names if name.lower().endswith(TEXT)]
            if tables and not any(name.lower().endswith((".shp", ".xml.rels")) for name in names):
                # A Darwin Core archive has its records in occurrence.txt.
                chosen = [name for name in tables if name == (wanted or "occurrence.txt")]
                if not chosen and (wanted or len(tables) > 1):
                    listing = ", ".join(map(quote, tables))
                    raise InputError(f"choose with {option('layer')} among {listing}")
                with archive.open((chosen or tables)[0]) as member:
                    return copied(member, scratch / "unpacked")
    return path


def recognised(path: Path, reading: Reading) -> File:
    head, zipped = first_bytes(path), []
    if head.startswith(b"PK\3\4"):
        with zipfile.ZipFile(path) as archive:
            zipped = archive.namelist()
    if head.startswith(b"\xd0\xcf\x11\xe0") or "mimetype" in zipped:
        raise InputError("it is an .xls, .ods or locked workbook: save it as .xlsx or .csv")
    if "[Content_Types].xml" in zipped:
        need("xlsx", "reading a workbook")
        from .xlsx import Sheet

        return Sheet(path, reading)
    if head.startswith(b"PAR1"):
        need("parquet", "reading Parquet")
        from .parquet import Parquet

        return Parquet(path)
    if zipped or GIS.match(head) or path.suffix.lower() in (".gpkg", ".geojson", ".json", ".shp"):
        need("geo", "reading a GIS file")
        from .vector import Layer

        return Layer(path, reading)
    return Delimited(path, reading)
