"""Calibrates the scenario's model on every series, and measures how well it fits."""

import time
from dataclasses import replace

import numpy as np

from ..errors import LongviewError
from ..methods.anchored import constants_for
from ..methods.lifetable import Array, bridge
from ..methods.likelihood import poisson_likelihood
from ..methods.models import MODELS, Member
from ..prepare.surface import Surface
from ..progress import tracked
from .anchored import fit_anchored
from .component import history
from .families import Fitted, can_pool, fit_alone, fit_group, log_response
from .results import Fit, Index, Predictor, SeriesFit
from .settings import Anchor, FitSettings, shows_cohorts
from .window import Sample, Window, check_size, cut, whole_table

RUNAWAY = 3.0  # |β₀γ| in ln m, which is twentyfold in m
COHORT_YEARS, COHORT_AGES = 15, 15  # the least that lets a model tell generations from years


def blend_members(
    declared: tuple[Member, ...], surface: Surface, window: Window
) -> tuple[list[Member], dict[str, str]]:
    """Lee-Carter stands in for each member that the data cannot support. Also gives the reasons, by model."""
    years = min(int(sample.seen.any(axis=1).sum()) for sample in window.samples.values())
    if not window.has_history:
        return [Member("no-change", "observed")], {}
    thin = years < max(COHORT_YEARS, 0.6 * len(window.years)) or len(window.ages) < COHORT_AGES
    reasons = {}
    for member in declared:
        model = MODELS[member.model]
        if model.group and not {"male", "female"} <= set(window.samples):
            reasons[member.model] = "it needs both men and women"
        elif model.group and not can_pool(window):
            reasons[member.model] = "men and women are too seldom both observed at some ages"
        elif model.has_cohort and surface.grouped:
            reasons[member.model] = "age groups hide generations"
        elif model.has_cohort and thin:
            reasons[member.model] = "too few years or ages show generations"
    members = [replace(member, model="lee-carter") if member.model in reasons else member for member in declared]
    return members, reasons


def _fit_model(model: str, window: Window, settings: FitSettings) -> dict[str, Fitted]:
    if MODELS[model].group:
        return fit_group(model, window, settings)
    return {key: fit_alone(model, key, window, settings) for key in tracked(list(window.samples), "Fitting")}


def _as_member(fitted: Fitted, member: Member, repeated: bool) -> Fitted:
    """Gives a fit the member's jump-off and, if it has a short memory, a trend of its own."""
    predictor, indexes = fitted
    if member.memory:
        renamed = {name: f"{name}/recent" for name, index in indexes.items() if index.kind == "period"}
        terms = tuple(replace(term, index=renamed.get(term.index, term.index)) for term in predictor.terms)
        indexes = {
            renamed.get(name, name): replace(index, memory=member.memory) if name in renamed else index
            for name, index in indexes.items()
        }
        predictor = replace(predictor, terms=terms)
    return replace(predictor, jump_off=member.jump_off, parameters=0 if repeated else predictor.parameters), indexes


def _goodness(sample: Sample, fitted: Array, first_age: int, settings: FitSettings) -> tuple[float, float]:
    if sample.exposure is not None and settings.loss != "weighted":
        return poisson_likelihood(sample.deaths, sample.exposure * np.exp(fitted), sample.weights)
    weights = sample.weights * sample.positive * sample.deaths
    errors = log_response(sample.log_m, first_age, settings.response) - log_response(
        fitted, first_age, settings.response
    )
    squares, n = float(np.sum(weights * errors**2)), int((weights > 0).sum())
    variance = max(squares / n, 1e-300)
    return squares, float(np.log(weights[weights > 0]).sum() - n * (np.log(2 * np.pi * variance) + 1)) / 2


def ran_away(predictor: Predictor, indexes: dict[str, Index]) -> bool:
    """Says whether the period and generation effects have grown and cancel."""
    return MODELS[predictor.model].has_ridge and any(
        np.abs(term.loading).max() * np.nanmax(np.abs(indexes[term.index].values)) > RUNAWAY
        for term in predictor.terms
        if term.by_cohort
    )


def _judged(fitted: list[Fitted], sample: Sample, window: Window, settings: FitSettings, seconds: float) -> SeriesFit:
    """Gathers one series' predictors with their mean surface and its goodness of fit."""
    predictors = tuple(predictor for predictor, _ in fitted)
    if MODELS[predictors[0].model].has_trend:
        surfaces = [predictor.log_m(predictor.eta(history(own), len(window.years))) for predictor, own in fitted]
        log_m = np.clip(surfaces, -30, 5).mean(axis=0)
    else:
        log_m = bridge(np.where(sample.seen.any(axis=1, keepdims=True), sample.log_m, np.nan))
    observed = np.where((sample.seen > 0) & sample.positive, sample.log_m, np.nan)
    deviance, likelihood = _goodness(sample, log_m, int(window.ages[0]), settings)
    sound = all(predictor.converged and not ran_away(predictor, own) for predictor, own in fitted)
    return SeriesFit(predictors, observed, sample.weights, log_m, deviance, likelihood, seconds, sound)


def fit(surface: Surface, settings: FitSettings, anchor: Anchor) -> Fit:
    """Fits the chosen model, or each member of a blend, to every series in the window."""
    model, window = MODELS[settings.model], cut(surface, settings)
    if settings.loss == "svd" and settings.model != "lee-carter":
        raise LongviewError("The two-stage SVD fits Lee-Carter only. Choose another criterion.", "fit.loss")
    members, stand_ins = blend_members(model.members, surface, window) if model.members else ([], {})
    names = [member.model for member in members] or [settings.model]
    if any(MODELS[name].has_cohort for name in names):
        check_size(window, least_years=5, least_ages=5)
    elif any(MODELS[name].structure for name in names):
        check_size(window, least_years=3, least_ages=3)

    started = time.perf_counter()
    observed, anchoring = shows_cohorts(surface, len(window.years), int((window.year_weights > 0).sum())), None
    if model.anchored:
        cohorts = observed and window.has_history and min(len(window.years), len(window.ages)) >= COHORT_YEARS
        constants = constants_for(surface.observed_years)
        constants = replace(constants, half_life=anchor.half_life or constants.half_life)
        found, anchoring = fit_anchored(window, anchor, surface.grouped, cohorts, constants)
        fits = {settings.model: found}
    elif settings.whole_table:
        fits = {settings.model: fit_group(settings.model, whole_table(surface, settings), settings, window.ages)}
    else:
        fits = {name: _fit_model(name, window, settings) for name in dict.fromkeys(names)}
    seconds = (time.perf_counter() - started) / len(window.samples)
    series, indexes = {}, {}
    for key, sample in window.samples.items():
        fitted = [_as_member(fits[m.model][key], m, m.model in names[:k]) for k, m in enumerate(members)]
        fitted = fitted or [fits[settings.model][key]]
        series[key] = _judged(fitted, sample, window, settings, seconds)
        for _, own in fitted:
            indexes.update(own)
    return Fit(
        settings.model,
        window.years,
        window.ages,
        window.year_weights,
        series,
        indexes,
        stand_ins,
        window.past_rate,
        observed,
        not observed and settings.unseen_cohorts == "set-aside",
        anchoring,
    )
