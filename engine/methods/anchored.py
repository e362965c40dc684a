"""The anchored model: trends wander, and come back to a long-term rate. Surfaces are [series, year, age].

    ln m(s,x,t) = a(s,x) + μ(x)·t + Σ cos(πk·u(x))·κk(s,t) + L(x)·γ(s, t − x)

Each κ and γ is a Gaussian process, so the fit is one linear solve and the forecast is its conditional mean. The
functions here work on ln m less μ(x)·t. Each κ may hold an excess for the pandemic, which fades.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .cholesky import solve_by_panels, storage_needed
from .lifetable import Array
from .processes import Excess, Part, Process, Times, by_series, precisions

# The standard deviations of the age shapes are those of cos(πk·u) over 35 ages, for k = 1 to 4.
REFERENCE_AGES = 35
SHAPE_SLOPE = (0.0049, 0.0021, 0.0016, 0.0003)
SHAPE_WALK = (0.0018, 0.0032, 0.0017, 0.0024)
SHAPE_WHITE = (0.0078, 0.0025, 0.0005, 0.0003)
# The pandemic's excess in the level, the shapes' shares of it, and each of its years' own noise as a multiple of it.
EXCESS = Part(0.1, 0.9)
SHAPE_EXCESS = (0.4, 0.2, 0.1, 0.1)
EXCESS_NOISE = (1.0, 1.0, 0.2)
AGES_A_SHAPE, MOST_SHAPES = 8, 10
OVERDISPERSION = 1e-4
SMOOTH_FROM = 30  # below this age the level has real kinks
RATE_SPREAD = 0.005  # the standard deviation of the long-term rate in simulated futures


@dataclass(frozen=True)
class Constants:
    """Holds the constants that benchmarks/constants.py chooses. In a `half_life`, half of the trend's distance from the
    long-term rate goes. `forgetting` is the variance that a cell gains for each year of its distance from the last, and
    `roughness` the standard deviation of the level's third differences."""

    half_life: int = 7
    shape_half_life: int = 14
    walk: float = 0.0034
    slope_correlation: float = 0.8
    shape_scale: float = 0.5
    cohort_slope: float = 0.0048
    cohort_persistence: float = 0.7
    forgetting: float = 2e-4
    roughness: float = 0.003


CONSTANTS = Constants()
# Across the world's countries, a pace that is measured over decades lasts for decades, and the level moves far more.
BY_DECADES = Constants(half_life=70, walk=0.045, slope_correlation=0.95)


def constants_for(years: Array) -> Constants:
    """Chooses the constants for data that observes these years."""
    return BY_DECADES if len(years) > 2 and np.diff(years).min() >= 10 else CONSTANTS


@dataclass(frozen=True)
class Effect:
    """Pairs one index with its age loading. `seen` are its times that the data holds, counted from its first."""

    loading: Array
    process: Process
    seen: Times
    by_cohort: bool = False


@dataclass(frozen=True)
class Posterior:
    """Holds what the fit found. `level` is [series, age], and `values` has each effect's [series, seen].

    `errors` is a square root of the joint error of all that a forecast starts from, as [series, quantity, shock]. The
    quantities are the level at each age, and then each effect's `starting_count` values.
    """

    effects: tuple[Effect, ...]
    level: Array
    values: tuple[Array, ...]
    errors: Array


def pandemic_excess(start: int, half_life: float) -> Excess:
    """Describes the excess in the level of mortality, for a pandemic that begins at the time `start`."""
    return Excess(EXCESS, EXCESS_NOISE, start, half_life)


