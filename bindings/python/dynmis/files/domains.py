"""Copies field domains from one GeoPackage to another, which pyogrio cannot do.

A domain lists the codes that a column may hold and what each means, or gives a range or a pattern.
The tables are those of the GeoPackage standard's Schema extension.
"""

from __future__ import annotations

from collections.abc import Collection
from contextlib import closing
from pathlib import Path

from ..connection import driver

TABLES = {
    "gpkg_data_columns": """
        table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT,
        description TEXT, mime_type TEXT, constraint_name TEXT,
        CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name),
        CONSTRAINT gdc_tn UNIQUE (table_name, name)""",
    "gpkg_data_column_constraints": """
        constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT,
        min NUMERIC, min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN,
        description TEXT,
        CONSTRAINT gdcc_ntv UNIQUE (constraint_name, constraint_type, value)""",
}
EXTENSIONS = """
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
    scope TEXT NOT NULL, CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name)"""
DEFINITION = "http://www.geopackage.org/spec121/#extension_schema"


def copy_domains(source: Path, target: Path, layer: str, columns: Collection[str]) -> None:
    with closing(driver().connect(f"{source.as_uri()}?mode=ro", uri=True)) as db:
        if not TABLES.keys() <= {name for (name,) in db.execute("SELECT name FROM sqlite_master")}:
            return
        query = """SELECT column_name, constraint_name FROM gpkg_data_columns
                   WHERE table_name = ? COLLATE NOCASE AND constraint_name IS NOT NULL"""
        uses = {name: domain for name, domain in db.execute(query, [layer]) if name in columns}
        # GDAL keeps the description of a list of codes under a name of its own.
        query = """SELECT * FROM gpkg_data_column_constraints
                   WHERE constraint_name IN (:name, '_' || :name || '_domain_description')"""
        domains = sorted(set(uses.values()))
        rows = [row[:8] for name in domains for row in db.execute(query, {"name": name})]
    if not uses:
        return
    with closing(driver().connect(target)) as db, db:
        db.execute(f"CREATE TABLE IF NOT EXISTS gpkg_extensions ({EXTENSIONS})")
        db.execute("DELETE FROM gpkg_extensions WHERE extension_name = 'gpkg_schema'")
        for table, definition in TABLES.items():
            db.execute(f"CREATE TABLE IF NOT EXISTS {table} ({definition})")
            db.execute(
                "INSERT INTO gpkg_extensions VALUES (?, NULL, 'gpkg_schema', ?, 'read-write')",
                [table, DEFINITION],
            )
        db.executemany(
            "INSERT OR IGNORE INTO gpkg_data_column_constraints VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            rows,
        )
        db.executemany(
            """INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)
               VALUES (?, ?, ?) ON CONFLICT (table_name, column_name)
               DO UPDATE SET constraint_name = excluded.constraint_name""",
            [(layer, name, domain) for name, domain in uses.items()],
        )
