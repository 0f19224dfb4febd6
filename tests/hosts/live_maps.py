"""Runs `dynmis map`, and drives its page as a user would."""

import csv
import json
import random
import re
import shutil
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import dynmis
from playwright.sync_api import expect, sync_playwright
from support import DYNMIS

CHROMIUM = "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-proxy-server"
PATIENCE = 90_000
"""In milliseconds. Tests wait for conditions, so only a failing one waits this long."""
DESKTOP = {"viewport": {"width": 900, "height": 560}}
PHONE = {"viewport": {"width": 375, "height": 667}, "has_touch": True, "is_mobile": True}
OPTIONS = "places.csv", "--text=name", "--priority=people"
PLACES = [
    ("Paris", 2.35, 48.85, 2_100_000),
    ("Versailles", 2.13, 48.8, 85_000),
    ("Zürich", 8.54, 47.37, 420_000),
    ("Berlin", 13.4, 52.52, 3_600_000),
    ("London", -0.12, 51.5, 8_900_000),
    ("Lyon", 4.83, 45.76, 520_000),
]


def write_places(rows=PLACES, *more_columns):
    with Path("places.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("name", "lon", "lat", "people", *more_columns), *rows])


def town(size=120):
    """Places of equal rank, within a few hundred metres of each other."""
    rng = random.Random(1)
    return [
        (f"Shop {n}", 8.54 + rng.uniform(0, 0.006), 47.37 + rng.uniform(0, 0.004), 1)
        for n in range(size)
    ]


@contextmanager
def serving(*arguments):
    """Yields the map's address."""
    command = [*DYNMIS, "map", *arguments, "--no-browser"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            said = ""
            while not (found := re.search(r"http://\S+", said)):
                line = server.stderr.readline()
                assert line, said
                said += line
            yield found[0]
        finally:
            server.terminate()
        ending = server.stderr.read(), server.wait()
        assert ending == ("", 0), ending


def fetch(address, path, body=None, **headers):
    request = Request(address + path, None if body is None else json.dumps(body).encode(), headers)
    return build_opener(ProxyHandler({})).open(request).read()


def sql(statement, *values, database="map.db"):
    """Runs a statement as another program would."""
    with closing(dynmis.connect(database, isolation_level=None, timeout=60)) as db:
        return db.execute(statement, values).fetchall()


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        with closing(playwright.chromium.launch(executable_path=path, args=CHROMIUM)) as browser:
            yield browser


class Tab:
    def __init__(self, browser, address, view="", device=DESKTOP, land=False):
        """Drawing the land is slow without a graphics card, so most tests do without it."""
        self.page, self.faults = browser.new_page(**device, reduced_motion="reduce"), []
        self.page.set_default_timeout(PATIENCE)
        self.page.on("pageerror", lambda error: self.faults.append(error))
        ours = address, f"blob:{address}", "data:"
        self.page.on("request", lambda sent: sent.url.startswith(ours) or self.faults.append(sent))
        if not land:
            self.page.route("**/countries.json*", lambda route: None)
        self.page.goto(address + view)
        self.attach()

    def attach(self):
        self.says("Opened")
        self.page.evaluate("""async () => {
            window.map = (await import("./map.js")).map;
            window.drawing = await import("./drawing.js");
            window.live = await import("./live.js");
        }""")

    def says(self, start):
        expect(self.page.locator("#status")).to_have_text(re.compile(f"^{re.escape(start)}"))

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def drawn(self, change=""):
        """The labels on the screen, by their text, once the map is at rest after a change."""
        self.page.evaluate(f"() => {{ {change} }}")
        self.page.wait_for_function("!map.isMoving() && live.coversView()")
        return {item["label"]["text"]: item for item in self.page.evaluate("drawing.drawn")}

    def shows(self, text, is_shown=True):
        test = "([text, is]) => drawing.drawn.some(({ label }) => label.text === text) === is"
        self.page.wait_for_function(test, arg=[text, is_shown])

    def middle_of(self, text):
        """Where a label is on the page."""
        self.shows(text)
        item, box = self.drawn()[text], self.page.locator("#labels").bounding_box()
        return (
            box["x"] + item["left"] + item["label"]["width"] / 2,
            box["y"] + item["top"] + item["label"]["height"] / 2,
        )

    def select(self, text):
        self.page.mouse.click(*self.middle_of(text))
        self.says(f"Selected {text}")
