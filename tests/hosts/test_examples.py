"""Every example, run as its opening comment says, with the real tools."""

from __future__ import annotations

import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener
from xml.etree import ElementTree

import oracles
import pytest
import shapely
from live_maps import fetch
from support import DEBIAN_PYTHON, EXAMPLES, attempt, records, run, shell

pytestmark = pytest.mark.usefixtures("data")

CITIES = list(csv.DictReader((EXAMPLES / "data/cities.csv").read_text("utf-8").splitlines()))
WITH_DYNMIS = "--config", "OGR_SQLITE_LOAD_EXTENSIONS", "libdynmis.so"


def run_sql(name: str) -> str:
    return run("sqlite3", stdin=(EXAMPLES / name).read_text())


def assert_thinned(table, metres):
    kept, every = ([(c["lon"], c["lat"]) for c in cities] for cities in (records(table), CITIES))
    oracles.assert_thinned(kept, every, metres)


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
    output = run(sys.executable, EXAMPLES / "labels.py")
    counts = [int(count) for count in re.findall(r"(\d+) labels", output)]
    assert len(counts) == 4 and counts == sorted(set(counts))
    assert "Around Brussels: Brussels" in output
    moves = re.findall(r"from zoom (\d+), was (\d+)", output)
    assert any(int(now) < int(was) for now, was in moves) and output.endswith("check: ok\n")


def test_the_live_map_can_pin_and_keeps_its_edits():
    command = [sys.executable, EXAMPLES / "live_map.py", "cities.db", "--no-browser"]
    for label in 1, 2:
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                [address] = re.findall(r"http://\S+", server.stdout.readline())
                assert json.loads(fetch(address, "settings.json"))["canPin"]
                request = Request(f"{address}labels/{label}", method="DELETE")
                build_opener(ProxyHandler({})).open(request).read()
            finally:
                server.terminate()
    query = "SELECT count(*), dynmis_check('labels') FROM labels_objects"
    assert shell(query, "cities.db") == [f"{len(CITIES) - 2}|ok"]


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

    def track(self, *options, kept=7):
        output = run(EXAMPLES / "footprints.sh", "plots.gpkg", "plots", *options)
        assert output == f"9 footprints\n{kept} that do not overlap\n"

    def members(self):
        """As GDAL reads them without the extension, from a file that is valid."""
        assert shell("SELECT dynmis_check('plots_dynmis')", "plots.gpkg") == ["ok"]
        run(DEBIAN_PYTHON, "-m", "osgeo_utils.samples.validate_gpkg", "plots.gpkg")
        table = run("ogr2ogr", "-f", "CSV", "/vsistdout/", "plots.gpkg", "plots_kept")
        return [row["name"] for row in records(table)]

    def test_the_largest_win_if_asked(self):
        self.track("--largest-first", kept=4)
        assert self.members() == ["warehouse", "cloister", "fountain", "car park"]

    def test_they_are_a_layer_with_a_type_a_system_and_an_extent(self):
        def described(*layer):
            summary = run("ogrinfo", "-so", *layer)
            [extent] = re.findall(r"Extent: \((.*), (.*)\) - \((.*), (.*)\)", summary)
            facts = re.findall(r'(?m)^(?:Geometry:|Feature Count|    ID\["EPSG").*', summary)
            return facts, shapely.box(*map(float, extent))

        names = ", ".join(map(repr, self.members()))
        run("ogr2ogr", "copy.gpkg", "plots.gpkg", "plots", "-where", f"name IN ({names})")
        facts, extent = described("plots.gpkg", "plots_kept")
        expected, least = described("copy.gpkg", "plots")
        assert facts == expected and len(facts) == 3
        # GDAL answers from the source's spatial index.
        assert described("plots.gpkg", "plots")[1].covers(extent) and extent.covers(least)

    def test_a_layer_may_have_any_name(self):
        run("ogr2ogr", "odd.gpkg", "data/plots.geojson", "-nln", name := 'it\'s "$HOME" 5%')
        assert run(EXAMPLES / "footprints.sh", "odd.gpkg", name).endswith("7 that do not overlap\n")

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
        assert re.findall(r"\d: (\w+)", listing) == ["plots", "plots_kept", "plots_kept_ids"]
        run("ogr2ogr", "copy.gpkg", "plots.gpkg")
        assert "Feature Count: 7" in run("ogrinfo", "-so", "copy.gpkg", "plots_kept")
        assert "dynmis" in attempt("ogrinfo", "plots.gpkg", "-sql", "DELETE FROM plots").stderr
        assert self.members() == self.HOUSES + self.REST

    def test_running_it_again_mends_an_overwritten_layer(self) -> None:
        run("ogr2ogr", *WITH_DYNMIS, "-overwrite", "plots.gpkg", "data/plots.geojson")
        assert shell("SELECT dynmis_check('plots_dynmis')", "plots.gpkg") != ["ok"]
        self.track()
        assert self.members() == self.HOUSES + self.REST
