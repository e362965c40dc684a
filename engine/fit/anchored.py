"""Fits the anchored model to a window, and gives it the same form as the other models."""

from dataclasses import replace

import numpy as np

from ..methods import anchored
from ..methods.anchored import OVERDISPERSION, Constants, Effect, Posterior
from ..methods.improvement import taper, yearly_change
from ..methods.lifetable import Array
from ..methods.processes import Excess
from ..progress import needing_memory
from . import noise, pandemic
from .families import Fitted
from .results import Anchoring, Index, IndexKind, Predictor, Term
from .settings import Anchor
from .window import Sample, Window

NEGLIGIBLE = 1e-9  # the weight of an estimated cell, which counts only at an age that is never observed
GROUP_WIDTH = 5
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉"


def _response(sample: Sample, trend: Array, width: int, as_it_stands: bool) -> tuple[Array, Array]:
    """Gives ln m less the anchor's trend, and its weights."""
    seen, plain = sample.seen > 0, sample.log_m - trend
    if sample.exposure is None:
        y, variance, seen = plain, noise.variance_of_rates(sample, width), seen & sample.positive
    else:
        y, variance = noise.from_counts(sample.deaths * seen, sample.exposure * seen * np.exp(trend))
    weights = np.where(seen, 1 / (variance + width * OVERDISPERSION), NEGLIGIBLE)
    return plain if as_it_stands else np.where(seen, y, plain), weights


def _posterior(
    y: Array, weights: Array, window: Window, cohorts: bool, constants: Constants, excess: Excess | None
) -> Posterior:
    """A year of weight w enters as w of itself and 1 − w of what the other years predict for it."""
    shares = window.year_weights / window.year_weights.max()
    seen, full = np.flatnonzero(shares), np.flatnonzero(shares == 1)
    weights = 1 / (1 / weights + constants.forgetting * np.arange(len(shares))[::-1, None])

    def effects_in(rows: Array) -> tuple[Effect, ...]:
        return anchored.effects_for(window.ages, tuple(rows.tolist()), cohorts, constants, excess)

    def solved(rows: Array, y: Array, weights: Array) -> Posterior:
        return anchored.solve(y[:, rows], weights[:, rows], effects_in(rows))

    with needing_memory(anchored.memory_to_solve(len(y), effects_in(seen))):
        if len(full) < len(seen):
            mostly_full = 2 * len(full) >= len(seen)
            guide = solved(full, y, weights) if mostly_full else solved(seen, y, weights * shares[:, None])
            y = shares[:, None] * y + (1 - shares[:, None]) * anchored.expected(guide, np.arange(len(shares)))
        posterior = solved(seen, y, weights)
    if not window.has_history:
        return posterior
    level = anchored.smoothed_level(posterior.level, weights.sum(axis=1), window.ages, constants.roughness)
    return replace(posterior, level=level)


def _as_fitted(key: str, position: int, window: Window, posterior: Posterior, change: Array) -> Fitted:
    """The anchor's mean trend is shown within the leading index, and the rest of it as a term in time itself.

    The terms are the effects' trends, then their excesses if they have any, and last the one in time.
    """
    time, terms, excess_terms, indexes = window.years - window.years[-1], [], [], {}
    for k, (effect, values) in enumerate(zip(posterior.effects, posterior.values, strict=True)):
        length = effect.seen[-1] + 1
        shown = np.full(length, np.nan)
        shown[list(effect.seen)] = values[position]
        if effect.by_cohort:
            born = window.years[0] - window.ages[-1] + np.arange(length)
            index = Index("γ", "cohort", born, shown, np.ones(length))
        else:
            kind: IndexKind = "shape" if k else "period"
            shown = shown if k else shown + change.mean() * time
            if effect.process.excess:
                excess = effect.process.expected_excess(values, effect.seen, np.arange(length))[position]
                shown, symbol = shown - excess, f"ε{SUBSCRIPTS[k]}"
                name = f"{key}/anchored/{symbol}"
                indexes[name] = Index(symbol, "excess", window.years, excess, np.sign(window.year_weights))
                excess_terms.append(Term(effect.loading, name))
            # The year weights have already acted on these values.
            index = Index(f"κ{SUBSCRIPTS[k]}", kind, window.years, shown, np.sign(window.year_weights))
        indexes[name := f"{key}/anchored/{index.symbol}"] = index
        terms.append(Term(effect.loading, name, effect.by_cohort))
    indexes[name := "common/anchored/t"] = Index("t", "time", window.years, time.astype(float), np.ones(len(time)))
    terms += [*excess_terms, Term(change - change.mean(), name)]
    parameters = len(window.ages) + sum(len(effect.seen) for effect in posterior.effects)
    predictor = Predictor(
        "anchored", "m", int(window.ages[0]), posterior.level[position], tuple(terms), parameters, True
    )
    return predictor, indexes


def fit_anchored(
    window: Window, anchor: Anchor, grouped: bool, cohorts: bool, constants: Constants
) -> tuple[dict[str, Fitted], Anchoring]:
    """Fits all the series together. Without a history the level is the table as it stands."""
    rate = (window.past_rate or 0.0) if anchor.long_term_rate is None else anchor.long_term_rate
    change = yearly_change(window.ages, rate, anchor.taper_ages)
    trend, width = np.outer(window.years - window.years[-1], change), GROUP_WIDTH if grouped else 1
    responses = [_response(sample, trend, width, not window.has_history) for sample in window.samples.values()]
    y, weights = np.swapaxes(responses, 0, 1)
    excess = None
    if window.has_excess:
        excess = anchored.pandemic_excess(pandemic.FIRST_YEAR - int(window.years[0]), anchor.pandemic_half_life)
    posterior = _posterior(y, weights, window, cohorts, constants, excess)
    full = (window.year_weights == window.year_weights.max()) & window.ordinary
    widening = noise.widening(y[:, full], weights[:, full], window.years[full])
    fitted = {key: _as_fitted(key, k, window, posterior, change) for k, key in enumerate(window.samples)}
    return fitted, Anchoring(posterior, rate, change, taper(window.ages, anchor.taper_ages), widening)
