"""Forecasts from past origins, scored against what followed. Each sees the data as it stood at its origin."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ..declare import Sections, Stage, Step
from ..errors import LongviewError
from ..fit.calibrate import fit
from ..fit.checks import cohorts_observed, soundness
from ..fit.settings import FitSettings
from ..forecast.checks import time_series
from ..forecast.projection import project
from ..forecast.settings import TrendSettings
from ..methods.lifetable import Array, inclusive, log_rate, period_expectancy, q_from_m, survivors
from ..methods.models import MODELS
from ..notices import Notice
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
from .doubts import in_brief

MAX_PATHS = 500
NAIVE = MODELS["no-change"].label
AGE_BANDS = (0, 15, 40, 65, 80)
UNCORRECTED = {"fit.cohort_gap": None, "fit.cohort_smoothing": "none"}


@dataclass(frozen=True)
class Plan:
    """`window` is the number of years fitted before each origin; None starts at the scenario's first year."""

    models: tuple[str, ...]
    origins: tuple[int, ...]
    horizon: int
    window: int | None = None
    corrected: bool = False


@dataclass(frozen=True)
class Room:
    """What a history allows, and the plan that suits it."""

    last_year: int
    longest_horizon: int
    horizon: int
    origins: int
    apart: int

    @classmethod
    def of(cls, run: Pipeline) -> "Room":
        years = run.fit.counted_years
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


@dataclass(frozen=True)
class Trial:
    """One forecast. Arrays are ln m[year, age]; `observed` is NaN where there is nothing to score against."""

    candidate: str
    origin: int
    sex: str
    years: Array
    forecast: Array
    observed: Array
    bounds: Array | None
    sound: bool
    doubts: tuple[Notice, ...]

    @property
    def misses(self) -> Array:
        """Observed over forecast, less 1."""
        return np.expm1(self.observed - self.forecast)

    @property
    def last_scored_row(self) -> int:
        return int(max(np.flatnonzero(~np.isnan(self.observed).all(axis=1)), default=0))


def _scored_cells(trial: Trial, ages: Array) -> pd.DataFrame:
    """The error of ln m, the paper's absolute deviation of ln q, and whether the bounds held."""

    def log_q(log_m: Array) -> Array:
        return np.log(np.minimum(q_from_m(np.exp(np.nan_to_num(log_m)), int(ages[0])), 0.999))

    rows, columns = scored = np.nonzero(~np.isnan(trial.observed))
    held = np.full(trial.observed.shape, np.nan)
    if trial.bounds is not None:
        held[...] = (trial.bounds[0] <= trial.observed) & (trial.observed <= trial.bounds[1])
    return pd.DataFrame(
        {
            "candidate": trial.candidate,
            "origin": trial.origin,
            "sex": trial.sex,
            "year": trial.years[rows],
            "age": ages[columns],
            "error": np.abs(trial.forecast - trial.observed)[scored],
            "mpad": np.abs(log_q(trial.forecast) / log_q(trial.observed) - 1)[scored],
            "held": held[scored],
        }
    )


@dataclass(frozen=True)
class Backtest:
    """`failures` says why a candidate could not be run; such a one is left out at every origin, to keep scores fair.

    `cells` has a row for every scored cell of every trial.
    """

    ages: Array
    trials: tuple[Trial, ...]
    failures: dict[str, str]
    cells: pd.DataFrame

    @property
    def notices(self) -> list[Notice]:
        failed = [
            Notice("backtest-failed", f"{name} could not be tested. {why}", True) for name, why in self.failures.items()
        ]
        return failed + in_brief((trial.candidate, doubt) for trial in self.trials for doubt in trial.doubts)

    def at(self, origin: int, sex: str) -> dict[str, Trial]:
        return {trial.candidate: trial for trial in self.trials if (trial.origin, trial.sex) == (origin, sex)}

    def mpad_by(self, column: str) -> pd.DataFrame:
        """By "year" or "age", with a column for each candidate."""
        return self.cells.pivot_table("mpad", column, "candidate")

    def by_year(self) -> pd.DataFrame:
        return self.cells.pivot_table("mpad", ["candidate", "sex"], "year")

    @property
    def start_age(self) -> int:
        return 65 if self.ages[0] <= 65 < self.ages[-1] - 4 else int(self.ages[0])

    def scores(self, interest: float) -> pd.DataFrame:
        """One row a candidate, best first. `gain` is over no change. Life expectancy and the annuity run from
        `start_age` to the last age."""
        start, rows = self.start_age, []
        for trial in self.trials:
            observed = trial.observed[:, start - self.ages[0] :]
            whole = ~np.isnan(observed).any(axis=1)
            q = q_from_m(np.exp([trial.forecast[whole, start - self.ages[0] :], observed[whole]]), start)
            life = period_expectancy(q, start)[..., 0]
            price = survivors(q)[..., :-1] @ (1.0 + interest) ** -np.arange(q.shape[-1])
            rows += [
                (trial.candidate, abs(e), abs(a))
                for e, a in zip(life[0] - life[1], price[0] / price[1] - 1, strict=True)
            ]
        money = pd.DataFrame(rows, columns=["candidate", "expectancy", "annuity"]).groupby("candidate").mean()
        scores = self.cells.groupby("candidate")[["error", "mpad", "held"]].mean().join(money)
        scores["gain"] = 1 - scores["error"] / scores["error"].get(NAIVE, np.nan)
        return scores.sort_values("error").reset_index()

    def by_band(self) -> pd.DataFrame:
        edges = [
            int(self.ages[0]),
            *(age for age in AGE_BANDS if self.ages[0] < age <= self.ages[-1]),
            self.ages[-1] + 1,
        ]
        names = [f"{low}–{high - 1}" for low, high in pairwise(edges)]
        cells = self.cells.assign(band=pd.cut(self.cells["age"], edges, right=False, labels=names))
        return cells.pivot_table("mpad", ["candidate", "sex"], "band", observed=True)


