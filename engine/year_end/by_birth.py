"""Pairs rows that have no identifier by their sex and birth date."""

import numpy as np
import pandas as pd

from ..methods.lifetable import Array
from .payrolls import Payroll

ROUNDS = 6


def _candidates(payroll: Payroll, chosen: Array, by_kind: bool) -> pd.DataFrame:
    birth = payroll.members["birth"]
    rows = np.flatnonzero(chosen & ~np.isnan(birth))
    key = 8 * birth[rows].astype(np.int64) + 2 * (payroll.members.sex[rows] + 1) + by_kind * payroll.is_dependant[rows]
    size = np.log1p(np.abs(np.nan_to_num(payroll.members["pension"][rows])))
    return pd.DataFrame({"row": rows, "key": key, "size": size}).sort_values("size", kind="stable")


def _in_order(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    ranked = (side.assign(rank=side.groupby("key").cumcount()) for side in (first, second))
    return pd.merge(*ranked, on=["key", "rank"])


def pairs(opening: Payroll, earlier: Array, closing: Payroll, later: Array, by_kind: bool) -> tuple[Array, Array]:
    """Pairs rows marked `earlier` in the opening file with rows marked `later` in the closing one.

    Of several with one sex and birth date, the nearest pensions go together, after the usual increase. With `by_kind`,
    a dependant is never paired with a member.
    """
    first, second = _candidates(opening, earlier, by_kind), _candidates(closing, later, by_kind)
    alone = pd.merge(*(side.drop_duplicates("key", keep=False) for side in (first, second)), on="key")
    if len(alone):
        first["size"] += (alone["size_y"] - alone["size_x"]).median()
    found = []
    for _ in range(ROUNDS):
        near = pd.merge_asof(first, second.assign(theirs=second["size"]), on="size", by="key", direction="nearest")
        near = near.dropna().assign(gap=lambda frame: (frame["size"] - frame["theirs"]).abs())
        found.append(near.sort_values("gap", kind="stable").drop_duplicates("row_y"))
        first, second = first[~first["row"].isin(found[-1]["row_x"])], second[~second["row"].isin(found[-1]["row_y"])]
    both = pd.concat([*found, _in_order(first, second)])  # many equal pensions would take a round each
    return both["row_x"].to_numpy(int), both["row_y"].to_numpy(int)


def in_doubt(opening: Payroll, earlier: Array, closing: Payroll, later: Array) -> Array:
    """Lists the rows among the `earlier` that sex and birth date do not settle: those that have no birth date, and
    those that share both with another row of either file."""
    first, second = _candidates(opening, earlier, True), _candidates(closing, later, True)
    shared = pd.concat([side["key"][side["key"].duplicated()] for side in (first, second)])
    undated = np.flatnonzero(earlier & np.isnan(opening.members["birth"]))
    return np.union1d(undated, first["row"][first["key"].isin(shared)]).astype(int)
