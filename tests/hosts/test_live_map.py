"""The page of `dynmis map`, in a real browser."""

import itertools
import re
from contextlib import closing
from pathlib import Path

import dynmis
import pytest
from live_maps import OPTIONS, PHONE, PLACES, Tab, chromium, serving, sql, town, write_places
from playwright.sync_api import expect
from support import CITIES, records

HOSTILE = '<img src=x onerror="alert(1)">'
EUROPE = "#4/49.5/6"
INSERT = "INSERT INTO labels(name, lon, lat, width, height) VALUES (?, ?, ?, 60, 17)"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_tab(browser):
    tabs = []

    def open_tab(*arguments, **options):
        tabs.append(Tab(browser, *arguments, **options))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


@pytest.fixture
def address():
    write_places()
    with serving(*OPTIONS, "--save=map.db") as address:
        yield address


def contents():
    return sql("SELECT *, minzoom, anchor FROM labels"), sql("SELECT * FROM labels_members")


def names():
    return {name for (name,) in sql("SELECT name FROM labels")}


def overlaps(drawn):
    def meet(a, b):
        sides = ("left", "width"), ("top", "height")
        return all(
            min(a[at] + a["label"][size], b[at] + b["label"][size]) - max(a[at], b[at]) > 0.01
            for at, size in sides
        )

    return [pair for pair in itertools.combinations(drawn.values(), 2) if meet(*pair)]


def test_a_click_selects_a_double_click_zooms_and_every_edit_is_undone(open_tab, address):
    tab, before = open_tab(address, EUROPE), contents()
    page, card = tab.page, tab.page.locator("#card")
    expect(page.locator("#saving")).to_have_text("Edits are saved in map.db.")
    page.mouse.click(700, 450)
    page.mouse.dblclick(*tab.middle_of("Paris"))
    page.wait_for_function("map.getZoom() === 5")
    tab.select("Paris")
    expect(card).to_contain_text("people2100000")
    assert contents() == before

    tab.button("Remove").click()
    tab.says("Removed Paris.")
    tab.shows("Paris", False)
    tab.select("Versailles")
    tab.button("Pin").click()
    tab.says("Pinned Versailles. It is shown from zoom 0.")
    expect(tab.button("Unpin")).to_be_visible()
    tab.button("Add a place").click()
    page.mouse.click(600, 400)
    page.get_by_label("Name", exact=True).fill(HOSTILE)
    tab.button("Add here").click()
    tab.says(f"Added {HOSTILE}.")
    tab.select(HOSTILE)
    assert page.locator("img").count() == 0
    # An added place's coordinates are rounded to a tenth of a pixel.
    assert tab.drawn()[HOSTILE]["x"] == pytest.approx(600, abs=0.1)

    for did in "Added", "Pinned Versailles", "Removed Paris":
        tab.button("Undo").click()
        tab.says(f"Undone: {did}")
    tab.shows("Paris")
    expect(tab.button("Undo")).to_be_disabled()
    assert contents() == before and sql("SELECT dynmis_check('labels')") == [("ok",)]


def test_tabs_follow_each_other_and_a_stale_one_touches_no_other_row(open_tab, address):
    first, second = open_tab(address, EUROPE), open_tab(address, EUROPE)
    sql(INSERT, "Atlantis", 3, 52.5)
    first.select("Atlantis")
    second.select("Atlantis")
    [(row_id,)] = sql("SELECT id FROM labels WHERE name = 'Atlantis'")

    held = []
    second.page.route("**/version*", lambda route: held.append(route))
    while not held:  # From then on, the second tab hears of no change.
        second.drawn()
    first.button("Remove").click()
    first.says("Removed Atlantis")
    sql(INSERT, "Innocent", 10, 50)
    assert sql("SELECT id FROM labels WHERE name = 'Innocent'") == [(row_id,)]
    second.button("Remove").click()
    second.says("Could not remove Atlantis. That place has been changed or removed elsewhere.")
    second.page.mouse.click(*second.middle_of("Atlantis"))
    second.says("Could not select Atlantis.")

    held[0].continue_()
    second.page.unroute("**/version*")
    second.shows("Innocent")
    assert "Atlantis" not in second.drawn()
    first.button("Undo").click()
    second.shows("Atlantis")
    assert {"Atlantis", "Innocent"} <= names()


