"""Chooses the anchored model's constants on the long backtest, and scores that choice on countries left out of it."""

import itertools
from dataclasses import asdict, replace
from multiprocessing import Pool
from typing import Any

import numpy as np

from engine.fit.anchored import fit_anchored
from engine.fit.settings import Anchor, FitSettings
from engine.fit.window import Window, cut
from engine.methods.anchored import CONSTANTS, Constants, expected
from engine.methods.lifetable import Array, inclusive, log_rate

from .common import COUNTRIES, THIRTEEN, pipeline, table, tidy
from .long_backtest import HORIZON, LAST_YEAR, ORIGINS, WINDOW

NAMES, AGES = (*THIRTEEN, *COUNTRIES), (55, 89)
# The first of each is the starting point: no forgetting, no graduation, and one half-life for all the shapes.
GRID: dict[tuple[str, ...], list[tuple[Any, ...]]] = {
    ("half_life",): [(5,), (7,)],
    ("shape_half_life",): [(5,), (14,)],
    ("shape_scale",): [(1.0,), (0.5,)],
    ("cohort_slope", "cohort_persistence"): [(0.0048, 0.7), (0.0096, 0.8)],
    ("forgetting",): [(0.0,), (2e-4,)],
    ("roughness",): [(10.0,), (0.003,)],
}
CHOICES = [
    replace(CONSTANTS, **dict(zip(itertools.chain(*GRID), itertools.chain(*values), strict=True)))
    for values in itertools.product(*GRID.values())
]


def _miss(window: Window, anchor: Anchor, observed: Array, constants: Constants) -> Array:
    """[sex, year ahead, age], with NaN beyond the observed years."""
    anchoring, ahead = fit_anchored(window, anchor, False, True, constants)[1], inclusive(1, observed.shape[1])
    forecast = expected(anchoring.posterior, len(window.years) - 1 + ahead) + np.outer(ahead, anchoring.change)
    return np.pad(np.abs(forecast - observed), ((0, 0), (0, HORIZON - len(ahead)), (0, 0)), constant_values=np.nan)


def errors(name: str) -> Array:
    """Return one country's mean error of ln m, as [choice, at 1–10 years and at 20–25]."""
    run, cases = pipeline(tidy(name), version=2, fit__ages=AGES), []
    surface = run.surface
    for origin in (year for year in ORIGINS if year - surface.years[0] >= 24):
        settings = replace(run.settings(FitSettings), years=(max(origin - WINDOW + 1, surface.years[0]), origin))
        block = np.ix_(inclusive(origin + 1, min(origin + HORIZON, LAST_YEAR)) - surface.years[0], inclusive(*AGES))
        observed = np.array([log_rate(surface.observed(sex)[block]) for sex in surface.sexes])
        cases.append((cut(surface, settings), run.settings(Anchor), observed))
    misses = (np.array([_miss(*case, choice) for case in cases]) for choice in CHOICES)
    return np.array([(np.nanmean(miss[:, :, :10]), np.nanmean(miss[:, :, 19:])) for miss in misses])


def main() -> None:
    with Pool() as pool:
        found = np.array(pool.map(errors, NAMES))
    relative = found / found[:, :1]
    chosen = [int(np.delete(relative, k, axis=0).mean(axis=(0, 2)).argmin()) for k in range(len(NAMES))]
    left_out, in_use = relative[np.arange(len(NAMES)), chosen], CHOICES.index(CONSTANTS)
    table(
        ["Constants", "Error against the starting point, 1–10 years", "20–25 years", "Countries that gain"],
        [
            (
                label,
                *(f"{ratio:.3f}" for ratio in ratios.mean(axis=0)),
                f"{(ratios.mean(axis=1) < 1).sum()} of {len(NAMES)}",
            )
            for label, ratios in (("Chosen without the country scored", left_out), ("In use", relative[:, in_use]))
        ],
    )
    for choice in set(chosen):
        if choice == in_use:
            print(f"Chosen {chosen.count(choice)} times, and in use: {asdict(CHOICES[choice])}")
        else:
            print(f"Chosen {chosen.count(choice)} times: {asdict(CHOICES[choice])}")


if __name__ == "__main__":
    main()
