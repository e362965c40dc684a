"""How far the fund's true mortality may lie from the table that it is valued on.

The deaths are regressed once more, against that table itself. What the regression finds was left out by credibility or
by a simple method, and its covariance is the chance in the deaths.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..methods.adjustment import DEGREES
from ..methods.lifetable import Array
from ..methods.regression import poisson_regression
from .pension import FREE, age_scale, stacked
from .study import Experience

# How large an effect may be that the data did not support: of u, and of ln pension, without and with a hint of one.
UNSEEN_BY_AGE, UNSEEN_BY_PENSION, HINTED_BY_PENSION = 0.07, 0.02, 0.3


@dataclass(frozen=True)
class Error:
    """The mean and covariance of the true ln m less that of the table in use.

    The coefficients are a level for each sex, then a slope in u for each, and last a slope in the pension's logarithm.
    """

    mean: Array
    covariance: Array


def _as_valued(experience: Experience, sex: str) -> pd.DataFrame:
    """Cells with the deaths `expected` on the table in use, and the pension's size z."""
    study, effect = experience.sexes[sex], experience.effect
    if effect is None or sex not in effect.slopes:
        cells = study.used.cells
        return cells.assign(expected=cells["exposure"] * study.adjustment(cells["reference"].to_numpy()), z=0.0)
    cells = experience.compared.banded[sex]
    log_pension, ages, reference = (cells[name].to_numpy() for name in ("log_pension", "age", "reference"))
    own = np.exp(experience.own_factor(sex, log_pension, ages, reference))
    return cells.assign(expected=cells["exposure"] * study.adjustment(reference) * own, z=effect.size(sex, log_pension))


def error_of(experience: Experience) -> Error:
    """Regress the fund's deaths against the table that it is valued on, to find how wrong that may be."""
    cells, of_sex = stacked({sex: _as_valued(experience, sex) for sex in experience.sexes})
    u = age_scale((cells["age"] + (cells["width"] - 1) / 2).to_numpy())
    fitted = (study.lives if experience.by_pension else study.used for study in experience.sexes.values())
    by_age = [FREE if weighed.adjustment.method in DEGREES else UNSEEN_BY_AGE for weighed in fitted]
    if experience.by_pension:
        by_pension = FREE
    elif experience.effect and abs(experience.effect.slope) > experience.effect.error:
        by_pension = HINTED_BY_PENSION
    else:
        by_pension = UNSEEN_BY_PENSION
    priors = np.array([*[1.0] * len(by_age), *by_age, by_pension])
    design = np.column_stack([of_sex, of_sex * u[:, None], cells["z"]])
    return Error(*poisson_regression(design, cells["deaths"].to_numpy(), cells["expected"].to_numpy(), priors))


def last_departure(experience: Experience, sex: str, log_pension: Array) -> Array:
    """Return how far ln m stands from the reference's at the oldest age compared, for each of these pensions."""
    study = experience.sexes[sex]
    oldest = study.cells.nlargest(1, "age")
    age, reference = oldest["age"].to_numpy(), oldest["reference"].to_numpy()
    return np.asarray(
        np.log(study.adjustment(reference) / reference) + experience.own_factor(sex, log_pension, age, reference)
    )
