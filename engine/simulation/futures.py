"""Seeded futures around a projection, one year at a time so that memory stays small.

A future holds each index's noise, the error of its drift, a position among the blend's members and, on request, the
error of a bootstrap refit. Indexes move together as their past errors did, across sexes and models alike. The
anchored model brings its own.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from ..fit.calibrate import fit as fit_surface
from ..fit.results import Anchoring, Fit, Predictor
from ..fit.settings import Anchor, FitSettings
from ..forecast.courses import Course, rate_error
from ..forecast.projection import LOG_M_RANGE, Projection, project
from ..forecast.settings import TrendSettings
from ..methods.arima import Arima
from ..methods.lifetable import Array
from ..prepare.surface import Surface
from ..progress import needing_memory, tracked
from ..published.tables import MAIN
from .anchored import deviations
from .settings import Refits

ALL_AGES = slice(None)


def _product(sources: list[Array], effects: list[Array]) -> Array:
    """Sums the sources to [age, path], from each source's values by path and its effects by age."""
    return np.asarray(np.array(effects, np.float32).T @ np.array(sources))


def _mixing(errors: Array) -> Array:
    """Gives the symmetric square root of the correlation between the rows of `errors`."""
    errors = np.nan_to_num(errors)
    lengths = np.linalg.norm(errors, axis=1, keepdims=True)
    unit = errors / np.where(lengths > 0, lengths, 1)
    values, vectors = np.linalg.eigh(unit @ unit.T)
    mixing = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return np.asarray(mixing)


class Futures:
    """Draws a model's indexes up to `last_year`, and turns them into rates one year at a time. The same seed gives
    the same early years whatever `last_year` is."""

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
        self.fit, self.projection, self.keys, self.paths, self.refits = fit, projection, keys, paths, refits
        *seeds, own_seed = np.random.SeedSequence(seed).spawn(4)
        streams = [np.random.default_rng(child) for child in seeds]
        self.ones, self.scatter = np.ones(paths, np.float32), streams[2].standard_normal(paths)
        self.positions = streams[2].standard_normal((paths, len(fit.series[keys[0]].members))).T.astype(np.float32)
        self.numbers = np.arange(paths)  # each path's place among all that were drawn
        arimas = projection.arimas
        names = dict.fromkeys(t.index for key in keys for member in fit.series[key].members for t in member.terms)
        models = {name: arimas[name] for name in names if name in arimas}
        ahead = max(last_year - int(fit.years[-1]), 0)
        # Each index's distance from its central path, as [time, path], and its position at the first of those times.
        self.deviations: dict[str, tuple[Array, int]] = {}
        self.levels: dict[str, Array] = {}
        self.rate_effects: Array | None = None
        if fit.anchoring and ahead:
            self._draw_anchored(fit.anchoring, ahead, own_seed, streams[2])
        for by_cohort, stream in zip((False, True), streams, strict=False):
            chosen = [name for name in models if (fit.indexes[name].kind == "cohort") == by_cohort]
            if chosen:
                self._draw({name: models[name] for name in chosen}, ahead, stream)

    def only(self, batch: slice) -> Self:
        """Gives a batch of these same futures. It shares their draws, so a path is the same in any batch."""
        some = copy(self)
        some.numbers, some.ones, some.scatter = self.numbers[batch], self.ones[batch], self.scatter[batch]
        some.paths, some.positions = len(some.numbers), self.positions[:, batch]
        some.deviations = {name: (moves[:, batch], first) for name, (moves, first) in self.deviations.items()}
        some.levels = {key: levels[:, batch] for key, levels in self.levels.items()}
        if self.rate_effects is not None:
            some.rate_errors = self.rate_errors[batch]
        return some

    def _draw_anchored(
        self, anchoring: Anchoring, ahead: int, seed: np.random.SeedSequence, stream: np.random.Generator
    ) -> None:
        drawn = deviations(anchoring, ahead, self.paths, seed)
        for position, (key, series) in enumerate(self.fit.series.items()):
            self.levels[key], terms = drawn.level[position], series.members[0].terms
            for term, moves in zip(terms, drawn.effects, strict=False):
                self.deviations[term.index] = moves[position], len(self.fit.years)
        if isinstance(self.projection.trends[terms[0].index], Course):  # an ARIMA has the error of its own drift
            self.rate_errors: Array = stream.standard_normal(self.paths, np.float32)
            self.rate_effects = np.outer(rate_error(anchoring.posterior.effects[0], ahead), anchoring.taper)

    def _draw(self, chosen: dict[str, Arima], ahead: int, stream: np.random.Generator) -> None:
        names, models = list(chosen), list(chosen.values())
        steps = max(len(model.errors) - model.known for model in models) + ahead
        mixing = _mixing(np.array([model.errors for model in models])).astype(np.float32)
        draws = mixing @ stream.standard_normal((steps + 1, len(names), self.paths), np.float32)
        lag = np.subtract.outer(np.arange(steps), np.arange(steps))
        for k, (name, model) in enumerate(zip(names, models, strict=True)):
            shocks, constant = model.responses(steps)
            effects = np.column_stack([constant, np.where(lag >= 0, shocks[lag], 0)]).astype(np.float32)
            self.deviations[name] = effects @ draws[:, k], model.known

    def scatter_of(self, sex: str, ages: Array) -> Array:
        """Gives what each future adds to ln m[path, age] for an observed rate's own noise."""
        noise = np.interp(ages, self.fit.ages, self.projection.series[sex].noise)
        return np.outer(noise, self.scatter).astype(np.float32).T

    def _moves(self, predictor: Predictor, row: int, part: slice) -> tuple[list[Array], list[Array], Array | float]:
        """Says how far η strays: by period as [source, path] and [source, age], and by cohort as [age, path]."""
        sources, effects = [], []
        by_cohort: Array | float = 0.0
        for term in (term for term in predictor.terms if term.index in self.deviations):
            moved_by, first = self.deviations[term.index]
            if term.by_cohort and len(moved_by):
                steps = (row - first + np.arange(len(term.loading))[::-1])[part]
                loading = np.where(steps >= 0, term.loading[part], 0).astype(np.float32)
                by_cohort = by_cohort + loading[:, None] * moved_by[np.maximum(steps, 0)]
            elif not term.by_cohort and row >= first:
                sources.append(moved_by[row - first])
                effects.append(term.loading[part])
        return sources, effects, by_cohort

    def _through_link(self, predictor: Predictor, eta: Array, row: int) -> Array:
        """Says how far ln m[age, path] strays in a model whose η is not ln m."""
        sources, effects, by_cohort = self._moves(predictor, row, ALL_AGES)
        moved = _product([self.ones, *sources], [eta, *effects]) + by_cohort
        return np.transpose(predictor.log_m(moved.T.astype(float)) - predictor.log_m(eta))

    def log_m(self, key: str, year: int, role: str = MAIN, part: slice = ALL_AGES) -> Array:
        """Gives ln m[path, age] in a year, at a part of the fitted ages. A fitted model has the main table alone.

        It is in single precision, and each age's paths lie together in memory. The later steps keep both.
        """
        row, series = year - int(self.fit.years[0]), self.projection.series[key]
        members, ahead = self.fit.series[key].members, year - int(self.fit.years[-1])
        # Everything that is linear in ln m is gathered into one product of [source, path] and [source, age].
        sources, effects, others = [self.ones], [series.log_m[row, part]], []
        if self.fit.anchoring and ahead <= 0:
            return _product(sources, effects).T
        for predictor, eta in zip(members, series.etas, strict=True):
            if predictor.link == "m":
                moves, loadings, by_cohort = self._moves(predictor, row, part)
                sources, effects = sources + moves, effects + [loading / len(members) for loading in loadings]
                others.append(by_cohort / len(members))
            else:
                others.append(self._through_link(predictor, eta[row], row)[part] / len(members))
        if self.rate_effects is not None:
            sources.append(self.rate_errors)
            effects.append(self.rate_effects[ahead - 1, part])
        if len(members) > 1 and ahead > 0:
            by_member = series.members[:, row, part]
            sources.extend(self.positions)
            effects.extend((by_member - by_member.mean(axis=0)) / np.sqrt(len(members) - 1))
        if self.levels:
            others.append(self.levels[key][part])
        if self.refits:
            others.append(self.refits[key][self.numbers % len(self.refits[key]), row, part].T)
        log_m = _product(sources, effects)
        for other in others:
            log_m += other
        return np.clip(log_m, *LOG_M_RANGE, out=log_m).T


