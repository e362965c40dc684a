"""The sums that a total in a list of people may stand for. They serve both to recognise a total and to check it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from ..cells.numbers import distinct
from ..cells.vocabulary import plain
from ..files.sheet import Sheet
from ..layout import Region

GROUPING_ROLES = ("sex", "status", "section")
MOST_LEVELS = 20  # of earlier totals, to which a total of totals may reach back


def agrees(sums: Array, total: float) -> Array:
    """Marks the sums that equal a total, but for the rounding of it and of its rows."""
    return np.abs(sums - total) <= 0.5 + 1e-4 * abs(total)


class Sums:
    """Adds up `amounts`, which are those of the people in `rows`. `totals` are the rows that may sum them.

    Rows are positions in the sheet, in rising order.
    """

    def __init__(self, sheet: Sheet, region: Region, rows: Array, amounts: Array, totals: Array) -> None:
        self.sheet, self.region, self.rows, self.totals = sheet, region, rows, totals
        self.amounts = np.where(np.isfinite(amounts), amounts, 0.0)
        self.running = np.append(0.0, np.cumsum(self.amounts))
        self.people_above = np.searchsorted(rows, totals)
        # Where one total follows another, a larger group ends than where one stands alone.
        self.larger_ends = np.unique(self.people_above[1:][np.diff(self.people_above) == 0])

    @cached_property
    def _by_group(self) -> tuple[Array, Array]:
        """The sum and the count of each sex, status and section, wherever its people stand."""
        sums: list[Array] = [np.empty(0)]
        counts: list[Array] = [np.empty(0, int)]
        for column in (j for role in GROUPING_ROLES for j in self.region.all(role)):
            groups = pd.factorize(distinct(self.sheet.cells[self.rows, column], plain))[0]
            sums.append(np.bincount(groups, self.amounts))
            counts.append(np.bincount(groups))
        return np.concatenate(sums), np.concatenate(counts)

    def _spans(self, here: int) -> Sequence[tuple[int, int]]:
        """The first and the end of each run of people that a total under the first `here` of them may be for."""
        ends, everyone = self.people_above, len(self.rows)
        before, after = np.searchsorted(ends, here), np.searchsorted(ends, here, "right")
        larger = self.larger_ends[: np.searchsorted(self.larger_ends, here)][-MOST_LEVELS:]
        spans = [(0, everyone), *((start, here) for start in (0, *ends[:before][-1:], *larger))]
        if ends[0] == 0 and after < len(ends):  # the file puts its totals above their rows
            spans.append((here, ends[after]))
        elif ends[0] == 0:
            spans.append((here, everyone))
        return spans

    def for_total(self, row: int) -> tuple[Array, Array]:
        """Gives each sum that the total in this row may stand for, and the number of people in each.

        It may be of the whole list, of the rows above it, or of those since an earlier total. Among several totals that
        stand together, it may also be of one sex, status or section.
        """
        here = int(np.searchsorted(self.rows, row))
        first, end = np.array(self._spans(here)).T
        sums, counts = self.running[end] - self.running[first], end - first
        if here in self.larger_ends:
            sums, counts = np.append(sums, self._by_group[0]), np.append(counts, self._by_group[1])
        return sums, counts

    def is_count_or_mean(self, row: int, figure: float) -> bool:
        """Whether a figure that stands where a total would is the number of its rows, or their mean."""
        sums, counts = self.for_total(row)
        sums, counts = sums[counts > 1], counts[counts > 1]
        return bool((counts == figure).any() or (np.abs(sums / counts - figure) <= 0.5).any())
