"""As many points, bookings, shapes or labels as fit without overlapping.

`thin`, `select` and `label` each do one job on a dataframe. `connect` opens a database in which a
virtual table keeps the answer up to date.
"""

from .connection import Connection, connect, driver, load, loadable_path
from .errors import InputError, InputWarning
from .fonts import text_size
from .frames import label, select, thin

__all__ = [
    "Connection",
    "InputError",
    "InputWarning",
    "connect",
    "driver",
    "label",
    "load",
    "loadable_path",
    "select",
    "text_size",
    "thin",
]
