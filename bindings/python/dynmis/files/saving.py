"""Writes the kept rows in the format of the output's name. A failed run leaves no partial file."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import InputError, need, quote
from . import delimited
from .kept import Kept
from .replacing import check_replaceable, check_writable, retire_sidecars

DELIMITERS = {".csv": ",", ".tsv": "\t", ".tab": "\t", ".txt": "\t", ".bed": "\t"}
DRIVERS = {
    ".gpkg": "GPKG",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".shp": "ESRI Shapefile",
    ".fgb": "FlatGeobuf",
}
EXTRAS = {**dict.fromkeys(DRIVERS, "geo"), ".parquet": "parquet", ".xlsx": "xlsx"}


def check_name(path: Path) -> None:
    """Refuses an output that cannot be written, before the time for a long run is spent."""
    suffix = path.suffix.lower()
    if suffix in EXTRAS:
        need(EXTRAS[suffix], f"writing {suffix}")
    elif suffix not in DELIMITERS:
        known = ", ".join([*DELIMITERS, *EXTRAS])
        raise InputError(f"the output {quote(path.name)} should end in one of {known}")
    check_replaceable(readable_name(path))


def readable_name(path: Path) -> Path:
    """GDAL finds a Shapefile only if its ending is all in lower case or all in upper case."""
    is_mixed = path.suffix.lower() == ".shp" and path.suffix != ".SHP"
    return path.with_suffix(".shp") if is_mixed else path


def save(kept: Kept, path: Path) -> None:
    """Writes the rows, and closes the input: it may be the output, and on Windows an open file
    cannot be replaced.
    """
    with closing(kept.file):
        write(kept, path)


def write(kept: Kept, path: Path) -> None:
    suffix = path.suffix.lower()
    if DRIVERS.get(suffix) == "GeoJSON":
        from . import geojson

        geojson.write(kept, path)
    elif suffix in DRIVERS:
        from . import gdal_writer

        gdal_writer.write(kept, path, DRIVERS[suffix])
    elif suffix == ".parquet":
        from . import parquet

        parquet.write(kept, path)
    elif suffix == ".xlsx":
        from . import xlsx

        xlsx.write(kept, path)
    elif suffix == ".bed":
        write_bed(kept, path)
    else:
        with path.open("wb") as stream:
            delimited.write(kept, stream, DELIMITERS[suffix])


def write_bed(kept: Kept, path: Path) -> None:
    """BED has no header, so the names of the columns are written as a comment."""
    with path.open("wb") as stream:
        if kept.file.has_header:
            names = "\t".join(" ".join(name.split()) for name in kept.names)
            stream.write(f"#{names.removeprefix('#')}\n".encode(errors="replace"))
        delimited.write(kept, stream, "\t", header=False)


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Gives a temporary path to write. On success, it and its sidecar files replace the target."""
    target = readable_name(target)
    real = target.resolve()
    if real.exists() and not real.is_file():
        raise InputError(f"the output {quote(str(target))} is not an ordinary file")
    check_writable(real)
    scratch = real.parent / f".dynmis-{secrets.token_hex(4)}"
    try:
        # On Windows a file keeps the permissions of the folder that it was made in. A private
        # folder, as tempfile makes, would give an output that nobody else can read.
        scratch.mkdir(mode=0o777 if os.name == "nt" else 0o700)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target.parent)) from None
    try:
        draft = scratch / (real.stem + target.suffix)
        yield draft
        moves = {made: destination(made, draft, real) for made in sorted(scratch.iterdir())}
        for made, final in moves.items():
            with made.open("rb+") as file:
                os.fsync(file.fileno())
            if final.exists():
                shutil.copymode(final, made)
        check_replaceable(target)  # Again, since a program may have opened it during the run.
        retire_sidecars(real, target.suffix.lower())
        for made, final in moves.items():
            try:
                made.replace(final)
            except OSError as error:  # Its message would name the draft.
                raise OSError(error.errno, error.strerror, str(final)) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def destination(made: Path, draft: Path, target: Path) -> Path:
    """Where a written file goes. GDAL gives every part of a Shapefile an ending in lower case."""
    if made.suffix.lower() == draft.suffix.lower():
        return target
    return target.with_suffix(made.suffix.upper() if target.suffix.isupper() else made.suffix)
