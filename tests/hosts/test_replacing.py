"""An output never damages a file that is in use, or discards more than the table it replaces."""

import os
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import openpyxl
import pytest
from support import DYNMIS, attempt, refusal, run

THIN = "thin", "in.csv", "-d", "1km", "-o"
ROWS = "lon,lat,name\n8,47,new\n"


@pytest.fixture(autouse=True)
def rows(elsewhere):
    Path("in.csv").write_text(ROWS)


def old_layer(name):
    points = gpd.points_from_xy([1, 2], [3, 4], crs=3035)
    gpd.GeoDataFrame({"name": ["old", "older"]}, geometry=points).to_file(name)


@pytest.mark.parametrize(
    "use",
    [
        "PRAGMA journal_mode = WAL; DELETE FROM out WHERE fid = 2",
        "PRAGMA journal_mode = WAL; SELECT * FROM out",
        "BEGIN; DELETE FROM out WHERE fid = 2",
        "BEGIN; SELECT * FROM out",
    ],
)
def test_a_geopackage_is_replaced_only_once_it_is_closed(use):
    old_layer("out.GPKG")
    with closing(sqlite3.connect("out.GPKG")) as other:
        other.executescript(use)
        assert "open" in refusal(*THIN, "out.GPKG")
        assert other.execute("SELECT name FROM out").fetchone() == ("old",)
    run(*DYNMIS, *THIN, "out.GPKG")
    assert list(gpd.read_file("out.GPKG").name) == ["new"]


def test_a_geopackage_that_is_opened_during_the_run():
    old_layer("out.gpkg")
    os.mkfifo("slow.csv")
    command = [*DYNMIS, "thin", "slow.csv", "-d", "1km", "-o", "out.gpkg"]
    with subprocess.Popen(command) as child, closing(sqlite3.connect("out.gpkg")) as other:
        with Path("slow.csv").open("w") as pipe:
            other.executescript("PRAGMA journal_mode = WAL; DELETE FROM out WHERE fid = 2")
            pipe.write(ROWS)
        assert child.wait() == 1
    assert list(gpd.read_file("out.gpkg").name) == ["old"]


@pytest.mark.parametrize("log", ["out.gpkg-wal", "out.gpkg-JOURNAL"])
def test_a_log_without_its_database(log):
    Path(log).write_text("left by a crash")
    assert log in refusal(*THIN, "out.gpkg")


@pytest.mark.parametrize("extra", ["TABLE rtree_notes(a)", "VIEW recent AS SELECT 1"])
def test_a_geopackage_with_more_than_its_layer(extra):
    old_layer("out.gpkg")
    with closing(sqlite3.connect("out.gpkg")) as db:
        db.execute(f"CREATE {extra}")
    assert "would be lost" in refusal(*THIN, "out.gpkg")


def test_the_parts_of_a_shapefile_in_any_letter_case():
    old_layer("out.shp")
    for part in list(Path().glob("out.*")):
        part.rename(part.with_suffix(part.suffix.upper()))
    for name in "out.Qix", "out.qpj", "out.qml":
        Path(name).touch()
    assert "would be lost" in refusal(*THIN, "out.shp")
    run(*DYNMIS, *THIN, "out.SHP")
    endings = {part.suffix for part in Path().glob("out.*")}
    assert endings == {".SHP", ".SHX", ".DBF", ".PRJ", ".CPG", ".qml"}
    layer = gpd.read_file("out.SHP")
    assert (list(layer.name), layer.crs.to_epsg()) == (["new"], 4326)


def test_the_sidecars_of_other_formats():
    Path("table.DBF").touch()
    assert "table.DBF would be lost" in refusal(*THIN, "table.shp")
    openpyxl.Workbook().save("book.xlsx")
    Path("~$book.xlsx").touch()
    assert "open in another program" in refusal(*THIN, "book.xlsx")
    Path("out.csvt").touch()
    assert "out.csvt" in attempt(*DYNMIS, *THIN, "out.csv").stderr
