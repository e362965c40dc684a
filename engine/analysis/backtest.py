"""Forecasts from past origins, scored against what followed. Each sees the data as it stood at its origin."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ..declare import Sections, Stage, Step
from ..errors import LongviewError
from ..fit.calibrate import fit
from ..fit.settings import FitSettings
from ..forecast.projection import project
from ..forecast.settings import TrendSettings
from ..methods.lifetable import Array, inclusive, log_rate, period_expectancy, q_from_m, survivors
from ..methods.models import MODELS
from ..pipeline import Pipeline
from ..prepare.settings import SeriesSettings
from ..prepare.stage import SURFACE
from ..prepare.surface import Surface, prepare
from ..progress import tracked
from ..read.mortality import Source
from ..read.stage import SOURCE
from ..scenario import Scenario
from ..simulation.futures import Futures
from ..simulation.ranges import quantiles
from ..simulation.settings import Draws

MAX_PATHS = 500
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


@dataclass(frozen=True)
class Backtest:
    """`failures` says why a candidate could not be run; such a one is left out at every origin, to keep scores fair."""

    ages: Array
    trials: tuple[Trial, ...]
    failures: dict[str, str]

    def cells(self) -> pd.DataFrame:
        """Every scored cell: the error of ln m, the paper's absolute deviation of ln q, and whether the bounds held."""
        parts, first = [], int(self.ages[0])
        for trial in self.trials:
            rows, columns = np.nonzero(~np.isnan(trial.observed))
            seen, said = (
                np.log(np.minimum(q_from_m(np.exp(np.nan_to_num(y)), first), 0.999))
                for y in (trial.observed, trial.forecast)
            )
            held = (
                np.full(seen.shape, np.nan)
                if trial.bounds is None
                else (trial.bounds[0] <= trial.observed) & (trial.observed <= trial.bounds[1])
            )
            parts.append(
                pd.DataFrame(
                    {
                        "candidate": trial.candidate,
                        "origin": trial.origin,
                        "sex": trial.sex,
                        "year": trial.years[rows],
                        "age": self.ages[columns],
                        "error": np.abs(trial.forecast - trial.observed)[rows, columns],
                        "mpad": np.abs(said / seen - 1)[rows, columns],
                        "held": held[rows, columns] * 1.0,
                    }
                )
            )
        return pd.concat(parts, ignore_index=True)

    @property
    def start_age(self) -> int:
        return 65 if self.ages[0] <= 65 < self.ages[-1] - 4 else int(self.ages[0])

    def scores(self, interest: float) -> pd.DataFrame:
        """One row a candidate, best first. Life expectancy and the annuity run from `start_age` to the last age."""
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
        scores = self.cells().groupby("candidate")[["error", "mpad", "held"]].mean().join(money)
        return scores.sort_values("error").reset_index()

    def by_band(self) -> pd.DataFrame:
        edges = [
            int(self.ages[0]),
            *(age for age in AGE_BANDS if self.ages[0] < age <= self.ages[-1]),
            self.ages[-1] + 1,
        ]
        cells = self.cells()
        names = [f"{low}–{high - 1}" for low, high in pairwise(edges)]
        cells["band"] = pd.cut(cells["age"], edges, right=False, labels=names)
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
    fitting, draws = FitSettings.of(scenario), Draws.of(scenario)
    fitted = fit(past, fitting)
    projection = project(fitted, TrendSettings.of(scenario), origin + horizon)
    years = inclusive(origin + 1, min(origin + horizon, truth.years[-1]))
    paths = min(draws.paths, MAX_PATHS)
    futures = Futures(fitted, projection, past.sexes, paths, draws.seed, years[-1]) if paths else None
    counted = np.array([fitting.year_weights.get(year, 1) > 0 for year in years.tolist()])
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
    return Backtest(inclusive(*window.ages), tuple(trials), failures)


BACKTEST = Stage("analysis.backtest", Step(_run, SOURCE, SURFACE, Sections(("data", "fit", "forecast"))))


def backtest(run: Pipeline, plan: Plan) -> Backtest:
    return run.get(BACKTEST, plan)
