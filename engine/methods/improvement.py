"""The long-term rate of improvement, which tapers to zero at the oldest ages."""

import numpy as np

from .lifetable import Array

USUAL_RATE, USUAL_TAPER = 0.015, (85, 110)  # a stated assumption, near what actuaries take; it is not tuned


def taper(ages: Array, between: tuple[int, int]) -> Array:
    """Return the share of the long-term rate at each age: 1 up to the first age of `between`, and 0 from the last.

    >>> taper(np.array([65, 85, 100, 110]), (85, 110)).tolist()
    [1.0, 1.0, 0.4, 0.0]
    """
    first, last = between
    return np.asarray(np.clip((last - ages) / max(last - first, 1e-9), 0, 1))


def yearly_change(ages: Array, rate: float, between: tuple[int, int]) -> Array:
    """Return what a year of improvement at this long-term rate adds to ln m at each age.

    At 1.5%, a year multiplies m by 0.985 at 65, and by 1 − 0.4 × 0.015 at 100:

    >>> np.exp(yearly_change(np.array([65, 100]), 0.015, (85, 110))).round(6).tolist()
    [0.985, 0.994]
    """
    return np.asarray(np.log1p(-rate * taper(ages, between)))
