"""How each family of models turns a window into predictors: alone, in a coherent group, or unchanged."""

from dataclasses import replace

import numpy as np

from ..errors import LongviewError
from ..methods.lifetable import RADIX, Array, death_shares, q_from_m
from ..methods.models import LEE_CARTER, MODELS
from ..methods.solver import Problem
from .component import Component, fit_component, history
from .results import Index, IndexKind, Link, Predictor, Term
from .settings import FitSettings
from .window import Sample, Window

Fitted = tuple[Predictor, dict[str, Index]]


def _predictor(model: str, link: Link, window: Window, *parts: Component) -> Fitted:
    predictor = Predictor(
        model,
        link,
        int(window.ages[0]),
        np.sum([part.alpha for part in parts], axis=0),
        tuple(term for part in parts for term in part.terms),
        sum(part.parameters for part in parts),
        all(part.converged for part in parts),
    )
    return predictor, {name: index for part in parts for name, index in part.indexes.items()}


def _eta(window: Window, part: Component) -> Array:
    return _predictor("", "m", window, part)[0].eta(history(part.indexes), len(window.years))


def log_response(log_m: Array, first_age: int, response: str) -> Array:
    """Return what is fitted by least squares: ln m itself, or ln q if the `response` is "q"."""
    return log_m if response == "m" else np.log(q_from_m(np.exp(log_m), first_age))


def _rate_problem(window: Window, sample: Sample, settings: FitSettings, offset: Array | float = 0.0) -> Problem:
    if settings.loss == "poisson" and sample.exposure is not None:
        offset = offset + np.log(np.where(sample.exposure > 0, sample.exposure, 1.0))
        return Problem(window.years, window.ages, sample.deaths, sample.weights, offset, poisson=True)
    weights = sample.weights * sample.positive * (1.0 if settings.loss == "svd" else sample.deaths)
    response = log_response(sample.log_m, int(window.ages[0]), settings.response)
    return Problem(window.years, window.ages, response, weights, offset)


def life_table_deaths(log_m: Array, first_age: int) -> Array:
    """Return the shares in which a life table's deaths fall by age, with the survivors as a last part."""
    return death_shares(np.minimum(q_from_m(np.exp(log_m), first_age), 0.99))


def _deaths_problem(window: Window, deaths: Array, sample: Sample, poisson: bool, offset: Array | float) -> Problem:
    """Life-table deaths as counts, or their centred log-ratios. The survivors are one more age."""
    ages = np.append(window.ages, window.ages[-1] + 1)
    weights = sample.weights if poisson else sample.seen
    weights = np.column_stack([weights, weights[:, -1]])
    if poisson:
        return Problem(window.years, ages, RADIX * deaths, weights, poisson=True)
    logs = np.log(deaths) - offset
    return Problem(window.years, ages, logs - logs.mean(axis=1, keepdims=True), weights)


def _match_deaths(part: Component, sample: Sample) -> Component:
    """Lee and Carter's (1992) second stage: re-solve each year's κ so that fitted deaths equal observed deaths."""
    (term,), index = part.terms, part.indexes[part.terms[0].index]
    rows = ~np.isnan(index.values)
    exposure = sample.deaths / np.exp(sample.log_m) if sample.exposure is None else sample.exposure
    exposure, deaths = (exposure * (sample.seen > 0))[rows], (sample.deaths * (sample.seen > 0))[rows].sum(axis=1)
    kappa, reach = index.values[rows], 0.5 / np.abs(term.loading).max()
    for _ in range(50):
        expected = exposure * np.exp(part.alpha + np.outer(kappa, term.loading))
        miss = np.log(deaths / expected.sum(axis=1))
        if np.abs(miss).max() < 1e-12:
            break
        slope = expected @ term.loading / expected.sum(axis=1)
        kappa = kappa + np.clip(miss / np.where(slope == 0, 1, slope), -reach, reach)
    values = index.values.copy()
    values[rows] = kappa - kappa.mean()
    return replace(
        part,
        alpha=part.alpha + term.loading * kappa.mean(),
        indexes={term.index: replace(index, values=values)},
        converged=part.converged and bool(np.abs(miss).max() < 1e-8),
    )


def fit_alone(model: str, key: str, window: Window, settings: FitSettings) -> Fitted:
    """Fit a model to one series of the window, without regard to the others."""
    declared, sample, name = MODELS[model], window.samples[key], f"{key}/{model}"
    if declared.structure is None:
        return _no_change(model, name, window, sample)
    if declared.compositional:
        deaths = life_table_deaths(sample.log_m, int(window.ages[0]))
        problem = _deaths_problem(window, deaths, sample, declared.has_cohort, 0.0)
        part = fit_component(name, declared.structure, problem, window.year_weights, settings, sums_to_one=False)
        return _predictor(model, "deaths", window, part)
    problem = _rate_problem(window, sample, settings)
    part = fit_component(name, declared.structure, problem, window.year_weights, settings)
    if settings.loss == "svd":
        part = _match_deaths(part, sample)
    return _predictor(model, "q" if settings.response == "q" else "m", window, part)