def test_every_frame_shows_one_version_of_the_table(open_tab, address):
    sql("UPDATE labels SET name = 'v0'")
    tab = open_tab(address, EUROPE)
    tab.shows("v0")
    tab.page.evaluate("""() => {
        window.seen = new Set();
        const look = () => {
            seen.add([...new Set(drawing.drawn.map(({ label }) => label.text))].join());
            requestAnimationFrame(look);
        };
        look();
    }""")
    for version in "v1", "v2", "v3":
        sql("UPDATE labels SET name = ?", version)
        tab.page.evaluate("map.panBy([20, 0], { essential: true })")
        tab.page.wait_for_function("(version) => seen.has(version)", arg=version)
    assert tab.page.evaluate("[...seen]") == ["v0", "v1", "v2", "v3"]


def test_a_stream_leaves_the_map_steady_and_is_undone_in_one_step(open_tab, address):
    tab, before = open_tab(address, EUROPE), contents()
    shown = tab.drawn()
    tab.button("Stream in places").click()
    tab.page.wait_for_function("(n) => drawing.drawn.length > n + 8", arg=len(shown))
    tab.button("Stop streaming").click()
    tab.says("Streamed in")
    after = tab.drawn()
    assert all(
        (after[name]["x"], after[name]["y"]) == (at["x"], at["y"]) for name, at in shown.items()
    )
    assert overlaps(after) == []
    tab.button("Undo").click()
    tab.says("Undone: Streamed in")
    assert contents() == before


def test_a_lock_and_a_stopped_server_are_reported_and_outlasted(open_tab):
    write_places()
    with serving(*OPTIONS, "--save=map.db") as address:
        tab = open_tab(address, EUROPE)
        trouble = tab.page.get_by_role("alert")
        tab.select("Lyon")
        with closing(dynmis.connect("map.db", isolation_level=None)) as other:
            other.execute("BEGIN EXCLUSIVE")
            tab.button("Remove").click()
            expect(trouble).to_contain_text("The database is locked")
        tab.says("Removed Lyon")
        expect(trouble).to_be_hidden()
    expect(trouble).to_contain_text("The server has stopped")
    with serving("map.db", "--port", re.findall(r"\d+", address)[-1]):
        tab.attach()
        assert "Paris" in tab.drawn() and "Lyon" not in tab.drawn()
        expect(trouble).to_be_hidden()


def test_fiji_opens_on_fiji_with_land_a_scale_and_a_credit(open_tab):
    write_places(
        [("Suva", 178.44, -18.14, 3), ("Nadi", 177.42, -17.8, 2), ("Tubou", -178.8, -18.2, 1)]
    )
    with serving(*OPTIONS) as address:
        tab = open_tab(address, land=True)
        page = tab.page
        assert (
            tab.drawn().keys() == {"Suva", "Nadi", "Tubou"} and page.evaluate("map.getZoom()") > 5
        )
        land = """(point) => map.getLayer("land") && map.loaded() &&
            [map.queryRenderedFeatures(map.project(point), { layers: ["land"] }).length > 0]"""
        assert page.wait_for_function(land, arg=[178, -17.7]).json_value() == [True]
        assert page.wait_for_function(land, arg=[179.6, -18.6]).json_value() == [False]
        expect(page.locator(".maplibregl-ctrl-scale")).to_contain_text("km")
        expect(page.get_by_text("Natural Earth")).to_be_visible()
        expect(page.locator("#saving")).to_contain_text("Edits will not be kept")

        tab.select("Nadi")
        tab.button("Remove").click()
        tab.says("Removed Nadi")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download").click()
        rows = records(Path(download.value.path()).read_text(encoding="utf-8"))
        assert [(row["name"], row["people"]) for row in rows] == [("Suva", "3"), ("Tubou", "1")]
        assert all(row["minzoom"] and row["anchor"] for row in rows)


def test_a_search_flies_to_the_deepest_place_of_a_town_and_names_its_blocker(open_tab):
    write_places(town())
    with serving(*OPTIONS, "--save=map.db") as address:
        query = "SELECT name, minzoom, blocked_by FROM labels ORDER BY minzoom DESC"
        rows = sql(query)
        assert None not in [minzoom for _, minzoom, _ in rows]
        assert {minzoom % 1 for _, minzoom, _ in rows} == {0, 0.25, 0.5, 0.75}
        name, minzoom, blocked_by = rows[0]
        [(blocker,)] = sql("SELECT name FROM labels WHERE id = ?", blocked_by)

        tab = open_tab(address)
        whole = tab.drawn()
        assert len(whole) > 20 and name not in whole
        tab.page.get_by_label("Find a place").fill(name.upper())
        tab.page.locator("#matches button").first.click()
        tab.says(f"Found {name}. It is shown from zoom {minzoom:g}.")
        assert name in tab.drawn() and tab.page.evaluate("map.getZoom()") == pytest.approx(minzoom)
        expect(tab.page.locator("#card")).to_contain_text(f"blocked by {blocker}")
        assert name not in tab.drawn(f"map.setZoom({minzoom - 0.01})")
        tab.button("Whole view").click()
        tab.says("Went to the whole view, of 120 places.")
        assert tab.drawn().keys() == whole.keys()


