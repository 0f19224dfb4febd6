"""The right answers, worked out with none of the product's code."""

import itertools
import math


def assert_thinned(kept, everything, metres):
    """No two kept (lon, lat) are within the distance, and no other could be added."""

    def place(point):
        lon, lat = (math.radians(float(value)) for value in point)
        return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)

    chord = 2 * math.sin(metres / 6_371_008.8 / 2)
    kept = list(map(place, kept))
    assert all(math.dist(a, b) > chord for a, b in itertools.combinations(kept, 2))
    assert all(any(math.dist(a, b) <= chord for b in kept) for a in map(place, everything))


def best_total(stays):
    """The greatest weight of (start, end, weight) that do not overlap."""
    best = []
    for start, end, weight in sorted(stays, key=lambda stay: stay[1]):
        best.append((end, weight + max((total for by, total in best if by <= start), default=0)))
    return max(total for _, total in best)


def assert_labels_apart(labels, zoom):
    """No two of (lon, lat, width, height, anchor) overlap, on tiles of 512 pixels."""

    def box(lon, lat, width, height, anchor):
        scale = 512 * 2**zoom / math.tau
        x, y = scale * math.radians(lon), -scale * math.asinh(math.tan(math.radians(lat)))
        left = x - width * (0 if "left" in anchor else 1 if "right" in anchor else 0.5)
        top = y - height * (0 if "top" in anchor else 1 if "bottom" in anchor else 0.5)
        return left, top, left + width - 1e-6, top + height - 1e-6

    for a, b in itertools.combinations([box(*label) for label in labels], 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]
