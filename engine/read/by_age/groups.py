"""Age groups that overlap: sums beside their parts, and deaths grouped otherwise than the population."""

from functools import lru_cache, reduce
from itertools import compress

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from ..cells.labels import OPEN
from .cells import CURVE, DEATHS, EX, EXPOSURE, SURVIVORS, M, Q

BEYOND = 999
Groups = tuple[tuple[int, int], ...]  # first ages and ends


def _ends(frame: pd.DataFrame) -> Array:
    return np.where(frame["width"] == OPEN, BEYOND, frame["age"] + frame["width"])


def overlapping(frame: pd.DataFrame, by: list[str]) -> tuple[pd.Series, pd.Series] | None:
    """Finds the first two cells of one curve whose ages overlap, if there are any."""
    shapes = frame[["age", "width"]].drop_duplicates().sort_values(["age", "width"])
    if not (_ends(shapes)[:-1] > shapes["age"].to_numpy()[1:]).any():
        return None
    cells = frame.drop_duplicates([*by, "age", "width"]).sort_values([*by, "age", "width"])
    same = (np.diff(cells[by].to_numpy(), axis=0) == 0).all(axis=1)
    bad = np.flatnonzero(same & (_ends(cells)[:-1] > cells["age"].to_numpy()[1:]))
    return (cells.iloc[bad[0]], cells.iloc[bad[0] + 1]) if len(bad) else None


def _is_covered(group: tuple[int, int], others: Groups) -> bool:
    """Whether narrower groups cover one. An open group need only have others within it."""
    first, end = group
    if end - first <= 1:
        return False
    inside = [(a, b) for a, b in others if first <= a and b <= end and (a, b) != group]
    return bool(inside) and (end == BEYOND or {x for a, b in inside for x in range(a, b)} == set(range(first, end)))


@lru_cache(maxsize=256)
def _aggregates(groups: Groups) -> list[bool]:
    """Which groups the narrower ones cover."""
    return [_is_covered(group, groups) for group in groups]


def without_aggregates(frame: pd.DataFrame) -> pd.DataFrame:
    """Drops each group that sums narrower ones, such as "0–4" where 0, 1, 2, 3 and 4 are there too."""
    by = [*CURVE, "measure"]
    if overlapping(frame, by) is None:
        return frame
    first, end, drop = frame["age"].to_numpy(), _ends(frame), np.zeros(len(frame), bool)
    for rows in frame.groupby(by).indices.values():
        drop[rows] = _aggregates(tuple(zip(first[rows].tolist(), end[rows].tolist(), strict=True)))
    return frame[~drop]


def without_coarser(frame: pd.DataFrame) -> pd.DataFrame:
    """Drops each group whose ages another measure gives more finely, such as a life table's 85+ beside counts by
    single age. Only cells that give a rate can take a group's place.
    """
    if overlapping(frame[frame["measure"] != EX], CURVE) is None:
        return frame
    measure, cell = frame["measure"], [frame[name] for name in (*CURVE, "age", "width")]
    has_deaths, has_exposure = ((measure == code).groupby(cell).transform("any") for code in (DEATHS, EXPOSURE))
    is_rate = (measure == M) | (measure.isin((Q, SURVIVORS)) & (frame["value"] < 1))
    gives_rate = (is_rate | (has_deaths & has_exposure)).to_numpy()
    first, end, drop = frame["age"].to_numpy(), _ends(frame), np.zeros(len(frame), bool)
    for rows in frame.groupby(CURVE).indices.values():
        groups = list(zip(first[rows].tolist(), end[rows].tolist(), strict=True))
        finer = tuple(sorted(set(compress(groups, gives_rate[rows]))))
        drop[rows] = [_is_covered(group, finer) for group in groups]
    return frame[~drop] if drop.any() else frame


def _common_edges(first: Array, end: Array, measure: Array) -> Array:
    edges = [np.union1d(first[measure == code], end[measure == code]) for code in np.unique(measure)]
    return np.asarray(reduce(np.intersect1d, edges))


def in_common_groups(frame: pd.DataFrame) -> pd.DataFrame:
    """Adds deaths and exposure up into the finest groups that both can make. A group with a hole is left out."""
    counted = frame["measure"].isin((DEATHS, EXPOSURE))
    counts = frame[counted]
    if overlapping(counts, CURVE) is None or overlapping(counts, [*CURVE, "measure"]) is not None:
        return frame
    first, end, measure = counts["age"].to_numpy(), _ends(counts), counts["measure"].to_numpy()
    low, high = np.full((2, len(counts)), -1)
    for rows in counts.groupby(CURVE).indices.values():
        edges = np.concatenate([[-1], _common_edges(first[rows], end[rows], measure[rows]), [-1]])
        at = np.searchsorted(edges[1:-1], first[rows], "right")
        low[rows], high[rows] = edges[at], edges[at + 1]
    counts = counts.assign(
        age=low, width=np.where(high == BEYOND, OPEN, high - low), whole=high - low, span=end - first
    )
    key = [*CURVE, "age", "width", "measure"]
    how = dict.fromkeys(counts.columns.difference(key), "first") | {"value": "sum", "span": "sum"}
    added = counts[(low >= 0) & (high >= 0)].groupby(key, as_index=False).agg(how)
    return pd.concat(
        [frame[~counted], added[added["span"] == added["whole"]].drop(columns=["span", "whole"])], ignore_index=True
    )
