"""Writes the kept rows in the format that a name says. A file appears whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ..connection import driver
from ..errors import InputError, need, quote
from . import delimited
from .kept import Kept

DELIMITERS = {".csv": ",", ".tsv": "\t", ".tab": "\t", ".txt": "\t", ".bed": "\t"}
DRIVERS = {
    ".gpkg": "GPKG",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".shp": "ESRI Shapefile",
    ".fgb": "FlatGeobuf",
}
EXTRAS = {**dict.fromkeys(DRIVERS, "geo"), ".parquet": "parquet", ".xlsx": "xlsx"}
SIDECARS = ".prj", ".qix", ".sbn", ".sbx"
"""Files beside an older Shapefile, which would be wrong for the new one."""


def check_name(path: Path) -> None:
    """So that a long run does not end in an error that could have come first."""
    suffix = path.suffix.lower()
    if suffix in EXTRAS:
        need(EXTRAS[suffix], f"writing {suffix}")
    elif suffix not in DELIMITERS:
        known = ", ".join([*DELIMITERS, *EXTRAS])
        raise InputError(f"the output {quote(path.name)} should end in one of {known}")
    if path.is_file() and count_layers(path) > 1:
        raise InputError(
            f"{path} has several layers or sheets, which would be lost: write to another file"
        )


def count_layers(path: Path) -> int:
    with suppress(zipfile.BadZipFile, driver().Error):
        if path.suffix.lower() == ".xlsx":
            with zipfile.ZipFile(path) as book:
                return sum(name.startswith("xl/worksheets/sheet") for name in book.namelist())
        if path.suffix.lower() == ".gpkg":
            with closing(driver().connect(path)) as db:
                return len(db.execute("SELECT 1 FROM gpkg_contents").fetchall())
    return 1


def save(kept: Kept, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix in DRIVERS:
        from . import vector

        vector.write(kept, path, DRIVERS[suffix])
    elif suffix == ".parquet":
        from . import parquet

        parquet.write(kept, path)
    elif suffix == ".xlsx":
        from . import xlsx

        xlsx.write(kept, path)
    else:
        with path.open("wb") as stream:
            delimited.write(kept, stream, DELIMITERS[suffix])


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A path to write, which takes the target's place, with its sidecars, if all goes well."""
    real = target.resolve()
    if real.exists() and not real.is_file():
        raise InputError(f"the output {quote(str(target))} is not an ordinary file")
    try:
        directory = tempfile.TemporaryDirectory(prefix=".dynmis-", dir=real.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target.parent)) from None
    with directory as scratch:
        draft = Path(scratch, real.stem + target.suffix)
        yield draft
        if target.suffix.lower() == ".shp":
            for suffix in SIDECARS:
                real.with_suffix(suffix).unlink(missing_ok=True)
        for made in sorted(Path(scratch).iterdir()):
            final = real if made == draft else real.with_name(made.name)
            if final.exists():
                shutil.copymode(final, made)
            with made.open("rb+") as file:
                os.fsync(file.fileno())
            made.replace(final)
