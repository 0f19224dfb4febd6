"""A source that is a file."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from ..source import Cells, Source


@dataclass(frozen=True)
class Reading:
    """How to open a file."""

    hints: Collection[str]
    """The folded names of the columns that the job looks for, which help to find the header."""
    note: Callable[[str], None]
    layer: str | None = None
    encoding: str | None = None
    member: str | None = None
    delimiter: str | None = None
    header: bool = True
    quote: str = '"'
    """What encloses a cell of a text file. It is empty if nothing does."""
    row_names: bool | None = None


class File(Source):
    layer: str | None = None
    delimiter: str | None = None
    """What separates the cells, in a file where they are all text."""
    has_header = True
    """False if the columns are only numbered, in which case no header is written either."""
    quote = '"'
    """What encloses a cell of a text file. It is empty if quotes are ordinary text."""

    @abstractmethod
    def rows(self, mask: bytearray) -> Iterator[Cells]:
        """All the cells of each row whose byte in `mask` is set. A geometry is given as WKT."""

    def close(self) -> None: ...
