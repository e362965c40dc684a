"""The long backtest of thirteen countries, and the anchored model on other ages and countries."""

from typing import Any

import pandas as pd

from engine.analysis.backtest import Plan, backtest
from engine.analysis.scores import Backtest
from engine.store.cache import StageCache

from .accuracy import ALGERIA, HMD
from .common import THIRTEEN, pipeline, table, tidy

ORIGINS, HORIZON, WINDOW, LAST_YEAR = tuple(range(1984, 2010, 5)), 25, 35, 2019
# Each contender's version, model and settings. Version 1 has no long-term rate.
CONTENDERS: dict[str, tuple[int, str, dict[str, Any]]] = {
    "Lee-Carter": (1, "lee-carter", {}),
    "Blend, the version 1 default": (1, "blend", {}),
    "Blend, reaching 1.5% in twenty years": (2, "blend", {}),
    "Anchored at the data's own rate": (2, "anchored", {"forecast__long_term_rate": None}),
    "Anchored at 1.5%, the version 2 default": (2, "anchored", {}),
}
BASELINE, DEFAULT = "Lee-Carter", "Anchored at 1.5%, the version 2 default"
CACHE = StageCache()


def pooled(name: str, sources: list[Any], ages: tuple[int, int], origins: tuple[int, ...] = ORIGINS) -> Backtest:
    """Return every source's trials of one contender as one backtest, scored up to LAST_YEAR."""
    (version, model, keys), tests = CONTENDERS[name], []
    later = dict.fromkeys(range(LAST_YEAR + 1, LAST_YEAR + 20), 0)
    for source in sources:
        run = pipeline(source, CACHE, version, fit__ages=ages, fit__year_weights=later, **keys)
        usable = tuple(origin for origin in origins if origin - run.surface.years[0] >= 24)
        tests.append(backtest(run, Plan((model,), usable, HORIZON, WINDOW)))
        assert not tests[-1].failures, tests[-1].failures
    trials = tuple(trial for test in tests for trial in test.trials if trial.candidate != "No change")
    return Backtest(
        tests[0].ages, trials, {}, pd.concat(test.cells for test in tests).query("candidate != 'No change'")
    )


def measures(test: Backtest) -> tuple[pd.Series, pd.Series]:
    """Return the scores at 1–10 years and at 20–25, which are NaN if the data does not reach that far."""
    short, long = test.scores(0.03, (1, 10)), test.long_scores(0.03, HORIZON)
    return short.iloc[0], long.reindex([0]).iloc[0]


def _pair(first: float, second: float, spec: str) -> str:
    return ", ".join("–" if pd.isna(figure) else format(figure, spec) for figure in (first, second))


def main() -> None:
    thirteen = [tidy(name) for name in THIRTEEN]
    found = {name: measures(pooled(name, thirteen, (55, 89))) for name in CONTENDERS}
    base = found[BASELINE]
    table(
        ["Model", "Error against Lee-Carter", "Years lived: error (bias)", "Annuity: error (bias)", "90% bounds held"],
        [
            (
                name,
                _pair(short["error"] / base[0]["error"], long["error"] / base[1]["error"], ".2f"),
                f"{long['expectancy']:.2f} ({long['expectancy_bias']:+.2f})",
                f"{long['pension']:.1%} ({long['pension_bias']:+.1%})",
                _pair(short["held"], long["held"], ".0%"),
            )
            for name, (short, long) in found.items()
        ],
    )
    rows = []
    for name, *data in (
        ("The thirteen, ages 65–99", thirteen, (65, 99), ORIGINS),
        ("The thirteen, from 1986, 1992, 1997, 2002 and 2007", thirteen, (55, 89), (1986, 1992, 1997, 2002, 2007)),
        ("Sweden, France, the United Kingdom and the United States", HMD, (55, 89), ORIGINS),
        ("The same four, ages 50–94", HMD, (50, 94), ORIGINS),
        ("The same four, ages 0–89", HMD, (0, 89), ORIGINS),
        ("Algeria in age groups, ages 50–79, from 2002, 2006 and 2010", [ALGERIA], (50, 79), (2002, 2006, 2010)),
    ):
        (short, long), base = (measures(pooled(contender, *data)) for contender in (DEFAULT, BASELINE))
        errors = _pair(short["error"] / base[0]["error"], long["error"] / base[1]["error"], ".2f")
        rows.append((name, errors, _pair(short["held"], long["held"], ".0%")))
    table(["The version 2 default on", "Error against Lee-Carter", "90% bounds held"], rows)


if __name__ == "__main__":
    main()
