"""Tells how a text file is encoded."""

from __future__ import annotations

import codecs
from pathlib import Path

from ..errors import InputError, option
from .file import Reading

WESTERN = "dynmis-western"
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_western(error: UnicodeError) -> tuple[str, int]:
    """Decodes one byte that is not UTF-8 as Windows-1252, so a file may mix the two encodings."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(WESTERN, as_western)


def marked(head: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of ASCII text in UTF-16."""
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 2 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def survey(path: Path, reading: Reading) -> tuple[str, str, int]:
    """The encoding, the handler for its errors, and the number of lines."""
    with path.open("rb") as file:
        head = file.read(4096)
    known = reading.encoding or marked(head)
    if not known and sum(byte < 8 or 13 < byte < 26 for byte in head) > 4 + len(head) / 50:
        raise InputError("it is not text, nor in any other format that dynmis reads")
    try:
        return known or "utf-8", "strict", count_lines(path, known or "utf-8")
    except LookupError:
        raise InputError(f"{option('encoding', known)}: there is no such encoding") from None
    except UnicodeError as error:
        if known:
            raise InputError(f"it is not all {known}: {error}") from None
    reading.note(f"read as Windows-1252 where it is not UTF-8; {option('encoding')} names another")
    return "utf-8", WESTERN, count_lines(path, "latin-1")


def count_lines(path: Path, encoding: str) -> int:
    with path.open(encoding=encoding) as file:
        return sum(part.count("\n") for part in iter(lambda: file.read(1 << 20), ""))
