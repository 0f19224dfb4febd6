"""Thins points to 5 km with SciPy's k-d tree: `python first_come.py IN.csv OUT.csv`."""

import math
import sys

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree


def first_come(frame: pd.DataFrame) -> pd.DataFrame:
    """The usual script: it keeps each point that no earlier one has blocked."""
    lon, lat = np.radians(frame["lon"].to_numpy()), np.radians(frame["lat"].to_numpy())
    chord = 2 * math.sin(2500 / 6_371_008.8)
    points = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    tree, blocked, kept = cKDTree(points), np.zeros(len(points), bool), []
    for at, point in enumerate(points):
        if not blocked[at]:
            blocked[tree.query_ball_point(point, chord)] = True
            kept.append(at)
    return frame.take(kept)


if __name__ == "__main__":
    first_come(pd.read_csv(sys.argv[1])).to_csv(sys.argv[2], index=False)
