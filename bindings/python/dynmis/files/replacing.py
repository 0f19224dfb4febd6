"""Decides whether an output may take the place of an existing file, and which files go with it."""

from __future__ import annotations

import os
import re
import warnings
import zipfile
from collections.abc import Collection
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..connection import driver
from ..errors import InputError, InputWarning, quote
from .sharing import is_held_open

if TYPE_CHECKING:
    import sqlite3

SQLITE_LOGS = "-wal", "-shm", "-journal"
SHAPEFILE_PARTS = (
    *(".shx", ".dbf", ".prj", ".qpj", ".cpg"),
    *(".qix", ".sbn", ".sbx", ".fbn", ".fbx", ".ain", ".aih", ".ixs", ".mxs", ".idm", ".ind"),
)
"""The files that describe a .shp, and then the indexes that GIS programs build for it."""
SHEET = re.compile(r"xl/(work|chart|dialog)sheets/[^/]+\.xml", re.I)


def check_replaceable(target: Path) -> None:
    """Refuses an output that would damage, or discard, more than the one table that it replaces."""
    path, suffix = target.resolve(), target.suffix.lower()
    if not path.parent.is_dir():
        return
    parts = beside(path, path.stem, SHAPEFILE_PARTS) if suffix == ".shp" else []
    for file in path, *parts:
        check_writable(file)
    if suffix == ".gpkg":
        check_geopackage(path)
    elif suffix == ".xlsx":
        check_workbook(path)
    elif suffix == ".shp":
        check_shapefile(path)


def check_writable(path: Path) -> None:
    if not path.is_file():
        return
    if not os.access(path, os.W_OK):
        raise InputError(f"{path.name} is read-only: write to another file")
    if is_held_open(path):
        raise InputError(
            f"{path.name} is open in another program: close that program, or write to another file"
        )


def retire_sidecars(path: Path, suffix: str) -> None:
    """Deals with the files beside `path` that describe its old contents."""
    if suffix == ".shp":
        for part in beside(path, path.stem, SHAPEFILE_PARTS):
            part.unlink()
    elif suffix in (".csv", ".tsv"):
        # A person wrote this file, and it still holds if the columns are the same.
        for types in beside(path, path.stem, [".csvt"]):
            message = f"{types.name} gives GDAL the types of {path.name}, and was not updated"
            warnings.warn(message, InputWarning, stacklevel=1)


def beside(path: Path, stem: str, endings: Collection[str]) -> list[Path]:
    """The files in the folder of `path` whose name is `stem` and an ending in any letter case."""
    return sorted(
        other
        for other in path.parent.iterdir()
        if other.name[len(stem) :].lower() in endings
        # The file system decides whether the letter case of the stem matters.
        and (ours := path.with_name(stem + other.name[len(stem) :])).exists()
        and other.exists()
        and ours.samefile(other)
    )


def check_geopackage(path: Path) -> None:
    if path.is_file():
        try:
            with closing(driver().connect(path, timeout=0.5, isolation_level=None)) as db:
                db.execute("BEGIN EXCLUSIVE")
                lost = tables_to_keep(db)
        except driver().OperationalError as error:
            raise InputError(
                f"{path.name} cannot be replaced ({error}): close any program that has it open, "
                "or write to another file"
            ) from None
        except driver().DatabaseError:  # It is not a database, so it has no tables to lose.
            lost = []
        if lost:
            raise InputError(
                f"{path.name} holds {', '.join(map(quote, lost))}, which would be lost: "
                "write to another file"
            )
    # The last connection to close removes the logs, and ours has just closed. SQLite would apply
    # a log that is still here to the new file, and corrupt it.
    if logs := beside(path, path.name, SQLITE_LOGS):
        raise InputError(
            f"{path.name} is open in another program, or one has left {logs[0].name} behind, "
            "which would corrupt the new file: close that program, or write to another file"
        )


def tables_to_keep(db: sqlite3.Connection) -> list[str]:
    """The user's tables and views, unless all that the file holds is a single layer of rows."""
    query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
    names = [name for (name,) in db.execute(query)]
    layers, indexes = [], set()
    if "gpkg_contents" in names:
        query = "SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes')"
        layers = [name for (name,) in db.execute(query)]
    if "gpkg_geometry_columns" in names:
        query = "SELECT table_name, column_name FROM gpkg_geometry_columns"
        for table, column in db.execute(query):
            indexes |= {f"rtree_{table}_{column}{e}" for e in ("", "_node", "_parent", "_rowid")}
    own = [n for n in names if n not in indexes and not n.startswith(("gpkg_", "sqlite_"))]
    return [] if len(own) == 1 and own == layers else own


def check_workbook(path: Path) -> None:
    if not path.is_file():
        return
    for lock in f"~${path.name}", f".~lock.{path.name}#":  # Excel's, and LibreOffice's.
        if path.with_name(lock).exists():
            raise InputError(
                f"{path.name} is open in another program, as {lock} shows: close that program, "
                "or write to another file"
            )
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as book:
        if len(list(filter(SHEET.fullmatch, book.namelist()))) > 1:
            raise InputError(
                f"{path.name} has several sheets, which would be lost: write to another file"
            )


def check_shapefile(path: Path) -> None:
    for other in beside(path, path.stem, [".shp"] if path.exists() else [".shp", ".dbf"]):
        if not (path.exists() and other.samefile(path)):
            raise InputError(
                f"{other.name} would be lost, since {path.name} needs its name or its sidecar "
                "files: write to another file"
            )
