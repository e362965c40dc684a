"""Longview's mathematics and file formats. The names in __all__ are a promise; the rest may change."""

from .api import Result, load_scenario, run
from .errors import LongviewError
from .scenario import Scenario

__all__ = ["LongviewError", "Result", "Scenario", "load_scenario", "run"]
