"""Under a stress, a table of results says so, and has the best estimate beside it.

The columns that it has without a stress keep their names, places and values, since programs read them.
"""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from ..analysis.audit import member_values
from ..analysis.compare import best_estimate, is_stressed
from ..pipeline import Pipeline
from ..scenario import DEFAULT, SETTINGS
from ..stress.settings import StressSettings

BEST = "best_estimate"


def stress_of(run: Pipeline) -> str:
    """Name each setting of the stress that has an effect, with its value."""
    keys = [key for key in StressSettings.keys().values() if run.given.get(key) != DEFAULT.get(key)]
    return " and ".join(f"{SETTINGS[key].label.lower()} {SETTINGS[key].show(run.given.get(key))}" for key in keys)


def best_names(columns: Sequence[str]) -> dict[str, str]:
    """Name the column that holds the best estimate of each of a table's stressed columns.

    >>> best_names(["value"]), best_names(["male", "female"])
    ({'value': 'best_estimate'}, {'male': 'best_estimate_male', 'female': 'best_estimate_female'})
    """
    return {name: BEST if name in ("value", "liability") else f"{BEST}_{name}" for name in columns}


def _with_every_row(stressed: pd.DataFrame, best: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """Join two schedules of payments. One may end before the other, and then pays nothing in the later years."""
    keys = [name for name in stressed.columns if name not in names]
    both = stressed.merge(best.rename(columns=names), how="outer", on=keys).fillna(0.0)
    order = {sex: k for k, sex in enumerate(stressed["sex"].unique())}
    return both.sort_values("sex", key=lambda sexes: sexes.map(order), kind="stable", ignore_index=True)


def beside_best_estimate(
    run: Pipeline, tabulate: Callable[[Pipeline], pd.DataFrame], columns: Sequence[str]
) -> pd.DataFrame:
    """Tabulate a run. Under a stress, add the best estimate of each of the `columns`, and a column that names it."""
    frame = tabulate(run)
    if not is_stressed(run):
        return frame
    best, names = tabulate(best_estimate(run)), best_names(columns)
    if "payments" in columns or "spending" in columns:
        frame = _with_every_row(frame, best, names)
    else:
        frame = frame.assign(**{name: best[column].to_numpy() for column, name in names.items()})
    return frame.assign(stress=f"Stressed: {stress_of(run)}")


def members_table(run: Pipeline) -> pd.DataFrame:
    """List the value of each row of the member file, as members.csv holds it."""
    return beside_best_estimate(run, member_values, ["value"])
