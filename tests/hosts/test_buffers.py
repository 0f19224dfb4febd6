"""Columns of numbers go to the library as buffers, and must be read as their cells would be."""

import math
import sys
from array import array

import dynmis
import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from dynmis.doubles import Doubles
from dynmis.engine import Reporter, solve
from dynmis.files.file import Reading
from dynmis.files.opening import open_file
from dynmis.jobs import Thin
from support import DYNMIS, attempt, run


def test_a_buffer_reads_like_a_list():
    cells = Doubles(array("d", [1, math.nan, -(2.0**52), -math.nan]), are_integers=True)
    assert repr(list(cells)) == repr([1, None, -(2**52), None])
    assert (cells[1], list(cells[2:3]), cells.gaps) == (None, [-(2**52)], [1, 3])
    assert cells.is_exact()
    assert not cells.is_finite()
    assert not Doubles(array("d", [0, -(2.0**53)])).is_exact()


@pytest.mark.parametrize("kind", ["pandas", "nullable", "polars", "geopandas", "parquet"])
def test_numbers_do_not_become_objects(kind, monkeypatch):
    frame = pd.DataFrame({"lon": [0, 0.001, 9], "lat": [1, 1, 1], "grade": [1, 2, 3]})
    for reader in "__iter__", "__getitem__":
        monkeypatch.setattr(Doubles, reader, lambda *_: pytest.fail("a cell was read"))
    monkeypatch.setattr("dynmis.native.Column.of", lambda _: pytest.fail("a list was packed"))
    if kind == "parquet":
        frame.to_parquet("in.parquet")
        job = Thin(distance="5km", priority=["grade"])
        with (
            open_file("in.parquet", Reading(job.hints(), print)) as file,
            solve(job, file, Reporter(), skip_bad=False, optimize=None) as answer,
        ):
            assert list(answer.members) == [1, 2]
        return
    given = {
        "pandas": frame,
        "nullable": frame.convert_dtypes(),
        "polars": pl.from_pandas(frame),
        "geopandas": gpd.GeoDataFrame(
            frame[["grade"]], geometry=gpd.points_from_xy(frame.lon, frame.lat), crs=4326
        ),
    }[kind]
    assert list(dynmis.thin(given, "5km", priority="grade")["grade"]) == [2, 3]


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_rows_are_named_beyond_the_first_batch(make):
    lat = np.zeros(70_000)
    lat[[3, 69_000]], lat[[68_999, 69_999]] = np.nan, 91
    frame = make({"lon": np.arange(70_000) % 100, "lat": lat})
    with pytest.raises(dynmis.InputError, match=r"68999, column 'lat': got 91\.0, expected"):
        dynmis.thin(frame, "5km")
    with pytest.warns(dynmis.InputWarning) as told:
        assert sorted(dynmis.thin(frame, "5km", skip_bad=True)["lon"]) == list(range(100))
    without, bad = (str(warning.message) for warning in told)
    assert without.startswith("left out 2 rows without coordinates")
    assert bad.startswith("left out 2 bad rows")


def test_an_integer_is_quoted_as_one_beside_a_null():
    pl.DataFrame({"lon": [0, 1, 2], "lat": [0, None, 95]}).write_parquet("in.parquet")
    assert "row 3, column 'lat': got 95, " in attempt(*DYNMIS, "thin", "in.parquet", "-d5km").stderr


def test_polars_needs_no_numpy():
    program = """if True:
        import sys
        sys.modules["numpy"] = None
        import dynmis, polars
        frame = polars.DataFrame({"lon": [0.0, 0.001, 9.0, None], "lat": 1, "grade": [1, 2, 3, 4]})
        print(*dynmis.thin(frame, "5km", priority="grade")["grade"])
    """
    assert run(sys.executable, "-c", program).split() == ["2", "3"]


def test_a_count_does_not_read_the_rows_for_each_trial(monkeypatch):
    from dynmis.frame_source import FrameSource

    reads, batches = [], FrameSource.batches
    monkeypatch.setattr(FrameSource, "batches", lambda *given: reads.append(1) or batches(*given))
    with pytest.warns(dynmis.InputWarning, match="came to (4.99|5)"):
        kept = dynmis.thin(pd.DataFrame({"x": range(11), "y": 0}), count=3, x="x", y="y")
    assert (list(kept.x), len(reads)) == ([0, 5, 10], 2)
