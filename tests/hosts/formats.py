"""Writes and reads each format with other libraries than the package's own code for it."""

import contextlib
import csv
import datetime
import io
import json
import multiprocessing
import os
import sqlite3
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from functools import cache
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import shapely

FORMATS = "csv", "xlsx", "parquet", "gpkg", "geojson", "shp", "fgb"


@cache
def worker():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def command_in_worker(folder, arguments):
    from dynmis.cli import main

    os.chdir(folder)
    with contextlib.redirect_stderr(io.StringIO()) as told:
        return main(arguments), told.getvalue()


def command(line, status=0):
    """The messages of a `dynmis` command. One process runs them all, to import GDAL only once."""
    got, told = worker().submit(command_in_worker, Path.cwd(), line.split()).result()
    assert got == status, told
    return told


def wkb(*texts):
    return pa.array(shapely.to_wkb(shapely.from_wkt(texts), flavor="iso"), pa.binary())


def write_layer(table, name, kind="Unknown", crs="EPSG:4326", **options):
    pyogrio.write_arrow(
        table, name, geometry_name="geometry", geometry_type=kind, crs=crs, **options
    )


def write_geoparquet(table, name, write_batch_size=None, **systems):
    columns = {key: {"encoding": "WKB", "geometry_types": []} for key in ["geometry", *systems]}
    for key, crs in systems.items():
        columns[key]["crs"] = crs
    described = {"version": "1.0.0", "primary_column": "geometry", "columns": columns}
    table = table.replace_schema_metadata({"geo": json.dumps(described)})
    pq.write_table(table, name, write_batch_size=write_batch_size)


def text(value):
    return value.isoformat() if isinstance(value, (datetime.date, datetime.time)) else str(value)


def write(table, name, kind):
    """Writes a table whose last column, `geometry`, is WKB in degrees."""
    suffix, rows = Path(name).suffix, table.to_pylist()
    shapes = [shapely.from_wkb(row.pop("geometry")) for row in rows]
    cells = [table.schema.names] + [[*row.values(), s.wkt] for row, s in zip(rows, shapes)]
    if suffix == ".csv":
        with Path(name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([["" if c is None else text(c) for c in r] for r in cells])
    elif suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in cells:
            book.active.append([text(c) if getattr(c, "tzinfo", None) else c for c in row])
        book.save(name)
    elif suffix == ".geojson":
        features = [
            {"type": "Feature", "properties": row, "geometry": shape.__geo_interface__}
            for row, shape in zip(rows, shapes)
        ]
        collection = {"type": "FeatureCollection", "features": features}
        Path(name).write_text(json.dumps(collection, default=text))
    elif suffix == ".parquet":
        write_geoparquet(table, name)
    else:
        write_layer(table, name, kind)


def read(name):
    """The rows of a file as dictionaries, with a Shapely object under `geometry`."""
    suffix = Path(name).suffix
    if suffix == ".csv":
        with Path(name).open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
    elif suffix == ".xlsx":
        names, *cells = openpyxl.load_workbook(name).active.values
        rows = [dict(zip(names, row)) for row in cells]
    elif suffix == ".geojson":
        exact = json.loads(Path(name).read_bytes(), parse_float=Decimal)["features"]
        plain = json.loads(Path(name).read_bytes())["features"]
        return [
            {**one["properties"], "geometry": shapely.geometry.shape(other["geometry"])}
            for one, other in zip(exact, plain)
        ]
    elif suffix == ".parquet":
        rows = pq.read_table(name).to_pylist()
    else:
        options = {"ADJUST_TYPE": "YES"} if suffix == ".shp" else {}
        meta, table = pyogrio.read_arrow(name, datetime_as_string=True, **options)
        rows = table.to_pylist()
        for row in rows:
            row["geometry"] = row.pop(meta["geometry_name"] or "wkb_geometry")
    for row in rows:
        if "geom" in row:
            row["geometry"] = row.pop("geom")
        parse = shapely.from_wkt if isinstance(row["geometry"], str) else shapely.from_wkb
        row["geometry"] = parse(row["geometry"])
    return rows


def query(name, statement):
    with contextlib.closing(sqlite3.connect(name)) as db:
        return db.execute(statement).fetchall()
