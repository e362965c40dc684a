"""From age groups to single ages (Flici 2015, section 4).

Each method takes q[year, group] for contiguous closed groups with the given `edges`, and gives q[year, age].
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .lifetable import Array, bridge, m_from_q, q_from_m, survivors

LEAST_HAZARD = 1e-10  # a group without deaths keeps this much, so that q stays above 0


def _group_sums(values: Array, edges: Array) -> Array:
    return np.add.reduceat(values, edges[:-1] - edges[0], axis=-1)


@lru_cache(maxsize=64)
def _spline(edges: tuple[int, ...]) -> Array:
    """[group, age] matrix that gives the smoothest curve with given group means."""
    widths, ages = np.diff(edges), np.arange(edges[0], edges[-1])
    means = np.repeat(np.eye(len(widths)) / widths, widths, axis=1)
    if len(widths) == 1:
        return np.ones((1, len(ages)))
    # Mortality bends sharply in childhood, so bending costs less there.
    bends = np.diff(np.eye(len(ages)), 2, axis=0) * np.minimum(1, (ages[1:-1, None] + 1) / 15) ** 2
    system = np.block([[bends.T @ bends, means.T], [means, np.zeros((len(widths),) * 2)]])
    return np.linalg.inv(system)[: len(ages), len(ages) :].T


def _hazards(total: Array, edges: Array) -> Array:
    """Single-age hazards that are smooth in the logarithm and add up to each group's."""
    widths, spline = np.diff(edges), _spline(tuple(edges.tolist()))
    total = np.maximum(total, LEAST_HAZARD * widths)
    empty = total <= LEAST_HAZARD * widths
    # An empty group takes its shape from its neighbours, so that it does not drag theirs down.
    target = np.nan_to_num(bridge(np.where(empty, np.nan, np.log(total / widths)).T).T)
    level = target
    for _ in range(8):
        level = level + target - np.log(_group_sums(np.exp(level @ spline), edges) / widths)
    shape = np.exp(level @ spline)
    return shape * np.repeat(total / _group_sums(shape, edges), widths, axis=-1)


def smooth(q: Array, edges: Array) -> Array:
    """Split each group along the smoothest curve of ln hazard that keeps the group's q."""
    return np.minimum(-np.expm1(-_hazards(-np.log1p(-q), edges)), 1 - 1e-12)


def group_rates(q: Array, edges: Array) -> Array:
    """Return each group's central rate in the life table of single-age q[year, age]."""
    m = m_from_q(np.maximum(q, 1e-300), int(edges[0]))
    # Survival is counted within each group, so that a table that has nearly died out loses no precision.
    hazard = np.cumsum(np.pad(-np.log1p(-np.minimum(q, 1 - 1e-12)), ((0, 0), (1, 0))), axis=-1)
    alive = np.exp(np.repeat(hazard[:, edges[:-1] - edges[0]], np.diff(edges), axis=-1) - hazard[:, :-1])
    return _group_sums(alive * q, edges) / _group_sums(alive * np.maximum(q, 1e-300) / m, edges)


def group_q(m: Array, edges: Array) -> Array:
    """Return each group's q from its central rate. The mean age at death comes from the smooth curve itself."""
    widths = np.diff(edges)
    m = np.clip(m, LEAST_HAZARD, 1.5)
    total = m * widths
    for _ in range(12):
        total = np.minimum(total * m / group_rates(-np.expm1(-_hazards(total, edges)), edges), 4.0 * widths)
    return np.minimum(-np.expm1(-total), 1 - 1e-12)


def _karup_king_panel(position: int) -> Array:
    """[fifth, group] multipliers that split the first (0), middle (1) or last (2) of three groups.

    The end panels follow the cubic through the four cumulative totals. The middle one is King's osculatory cubic,
    whose slopes at the group's edges are central differences.
    """
    cumulative, s = np.tril(np.ones((4, 3)), -1), np.linspace(0, 1, 6)
    if position == 1:
        slopes = (cumulative[2:] - cumulative[:2]) / 2
        hermite = [2 * s**3 - 3 * s**2 + 1, 3 * s**2 - 2 * s**3, s**3 - 2 * s**2 + s, s**3 - s**2]
        curve = np.stack(hermite, axis=1) @ np.vstack([cumulative[1:3], slopes])
    else:
        curve = np.vander(position + s, 4) @ np.linalg.solve(np.vander(np.arange(4.0)), cumulative)
    return np.diff(curve, axis=0)