def _candidates(scenario: Scenario, plan: Plan) -> dict[str, Scenario]:
    own = scenario.fit.cohort_gap is not None or scenario.fit.cohort_smoothing != "none"
    candidates = {}
    for model in dict.fromkeys([*plan.models, "no-change"]):
        loss = "weighted" if scenario.fit.loss == "svd" and model != "lee-carter" else scenario.fit.loss
        base = scenario.change({"fit.model": model, "fit.loss": loss})
        candidates[MODELS[model].label] = base.change(UNCORRECTED)
        if MODELS[model].has_cohort and (plan.corrected or own):
            corrected = base if own else base.change({"fit.cohort_smoothing": "moving-average"})
            candidates[f"{MODELS[model].label}, corrected"] = corrected
    return candidates


def _trials(name: str, scenario: Scenario, past: Surface, truth: Surface, origin: int, horizon: int) -> list[Trial]:
    fitting, trend, draws = FitSettings.of(scenario), TrendSettings.of(scenario), Draws.of(scenario)
    fitted = fit(past, fitting)
    projection = project(fitted, trend, origin + horizon)
    years = inclusive(origin + 1, min(origin + horizon, truth.years[-1]))
    paths = min(draws.paths, MAX_PATHS)
    futures = Futures(fitted, projection, past.sexes, paths, draws.seed, years[-1]) if paths else None
    counted = np.array([fitting.year_weights.get(year, 1) > 0 for year in years.tolist()])
    doubts = (
        *soundness(fitted, past, fitting),
        *cohorts_observed(fitted, past),
        *time_series(projection, fitted, trend),
    )
    trials = []
    for sex in past.sexes:
        series, bounds = projection.series[sex], None
        observed = log_rate(truth.observed(sex)[np.ix_(years - truth.years[0], fitted.ages - truth.ages[0])])
        if futures:
            simulated = np.stack([futures.log_m(sex, year) for year in years.tolist()], axis=1)
            bounds = quantiles(simulated + futures.scatter[..., None] * series.noise, scenario.forecast.level)
        trials.append(
            Trial(
                name,
                origin,
                sex,
                years,
                series.log_m[years - projection.years[0]],
                np.where(counted[:, None], observed, np.nan),
                bounds,
                fitted.series[sex].sound,
                doubts,
            )
        )
    return trials


def _as_it_stood(candidate: Scenario, past: Surface, origin: int) -> Scenario:
    """Calibrated on the years up to the origin. A trend that starts later than the window keeps its start."""
    years = int(past.years[0]), int(past.years[-1])
    start = (candidate.forecast.trend_years or years)[0]
    trend = (min(start, origin), origin) if start > FitSettings.of(candidate).years[0] else years
    return candidate.change({"fit.years": years, "forecast.trend_years": trend})


def _run(source: Source, truth: Surface, scenario: Scenario, plan: Plan) -> Backtest:
    window = FitSettings.of(scenario)
    trials: list[Trial] = []
    failures: dict[str, str] = {}
    pasts: dict[tuple[int, tuple[str, ...]], Surface] = {}
    tasks = [(origin, *each) for origin in plan.origins for each in _candidates(scenario, plan).items()]
    for origin, name, candidate in tracked(tasks, "Backtesting"):
        first = max(origin - plan.window + 1, int(truth.years[0])) if plan.window else window.years[0]
        if not first <= origin < truth.years[-1]:
            raise LongviewError(
                f"A forecast from {origin} cannot be tested: it must start from {first} to "
                f"{truth.years[-1] - 1}. Hold out fewer years, or use fewer origins."
            )
        try:
            data = SeriesSettings.of(candidate)
            if (origin, data.group) not in pasts:
                pasts[origin, data.group] = prepare(source, data, (first, origin))
            past = pasts[origin, data.group]
            trials += _trials(name, _as_it_stood(candidate, past, origin), past, truth, origin, plan.horizon)
        except LongviewError as error:
            failures.setdefault(name, f"From {origin}: {error.message}")
    trials = [trial for trial in trials if trial.candidate not in failures]
    if not any((~np.isnan(trial.observed)).any() for trial in trials):
        raise LongviewError(
            next(iter(failures.values()))
            if not trials
            else "No held-out year is observed and has weight. Hold out more years."
        )
    ages = inclusive(*window.ages)
    cells = pd.concat([_scored_cells(trial, ages) for trial in trials], ignore_index=True)
    return Backtest(ages, tuple(trials), failures, cells)


BACKTEST = Stage("analysis.backtest", Step(_run, SOURCE, SURFACE, Sections(("data", "fit", "forecast"))))


def backtest(run: Pipeline, plan: Plan) -> Backtest:
    return run.get(BACKTEST, plan)
