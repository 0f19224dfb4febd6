"""Reads and checks the values of options."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import NamedTuple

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
SECONDS = {
    **dict.fromkeys(["s", "sec", "second"], 1),
    **dict.fromkeys(["min", "minute"], 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour"], 3600),
    **dict.fromkeys(["d", "day"], 86_400),
    **dict.fromkeys(["w", "week"], 7 * 86_400),
    **dict.fromkeys(["y", "yr", "yrs", "year"], 365 * 86_400),
    "ms": 0.001,
}

# A comma is a decimal mark, except in a number such as 1,500, where it could be for thousands.
NUMBER = r"\d+\.?\d*(?:e[+-]?\d+)?|\.\d+|0,\d+|\d+,(?!\d{3}(?!\d))\d+"


class Span(NamedTuple):
    """How far apart two times are: in seconds if it is a duration, and else in their own unit."""

    size: float
    is_duration: bool


def bare_number(given: object) -> float | None:
    """The value of a number of 0 or more that has no unit, and otherwise None."""
    text = str(given).strip().lower()
    if not re.fullmatch(NUMBER, text):
        return None
    value = float(text.replace(",", "."))
    return value if value < 1e150 else None


def with_unit(given: object, units: Mapping[str, float]) -> float | None:
    """The value of a number of 0 or more that has one of these units, and otherwise None."""
    match = re.fullmatch(rf"({NUMBER}) *([a-z]+?)(?:(?<=...)s)?", str(given).strip().lower())
    if not match or match[2] not in units:
        return None
    value = float(match[1].replace(",", "."))
    # In decimal, 1.1 hours are 3,960 seconds and not a little more.
    value = float(Decimal(repr(value)) * Decimal(repr(units[match[2]])))
    return value if value < 1e12 else None


def span(name: str, given: object) -> Span:
    if isinstance(given, timedelta) and given >= timedelta(0):
        return Span(given.total_seconds(), True)
    if (number := bare_number(given)) is not None:
        return Span(number, False)
    if (seconds := with_unit(given, SECONDS)) is not None:
        return Span(seconds, True)
    raise InputError(
        f"{option(name, given)}: expected a duration such as 90s, 30min, 2h, 30d or 1y, or a bare "
        "number of 0 or more"
    )


def whole(name: str, given: object, least: int) -> int:
    if (
        isinstance(given, bool)
        or not isinstance(given, Integral)
        or not least <= int(given) < 2**63
    ):
        raise InputError(f"{option(name, given)}: expected a whole number from {least}")
    return int(given)


def metres(distance: object) -> float:
    if value := with_unit(distance, METRES):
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
