"""The comparisons of Bationo, Odongo and Derra, made on the same response and the same cells for every model."""

import numpy as np
import pandas as pd

from ..closure.curves import close_years
from ..closure.stage import RULE
from ..fit.families import life_table_deaths
from ..fit.settings import FitSettings
from ..fit.window import cut
from ..methods.lifetable import RADIX, Array, death_shares, period_expectancy, q_from_m
from ..methods.likelihood import poisson_likelihood
from ..pipeline import Pipeline
from ..prepare.stage import SURFACE
from ..progress import tracked
from .variants import on_same_cells

COMPARED = ("renshaw-haberman", "coda-cohort", "coda-coherent", "coda-cohort-coherent")


def aitchison(first: Array, second: Array) -> float:
    """Gives Aitchison's distance between two compositions [year, part], over all the years."""
    ratio = np.log(first / second)
    return float(np.linalg.norm(ratio - ratio.mean(axis=-1, keepdims=True)))


def rivals(run: Pipeline) -> dict[str, Pipeline]:
    """Fits the compared models to the same cells of the run's surface, the whole group included. Years that are left
    to the data are those of a model with cohorts, which needs the most."""
    with_cohorts = {"fit.model": "coda-cohort-coherent", "fit.loss": "weighted", "fit.response": "m"}
    widest = run.vary(with_cohorts, keeping=SURFACE)
    return {model: on_same_cells(widest, {"fit.model": model}) for model in COMPARED}


def separately(run: Pipeline) -> Pipeline:
    """Fits Lee-Carter to each of the run's series alone."""
    return on_same_cells(run, {"fit.model": "lee-carter"})


def compare_models(run: Pipeline) -> pd.DataFrame:
    """Scores each model on each series: AIC and BIC of the life-table deaths, their Aitchison distance, and the mean
    error in the life expectancy over the fitted ages. `run` has a coherent model, so that its surface holds the whole
    group."""
    models, rows = rivals(run), []
    window = cut(run.surface, models["coda-cohort-coherent"].settings(FitSettings))
    first = int(window.ages[0])
    for model, rival in tracked(list(models.items()), "Comparing the models"):
        fitted = rival.fit
        for key, sample in window.samples.items():
            series, years = fitted.series[key], sample.seen.any(axis=1)
            observed, modelled = (life_table_deaths(y, first) for y in (sample.log_m, series.fitted))
            weights = np.column_stack([sample.weights, sample.weights[:, -1]])
            likelihood = poisson_likelihood(RADIX * observed, RADIX * modelled, weights)[1]
            lives = period_expectancy(q_from_m(np.exp([series.fitted[years], sample.log_m[years]]), first), first)
            rows.append(
                (
                    run.surface.label(key),
                    model,
                    2 * series.parameters - 2 * likelihood,
                    np.log((weights > 0).sum()) * series.parameters - 2 * likelihood,
                    aitchison(observed[years], modelled[years]),
                    float((lives[0] - lives[1])[:, 0].mean()),
                )
            )
    return pd.DataFrame(rows, columns=["series", "model", "aic", "bic", "distance", "mean_error"])


def expectancies(run: Pipeline, age: int, together: bool) -> dict[str, Array]:
    """Gives every series' period life expectancy in the shown years, from the run's model or from Lee-Carter for
    each."""
    projection = (run if together else separately(run)).projection
    lives: dict[str, Array] = {}
    years, ages = len(run.shown_years), run.fit.ages
    for population in dict.fromkeys(series.population for series in run.surface.series.values()):
        keys = {series.sex: key for key, series in run.surface.series.items() if series.population == population}
        m = {sex: np.exp(projection.series[key].log_m) for sex, key in keys.items()}
        closed = close_years(m, ages, run.get(RULE), projection.known)
        lives |= {
            key: period_expectancy(closed[sex].q[:years, age - ages[0] :], age)[:, 0] for sex, key in keys.items()
        }
    return lives


def widest_gap(lives: dict[str, Array]) -> Array:
    """Gives, for each year, how far the longest life expectancy is above the shortest."""
    return np.asarray(np.ptp(list(lives.values()), axis=0))


def last_gaps(run: Pipeline, age: int) -> tuple[float, float]:
    """Gives the widest gap in life expectancy in the last shown year: forecast together, and forecast separately."""
    together, apart = (float(widest_gap(expectancies(run, age, jointly))[-1]) for jointly in (True, False))
    return together, apart


def rate_spread(run: Pipeline, year: int, age: int) -> float:
    """Gives the share by which the group's highest death rate is above its lowest, in a year and at a fitted age."""
    projection = run.projection
    cell = year - projection.years[0], age - projection.ages[0]
    return float(np.expm1(np.ptp([series.log_m[cell] for series in projection.series.values()])))


def gaps_from_first(lives: dict[str, Array]) -> dict[str, Array]:
    """Gives each later series' life expectancy less the first's."""
    first, *others = lives
    return {key: lives[key] - lives[first] for key in others}


def joint_rates(run: Pipeline) -> Array:
    """Gives the geometric mean of every series' m[year, age], in the shown years."""
    log_m = [series.log_m[: len(run.shown_years)] for series in run.projection.series.values()]
    return np.asarray(np.exp(np.mean(log_m, axis=0)))


def excess(run: Pipeline, key: str, other: str) -> Array:
    """Gives the share by which one series' m[year, age] is above another's, in the shown years."""
    series = run.projection.series
    return np.asarray(np.expm1(series[key].log_m - series[other].log_m)[: len(run.shown_years)])


def deaths(q: Array) -> Array:
    """Gives the distribution of ages at death, without those who outlive q."""
    return death_shares(q)[..., :-1]


def observed_deaths(run: Pipeline, sex: str) -> Array:
    """Gives the observed distribution of ages at death in the last fitted year, over the fitted ages."""
    surface, ages = run.surface, run.fit.ages
    return deaths(surface.q(sex)[run.fit.years[-1] - surface.years[0], ages - surface.ages[0]])
