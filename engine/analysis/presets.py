"""The papers' recipes: scenario files without a data source, laid over whatever data is loaded."""

import json
from functools import cache
from typing import Any

import numpy as np

from ..pipeline import Pipeline
from ..scenario import SETTINGS, Scenario
from ..store.library import DATA

METHOD_SECTIONS = ("fit.", "forecast.", "closure.")
KEPT = ("fit.years", "fit.year_weights", "forecast.to_year", "forecast.paths", "forecast.seed", "forecast.level")


@cache
def presets() -> dict[str, dict[str, Any]]:
    return {path.stem: json.loads(path.read_bytes()) for path in sorted((DATA / "presets").glob("*.json"))}


def apply_preset(run: Pipeline, name: str) -> Scenario:
    """The recipe replaces the scenario's method. Its ages are cut back to those that the data has."""
    defaults = run.given.defaults
    values = {key: defaults.get(key) for key in SETTINGS if key.startswith(METHOD_SECTIONS) and key not in KEPT}
    for section, entries in presets()[name].items():
        if isinstance(entries, dict):
            values |= {f"{section}.{field}": value for field, value in entries.items()}
    low, high = int(run.surface.ages[0]), int(run.surface.ages[-1])
    for key in ("fit.ages", "closure.ages"):
        if values[key]:
            first, last = max(values[key][0], low), min(values[key][1], high)
            values[key] = (first, last) if last - first >= 5 else None
    if np.diff(run.surface.observed_years).min(initial=2) > 1:  # no two consecutive years to carry an autoregression
        values |= {
            key: defaults.get(key)
            for key in ("forecast.kappa_order", "forecast.trend_length", "forecast.cohort_min_years")
        }
    return run.given.change({**values, "name": None})
