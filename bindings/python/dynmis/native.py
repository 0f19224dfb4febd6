"""Hands whole columns to the library's solver, with no SQLite in between."""

from __future__ import annotations

import ctypes
import functools
import json
import sys
from array import array
from collections.abc import Sequence
from itertools import accumulate, chain
from pathlib import Path
from typing import Any, NamedTuple

from .connection import loadable_path

DONE, REFUSED, INVALID, INTERRUPTED = range(4)
"""The statuses that the library returns. Any other is a failure."""
NULL, INTEGER, REAL, TEXT, BLOB = range(5)
"""The kinds of cell."""

DRAFT, BRIEF, FULL = 0, -1, 1
"""How long to search: not at all, for a second or two at most, or as `optimize` does."""


class Invalid(Exception):
    """The library does not accept the declaration or the request."""


class Bytes(ctypes.Structure):
    _fields_ = (("start", ctypes.c_void_p), ("size", ctypes.c_size_t))

    @classmethod
    def of(cls, buffer: Any) -> Bytes:
        """Points to a copy of any object with the buffer protocol, and keeps that copy alive."""
        data = buffer if isinstance(buffer, bytes) else memoryview(buffer).tobytes()
        return cls(ctypes.cast(ctypes.c_char_p(data), ctypes.c_void_p), len(data))


class Column(NamedTuple):
    """Cells as the library takes them. `src/call/column.rs` describes the three parts."""

    kinds: bytes
    words: Any
    data: bytes = b""

    @classmethod
    def of_reals(cls, doubles: Any) -> Column:
        """A column from a buffer of doubles, such as a NumPy array. NaN is a null."""
        return cls(bytes([REAL]), doubles)

    @classmethod
    def of(cls, cells: Sequence[Any]) -> Column:
        """A column from Python values: None, and those of `int`, `float`, `str` and `bytes`."""
        types = set(map(type, cells))
        if types == {float}:
            return cls.of_reals(array("d", cells))
        if types == {str} or types == {bytes}:
            parts = cells if types == {bytes} else list(map(encoded, cells))
            ends = list(accumulate(map(len, parts), initial=0))
            spans = array("I", chain.from_iterable(zip(ends, ends[1:])))
            return cls(bytes([BLOB if types == {bytes} else TEXT]), spans, b"".join(parts))
        kinds, words, data = bytearray(), bytearray(), bytearray()
        for cell in cells:
            if cell is None:
                kind, word = NULL, bytes(8)
            elif isinstance(cell, int) and -(2**63) <= cell < 2**63:
                kind, word = INTEGER, cell.to_bytes(8, sys.byteorder, signed=True)
            elif isinstance(cell, (str, bytes)):
                kind, start = TEXT if isinstance(cell, str) else BLOB, len(data)
                data += encoded(cell) if isinstance(cell, str) else cell
                word = array("I", [start, len(data)]).tobytes()
            else:
                kind, word = REAL, array("d", [cell]).tobytes()
            kinds.append(kind)
            words += word
        return cls(bytes(kinds), words, bytes(data))


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


@functools.cache
def library() -> ctypes.CDLL:
    suffix = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
    loaded = ctypes.CDLL(loadable_path() + suffix)
    handle, size, given = ctypes.c_void_p, ctypes.c_size_t, ctypes.POINTER(Bytes)
    signatures: dict[str, tuple[Any, list[Any]]] = {
        "open": (handle, []),
        "close": (None, [handle]),
        "interrupt": (None, [handle]),
        "reply": (None, [handle, given]),
        "declare": (ctypes.c_int, [handle, given]),
        "add": (ctypes.c_int, [handle, given, size, ctypes.c_uint32, ctypes.POINTER(size), size]),
        "solve": (ctypes.c_int, [handle, ctypes.c_int64]),
        "ask": (ctypes.c_int, [handle, given]),
    }
    for name, (result, arguments) in signatures.items():
        function = getattr(loaded, f"dynmis_call_{name}")
        function.restype, function.argtypes = result, arguments
    return loaded


class Call:
    """One job: its rows are added, it is solved, and then it answers questions.

    The methods release the interpreter's lock. Only `interrupt` may run beside another.
    """

    def __init__(
        self, table: str, arguments: Sequence[str], folder: Path, seed: int | None, captions: bool
    ) -> None:
        """The table and its arguments are those of SQL. Scratch files go in the empty `folder`."""
        self.handle = library().dynmis_call_open()
        seed = None if seed is None else seed % 2**64
        job = {"table": table, "arguments": arguments, "folder": str(folder), "seed": seed}
        text = Bytes.of(json.dumps({**job, "captions": captions}).encode())
        try:
            reply = self.checked(library().dynmis_call_declare(self.handle, text))
        except BaseException:
            self.close()
            raise
        self.columns: list[str] = json.loads(reply)
        """The names of the columns that `add` takes, in order."""

    def close(self) -> None:
        handle, self.handle = self.handle, None
        library().dynmis_call_close(handle)

    def interrupt(self) -> None:
        library().dynmis_call_interrupt(self.handle)

    def add(self, columns: Rows, first: int, start: int, end: int) -> tuple[int, str] | None:
        """Adds the rows from place `start` up to `end`. The row at place 0 has the number `first`.

        If a row is refused, it stops there, and returns that row's place and the reason.
        """
        at = ctypes.c_size_t(start)
        status = library().dynmis_call_add(
            self.handle, columns.parts, columns.count, first, at, end
        )
        if status == REFUSED:
            return at.value, self.reply().decode()
        self.checked(status)
        return None

    def solve(self, effort: int) -> None:
        self.checked(library().dynmis_call_solve(self.handle, effort))

    def ask(self, question: str) -> bytes:
        """`src/call/answer.rs` lists the questions."""
        return self.checked(library().dynmis_call_ask(self.handle, Bytes.of(question.encode())))

    def reply(self) -> bytes:
        reply = Bytes()
        library().dynmis_call_reply(self.handle, reply)
        return ctypes.string_at(reply.start, reply.size) if reply.size else b""

    def checked(self, status: int) -> bytes:
        if status == DONE:
            return self.reply()
        if status == INTERRUPTED:
            raise KeyboardInterrupt
        raise (Invalid if status in (REFUSED, INVALID) else OSError)(self.reply().decode())


class Rows:
    """A batch of rows, as columns in the order of `Call.columns`."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.count = len(columns)
        self.parts = (Bytes * (3 * self.count))(*map(Bytes.of, chain.from_iterable(columns)))