def memory_to_draw(fit: Fit, paths: int, last_year: int) -> int:
    """Estimates the bytes that `Futures` need: each index in each year ahead, with the shocks that it is made from."""
    ahead = max(last_year - int(fit.years[-1]), 0)
    return 4 * paths * (2 * len(fit.indexes) * ahead + 4 * len(fit.series) * len(fit.ages))


def _resampled(surface: Surface, fit: Fit, stream: np.random.Generator) -> Surface:
    """Draws Poisson deaths around the observed ones (Brouhns and others 2005). With rates alone, it resamples each
    age's residuals."""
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
    surface: Surface,
    fit: Fit,
    projection: Projection,
    fitting: FitSettings,
    anchor: Anchor,
    trend: TrendSettings,
    settings: Refits,
) -> dict[str, Array]:
    """Says for each sex how each refit's forecast of ln m differs from their mean, as [refit, year, age]."""
    if not settings.bootstrap:
        return {}
    stream, shape = np.random.default_rng([settings.seed, 1]), projection.series[surface.sexes[0]].log_m.shape
    with needing_memory(4 * len(surface.sexes) * settings.bootstrap * shape[0] * shape[1]):
        refits = {sex: np.empty((settings.bootstrap, *shape), np.float32) for sex in surface.sexes}
        for k in tracked(range(settings.bootstrap), "Bootstrap refits"):
            refitted = fit_surface(_resampled(surface, fit, stream), fitting, anchor)
            again = project(refitted, trend, int(projection.years[-1]))
            for sex, values in refits.items():
                values[k] = again.series[sex].log_m
        for values in refits.values():
            values -= values.mean(axis=0)
    return refits
