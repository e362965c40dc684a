"""Gap filling against Flici's completed table and against real years held out; thinning; splitting age groups."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from engine.methods.gaps import fill
from engine.methods.lifetable import Array, bridge, log_rate
from engine.methods.ungroup import METHODS, ungroup

from .common import pipeline, table, tidy

EDGES = np.array([0, 1, *range(5, 85, 5)])


def _grouped(q: Array, edges: Array) -> Array:
    return 1 - np.multiply.reduceat(1 - q[:, edges[0] : edges[-1]], edges[:-1] - edges[0], axis=1)


def _held_out(name: str, first: int, ages: slice) -> tuple[str, str]:
    """Hide those ages in one year at a time. The mean error of ln m: ours, and a straight line's."""
    surface, misses = pipeline(tidy(name)).surface, []
    rows = (surface.years >= first) & (surface.years < first + 40)
    for sex in surface.sexes:
        truth = log_rate(surface.observed(sex))[rows, :80]
        for row in np.flatnonzero(~np.isnan(truth).any(axis=1))[1:-1]:
            hidden = truth.copy()
            hidden[row, ages] = np.nan
            ours = fill(
                surface.years[rows], surface.ages[:80], hidden, [f.year for f in surface.flags if not f.outlier]
            )
            misses.append([np.abs(filled - truth)[row, ages].mean() for filled in (ours, bridge(hidden))])
    ours, line = np.mean(misses, axis=0)
    return f"{ours:.1%}", f"{line:.1%}"


def main() -> None:
    ours, his = (pipeline(tidy(name)).surface for name in ("algeria_ons_abridged", "algeria_flici_completed_abridged"))
    gaps = np.concatenate(
        [
            np.abs(np.log(_grouped(ours.q(sex)[:38], EDGES) / _grouped(his.q(sex), EDGES)))[
                ours.series[sex].estimated[:38, EDGES[:-1]]
            ]
            for sex in ours.sexes
        ]
    )
    print(
        f"Against Flici's completed table: {len(gaps)} groups, mean gap {gaps.mean():.1%}, median "
        f"{np.median(gaps):.1%}\n"
    )
    table(
        ["Held out", "Longview", "Straight line between years"],
        [
            (f"{label}, {what}", *_held_out(name, 1977, ages))
            for label, name in (("Algeria", "algeria_ons_abridged"), ("France", "hmd_france"))
            for what, ages in (("a whole year", slice(None)), ("ages 70–79 of a year", slice(70, 80)))
        ],
    )

    sweden, keys = (
        pd.read_csv(tidy("hmd_sweden")[0]),
        {"fit__model": "lee-carter", "fit__years": (1969, 2019), "fit__ages": (55, 89)},
    )
    with tempfile.TemporaryDirectory() as scratch:
        sweden[sweden["year"] % 5 == 4].to_csv(Path(scratch, "thin.csv"), index=False)
        runs = {
            "Every year": pipeline(tidy("hmd_sweden"), None, **keys),
            "Every fifth year": pipeline([Path(scratch, "thin.csv")], None, **keys),
        }
        table(
            ["Sweden 1969–2019", "Drift of κ, men", "Women", "Life expectancy at 65 in 2050, men", "Women"],
            [
                (
                    name,
                    *(f"{trend.constant:.4f}" for trend in run.projection.arimas.values()),
                    *(f"{run.table.expectancy(sex, 65, 'period')[run.table.row(2050)]:.2f}" for sex in run.table.sexes),
                )
                for name, run in runs.items()
            ],
        )

    france = pipeline(tidy("hmd_france")).surface
    q, edges = np.vstack([france.q(sex)[-44:-4, :100] for sex in france.sexes]), np.append(EDGES, [85, 90, 95, 100])
    misses = {method: np.abs(np.log(ungroup(method, _grouped(q, edges), edges)[0] / q)) for method in METHODS}
    table(
        ["France 1980–2019, grouped and split again", "Error of q, ages 1–49", "Ages 50–99"],
        [
            (f"`{method}`", f"{miss[:, 1:50].mean():.1%}", f"{miss[:, 50:].mean():.1%}")
            for method, miss in misses.items()
        ],
    )


if __name__ == "__main__":
    main()
