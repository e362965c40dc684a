"""The same scenario under another model."""

from typing import Any

from ..methods.arima import RANDOM_WALK
from ..methods.models import MODELS
from ..pipeline import Pipeline
from ..prepare.stage import SURFACE
from ..scenario import Scenario


def with_model(scenario: Scenario, model: str) -> dict[str, Any]:
    """Gives the changes that put a scenario on another model. Only Lee-Carter has the SVD, and where the others take a
    random walk the anchored model has a process of its own."""
    changes: dict[str, Any] = {"fit.model": model}
    if scenario.fit.loss == "svd" and model != "lee-carter":
        changes["fit.loss"] = "weighted"
    if MODELS[model].anchored and scenario.fit.model != model and scenario.forecast.kappa_order == RANDOM_WALK:
        changes["forecast.kappa_order"] = "own"
    return changes


def on_same_cells(run: Pipeline, changes: dict[str, Any]) -> Pipeline:
    """Refits the run with these changes, on its own series, years and ages.

    Left to the data, the years depend on the model: one with cohorts starts earlier where few years are observed. Two
    fits can then not be compared row by row.
    """
    window = {"fit.years": run.scenario.fit.years, "fit.ages": run.scenario.fit.ages}
    return run.vary(window | changes, keeping=SURFACE)
