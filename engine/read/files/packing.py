"""Moves the cells of a mostly empty sheet next to each other before calamine reads them.

calamine sets memory aside for the whole rectangle that holds a sheet's cells, so one stray note in AM999999 would cost
as much as 39 million cells. Packed, a sheet costs what it holds, and its values are put back in their places later.
"""

from array import array

import numpy as np

from ...methods.lifetable import Array

PACKED_WIDTH = 256  # the most columns that every format allows
SMALL_RECTANGLE = 100_000
PLACES_PER_CELL = 6


def largest_rectangle(filled: int) -> int:
    """Return how many places a sheet with this many filled cells may span before it is worth packing."""
    return max(SMALL_RECTANGLE, PLACES_PER_CELL * filled)


class Packing:
    """A packing gives each cell the next free place, and remembers its old row and column, counted from zero."""

    def __init__(self) -> None:
        self.rows, self.columns, self.places = array("i"), array("i"), array("i")
        self._next = 0

    @property
    def height(self) -> int:
        return self._next // PACKED_WIDTH + 1

    def move(self, row: int, column: int, count: int = 1) -> tuple[int, int]:
        """Return the new row and column of a cell, or of the first of `count` neighbours that must share a row."""
        if count > PACKED_WIDTH:
            raise ValueError("more neighbours than a row holds")
        if self._next % PACKED_WIDTH + count > PACKED_WIDTH:
            self._next += -self._next % PACKED_WIDTH
        first = self._next
        for step in range(count):
            self.rows.append(row)
            self.columns.append(column + step)
            self.places.append(first + step)
        self._next += count
        return divmod(first, PACKED_WIDTH)

    def values(self, packed: Array) -> Array:
        """Return the value of each cell that was moved, from the rectangle that calamine read."""
        whole = np.full((self.height, PACKED_WIDTH), "", dtype=object)
        whole[: packed.shape[0], : packed.shape[1]] = packed
        values: Array = whole.ravel()[np.asarray(self.places)]
        if np.count_nonzero(values != "") != np.count_nonzero(packed != ""):
            raise ValueError("a cell was read that had not been moved")
        return values
