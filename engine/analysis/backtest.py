"""Forecasts from past origins, scored against what followed. Each sees the data as it stood at its origin."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..declare import Stage, Step
from ..errors import LongviewError
from ..fit.calibrate import fit
from ..fit.checks import cohorts_observed, soundness
from ..fit.settings import Anchor, FitSettings, well_observed
from ..forecast.checks import time_series
from ..forecast.projection import project
from ..forecast.settings import TrendSettings
from ..methods.lifetable import TINY, inclusive
from ..methods.models import MODELS
from ..pipeline import Pipeline
from ..prepare.settings import SeriesSettings
from ..prepare.stage import SURFACE
from ..prepare.surface import Surface, prepare
from ..progress import tracked
from ..read.by_age.join import Source
from ..read.stage import SOURCE
from ..scenario import Scenario
from ..simulation.futures import Futures
from ..simulation.ranges import quantiles
from ..simulation.settings import Draws
from .scores import LONG_RANGE, NAIVE, Backtest, Trial, scored_cells, stacked
from .variants import with_model

Ages = tuple[int, int]
Past = Callable[[int, SeriesSettings], Surface]  # the data as it stood at an origin

MAX_PATHS = 500
LEAST_YEARS_SEEN = 3  # a model with a trend needs deaths at each age in this many years
LONG_HORIZON, LONG_WINDOW, LEAST_WINDOW, LONG_ORIGINS = 25, 35, 25, 3
UNIMPROVED = {"forecast.long_term_rate": None, "forecast.extra_improvement": 0.0}
UNCORRECTED = {"fit.cohort_gap": None, "fit.cohort_smoothing": "none"}


@dataclass(frozen=True)
class Plan:
    """A plan says which models are tested, from which years and how far ahead. `window` is the number of years fitted
    before each origin; None starts at the scenario's first year."""

    models: tuple[str, ...]
    origins: tuple[int, ...]
    horizon: int
    window: int | None = None
    corrected: bool = False


