"""The selection of an old-age law on the observed rates (Flici 2016)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..closure.curves import close_curves
from ..closure.settings import LEAST_AGES
from ..closure.stage import RULE
from ..declare import Settings, Stage, Step
from ..errors import LongviewError
from ..fit.results import Fit
from ..fit.stage import FIT
from ..methods.laws import LAWS, Calibration
from ..methods.lifetable import MAX_AGE, TINY, Array, inclusive, period_expectancy, positive_log, q_from_m
from ..pipeline import Pipeline
from ..prepare.settings import SeriesSettings
from ..prepare.stage import SURFACE
from ..prepare.surface import Surface, prepare
from ..progress import tracked
from ..read.by_age.join import Source
from ..read.stage import SOURCE

SLIDE_RANGES = [(first, 74) for first in (40, 45, 50, 55, 60)]
TEST_AGES = 5


@dataclass(frozen=True)
class Curves:
    """These are one sex's rates in the fitted years that were observed. All are positive, and `seen` marks the real
    ones."""

    sex: str
    years: Array
    ages: Array
    m: Array
    seen: Array


@dataclass(frozen=True)
class Extension:
    """This is a law fitted on the user's range, as q[year, age] by sex from that range's first age to the age limit."""

    q: dict[str, Array]
    rising: float
    men_above: float | None
    total_outside: float | None
    implied_limit: dict[str, Array]

    @property
    def sex_ratio(self) -> Array:
        """This is men's q over women's at each age, averaged over the years."""
        return np.asarray((self.q["male"] / self.q["female"]).mean(axis=0))

    @property
    def typical_limit(self) -> float:
        """This is the median implied limit over years and sexes. It is infinite if the law mostly never reaches q =
        1."""
        return float(np.median(np.nan_to_num(list(self.implied_limit.values()), nan=np.inf)))


@dataclass(frozen=True)
class Selection:
    """This holds every law's test, and the law that it recommends. `scores` has law, range, sex, own (the user's
    range), fit_mse, fit_bic, test_mse and test_bic."""

    years: Array
    ages: Array
    own_range: tuple[int, int]
    scores: pd.DataFrame
    extensions: dict[str, Extension]
    recommended: str | None

    def ranking(self) -> pd.DataFrame:
        """Ranks the laws, for fit and for prediction, by their BIC averaged over the sexes and ranges."""
        means = self.scores.groupby("law")[["fit_bic", "test_bic"]].mean()
        own = self.scores[self.scores["own"]].groupby("law")["test_mse"].mean()
        return means.assign(fit_rank=means["fit_bic"].rank(), test_rank=means["test_bic"].rank(), own_mse=own)


def observed_curves(surface: Surface, sex: str, years: Array) -> Curves:
    series, rows = surface.series[sex], years - surface.years[0]
    m = np.exp(positive_log(series.m[rows], None if series.exposure is None else series.exposure[rows]))
    return Curves(sex, years, surface.ages, m, ~series.estimated[rows] & (series.m[rows] > TINY))


def _coefficients(law: str, curves: Curves, window: tuple[int, int], limit: int, constrained: bool) -> Array:
    """Fits the law on the window, letting it see nothing above it."""
    known = curves.ages <= window[1]
    data = Calibration(curves.ages[known], curves.m[:, known], window, window[1] + 1, limit, constrained, curves.sex)
    return LAWS[law].fit(data)


def score(law: str, curves: Curves, window: tuple[int, int], limit: int, constrained: bool) -> list[float]:
    """Scores a law over the window, then over the five ages after it. Each has the MSE of ln q, and BIC = n·ln(MSE) +
    k·ln n with n ages."""
    declared = LAWS[law]
    coefficients = _coefficients(law, curves, window, limit, constrained)
    k, results = len(declared.names) - declared.constraints * constrained, []
    for ages in (inclusive(*window), inclusive(window[1] + 1, min(window[1] + TEST_AGES, curves.ages[-1]))):
        at = ages - curves.ages[0]
        errors = np.log(q_from_m(declared.curve(coefficients, ages), 1) / q_from_m(curves.m[:, at], 1))
        scored = errors[curves.seen[:, at]]
        if len(scored) and not (declared.usual_start and ages[0] == window[0]):
            mse = float(np.mean(scored**2))
            results += [mse, len(ages) * np.log(max(mse, 1e-300)) + k * np.log(len(ages))]
        else:
            results += [np.nan, np.nan]
    return results


def _extension(law: str, curves: list[Curves], window: tuple[int, int], limit: int, constrained: bool) -> Extension:
    declared, ages, far = LAWS[law], inclusive(window[0], limit), inclusive(window[1] + 1, MAX_AGE)
    q, implied = {}, {}
    for observed in curves:
        coefficients = _coefficients(law, observed, window, limit, constrained)
        q[observed.sex] = q_from_m(declared.curve(coefficients, ages), 1)
        if constrained and declared.constraints:
            coefficients = _coefficients(law, observed, window, limit, False)
        certain = q_from_m(declared.curve(coefficients, far), 1) >= 0.999
        implied[observed.sex] = np.where(certain.any(axis=1), far[certain.argmax(axis=1)], np.nan)
    tails = {sex: values[:, window[1] - window[0] :][:, :-1] for sex, values in q.items()}
    rising = np.mean([(np.diff(tail[:, : max(111 - window[1], 2)]) >= 0).all(axis=1) for tail in tails.values()])
    above = outside = None
    if {"male", "female"} <= set(tails):
        low, high = np.minimum(tails["male"], tails["female"]), np.maximum(tails["male"], tails["female"])
        above = float(np.mean(tails["male"] >= tails["female"]))
        if "total" in tails:
            outside = float(np.mean((tails["total"] < low * (1 - 1e-9)) | (tails["total"] > high * (1 + 1e-9))))
    return Extension(q, float(rising), above, outside, implied)


def _with_total(source: Source, surface: Surface, fit: Fit, series: SeriesSettings) -> list[Curves]:
    """Gives the curves of the chosen sexes and, where the data has it or can add it up, of both together."""
    years = fit.counted_years
    curves = [observed_curves(surface, sex, years) for sex in surface.sexes]
    if set(surface.sexes) == {"male", "female"}:
        try:
            both = prepare(source, replace(series, sexes=("total",), group=()))
        except LongviewError:
            return curves
        if np.isin(years, both.years).all() and np.isin(fit.ages, both.ages).all():
            curves.append(observed_curves(both, "total", years))
    return curves


@dataclass(frozen=True)
class LawTrial(Settings):
    """Every law is tried under these, whichever is in use."""

    section, taken = "closure", "filled"
    ages: tuple[int, int]
    age_limit: int
    constrained: bool


def _select(source: Source, surface: Surface, fit: Fit, series: SeriesSettings, closure: LawTrial) -> Selection:
    curves, own, limit = _with_total(source, surface, fit, series), closure.ages, closure.age_limit
    low, high = max(c.ages[0] for c in curves), min(c.ages[-1] for c in curves)
    if own[1] - own[0] + 1 < LEAST_AGES or own[0] < low or own[1] > high or own[1] + 2 >= limit:
        raise LongviewError(
            f"The laws can be compared on {LEAST_AGES} or more observed ages that end at least three "
            f"below the age limit, not on {own[0]}–{own[1]}. Change the range.",
            "closure.ages",
        )
    # Where the ages above the user's range are seldom observed, its own last five are held back for the test.
    above = curves[0].seen[:, own[1] + 1 - curves[0].ages[0] :][:, :TEST_AGES]
    tested = (
        own
        if above.shape[1] == TEST_AGES and above.mean() > 0.5
        else (int(max(own[0] - TEST_AGES, low, 1)), own[1] - TEST_AGES)
    )
    ranges = [w for w in dict.fromkeys([*SLIDE_RANGES, tested]) if w[0] >= low and w[0] + 3 < w[1] < min(high, limit)]
    rows, extensions = [], {}
    for law in tracked(list(LAWS), "Comparing the laws"):
        try:
            extensions[law] = _extension(law, curves, own, limit, closure.constrained)
            rows += [
                (
                    law,
                    f"{window[0]}–{window[1]}",
                    observed.sex,
                    window == tested,
                    *score(law, observed, window, limit, closure.constrained),
                )
                for window in ranges
                for observed in curves
            ]
        except LongviewError:  # a law that starts from ages which this data lacks
            continue
    scores = pd.DataFrame(rows, columns=["law", "range", "sex", "own", "fit_mse", "fit_bic", "test_mse", "test_bic"])
    scores = scores.astype({"own": bool, "test_mse": float})
    tests = scores[scores["own"] & scores["sex"].isin(surface.sexes)].groupby("law")["test_mse"].mean().dropna()
    sound = tests[[extensions[law].rising >= 0.95 for law in tests.index]]
    best = str((sound if len(sound) else tests).idxmin()) if len(tests) else None
    return Selection(fit.counted_years, inclusive(own[0], limit), tested, scores, extensions, best)


SELECTION = Stage("analysis.laws", Step(_select, SOURCE, SURFACE, FIT, SeriesSettings, LawTrial))


def select(run: Pipeline) -> Selection:
    return run.get(SELECTION)


def observed_expectancy(run: Pipeline, sex: str, age: int) -> Array:
    """Gives period life expectancy in the fitted years that have weight, from observed rates closed by the run's
    law."""
    curves, ages = observed_curves(run.surface, sex, run.fit.counted_years), run.fit.ages
    closed = close_curves(curves.m[:, ages - curves.ages[0]], ages, sex, run.get(RULE))
    return period_expectancy(closed.q[:, age - ages[0] :], age)[:, 0]


def observed_q(run: Pipeline, sex: str, year: int) -> Array:
    """Gives a year's observed q at every age of the data, with NaN where it is estimated or zero."""
    q = q_from_m(run.surface.observed(sex)[year - run.surface.years[0]], int(run.surface.ages[0]))
    return np.where(q > TINY, q, np.nan)


def chance_of_reaching(run: Pipeline, sex: str, age: int, target: int) -> float:
    return float(
        np.prod(1 - run.table.ahead(sex, run.terms.date, "cohort", np.array([age]))[0, : max(target - age, 0)])
    )
