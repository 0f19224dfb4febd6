"""The command: its messages, its failures, and each format in and out."""

import json
import os
import pty
import shutil
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal
from oracles import assert_thinned
from support import CITIES, DEBIAN_PYTHON, DYNMIS, EXAMPLES, attempt, records, refusal, run

THIN = "--distance", "100km"
MESSY = "lon,lat,name\n1,50,a\n,,b\n2,fifty,c\n3,95,d\n4,50,e,extra\nNA,NA,f\n5,50,g\n"


def test_thin_says_how_it_did_and_draws_it():
    result = attempt(*DYNMIS, "thin", CITIES, *THIN, "--svg", "out.svg")
    kept, cities = records(result.stdout), records(CITIES.read_text())
    assert kept == [city for city in cities if city in kept]
    assert_thinned(*([(row["lon"], row["lat"]) for row in rows] for rows in (kept, cities)), 1e5)
    [line] = result.stderr.splitlines()
    assert line.startswith(f"kept {len(kept)} of 2,639 rows: ") and "best possible" in line
    assert len(ElementTree.parse("out.svg").findall(".//*[@class='members']/*")) == len(kept)
    assert run(*DYNMIS, "thin", "-", *THIN, stdin=CITIES.read_text()) == result.stdout


def test_a_bad_row_stops_the_run_unless_it_is_to_be_skipped():
    Path("in.csv").write_text(MESSY)
    message = refusal("thin", "in.csv", "-d", "1km", "-o", "in.csv", "--svg", "out.svg")
    assert "in.csv: line 4, column 'lat': got 'fifty'" in message and "--skip-bad" in message
    assert Path("in.csv").read_text() == MESSY

    told = attempt(*DYNMIS, "thin", "in.csv", "-d", "1km", "-o", "in.csv", "--skip-bad").stderr
    assert Path("in.csv").read_text() == "lon,lat,name\n1,50,a\n5,50,g\n"
    assert "left out 2 rows without coordinates (the first is line 3)" in told
    assert "left out 3 bad rows" in told and "line 5, column 'lat': got '95'" in told
    assert "line 6: it has 4 cells where the header has 3" in told
    assert told.endswith("kept 2 of 7 rows: the best possible\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("thin in.csv -d 5", "with its unit"),
        ("thin in.csv -d 5km --by kind", "The columns are 'lon', 'lat', 'name'"),
        ("thin in.csv -d 5km -o out.doc", ".csv, .tsv"),
        ("thin in.csv -d 5km -o nowhere/out.csv", "nowhere: No such file"),
        ("thin in.csv -d 5km --svg in.csv", "a file of its own"),
        ("thin in.csv -d 5km --encoding rot13", "no such encoding"),
        ("thin in.csv -d 5km --lon name --skip-bad", "no row could be read"),
        ("thin other.csv -d 5km", "other.csv: No such file"),
        ("thin . -d 5km", "Is a directory"),
        ("select in.csv", "--start and --end"),
        ("select in.csv --start lat --end lon", "line 2"),
        ("map in.csv --text name --zooms 3-30", "from 0 to 24"),
    ],
)
def test_refusals(arguments, message):
    Path("in.csv").write_text(MESSY)
    assert message in refusal(*arguments.split())


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "gpkg", "fgb", "geojson"])
def test_a_damaged_file_is_refused(suffix):
    run(*DYNMIS, "thin", CITIES, *THIN, "-o", path := Path(f"in.{suffix}"))
    path.write_bytes(b"\x89PNG\0\1\2\3" * 99 if suffix == "csv" else path.read_bytes()[:3000])
    assert f"in.{suffix}: " in refusal("thin", path, *THIN, "-o", "out.csv")


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "fgb", "parquet"])
def test_a_layer_keeps_its_system_its_types_and_its_order(suffix):
    cities = pd.read_csv(CITIES).rename(columns={"id": "number"})
    points = gpd.points_from_xy(cities.pop("lon"), cities.pop("lat"), crs=4326).to_crs(3035)
    layer, read = gpd.GeoDataFrame(cities, geometry=points), gpd.read_file
    if suffix == "parquet":
        read = gpd.read_parquet
        layer.to_parquet("in.parquet")
    else:
        layer.to_file(f"in.{suffix}")
    run(*DYNMIS, "thin", f"in.{suffix}", *THIN, "--priority=population", "-o", f"out.{suffix}")
    given, kept = read(f"in.{suffix}"), read(f"out.{suffix}")
    expected = given[given.number.isin(kept.number)].reset_index(drop=True)
    assert_geodataframe_equal(kept, expected.to_crs(4326) if suffix == "geojson" else expected)
    assert_thinned(*(f.to_crs(4326).get_coordinates().values for f in (kept, given)), 1e5)


