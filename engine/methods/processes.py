"""A time index as a Gaussian process over several series, such as men and women. Values are [series, time]."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .lifetable import Array

Times = tuple[int, ...]


@dataclass(frozen=True)
class Part:
    """Describes one kind of movement by its yearly standard deviation, and its correlation between any two series."""

    sd: float
    correlation: float


@dataclass(frozen=True)
class Process:
    """An index is the sum of a `slope` that returns to zero as an AR(1) with `persistence`, a random `walk`, and
    `white` noise that lasts a year."""

    slope: Part
    walk: Part
    white: Part
    persistence: float

    def covariances(self, times: Array, others: Array, series: int) -> Array:
        """Gives the covariances of the independent `contrasts` between the series, as [contrast, time, other time]."""
        t, u, phi = times[:, None] + 1.0, others + 1.0, self.persistence
        shared = np.minimum(t, u)
        # The AR(1)'s covariance phi^|i - j|, summed over the first t steps and the first u.
        summed = shared * (1 + phi) / (1 - phi) - phi * (1 - phi**t - phi**u + phi ** np.abs(t - u)) / (1 - phi) ** 2
        together = np.append(series - 1, -np.ones(series - 1))[:, None, None]
        kernels = ((self.slope, summed), (self.walk, shared), (self.white, t == u))
        return np.asarray(sum(part.sd**2 * (1 + together * part.correlation) * kernel for part, kernel in kernels))

    def expected(self, values: Array, seen: Times, times: Array) -> Array:
        """Gives the expected values at `times`, from the values at the times `seen`."""
        turn = contrasts(len(values))
        return np.asarray(turn.T @ (self.carry(seen, times, len(values)) @ (turn @ values)[..., None])[..., 0])

    def carry(self, seen: Times, times: Array, series: int) -> Array:
        """Says how the expected values follow from those seen, as [contrast, time, seen]."""
        return np.asarray(self.covariances(times, np.array(seen), series) @ precisions(self, seen, series))


def contrasts(series: int) -> Array:
    """Gives Helmert's orthonormal rows: the series together, and then each against those before it."""
    rows = np.tri(series, k=-1) - np.diag(np.arange(series))
    rows[0] = 1
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def by_series(matrices: Array) -> Array:
    """Turns matrices from [contrast, row, column] to [series, row, series, column]."""
    turn = contrasts(len(matrices))
    return np.asarray(np.einsum("ca,cb,cij->aibj", turn, turn, matrices))


@lru_cache(maxsize=64)
def precisions(process: Process, seen: Times, series: int) -> Array:
    """Inverts the covariances of the times seen, as [contrast, seen, seen]."""
    return np.linalg.inv(process.covariances(np.array(seen), np.array(seen), series))


@lru_cache(maxsize=64)
def shock_effects(process: Process, seen: Times, ahead: int, series: int) -> Array:
    """Says what one standard shock in each year after the last seen does to the values, as [contrast, step, shock]."""
    times = seen[-1] + 1 + np.arange(ahead)
    explained = process.carry(seen, times, series) @ process.covariances(np.array(seen), times, series)
    return np.linalg.cholesky(process.covariances(times, times, series) - explained).astype(np.float32)
