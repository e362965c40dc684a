"""What the simulated futures say of a run's rates, annuities and liability."""

from dataclasses import dataclass

import numpy as np

from ..annuity.discount import present_value
from ..annuity.stage import LIABILITY
from ..errors import LongviewError
from ..methods.lifetable import Array
from ..pipeline import Pipeline
from ..simulation.ranges import Bands
from ..simulation.stage import BANDS, MEMBER_FLOWS, UNIT_FLOWS

ONE_IN_200 = 0.995


@dataclass(frozen=True)
class Outcomes:
    """Sums up simulated values by their central range at the scenario's level, and what one future in 200 exceeds."""

    low: float
    median: float
    high: float
    extreme: float

    @classmethod
    def of(cls, values: Array, level: float) -> "Outcomes":
        return cls(*np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2, ONE_IN_200]).tolist())


def simulates(run: Pipeline) -> bool:
    """Says whether the run has futures. Without a history there is no measure of how rates may change, and a published
    basis stands without a model."""
    try:
        return run.given.forecast.paths > 0 and len(run.fit.counted_years) > 2 and bool(run.projection)
    except LongviewError:
        if run.published is None:
            raise
        return False


def rate_bands(run: Pipeline, age: int | None = None) -> Bands | None:
    """Gives the ranges of the rates at one age, or at all the table's ages."""
    first, last = (int(run.table.ages[0]), run.table.limit) if age is None else (age, age)
    return run.get(BANDS, first, last) if simulates(run) else None


def simulated_annuities(run: Pipeline, age: int) -> dict[str, Array]:
    """Gives each sex's annuity factor in each future. The flows behind them are cached apart from the interest rate."""
    return {sex: present_value(flows, run.terms) for sex, flows in run.get(UNIT_FLOWS, age).items()}


def simulated_liability(run: Pipeline) -> Array:
    """Gives the liability in each future. Similar lives are pooled, so a future gives a ratio to the central value."""
    values = {name: present_value(flows, run.terms) for name, flows in run.get(MEMBER_FLOWS).items()}
    return np.asarray(run.get(LIABILITY).value * values["simulated"] / np.maximum(values["central"], 1e-300))
