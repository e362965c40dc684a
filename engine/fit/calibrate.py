"""The fit stage: calibrate the scenario's model on every series, and judge the result."""

import time
from dataclasses import replace

import numpy as np

from ..errors import LongviewError, spans
from ..methods.lifetable import Array, bridge
from ..methods.likelihood import poisson_likelihood
from ..methods.models import MODELS, Member
from ..notices import Notice
from ..prepare.surface import Surface
from ..progress import tracked
from ..scenario import sections
from .component import history
from .families import Fitted, can_pool, fit_alone, fit_group, log_response
from .results import Fit, Index, Predictor, SeriesFit
from .window import Sample, Window, check_size, cut

PANDEMIC_YEARS = (2020, 2021, 2022)
UNOBSERVED_COHORTS = Notice(
    "cohorts-unobserved",
    "The generation (cohort) effect is not observed: it rests on rates that were interpolated from "
    "age groups or between distant years.",
    True,
)
RUNAWAY = 3.0  # |β₀γ| in ln m, which is twentyfold in m
COHORT_YEARS, COHORT_AGES = 15, 15  # the least that lets a blend tell generations from years


def blend_members(declared: tuple[Member, ...], surface: Surface, window: Window) -> tuple[list[Member], list[Notice]]:
    """Lee-Carter stands in for each member that the data cannot support."""
    years = min(int(sample.seen.any(axis=1).sum()) for sample in window.samples.values())
    if years < 3:
        return [Member("no-change", "observed")], [
            Notice(
                "blend-without-history",
                "With fewer than three years of data the blend is the table as it stands: no improvement is projected, "
                "unless you set a long-term improvement rate.",
                True,
            )
        ]
    thin = years < max(COHORT_YEARS, 0.6 * len(window.years)) or len(window.ages) < COHORT_AGES
    members: list[Member] = []
    reasons: dict[str, list[str]] = {}
    for member in declared:
        model, reason = MODELS[member.model], ""
        if model.group and not {"male", "female"} <= set(window.samples):
            reason = "it needs both men and women"
        elif model.group and not can_pool(window):
            reason = "men and women are too seldom both observed at some ages"
        elif model.has_cohort and (surface.grouped or thin):
            reason = "age groups hide generations" if surface.grouped else "too few years or ages show generations"
        members.append(replace(member, model="lee-carter") if reason else member)
        if reason:
            reasons.setdefault(reason, []).append(model.label)
    return members, [
        Notice("blend-stand-in", f"In the blend, Lee-Carter stands in for {' and '.join(labels)}: {reason}.")
        for reason, labels in reasons.items()
    ]


def _fit_model(model: str, window: Window, settings: sections.Fit) -> dict[str, Fitted]:
    if MODELS[model].group:
        return fit_group(model, window, settings)
    return {key: fit_alone(model, key, window, settings) for key in tracked(list(window.samples), "Fitting")}


def _as_member(fitted: Fitted, member: Member, repeated: bool) -> Fitted:
    """A fit with the member's jump-off and, if it has a short memory, a trend of its own."""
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


def _goodness(sample: Sample, fitted: Array, first_age: int, settings: sections.Fit) -> tuple[float, float]:
    if sample.exposure is not None and settings.loss != "weighted":
        return poisson_likelihood(sample.deaths, sample.exposure * np.exp(fitted), sample.weights)
    weights = sample.weights * sample.positive * sample.deaths
    errors = log_response(sample.log_m, first_age, settings.response) - log_response(
        fitted, first_age, settings.response
    )
    squares, n = float(np.sum(weights * errors**2)), int((weights > 0).sum())
    variance = max(squares / n, 1e-300)
    return squares, float(np.log(weights[weights > 0]).sum() - n * (np.log(2 * np.pi * variance) + 1)) / 2


def _trouble(label: str, predictor: Predictor, indexes: dict[str, Index]) -> list[Notice]:
    model = MODELS[predictor.model]
    largest = max(
        (
            np.abs(term.loading).max() * np.nanmax(np.abs(indexes[term.index].values))
            for term in predictor.terms
            if term.by_cohort
        ),
        default=0.0,
    )
    remedy = "Switch on the stabilised fit, change" if model.has_ridge else "Change"
    if model.has_ridge and largest > RUNAWAY:
        return [
            Notice(
                "fit-ran-away",
                f"{label}: the {model.label} fit ran away: its period and generation effects grow and cancel, "
                f"so its forecast is unreliable. {remedy} the window, or choose another model.",
                True,
            )
        ]
    if not predictor.converged:
        return [
            Notice(
                "fit-not-converged",
                f"{label}: the {model.label} fit did not converge, so its numbers are unreliable. "
                f"{remedy} the window, or choose another model.",
                True,
            )
        ]
    return []


