"""Every example, run as its opening comment says, with the real tools."""

from __future__ import annotations

import csv
import itertools
import math
import re
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import DEBIAN_PYTHON, EXAMPLES, attempt, run, shell

pytestmark = pytest.mark.usefixtures("data")

CITIES = list(csv.DictReader((EXAMPLES / "data/cities.csv").read_text("utf-8").splitlines()))
WITH_DYNMIS = "--config", "OGR_SQLITE_LOAD_EXTENSIONS", "libdynmis.so"


def run_sql(name: str) -> str:
    return run("sqlite3", stdin=(EXAMPLES / name).read_text())


def assert_thinned(table: str, metres: float) -> None:
    """No two cities in a CSV table are within the distance, and no other could be added."""

    def place(city: dict[str, str]) -> tuple[float, float, float]:
        lon, lat = math.radians(float(city["lon"])), math.radians(float(city["lat"]))
        return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)

    chord = 2 * math.sin(metres / 6_371_008.8 / 2)
    kept = [place(city) for city in csv.DictReader(table.splitlines())]
    assert min(math.dist(a, b) for a, b in itertools.combinations(kept, 2)) > chord
    assert all(any(math.dist(a, b) <= chord for b in kept) for a in map(place, CITIES))


def test_the_extract_is_what_its_script_makes() -> None:
    run(sys.executable, shutil.copy(EXAMPLES / "data/make_cities.py", "."))
    assert Path("cities.csv").read_bytes() == Path("data/cities.csv").read_bytes()


def test_demo() -> None:
    output = run_sql("demo.sql")
    steps = [map(int, row) for row in re.findall(r"(?m)(\d+) +(\d+) +(\d+) *$", output)]
    cities, members, most_changes = zip(*steps)
    assert cities == (len(CITIES), len(CITIES) - 300, len(CITIES))
    assert max(most_changes) <= 32
    assert re.search(r"(?m)^ok ", output)
    drawn = ElementTree.parse("demo.svg").findall(".//*[@class='members']/*")
    assert len(drawn) == members[-1]


def test_thinning() -> None:
    assert_thinned(run_sql("thinning.sql"), 100_000)


def test_bookings() -> None:
    assert re.findall(r"(?m)^\w+ +(\w+) .*-\d\d +(\w.*?) *$", run_sql("bookings.sql")) == [
        ("rowers", "accepted"),
        ("hikers", "clashes with rowers"),
        ("choir", "clashes with cyclists"),
        ("cyclists", "accepted"),
        ("painters", "accepted"),
        ("hikers", "accepted"),
    ]


def test_labels() -> None:
    output = run(DEBIAN_PYTHON, EXAMPLES / "labels.py")
    counts = [int(count) for count in re.findall(r"(\d+) labels", output)]
    assert len(counts) == 4 and counts == sorted(set(counts))
    assert "Around Brussels: Brussels" in output
    assert "zoom 7: show Amsterdam" in output
    assert ": hide " in output and output.endswith("check: ok\n")


@pytest.mark.parametrize("system", ["EPSG:4326", "EPSG:3035"])
def test_thin_layer(system: str) -> None:
    layer = 'Europe\'s "cities"'
    options = "AUTODETECT_TYPE=YES", "X_POSSIBLE_NAMES=lon", "Y_POSSIBLE_NAMES=lat"
    run(
        *("ogr2ogr", "in.gpkg", "data/cities.csv", "-nln", layer),
        *("-s_srs", "EPSG:4326", "-t_srs", system),
        *(word for option in options for word in ("-oo", option)),
    )
    before = Path("in.gpkg").read_bytes()
    run(EXAMPLES / "thin_layer.sh", "in.gpkg", layer, "100000", "out.gpkg")
    assert Path("in.gpkg").read_bytes() == before
    assert_thinned(run("ogr2ogr", "-f", "CSV", "/vsistdout/", "out.gpkg", layer), 100_000)
    assert system.replace("EPSG:", '"EPSG",') in run("ogrinfo", "-so", "out.gpkg", layer)


def test_thin_layer_stops_at_an_error() -> None:
    run("ogr2ogr", "plots.gpkg", "data/plots.geojson")
    result = attempt(EXAMPLES / "thin_layer.sh", "plots.gpkg", "plots", "10", "out.gpkg")
    assert result.returncode != 0 and "expected a number" in result.stderr
    assert not Path("out.gpkg").exists()


class TestFootprints:
    HOUSES = ["house 1", "house 2", "house 3"]
    REST = ["cloister", "fountain", "school", "gym"]

    @pytest.fixture(autouse=True)
    def tracked(self, data: None) -> None:
        run("ogr2ogr", "plots.gpkg", "data/plots.geojson", "-lco", "GEOMETRY_NAME=the shape")
        self.track()

    def track(self) -> None:
        output = run(EXAMPLES / "footprints.sh", "plots.gpkg", "plots")
        assert output == "9 footprints\n7 that do not overlap\n"

    def members(self) -> list[str]:
        query = "SELECT name FROM plots WHERE fid IN (SELECT id FROM footprints_members)"
        check, *names = shell(f"SELECT dynmis_check('footprints'); {query}", "plots.gpkg")
        assert check == "ok"
        return names

    def test_members_may_share_a_wall_or_stand_in_a_courtyard(self) -> None:
        assert self.members() == self.HOUSES + self.REST

    def test_they_follow_edits_by_gdal(self) -> None:
        edit = "ogrinfo", *WITH_DYNMIS, "plots.gpkg", "-sql"
        run(*edit, "DELETE FROM plots WHERE name LIKE 'house%'")
        assert self.members() == ["warehouse", *self.REST]
        run(*edit, "UPDATE plots SET \"the shape\" = NULL WHERE name = 'warehouse'")
        assert self.members() == self.REST
        append = "-append", "plots.gpkg", "data/plots.geojson", "-where", "name = 'house 2'"
        run("ogr2ogr", *WITH_DYNMIS, *append)
        assert self.members() == [*self.REST, "house 2"]

    def test_gdal_without_the_extension_copies_but_cannot_edit(self) -> None:
        listing = run("ogrinfo", "-q", "plots.gpkg")
        assert re.findall(r"\d: (\w+)", listing) == ["plots", "footprints_members"]
        run("ogr2ogr", "copy.gpkg", "plots.gpkg")
        assert "Feature Count: 7" in run("ogrinfo", "-so", "copy.gpkg", "footprints_members")
        assert "dynmis" in attempt("ogrinfo", "plots.gpkg", "-sql", "DELETE FROM plots").stderr
        assert self.members() == self.HOUSES + self.REST

    def test_running_it_again_mends_an_overwritten_layer(self) -> None:
        run("ogr2ogr", *WITH_DYNMIS, "-overwrite", "plots.gpkg", "data/plots.geojson")
        assert shell("SELECT dynmis_check('footprints')", "plots.gpkg") != ["ok"]
        self.track()
        assert self.members() == self.HOUSES + self.REST
