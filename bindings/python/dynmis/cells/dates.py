"""Reads values that have an order: numbers, dates, or times of day.

The extension reads most dates that can mean only one thing. This module rewrites the other dates
with the year first, so that the extension can read them too.
"""

from __future__ import annotations

import datetime
import functools
import re
import struct
from collections.abc import Sequence
from contextlib import closing
from typing import TYPE_CHECKING

from ..connection import connect
from ..doubles import Doubles
from ..errors import option
from ..source import Cells, Source
from .marks import Bad, is_missing
from .numbers import Numbers, tidy

if TYPE_CHECKING:
    import sqlite3

NUMBER, DATE, CLOCK = "a number", "a date", "a time of day"

ISO = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[ T][\d:.]{5,18}(?:Z|[+-]\d\d:\d\d)?)?\n)+", re.A)
# ISO 8601's basic format, as in iCalendar: 20260403T103000Z.
COMPACT = re.compile(
    r"(?!.{10}T..:)"  # The extension reads the usual form itself.
    r"(\d{4})-?(\d\d)-?(\d\d)T(\d\d)(?::?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)?"
    r"(Z|[+-]\d\d(?::?\d\d)?)?",
    re.I | re.A,
)
UNORDERED = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?(?:(?:,? +|T)(.+))?", re.A)
YEAR_FIRST = re.compile(r"(\d{4})[.年년] ?(\d\d?)[.月월] ?(\d\d?)[.日일]? ?(\d\d?[:.].+)?", re.A)
# A date as Darwin Core allows it: a year, a month, a day or a range. The group is its start.
VAGUE = re.compile(
    r"([12]\d{3}(?:-\d\d){0,2}|[12]\d{3}-\S{5}T[^/]+)(?:/(?:\d{4}\S*|(?<=-\d\d/)\S+))?"
)
SHORT_YEAR = re.compile(r"(\d\d?)[ -]([a-z]{3,9})[ -](\d\d)( .+)?", re.I | re.A)
HAS_YEAR = re.compile(r"(?=.*\b\d{4}(?!\d))(?:.*\d[/.-]\d\d?[/.-]\d|.*[a-z]{3}).*", re.I | re.A)
TIME = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)? ?(?:([ap])\.?m\.?)?", re.I)
ENDLESS = re.compile(r"[+-]?inf(?:inity)?", re.I)
ORDERS = "dmy", "mdy", "ymd"
DAY = 86_400.0


def full_year(year: str) -> str:
    """A year of two digits is taken to be from 1969 to 2068, as in POSIX."""
    return year if len(year) == 4 else f"{19 if int(year) >= 69 else 20}{year:0>2}"


def with_time(date: str, time: str | None) -> str:
    """Joins a date and its time, if it has one. A time such as 14.30 is rewritten as 14:30."""
    return f"{date} {time if ':' in time else time.replace('.', ':')}" if time else date


def extended(match: re.Match[str]) -> str:
    """A compact time with its hyphens and colons."""
    year, month, day, hour, minute, second = match.groups("00")[:6]
    zone = (match[7] or "").upper()
    return f"{year}-{month}-{day}T{hour}:{minute}:{second.replace(',', '.')}{zone}"


def seconds(match: re.Match[str]) -> float | Bad:
    hour, minute, second = (float(part or 0) for part in match.group(1, 2, 3))
    if match[4] and not 1 <= hour <= 12:
        return Bad(CLOCK)
    if match[4]:
        hour = hour % 12 + (12 if match[4] in "pP" else 0)
    return 3600 * hour + 60 * minute + second


def unix_time(db: sqlite3.Connection, date: str) -> float | Bad:
    """The extension knows the spellings of dates, so it reads the seconds: the blob of a window
    ends with the window's last coordinate."""
    try:
        [(window,)] = db.execute("SELECT dynmis_box(0, ?)", [date])
    except db.OperationalError:
        return Bad("a date that exists, as YYYY-MM-DD with an optional time and offset")
    return float(struct.unpack("<d", window[-8:])[0])


def in_seconds(values: Cells) -> Cells:
    """The values that `Moments` gave, with each date as Unix time."""
    texts = {value for value in values if isinstance(value, str)}
    if not texts:
        return values
    with closing(connect()) as db:
        times = {text: unix_time(db, text) for text in texts}
    return [times.get(value, value) for value in values]


