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

    def variances(self, series: int) -> Array:
        """Gives the variance of each of the `contrasts` between the series, as [contrast, 1, 1]."""
        together = np.append(series - 1, -np.ones(series - 1))[:, None, None]
        return np.asarray(self.sd**2 * (1 + together * self.correlation))


@dataclass(frozen=True)
class Excess:
    """Describes a shock that passes: z·2^(−max(t − its last year, 0) / half_life) + w(t), from the time `start` on.

    z has the given `size`. w is free noise in each of the shock's own years, whose standard deviations are `noise`
    times that of z.
    """

    size: Part
    noise: tuple[float, ...]
    start: int
    half_life: float

    def remaining(self, times: Array) -> Array:
        """Gives the share of z that is present at each time."""
        since_end = np.maximum(times - (self.start + len(self.noise) - 1), 0)
        return np.where(times >= self.start, 0.5 ** (since_end / self.half_life), 0.0)

    def covariances(self, times: Array, others: Array, series: int) -> Array:
        """Gives the covariances of the `contrasts` between the series, as [contrast, time, other time]."""
        noise = np.interp(times, self.start + np.arange(len(self.noise)), self.noise, left=0, right=0)
        kernel = np.outer(self.remaining(times), self.remaining(others))
        return np.asarray(self.size.variances(series) * (kernel + noise[:, None] ** 2 * (times[:, None] == others)))


@dataclass(frozen=True)
class Process:
    """An index is the sum of a `slope` that returns to zero as an AR(1) with `persistence`, a random `walk`, and
    `white` noise that lasts a year. Those are its trend, and an `excess` may lie on top of it."""

    slope: Part
    walk: Part
    white: Part
    persistence: float
    excess: Excess | None = None

    def covariances(self, times: Array, others: Array, series: int) -> Array:
        """Gives the covariances of the independent `contrasts` between the series, as [contrast, time, other time]."""
        trend = self.trend_covariances(times, others, series)
        return trend + self.excess.covariances(times, others, series) if self.excess else trend

    def trend_covariances(self, times: Array, others: Array, series: int) -> Array:
        """Gives the same for the index without its excess."""
        t, u, phi = times[:, None] + 1.0, others + 1.0, self.persistence
        shared = np.minimum(t, u)
        # The AR(1)'s covariance phi^|i - j|, summed over the first t steps and the first u.
        summed = shared * (1 + phi) / (1 - phi) - phi * (1 - phi**t - phi**u + phi ** np.abs(t - u)) / (1 - phi) ** 2
        kernels = ((self.slope, summed), (self.walk, shared), (self.white, t == u))
        return np.asarray(sum(part.variances(series) * kernel for part, kernel in kernels))

    def expected(self, values: Array, seen: Times, times: Array) -> Array:
        """Gives the expected values at `times`, from the values at the times `seen`."""
        return _carried(self.carry(seen, times, len(values)), values)

    def expected_excess(self, values: Array, seen: Times, times: Array) -> Array:
        """Gives the part of those expected values that is the excess."""
        if self.excess is None:
            return np.zeros((len(values), len(times)))
        series = len(values)
        return _carried(self.excess.covariances(times, np.array(seen), series) @ precisions(self, seen, series), values)

    def carry(self, seen: Times, times: Array, series: int) -> Array:
        """Says how the expected values follow from those seen, as [contrast, time, seen]."""
        return np.asarray(self.covariances(times, np.array(seen), series) @ precisions(self, seen, series))

    def carry_parts(self, seen: Times, times: Array, series: int) -> Array:
        """Says the same of the trend alone, with one more row for z if there is an excess."""
        rows = self.trend_covariances(times, np.array(seen), series)
        if self.excess:
            of_size = self.excess.size.variances(series) * self.excess.remaining(np.array(seen))
            rows = np.concatenate([rows, of_size], axis=1)
        return np.asarray(rows @ precisions(self, seen, series))

    def trend_variances(self, seen: Times, times: Array, series: int) -> Array:
        """Gives the trend's variance at `times`, once the values at the times `seen` are known, as [contrast, time]."""
        with_seen = self.trend_covariances(times, np.array(seen), series)
        explained = (with_seen @ precisions(self, seen, series) * with_seen).sum(axis=-1)
        return np.asarray(self.trend_covariances(times, times, series).diagonal(axis1=1, axis2=2) - explained)


def _carried(carry: Array, values: Array) -> Array:
    """Applies carry[contrast, time, seen] to values[series, seen]."""
    turn = contrasts(len(values))
    return np.asarray(turn.T @ (carry @ (turn @ values)[..., None])[..., 0])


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
