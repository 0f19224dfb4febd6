"""What a file has besides plain cells comes out too: systems, heights, ids, domains and indexes."""

import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
from formats import FORMATS, command, query, read, wkb, write_geoparquet, write_layer
from support import DEBIAN_PYTHON, DYNMIS, ROOT, blocks, records, run

pytestmark = pytest.mark.filterwarnings("ignore:Measured")

POINTS = wkb("POINT (8 47)", "POINT (8 47.001)", "POINT (9 48)")
GRID = pyproj.CRS(27700).to_json_dict()


def collection(name, *features, **members):
    Path(name).write_text(
        json.dumps({"type": "FeatureCollection", **members, "features": features})
    )


def feature(x, y, **members):
    point = {"type": "Point", "coordinates": [x, y]}
    return {"type": "Feature", "properties": {}, "geometry": point, **members}


@pytest.mark.parametrize("dimensions", ["Z", "M", "ZM"])
@pytest.mark.parametrize("suffix", FORMATS)
def test_heights_and_measures(suffix, dimensions):
    a, b = " 5" * len(dimensions), " 7" * len(dimensions)
    shapes = (
        f"LINESTRING {dimensions} (0 0{a}, 1 1{b})",
        f"MULTILINESTRING {dimensions} ((2 2{a}, 3 3{b}), (4 4{a}, 5 5{b}))",
    )
    write_geoparquet(pa.table({"n": [1, 2], "geometry": wkb(*shapes)}), "in.parquet")
    told = command(f"select in.parquet -o out.{suffix}")
    is_lost = suffix == "geojson" and "M" in dimensions
    assert ("measures" in told) == is_lost
    for row, shape in zip(read(f"out.{suffix}"), shapely.from_wkt(shapes), strict=True):
        got, given = (
            shapely.get_coordinates(s, include_z=True, include_m=not is_lost)
            for s in (row["geometry"], shape)
        )
        assert str(got) == str(given)


def test_mixed_shapes_with_heights_need_a_format_that_holds_them():
    shapes = "POINT Z (0 0 1)", "LINESTRING Z (2 2 1, 3 3 2)"
    write_geoparquet(pa.table({"n": [1, 2], "geometry": wkb(*shapes)}), "in.parquet")
    assert "heights" in command("select in.parquet -o out.fgb", status=1)
    command("select in.parquet -o out.gpkg")
    assert tuple(row["geometry"].wkt for row in read("out.gpkg")) == shapes
    run(DEBIAN_PYTHON, "-m", "osgeo_utils.samples.validate_gpkg", "out.gpkg")

    flat = wkb("POINT (0 0)", "LINESTRING (2 2, 3 3)")
    write_geoparquet(pa.table({"n": [1, 2], "geometry": flat}), "in.parquet")
    assert "out.shp cannot be written" in command("select in.parquet -o out.shp", status=1)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb", "geojson", "parquet"])
def test_rows_without_a_shape_and_no_rows_at_all(suffix):
    shapes = wkb("POINT (1 2)", None, "POINT (3 4)")
    table = pa.table({"s": [1, 3, 5], "e": [2, 4, 6], "geometry": shapes})
    for rows in 3, 0:
        write_geoparquet(table.slice(0, rows), "in.parquet")
        command(f"select in.parquet --start s --end e -o out.{suffix}")
        kept = (gpd.read_parquet if suffix == "parquet" else gpd.read_file)(f"out.{suffix}")
        assert list(kept.geometry.isna()) == [False, True, False][:rows]


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_second_geometry(suffix):
    sites = wkb("POINT (530000 180000)", "POINT (530000 185000)", "POINT (530000 185001)")
    table = pa.table({"site": sites, "geometry": POINTS})
    write_geoparquet(table, "in.parquet", site=GRID)
    command(f"thin in.parquet -d 1km --geometry site -o out.{suffix}")
    first, second = read(f"out.{suffix}")
    assert first["geometry"].wkt == "POINT (8 47)"
    if suffix == "parquet":
        assert gpd.read_parquet("out.parquet").site.crs.to_epsg() == 27700
    else:
        assert first["site"] == "POINT (530000 180000)"


def test_crs_describes_only_what_the_job_read():
    sites = wkb("POINT (530000 180000)")
    table = pa.table({"e": [530000], "n": [180000], "site": sites, "geometry": POINTS[:1]})
    write_geoparquet(table, "in.parquet", site=None)
    command("thin in.parquet -d 1km --geometry site --crs EPSG:27700 -o out.parquet")
    kept = gpd.read_parquet("out.parquet")
    assert (kept.crs.to_string(), kept.site.crs.to_epsg()) == ("OGC:CRS84", 27700)
    command("thin in.parquet -d 1km --lon e --lat n --crs EPSG:27700 -o out.fgb")
    assert gpd.read_file("out.fgb").crs.is_geographic
    command("thin in.parquet -d 1km --crs EPSG:4258 -o out.fgb")
    assert gpd.read_file("out.fgb").crs.to_epsg() == 4258


