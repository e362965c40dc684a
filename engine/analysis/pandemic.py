"""The three views of the pandemic, and the size of its excess."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..fit import pandemic
from ..fit.settings import FitSettings
from ..methods.lifetable import Array
from ..pipeline import Pipeline
from ..scenario.versions import PANDEMIC
from .variants import with_model

LEFT_OUT, FADING, COUNTED = "Left out", "Fading", "Counted"
PENSION_AGES = (60, 89)


@dataclass(frozen=True)
class Standpoint:
    """One view of the pandemic: the `changes` that adopt it, the run that they give, and whether it is `in_use`."""

    changes: dict[str, Any]
    run: Pipeline
    in_use: bool


def _treatment(run: Pipeline) -> tuple[bool, list[float]]:
    """Says whether the run fits an excess, and what weight each of the pandemic's years in its window has."""
    settings = run.settings(FitSettings)
    weights = pandemic.weights_in_effect(run.surface, settings)
    held = pandemic.years_in_window(run.surface, settings)
    return pandemic.obstacle(run.surface, settings) is None, [weights.get(year, 1.0) for year in held]


def standpoints(run: Pipeline) -> dict[str, Standpoint]:
    """Gives the views that the data allows, by name. There are none unless the window holds the pandemic and other
    years too. The fading excess takes the anchored model, and is absent if the data is too sparse for it."""
    settings = run.settings(FitSettings)
    ordinary = set(settings.counted(run.surface).tolist()) - set(PANDEMIC)
    if not ordinary or not pandemic.years_in_window(run.surface, settings):
        return {}
    counting = pandemic.without_pandemic(settings.year_weights)
    leaving = counting | PANDEMIC
    # The usual weights stay if they can, so that another model would still leave the years out.
    fading = {
        "fit.pandemic": "fading",
        "fit.year_weights": leaving if pandemic.leaves_out_as_usual(leaving) else counting,
    }
    if not run.fit.anchoring:
        fading |= with_model(run.given, "anchored")
    views: dict[str, dict[str, Any]] = {
        LEFT_OUT: {"fit.pandemic": "weights", "fit.year_weights": leaving},
        FADING: fading,
        COUNTED: {"fit.pandemic": "weights", "fit.year_weights": counting},
    }
    found = {}
    for name, changes in views.items():
        other = run.vary(changes)
        if name != FADING or pandemic.obstacle(other.surface, other.settings(FitSettings)) is None:
            in_use = _treatment(other) == _treatment(run)
            found[name] = Standpoint(changes, run if in_use else other, in_use)
    return found


def excess_ages(run: Pipeline) -> Array:
    """Gives the ages over which the excess is averaged: the fitted pension ages, or all if none is fitted."""
    ages = run.fit.ages
    chosen = (ages >= PENSION_AGES[0]) & (ages <= PENSION_AGES[1])
    return np.asarray(ages[chosen] if chosen.any() else ages)


def excess_by_year(run: Pipeline, sex: str) -> Array:
    """Gives the share by which the pandemic raises death rates over the `excess_ages`, in each projected year."""
    return np.asarray(np.expm1(run.projection.series[sex].excess[:, excess_ages(run) - run.fit.ages[0]].mean(axis=1)))