def _no_change(model: str, name: str, window: Window, sample: Sample) -> Fitted:
    """The last observed rates. The level of ln m is kept as an index without drift, to give them a range."""
    rows = sample.seen.any(axis=1)
    alpha = sample.log_m[rows].mean(axis=0)
    level = np.where(rows, (sample.log_m - alpha).mean(axis=1), np.nan)
    index = Index("κ", "level", window.years, level, window.year_weights * rows)
    terms = (Term(np.ones(len(alpha)), name),)
    return Predictor(model, "m", int(window.ages[0]), alpha, terms, len(alpha), True, "observed"), {name: index}


def _pool(samples: list[Sample], geometric: bool) -> Sample:
    """The group as one population: its geometric mean, its summed counts, or with rates alone its mean rate."""
    deaths, logs = np.sum([s.deaths for s in samples], axis=0), np.array([s.log_m for s in samples])
    exposures = [s.exposure for s in samples if s.exposure is not None]
    exposure = np.sum(exposures, axis=0) if exposures and not geometric else None
    log_m = logs.mean(axis=0) if geometric else np.log(np.exp(logs).mean(axis=0))
    if exposure is not None:
        counted = (deaths > 0) & (exposure > 0)
        log_m = np.where(counted, np.log(np.where(counted, deaths, 1) / np.where(counted, exposure, 1)), log_m)
    positive = (np.all if geometric else np.any)([s.positive for s in samples], axis=0)
    seen, weights = np.min([s.seen for s in samples], axis=0), np.min([s.weights for s in samples], axis=0)
    return Sample(log_m, positive, deaths, exposure, seen, weights)


def can_pool(window: Window) -> bool:
    """Say whether every age has a few years in which all the series see deaths."""
    shared = np.all([sample.positive & (sample.weights > 0) for sample in window.samples.values()], axis=0)
    return bool((shared.sum(axis=0) >= 2).all() and shared.any(axis=1).sum() >= 3)


def fit_group(model: str, window: Window, settings: FitSettings, kept: Array | None = None) -> dict[str, Fitted]:
    """Fit a common factor for the group, and then a factor for each population that is forecast to settle.

    With the ages that are `kept`, the window is a whole life table around them.
    """
    declared, first_age = MODELS[model], int(window.ages[0])
    if len(window.samples) < 2:
        raise LongviewError(
            f"{declared.label} forecasts several series together, and there is only one. Choose both sexes, add "
            "populations to forecast together with, or choose another model.",
            "fit.model",
        )
    if not can_pool(window):
        raise LongviewError(
            "The group's populations share too few observed years at some ages. Narrow the ages, or widen the years.",
            "fit.ages",
        )
    # Both sexes together follow the group but do not count in it twice.
    apart = {"male", "female"} <= set(window.samples)
    members = [sample for key, sample in window.samples.items() if not (apart and key.endswith("total"))]
    geometric = declared.group == "geometric"
    if geometric:
        settings = replace(settings, loss="weighted", response="m")
    pooled = _pool(members, geometric)

    def component(name: str, problem: Problem, kind: IndexKind) -> Component:
        structure = declared.structure if kind == "period" and declared.structure else LEE_CARTER
        sums_to_one = kind == "period" and not declared.compositional
        return fit_component(name, structure, problem, window.year_weights, settings, kind, sums_to_one)

    if declared.compositional:
        deaths = np.mean([life_table_deaths(sample.log_m, first_age) for sample in members], axis=0)
        common = component(
            f"common/{model}", _deaths_problem(window, deaths, pooled, declared.has_cohort, 0.0), "period"
        )
    else:
        common = component(f"common/{model}", _rate_problem(window, pooled, settings), "period")
    offset = _eta(window, common)
    # Each series answers for its share of the common parameters; the common α is absorbed into its own.
    common = replace(common, parameters=round((common.parameters - len(common.alpha)) / len(members)))
    fitted = {}
    for key, sample in window.samples.items():
        if declared.compositional:
            problem = _deaths_problem(window, life_table_deaths(sample.log_m, first_age), sample, False, offset)
        elif geometric:
            ratio = replace(pooled, log_m=sample.log_m - pooled.log_m, positive=pooled.positive & sample.positive)
            problem = _rate_problem(window, ratio, settings)
        else:
            problem = _rate_problem(window, sample, settings, offset)
        own = component(f"{key}/{model}", problem, "own")
        predictor, indexes = _predictor(model, "deaths" if declared.compositional else "m", window, common, own)
        if kept is not None:
            predictor = replace(
                predictor, kept=slice(kept[0] - first_age, kept[-1] + 1 - first_age), group_alpha=common.alpha
            )
        fitted[key] = predictor, indexes
    return fitted
