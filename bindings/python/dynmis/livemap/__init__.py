"""A map in the browser that shows a table of labels. A click adds or removes a label."""

from .labels import Style
from .server import LiveMap

__all__ = ["LiveMap", "Style"]
