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
from pathlib import Path, PurePosixPath
from typing import IO

from ..errors import InputError, need, option, quote
from .delimited import Delimited
from .file import File, Reading

GIS = re.compile(rb'SQLite format 3\0|fgb\x03|\0\0\x27\x0a|(\xef\xbb\xbf)?\s*\{\s*"')
LAYERS = ".shp", ".gpkg", ".geojson", ".fgb"
IN_ARCHIVES = LAYERS, (".parquet", ".xlsx", ".csv", ".tsv"), (".txt", ".json")
"""What an archive is taken to be of, the likeliest first."""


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
        except (
            zipfile.BadZipFile,
            gzip.BadGzipFile,
            zlib.error,
            EOFError,
            KeyError,
            RuntimeError,
        ) as error:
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
            if "[Content_Types].xml" not in names and "mimetype" not in names:
                # A Shapefile needs the files of the same name. No path is taken from the archive.
                chosen = PurePosixPath(choose_member(names, wanted))
                for name in map(PurePosixPath, names):
                    if name.with_suffix("") == chosen.with_suffix("") and name.suffix:
                        with archive.open(str(name)) as member:
                            copied(member, scratch / name.name)
                return scratch / chosen.name
    return path


def choose_member(names: list[str], wanted: str | None) -> str:
    """A Darwin Core archive has its records in occurrence.txt."""
    kinds = ([name for name in names if name.lower().endswith(kind)] for kind in IN_ARCHIVES)
    found = next(filter(None, kinds), [])
    named = [n for n in found if (wanted or "occurrence") in (n, PurePosixPath(n).stem)]
    if len(named) == 1 or len(found) == 1:
        return (named or found)[0]
    if not found:
        raise InputError("the archive has no file in a format that dynmis reads")
    raise InputError(f"choose with {option('layer')} among {', '.join(map(quote, found))}")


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

        return Parquet(path, reading)
    if GIS.match(head) or path.suffix.lower() in (*LAYERS, ".json"):
        need("geo", "reading a GIS file")
        from .vector import Layer

        return Layer(path, reading)
    return Delimited(path, reading)
