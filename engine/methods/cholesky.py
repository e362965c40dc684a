"""Solves a large positive definite system by Cholesky's method, a panel of columns at a time.

NumPy's own solver holds the whole matrix twice, and cannot be stopped once it has begun. This holds its lower half
once, and reports its progress at every panel.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ..progress import tracked
from .lifetable import Array


def storage_needed(widths: Sequence[int], extra_rows: int) -> int:
    """Counts the numbers that are held for panels of these widths, with some extra rows under the matrix."""
    heights = np.cumsum(widths[::-1])[::-1] + extra_rows
    return int(heights @ np.array(widths))


def solve_by_panels(panels: Iterable[Array], widths: Sequence[int], right: Array, rows: Array) -> tuple[Array, Array]:
    """Gives A⁻¹·right and rows·A⁻¹·rowsᵀ. Each of the `panels` is the next columns of A, from the diagonal down."""
    # Rows that are put under A come out of its factorisation A = L·Lᵀ multiplied by L⁻ᵀ.
    extra, edges = np.vstack([right, rows]), np.cumsum([0, *widths])
    # One large block goes back to the system when it is freed, where many small ones would stay with the thread.
    storage = np.empty(storage_needed(widths, len(extra)))
    factors: list[Array] = []  # L's panels, each with the inverse of its diagonal block in that block's place
    for k, panel in zip(tracked(range(len(widths)), "Fitting"), panels, strict=True):
        width, height = widths[k], len(panel) + len(extra)
        factor, storage = storage[: height * width].reshape(height, width), storage[height * width :]
        np.concatenate([panel, extra[:, edges[k] : edges[k + 1]]], out=factor)
        for earlier in factors:
            factor -= earlier[-height:] @ earlier[-height:][:width].T
        factor[:width] = np.linalg.inv(np.linalg.cholesky(factor[:width]))
        factor[width:] = factor[width:] @ factor[:width].T
        factors.append(factor)

    solution = np.empty(0)
    for factor, width in zip(factors[::-1], widths[::-1], strict=True):
        inverse, below, reduced_right = factor[:width], factor[width : -len(extra)], factor[-len(extra)]
        solution = np.concatenate([(reduced_right - solution @ below) @ inverse, solution])
    reduced_rows = np.hstack([factor[-len(rows) :] for factor in factors])
    return solution, reduced_rows @ reduced_rows.T
