"""Finds a table of labels in a database, and reads from its declaration what each column is for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError, option, quote
from ..fonts import FONT_SIZE

if TYPE_CHECKING:
    import sqlite3

TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?\*/|(?:"[^"]*")+|(?:'[^']*')+|(?:`[^`]*`)+|\[[^]]*]"""
    r"""|[(),=+]|[^\s(),=+"'`[]+""",
    re.S,
)
DECLARATIONS = "SELECT name, sql FROM sqlite_master WHERE sql LIKE 'CREATE VIRTUAL TABLE%'"
TILE_SIZE = 512
"""MapLibre draws the world this many pixels wide at zoom 0."""


@dataclass(frozen=True)
class Style:
    """How to draw a table. Its own declaration overrules `zooms`, `dot` and `ascending`."""

    zooms: tuple[int, int] = (0, 14)
    dot: float = 0
    font_size: float = FONT_SIZE
    ascending: bool = False
    table: str | None = None
    """Which table to show, if the database has several tables of labels."""
    text: str | None = None
    """The column that the labels show, unless it is `name`."""
    fonts: tuple[str, ...] = ()
    """The files of the fonts to try before Roboto."""


class Slot(NamedTuple):
    """An argument that is a column, a number, or a column with a number as its default."""

    column: str | None = None
    default: float | None = None

    @property
    def sql(self) -> str:
        return repr(self.default or 0) if self.column is None else identifier(self.column)


class Declaration:
    """The arguments of CREATE VIRTUAL TABLE, which the extension has already found to be valid."""

    def __init__(self, sql: str) -> None:
        self.calls: dict[str, list[list[str]]] = {}
        self.options: dict[str, str] = {}
        tokens = [token for token in TOKEN.findall(sql) if not token.startswith(("--", "/*"))]
        start = tokens.index("(") if "(" in tokens else 0
        if unquoted(tokens[start - 1]).lower() != "dynmis":
            return
        for name, *rest in split(tokens[start + 1 : -1]):
            if rest[:1] == ["("]:
                self.calls[name.lower()] = split(rest[1:-1])
            elif rest[:1] == ["="]:
                self.options[name.lower()] = "".join(map(unquoted, rest[1:]))

    def slots(self, call: str) -> list[Slot]:
        return list(map(slot, self.calls.get(call, [])))


class Table:
    def __init__(self, db: sqlite3.Connection, style: Style) -> None:
        self.name, self.declaration = choose(db, style.table)
        declared = Declaration(self.declaration)
        if float(declared.options.get("tile_size", TILE_SIZE)) != TILE_SIZE:
            raise InputError(f"the live map needs a table whose tile_size is {TILE_SIZE}")
        query = "SELECT name FROM pragma_table_info(?)"
        self.columns: list[str] = [name for (name,) in db.execute(query, [f"{self.name}_objects"])]
        self.text = self.spelled(style.text or "name")
        if self.text not in self.columns:
            raise InputError(
                f"the table {quote(self.name)} has no column {quote(self.text)}: give "
                f"{option('text')} one of {', '.join(map(quote, self.columns))}"
            )

        def slots(call: str) -> list[Slot]:
            return [
                Slot(name and self.spelled(name), value) for name, value in declared.slots(call)
            ]

        self.lon, self.lat, self.width, self.height = slots("label")
        [self.dot] = slots("dot") or [Slot(None, float(declared.options.get("dot", 0)))]
        [self.priority] = slots("priority") or [Slot()]
        [self.fixed] = slots("fixed") or [Slot()]
        self.groups = [group.column for group in slots("partition") if group.column]
        words = declared.calls.get("priority", [[]])[0]
        self.ascending = [word.upper() for word in words[1:]] == ["ASC"]
        if own_zooms := slots("zooms"):
            zooms = [int(zoom.default or 0) for zoom in own_zooms]
        else:
            zooms = list(map(int, re.findall(r"\d+", declared.options.get("zooms", "0-14"))))
        self.first_zoom, self.last_zoom = zooms[0], zooms[-1]
        self.own_last_zoom = own_zooms[-1] if own_zooms else Slot(None, self.last_zoom)

        self.sql = identifier(self.name)
        self.objects = identifier(f"{self.name}_objects")
        self.members = identifier(f"{self.name}_members")

    def spelled(self, column: str) -> str:
        """A column's name in the letter case that the table has it in."""
        if column in self.columns:
            return column
        return next((name for name in self.columns if name.lower() == column.lower()), column)


def label_tables(db: sqlite3.Connection) -> dict[str, str]:
    """The declaration of each table of labels, by its name."""
    return {
        name: sql for name, sql in db.execute(DECLARATIONS) if "label" in Declaration(sql).calls
    }


def choose(db: sqlite3.Connection, wanted: str | None) -> tuple[str, str]:
    tables = label_tables(db)
    if not tables:
        raise InputError("the database has no table of labels")
    if wanted is None and len(tables) == 1:
        [wanted] = tables
    name = wanted or "labels"
    if name not in tables:
        raise InputError(f"give {option('layer')} one of {', '.join(map(quote, tables))}")
    return name, tables[name]


def split(tokens: Sequence[str]) -> list[list[str]]:
    """The parts between those commas that are outside brackets."""
    parts: list[list[str]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token == "(") - (token == ")")
        if token == "," and depth == 0:
            parts.append([])
        else:
            parts[-1].append(token)
    return [part for part in parts if part]


def slot(tokens: Sequence[str]) -> Slot:
    if tokens[0][0] in "+-.0123456789":
        return Slot(None, number(tokens))
    return Slot(unquoted(tokens[0]), number(tokens[2:]))


def number(tokens: Sequence[str]) -> float | None:
    try:
        return float("".join(map(unquoted, tokens)))
    except ValueError:
        return None


def unquoted(token: str) -> str:
    if token[0] in "\"'`[":
        return token[1:-1].replace(token[-1] * 2, token[-1])
    return token


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
