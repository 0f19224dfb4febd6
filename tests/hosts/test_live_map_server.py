"""The server of `dynmis map`: its files, its edits, and its tiles in a reader that is not ours."""

import json
import math
import random
import socket
import struct
from contextlib import closing
from pathlib import Path
from urllib.error import HTTPError

import dynmis
import pytest
from live_maps import OPTIONS, fetch, serving, sql, town, write_places
from support import CITIES, records, refusal, run


def get(address, path):
    return json.loads(fetch(address, path))


def edit(address, action, token, **fields):
    session = get(address, "settings.json")["session"]
    request = {"session": session, "action": action, "token": token, **fields}
    return json.loads(fetch(address, "edits", request))


def everything():
    return [sql(f"SELECT * FROM labels_{part}") for part in ("objects", "members", "pages")]


def test_undo_restores_every_position_even_among_equals():
    write_places(town(60))
    rng, states = random.Random(2), []
    with serving(*OPTIONS, "--save=map.db") as address, closing(dynmis.connect("map.db")) as reader:
        for turn, number in enumerate(rng.sample(range(60), 12)):
            states.append(everything())
            place = get(address, f"search?name=shop+{number}")[0]
            added = {**place, "name": "New", "zoom": 12, "group": None}
            action = rng.choice(["add", "remove", "pin"])
            for _ in range(2):  # A request that is sent again changes nothing more.
                edit(address, action, str(turn), key=place["key"], places=[added])
        for turn in reversed(range(12)):
            edit(address, "undo", "", tokens=[str(turn)])
            assert everything() == states[turn]
            assert reader.execute("SELECT dynmis_check('labels')").fetchall() == [("ok",)]
            shown = get(address, "view?window=8,47,9,48&zoom=24")["labels"]
            assert sorted((label["minzoom"], label["anchor"]) for label in shown) == sorted(
                row[-2:] for row in states[turn][1]
            )


def test_undo_keeps_what_others_wrote_meanwhile():
    write_places()
    with serving(*OPTIONS, "--save=map.db") as address:
        rows = sql("SELECT * FROM labels")
        edit(address, "add", "added", places=[{"name": "Mine", "lon": 0, "lat": 0}])
        edit(address, "remove", "removed", key=get(address, "search?name=paris")[0]["key"])
        sql("UPDATE labels SET name = 'Theirs' WHERE name = 'Mine'")
        edit(address, "undo", "", tokens=["removed"])
        with pytest.raises(HTTPError, match="409"):
            edit(address, "undo", "", tokens=["added"])
        *ours, theirs = sql("SELECT * FROM labels")
        assert ours == rows and "Theirs" in theirs


def test_a_saved_map_keeps_its_edits_and_is_never_replaced():
    write_places()
    with serving(*OPTIONS, "--font-size=20", "--save=map.db") as address:
        changes = json.loads(fetch(address, "labels", {"name": "a", "lon": 0, "lat": 0, "zoom": 3}))
        assert ("a", 0, 0) in [(c["name"], c["lon"], c["lat"]) for c in changes]
    assert "already exists" in refusal("map", *OPTIONS, "--save=map.db", "--no-browser")
    assert "leave out --zooms" in refusal("map", "map.db", "--zooms=3", "--no-browser")
    with serving("map.db") as address:
        assert get(address, "settings.json")["fontSize"] == 20
        assert records(fetch(address, "labels.csv").decode())[-1]["name"] == "a"


def test_the_fixed_column_pins_labels_and_they_can_be_unpinned():
    write_places([("Paris", 2.35, 48.85, 9, "no"), ("Versailles", 2.13, 48.8, 1, "yes")], "keep")
    with serving(*OPTIONS, "--fixed=keep") as address:

        def shown():
            labels = get(address, "view?window=0,45,5,50&zoom=0")["labels"]
            return {label["text"]: label["pinned"] for label in labels}

        assert shown() == {"Versailles": True}
        edit(address, "unpin", "1", key=get(address, "search?name=versailles")[0]["key"])
        assert shown() == {"Paris": False}
        edit(address, "undo", "", tokens=["1"])
        assert shown() == {"Versailles": True}