class Moments:
    """Reads a column of priorities, or the starts and the ends of intervals.

    All their cells must be of one kind: numbers, dates, or times of day.
    """

    def __init__(
        self, source: Source, columns: Sequence[int], decimal: str | None, order: str | None
    ) -> None:
        self.source, self.columns, self.stated = source, columns, order or source.date_order
        self.kind: str | None = None
        self.is_rank = len(columns) == 1
        """Whether these are priorities, for which a year, a month or a range counts as a date."""
        self.numbers = Numbers(source, columns, decimal, exact=self.is_rank)

    def intervals(self, starts: Cells, ends: Cells) -> tuple[Cells, Cells]:
        starts, ends = self(starts), self(ends)
        if self.kind == CLOCK:
            ends = list(map(self.end_of, starts, ends))
        return starts, ends

    def end_of(self, start: object, end: object) -> object:
        """A time of day that ends at 00:00 ends at the midnight after its start."""
        if end != 0 or not isinstance(start, float):
            return end
        if start == 0:
            self.source.note("00:00 to 00:00 is taken for no time at all; a full day ends at 24:00")
        return DAY if start > 0 else end

    def __call__(self, cells: Cells) -> Cells:
        is_packed = isinstance(cells, Doubles) and cells.is_exact() and len(cells.gaps) < len(cells)
        if is_packed and self.kind in (None, NUMBER):
            self.kind = NUMBER
            return self.numbers(cells)
        if self.kind is None and self.starts_with_a_year(cells):
            self.kind = DATE
        if self.kind in (None, NUMBER) and (values := self.numbers.at_once(cells)):
            self.kind = NUMBER
            return values
        is_text = self.kind in (None, DATE) and set(map(type, cells)) == {str}
        if is_text and ISO.fullmatch("\n".join(cells) + "\n"):
            self.kind = DATE
            return cells
        return [None if is_missing(cell) else self.read(cell) for cell in cells]

    def starts_with_a_year(self, cells: Cells) -> bool:
        """Whether a first cell such as 2020 is a year, because other cells are dates."""
        first = next((cell for cell in cells if not is_missing(cell)), None)
        if not (self.is_rank and isinstance(first, str) and VAGUE.fullmatch(tidy(first))):
            return False
        return any(
            text[4:5] == "-" and VAGUE.match(text) for text in self.source.texts(self.columns)
        )

    def read(self, cell: object) -> float | str | Bad:
        if ENDLESS.fullmatch(text := tidy(str(cell))):
            return float(text)
        kind, value = self.read_text(text) if isinstance(cell, str) else self.read_object(cell)
        if isinstance(value, Bad):
            vague = value.expected == NUMBER
            return Bad(self.kind or "a number or a date") if vague else value
        self.kind = self.kind or kind
        return value if kind == self.kind else Bad(f"{self.kind}, like those before it")

    def read_object(self, cell: object) -> tuple[str, float | str | Bad]:
        if hasattr(cell, "to_timestamp"):  # A period of pandas.
            cell = cell.to_timestamp()
        if isinstance(cell, datetime.date):
            return DATE, cell.isoformat()
        if isinstance(cell, datetime.time):
            return self.read_text(cell.isoformat())
        if isinstance(cell, datetime.timedelta):
            return CLOCK, cell.total_seconds()
        return NUMBER, self.numbers.read(cell)

    def read_text(self, text: str) -> tuple[str, float | str | Bad]:
        if len(text) > 500:
            return NUMBER, Bad(NUMBER)
        if self.is_rank and self.kind == DATE and (match := VAGUE.fullmatch(text)):
            return DATE, match[1] + "-01-01"[len(match[1]) - 4 :]
        if match := COMPACT.fullmatch(text):
            return DATE, extended(match)
        if match := YEAR_FIRST.fullmatch(text):
            return DATE, with_time("-".join(match.group(1, 2, 3)), match[4])
        if match := UNORDERED.fullmatch(text):
            return DATE, self.year_first(match)
        if match := SHORT_YEAR.fullmatch(text):
            return DATE, f"{match[1]} {match[2]} {full_year(match[3])}{match[4] or ''}"
        if (match := TIME.fullmatch(text)) and (match[2] or match[4]):
            return CLOCK, seconds(match)
        number = self.numbers.read(text)
        return (DATE, text) if number == Bad(NUMBER) and HAS_YEAR.match(text) else (NUMBER, number)

    def year_first(self, match: re.Match[str]) -> str | Bad:
        order = self.stated or self.evidence
        if order is None:
            ways = f"{option('date_order', 'dmy')} or {option('date_order', 'mdy')}"
            return Bad("nothing shows which is the day and which the month", settled_by=ways)
        parts = dict(zip(order, match.group(1, 3, 4)))
        try:
            date = datetime.date(int(full_year(parts["y"])), int(parts["m"]), int(parts["d"]))
        except ValueError:
            return Bad(f"a date in the order {order}")
        return with_time(date.isoformat(), match[5])

    @functools.cached_property
    def evidence(self) -> str | None:
        """The order of day and month that the dates show, or None if they do not show one.

        A number over 12 must be a day. Failing that, dates with dots have the day first, since no
        country writes the month first with dots.
        """
        over_12 = [0, 0]
        firsts, lasts, marks = set(), set(), set()
        for text in self.source.texts(self.columns):
            if match := UNORDERED.fullmatch(tidy(text)):
                first, second = int(match[1]), int(match[3])
                over_12[0] += first > 12 >= second
                over_12[1] += second > 12 >= first
                firsts.add(first)
                lasts.add(match[4])
                marks.add(match[2])
        if all(len(last) == 2 for last in lasts) and len(lasts) > len(firsts) and not over_12[1]:
            return None  # The last part varies most, so it may be the day and not the year.
        day_first, month_first = over_12
        if day_first > 20 * month_first or (marks == {"."} and not month_first):
            return "dmy"
        return "mdy" if month_first > 20 * day_first else None
