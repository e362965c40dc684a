"""What carries a table from its own year to the others: ln(q in a year / q in its own), as [year, age] from age 0."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ..errors import LongviewError, spans
from ..forecast.projection import Projection
from ..methods.improvement import taper
from ..methods.lifetable import MAX_AGE, SEXES, Array, inclusive, q_from_m

AGES = inclusive(0, MAX_AGE)
EDGE = 5


def serving(sex: str, available: Collection[str], what: str, key: str) -> str:
    """Return the sex whose rates serve: its own, or else those of both sexes together."""
    if sex in available:
        return sex
    if "total" in available:
        return "total"
    raise LongviewError(
        f"{what} has no rates for {SEXES[sex].lower()}. Add them to it, or choose the other sex alone under “Sexes”.",
        key,
    )


def by_scale(scale: pd.DataFrame, own_year: int, years: Array) -> Array:
    """Return the moves in ln q from `own_year` to each of the `years`, under a scale of rates by year and age.

    The rate labelled t takes q from t − 1 to t. Beyond its years and ages, a scale's nearest rate holds. Below, q at 65
    is multiplied by 0.98, and then by 0.99 in each later year:

    >>> scale = pd.DataFrame({65: [0.02, 0.01]}, index=[2021, 2022])
    >>> np.exp(by_scale(scale, 2020, np.arange(2020, 2024))[:, 65]).round(6).tolist()
    [1.0, 0.98, 0.9702, 0.960498]
    """
    span = inclusive(min(years[0], own_year), max(years[-1], own_year))
    rows = np.clip(span - scale.index[0], 0, len(scale) - 1)
    columns = np.clip(AGES - scale.columns[0], 0, scale.shape[1] - 1)
    moved = np.cumsum(np.log1p(-scale.to_numpy()[np.ix_(rows, columns)]), axis=0)
    return np.asarray(moved[years - span[0]] - moved[own_year - span[0]])


def at_every_age(moves: Array, ages: Array, between: tuple[int, int]) -> Array:
    """Extend moves[..., age] from the fitted ages to AGES.

    The youngest age's move serves below it, and above the fitted ages that of the oldest tapers away.
    """
    edge = moves[..., -EDGE:].mean(axis=-1, keepdims=True) / max(taper(ages[-EDGE:], between).mean(), 1e-9)
    inside = moves[..., np.clip(AGES - ages[0], 0, len(ages) - 1)]
    return np.where(ages[-1] < AGES, edge * taper(AGES, between), inside)


def by_forecast(projection: Projection, sex: str, own_year: int, years: Array, between: tuple[int, int]) -> Array:
    """Return the moves in ln q from `own_year` to each of the `years`, as Longview's forecast makes them.

    The table is taken to be free of the pandemic's excess, which the moves add in the years that had it.
    """
    if not projection.years[0] <= own_year <= projection.years[-1]:
        raise LongviewError(
            f"Longview's forecast covers {spans(projection.years)}, so it cannot improve a table of {own_year}. Widen "
            "the calibration years, or use a scale.",
            "published.improvement",
        )
    series = projection.series[serving(sex, projection.series, "The population data", "data.sexes")]
    log_q, underlying = (
        np.log(q_from_m(np.exp(log_m), int(projection.ages[0]))) for log_m in (series.log_m, series.underlying)
    )
    rows = np.clip(years - projection.years[0], 0, len(log_q) - 1)
    return at_every_age(log_q[rows] - underlying[own_year - projection.years[0]], projection.ages, between)
