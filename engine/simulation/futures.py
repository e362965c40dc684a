"""Seeded futures around a projection, one year at a time so that memory stays small.

A future holds each index's noise, the error of its drift, a position among the blend's members and, on request, the
error of a bootstrap refit. Indexes move together as their past errors did, across sexes and models alike.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..fit.calibrate import fit as fit_surface
from ..fit.results import Fit
from ..fit.settings import FitSettings
from ..forecast.projection import LOG_M_RANGE, Projection, project
from ..forecast.settings import TrendSettings
from ..methods.lifetable import Array
from ..prepare.surface import Surface
from ..progress import tracked
from .settings import Refits


def _mixing(errors: Array) -> Array:
    """The symmetric square root of the correlation between the rows of `errors`."""
    errors = np.nan_to_num(errors)
    lengths = np.linalg.norm(errors, axis=1, keepdims=True)
    unit = errors / np.where(lengths > 0, lengths, 1)
    values, vectors = np.linalg.eigh(unit @ unit.T)
    mixing = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return np.asarray(mixing)


class Futures:
    """The same seed gives the same early years whatever `last_year` is."""

    def __init__(
        self,
        fit: Fit,
        projection: Projection,
        keys: Sequence[str],
        paths: int,
        seed: int,
        last_year: int,
        refits: dict[str, Array] | None = None,
    ) -> None:
        self.fit, self.projection, self.paths, self.refits = fit, projection, paths, refits
        streams = [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(3)]
        self.scatter = streams[2].standard_normal((paths, 1))
        self.positions = streams[2].standard_normal((paths, len(fit.series[keys[0]].members)))
        names = dict.fromkeys(t.index for key in keys for member in fit.series[key].members for t in member.terms)
        ahead = max(last_year - int(fit.years[-1]), 0)
        self.deviations: dict[str, Array] = {}
        for by_cohort, stream in zip((False, True), streams, strict=False):
            if chosen := [name for name in names if (fit.indexes[name].kind == "cohort") == by_cohort]:
                self._draw(chosen, ahead, stream)

    def _draw(self, names: list[str], ahead: int, stream: np.random.Generator) -> None:
        """Each index's distance from its central path, as [time from its first unknown value, path]."""
        models = [self.projection.trends[name] for name in names]
        steps = max(len(model.errors) - model.known for model in models) + ahead
        mixing = _mixing(np.array([model.errors for model in models])).astype(np.float32)
        draws = mixing @ stream.standard_normal((steps + 1, len(names), self.paths), np.float32)
        lag = np.subtract.outer(np.arange(steps), np.arange(steps))
        for k, (name, model) in enumerate(zip(names, models, strict=True)):
            shocks, constant = model.responses(steps)
            effects = np.column_stack([constant, np.where(lag >= 0, shocks[lag], 0)]).astype(np.float32)
            self.deviations[name] = effects @ draws[:, k]

    def log_m(self, key: str, year: int) -> Array:
        """ln m[path, age] in a year."""
        row, series = year - int(self.fit.years[0]), self.projection.series[key]
        members = self.fit.series[key].members
        # Everything that is linear in ln m is gathered into one product of [source, path] and [source, age].
        sources, effects = [np.ones((1, self.paths), np.float32)], [series.log_m[row][None]]
        curved: Array | float = 0.0
        for predictor, eta in zip(members, series.etas, strict=True):
            moves, loadings = [], []
            for term in predictor.terms:
                step = row - self.projection.trends[term.index].known
                steps = step + np.arange(len(term.loading))[::-1] if term.by_cohort else np.array([step])
                moves.append(self.deviations[term.index][steps[steps >= 0]])
                loadings.append((np.diag(term.loading) if term.by_cohort else term.loading[None])[steps >= 0])
            if predictor.link == "m":
                sources, effects = sources + moves, effects + [loading / len(members) for loading in loadings]
            else:
                moved = eta[row] + np.vstack(moves).T @ np.vstack(loadings)
                curved = curved + (predictor.log_m(moved) - predictor.log_m(eta[row])) / len(members)
        if len(members) > 1 and year > self.fit.years[-1]:
            sources.append(self.positions.T.astype(np.float32))
            effects.append((series.members[:, row] - series.members[:, row].mean(axis=0)) / np.sqrt(len(members) - 1))
        log_m = np.vstack(sources).T @ np.vstack(effects).astype(np.float32) + curved
        if self.refits:
            log_m = log_m + self.refits[key][np.arange(self.paths) % len(self.refits[key]), row]
        return np.clip(log_m.astype(float), *LOG_M_RANGE)


def _resampled(surface: Surface, fit: Fit, stream: np.random.Generator) -> Surface:
    """Poisson deaths around the observed ones (Brouhns and others 2005), or with rates alone each age's residuals."""
    block, series = np.ix_(fit.years - surface.years[0], fit.ages - surface.ages[0]), {}
    for key, old in surface.series.items():
        m, deaths = old.m.copy(), old.deaths
        if deaths is not None and old.exposure is not None:
            # A cell keeps at least a trace of a death, so that every resample can be fitted as the data was.
            deaths = np.maximum(stream.poisson(deaths), 0.01 * (deaths > 0))
            m = np.where(old.estimated, m, deaths / np.where(old.estimated, 1, old.exposure))
        else:
            fitted = fit.series[key]
            residuals = np.nan_to_num(fitted.observed - fitted.fitted)[fitted.weights.any(axis=1)]
            picks = stream.integers(len(residuals), size=fitted.fitted.shape)
            m[block] = np.exp(fitted.fitted + np.take_along_axis(residuals, picks, axis=0))
        series[key] = replace(old, m=m, deaths=deaths)
    return replace(surface, series=series)


def bootstrap(
    surface: Surface, fit: Fit, projection: Projection, fitting: FitSettings, trend: TrendSettings, settings: Refits
) -> dict[str, Array]:
    """For each sex, how each refit's forecast of ln m differs from their mean: [refit, year, age]."""
    if not settings.bootstrap:
        return {}
    stream, shape = np.random.default_rng([settings.seed, 1]), projection.series[surface.sexes[0]].log_m.shape
    refits = {sex: np.empty((settings.bootstrap, *shape), np.float32) for sex in surface.sexes}
    for k in tracked(range(settings.bootstrap), "Bootstrap refits"):
        again = project(fit_surface(_resampled(surface, fit, stream), fitting), trend, int(projection.years[-1]))
        for sex, values in refits.items():
            values[k] = again.series[sex].log_m
    return {sex: values - values.mean(axis=0) for sex, values in refits.items()}
