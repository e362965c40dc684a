"""How the past is modelled, and the window that the data suggests."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..declare import Settings
from ..methods.anchored import BY_DECADES, constants_for
from ..methods.lifetable import TINY, Array
from ..methods.models import MODELS
from ..prepare.surface import Surface
from ..read.dataset import Dataset
from ..scenario import DEFAULT, Scenario, sections
from ..scenario.versions import PANDEMIC

PENSION_AGES = (50, 94)
WINDOW_YEARS, MOST_DECADES = 40, 8
NEAR_END = 105
LEAST_COHORTS = 10


@dataclass(frozen=True)
class FitSettings(Settings):
    """The model, its window and how it is fitted. `loss` and `drop_cohorts` are None if the model fixes them."""

    section = "fit"
    model: str
    years: tuple[int, int]
    ages: tuple[int, int]
    year_weights: dict[int, float]
    pandemic: str
    loss: str | None
    response: str
    drop_cohorts: int | None
    stabilise: bool
    cohort_gap: tuple[int, int] | None
    cohort_smoothing: str
    cohort_degree: int
    cohort_span: int
    refit_ages: bool
    smooth_ages: int | None
    unseen_cohorts: str
    whole_table: bool

    def counted(self, surface: Surface) -> Array:
        """The window's years that are observed and have weight, before any gives way to the pandemic's excess."""
        years = (year for year in surface.observed_years.tolist() if self.years[0] <= year <= self.years[1])
        return np.array([year for year in years if self.year_weights.get(year, 1) > 0], int)


@dataclass(frozen=True)
class Anchor(Settings):
    """What the anchored model's trend returns to, and how fast the pandemic's excess fades. It is blank for the other
    models, which a new rate does not refit."""

    section, taken = "forecast", "filled"
    long_term_rate: float | None
    taper_ages: tuple[int, int]
    half_life: int | None
    pandemic_half_life: float

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        return super().of(scenario if MODELS[scenario.fit.model].anchored else DEFAULT)


@dataclass(frozen=True)
class WindowAsked(Settings):
    """The years and ages as the user gave them, before they are cut back to the data."""

    section, taken = "fit", "given"
    years: tuple[int, int] | None
    ages: tuple[int, int] | None


@dataclass(frozen=True)
class LongTermRate(Settings):
    """The long-term rate alone, for the notices that mention it."""

    section, taken = "forecast", "given"
    long_term_rate: float | None


@dataclass(frozen=True)
class TableEndSettings(Settings):
    """Whether the table is to end where the data's own table does."""

    section, taken = "closure", "given"
    ends_with_table: bool

    def age(self, surface: Surface) -> int | None:
        """The age at which the table is to end because the data's does."""
        return surface.ends_at if self.ends_with_table else None


def _usable(surface: Surface) -> Array:
    return np.all([~series.estimated & (series.m > TINY) for series in surface.series.values()], axis=0)


def shows_cohorts(surface: Surface, years: int, observed: int) -> bool:
    """Say whether generations can be seen in a window of `years`: that needs single ages, and most `observed`."""
    return not surface.grouped and observed >= 0.6 * years


def well_observed(years: Array, youngest: int, oldest: int) -> int:
    """Return for how many of these years a run of generations is seen that is long enough to forecast from."""
    ages = np.arange(youngest, oldest + 1)
    seen = np.sort(np.unique(years[:, None] - ages, return_counts=True)[1])
    return int(seen[-LEAST_COHORTS:][0]) if len(seen) else 1


def usual_years(surface: Surface) -> tuple[int, int]:
    """Return the last 40 years, or five observed ones, up to the last year in which most pension ages are seen."""
    band = (surface.ages >= PENSION_AGES[0]) & (surface.ages < 80)
    seen = np.all([~series.estimated for series in surface.series.values()], axis=0)
    cover = seen[:, band if band.any() else slice(None)].mean(axis=1)
    years = surface.years[cover >= 0.8 * cover.max()]
    first = min(years[years > years[-1] - WINDOW_YEARS][0], years[max(len(years) - 5, 0)])
    return int(first), int(years[-1])


def _years_for(given: sections.Fit, surface: Surface) -> tuple[int, int]:
    """The usual years, and earlier ones where the model needs them."""
    (first, last), model, observed = usual_years(surface), MODELS[given.model], surface.observed_years
    if model.anchored and constants_for(observed) == BY_DECADES:
        return int(observed[-MOST_DECADES:][0]), last
    counted = [year for year in observed.tolist() if year <= last and (given.year_weights or {}).get(year, 1) > 0]
    if model.structure and model.has_cohort:
        first = min([first, *counted[-5:]])
    return first, last


def _usual_ages(surface: Surface, years: tuple[int, int]) -> tuple[int, int]:
    """The pension ages that most years observe; all the ages of a table for one or two years."""
    rows = np.isin(surface.years, surface.observed_years) & (surface.years >= years[0]) & (surface.years <= years[1])
    reliable = _usable(surface)[rows].mean(axis=0) >= 0.6 if rows.any() else surface.ages >= 0
    for series in surface.series.values():
        if series.deaths is not None and rows.any():
            enough = series.deaths[rows].mean(axis=0) >= 10
            reliable &= enough | (surface.ages < 80)
    ages = surface.ages[reliable] if reliable.any() else surface.ages
    if len(surface.observed_years) < 3:
        return int(surface.ages[0]), int(ages[-1])
    last = int(min(ages[-1], max(PENSION_AGES[1], ages[0] + 9)))
    return int(max(ages[0], min(PENSION_AGES[0], last - 24))), last


def _within(window: tuple[int, int] | None, available: Array) -> tuple[int, int] | None:
    """The part of a window that the data covers. One that it misses altogether is left for the fit to refuse."""
    if window and window[0] <= available[-1] and window[1] >= available[0]:
        return max(window[0], int(available[0])), min(window[1], int(available[-1]))
    return window


def fit_defaults(
    given: sections.Fit, dataset: Dataset | None, surface: Surface, table_end: TableEndSettings
) -> dict[str, Any]:
    """Fill in the window, the loss and the weights from the data. The fit itself refuses impossible choices."""
    if dataset is None:
        return {}
    years = _within(given.years, surface.years) or _years_for(given, surface)
    ages = _within(given.ages, surface.ages) or _usual_ages(surface, years)
    if not given.ages and (end := table_end.age(surface)) and end <= NEAR_END:  # too few ages are left for a law
        ages = ages[0], min(end - 1, int(surface.ages[-1]))
    roomy = min(years[1] - years[0], ages[1] - ages[0]) >= 9
    observed = surface.observed_years[(surface.observed_years >= years[0]) & (surface.observed_years <= years[1])]
    loss = given.loss or "poisson"
    values: dict[str, Any] = {"years": years, "ages": ages}
    values["loss"] = "weighted" if loss == "poisson" and not surface.has_counts else loss
    if given.year_weights is None:
        values["year_weights"] = dataset.defaults.get("fit.year_weights", {})
    elif given.year_weights == PANDEMIC and len(observed) and set(observed.tolist()) <= set(PANDEMIC):
        values["year_weights"] = {}  # there is nothing else to go by, and the fit's checks say so
    if given.drop_cohorts is None:
        unseen = not shows_cohorts(surface, years[1] - years[0] + 1, len(observed))
        values["drop_cohorts"] = 3 if roomy and not (unseen and given.unseen_cohorts == "set-aside") else 0
    return values
