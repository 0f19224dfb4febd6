"""The options of `dynmis.label` and `dynmis label` that give rows their own rules and sizes."""

import dynmis
import geopandas as gpd
import pandas as pd
import pytest
from support import CITIES, DYNMIS, records, refusal, run


def pair(degrees=1.0, **columns):
    return pd.DataFrame({"lon": [0, degrees], "lat": 0.0, "rank": [2, 1], **columns})


@pytest.mark.parametrize("step", [1, 0.5, 0.25, 0.125])
def test_a_label_comes_at_the_first_step_with_room(step):
    shown = dynmis.label(pair(), width=50, priority="rank", zoom_step=step)
    first = next(n * step for n in range(999) if 512 * 2 ** (n * step) / 360 >= 50)
    assert list(shown.minzoom) == [0, first]
    assert shown.minzoom.dtype.kind == ("i" if step == 1 else "f")


@pytest.mark.parametrize("source", ["in.csv", "in.parquet"])
@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "fgb", "parquet"])
def test_a_fraction_of_a_zoom_is_written_to_every_format(source, suffix):
    frame = pair(width=50)
    frame.to_csv("in.csv", index=False)
    frame.to_parquet("in.parquet")
    flags = "--width=width", "--priority=rank", "--zoom-step=0.25"
    run(*DYNMIS, "label", source, *flags, "-o", f"out.{suffix}")
    read = pd.read_parquet if suffix == "parquet" else gpd.read_file
    # The points are 45 pixels apart at zoom 5, and 54 at zoom 5.25.
    assert sorted(read(f"out.{suffix}").minzoom) == [0, 5.25]


@pytest.mark.parametrize("source", ["in.csv", "in.parquet"])
def test_the_step_decides_the_type_of_minzoom_even_if_no_label_is_shown(source):
    frame = pair(width=50).head(0)
    frame.to_csv("in.csv", index=False)
    frame.to_parquet("in.parquet")
    for step, kind in (1, "i"), (0.5, "f"):
        run(*DYNMIS, "label", source, "--width=width", f"--zoom-step={step}", "-o", "out.parquet")
        assert pd.read_parquet("out.parquet").minzoom.dtype.kind == kind


def test_a_town_takes_the_place_of_its_country():
    frame = pair(0, first=[2, None], last=[4, None])
    shown = dynmis.label(frame, width=50, priority="rank", first_zoom="first", last_zoom="last")
    assert list(shown.minzoom) == [2, 5]
    assert list(dynmis.label(pair(90), width=5, first_zoom=3).minzoom) == [3, 3]


def test_fixed_positions_and_markers():
    shown = dynmis.label(pair(0, pin=[0, 1]), width=50, priority="rank", fixed="pin")
    assert list(shown.index) == [1]
    shown = dynmis.label(pair(0), width=50, positions=["left", "right"])
    assert list(shown.anchor) == ["left", "right"]
    assert set(dynmis.label(pair(), width=50, positions="top-left").anchor) == {"top-left"}
    # The points are 1.42 pixels apart at zoom 0, and 91 at zoom 6.
    assert list(dynmis.label(pair(), width=2, priority="rank", dot=[170, 2]).minzoom) == [0, 6]


def test_each_row_is_measured_with_its_size_lines_and_padding():
    frame = pair(name=["Rio de\nJaneiro", "Niterói"], size=[30, None])
    options = {"priority": "rank", "zoom_step": 0.125}
    sizes = [dynmis.text_size(frame.name[at], size, padding=4) for at, size in enumerate([30, 12])]
    widths, heights = map(list, zip(*sizes))
    for points in frame, frame.assign(lon=0, lat=[0, 1]):
        measured = dynmis.label(points, text="name", font_size="size", padding=4, **options)
        assert measured.equals(dynmis.label(points, width=widths, height=heights, **options))


def test_missing_letters_are_reported():
    with pytest.warns(dynmis.InputWarning, match="no font has .* U.4EAC"):
        dynmis.label(pair(name=["東京", "b"]), text="name")


@pytest.mark.parametrize(
    "options",
    [{"zoom_step": 0.3}, {"padding": -1}, {"font_size": [12, -1]}, {"positions": [4, 3]}]
    + [{"dot": "absent"}, {"first_zoom": [1.5, 2]}, {"last_zoom": 30}, {"positions": 2}],
    ids=str,
)
def test_bad_values_are_refused(options):
    with pytest.raises(dynmis.InputError):
        dynmis.label(pair(name=["a", "b"]), text="name", **options)


def test_the_command_is_the_function():
    flags = "--text=name", "--priority=population", "--zooms=2-4", "--zoom-step=0.5", "--dot=5"
    rows = records(run(*DYNMIS, "label", CITIES, *flags, "--positions=8"))
    options = {"zooms": (2, 4), "zoom_step": 0.5, "dot": 5, "positions": 8}
    shown = dynmis.label(pd.read_csv(CITIES), text="name", priority="population", **options)
    assert [(float(r["minzoom"]), r["anchor"]) for r in rows] == [*zip(shown.minzoom, shown.anchor)]
    assert ".pmtiles" in refusal("label", CITIES, "--text=name", "--style=style.json")


def test_an_explanation_names_the_blockers_of_late_and_hidden_labels():
    frame = pd.DataFrame({"lon": [0, 0, 1], "lat": 0, "rank": [3, 2, 1], "width": 50})
    rows = dynmis.label(frame.set_axis([*"abc"]), width="width", priority="rank", explain=True)
    assert list(rows.kept) == [True, False, True] and list(rows.minzoom.fillna(-1)) == [0, -1, 6]
    assert list(rows.blocked_by.fillna("")) == ["", "a", "a"] and pd.isna(rows.anchor["b"])
    frame.to_csv("in.csv", index=False)
    text = run(*DYNMIS, "label", "in.csv", "--width=width", "--priority=rank", "--explain")
    told = [(row["minzoom"], row["blocked_by"]) for row in records(text)]
    assert told == [("0", ""), ("", "1"), ("6", "1")]