@dataclass(frozen=True)
class Room:
    """This says how long a test the history has room for, and which test suits it by default."""

    last_year: int
    longest_horizon: int
    horizon: int
    origins: int
    apart: int

    @classmethod
    def of(cls, run: Pipeline) -> "Room":
        years = run.fit.ordinary_years  # a forecast is not tested on the pandemic, which none could foresee
        if len(years) < 4:
            raise LongviewError(
                "A backtest needs at least four observed years: some to learn from and some to hold out. "
                "Widen the calibration years, or load a longer history."
            )
        span, step = int(years[-1] - years[0]), int(np.diff(years).min())
        origins = 3 if span >= 30 and step == 1 else 1
        return cls(int(years[-1]), min(span - 2, 50), max(min(10, span // 3), step), origins, max(3, step))

    def rolled_back(self, horizon: int, origins: int, apart: int) -> tuple[int, ...]:
        return tuple(self.last_year - horizon - apart * k for k in range(origins))


def long_plan(run: Pipeline, models: tuple[str, ...]) -> Plan | None:
    """Plans a test up to 25 years ahead, on all the years that the data has. There is none if they are too few."""
    years, last = run.surface.observed_years, int(run.fit.ordinary_years[-1])
    if len(years) < 4:
        return None
    step = int(np.diff(years).min())
    horizon = min(LONG_HORIZON, last - int(years[0]) - LEAST_WINDOW + 1) // step * step
    origins = range(last - horizon, int(years[0]) + LEAST_WINDOW - 2, -max(5, step))[:LONG_ORIGINS]
    return Plan(models, tuple(origins), horizon, LONG_WINDOW) if horizon >= LONG_RANGE else None


def _candidates(scenario: Scenario, plan: Plan) -> dict[str, Scenario]:
    own = scenario.fit.cohort_gap is not None or scenario.fit.cohort_smoothing != "none"
    candidates = {}
    for model in dict.fromkeys([*plan.models, "no-change"]):
        base = scenario.change(with_model(scenario, model) | (UNIMPROVED if model == "no-change" else {}))
        candidates[MODELS[model].label] = base.change(UNCORRECTED)
        if MODELS[model].has_cohort and (plan.corrected or own):
            corrected = base if own else base.change({"fit.cohort_smoothing": "moving-average"})
            candidates[f"{MODELS[model].label}, corrected"] = corrected
    return candidates


def _trials(name: str, scenario: Scenario, past: Surface, truth: Surface, origin: int, horizon: int) -> list[Trial]:
    fitting, trend, draws = FitSettings.of(scenario), TrendSettings.of(scenario), Draws.of(scenario)
    fitted = fit(past, fitting, Anchor.of(scenario))
    projection = project(fitted, trend, origin + horizon)
    years = inclusive(origin + 1, min(origin + horizon, truth.years[-1]))
    paths = min(draws.paths, MAX_PATHS)
    futures = Futures(fitted, projection, past.sexes, paths, draws.seed, years[-1]) if paths else None
    counted = np.array([fitting.year_weights.get(year, 1) > 0 for year in years.tolist()])
    doubts = (
        *soundness(fitted, past, fitting),
        *(notice for notice in cohorts_observed(fitted) if notice.serious),
        *time_series(projection, fitted, trend),
    )
    trials = []
    for sex in past.sexes:
        series, bounds = projection.series[sex], None
        observed = truth.observed(sex)[np.ix_(years - truth.years[0], fitted.ages - truth.ages[0])]
        if futures:
            scatter, level = futures.scatter_of(sex, fitted.ages), scenario.forecast.level
            bounds = np.stack([quantiles(futures.log_m(sex, year) + scatter, level) for year in years.tolist()], axis=1)
        trials.append(
            Trial(
                name,
                origin,
                sex,
                years,
                fitted.ages,
                series.log_m[years - projection.years[0]],
                np.where(counted[:, None], observed, np.nan),
                bounds,
                fitted.series[sex].sound,
                doubts,
            )
        )
    return trials


def _trend_start(scenario: Scenario) -> int | None:
    """Gives the first year of the trend if it is later than the window's, and otherwise None."""
    trend = scenario.forecast.trend_years
    return trend[0] if trend and trend[0] > FitSettings.of(scenario).years[0] else None


def _as_it_stood(candidate: Scenario, past: Surface, origin: int, ages: Ages) -> Scenario:
    """Calibrates the candidate on the years up to the origin. A trend that starts later than the window keeps its
    start."""
    years = int(past.years[0]), int(past.years[-1])
    trend = years if (start := _trend_start(candidate)) is None else (min(start, origin), origin)
    stood = candidate.change({"fit.years": years, "fit.ages": ages, "forecast.trend_years": trend})
    fitting = FitSettings.of(stood)
    longest = well_observed(fitting.counted(past), *fitting.ages)
    return stood.change({"forecast.cohort_min_years": min(candidate.forecast.cohort_min_years, longest)})


def _ages_seen(past: Surface, fitting: FitSettings, ages: Ages) -> Ages:
    """Cuts the ages back, at either end, to those that every series has seen for long enough to show a trend. If there
    are none, they are left for the fit to refuse."""
    counted = np.array([fitting.year_weights.get(year, 1) > 0 for year in past.years.tolist()])
    years_seen = np.min([(past.observed(key)[counted] > TINY).sum(axis=0) for key in past.series], axis=0)
    seen = past.ages[(years_seen >= LEAST_YEARS_SEEN) & (past.ages >= ages[0]) & (past.ages <= ages[1])]
    return (int(seen[0]), int(seen[-1])) if len(seen) else ages


def _ages_at(origin: int, past: Past, scenario: Scenario, plan: Plan) -> Ages:
    """Gives the scenario's ages that every candidate can learn from at an origin, so that all are scored alike."""
    fitting = FitSettings.of(scenario)
    ages = fitting.ages
    for candidate in _candidates(scenario, plan).values():
        with suppress(LongviewError):  # it is reported as that candidate's failure
            ages = _ages_seen(past(origin, SeriesSettings.of(candidate)), fitting, ages)
    return ages


def _tested(
    past: Past, truth: Surface, scenario: Scenario, plan: Plan, ages: dict[int, Ages]
) -> tuple[list[Trial], dict[str, str]]:
    """Gives the trials of the candidates that run from every origin on its `ages`, and why the others do not."""
    trials: list[Trial] = []
    failures: dict[str, str] = {}
    tasks = [
        (origin, name, candidate) for origin in plan.origins for name, candidate in _candidates(scenario, plan).items()
    ]
    for origin, name, candidate in tracked(tasks, "Backtesting"):
        if name in failures:
            continue
        try:
            data = past(origin, SeriesSettings.of(candidate))
            stood = _as_it_stood(candidate, data, origin, ages[origin])
            trials += _trials(name, stood, data, truth, origin, plan.horizon)
        except LongviewError as error:
            failures[name] = f"From {origin}: {error.message}"
    return [trial for trial in trials if trial.candidate not in failures], failures


def _run(source: Source, truth: Surface, scenario: Scenario, plan: Plan) -> Backtest:
    window = FitSettings.of(scenario)

    def first_year(origin: int) -> int:
        return max(origin - plan.window + 1, int(truth.years[0])) if plan.window else window.years[0]

    @cache
    def past(origin: int, data: SeriesSettings) -> Surface:
        return prepare(source, data, (first_year(origin), origin))

    for origin in plan.origins:
        if not first_year(origin) <= origin < truth.years[-1]:
            raise LongviewError(
                f"A forecast from {origin} cannot be tested: it must start from {first_year(origin)} to "
                f"{truth.years[-1] - 1}. Hold out fewer years, or use fewer origins."
            )
    chosen = dict.fromkeys(plan.origins, window.ages)
    trials, failures = _tested(past, truth, scenario, plan, chosen)
    # The chosen ages stand wherever a model can be tested on them.
    if failures and all(trial.candidate == NAIVE for trial in trials):
        seen = {origin: _ages_at(origin, past, scenario, plan) for origin in plan.origins}
        if seen != chosen:
            on_fewer, still_failing = _tested(past, truth, scenario, plan, seen)
            if not trials or len(still_failing) < len(failures):
                trials, failures = on_fewer, still_failing
    if not any((~np.isnan(trial.observed)).any() for trial in trials):
        raise LongviewError(
            next(iter(failures.values()))
            if not trials
            else "No held-out year is observed and has weight. Hold out more years."
        )
    cells = stacked([scored_cells(trial) for trial in trials])
    return Backtest(inclusive(*window.ages), tuple(trials), failures, cells)


BACKTEST = Stage("analysis.backtest", Step(_run, SOURCE, SURFACE))


def backtest(run: Pipeline, plan: Plan) -> Backtest:
    """Runs the plan's forecasts. A plan with a window of its own is the same test wherever the scenario's window
    starts."""
    scenario = Scenario(**{name: getattr(run.scenario, name) for name in ("data", "fit", "forecast")})
    if plan.window:
        years = int(run.surface.years[0]), int(run.surface.years[-1])
        later = _trend_start(scenario) is not None
        scenario = scenario.change({"fit.years": years} | ({} if later else {"forecast.trend_years": years}))
    return run.get(BACKTEST, scenario, plan)
