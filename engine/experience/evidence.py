"""Actual against expected deaths, with the intervals that say whether a difference is more than chance."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from ..methods.lifetable import Array, logit
from .study import SexExperience, Weighed


def simultaneous_z(groups: int, level: float = 0.95) -> float:
    """Return the z for bounds that hold in all the groups at once (Flici and Planchet 2019).

    >>> round(simultaneous_z(1), 2)
    1.96
    """
    return NormalDist().inv_cdf((1 + level ** (1 / groups)) / 2)


def _grouped(weighed: Weighed, by: str) -> pd.DataFrame:
    cells = weighed.cells
    cells = cells.assign(
        all=0,
        band=cells["age"] if (cells["width"] > 1).any() else cells["age"] // 5 * 5,
        expected=cells["exposure"] * cells["reference"],
        adjusted=cells["exposure"] * weighed.adjustment(cells["reference"].to_numpy()),
        last=cells["age"] + cells["width"] - 1,
    )
    sums = {name: (name, "sum") for name in ("deaths", "exposure", "expected", "adjusted")}
    table = cells.groupby(by).agg(first=("age", "min"), last=("last", "max"), **sums).reset_index()
    return table[table["exposure"] > 0]


def actual_to_expected(weighed: Weighed, by: str) -> pd.DataFrame:
    """Tabulate actual over expected deaths by "band", "year" or "all", with exact Poisson 95% intervals.

    Amounts count as so many deaths as vary alike.
    """
    return _with_interval(_grouped(weighed, by))


def overall(weighed: Sequence[Weighed]) -> pd.Series:
    """Return actual over expected deaths, with its interval, for several sexes together."""
    sums = pd.concat([_grouped(of_sex, "all") for of_sex in weighed])[["deaths", "expected"]].sum()
    return _with_interval(sums.to_frame().T).iloc[0]


def by_pension_band(banded: pd.DataFrame, count: int = 6) -> pd.DataFrame:
    """Tabulate actual over expected deaths by lives, in bands of pension that expect about as many deaths each.

    `pension` is each band's typical one.
    """
    cells = banded.assign(expected=banded["exposure"] * banded["reference"])
    fine = cells.groupby("log_pension", as_index=False)[["deaths", "expected"]].sum()
    share = (fine["expected"].cumsum() - fine["expected"] / 2) / fine["expected"].sum()
    table = (
        fine.assign(logs=fine["log_pension"] * fine["expected"])
        .groupby((share * count).astype(int))
        .sum()
        .query("expected > 0")
    )
    return _with_interval(table.assign(pension=np.exp(table["logs"] / table["expected"])))


def _with_interval(table: pd.DataFrame) -> pd.DataFrame:
    from scipy.special import gammaincinv

    deaths, expected = table["deaths"].to_numpy(), table["expected"].to_numpy()
    low = np.where(deaths > 0, gammaincinv(np.maximum(deaths, 1e-9), 0.025), 0.0)
    return table.assign(ratio=deaths / expected, low=low / expected, high=gammaincinv(deaths + 1, 0.975) / expected)


def death_bounds(study: SexExperience) -> pd.DataFrame:
    """Tabulate by age band the deaths that the adjusted table expects, with bounds at 95% for all bands together.

    The bounds are D ± z·√(L·M·(1 − M)).
    """
    table = _grouped(study.lives, "band")
    rate = np.minimum(table["adjusted"] / table["exposure"], 0.5)
    margin = simultaneous_z(len(table)) * np.sqrt(table["adjusted"] * (1 - rate))
    low, high = np.maximum(table["adjusted"] - margin, 0), table["adjusted"] + margin
    return table.assign(low=low, high=high, inside=table["deaths"].between(low, high))


def rates_by_age(study: SexExperience) -> pd.DataFrame:
    """Tabulate the crude, the population's and the adjusted rate at the middle of each age, over all years."""
    table = _grouped(study.used, "age")
    return pd.DataFrame(
        {
            "middle": (table["first"] + table["last"] + 1) / 2,
            "crude": table["deaths"].where(table["deaths"] > 0) / table["exposure"],
            "population": table["expected"] / table["exposure"],
            "adjusted": table["adjusted"] / table["exposure"],
        }
    )


def regression_points(study: SexExperience) -> tuple[Array, Array]:
    """Return the population's logit and the fund's, in the cells that have both."""
    cells = study.cells.query("0 < deaths < exposure and reference < 1")
    return logit(cells["reference"].to_numpy()), logit((cells["deaths"] / cells["exposure"]).to_numpy())