def test_a_search_zooms_out_only_to_show_the_land_or_a_label_that_has_ended(open_tab):
    sql("""CREATE VIRTUAL TABLE labels USING dynmis(label(lon, lat, width, height), +name,
        zooms(first=0, last=14))""")
    sql(INSERT, "Capital", 2, 48)
    sql(INSERT, "Country", 20, 40)
    sql("UPDATE labels SET last = 4 WHERE name = 'Country'")
    with serving("map.db") as address:
        tab = open_tab(address)
        for name, start, end in ("Capital", 7, 7), ("Country", 7, 4), ("Capital", 13, 9):
            tab.drawn(f"map.setZoom({start})")
            tab.page.get_by_label("Find a place").fill(name)
            tab.page.keyboard.press("Enter")
            tab.says(f"Found {name}")
            tab.shows(name)
            assert tab.page.evaluate("map.getZoom()") == pytest.approx(end)


def test_an_added_place_has_no_more_decimals_than_the_view_can_give(open_tab, address):
    tab = open_tab(address, EUROPE)
    tab.drawn("map.setCenter([6.123456789, 49.987654321])")
    tab.button("Add a place").click()
    tab.page.keyboard.type("Here\n")
    tab.says("Added Here")
    assert sql("SELECT lon, lat FROM labels WHERE name = 'Here'") == [(6.123, 49.988)]


def test_one_group_is_drawn_at_a_time(open_tab):
    rows = [(f"{kind} {name}", *rest, kind) for kind in ("oak", "elm") for name, *rest in PLACES]
    write_places(rows, "tree kind")
    with serving(*OPTIONS, "--by=tree kind", "--save=map.db") as address:
        tab = open_tab(address)
        assert {name[:3] for name in tab.drawn()} == {"elm"}
        tab.page.get_by_label("tree_kind").select_option(label="oak")
        tab.says("Picked oak, which has 6 places.")
        assert {name[:3] for name in tab.drawn()} == {"oak"}
        tab.button("Add a place").click()
        tab.page.keyboard.type("Sapling\n")
        tab.shows("Sapling")
        assert sql("SELECT tree_kind FROM labels WHERE name = 'Sapling'") == [("oak",)]


def ink(tab):
    """The box round all that is drawn on the labels' canvas."""
    return tab.page.evaluate("""() => {
        const canvas = document.getElementById("labels");
        const { width, height } = canvas;
        const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
        const [xs, ys] = [new Set(), new Set()];
        for (let at = 0; 4 * at < data.length; at++) {
            if (data[4 * at + 3]) xs.add(at % width), ys.add(Math.floor(at / width));
        }
        return [Math.min(...xs), Math.min(...ys), Math.max(...xs) + 1, Math.max(...ys) + 1];
    }""")


def test_long_names_are_wrapped_and_a_label_outlasts_its_point(open_tab):
    sentence, word = " ".join(["The long and winding name"] * 8), "Llanfair" * 20
    write_places([(sentence, 0.001, 0, 1), (word, 90.001, 0, 1)])
    with serving(*OPTIONS, "--save=map.db") as address:
        tab = open_tab(address, "#8/0/0")
        for name, lon in (sentence, 0.001), (word, 90.001):
            [(text, item)] = tab.drawn(f"map.setCenter([{lon}, 0])").items()
            width, height = item["label"]["width"], item["label"]["height"]
            assert "".join(text.split()) == "".join(name.split()) and width < 256 < 10 * height
            left, top, right, bottom = ink(tab)
            assert width - 8 < right - left <= width + 8 and height - 8 < bottom - top <= height + 8

            # The point goes 20 pixels off the screen, on the side that its text does not lie on.
            shift = 470 if item["left"] > item["x"] else -470
            [item] = tab.drawn(f"map.panBy([{shift}, 0], {{ animate: false }})").values()
            left, _, right, _ = ink(tab)
            assert not 0 <= item["x"] <= 900 and right - left > width - 32
        assert names() == {sentence, word}


