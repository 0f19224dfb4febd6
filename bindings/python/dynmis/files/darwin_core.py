"""Darwin Core archives, whose meta.xml says how each table is written and what its columns are.

The attributes and their defaults are those of the Darwin Core text guide, dwc.tdwg.org/text.
"""

from __future__ import annotations

import codecs
import dataclasses
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..errors import InputError, quote
from ..header import numbers_as_names
from .delimited import Delimited
from .encoding import survey
from .file import Reading
from .grid import Records
from .layout import parse

MOST_COLUMNS = 100_000


def tables(meta: bytes) -> list[Element]:
    """The core and then its extensions. There are none if this is another kind of meta.xml."""
    try:
        root = ElementTree.fromstring(meta.lstrip())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"its meta.xml cannot be read: {error}") from None
    return root.findall("{*}core") and root.findall("{*}core") + root.findall("{*}extension")


def locations(table: Element) -> list[str]:
    return [(found.text or "").strip() for found in table.findall("{*}files/{*}location")]


def unescaped(text: str) -> str:
    return text.replace(r"\t", "\t").replace(r"\n", "\n").replace(r"\r", "\r")


def number(element: Element, attribute: str) -> int:
    text = element.get(attribute, "").strip() or "0"
    if not re.fullmatch("[0-9]{1,9}", text) or int(text) > MOST_COLUMNS:
        raise InputError(f"its meta.xml has {attribute}={quote(text)}, expected a small number")
    return int(text)


def encoding_of(table: Element) -> str | None:
    """None for UTF-8, the default, so that stray bytes are read as they are in any text file."""
    name = table.get("encoding") or "utf-8"
    try:
        return None if codecs.lookup(name).name == "utf-8" else name
    except LookupError:
        raise InputError(f"its meta.xml names the unknown encoding {quote(name)}") from None


class DarwinCore(Delimited):
    """One table of an archive. A column is named by its term, such as `decimalLatitude`."""

    def __init__(
        self, table: Element, parts: Sequence[Path], reading: Reading, scratch: Path
    ) -> None:
        self.table = table
        self.defaults: dict[int, str] = {}
        self.constants: list[str] = []
        """The values of the fields that meta.xml gives for every row. They are the last columns."""
        reading = dataclasses.replace(reading, encoding=reading.encoding or encoding_of(table))
        path = parts[0]
        if len(parts) > 1:
            path = self.joined(parts, reading, scratch / "joined")
            reading = dataclasses.replace(reading, encoding="utf-8")
        super().__init__(path, reading, scratch)
        order = "".join(dict.fromkeys(re.findall("[dmy]", table.get("dateFormat", "").lower())))
        self.date_order = order if order in ("dmy", "mdy") else None

    def joined(self, parts: Sequence[Path], reading: Reading, path: Path) -> Path:
        """One file with the rows of all the parts, and the header lines of the first."""
        with path.open("w", encoding="utf-8", newline="") as out:
            for at, part in enumerate(parts):
                self.path, (self.encoding, self.errors, _) = part, survey(part, reading)
                with self.open(number(self.table, "ignoreHeaderLines") if at else 0) as file:
                    out.writelines(line + "\n" * (line[-1] not in "\r\n") for line in file)
        return path

    def find_layout(self, top: list[str], reading: Reading) -> tuple[str, list[str], int]:
        table, above = self.table, number(self.table, "ignoreHeaderLines")
        delimiter = reading.delimiter or unescaped(table.get("fieldsTerminatedBy", ","))
        mark = reading.quote and table.get("fieldsEnclosedBy", '"')
        line_end = unescaped(table.get("linesTerminatedBy", "")).strip("\r\n")
        if len(delimiter) != 1 or len(mark) > 1 or line_end or {delimiter, mark} & {"\r", "\n"}:
            raise InputError("its meta.xml separates cells or rows in a way that is not supported")
        self.quote, self.is_laid_out = mark, False

        _, rows = parse(top, delimiter, mark)
        terms = {number(key, "index"): "id" for key in table.findall("{*}id[@index]")}
        terms.update({number(key, "index"): "coreid" for key in table.findall("{*}coreid[@index]")})
        added = []
        for field in table.findall("{*}field"):
            name = re.split("[/#:]", field.get("term", "").rstrip("/"))[-1]
            if not field.get("index"):
                added.append(name)
                self.constants.append(field.get("default", ""))
                continue
            terms[number(field, "index")] = name
            if default := field.get("default"):
                self.defaults[number(field, "index")] = default
        headings = rows[0] if above == 1 and rows else []
        widths = [len(headings)] if headings else map(len, rows[above:])
        self.width = max(1, max(terms, default=0) + 1, *widths)
        fallback = headings + numbers_as_names(self.width)[len(headings) :]
        names = [terms.get(at, name) for at, name in enumerate(fallback)]
        return delimiter, names + added, above

    def is_row(self, line: str) -> bool:
        return line.count(self.delimiter) + 1 == self.width

    def plain_cells(self, text: str) -> list[str] | None:
        return None if self.defaults or self.constants else super().plain_cells(text)

    def flattened(self, places: Sequence[int], rows: Sequence[list[str]]) -> Records:
        return super().flattened(places, list(map(self.with_defaults, rows)))

    def with_defaults(self, row: list[str]) -> list[str]:
        if not any(row):
            return row
        cells = list(itertools.islice(itertools.chain(row, itertools.repeat("")), self.width))
        for at, default in self.defaults.items():
            cells[at] = cells[at] or default
        return cells + self.constants + row[self.width :]
