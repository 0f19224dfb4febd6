"""The three jobs, one to a module. Each turns its options into a plan for one source."""

from .job import Job
from .label import Label
from .select import Select
from .thin import Thin

__all__ = ["Job", "Label", "Select", "Thin"]
