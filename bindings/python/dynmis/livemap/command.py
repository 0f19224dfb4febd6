"""What `dynmis map` does to serve a map: it opens a database, or loads a file and may save it."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..arguments import job_from
from ..connection import connect, driver
from ..errors import InputError, count, option
from ..files import saving
from ..files.opening import open_file
from ..files.options import reading_from
from ..files.replacing import SQLITE_LOGS
from ..fonts import FONT_SIZE
from ..jobs import Label
from ..source import Source
from ..terminal import Terminal
from .loading import placed
from .server import LiveMap
from .table import TILE_SIZE, Style, label_tables

if TYPE_CHECKING:
    import sqlite3

ALL_ZOOMS = 0, 24
"""Without --zooms, placement goes on until every label that can appear has appeared."""
ZOOM_STEP = 0.25
PLACEMENT_OPTIONS = "save", "zooms", "by", "priority", "weight", "fixed", "width", "height"
"""The options that a database has already settled."""


def open_map(options: Namespace, terminal: Terminal) -> None:
    """Serves the command's file until Ctrl-C."""
    if has_labels(Path(options.file)):
        for name in PLACEMENT_OPTIONS:
            if getattr(options, name):
                raise InputError(f"{options.file} has its labels already: leave out {option(name)}")
        with bind(options) as live_map, naming(options.file):
            live_map.style = dataclasses.replace(
                live_map.style, table=options.layer, text=options.text
            )
            serve_database(live_map, Path(options.file), options, terminal)
        return
    job = live_job(options)
    reading = reading_from(options, job.hints(), terminal.note)
    with bind(options) as live_map, ExitStack() as stack:
        with naming(options.file):
            source = stack.enter_context(open_file(options.file, reading))
        serve_source(live_map, source, options, terminal)


def bind(options: Namespace) -> LiveMap:
    """Checks the options and takes the port, before the time for a load is spent."""
    if options.tile_size != TILE_SIZE:
        raise InputError("the live map has tiles of 512 pixels: --tile-size goes with -o")
    if options.save:
        check_new(Path(options.save))
    style = Style(font_size=options.font_size, fonts=tuple(options.font or ()))
    return LiveMap(style, options.port or 0)


def serve_source(live_map: LiveMap, source: Source, options: Namespace, terminal: Terminal) -> None:
    job = live_job(options)
    with ExitStack() as stack:
        with naming(options.file):
            db = stack.enter_context(
                placed(job, source, terminal, options.skip_bad, options.optimize)
            )
        terminal.end()
        terminal.note(summary(db))
        if not options.save:
            terminal.note(f"edits will not be kept: {option('save', 'FILE.db')} keeps them")
            live_map.serve(db, terminal.note, not options.no_browser, kept=False)
            return
        save(db, Path(options.save), job.font_size)
    serve_database(live_map, Path(options.save), options, terminal)


def serve_database(live_map: LiveMap, path: Path, options: Namespace, terminal: Terminal) -> None:
    with closing(connect(path, isolation_level=None, check_same_thread=False)) as db:
        is_saved = db.execute("SELECT 1 FROM sqlite_master WHERE name = 'labels_style'").fetchone()
        if is_saved and options.font_size == FONT_SIZE:
            for (size,) in db.execute("SELECT CAST(font_size AS REAL) FROM labels_style"):
                live_map.style = dataclasses.replace(live_map.style, font_size=size or FONT_SIZE)
        live_map.serve(db, terminal.note, not options.no_browser)


def live_job(options: Namespace) -> Label:
    job = job_from(options)
    assert isinstance(job, Label)
    job = dataclasses.replace(job, zooms=options.zooms or ALL_ZOOMS, zoom_step=ZOOM_STEP)
    job.is_edited = True
    return job


def has_labels(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        if file.read(16) != b"SQLite format 3\0":
            return False
    with closing(driver().connect(path)) as db:
        return bool(label_tables(db))


def check_new(path: Path) -> None:
    """A saved map may hold edits that are nowhere else, so it is never replaced."""
    if path.exists():
        raise InputError(
            f"{path} already exists: open it with `dynmis map`, or choose another name"
        )
    for log in (Path(f"{path}{ending}") for ending in SQLITE_LOGS):
        if log.exists():
            raise InputError(f"{log} would corrupt a new {path}: remove it, or choose another name")


def save(db: sqlite3.Connection, path: Path, font_size: float) -> None:
    db.execute("CREATE TABLE labels_style(font_size REAL)")
    db.execute("INSERT INTO labels_style VALUES (?)", [font_size])
    with saving.staged(path) as draft:
        with closing(driver().connect(draft)) as copy:
            db.backup(copy)
            # With a write-ahead log, the map's reads never make another program's write wait.
            copy.execute("PRAGMA journal_mode = WAL").fetchall()
        check_new(path)


def summary(db: sqlite3.Connection) -> str:
    [(rows,)] = db.execute("SELECT count(*) FROM labels_objects")
    [(shown, deepest)] = db.execute("SELECT count(*), max(minzoom) FROM labels_members")
    return f"kept {shown:,} of {count(rows, 'row')}, all shown by zoom {deepest or 0:g}"


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Starts the message of an error with the name of the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{'standard input' if file == '-' else file}: {error}") from None
