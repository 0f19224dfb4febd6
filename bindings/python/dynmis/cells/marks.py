"""Marks a cell that cannot be read, and recognises a cell that is missing."""

from __future__ import annotations

import re
from dataclasses import dataclass

PADDING = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\ufeff"
NOTHING = re.compile(r"|#?n/?a|n\.a\.|na[nt]|<na>|\(?null\)?|none|nil|[-–—]+|[?.]|\\n", re.I)


@dataclass(frozen=True)
class Bad:
    expected: str
    settled_by: str | None = None
    """For an ambiguous cell, the options that would say what it means.

    Such a cell always stops the job, even with `skip_bad`, because nothing is wrong with its row.
    """


def is_missing(cell: object) -> bool:
    """Whether a cell that should hold a number or a date says that there is none."""
    if isinstance(cell, str):
        return NOTHING.fullmatch(cell.strip(PADDING)) is not None
    return cell is None or (isinstance(cell, float) and cell != cell)