def test_geojson_is_in_degrees():
    x, y = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(8, 47)
    named = {"type": "name", "properties": {"name": "EPSG:32632"}}
    collection("in.geojson", feature(x, y, id="a", note="kept"), crs=named, bbox=[x, y, x, y])
    Path("in.csv").write_text(f"x,y,wkt\n{x},{y},POINT Z ({x} {y} 400)\n")
    for line, expected in [
        ("in.csv --lon x --lat y --crs EPSG:32632", [8, 47]),
        ("in.csv --crs EPSG:32632", [8, 47, 400]),
        ("in.geojson", [8, 47]),
    ]:
        command(f"thin {line} -d 1km -o out.geojson")
        written = json.loads(Path("out.geojson").read_text())
        [kept] = written["features"]
        assert kept["geometry"]["coordinates"] == pytest.approx(expected, abs=1e-9)
        assert not written.keys() & {"crs", "bbox"}
    assert (kept["id"], kept["note"]) == ("a", "kept")
    assert "no known reference system" in command("select in.csv -o out.geojson")


@pytest.mark.parametrize("ids", [[0, 1, 2], [30, 20, 10], [7, 7, 7], ["a", 2, "c"], [-1, 5, 2**60]])
def test_the_ids_of_geojson(ids):
    collection("in.geojson", *(feature(x, 0, id=value) for x, value in enumerate(ids)))
    for suffix in "csv", "parquet", "fgb":
        command(f"thin in.geojson -d 1km -o out.{suffix}")
        assert [str(row["id"]) for row in read(f"out.{suffix}")] == list(map(str, ids))
    command("thin in.geojson -d 1km -o out.gpkg")
    assert [str(value) for (value,) in query("out.gpkg", 'SELECT id FROM "in"')] == [*map(str, ids)]


def test_long_numbers_and_nested_values_of_geojson():
    digits = "0.1234567890123456789012"
    collection("in.geojson", feature(0, 0, id=4, properties={"id": "x", "n": "N", "o": {"a": [1]}}))
    Path("in.geojson").write_text(Path("in.geojson").read_text().replace('"N"', digits))
    command("thin in.geojson -d 1km -o out.geojson")
    assert read("out.geojson")[0]["n"] == Decimal(digits)
    command("thin in.geojson -d 1km -o out.gpkg")
    command("thin out.gpkg -d 1km -o again.geojson")
    [kept] = json.loads(Path("again.geojson").read_text())["features"]
    assert kept["id"] == 4
    assert kept["properties"] == {"id_2": 4, "id": "x", "n": digits, "o": {"a": [1]}}


@pytest.mark.parametrize(
    "text", ["0.10000000000000001", "1234.567800000000034", "1.0999999999999999e-08"]
)
def test_a_double_that_is_spelled_at_length_stays_a_number(text):
    collection("in.geojson", feature(0, 0, id=1, properties={"n": "N"}))
    Path("in.geojson").write_text(Path("in.geojson").read_text().replace('"N"', text))
    command("thin in.geojson -d 1km -o out.parquet")
    assert read("out.parquet")[0]["n"] == float(text)


def test_coded_values_keep_their_codes_and_their_domain():
    program = """if True:
        from osgeo import gdal, ogr
        file = gdal.GetDriverByName("GPKG").Create("in.gpkg", 0, 0, 0, gdal.GDT_Unknown)
        codes = {"2": "oak", "5": "ash"}
        file.AddFieldDomain(ogr.CreateCodedFieldDomain("trees", "", ogr.OFTInteger, 0, codes))
        layer, field = file.CreateLayer("trees"), ogr.FieldDefn("kind", ogr.OFTInteger)
        field.SetDomainName("trees")
        layer.CreateField(field)
        for x, code in enumerate([5, 2, 99]):
            row = ogr.Feature(layer.GetLayerDefn())
            row["kind"] = code
            row.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({x} 0)"))
            layer.CreateFeature(row)
        file = None"""
    run(DEBIAN_PYTHON, "-c", program)
    assert "domain" in command("select in.gpkg -o out.csv")
    assert [row["kind"] for row in read("out.csv")] == ["5", "2", "99"]
    command("select in.gpkg -o out.gpkg")
    assert query("out.gpkg", "SELECT kind FROM trees") == [(5,), (2,), (99,)]
    assert "domain name=trees" in run("ogrinfo", "-so", "out.gpkg", "trees")
    assert "5: ash" in run("ogrinfo", "out.gpkg", "-fielddomain", "trees")
    run(DEBIAN_PYTHON, "-m", "osgeo_utils.samples.validate_gpkg", "out.gpkg")