def test_a_table_may_have_any_names():
    sql("""CREATE VIRTUAL TABLE "my ""towns" USING DYNMIS(LABEL([x, y], "lat(", 40, h = 17), -- one,
        +`Title` TEXT, priority(rank asc), partition(kind), zooms = 2-9, dot(marker=4))""")
    sql("CREATE VIRTUAL TABLE other USING dynmis(label(lon, lat, width, height), +name)")
    assert "--layer" in refusal("map", "map.db", "--no-browser")
    assert "--text" in refusal("map", "map.db", '--layer=my "towns', "--no-browser")
    with serving("map.db", '--layer=my "towns', "--text=title") as address:
        for name in "first", "second":
            place = {"name": name, "lon": 1, "lat": 2, "zoom": 4.5, "group": "[7]"}
            edit(address, "add", name, places=[place])
        [label] = get(address, "view?window=0,0,3,3&zoom=5&group=[7]")["labels"]
        assert (label["text"], label["width"], label["dot"]) == ("second", 40, 4)
        assert get(address, "settings.json")["zooms"] == [2, 9]


@pytest.mark.parametrize("rows", [[], [("", 1, 2, 3)], [("a", "", "", 3)]])
def test_a_file_with_no_usable_row_is_an_error(rows):
    write_places(rows)
    assert "nothing to show" in refusal("map", *OPTIONS, "--save=map.db", "--no-browser")


def test_the_map_can_open_beside_an_output_and_keeps_to_its_zooms():
    write_places(town())
    with serving(*OPTIONS, "--zooms=3-14", "-o", "out.csv", "--port=0") as address:
        assert get(address, "overview")["deepest"] <= 14 < len(records(Path("out.csv").read_text()))


def test_gdal_reads_a_tile():
    with serving(CITIES, "--text=name", "--priority=population", "--no-optimize") as address:
        Path("4-8-5.pbf").write_bytes(fetch(address, "tiles/4/8/5.mvt"))
        rows = records(fetch(address, "labels.csv").decode())
    features = json.loads(run("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", "4-8-5.pbf"))["features"]
    read = {
        (p := f["properties"])["name"]: (p["minzoom"], p["anchor"], p["width"]) for f in features
    }
    south, north = (math.degrees(math.atan(math.sinh(math.pi * part))) for part in (2 / 8, 3 / 8))
    assert len(read) > 30 and read == {
        row["name"]: (float(row["minzoom"]), row["anchor"], dynmis.text_size(row["name"])[0])
        for row in rows
        if float(row["minzoom"]) < 5
        if 0 <= float(row["lon"]) < 22.5 and south < float(row["lat"]) <= north
    }
    for feature in features:
        x = 6_378_137 * math.radians(feature["properties"]["lon"])
        assert feature["geometry"]["coordinates"][0] == pytest.approx(x, abs=700)


def test_bad_requests_change_nothing():
    write_places()
    with serving(*OPTIONS, "--save=map.db") as address:
        before, label = everything(), {"name": "a", "lon": 0, "lat": 0, "zoom": 0}
        adding = {"session": get(address, "settings.json")["session"], "action": "add"}
        for path, body, headers, status in [
            ("tiles/1/2/0.mvt", None, {}, 400),
            ("tiles/99999999999999999999/0/0.mvt", None, {}, 400),
            ("server.py", None, {}, 404),
            ("view?window=1&zoom=1", None, {}, 400),
            ("place?key=1_0", None, {}, 409),
            ("labels", [], {}, 400),
            ("labels", {**label, "lat": 91}, {}, 400),
            ("labels", {**label, "lon": math.nan}, {}, 400),
            ("labels", {**label, "name": " "}, {}, 400),
            ("edits", {**adding, "places": [label, {**label, "lat": 91}]}, {}, 400),
            ("edits", {**adding, "places": [label], "session": "earlier"}, {}, 409),
            ("labels", label, {"Origin": "null"}, 403),
            ("settings.json", None, {"Host": "elsewhere.invalid"}, 403),
        ]:
            with pytest.raises(HTTPError) as refused:
                fetch(address, path, body, **headers)
            assert refused.value.code == status
        assert everything() == before


def test_a_connection_that_is_reset_prints_nothing():
    write_places()
    with serving(*OPTIONS) as address:
        port = int(address.rstrip("/").rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port)) as tab:
            tab.sendall(b"GET / HT")
            tab.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            assert fetch(address, "settings.json")
        assert fetch(address, "settings.json")