def test_the_largest_footprints_keep_their_ids():
    run("ogr2ogr", "in.gpkg", EXAMPLES / "data/plots.geojson")
    run("ogr2ogr", "-update", "in.gpkg", EXAMPLES / "data/plots.geojson", "-nln", "copy")
    select = "select", "in.gpkg", "--largest-first"
    assert "--layer among 'plots', 'copy'" in refusal(*select)
    assert "write to another file" in refusal(*select, "--layer=plots", "-o", "in.gpkg")
    assert "would be lost" in refusal("thin", CITIES, *THIN, "-o", "in.gpkg")
    run(*DYNMIS, *select, "--layer=plots", "-o", "out.gpkg")
    given, kept = (
        gpd.read_file(f, layer="plots", fid_as_index=True) for f in ("in.gpkg", "out.gpkg")
    )
    assert list(kept.name) == ["warehouse", "cloister", "fountain", "car park"]
    assert_geodataframe_equal(kept, given.loc[kept.index])
    run(DEBIAN_PYTHON, "-m", "osgeo_utils.samples.validate_gpkg", "out.gpkg")

    run(*DYNMIS, *select, "--layer=plots", "-o", "out.csv")
    run(*DYNMIS, "select", "out.csv", "--largest-first", "-o", "again.fgb", "--crs=EPSG:32632")
    assert (
        gpd.read_file("again.fgb")
        .geom_equals(kept.geometry.set_crs(32632, allow_override=True), align=False)
        .all()
    )