def _period_process(k: int, ages: int, constants: Constants, excess: Excess | None) -> Process:
    if k == 0:
        return Process(
            Part(0.0089, constants.slope_correlation),
            Part(constants.walk, 0.94),
            Part(0.0168, 0.99),
            0.5 ** (1 / constants.half_life),
            excess,
        )
    # Over a wider range of ages the same movement is shared among more shapes.
    frequency, share = k * REFERENCE_AGES / ages, min(np.sqrt(REFERENCE_AGES / ages), 1.0)
    slope, walk, white, of_excess = (
        share * float(np.interp(frequency, (1, 2, 3, 4), sds))
        for sds in (SHAPE_SLOPE, SHAPE_WALK, SHAPE_WHITE, SHAPE_EXCESS)
    )
    if excess:
        excess = replace(excess, size=replace(excess.size, sd=of_excess * excess.size.sd))
    scale, persistence = constants.shape_scale, 0.5 ** (1 / max(constants.shape_half_life, constants.half_life))
    return Process(
        Part(scale * slope, constants.slope_correlation),
        Part(scale * walk, 0.94),
        Part(white, 0.99),
        persistence,
        excess,
    )


def effects_for(
    ages: Array, years: Times, cohorts: bool, constants: Constants, excess: Excess | None = None
) -> tuple[Effect, ...]:
    """Lists the period effects, the level one first, and then the cohort effect. `years` are those seen, from 0."""
    n = len(ages)
    effects = [
        Effect(np.cos(np.pi * k * (np.arange(n) + 0.5) / n), _period_process(k, n, constants, excess), years)
        for k in range(min(-(-n // AGES_A_SHAPE), MOST_SHAPES))
    ]
    if cohorts:
        slope = Part(constants.cohort_slope, 0.37)
        process = Process(slope, Part(0.0021, 0.79), Part(0.0143, 0.98), constants.cohort_persistence)
        loading = np.exp(-0.03 * (np.maximum(ages, 50) - 72))
        effects.append(Effect(loading, process, tuple(range(years[-1] + n)), by_cohort=True))
    return tuple(effects)


def starting_times(effect: Effect) -> Array:
    """Gives the times that a forecast starts from. The next two fix the trend's expected path, and a cohort effect also
    needs the living cohorts before them."""
    living = len(effect.loading) - 1 if effect.by_cohort else 1
    return np.asarray(effect.seen[-1] + np.arange(1 - living, 3))


def starting_count(effect: Effect) -> int:
    """Counts the values that a forecast starts from: the trend at the `starting_times`, and then any excess's z."""
    return len(starting_times(effect)) + (effect.process.excess is not None)


def _places(effects: tuple[Effect, ...]) -> tuple[Array, list[slice]]:
    """Says where each cell finds each effect among one series' parameters, as [year, age, effect]. Also gives the span
    of each effect's parameters."""
    years, n = np.array(effects[0].seen), len(effects[0].loading)
    rows, ages = np.indices((len(years), n))
    ends = np.cumsum([len(effect.seen) for effect in effects]).tolist()
    spans = [slice(end - len(effect.seen), end) for effect, end in zip(effects, ends, strict=True)]
    own = [years[rows] - ages + n - 1 if effect.by_cohort else rows for effect in effects]
    return np.stack(own, axis=-1) + [span.start for span in spans], spans


def _design_means(weights: Array, places: Array, loadings: Array, size: int) -> Array:
    """Gives each age's weighted mean of one series' design, as [age, parameter]."""
    means = np.zeros((len(loadings), size))
    means[np.arange(len(loadings))[:, None], places] = (weights / weights.sum(axis=0))[..., None] * loadings
    return means


def _right_side(y: Array, weights: Array, places: Array, loadings: Array, size: int) -> Array:
    """Gives the right side of one series' normal equations, with each age's level eliminated."""
    centred = y - np.average(y, 0, weights)
    return np.bincount(places.ravel(), ((weights * centred)[..., None] * loadings).ravel(), size)


def _normal_panels(weights: Array, means: Array, effects: tuple[Effect, ...]) -> Iterator[Array]:
    """Yields the normal matrix from its diagonal down, in a panel for each series and effect. Each age's level is
    eliminated. The data ties a series' effects together, and the prior ties an effect's series together."""
    (places, spans), loadings = _places(effects), np.column_stack([effect.loading for effect in effects])
    series, size = len(weights), spans[-1].stop
    for s in range(series):
        for k, (effect, span) in enumerate(zip(effects, spans, strict=True)):
            width, height, own = len(effect.seen), size - span.start, places[..., k:] - span.start
            pairs = own * width + own[..., :1]
            products = weights[s, ..., None] * (loadings[:, k:] * loadings[:, k, None])
            panel = np.zeros((height + (series - 1 - s) * size, width))
            panel[:height] = np.bincount(pairs.ravel(), products.ravel(), height * width).reshape(height, width)
            panel[:height] -= means[s, :, span.start :].T @ (means[s, :, span] * weights[s].sum(axis=0)[:, None])
            prior = by_series(precisions(effect.process, effect.seen, series))
            for other in range(s, series):
                panel[(other - s) * size :][:width] += prior[other, :, s]
            yield panel


def memory_to_solve(series: int, effects: tuple[Effect, ...]) -> int:
    """Estimates the bytes that `solve` needs: the factor, and four working copies of a panel and of the rows wanted."""
    widths = [len(effect.seen) for effect in effects] * series
    wanted = series * (len(effects[0].loading) + sum(starting_count(effect) for effect in effects))
    return 8 * (storage_needed(widths, wanted) + 4 * sum(widths) * (wanted + widths[0]))


def solve(y: Array, weights: Array, effects: tuple[Effect, ...]) -> Posterior:
    """Fits the effects to `y`. It and its `weights`, which are inverse variances, cover the years seen. Every age needs
    some weight."""
    (places, spans), loadings = _places(effects), np.column_stack([effect.loading for effect in effects])
    series, size, n = len(y), spans[-1].stop, y.shape[-1]
    means = np.array([_design_means(weights[s], places, loadings, size) for s in range(series)])
    right = np.concatenate([_right_side(y[s], weights[s], places, loadings, size) for s in range(series)])

    # Each quantity that a forecast starts from is a linear function of the parameters.
    starts = np.cumsum([n, *(starting_count(effect) for effect in effects)])
    wanted = np.zeros((series, starts[-1], series, size))
    for s in range(series):
        wanted[s, :n, s] = -means[s]
    for k, (effect, span) in enumerate(zip(effects, spans, strict=True)):
        carry = effect.process.carry_parts(effect.seen, starting_times(effect), series)
        wanted[:, starts[k] : starts[k + 1], :, span] = by_series(carry)

    rows, widths = wanted.reshape(-1, series * size), [len(effect.seen) for effect in effects] * series
    solution, covariance = solve_by_panels(_normal_panels(weights, means, effects), widths, right, rows)
    theta = solution.reshape(series, size)
    level = np.average(y, 1, weights) + (rows @ theta.ravel()).reshape(series, -1)[:, :n]
    root = np.linalg.cholesky(covariance + 1e-9 * np.eye(len(rows)))  # some levels are exact sums of the others
    errors = root.reshape(series, starts[-1], -1).astype(np.float32)
    return Posterior(effects, level, tuple(theta[:, span] for span in spans), errors)


def expected(posterior: Posterior, years: Array) -> Array:
    """Gives the expected surface in any years, counted from the first."""
    surface = np.repeat(posterior.level[:, None], len(years), axis=1)
    for effect, values in zip(posterior.effects, posterior.values, strict=True):
        at = years[:, None] + np.arange(len(effect.loading))[::-1] * effect.by_cohort
        surface += effect.process.expected(values, effect.seen, np.arange(at.max() + 1))[:, at] * effect.loading
    return surface


def smoothed_level(level: Array, weights: Array, ages: Array, roughness: float) -> Array:
    """Graduates level[series, age] by Whittaker's method, which moves it only as far as its own noise allows."""
    differences = np.diff(np.eye(len(ages)), 3, axis=0)[ages[:-3] >= SMOOTH_FROM] / roughness
    systems = differences.T @ differences + weights[:, :, None] * np.eye(len(ages))
    return np.asarray(np.linalg.solve(systems, (weights * level)[..., None])[..., 0])
