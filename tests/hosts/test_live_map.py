"""`dynmis map` in a real browser, and its tiles in a reader that is not ours."""

import json
import math
import re
import shutil
import subprocess
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import dynmis
import pytest
from playwright.sync_api import expect, sync_playwright
from support import CITIES, DYNMIS, records, run

OPTIONS = CITIES, "--text=name", "--priority=population"
CHROMIUM = "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-proxy-server"
HOSTILE = '<img src=x onerror="alert(1)">'


@pytest.fixture
def address():
    command = [*DYNMIS, "map", *OPTIONS, "--no-browser"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield next(m[0] for line in server.stderr if (m := re.search(r"http://\S+", line)))
        finally:
            server.terminate()
        assert (server.stderr.read(), server.wait()) == ("", 0)


@pytest.fixture
def page(address):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=CHROMIUM
        )
        page, faults = browser.new_page(viewport={"width": 900, "height": 600}), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on(
            "request",
            lambda r: address[:-1] in r.url or r.url.startswith("data:") or faults.append(r),
        )
        page.goto(address + "#4/50/8")
        page.evaluate("async () => { window.map = (await import('./map.js')).map }")
        yield page
        assert faults == []


def drawn(page, change=""):
    """The labels on the screen, by id, once the map is at rest after a change."""
    script = """async () => {
        %s;
        await new Promise((rest) => { map.once("idle", rest); map.triggerRepaint(); });
        const labels = map.queryRenderedFeatures({ layers: ["names"] });
        return labels.map(({ id, properties }) => [id, properties]);
    }"""
    return dict(page.evaluate(script % change))


def click(page, lon, lat):
    x, y = page.evaluate("(place) => Object.values(map.project(place))", [lon, lat])
    page.evaluate("document.getElementById('status').value = ''")
    page.locator("canvas").click(position={"x": x, "y": y})
    expect(page.locator("#status")).to_contain_text("changed", timeout=30_000)


def names(labels):
    return {label["name"] for label in labels.values()}


def test_load_zoom_add_and_remove(page):
    far = drawn(page)
    assert {"Paris", "London", "Berlin"} <= names(far)
    near = drawn(page, "map.setZoom(5)")
    west, south, east, north = page.evaluate("map.getBounds().toArray().flat()")
    staying = {n: c for n, c in far.items() if west < c["lon"] < east and south < c["lat"] < north}
    assert len(near) > len(staying) > 10 and all(near[n] == c for n, c in staying.items())

    page.fill("#name", HOSTILE)
    click(page, 3.0, 52.5)
    assert HOSTILE in names(drawn(page)) and page.locator("img").count() == 0
    click(page, 3.0, 52.5)
    assert HOSTILE not in names(drawn(page))

    [paris] = [city for city in near.values() if city["name"] == "Paris"]
    click(page, paris["lon"], paris["lat"])
    assert "Paris" not in names(drawn(page)) | names(drawn(page, "map.setZoom(4)"))


def test_the_sizes_fit_the_font_that_is_drawn(page):
    labels = drawn(page, "map.setZoom(5)")
    measure = """(names) => {
        const context = new OffscreenCanvas(1, 1).getContext("2d");
        context.font = "120px Panel";
        const widths = (name) => [...name].map((letter) => context.measureText(letter).width);
        return names.map((name) => widths(name).reduce((a, b) => a + b) / 10);
    }"""
    widths = page.evaluate(measure, [label["name"] for label in labels.values()])
    assert all(1.9 < label["width"] - w < 3.5 for label, w in zip(labels.values(), widths))

    # MapLibre's own collision handling, switched on, finds nothing to hide.
    collide = """for (const name of ["text-allow-overlap", "text-ignore-placement"])
        map.setLayoutProperty("names", name, false)"""
    assert len(labels) > 80 and drawn(page, collide).keys() == labels.keys()


def fetch(address, path, body=None, **headers):
    return build_opener(ProxyHandler({})).open(Request(address + path, body, headers)).read()


def test_gdal_reads_a_tile(address):
    Path("4-8-5.pbf").write_bytes(fetch(address, "tiles/4/8/5.mvt"))
    features = json.loads(run("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", "4-8-5.pbf"))["features"]
    read = {
        (p := f["properties"])["name"]: (p["minzoom"], p["anchor"], p["width"]) for f in features
    }
    south, north = (math.degrees(math.atan(math.sinh(math.pi * part))) for part in (2 / 8, 3 / 8))
    assert len(read) > 30 and read == {
        row["name"]: (int(row["minzoom"]), row["anchor"], dynmis.text_size(row["name"])[0])
        for row in records(run(*DYNMIS, "map", *OPTIONS, "-o", "-"))
        if int(row["minzoom"]) <= 4
        if 0 <= float(row["lon"]) < 22.5 and south < float(row["lat"]) <= north
    }
    for feature in features:
        x = 6_378_137 * math.radians(feature["properties"]["lon"])
        assert feature["geometry"]["coordinates"][0] == pytest.approx(x, abs=700)


def test_bad_requests_change_nothing(address):
    before, label = fetch(address, "tiles/0/0/0.mvt"), {"name": "a", "lon": 0, "lat": 0, "zoom": 0}
    for path, body, headers, status in [
        ("tiles/1/2/0.mvt", None, {}, 400),
        ("tiles/99999999999999999999/0/0.mvt", None, {}, 400),
        ("server.py", None, {}, 404),
        ("labels", [], {}, 400),
        ("labels", {**label, "lat": 91}, {}, 400),
        ("labels", {**label, "lon": math.nan}, {}, 400),
        ("labels", {**label, "name": " "}, {}, 400),
        ("labels", label, {"Origin": "null"}, 403),
        ("settings.json", None, {"Host": "elsewhere.invalid"}, 403),
    ]:
        with pytest.raises(HTTPError) as refused:
            fetch(address, path, None if body is None else json.dumps(body).encode(), **headers)
        assert refused.value.code == status
    assert fetch(address, "tiles/0/0/0.mvt") == before