def test_labels_fit_their_font_and_neither_overlap_nor_vanish_as_the_map_zooms_in(open_tab):
    with serving(CITIES, "--text=name", "--priority=population", "--no-optimize") as address:
        tab, earlier = open_tab(address, "#4/50/8"), {}
        for zoom in 4, 4.25, 4.6, 5:
            drawn = tab.drawn(f"map.setZoom({zoom})")
            staying = {n for n, item in drawn.items() if item["label"]["minzoom"] < zoom - 0.2}
            central = {
                n for n, at in earlier.items() if 300 < at["x"] < 600 and 180 < at["y"] < 300
            }
            assert len(drawn) > 60 and overlaps(drawn) == [] and central <= staying
            earlier = drawn
        measure = """(names) => {
            const context = document.getElementById("labels").getContext("2d");
            return names.map((name) => context.measureText(name).width);
        }"""
        for item, width in zip(drawn.values(), tab.page.evaluate(measure, list(drawn))):
            assert 1.9 < item["label"]["width"] - width < 3.1


def test_labels_are_measured_and_drawn_in_the_font_that_is_named(open_tab):
    font = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf"
    write_places()
    with serving(*OPTIONS, f"--font={font}") as address:
        tab = open_tab(address, EUROPE)
        tab.shows("London")
        room = tab.drawn()["London"]["label"]["width"]
        measure = 'document.getElementById("labels").getContext("2d").measureText("London").width'
        assert 1.9 < room - tab.page.evaluate(measure) < 3.1
        assert room > dynmis.text_size("London")[0] + 1


def test_a_table_that_follows_another_is_live_but_is_not_edited(open_tab):
    sql("CREATE TABLE towns(name, lon, lat)")
    sql("CREATE VIRTUAL TABLE signs USING dynmis(label(lon, lat, 60, 17), +name)")
    sql("SELECT dynmis_track('signs', 'towns')")
    with serving("map.db") as address:
        tab = open_tab(address, EUROPE)
        sql("INSERT INTO towns VALUES ('Metz', 6.18, 49.12)")
        tab.select("Metz")
        expect(tab.page.locator("#saving")).to_contain_text("follow the table towns")
        for name in "Remove", "Pin", "Add a place", "Stream in places":
            expect(tab.button(name)).to_be_disabled()


def test_the_keyboard_does_everything(open_tab, address):
    tab, before = open_tab(address, EUROPE), contents()
    keys = tab.page.keyboard

    def tab_to(selector):
        for _ in range(30):
            if tab.page.evaluate("(s) => document.activeElement.matches(s)", selector):
                return
            keys.press("Tab")
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("#words")
    keys.type("zurich\n")
    tab.says("Found Zürich")
    tab.shows("Zürich")
    keys.press("Escape")
    expect(tab.page.locator("#card")).to_be_hidden()
    zoom = tab.page.evaluate("map.getZoom()")
    keys.press("+")
    tab.page.wait_for_function("(zoom) => map.getZoom() > zoom", arg=zoom)
    tab.drawn()
    keys.press("Enter")
    tab.says("Selected Zürich")
    tab_to("#remove")
    keys.press("Enter")
    tab.says("Removed Zürich")
    tab_to("#add")
    keys.press("Enter")
    keys.type("Turicum\n")
    tab.shows("Turicum")
    for did in "Added Turicum", "Removed Zürich":
        keys.press("Control+z")
        tab.says(f"Undone: {did}")
    assert contents() == before


def test_a_finger_does_everything_on_a_phone(open_tab, address):
    tab = open_tab(address, device=PHONE)
    page = tab.page
    page.touchscreen.tap(*tab.middle_of("Berlin"))
    tab.says("Selected Berlin")
    for control in page.locator("header :is(button, a, input), #card .buttons button").all():
        box = control.bounding_box()
        assert box["height"] >= 44 and 0 <= box["x"] <= 375 - box["width"] and box["y"] < 667 - 44
    tab.button("Remove").tap()
    tab.says("Removed Berlin")
    tab.button("Add a place").tap()
    page.touchscreen.tap(200, 200)
    page.get_by_label("Name", exact=True).fill("Here")
    tab.button("Add here").tap()
    tab.shows("Here")
    assert tab.drawn()["Here"]["x"] == pytest.approx(200, abs=1)
    tab.button("Undo").tap()
    tab.shows("Here", False)