def test_a_geopackage_with_a_write_ahead_log_is_thinned_in_place():
    write_layer(pa.table({"n": [1, 2, 3], "geometry": POINTS}), "in.gpkg")
    with closing(sqlite3.connect("in.gpkg")) as db:
        db.execute("PRAGMA journal_mode = WAL")
    command("thin in.gpkg -d 1km -o in.gpkg")
    assert len(read("in.gpkg")) == 2


@pytest.mark.parametrize(
    "parameters",
    [
        {"crs": "OGC:CRS84"},
        {"crs": "EPSG:4258"},
        {"crs": "srid:4258"},
        {"crs": GRID},
        {"crs": "OGC:CRS84", "edges": "spherical"},
    ],
)
def test_the_geometry_types_of_parquet(parameters):
    class Native(pa.ExtensionType):
        def __arrow_ext_serialize__(self):
            return json.dumps(parameters).encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, *_):
            return cls(pa.binary(), "geoarrow.wkb")

    column = Native.__arrow_ext_deserialize__().wrap_array(POINTS)
    pq.write_table(pa.table({"shape": column}), "in.parquet", store_schema=False)
    command("thin in.parquet -d 1km -o out.parquet")
    given, kept = (pq.ParquetFile(f"{name}.parquet") for name in ("in", "out"))
    assert kept.metadata.num_rows == (1 if parameters.get("crs") == GRID else 2)
    before, after = (json.loads(f.schema.column(0).logical_type.to_json()) for f in (given, kept))
    assert after == before


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_rarer_types_of_parquet(suffix):
    columns = {
        "view": pa.array(["a", "b", "c"], pa.string_view()),
        "none": pa.nulls(3),
        "half": pa.array([0.5] * 3).cast(pa.float16()),
        "nanos": pa.array([1_500_000_001] * 3, pa.timestamp("ns", "Europe/Paris")),
        "record": [{"a": [1, 2]}] * 3,
        "span": pa.array([90] * 3, pa.duration("s")),
        "bytes": pa.array([b"ab"] * 3, pa.binary(2)),
        "VIEW": [1, 2, 3],
        "OGC_FID": [4, 5, 6],
    }
    write_geoparquet(pa.table({**columns, "geometry": POINTS}), "in.parquet")
    command(f"thin in.parquet -d 1km -o out.{suffix}")
    kept = read(f"out.{suffix}")[-1]
    assert len(kept) == len(columns) + 1
    assert (kept["view"], float(kept["half"]), kept["none"] or None) == ("c", 0.5, None)
    assert pd.Timestamp(kept["nanos"]).isoformat() == "1970-01-01T01:00:01.500000001+01:00"
    assert kept["record"] == {"a": [1, 2]} or json.loads(kept["record"]) == {"a": [1, 2]}
    assert int(kept.get("OGC_FID") or kept["ogc_fid"]) == 6


def test_a_curve_is_kept_or_we_say_what_became_of_it():
    Path("in.csv").write_text('WKT,s,e\n"CIRCULARSTRING (0 0, 2 0, 4 4)",1,2\n')
    run("ogr2ogr", "in.gpkg", "in.csv", "-oo", "KEEP_GEOM_COLUMNS=NO")
    select = "select in.gpkg --start s --end e -o"
    for name in "out.gpkg", "out.fgb":
        command(f"{select} {name}")
        assert "CIRCULARSTRING (0 0,2 0,4 4)" in run("ogrinfo", "-al", name)
    for name, status in ("out.Shp", 0), ("out.csv", 0), ("out.geojson", 1):
        assert "curve" in command(f"{select} {name}", status)
    assert read("out.shp")[0]["geometry"].geom_type == "LineString"


def test_a_lone_feature_keeps_its_id():
    Path("in.geojson").write_text(json.dumps(given := feature(1, 2, id="a")))
    command("thin in.geojson -d 1km -o out.geojson")
    assert json.loads(Path("out.geojson").read_text())["features"] == [given]


