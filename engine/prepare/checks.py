"""What the user should know about the estimated cells."""

from collections.abc import Iterator

import numpy as np

from ..errors import spans
from ..notices import Notice, Remedy
from .surface import Surface


def estimates(surface: Surface) -> Iterator[Notice]:
    """Say which years were estimated, and how many age groups had to be split by another method."""
    if len(missing := np.setdiff1d(surface.years, surface.observed_years)):
        yield Notice(
            "years-missing", f"The data lacks {spans(missing)}. These years are estimated and do not steer the fit."
        )
    if surface.repaired:
        text = (
            f"The chosen way of splitting age groups gave impossible rates in {surface.repaired} groups; "
            "those were split by the smooth curve."
        )
        yield Notice("groups-repaired", text, remedy=Remedy("Split them all so", {"data.ungroup": "smooth"}))
