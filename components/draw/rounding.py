"""Rounds the parts of a total so that they add up to it as they are shown."""

from collections.abc import Iterable

import numpy as np

ROUNDING = 1.5  # units: the total may be the difference of two amounts that were each rounded


def adding_up(parts: Iterable[float], total: float, unit: float = 1.0) -> list[float]:
    """Rounds parts to whole `unit`s whose sum is the `total`, which is already rounded.

    Where plain rounding misses it, the parts that were nearest to going the other way do so. A zero stays zero.
    A gap that rounding cannot explain is a fault, and is never shared out among the parts.
    """
    exact = np.array(list(parts), float) / unit
    if not abs(total / unit - exact.sum()) <= ROUNDING:
        raise ValueError("The parts do not add up to their total.")
    whole = np.round(exact)
    short = round(total / unit - whole.sum())
    leaning = np.where(exact == 0, -np.inf, np.sign(short) * (exact - whole))
    whole[np.argsort(-leaning, kind="stable")[: abs(short)]] += np.sign(short)
    return [float(part) * unit + 0.0 for part in whole]