def karup_king(q: Array, edges: Array) -> Array:
    """Split the life-table deaths of five-year groups by Karup-King's multipliers. Others are left to `smooth`."""
    alive, single = survivors(q), smooth(q, edges)
    deaths, fives = alive[:, :-1] * q, np.diff(edges) == 5
    for group in np.flatnonzero(fives).tolist():
        first = next((g for g in (group - 1, group, group - 2) if g >= 0 and fives[g : g + 3].sum() == 3), None)
        if first is not None:
            split = deaths[:, first : first + 3] @ _karup_king_panel(group - first).T
            entering = alive[:, group, None] - np.cumsum(split, axis=1) + split
            single[:, edges[group] - edges[0] : edges[group + 1] - edges[0]] = split / entering
    return single


def lagrange(q: Array, edges: Array) -> Array:
    """Split the groups by six-point interpolation of survivors, from age 1."""
    alive, skip = survivors(q), int(edges[0] == 0 and edges[1] == 1)
    nodes, ages = edges[skip:], np.arange(edges[0], edges[-1] + 1)
    weights = np.zeros((len(ages), len(edges)))
    weights[0, 0] = skip
    for row, age in enumerate(ages[skip:], skip):
        first = int(np.clip(np.searchsorted(nodes, age, "right") - 3, 0, max(len(nodes) - 6, 0)))
        near = nodes[first : first + 6]
        for k, node in enumerate(near):
            others = np.delete(near, k)
            weights[row, skip + first + k] = np.prod((age - others) / (node - others))
    curve = alive @ weights.T
    return 1 - curve[:, 1:] / curve[:, :-1]


def lagrange_karup_king(q: Array, edges: Array) -> Array:
    """Use Lagrange below, and Karup-King from the age in 20–50 around which the two differ least."""
    young, old = lagrange(q, edges), karup_king(q, edges)
    ages = np.arange(edges[0], edges[-1])
    joins = [age for age in range(20, 51) if ages[0] + 2 <= age <= ages[-1] - 2]
    if not joins:
        return old if ages[0] > 20 else young
    gaps = np.stack([np.abs(young - old)[:, np.abs(ages - age) <= 2].mean(axis=1) for age in joins], axis=1)
    return np.where(ages < np.array(joins)[gaps.argmin(axis=1), None], young, old)


def graduate(m: Array, weights: Array, middles: Array, ages: Array) -> Array:
    """Return ln m at `ages` from a weighted quadratic through the group midpoints (Flici and Planchet 2019)."""
    used = (weights > 0) & (m > 0)
    if not used.any():
        return np.full(len(ages), np.nan)
    centre = middles[used].mean()
    degree = min(2, int(used.sum()) - 1)
    scale = np.sqrt(weights[used] / weights[used].max())
    design = np.vander(middles[used] - centre, degree + 1) * scale[:, None]
    return np.polyval(np.linalg.lstsq(design, np.log(m[used]) * scale)[0], ages + 0.5 - centre)


def quadratic(q: Array, edges: Array) -> Array:
    """Graduate the groups from age 50, where ln m is close to a parabola. It does not keep each group's total."""
    single = smooth(q, edges)
    old = edges[:-1] >= 50
    if old.sum() >= 3:
        rates, deaths = group_rates(single, edges), survivors(q)[:, :-1] * q
        middles, ages = (edges[:-1] + edges[1:])[old] / 2, np.arange(edges[:-1][old][0], edges[-1])
        for row in range(len(q)):
            curve = graduate(rates[row, old], deaths[row, old], middles, ages)
            single[row, -len(ages) :] = q_from_m(np.exp(np.minimum(curve, 5)), 50)
    return single


METHODS: dict[str, Callable[[Array, Array], Array]] = {
    "smooth": smooth,
    "karup-king": karup_king,
    "lagrange-karup-king": lagrange_karup_king,
    "quadratic": quadratic,
}


def ungroup(method: str, q: Array, edges: Array) -> tuple[Array, int]:
    """Return single-age q inside (0, 1), and the number of groups that had to be split by `smooth` to stay there.

    The single ages together give back each group's chance of survival:

    >>> single, repaired = ungroup("smooth", np.array([[0.1, 0.2]]), np.array([60, 65, 70]))
    >>> (1 - single).reshape(2, 5).prod(axis=1).round(6).tolist(), repaired
    ([0.9, 0.8], 0)
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        single = METHODS[method](q, edges)
    failed = _group_sums(~((single > 0) & (single < 1)) * 1, edges) > 0
    if failed.any():
        single = np.where(np.repeat(failed, np.diff(edges), axis=-1), smooth(q, edges), single)
    return single, int(failed.sum())
