"""Decides whether the pandemic is fitted as a fading excess, and what its years then weigh."""

from typing import Literal

from ..methods.models import MODELS
from ..prepare.surface import Surface
from ..scenario.versions import PANDEMIC
from .settings import FitSettings

FIRST_YEAR, LAST_YEAR = min(PANDEMIC), max(PANDEMIC)
# An excess is measured from the level just before it, so enough of those years must be seen.
YEARS_BEFORE, LEAST_BEFORE = range(FIRST_YEAR - 5, FIRST_YEAR), 3

Obstacle = Literal["not asked", "not in the window", "other model", "too sparse", "no weight"]


def half_life_in_words(years: float) -> str:
    return "1 year" if years == 1 else f"{years:g} years"


def leaves_out_as_usual(weights: dict[int, float]) -> bool:
    """Says whether these are the usual weights of the pandemic: none for exactly its three years.

    They are what a model without an excess falls back on, so they give way to the excess. Any others are the user's
    own, and hold.
    """
    return all(weights.get(year) == 0 for year in PANDEMIC) and weights.get(LAST_YEAR + 1) != 0


def without_pandemic(weights: dict[int, float]) -> dict[int, float]:
    """Gives the weights of the other years alone, under which the pandemic's count in full."""
    return {year: weight for year, weight in weights.items() if year not in PANDEMIC}


def _weights_with_excess(weights: dict[int, float]) -> dict[int, float]:
    return without_pandemic(weights) if leaves_out_as_usual(weights) else weights


def years_in_window(surface: Surface, settings: FitSettings) -> list[int]:
    """Lists the pandemic's years that the window holds and the data observes, whatever their weight."""
    first, last = settings.years
    return [year for year in PANDEMIC if first <= year <= last and year in surface.observed_years]


def obstacle(surface: Surface, settings: FitSettings) -> Obstacle | None:
    """Says why no excess is fitted, or gives None if one is."""
    held, weights = years_in_window(surface, settings), _weights_with_excess(settings.year_weights)
    if settings.pandemic != "fading":
        return "not asked"
    if not held:
        return "not in the window"
    if sum(year in YEARS_BEFORE for year in settings.counted(surface).tolist()) < LEAST_BEFORE:
        return "too sparse"
    if not MODELS[settings.model].anchored:
        return "other model"
    if not any(weights.get(year, 1) for year in held):
        return "no weight"
    return None


def weights_in_effect(surface: Surface, settings: FitSettings) -> dict[int, float]:
    """Gives the year weights that the fit uses. A year that is not among them counts in full."""
    return settings.year_weights if obstacle(surface, settings) else _weights_with_excess(settings.year_weights)
