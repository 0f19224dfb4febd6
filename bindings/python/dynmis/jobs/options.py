"""Reads and checks the values of options."""

from __future__ import annotations

import re
from numbers import Real

from ..errors import InputError, option, quote

METRES = {
    **dict.fromkeys(["m", "metre", "meter"], 1.0),
    **dict.fromkeys(["km", "kilometre", "kilometer"], 1000.0),
    **dict.fromkeys(["mi", "mile"], 1609.344),
    **dict.fromkeys(["ft", "foot", "feet"], 0.3048),
    **dict.fromkeys(["yd", "yard"], 0.9144),
    "cm": 0.01,
    "nmi": 1852.0,
}


# A comma is a decimal mark, except in a number such as 1,500, where it could be for thousands.
NUMBER = r"\d+\.?\d*(?:e[+-]?\d+)?|\.\d+|0,\d+|\d+,(?!\d{3}(?!\d))\d+"


def bare_length(distance: object) -> float | None:
    """The value of a number above 0 that has no unit, and otherwise None."""
    text = str(distance).strip().lower()
    value = float(text.replace(",", ".")) if re.fullmatch(NUMBER, text) else 0
    return value if 0 < value < 1e150 else None


def metres(distance: object) -> float:
    match = re.fullmatch(rf"({NUMBER}) *([a-z]+?)(?:(?<=...)s)?", str(distance).strip().lower())
    if match and match[2] in METRES:
        value = float(match[1].replace(",", ".")) * METRES[match[2]]
        if 0 < value < 1e12:
            return value
    raise InputError(
        f"the distance is {quote(distance)}, expected a length above 0 with its unit, such as "
        "500m, 2.5km, 3mi, 10nmi or 100ft"
    )


def one_of(name: str, value: object, *allowed: object) -> None:
    if value not in allowed:
        choices = " or ".join(repr(choice) for choice in allowed if choice is not None)
        raise InputError(f"{option(name, value)}: expected {choices}")


def pixels(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1000:
        raise InputError(f"{option(name, value)}: expected from 0 to 1000 pixels")
    return float(value)