def _window_notices(surface: Surface, window: Window, settings: sections.Fit, cohorts: bool) -> list[Notice]:
    assert settings.years
    notices = []
    weights = {y: w for y, w in (settings.year_weights or {}).items() if settings.years[0] <= y <= settings.years[1]}
    if ignored := [year for year, weight in weights.items() if weight == 0]:
        why = ", the pandemic years," if set(ignored) <= set(PANDEMIC_YEARS) and len(ignored) > 1 else ""
        notices.append(
            Notice(
                "years-without-weight",
                f"{spans(ignored)}{why} {'carry' if len(ignored) > 1 else 'carries'} no weight in the fit.",
            )
        )
    counted = set(window.years[window.year_weights == 1].tolist())
    odd = {f.year for f in surface.flags if f.outlier and abs(f.change) > 0.1 and f.year >= window.years[-1] - 3}
    if len(counted) > 2 and (odd := (odd | set(PANDEMIC_YEARS)) & counted) and max(odd) == window.years[-1]:
        notices.append(
            Notice(
                "unusual-years",
                f"Unusual years ({spans(odd)}) count in full at the end of the window, where they sway the whole "
                "forecast. Consider lowering their year weights.",
                True,
            )
        )
    sparse = (window.year_weights > 0).sum() < 0.6 * len(window.years)
    if cohorts and (surface.grouped or sparse):
        notices.append(UNOBSERVED_COHORTS)
    return notices


def fit(surface: Surface, settings: sections.Fit) -> Fit:
    """`settings` has its defaults filled in."""
    model, window = MODELS[settings.model], cut(surface, settings)
    if settings.loss == "svd" and settings.model != "lee-carter":
        raise LongviewError("The two-stage SVD fits Lee-Carter only. Choose another criterion.", "fit.loss")
    members, remarks = blend_members(model.members, surface, window) if model.members else ([], [])
    used = [MODELS[member.model] for member in members] or [model]
    cohorts = any(each.has_cohort for each in used)
    if any(each.has_trend for each in used):
        check_size(window, *((5, 5) if cohorts else (3, 3)))

    started = time.perf_counter()
    names = [member.model for member in members] or [settings.model]
    fits = {name: _fit_model(name, window, settings) for name in dict.fromkeys(names)}
    seconds = (time.perf_counter() - started) / len(window.samples)
    series, indexes, notices = {}, {}, _window_notices(surface, window, settings, cohorts) + remarks
    for key, sample in window.samples.items():
        fitted = [_as_member(fits[m.model][key], m, m.model in names[:k]) for k, m in enumerate(members)]
        fitted = fitted or [fits[settings.model][key]]
        surfaces, troubles = [], []
        for predictor, own in fitted:
            indexes.update(own)
            troubles += _trouble(surface.label(key), predictor, own)
            surfaces.append(np.clip(predictor.log_m(predictor.eta(history(own), len(window.years))), -30, 5))
        observed = np.where((sample.seen > 0) & sample.positive, sample.log_m, np.nan)
        log_m = np.mean(surfaces, axis=0)
        if not used[0].has_trend:
            log_m = bridge(np.where(sample.seen.any(axis=1, keepdims=True), sample.log_m, np.nan))
            if (zero := ~sample.positive[-1]).any():
                notices.append(
                    Notice(
                        "no-deaths-at-ages",
                        f"{surface.label(key)}: nobody died at ages {spans(window.ages[zero])} in "
                        f"{window.years[-1]}; those rates are taken from the neighbouring ages.",
                        True,
                    )
                )
        goodness = _goodness(sample, log_m, int(window.ages[0]), settings)
        predictors = tuple(predictor for predictor, _ in fitted)
        series[key] = SeriesFit(predictors, observed, sample.weights, log_m, *goodness, seconds, not troubles)
        notices += troubles

    if not surface.has_counts and settings.loss == "weighted" and used[-1].has_trend:
        notices.append(
            Notice(
                "rates-only",
                "The data has rates but no deaths or exposure, so the model is fitted by least squares "
                "weighted by life-table deaths, not by Poisson likelihood.",
            )
        )
    return Fit(
        settings.model, window.years, window.ages, window.year_weights, series, indexes, tuple(dict.fromkeys(notices))
    )
