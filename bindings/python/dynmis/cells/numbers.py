"""Reads degrees, and numbers with either decimal mark, thousands marks, a currency or a unit."""

from __future__ import annotations

import itertools
import math
import re
import unicodedata
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

from ..doubles import EXACT, Doubles
from ..errors import option, quote
from ..source import Cells, Source
from .marks import PADDING, Bad, is_missing

UNIT = r"(?:[^\d\s.,:;'’()#/+-]{1,12}\.?)?"
AMOUNT = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>{UNIT}) ?(?P<inner>[+-]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,'’ ]{0,400}\d)?\.?)(?P<exponent>e[+-]?\d{1,4})?"
    rf" ?(?P<after>{UNIT}|[ck]?m[23])(?P<last>-?)",
    re.I | re.A,
)
GROUPS = r"[1-9]\d{0,2}(?P<mark>[%s'’ ])(?:\d{2,3}(?P=mark))*\d{3}"
DIGITS = {
    ".": re.compile(rf"(?:\d*|{GROUPS % ','})(?:\.\d*)?"),
    ",": re.compile(rf"(?:\d*|{GROUPS % '.'})(?:,\d+)?"),
}
TRUTHS = {"true": 1.0, "false": 0.0}
NO_CENTS = re.compile(r"(?<=\d)[.,]--?(?!\d)")
CURRENCIES = {"kr", "fr", "zł", "kč", "ft", "lei", "r", "rs", "rp", "円", "元"}
THOUSANDS_POINT = re.compile(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?![\de])", re.I)
ANGLE = re.compile(
    r"(?P<before>[NSEW]?) ?(?P<sign>[+-]?)(?P<degrees>\d{1,3}(?:\.\d+)?|\.\d+) ?(?:°|deg)?"
    r"(?:[ :]?(?<!\d)(?P<minutes>[0-5]?\d(?:\.\d+)?) ?['′’]?"
    r"(?:[ :]?(?<!\d)(?P<seconds>[0-5]?\d(?:\.\d+)?) ?(?:[\"”]|['′’]{2})?)?)?"
    r" ?(?P<after>[NSEW]?)",
    re.I | re.A,
)


def tidy(text: str) -> str:
    """Makes digits, spaces and minus signs ASCII, and drops a spreadsheet's leading apostrophe."""
    text = unicodedata.normalize("NFKC", text.strip(PADDING))
    return text.replace("−", "-").replace("–", "-").removeprefix("'")


def plain(cells: Cells) -> tuple[Doubles, str] | None:
    """The fast path: the values and the joined text, if `float` reads every cell correctly."""
    if isinstance(cells, Doubles):
        return (cells.as_floats(), "") if cells.is_finite() else None
    with suppress(TypeError, ValueError, OverflowError):
        values = list(map(float, cells))
        text = " ".join(cells) if isinstance(cells[0], str) else ""
        is_plain = "_" not in text if text else set(map(type, cells)) <= {int, float}
        if is_plain and math.isfinite(sum(values)):
            return Doubles(array("d", values)), text
    return None


def native(cell: object) -> float | Bad:
    with suppress(OverflowError, ValueError):
        if isinstance(cell, (Real, Decimal)):
            return float(cell)
    return Bad("a number")


def decimal_marks(digits: str) -> list[str]:
    return [mark for mark, pattern in DIGITS.items() if pattern.fullmatch(digits)]


