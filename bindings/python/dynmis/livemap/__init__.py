"""A map in the browser, drawn from a table of labels, which a click can add to or take from."""

from .labels import Style
from .server import LiveMap

__all__ = ["LiveMap", "Style"]
