"""A MapLibre style that draws an archive's labels as they were placed.

MapLibre evaluates a filter only at whole zooms, but a layer's `minzoom` may be a fraction. So each
zoom at which labels come has layers of its own. Hiding a label by its opacity would take fewer
layers, but the hidden label would still take room in the collision test, and answer to clicks.
"""

from __future__ import annotations

import hashlib
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

from .. import fonts
from ..jobs import Label
from .tiles import LAYER

FONT_STACK = "Labels"
SIDES = {
    "top-left": (1, 1),
    "top": (0, 1),
    "top-right": (-1, 1),
    "left": (1, 0),
    "right": (-1, 0),
    "bottom-left": (1, -1),
    "bottom": (0, -1),
    "bottom-right": (-1, -1),
}
"""For each anchor, the direction from the point to the text, rightwards and downwards."""
FAR = 1e6
"""More ems than any line or offset has."""


def style(job: Label, minzooms: Iterable[float], tiles_url: str, base_url: str) -> dict[str, Any]:
    # MapLibre places the top layer first, so the labels that come first win on a rotated map.
    arrivals = sorted(set(minzooms), reverse=True)
    has_markers = job.dot > 0 or job.own_dot is not None
    markers = [marker_layer(job, zoom) for zoom in arrivals if has_markers]
    return {
        "version": 8,
        "font-faces": {FONT_STACK: [font_face(font, base_url) for font in job.fonts.fonts]},
        "sources": {LAYER: {"type": "vector", "url": tiles_url}},
        "layers": [*markers, *(text_layer(job, zoom) for zoom in arrivals)],
    }


def layer(job: Label, name: str, zoom: float, *conditions: Any) -> dict[str, Any]:
    if job.own_last_zoom is not None:
        # The archive may end before a label's last zoom, and its last tiles are then enlarged.
        conditions += (["<", ["zoom"], ["+", ["coalesce", ["get", "maxzoom"], 99], 1]],)
    return {
        "id": f"{name}-{zoom:g}",
        "source": LAYER,
        "source-layer": LAYER,
        "minzoom": zoom,
        "filter": ["all", ["==", ["get", "minzoom"], zoom], *conditions],
    }


def marker_layer(job: Label, zoom: float) -> dict[str, Any]:
    radius = job.dot / 2 if job.own_dot is None else ["/", ["get", "dot"], 2]
    return {
        **layer(job, "markers", zoom, ["!=", ["get", "anchor"], "center"]),
        "type": "circle",
        "paint": {"circle-radius": radius, "circle-color": "#2563c9"},
    }


def text_layer(job: Label, zoom: float) -> dict[str, Any]:
    return {
        **layer(job, "names", zoom),
        "type": "symbol",
        "layout": {
            "text-field": ["get", "name"],
            "text-font": [FONT_STACK],
            "text-size": job.font_size if job.own_font_size is None else ["get", "font_size"],
            "text-line-height": fonts.LINE_HEIGHT,
            "text-anchor": ["get", "anchor"],
            "text-justify": "auto",
            "text-offset": offsets(job),
            "text-max-width": FAR,
            "text-padding": 0,
        },
        "paint": {
            "text-color": "#1d2733",
            "text-halo-color": "#ffffff",
            "text-halo-width": min(job.padding, 1),
        },
    }


def offsets(job: Label) -> list[Any]:
    """Moves the text clear of its marker and its padding. MapLibre takes the distance in ems."""
    cases: list[Any] = []
    for anchor, (x, y) in SIDES.items():
        if job.own_dot is None and job.own_font_size is None:
            ems = (job.dot / 2 + job.padding) / job.font_size if job.font_size else 0
            cases += [anchor, ["literal", [x * ems, y * ems]]]
        else:
            dot = job.dot if job.own_dot is None else ["get", "dot"]
            size = job.font_size if job.own_font_size is None else ["get", "font_size"]
            gap = ["/", ["+", ["/", dot, 2], job.padding], ["max", size, 0.01]]
            # An expression cannot build an array, but it can interpolate between two.
            ends = [0, ["literal", [0, 0]], FAR, ["literal", [x * FAR, y * FAR]]]
            cases += [anchor, ["interpolate", ["linear"], gap, *ends]]
    return ["match", ["get", "anchor"], *cases, ["literal", [0, 0]]]


def font_face(font: fonts.Font, base_url: str) -> dict[str, Any]:
    """MapLibre takes the first font whose ranges have a letter, as the measuring did."""
    return {"url": base_url + font_name(font), "unicode-range": ranges(font.letters)}


def font_name(font: fonts.Font) -> str:
    """Where a font's copy goes, from the style's folder. The digest keeps two fonts apart."""
    name = f"{font.path.stem[:100]}-{hashlib.sha256(font.data).hexdigest()[:8]}{font.path.suffix}"
    return "fonts/" + re.sub(r"[^A-Za-z0-9.-]", "_", name)


def ranges(letters: Iterable[str]) -> Sequence[str]:
    found = []
    codes = enumerate(sorted(map(ord, letters)))
    for _, group in itertools.groupby(codes, lambda pair: pair[1] - pair[0]):
        run = [code for _, code in group]
        found.append(f"U+{run[0]:X}-{run[-1]:X}")
    return found
