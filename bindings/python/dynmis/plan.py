"""A table to declare, and how to fill it from a source."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from .source import Cells

UNKNOWN_PLANE = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["unknown",1]]'
"""The system of coordinates that came with none. GDAL knows it by this name."""

EXPLANATION = "kept", "blocked_by"
"""The results of a plan that returns every row, and says why each dropped one was dropped."""


@dataclass(frozen=True)
class Feed:
    """Makes some columns of the table from some columns of the source, a batch at a time."""

    targets: Sequence[str]
    """The names of the table's columns."""
    origins: Sequence[int]
    """The positions of the source's columns."""
    convert: Callable[..., Sequence[Cells]]
    """Takes a list of cells for each origin, and returns a list of values for each target."""
    needed: str | None = None
    """If set, a row with no value here is left out, and is reported as "without" this."""
    stored: bool = True
    """False if the values are only checked, and the table has no column for them."""

    @staticmethod
    def of(
        target: str, origin: int, read: Callable[[Cells], Cells], needed: str | None = None
    ) -> Feed:
        return Feed([target], [origin], lambda cells: [read(cells)], needed)


@dataclass(frozen=True)
class Priority:
    """A column of the source that says which rows win."""

    origin: int
    read: Callable[[Cells], Cells]
    ascending: bool


@dataclass
class Plan:
    table: str
    arguments: list[str]
    feeds: list[Feed] = field(default_factory=list)
    position: Sequence[str] = ()
    """The columns that say where a member is, for a file that needs a geometry."""
    results: Sequence[str] = ()
    """The members' columns that are added to the kept rows."""
    position_crs: object = None
    """The reference system of a `position` of two columns, in any form that pyproj takes. The
    first column is the easting, whatever the system's own order of axes. None means longitude and
    latitude in WGS 84, and `UNKNOWN_PLANE` a plane whose place on the Earth is not known."""
    priorities: Sequence[Priority] = ()
    """Each breaks the ties of the one before. Together they fill the column `priority`."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """For a result that has another name in the table, that name."""
    method: str | None = None
    """How distances are measured, if there was a choice. The command's last line ends with it."""
    seed: int | None = None
    """Decides which of the equally good answers is returned."""
    count: int | None = None
    """Exactly how many rows to keep, even if the table has more members or fewer."""
    spacing: str | None = None
    """For a `count`, what the distance came to, in words."""
    zoom_step: float = 1
    """For labels, the result `minzoom` is a multiple of this."""

    def declaration(self) -> str:
        return f"CREATE VIRTUAL TABLE {self.table} USING dynmis({', '.join(self.arguments)})"
