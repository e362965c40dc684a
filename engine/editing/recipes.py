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


def _settings_of(recipe: dict[str, Any]) -> dict[str, Any]:
    sections = {section: entries for section, entries in recipe.items() if isinstance(entries, dict)}
    return {f"{section}.{field}": value for section, entries in sections.items() for field, value in entries.items()}


def apply_preset(run: Pipeline, name: str) -> Scenario:
    """Return the scenario with a recipe in place of its method, whatever recipes were applied before.

    The model, forecast and old-age settings that the recipe does not name are at the defaults of the recipe's own
    version. Any other setting that some recipe names, such as how age groups are split, is at the scenario's default.
    """
    recipes = presets(run.given.version)
    defaults, own_defaults = Scenario(version=recipes[name]["version"]), run.given.defaults
    values = {key: own_defaults.get(key) for recipe in recipes.values() for key in _settings_of(recipe)}
    values |= {key: defaults.get(key) for key in SETTINGS if key.startswith(METHOD_SECTIONS) and key not in KEPT}
    values |= _settings_of(recipes[name])
    # The series and the window depend on the model, so they are the recipe's own and not those of the one before.
    on_its_model = run.of(run.given.change(values | {"fit.ages": None, "closure.ages": None}))
    return run.given.change({**_fitting_the_data(values, on_its_model, defaults), "name": None})
