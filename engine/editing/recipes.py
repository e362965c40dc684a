"""The papers' recipes: scenario files without a data source, laid over whatever data is loaded."""

import json
from functools import cache
from typing import Any

import numpy as np

from ..fit.settings import FitSettings, well_observed
from ..pipeline import Pipeline
from ..scenario import SETTINGS, Scenario
from ..store.library import DATA

METHOD_SECTIONS = ("fit.", "forecast.", "closure.")
KEPT = (
    "fit.years",
    "fit.year_weights",
    "fit.pandemic",
    "forecast.pandemic_half_life",
    "forecast.to_year",
    "forecast.paths",
    "forecast.seed",
    "forecast.level",
    "closure.ends_with_table",
)
YEARLY = ("forecast.kappa_order", "forecast.trend_length", "forecast.cohort_min_years")


@cache
def presets(version: int = 1) -> dict[str, dict[str, Any]]:
    """Return the recipes that a version offers, by name.

    A released recipe never changes. A later version's own are in a folder of its number.
    """
    folder = DATA / "presets" / (str(version) if version > 1 else "")
    own = {path.stem: json.loads(path.read_bytes()) for path in sorted(folder.glob("*.json"))}
    return (presets(version - 1) if version > 1 else {}) | own


def _fitting_the_data(values: dict[str, Any], run: Pipeline, defaults: Scenario) -> dict[str, Any]:
    """Ages, generations and years are cut back to those that the data has."""
    values, surface = dict(values), run.surface
    for key in ("fit.ages", "closure.ages"):
        if values[key]:
            first, last = max(values[key][0], int(surface.ages[0])), min(values[key][1], int(surface.ages[-1]))
            values[key] = (first, last) if last - first >= 5 else None
    fitting = run.settings(FitSettings)
    years, (youngest, oldest) = fitting.counted(surface), values["fit.ages"] or fitting.ages
    first_born, last_born = fitting.years[0] - oldest, fitting.years[1] - youngest
    if (gap := values["fit.cohort_gap"]) and not first_born < gap[0] <= gap[1] < last_born:
        values["fit.cohort_gap"] = None
    values["forecast.cohort_min_years"] = min(
        values["forecast.cohort_min_years"], well_observed(years, youngest, oldest)
    )
    if np.diff(surface.observed_years).min(initial=2) > 1:  # no two consecutive years to carry an autoregression
        values |= {key: defaults.get(key) for key in YEARLY}
    return values


def apply_preset(run: Pipeline, name: str) -> Scenario:
    """Return the scenario with a recipe in place of its method.

    What the recipe does not name is at the defaults of the recipe's own version.
    """
    recipe = presets(run.given.version)[name]
    defaults = Scenario(version=recipe["version"])
    values = {key: defaults.get(key) for key in SETTINGS if key.startswith(METHOD_SECTIONS) and key not in KEPT}
    for section, entries in recipe.items():
        if isinstance(entries, dict):
            values |= {f"{section}.{field}": value for field, value in entries.items()}
    return run.given.change({**_fitting_the_data(values, run, defaults), "name": None})
