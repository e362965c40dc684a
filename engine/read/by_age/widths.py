"""The widths of age groups that are labelled by their first age alone."""

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from ..cells.labels import OPEN, UNSTATED
from .cells import CURVE, Q

AGE_SLOTS = 1000


def _gaps(frame: pd.DataFrame) -> tuple[Array, Array]:
    """For each distinct age of each curve, in order: the gap to its next age, or 0. And each cell's place among
    them."""
    curve = frame.groupby([*CURVE, "side", "measure"], sort=False).ngroup().to_numpy(np.int64)
    keys, places = np.unique(curve * AGE_SLOTS + frame["age"].to_numpy(), return_inverse=True)
    same_curve = np.diff(keys // AGE_SLOTS) == 0
    return np.append(np.where(same_curve, np.diff(keys), 0), 0), places


def _without_holes(gap: Array) -> Array:
    """A gap wider than its neighbours is a missing row, not a wider group."""
    if (gap == 1).sum() > 0.9 * (gap > 0).sum():
        return np.minimum(gap, 1)
    before, after = np.roll(gap, 1), np.roll(gap, -1)
    between_narrower = (after > 0) & (after < gap) & (before < gap) & ((before > 0) | (after == 1))
    after_single_ages = (gap < 4) & (before == 1)
    return np.where(between_narrower | after_single_ages, np.where(after > 0, np.minimum(after, gap), 1), gap)


def with_widths(frame: pd.DataFrame) -> pd.DataFrame:
    """Gives each age that is labelled without a width the distance to the next age in its series."""
    unstated = frame["width"] == UNSTATED
    if not unstated.any():
        return frame
    gap, places = _gaps(frame.assign(side=frame["side"].clip(upper=0)))
    width = _without_holes(gap)
    previous = np.where(np.roll(gap, 1) > 0, np.roll(width, 1), 1)[places]
    # The last of several groups is open, unless its q shows that some survive it.
    last = np.where((previous == 1) | ((frame["measure"] == Q) & (frame["value"] != 1)), previous, OPEN)
    return frame.assign(width=np.where(unstated, np.where(gap[places] > 0, width[places], last), frame["width"]))
