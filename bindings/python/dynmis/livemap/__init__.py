"""A map in the browser that shows a table of labels, follows its changes, and edits it."""

from .server import LiveMap
from .table import Style

__all__ = ["LiveMap", "Style"]
