"""The three views of the pandemic, scored on the years that followed it in eleven countries."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.analysis.compare import price
from engine.pipeline import Pipeline
from engine.store.cache import StageCache

from .common import pipeline, table, tidy

ELEVEN = (
    *("austria", "denmark", "finland", "france", "iceland", "lithuania"),
    *("poland", "portugal", "sweden", "switzerland", "usa"),
)
ORIGIN, SCORED_YEARS, SCORED_AGES = 2022, np.array([2023, 2024]), np.arange(60, 90)
AGE, VALUATION_YEAR, WINDOW = 65, 2027, 40
DEFAULT = "Fading, the version 3 default"
VIEWS: dict[str, dict[str, Any]] = {
    "Left out, the version 2 default": {"fit__pandemic": "weights"},
    DEFAULT: {},
    "Counted": {"fit__pandemic": "weights", "fit__year_weights": {}},
}
CACHE = StageCache()


class Score(NamedTuple):
    """Holds how far the deaths observed were above those forecast, and how far one more year moved the annuity."""

    deaths: float
    revision: float


def _fitted_to(source: Any, last: int, keys: dict[str, Any]) -> Pipeline:
    return pipeline(
        source, CACHE, 3, fit__years=(last - WINDOW + 1, last), annuity__valuation_year=VALUATION_YEAR, **keys
    )


def _deaths_against_forecast(run: Pipeline) -> float:
    """Compares all deaths in the scored years that the data has, at the scored ages, with those forecast."""
    data, forecast = run.surface, run.projection
    years = np.intersect1d(SCORED_YEARS, data.observed_years)
    observed = expected = 0.0
    for sex in data.sexes:
        series, cells = data.series[sex], np.ix_(years - data.years[0], SCORED_AGES - data.ages[0])
        assert series.deaths is not None and series.exposure is not None
        log_m = forecast.series[sex].log_m[np.ix_(years - forecast.years[0], SCORED_AGES - forecast.ages[0])]
        observed += series.deaths[cells].sum()
        expected += (series.exposure[cells] * np.exp(log_m)).sum()
    return observed / expected - 1


def _annuity(run: Pipeline) -> float:
    return float(np.mean([price(run, sex, AGE) for sex in run.table.sexes]))


def score(source: Any, view: str) -> Score:
    """Fits one population to 2022 and scores the forecast, and then adds 2023."""
    before, after = (_fitted_to(source, last, VIEWS[view]) for last in (ORIGIN, ORIGIN + 1))
    return Score(_deaths_against_forecast(before), _annuity(after) / _annuity(before) - 1)


def scores(view: str, countries: Sequence[str] = ELEVEN) -> list[Score]:
    return [score(tidy(f"hmd_{country}"), view) for country in countries]


def main() -> None:
    found = {view: np.array(scores(view)) for view in VIEWS}
    rows = []
    for view, by_country in found.items():
        deaths, revisions = by_country[:, 0], np.abs(by_country[:, 1])
        errors = f"{np.abs(deaths).mean():.2%} ({deaths.mean():+.2%})"
        rows.append((view, errors, f"{revisions.mean():.2%}, {revisions.max():.2%}"))
    table(["The pandemic", "Error in deaths (bias)", "Revision of the annuity: mean, largest"], rows)
    table(
        ["Deaths against forecast, and revision", *VIEWS],
        [
            (country, *("{:+.1%}, {:+.1%}".format(*found[view][k]) for view in VIEWS))
            for k, country in enumerate(ELEVEN)
        ],
    )


if __name__ == "__main__":
    main()
