"""The engine holds Longview's mathematics and file formats. The names in __all__ are a promise; the rest may change.

They are loaded at their first use, so that the command can open its port and the browser before NumPy and pandas load.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import Result, load_scenario, run
    from .errors import LongviewError
    from .scenario import Scenario

__all__ = ["LongviewError", "Result", "Scenario", "load_scenario", "run"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".api", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