def test_a_shapefile_says_what_it_cannot_hold():
    columns = {"text": ["é" * 200], "padded": [" a"], "tiny": [1e-20], "huge": [1e300]}
    write_geoparquet(pa.table({**columns, "geometry": POINTS[:1]}), "in.parquet")
    told = command("select in.parquet -o out.shp")
    assert all(repr(name) in told for name in columns)
    assert float(read("out.shp")[0]["huge"]) == 1e300


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(0, 9, 3),
        pd.RangeIndex(2, -1, -1, name="plot"),
        pd.Index(["a", "b", "c"]),
        pd.MultiIndex.from_tuples([(1, "a"), (1, "b"), (2, "a")], names=["x", "y"]),
    ],
)
def test_an_index_of_pandas(index):
    frame = pd.DataFrame({"s": [1, 1, 4], "e": [2, 9, 5]}, index)
    frame.to_parquet("in.parquet", row_group_size=2)
    command("select in.parquet --start s --end e -o out.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), frame.iloc[[0, 2]])
    if index.name:
        command("select in.parquet --start s --end e -o out.csv")
        assert [row["plot"] for row in records(Path("out.csv").read_text())] == ["2", "0"]


@pytest.mark.parametrize("source", ["parquet", "gpkg"])
def test_large_cells_are_read_and_written_in_small_batches(source):
    rows, size = 1500, 100_000
    points = wkb(*(f"POINT ({row / 10} 0)" for row in range(rows)))
    table = pa.table(
        {"text": [f"{row:5}" * (size // 5) for row in range(rows)], "geometry": points}
    )
    if source == "parquet":
        write_geoparquet(table, "in.parquet", write_batch_size=8)
    else:
        write_layer(table, "in.gpkg")
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    thin = *DYNMIS, "thin", f"in.{source}", "-d", "1km", "-o", "out.fgb"
    # GDAL and Arrow take most of this. One batch of all the rows would add several times 150 MB.
    assert int(run(sys.executable, "-c", measure, *thin)) < 330 * 1024


def test_gpx_gives_its_waypoints_or_else_the_points_of_its_tracks():
    start = '<gpx version="1.1" creator="x" xmlns="http://www.topografix.com/GPX/1/1">'
    track = '<trk><trkseg><trkpt lat="1" lon="2"><ele>30</ele></trkpt></trkseg></trk></gpx>'
    Path("in.gpx").write_text(f'{start}<wpt lat="5" lon="6"><name>Hut</name></wpt>{track}')
    assert "'waypoints'" in command("thin in.gpx -d 1km -o out.gpkg")
    assert [(row["name"], row["geometry"].x) for row in read("out.gpkg")] == [("Hut", 6)]
    Path("in.gpx").write_text(start + track)
    command("thin in.gpx -d 1km -o out.gpkg")
    assert [(row["ele"], row["geometry"].x) for row in read("out.gpkg")] == [(30, 2)]


def test_kml_gives_the_folder_that_has_placemarks():
    mark = "<Placemark><name>Hut</name><Point><coordinates>6,5,90</coordinates></Point></Placemark>"
    folders = f"<Folder><name>A</name></Folder><Folder><name>B</name>{mark}</Folder>"
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    Path("in.kml").write_text(text)
    with zipfile.ZipFile("in.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
    for name in "in.kml", "in.kmz":
        command(f"thin {name} -d 1km -o out.fgb")
        [row] = read("out.fgb")
        assert (row["Name"], row["geometry"].wkt) == ("Hut", "POINT Z (6 5 90)")
    Path("in.kml").write_text(text.replace("<name>A</name>", f"<name>A</name>{mark}"))
    assert "--layer among 'A', 'B'" in command("thin in.kml -d 1km -o out.fgb", status=1)


def test_a_file_that_points_to_another_is_not_followed():
    collection("other.geojson", feature(1, 2))
    layer = '<OGRVRTLayer name="other"><SrcDataSource>other.geojson</SrcDataSource></OGRVRTLayer>'
    Path("in.gpkg").write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    command("thin in.gpkg -d 1km -o out.csv", status=1)


def test_the_commands_of_the_manual_run():
    Path("examples").symlink_to(ROOT / "examples")
    script = "".join(blocks(ROOT / "docs/writing.md", "sh"))
    define = f'dynmis() {{ "{sys.executable}" -m dynmis "$@"; }}\n'
    subprocess.run(["bash", "-e", "-c", define + script], check=True, capture_output=True)
    assert gpd.read_file("plots.geojson").crs.to_epsg() == 4326
    assert {"minzoom", "anchor"} <= set(gpd.read_file("labels.fgb"))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("between", ["", ",,", "lon,lat,name"])
def test_kept_lines_are_copied_whatever_lies_between_them(end, between):
    rows = [f"{at % 170},{at // 170},é {at}" for at in range(6000)]
    lines = [line for row in rows for line in (row, row + " again")]
    lines[9000:9000] = [between] if between else []
    Path("in.csv").write_bytes(end.join(["lon,lat,name", *lines, "0,80,last"]).encode())
    run(*DYNMIS, "thin", "in.csv", "-d1km", "--no-displace", "-o", "out.csv")
    assert Path("out.csv").read_bytes().decode().split("\n") == [
        "lon,lat,name",
        *rows,
        "0,80,last",
        "",
    ]
