"""The default on each of the UN's countries: against the UN's own projection, and in a backtest on its estimates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.analysis.compare import price
from engine.fit.anchored import fit_anchored
from engine.fit.settings import Anchor, FitSettings
from engine.fit.window import cut
from engine.methods.anchored import BY_DECADES, CONSTANTS, Constants, expected
from engine.methods.lifetable import Array
from engine.pipeline import Pipeline
from engine.store.cache import StageCache

from .common import REFERENCE, pipeline, table

YEAR, INTEREST = 2027, 0.03
TESTS = ((1980, 10), (1990, 10), (2000, 10), (1980, 20), (1990, 20), (1980, 30))  # origin, and years ahead


def un_annuities() -> dict[str, float]:
    """Return each country's annuity for a man of 65, yearly in advance, on the UN's own projection.

    ln m runs in straight lines between the middles of groups and periods.
    """
    rates, found = pd.read_csv(REFERENCE / "as-published/wpp2024_mxM5.txt", sep="\t"), {}
    rates["age"] = rates["age"].str.rstrip("+").astype(int)
    middles, steps = np.arange(1952.5, 2100, 5), np.arange(55)
    for country, rows in rates[rates["age"] >= 55].groupby("country"):
        by_age = [np.interp(65.5 + steps, rows["age"] + 2.5, np.log(rows[period])) for period in rates.columns[3:]]
        m = np.exp([np.interp(YEAR + 0.5 + k, middles, np.array(by_age)[:, k]) for k in steps])
        alive = np.append(1, np.cumprod(1 - m / (1 + m / 2)))
        found[str(country)] = float(alive @ (1 + INTEREST) ** -np.arange(len(alive)))
    return found


def countries(version: int, **keys: object) -> dict[str, Pipeline]:
    """Return a run for each of the bundled UN countries, on one version's defaults."""
    run = pipeline("wpp", StageCache(), version, annuity__valuation_year=YEAR, forecast__to_year=2070, **keys)
    return {name: run.vary({"data.population": name}) for name in run.source.populations}


def gaps(runs: dict[str, Pipeline]) -> Array:
    """Return each country's annuity over that on the UN's projection, less 1."""
    return np.array(
        [price(runs[name], "male", 65) / value - 1 for name, value in un_annuities().items() if name in runs]
    )


def is_ragged(run: Pipeline) -> bool:
    """Say whether q falls anywhere from age 50, in a year from the last fitted to the last shown."""
    rows = slice(run.table.row(run.table.last_fitted), run.table.row(run.to_year) + 1)
    return any((np.diff(q[rows, 50:]) <= 0).any() for q in run.table.whole.values())


def _miss(run: Pipeline, constants: Constants, origin: int, ahead: int) -> float:
    surface = run.surface
    window = cut(surface, replace(run.settings(FitSettings), years=(1950, origin)))
    anchoring = fit_anchored(window, run.settings(Anchor), True, False, constants)[1]
    forecast = expected(anchoring.posterior, np.array([origin + ahead - 1950]))[:, 0] + ahead * anchoring.change
    observed = [surface.series[sex].m[origin + ahead - 1950, window.ages] for sex in surface.sexes]
    return float(np.abs(forecast - np.log(observed)).mean())


def main() -> None:
    default, rows = countries(2), []
    for name, runs in (
        ("Version 1", countries(1)),
        ("Version 2", default),
        ("Version 2 with `blend`", countries(2, fit__model="blend")),
    ):
        gap = gaps(runs)
        beyond, ragged = (
            f"{(np.abs(gap) > 0.1).sum()} of {len(gap)}",
            f"{sum(map(is_ragged, runs.values()))} of {len(runs)}",
        )
        rows.append((name, f"{np.median(np.abs(gap)):.1%}", f"{np.median(gap):+.1%}", beyond, ragged))
    table(["Defaults", "Median gap", "With its sign", "Beyond 10%", "Tables in which q falls"], rows)
    misses = {
        name: np.mean([[_miss(run, constants, *test) for test in TESTS] for run in default.values()], axis=0)
        for name, constants in (("For yearly data", CONSTANTS), ("For decades", BY_DECADES))
    }
    table(
        ["Constants", "Error of ln m after 10 years", "After 20 or 30"],
        [(name, f"{by_test[:3].mean():.3f}", f"{by_test[3:].mean():.3f}") for name, by_test in misses.items()],
    )


if __name__ == "__main__":
    main()
