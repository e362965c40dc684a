"""The standard backtest of every model without a long-term rate, and of the anchored model on other data."""

from typing import Any

import pandas as pd

from engine.analysis.backtest import Plan, backtest
from engine.methods.models import MODELS
from engine.store.cache import StageCache

from .common import COUNTRIES, REFERENCE, pipeline, table, tidy

HMD = [tidy(name) for name in COUNTRIES]
ALGERIA = [REFERENCE / f"as-published/Mortality_Rates_{sex}_nQx.txt" for sex in ("Males", "Females")]
CANADA = [REFERENCE / f"as-published/CAN_{name}_5x1.txt" for name in ("Deaths", "Mx")]
# Name, sources, ages, origins, years ahead and years fitted.
OTHERS = [
    ("The four countries, ages 65–99", HMD, (65, 99), (1976, 1992, 2007), 12, 30),
    ("The four countries, ages 50–94, 25 years ahead", HMD, (50, 94), (1970, 1982, 1994), 25, 35),
    ("Canada in age groups, ages 55–89", [CANADA], (55, 89), (1981, 1991, 2001), 10, 35),
]
CACHE = StageCache()


def scores(sources: Any, ages: tuple[int, int], plan: Plan) -> pd.DataFrame:
    """Backtest every source, and return each model's error, how often its bounds held, and its unsound fits."""
    tests = [backtest(pipeline(source, CACHE, fit__ages=ages), plan) for source in sources]
    assert not any(test.failures for test in tests)
    found = pd.concat(test.cells for test in tests).groupby("candidate")[["error", "held"]].mean()
    unsound = pd.DataFrame([(t.candidate, not t.sound) for test in tests for t in test.trials]).groupby(0)[1]
    return found.assign(
        ratio=found["error"] / found.loc["Lee-Carter", "error"], unsound=unsound.sum(), fits=unsound.count()
    )


def main() -> None:
    standard = scores(HMD, (55, 89), Plan(tuple(MODELS), (1989, 1999, 2009), 10, 35)).sort_values("error")
    table(
        ["Model", "Error of ln m", "Against Lee-Carter", "90% bounds held", "Failed or ran away"],
        [
            (row.Index, f"{row.error:.4f}", f"{row.ratio:.2f}", f"{row.held:.0%}", f"{row.unsound} of {row.fits}")
            for row in standard.itertuples()
        ],
    )
    rows = []
    for name, sources, ages, origins, horizon, window in OTHERS:
        own = scores(sources, ages, Plan(("anchored", "lee-carter"), origins, horizon, window)).loc["Anchored"]
        rows.append(
            (
                name,
                ", ".join(map(str, origins)),
                f"{own['ratio']:.2f}",
                f"{own['held']:.0%}",
                f"{own['unsound']:.0f} of {own['fits']:.0f}",
            )
        )
    table(["Data", "Origins", "Anchored against Lee-Carter", "90% bounds held", "Failed or ran away"], rows)


if __name__ == "__main__":
    main()
