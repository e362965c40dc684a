"""A backtest's forecasts, and how they are scored against what followed."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from ..errors import spans
from ..methods.lifetable import MAX_AGE, Array, inclusive, log_rate, period_expectancy, q_from_m, survivors
from ..methods.models import MODELS
from ..notices import Notice
from .doubts import in_brief

NAIVE = MODELS["no-change"].label
LONG_RANGE = 20
AGE_BANDS = (0, 15, 40, 65, 80)


@dataclass(frozen=True)
class Trial:
    """A trial is one forecast, of one sex from one origin. Arrays are ln m[year, age], but for the observed `rates`,
    which are m, and NaN where there is nothing to score against."""

    candidate: str
    origin: int
    sex: str
    years: Array
    ages: Array
    forecast: Array
    rates: Array
    bounds: Array | None
    sound: bool
    doubts: tuple[Notice, ...]

    @property
    def observed(self) -> Array:
        """This is the observed ln m, which is NaN also where nobody died."""
        return log_rate(self.rates)

    @property
    def misses(self) -> Array:
        """These are the observed over the forecast rates, less 1."""
        return np.expm1(self.observed - self.forecast)

    @property
    def last_scored_row(self) -> int:
        return int(max(np.flatnonzero(~np.isnan(self.observed).all(axis=1)), default=0))


def stacked(tables: list[dict[str, Array]]) -> pd.DataFrame:
    """Puts tables of the same columns one below another."""
    return pd.DataFrame({name: np.concatenate([table[name] for table in tables]) for name in tables[0]})


def scored_cells(trial: Trial) -> dict[str, Array]:
    """Scores each observed cell: the error of ln m, the paper's absolute deviation of ln q, and whether the bounds
    held."""

    def log_q(log_m: Array) -> Array:
        return np.log(np.minimum(q_from_m(np.exp(np.nan_to_num(log_m)), int(trial.ages[0])), 0.999))

    observed = trial.observed
    rows, columns = scored = np.nonzero(~np.isnan(observed))
    held = np.full(observed.shape, np.nan)
    if trial.bounds is not None:
        held[...] = (trial.bounds[0] <= observed) & (observed <= trial.bounds[1])
    return {
        "candidate": np.full(len(rows), trial.candidate, object),
        "origin": np.full(len(rows), trial.origin),
        "sex": np.full(len(rows), trial.sex, object),
        "year": trial.years[rows],
        "ahead": trial.years[rows] - trial.origin,
        "age": trial.ages[columns],
        "error": np.abs(trial.forecast - observed)[scored],
        "mpad": np.abs(log_q(trial.forecast) / log_q(observed) - 1)[scored],
        "held": held[scored],
    }


def _size_and_bias(misses: pd.DataFrame) -> pd.DataFrame:
    """Averages each column by candidate without its sign, and as "<column>_bias" with it."""
    misses = misses.set_index("candidate")
    return misses.abs().groupby(level=0).mean().join(misses.groupby(level=0).mean().add_suffix("_bias"))


@dataclass(frozen=True)
class Backtest:
    """A backtest holds every trial, and scores them.

    `failures` says why a candidate could not be run; such a one is left out at every origin, to keep scores fair.
    `cells` has a row for every scored cell of every trial. `chosen_ages` are the scenario's; a trial has fewer if the
    data had fewer at its origin.
    """

    chosen_ages: Array
    trials: tuple[Trial, ...]
    failures: dict[str, str]
    cells: pd.DataFrame

    @property
    def ages(self) -> Array:
        """These are the ages that are tested from at least one origin."""
        return inclusive(min(trial.ages[0] for trial in self.trials), max(trial.ages[-1] for trial in self.trials))

    @property
    def origins_by_ages(self) -> dict[tuple[int, int], list[int]]:
        """This lists the origins, from the earliest, under the first and the last age that are tested from them."""
        origins: dict[tuple[int, int], list[int]] = {}
        for origin, ages in sorted({trial.origin: trial.ages for trial in self.trials}.items()):
            origins.setdefault((int(ages[0]), int(ages[-1])), []).append(origin)
        return origins

    @property
    def fewer_ages(self) -> str:
        """This says which forecasts use fewer ages than were chosen. It is empty if none does."""
        chosen = int(self.chosen_ages[0]), int(self.chosen_ages[-1])
        if set(self.origins_by_ages) == {chosen}:
            return ""
        sentences = [
            f"Forecasts from {spans(origins)} are fitted and scored on ages {first}–{last}."
            for (first, last), origins in self.origins_by_ages.items()
        ]
        why = (
            f"The scenario has ages {chosen[0]}–{chosen[1]}, but each forecast can use only those that the data had "
            "observed for long enough by its starting point."
        )
        return " ".join([why, *sentences])

    @property
    def notices(self) -> list[Notice]:
        failed = [
            Notice("backtest-failed", f"{name} could not be tested. {why}", True) for name, why in self.failures.items()
        ]
        return failed + in_brief((trial.candidate, doubt) for trial in self.trials for doubt in trial.doubts)

    @property
    def ranked(self) -> list[str]:
        """These are the candidates, from the smallest mean error to the largest."""
        return list(self.cells.groupby("candidate")["error"].mean().sort_values().index)

    def at(self, origin: int, sex: str) -> dict[str, Trial]:
        return {trial.candidate: trial for trial in self.trials if (trial.origin, trial.sex) == (origin, sex)}

    def mpad_by(self, column: str) -> pd.DataFrame:
        """Averages the deviation of ln q by "year" or by "age", with a column for each candidate."""
        return self.cells.groupby([column, "candidate"])["mpad"].mean().unstack()

    def by_year(self) -> pd.DataFrame:
        return self.cells.groupby(["candidate", "sex", "year"])["mpad"].mean().unstack()

    @cached_property
    def start_age(self) -> int:
        """Life expectancy and the annuity are measured from this age, which is the same for every origin."""
        first, last = max(trial.ages[0] for trial in self.trials), min(trial.ages[-1] for trial in self.trials)
        return 65 if first <= 65 < last - 4 else int(first)

    def _q(self, trial: Trial) -> Array:
        """Gives q[forecast and observed, year, age], from `start_age`."""
        rates = np.array([np.exp(trial.forecast), trial.rates])[..., self.start_age - trial.ages[0] :]
        return q_from_m(rates, self.start_age)

    def _period_misses(self, trial: Trial, interest: float) -> dict[str, Array]:
        """Gives the forecast less the observed, on each year's rates: in years lived, and as a share of the annuity."""
        q = self._q(trial)
        life = period_expectancy(q, self.start_age)[..., 0]
        price = survivors(q)[..., :-1] @ (1.0 + interest) ** -np.arange(q.shape[-1])
        return {
            "candidate": np.full(len(trial.years), trial.candidate, object),
            "ahead": trial.years - trial.origin,
            "expectancy": life[0] - life[1],
            "annuity": price[0] / price[1] - 1,
        }

    def _cohort_miss(self, trial: Trial, interest: float, term: int) -> float:
        """Gives the miss, as a share of its price, in a pension in arrears for `term` years that is bought at the
        origin."""
        q = np.diagonal(self._q(trial), axis1=1, axis2=2)[:, :term]
        price = survivors(q)[:, 1:] @ (1.0 + interest) ** -inclusive(1, q.shape[1])
        return float(price[0] / price[1] - 1) if len(trial.years) >= term else np.nan

    def scores(self, interest: float, ahead: tuple[int, int] = (1, MAX_AGE)) -> pd.DataFrame:
        """Scores the candidates over these years ahead, best first. `gain` is over no change. Life expectancy and the
        annuity run from `start_age` to each trial's last age; a negative bias is a forecast of lives that were too
        short."""
        misses = stacked([self._period_misses(trial, interest) for trial in self.trials])
        misses, cells = (frame[frame["ahead"].between(*ahead)] for frame in (misses, self.cells))
        scores = cells.groupby("candidate")[["error", "mpad", "held"]].mean()
        scores = scores.join(_size_and_bias(misses[["candidate", "expectancy", "annuity"]]))
        scores["gain"] = 1 - scores["error"] / scores["error"].get(NAIVE, np.nan)
        return scores.sort_values("error").reset_index()

    def long_scores(self, interest: float, term: int) -> pd.DataFrame:
        """Scores them from LONG_RANGE years ahead, and on a `pension` that follows one generation for `term` years."""
        misses = [(trial.candidate, self._cohort_miss(trial, interest, term)) for trial in self.trials]
        pension = _size_and_bias(pd.DataFrame(misses, columns=["candidate", "pension"]))
        return self.scores(interest, (LONG_RANGE, term)).join(pension, "candidate")

    def by_band(self) -> pd.DataFrame:
        edges = [
            int(self.ages[0]),
            *(age for age in AGE_BANDS if self.ages[0] < age <= self.ages[-1]),
            self.ages[-1] + 1,
        ]
        names = [f"{low}–{high - 1}" for low, high in pairwise(edges)]
        cells = self.cells.assign(band=pd.cut(self.cells["age"], edges, right=False, labels=names))
        return cells.groupby(["candidate", "sex", "band"])["mpad"].mean().unstack()
