"""The long-term rate of improvement, which tapers to zero at the oldest ages."""

import numpy as np

from .lifetable import Array

USUAL_RATE, USUAL_TAPER = 0.015, (85, 110)  # a stated assumption, near what actuaries take; it is not tuned


def taper(ages: Array, between: tuple[int, int]) -> Array:
    """From 1 at the first of these ages down to 0 at the last."""
    first, last = between
    return np.asarray(np.clip((last - ages) / max(last - first, 1e-9), 0, 1))


def yearly_change(ages: Array, rate: float, between: tuple[int, int]) -> Array:
    """In ln m."""
    return np.asarray(np.log1p(-rate * taper(ages, between)))
