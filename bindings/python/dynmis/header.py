"""Finds columns by name, and measures how much a row looks like the header."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

from .errors import InputError, on_command_line, option, quote

# The usual names of columns, as `fold` gives them. `x` and `y` are left out, because they hold
# metres as often as degrees.
LONGITUDES = {"lon", "lng", "long", "longitude", "decimallongitude", "locationlong"}
LATITUDES = {"lat", "latitude", "decimallatitude", "locationlat"}
GEOMETRIES = {"geometry", "geom", "thegeom", "wkt", "wkbgeometry"}


def fold(name: str) -> str:
    """A name in lower case, without spaces, underscores, dots or hyphens, for comparing."""
    return re.sub(r"[\s_.\-\ufeff\u200b]", "", unicodedata.normalize("NFKC", name).casefold())


def stem(name: str) -> str:
    """A folded name without its unit, as in `Latitude (°N)`, or the `#` of a commented header."""
    return fold(re.sub(r"^\s*#|[(\[][^()\[\]]*[)\]]\s*$", "", name))


def likeness(cells: Iterable[object], hints: Collection[str]) -> int:
    """How many of the folded names that a job looks for are in a row."""
    names = [cell for cell in cells if isinstance(cell, str) and len(cell) < 200]
    return len({form(name) for name in names for form in (fold, stem)}.intersection(hints))


def numbers_as_names(width: int) -> list[str]:
    """The names of the columns in a file that has no header."""
    return [str(number) for number in range(1, width + 1)]


class Header:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)

    def find(self, name: str, role: str) -> int:
        """The position of the column with this name. `role` is the option that named it."""
        for form, wanted in (str, name), (fold, fold(name)), (stem, fold(name)):
            found = [at for at, own in enumerate(self.names) if form(own) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                places = " and ".join(str(at + 1) for at in found)
                raise InputError(f"{option(role, name)} could mean columns {places}: rename one")
        message = f"{option(role, name)}: there is no such column. {self.listing()}"
        if name.isdigit() and on_command_line.get() and self.names[:1] != ["1"]:
            message += f". If the file has no header, say {option('no_header', True)}"
        raise InputError(message)

    def guess(self, names: Collection[str], role: str) -> int | None:
        """The one column, if any, that has one of the usual names."""
        found = [at for at, own in enumerate(self.names) if stem(own) in names]
        if len(found) > 1:
            rivals = " or ".join(quote(self.names[at]) for at in found)
            raise InputError(f"{rivals} could be meant: choose with {option(role)}")
        return found[0] if found else None

    def listing(self) -> str:
        shown = ", ".join(quote(name) for name in self.names[:300] if name)
        return f"The columns are {shown}" if shown else "There are no columns"