def first_evidence(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in one way only."""
    for text in texts:
        if ("." in text or "," in text) and (match := AMOUNT.fullmatch(tidy(text).strip("()"))):
            marks = decimal_marks(match["digits"])
            if len(marks) == 1:
                return marks[0]
    return None


def is_currency(unit: str) -> bool:
    coded = len(unit) == 3 and unit.isalpha() and unit.isupper()
    named = unit.rstrip(".").casefold() in CURRENCIES
    return coded or named or any(unicodedata.category(letter) == "Sc" for letter in unit)


def looks_grouped(texts: Iterable[str]) -> bool:
    """Whether the mark in numbers such as 1.200 seems to separate thousands.

    It does if they have a currency, since money has no third decimal. It also does if 1.200 stands
    beside a bare 950, since a writer who pads to three decimals would have written 950.000.
    """
    is_round = is_bare = False
    for text in texts:
        if match := AMOUNT.fullmatch(tidy(text).strip("()")):
            digits = match["digits"]
            is_round |= not digits.isdigit() and digits.endswith("0")
            is_bare |= digits.isdigit() and digits != "0"
            if (is_round and is_bare) or is_currency(match["before"] + match["after"]):
                return True
    return False


class Numbers:
    """Reads columns of numbers that share a unit and a decimal mark.

    If `blank` is given and a cell is missing, the user is told that it counts as that value.
    With `exact`, an integer that a float would round is given as an int.
    """

    def __init__(
        self,
        source: Source,
        columns: Sequence[int],
        decimal: str | None,
        blank: str | None = None,
        exact: bool = False,
    ) -> None:
        self.exact = exact
        self.source, self.columns, self.stated, self.blank = source, columns, decimal, blank
        self.unit: str | None = None
        self.marks: dict[str, str | None] = {}

    def __call__(self, cells: Cells) -> Cells:
        if at_once := self.at_once(cells):
            return at_once
        values: Cells
        if isinstance(cells, Doubles) and cells.is_exact():
            values, has_blanks = cells.as_floats(), bool(cells.gaps)
        else:
            values = [None if is_missing(cell) else self.read(cell) for cell in cells]
            has_blanks = None in values
        if self.blank and has_blanks:
            self.source.note(f"a blank in {self.source.named(self.columns)} counts as {self.blank}")
        return values

    def at_once(self, cells: Cells) -> Doubles | None:
        values, text = plain(cells) or (None, "")
        if values is None or self.unit or (self.stated == "," and "." in text):
            return None
        if self.exact and not values.is_exact():
            return None
        if THOUSANDS_POINT.search(text) and self.decimal_mark(".") != ".":
            return None
        self.unit = ""
        return values

    def read(self, cell: object) -> float | Bad:
        if not isinstance(cell, str):
            return self.unrounded(native(cell), cell)
        text = NO_CENTS.sub("", tidy(cell))
        if text.lower() in TRUTHS:
            return TRUTHS[text.lower()]
        bracketed = text.startswith("(") and text.endswith(")")
        match = AMOUNT.fullmatch(text[1:-1] if bracketed else text)
        if not match or (match["before"] and not is_currency(match["before"])):
            return Bad("a number")
        signs = match["sign"] + match["inner"] + match["last"] + "-" * bracketed
        digits = self.digits(match["digits"]) if len(signs) < 2 else Bad("a number")
        if isinstance(digits, Bad):
            return digits
        written = signs + digits + (match["exponent"] or "")
        value, unit = float(written), match["before"] + match["after"]
        return self.other_unit(unit, value) or self.unrounded(value, written)

    def unrounded(self, value: float | Bad, original: Any) -> float | Bad:
        """The integer that `value` was rounded from, if it is wanted and SQLite can hold it."""
        if not self.exact or isinstance(value, Bad) or not EXACT <= abs(value) <= 2**63:
            return value
        integer = int(Decimal(original) if isinstance(original, str) else original)
        return integer if -(2**63) <= integer < 2**63 else value

    def digits(self, written: str) -> str | Bad:
        marks = decimal_marks(written)
        if self.stated and self.stated not in marks:
            return Bad(f"a number with {quote(self.stated)} as its decimal mark")
        if not marks:
            return Bad("a number")
        mark: str | None = marks[0]
        if len(marks) == 2 and (doubtful := re.search("[.,]", written)):
            mark = self.decimal_mark(doubtful[0])
        if mark is None:
            ways = f"{option('decimal', '.')} or {option('decimal', ',')}"
            return Bad("its mark may be for decimals or for thousands", settled_by=ways)
        return re.sub(rf"[^\d{mark}]", "", written).replace(",", ".")

    def decimal_mark(self, doubtful: str) -> str | None:
        """The decimal mark to use for a number such as 1.234, whose own mark is `doubtful`."""
        if doubtful not in self.marks:
            shown = self.stated or first_evidence(self.source.texts(self.columns))
            self.marks[doubtful] = shown or self.likely_mark(doubtful)
        return self.marks[doubtful]

    def likely_mark(self, doubtful: str) -> str | None:
        """Guesses the decimal mark when no cell of these columns shows it, and tells the user."""
        source, other = self.source, {".": ",", ",": "."}
        if looks_grouped(source.texts(self.columns)):
            mark: str | None = other[doubtful]
        else:
            everything = itertools.islice(source.texts(range(len(source.header.names))), 200_000)
            usual = "." if doubtful == "." and not source.semicolons else None
            mark = first_evidence(everything) or usual
        if mark:
            role = "decimals" if mark == doubtful else "thousands"
            source.note(
                f"in {source.named(self.columns)}, the mark of a number such as 1{doubtful}234 is "
                f"taken to be for {role}; if it is not, say {option('decimal', other[mark])}"
            )
        return mark

    def other_unit(self, unit: str, value: float) -> Bad | None:
        """Refuses a unit that differs from earlier ones. A bare number matches any currency."""
        if value == 0 or unit == self.unit:
            return None
        if self.unit is None or (not self.unit and is_currency(unit)):
            self.unit = unit
        elif unit or not is_currency(self.unit):
            theirs = f"in {quote(self.unit)}" if self.unit else "with no unit"
            return Bad(f"a number {theirs}, like those before it")
        return None


def degrees(cells: Cells, hemispheres: str) -> Cells:
    """Reads longitudes if `hemispheres` is "EW", and latitudes if it is "NS".

    No angle reaches 1,000, so a point or a comma is always a decimal mark.
    """
    if isinstance(cells, Doubles):
        return cells.as_floats()
    if found := plain(cells) or plain([isinstance(c, str) and c.replace(",", ".") for c in cells]):
        return found[0]
    return [None if is_missing(cell) else angle(cell, hemispheres) for cell in cells]


def angle(cell: object, hemispheres: str) -> float | Bad:
    if not isinstance(cell, str):
        return native(cell)
    text = tidy(cell.replace("º", "°")).replace(",", ".")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if found := plain([text]):
        return found[0].values[0]
    if match := ANGLE.fullmatch(text):
        side = (match["before"] + match["after"]).upper()
        parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
        only_last_has_decimals = all("." not in part for part in parts[:-1])
        if only_last_has_decimals and side in ("", *hemispheres) and not (side and match["sign"]):
            value = sum(float(part) / 60.0**at for at, part in enumerate(parts))
            return -value if match["sign"] == "-" or side == hemispheres[1] else value
    return Bad(f"a {'longitude' if hemispheres == 'EW' else 'latitude'} in degrees")
