"""Chooses the member of a zip archive that is to be read, and copies it out."""

from __future__ import annotations

import posixpath
import shutil
from collections.abc import Sequence
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from ..errors import InputError, option, quote
from . import darwin_core
from .file import Reading

LAYERS = ".shp", ".gpkg", ".geojson", ".fgb"
KINDS = LAYERS, (".parquet", ".xlsx", ".csv", ".tsv"), (".gpx", ".kml", ".bed"), (".txt", ".json")
"""The suffixes of the members that may hold the data, with the likeliest group first."""


class Member(NamedTuple):
    parts: Sequence[Path]
    """There is one, except for a Darwin Core table that is spread over several files."""
    layer: str | None
    """The layer or sheet to read within it."""
    table: Element | None = None
    """What meta.xml says of it, in a Darwin Core archive."""


def copied(stream: IO[bytes] | BufferedIOBase, path: Path) -> Path:
    with path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path


def extract(archive: ZipFile, reading: Reading, scratch: Path) -> Member:
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    names = [name for name in names if not name.endswith("/")]
    tables = described(archive, names)
    groups = [[name for name in names if name.lower().endswith(kind)] for kind in KINDS]
    readable = list(tables) or [name for group in groups for name in group]
    likely = list(tables)[:1] or next(filter(None, groups), names)

    wanted, layer = reading.member or reading.layer, reading.layer
    named = matching(wanted, readable) or matching(wanted, names) if wanted else []
    if named and not reading.member:
        # A name without its suffix may also be that of a layer or a sheet within the member.
        may_have_layers = named[0].lower().endswith((".gpkg", ".xlsx", ".kml"))
        is_stem = PurePosixPath(named[0]).stem == wanted
        layer = layer if may_have_layers and is_stem and named == likely else None
    elif wanted and not named:
        has_layers = likely and likely[0].lower().endswith((*LAYERS, ".xlsx", ".gpx", ".kml"))
        if reading.member or not has_layers:
            listing = ", ".join(map(quote, readable or names))
            raise InputError(f"the archive has no member {quote(wanted)}: it has {listing}")
    found = named or matching("occurrence", likely) or likely
    if not found:
        raise InputError("the archive is empty")
    if len(found) > 1:
        raise InputError(f"choose with {option('member')} among {', '.join(map(quote, found))}")
    [chosen] = found
    if not named and len(readable) > 1:
        reading.note(f"read {quote(chosen)} of the archive; {option('member')} names another")

    if chosen in tables:
        table, parts = tables[chosen]
        paths = [copy(archive, name, scratch / f"part{at}") for at, name in enumerate(parts)]
        return Member(paths, layer, table)
    # A Shapefile needs the other files of the same name. No path is taken from the archive.
    stem, suffix = posixpath.splitext(chosen)
    folder = scratch / "member"
    folder.mkdir()
    for name in names:
        if name == chosen or (suffix.lower() == ".shp" and posixpath.splitext(name)[0] == stem):
            copy(archive, name, folder / Path(name).name)
    return Member([folder / Path(chosen).name], layer)


def copy(archive: ZipFile, name: str, path: Path) -> Path:
    with archive.open(name) as member:
        return copied(member, path)


def described(archive: ZipFile, names: Sequence[str]) -> dict[str, tuple[Element, list[str]]]:
    """Each Darwin Core table with its files, by the name of its first file. The core is first."""
    metas = [name for name in names if posixpath.basename(name) == "meta.xml"]
    if not metas:
        return {}
    meta = min(metas, key=len)
    tables: dict[str, tuple[Element, list[str]]] = {}
    for table in darwin_core.tables(archive.read(meta)):
        paths = (posixpath.join(posixpath.dirname(meta), n) for n in darwin_core.locations(table))
        parts = list(map(posixpath.normpath, paths))
        if parts and set(parts) <= set(names):
            tables.setdefault(parts[0], (table, parts))
        elif not tables:
            lacking = ", ".join(quote(part) for part in parts if part not in names)
            raise InputError(f"the archive lacks the core file that its meta.xml names: {lacking}")
    return tables


def matching(wanted: str, names: Sequence[str]) -> list[str]:
    """The members with this path, or else this name, or else this name before their suffix."""
    for fold in str, str.casefold:
        for form in str, posixpath.basename, lambda name: PurePosixPath(name).stem:
            if found := [name for name in names if fold(form(name)) == fold(wanted)]:
                return found
    return []
