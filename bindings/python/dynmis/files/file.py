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
    note: Callable[[str], None]
    layer: str | None = None
    encoding: str | None = None


class File(Source):
    layer: str | None = None
    delimiter: str | None = None
    """What separates the cells, in a file where they are all text."""
    quoted = True
    """False for a file of tabs in which a quote is a letter like any other."""

    @abstractmethod
    def rows(self, mask: bytearray) -> Iterator[Cells]:
        """The rows whose byte is set, whole, with any geometry as WKT."""

    def close(self) -> None: ...
