"""The normal equations of a model whose unknowns lie along the axes of a table: by age, by year and by cohort.

Unknowns on one axis meet only at the same level of it, so they form many small blocks. The axis with the most
unknowns is eliminated block by block, which leaves a smaller dense system.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations

import numpy as np

from .lifetable import Array

Slope = Array | None  # in each cell; None is 1 in all


def times(cells: Array, slope: Slope) -> Array:
    """Multiply the cells by a slope, without any work where the slope is 1 in all."""
    return cells if slope is None else cells * slope


@dataclass(frozen=True, eq=False)
class Axis:
    """One direction of the table, such as age, year or cohort, with `size` levels.

    `level` is each cell's position on the axis. No two cells share their levels on two axes.
    """

    level: Array
    size: int

    @cached_property
    def _runs(self) -> Array | None:
        """Where each level starts, if the cells are in its order: they are then added up several times faster."""
        starts = np.append(0, np.flatnonzero(self.level[1:] != self.level[:-1]) + 1)
        return starts if np.array_equal(self.level[starts], np.arange(self.size)) else None

    def sums(self, cells: Array) -> Array:
        """Add up the cells at each level.

        >>> Axis(np.array([0, 1, 0]), 2).sums(np.array([1.0, 2.0, 4.0])).tolist()
        [5.0, 2.0]
        """
        return np.bincount(self.level, cells, self.size) if self._runs is None else np.add.reduceat(cells, self._runs)


@dataclass(frozen=True)
class Group:
    """A set of unknowns, one for each level of an axis, such as α or κ.

    `slope` is the predictor's derivative in each cell. The unknowns stand `away` from where a penalty of this
    `stiffness` would have them, and their move must be orthogonal to the `rules`.
    """

    slope: Slope
    rules: Array
    stiffness: float = 0.0
    away: Array | float = 0.0


class Equations:
    """The normal equations for groups on these axes, with these numbers of rules. They are refilled at each step.

    The `inner` groups lie on the axis that is eliminated, and the `outer` ones make up the dense system.
    """

    def __init__(self, axes: Sequence[Axis], rules: Sequence[int]) -> None:
        counts = Counter(axes)
        widest = max(counts, key=lambda axis: counts[axis] * axis.size)
        self.axes, self.inner = axes, [k for k, axis in enumerate(axes) if axis is widest]
        self.outer = [k for k in range(len(axes)) if k not in self.inner]
        # A row has: the block's own unknowns, the outer groups', a multiplier for each rule, and the gradient.
        block = len(self.inner)
        ends = list(accumulate([*(axes[k].size for k in self.outer), *rules], initial=block))
        parts = list(map(slice, ends, ends[1:]))
        self.columns, self.multipliers = dict(zip(self.outer, parts, strict=False)), parts[len(self.outer) :]
        self.width = ends[-1] + 1
        rows = {k: slice(p * widest.size, (p + 1) * widest.size) for p, k in enumerate(self.inner)}
        self.eliminated = block * widest.size
        self.shift = self.eliminated - block  # from an unknown's column to its row
        self.rows = rows | {k: self._row(part) for k, part in self.columns.items()}
        self.table = np.empty((self.shift + self.width - 1, self.width))
        self.places = {pair: self._places(*pair) for pair in combinations(range(len(axes)), 2)}

    def _row(self, column: slice) -> slice:
        return slice(column.start + self.shift, column.stop + self.shift)

    def _places(self, first: int, second: int) -> list[Array]:
        """Where in the flattened table two groups meet: for each cell, or on one axis for each level."""
        shared, places = self.axes[first] is self.axes[second], []
        for i, j in ((first, second), (second, first)):
            row, column = (np.arange(self.axes[k].size) if shared else self.axes[k].level for k in (i, j))
            if j in self.columns:
                places.append((self.rows[i].start + row) * self.width + self.columns[j].start + column)
            elif shared:
                places.append((self.rows[i].start + row) * self.width + self.inner.index(j))
        return places

    def fill(
        self,
        groups: Sequence[Group],
        weights: Array,
        residuals: Array,
        damping: float,
        floor: float,
        products: Collection[tuple[int, int]] = (),
    ) -> None:
        """Write Gauss-Newton's equations, which become Newton's if `products` names the groups that multiply.

        `residuals` are weighted. `floor` keeps an unknown that no cell informs from making the system singular.
        """
        table, flat = self.table, self.table.reshape(-1)
        table.fill(0.0)
        weighted = [times(weights, group.slope) for group in groups]
        for k, (axis, group) in enumerate(zip(self.axes, groups, strict=True)):
            rows, multipliers = table[self.rows[k]], self.multipliers[k]
            rows[:, -1] = axis.sums(times(residuals, group.slope)) - group.stiffness * group.away
            diagonal = (axis.sums(times(weighted[k], group.slope)) + group.stiffness) * (1 + damping) + floor
            rows[:, multipliers] = group.rules.T
            if k in self.columns:
                rows.reshape(-1)[self.columns[k].start :: self.width + 1] = diagonal
                table[self._row(multipliers), self.columns[k]] = group.rules
            else:
                rows[:, self.inner.index(k)] = diagonal
        for (i, j), places in self.places.items():
            cells = times(weighted[i], groups[j].slope)
            if (i, j) in products:
                cells = cells - residuals
            values = self.axes[i].sums(cells) if self.axes[i] is self.axes[j] else cells
            for place in places:
                flat[place] = values

    def solve(self) -> list[Array]:
        """Return each group's move. It overwrites the equations, which must be filled again."""
        block = len(self.inner)
        inner, outer = self.table[: self.eliminated], self.table[self.eliminated :, block:]
        rows = inner.reshape(block, -1, self.width)
        for p, pivot in enumerate(rows):  # Cholesky's factor of every block at once
            pivot *= 1 / np.sqrt(pivot[:, p, None])
            for q in range(p + 1, block):
                rows[q] -= pivot[:, q, None] * pivot
        coupling = inner[:, block:]
        dense: Array = np.empty(0)
        if len(outer):
            outer -= (coupling.T @ coupling)[:-1]
            dense = np.linalg.solve(outer[:, :-1].T, outer[:, -1])  # symmetric, and this way round it is copied faster
        moves = (coupling @ np.append(-dense, 1.0)).reshape(block, -1)
        for p in reversed(range(block)):
            for q in range(p + 1, block):
                moves[p] -= rows[p, :, q] * moves[q]
            moves[p] /= rows[p, :, p]
        all_moves = np.concatenate([moves.ravel(), dense])
        return [all_moves[self.rows[k]] for k in range(len(self.axes))]
