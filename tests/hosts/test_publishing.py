"""Archives of labels: in GDAL, in the readers of their formats, and on a page in Chromium."""

import csv
import gzip
import json
import math
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import dynmis
import pytest
from pmtiles.reader import MemorySource, Reader, all_tiles
from support import CITIES, DYNMIS, ROOT, blocks, records, refusal, run

sys.path.append(str(ROOT / "benches/peers"))
from static_site import on_screen, opened  # noqa: E402

MANUAL = ROOT / "docs/publishing.md"
HOSTILE = '<img src=x onerror="alert(1)">{name}'
DEJAVU = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf"


def write(*rows):
    with Path("in.csv").open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(rows)


def label(*flags):
    return run(*DYNMIS, "label", "in.csv", "--text=name", *flags)


def read_by_gdal(tile, z, x, y):
    Path(name := f"{z}-{x}-{y}.pbf").write_bytes(tile)
    command = "ogr2ogr", "-f", "GeoJSON", "-t_srs", "EPSG:4326", "-oo", "CLIP=NO", "/vsistdout/"
    return json.loads(run(*command, name))["features"]


def test_both_archives_hold_only_what_is_wanted():
    header = "name", "lon", "lat", "rank", HOSTILE, "secret"
    write(header, [HOSTILE, -1, 40, 2, -7, "x"], ["B", 10, 40, 1, "", "y"])
    for name in "a.pmtiles", "a.mbtiles":
        label("--priority=rank", "--property", HOSTILE, "-o", name, "--style=style.json")
        assert "onerror" not in Path("style.json").read_text()
    room = (dynmis.text_size(HOSTILE)[0] + dynmis.text_size("B")[0]) / 2
    comes = math.ceil(4 * math.log2(room / (11 / 360 * 512))) / 4

    source = MemorySource(Path("a.pmtiles").read_bytes())
    tiles, reader = dict(all_tiles(source)), Reader(source)
    assert reader.header()["max_zoom"] == int(comes) == 2
    db = sqlite3.connect("a.mbtiles")
    stored = db.execute("SELECT * FROM tiles")
    assert {(z, x, 2**z - 1 - y): data for z, x, y, data in stored} == tiles
    [layer] = json.loads(dict(db.execute("SELECT * FROM metadata"))["json"])["vector_layers"]
    assert [layer] == reader.metadata()["vector_layers"] and layer["fields"][HOSTILE] == "Number"

    # The first point is west of this tile, and in its buffer.
    first, second = read_by_gdal(gzip.decompress(tiles[2, 2, 1]), 2, 2, 1)
    assert first["geometry"]["coordinates"] == pytest.approx([-1, 40], abs=0.02)
    expected = {"mvt_id": 1, "name": HOSTILE, "minzoom": 0, "anchor": "center", HOSTILE: -7}
    assert first["properties"] == expected and second["properties"]["minzoom"] == comes
    assert len(read_by_gdal(gzip.decompress(tiles[1, 1, 0]), 1, 1, 0)) == 1


@pytest.mark.parametrize(
    ("flag", "reason"),
    [
        ("--style=in.csv", "a file of its own"),
        ("--buffer=-1", "from 0 to 512"),
        ("--property=absent", "absent"),
        ("--property=name", "of their own"),
        ("--font=in.csv", "not a TrueType"),
    ],
)
def test_a_refusal_writes_nothing(flag, reason):
    write(["name", "lon", "lat"], ["A", 1, 2])
    flags = "--text=name", "-o", "a.pmtiles", "--style=style.json", flag
    assert reason in refusal("label", "in.csv", *flags)


def test_maplibre_finds_nothing_to_hide_at_any_quarter_zoom():
    near = [
        city
        for city in records(CITIES.read_text(encoding="utf-8"))
        if abs(float(city["lon"]) - 8) < 12 and abs(float(city["lat"]) - 50) < 7
    ]
    endings = "", "\nam Main", " بغداد", " AVAT", " 東京", ""
    rows = [
        [c["name"] + endings[n % 6], c["lon"], c["lat"], c["population"], 10 + n % 7, n % 9, ""]
        for n, c in enumerate(near)
    ]
    rows.append([HOSTILE, 8, 50, 1e9, 14, 0, 3])
    write(["name", "lon", "lat", "rank", "size", "marker", "last"], *rows)
    flags = [
        "--priority=rank",
        "--font-size=size",
        "--dot=marker",
        "--last-zoom=last",
        "--positions=8",
    ]
    flags += ["--zooms=3-6", "--zoom-step=0.25", f"--font={DEJAVU}"]
    placed = records(label(*flags))
    label(*flags, "-o", "my labels.pmtiles", "--style=style.json")
    with opened(Path.cwd(), 800, 600) as page:
        for zoom in (quarter / 4 for quarter in range(12, 29)):
            shown, (west, south, east, north) = on_screen(page, zoom=zoom)
            due = [
                row
                for row in placed
                if float(row["minzoom"]) <= zoom < float(row["last"] or 99) + 1
            ]
            across, up = (east - west) / 20, (north - south) / 20
            well_inside = {
                (row["name"], row["anchor"])
                for row in due
                if west + across < float(row["lon"]) < east - across
                if south + up < float(row["lat"]) < north - up
            }
            drawn = {(one["name"], one["anchor"]) for one in shown.values()}
            assert len(well_inside) > 3, zoom
            assert well_inside <= drawn <= {(row["name"], row["anchor"]) for row in due}, zoom
        assert page.locator("img").count() == 0

        # The collision test is really on: it hides labels that have been made too large.
        before = len(on_screen(page, zoom=4)[0])
        page.evaluate("""() => map.getStyle().layers.filter(({ type }) => type === "symbol")
            .forEach(({ id }) => map.setLayoutProperty(id, "text-size", 24))""")
        assert len(on_screen(page, zoom=4)[0]) < before


def test_the_commands_of_the_manual_run():
    shutil.copy(CITIES, "cities.csv")
    for block in blocks(MANUAL, "sh")[:-1]:
        run(*DYNMIS, *shlex.split(block)[1:], "--zooms=0-4")
    assert {"cities.pmtiles", "cities.mbtiles", "fonts"} <= {path.name for path in Path().iterdir()}


def test_datasette_serves_live_tiles():
    Path("plugins").mkdir()
    Path("plugins/tiles.py").write_text(*blocks(MANUAL, "python"))
    db = dynmis.connect("towns.db", isolation_level=None)
    db.execute("CREATE VIRTUAL TABLE towns USING dynmis(label(lon, lat, w=40, h=14), +name)")
    command = blocks(MANUAL, "sh")[-1].strip().replace("python", sys.executable)
    command = "bash", "-c", f"exec {sys.executable} -m {command} --port 0"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = next(m[0] for line in server.stderr if (m := re.search(r"http://\S+", line)))
            fetch = build_opener(ProxyHandler({})).open
            assert fetch(f"{address}/tiles/7/67/44.mvt").read() == b""
            db.execute("INSERT INTO towns(name, lon, lat) VALUES ('Zurich', 8.54, 47.37)")
            [town] = read_by_gdal(fetch(f"{address}/tiles/7/67/44.mvt").read(), 7, 67, 44)
            assert town["properties"]["name"] == "Zurich"
        finally:
            server.terminate()
