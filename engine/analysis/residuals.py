"""Where a fit misses. Arrays are [year, age], with NaN in cells that have no weight."""

import numpy as np

from ..errors import LongviewError
from ..fit.results import Fit
from ..fit.settings import FitSettings
from ..fit.window import cut
from ..methods.lifetable import Array, inclusive
from ..pipeline import Pipeline

AXES = ("Age", "Year", "Year of birth")


def errors(run: Pipeline, sex: str, kind: str) -> Array:
    """Gives each cell's error: observed over fitted, less 1 ("relative"), or observed less fitted deaths
    ("absolute")."""
    fit, sample = run.fit.series[sex], cut(run.surface, run.settings(FitSettings)).samples[sex]
    exposure = sample.deaths / np.exp(sample.log_m) if sample.exposure is None else sample.exposure
    expected = np.where((fit.weights > 0) & (exposure > 0), exposure * np.exp(fit.fitted), np.nan)
    return sample.deaths / expected - 1 if kind == "relative" else sample.deaths - expected


def typical_miss(run: Pipeline, sex: str) -> float:
    """Gives the mean of |fitted / observed − 1| over the cells that have weight."""
    if sex not in run.fit.series:
        raise LongviewError("This sex was not fitted.")
    fit = run.fit.series[sex]
    return float(np.nanmean(np.abs(np.expm1(fit.fitted - fit.observed))[fit.weights > 0]))


def by_cohort(fit: Fit, cells: Array) -> tuple[Array, Array]:
    """Rearranges the cells as [birth year, age], and gives the birth years with them."""
    born = inclusive(fit.years[0] - fit.ages[-1], fit.years[-1] - fit.ages[0])
    moved = np.full((len(born), len(fit.ages)), np.nan)
    moved[fit.years[:, None] - fit.ages - born[0], np.arange(len(fit.ages))] = cells
    return born, moved


def profile(fit: Fit, cells: Array, axis: str) -> tuple[Array, Array, Array]:
    """Averages the errors along one of AXES. It gives that axis's values, the mean error, and the errors' mean size."""
    x, rows = (fit.ages, cells.T) if axis == "Age" else (fit.years, cells) if axis == "Year" else by_cohort(fit, cells)
    count = (~np.isnan(rows)).sum(axis=1)
    count = np.where(count > 0, count, np.nan)
    return x, np.nansum(rows, axis=1) / count, np.nansum(np.abs(rows), axis=1) / count
