"""The error and the warning for bad input, and helpers that word their messages."""

from __future__ import annotations

import importlib.util
from contextvars import ContextVar

EXTRAS = {
    "geo": ["pyarrow", "pyogrio", "pyproj", "shapely"],
    "parquet": ["pyarrow"],
    "xlsx": ["openpyxl"],
}

on_command_line = ContextVar("on_command_line", default=False)


class InputError(ValueError):
    """An argument, a file or a cell cannot be used. The message says what was expected."""


class InputWarning(UserWarning):
    """Rows were left out, or something was assumed."""


def option(name: str, value: object = None) -> str:
    """An option as the user would write it: `--date-order dmy`, or `date_order='dmy'`."""
    if on_command_line.get():
        flag = "--" + name.replace("_", "-")
        return flag if value is None or value is True else f"{flag} {value}"
    return f"{name}=" if value is None else f"{name}={value!r}"


def quote(value: object) -> str:
    """Quotes a value for a message. It is shortened, and control characters are escaped."""
    text = repr(value) if isinstance(value, (str, bytes)) else repr(str(value))[1:-1]
    return text if len(text) <= 70 else text[:66] + " ..."


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def need(extra: str, purpose: str, *modules: str) -> None:
    """Asks the user to install an extra if a module is missing. By default it checks them all."""
    if not all(map(importlib.util.find_spec, modules or EXTRAS[extra])):
        raise ModuleNotFoundError(f"{purpose} needs an extra: pip install 'dynmis[{extra}]'")