def test_geojson_keeps_ids_times_and_nested_values():
    properties = {
        "seen": "2026-04-03T10:30:00+02:00",
        "tags": {"a": [1]},
        "at": "10:30",
        "sure": True,
        "n": None,
    }
    geometry = {"type": "Point", "coordinates": [8.123456789012345, 47.1]}
    features = [{"type": "Feature", "id": 0, "properties": properties, "geometry": geometry}]
    Path("in.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    run(*DYNMIS, "thin", "in.json", *THIN, "-o", "out.geojson")
    assert json.loads(Path("out.geojson").read_text())["features"] == features


def test_an_old_shapefile_in_a_folder_of_an_archive():
    Path("layers").mkdir()
    towns = gpd.GeoDataFrame({"name": ["Zürich"]}, geometry=gpd.points_from_xy([8], [47]), crs=4326)
    towns.to_file("layers/towns.shp", encoding="cp1252")
    Path("layers/towns.cpg").unlink()
    Path("layers/README.txt").write_text("About these data")
    shutil.make_archive("in", "zip", base_dir="layers")
    run(*DYNMIS, "thin", "in.zip", *THIN, "-o", "out.gpkg")
    assert_geodataframe_equal(gpd.read_file("out.gpkg"), towns)


def test_a_curve_is_a_bad_row():
    curve = "CURVEPOLYGON (CIRCULARSTRING (0 0, 2 0, 0 0))"
    Path("in.csv").write_text(f'WKT,n\n"{curve}",1\n"POLYGON ((0 0, 1 0, 1 1, 0 0))",2\n')
    run("ogr2ogr", "in.gpkg", "in.csv", "-oo", "KEEP_GEOM_COLUMNS=NO")
    for name in "in.csv", "in.gpkg":
        assert "--skip-bad" in refusal("select", name, "--largest-first")
        kept = records(run(*DYNMIS, "select", name, "--largest-first", "--skip-bad"))
        assert [row["n"] for row in kept] == ["2"]


def test_parquet_keeps_the_index_of_pandas():
    plots = pd.DataFrame({"lon": [0, 0, 9], "lat": 0}, pd.RangeIndex(101, 104, name="plot"))
    plots.to_parquet("in.parquet")
    run(*DYNMIS, "thin", "in.parquet", *THIN, "-o", "out.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), plots.loc[[101, 103]])


def test_text_stays_text_in_every_format():
    Path("in.csv").write_text("lon,lat,fid,name\n1.5,50,007,=1+1\n99,50,12,<b>&\n")
    for output in "out.xlsx", "out.gpkg", "out.parquet":
        run(*DYNMIS, "map", "in.csv", "--text=name", "-o", output, "--svg=out.svg")
        again = records(run(*DYNMIS, "thin", output, *THIN))
        names = [name for name in again[0] if name.startswith("fid")][-1:] + ["name", "minzoom"]
        assert [[row[name] for name in names] for row in again] == [
            ["007", "=1+1", "0"],
            ["12", "<b>&", "0"],
        ]
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert [cell.data_type for cell in sheet[2]] == ["n", "n", "s", "s", "n", "s"]
    assert "<b>&" in "".join(ElementTree.parse("out.svg").getroot().itertext())


def test_a_workbook_with_a_cover_sheet_and_a_title():
    book = openpyxl.Workbook()
    book.active.append(["Bookings of 2026"])
    sheet, day = book.create_sheet("April"), lambda number: pd.Timestamp(2026, 4, number)
    for row in ["Requests"], [], ["Room", "From", "To"], [1, day(1), day(9)], ["1", day(2), day(3)]:
        sheet.append(row)
    sheet.append([1.0, "2026-04-03", day(5)])
    sheet.append([1, day(7).date(), day(8).date()])
    book.save("in.xlsx")
    kept = records(run(*DYNMIS, "select", "in.xlsx", "--start=from", "--end=to", "--by=room"))
    assert [row["From"] for row in kept] == ["2026-04-02T00:00:00", "2026-04-03", "2026-04-07"]


def test_a_missing_extra_is_named():
    program = "import sys, dynmis.cli as c; sys.modules['openpyxl'] = None; sys.exit(c.main())"
    result = attempt(sys.executable, "-c", program, "thin", CITIES, *THIN, "-o", "out.xlsx")
    assert result.returncode == 1 and "pip install 'dynmis[xlsx]'" in result.stderr


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    subprocess.run([*DYNMIS, "thin", CITIES, *THIN, "-o", "out.csv"], stderr=theirs, check=True)
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while part := os.read(ours, 4096):
            shown += part
    os.close(ours)
    assert b"reading:   0%|" in shown and shown.splitlines()[-1].startswith(b"kept ")


def test_a_run_that_is_stopped_leaves_nothing():
    os.mkfifo("in.csv")
    Path("scratch").mkdir()
    command = [*DYNMIS, "thin", "in.csv", *THIN, "-o", "out.csv"]
    scratch = {**os.environ, "TMPDIR": "scratch"}
    with subprocess.Popen(command, env=scratch) as child, Path("in.csv").open("w"):
        child.terminate()
        assert child.wait() == 130
    assert sorted(map(str, Path().rglob("*"))) == ["in.csv", "scratch"]


@pytest.mark.parametrize("command", ["thin", "select", "map"])
def test_help_has_examples(command):
    assert f"examples:\n  dynmis {command} " in run(*DYNMIS, command, "--help")
