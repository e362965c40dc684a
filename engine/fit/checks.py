"""What the user should know about a fit: its window, its members, and whether it can be trusted."""

from collections.abc import Iterator

import numpy as np

from ..errors import spans
from ..methods.improvement import USUAL_RATE
from ..methods.lifetable import TINY
from ..methods.models import MODELS
from ..notices import Notice, Remedy
from ..prepare.surface import Surface
from ..scenario import SETTINGS
from ..scenario.versions import PANDEMIC
from . import pandemic
from .calibrate import ran_away
from .results import Fit
from .settings import Anchor, FitSettings, LongTermRate, WindowAsked

SHOCK, GRAVE_SHOCK = 0.06, 0.1  # rises in ln m
USE_LEE_CARTER = Remedy("Use Lee-Carter", {"fit.model": "lee-carter"})


def window_cut(asked: WindowAsked, settings: FitSettings) -> Iterator[Notice]:
    """Warn where the years or ages that were asked for go beyond the data, and have been cut back."""
    for name, key in WindowAsked.keys().items():
        given, used, declared = getattr(asked, name), getattr(settings, name), SETTINGS[key]
        if given not in (None, used):
            text = f"{declared.label} {declared.show(given)} go beyond the data, so {declared.show(used)} are used."
            yield Notice("window-cut", text, True, Remedy(f"Keep {declared.show(used)}", {key: used}))


def pandemic_excess(fit: Fit, surface: Surface, settings: FitSettings, anchor: Anchor) -> Iterator[Notice]:
    """Say that the pandemic is fitted as an excess that fades, or why it is not although that was asked for."""
    obstacle, held = pandemic.obstacle(surface, settings), pandemic.years_in_window(surface, settings)
    if obstacle is None:
        half_life = pandemic.half_life_in_words(anchor.pandemic_half_life)
        text = (
            f"The pandemic ({spans(fit.excess_years)}) is fitted as an excess on top of the trend. What remains of it "
            f"in {pandemic.LAST_YEAR} is assumed to fade, with a half-life of {half_life}."
        )
        if pandemic.leaves_out_as_usual(settings.year_weights):
            text += " This takes the place of those years' weights of 0."
        changes = {"fit.pandemic": "weights", "fit.year_weights": settings.year_weights | PANDEMIC}
        yield Notice("pandemic-fading", text, remedy=Remedy(f"Leave {spans(held)} out", changes))
        return
    reasons = {
        "other model": "Only the anchored model can fit the pandemic as an excess that fades.",
        "too sparse": (
            f"The data is too sparse to tell the pandemic's excess from the trend: that needs at least "
            f"{pandemic.LEAST_BEFORE} of the years {spans(pandemic.YEARS_BEFORE)}, observed and with weight."
        ),
        "no weight": "No excess is fitted for the pandemic, since the year weights give its years none.",
    }
    if obstacle in reasons:
        outcome = f"The fit leaves out {spans(held)}."
        if counted := set(held) & set(fit.counted_years.tolist()):
            outcome = f"The fit counts {spans(counted)} as part of the trend."
        yield Notice("pandemic-not-fitted", f"{reasons[obstacle]} {outcome}")


def year_weights(surface: Surface, settings: FitSettings) -> Iterator[Notice]:
    """Say which years of the window carry no weight."""
    (first, last), weights = settings.years, pandemic.weights_in_effect(surface, settings)
    if ignored := [year for year, weight in weights.items() if weight == 0 and first <= year <= last]:
        why = ", the pandemic years," if set(ignored) <= set(PANDEMIC) and len(ignored) > 1 else ""
        text = f"{spans(ignored)}{why} {'carry' if len(ignored) > 1 else 'carries'} no weight in the fit."
        others = {year: weight for year, weight in settings.year_weights.items() if year not in ignored}
        yield Notice(
            "years-without-weight", text, remedy=Remedy(f"Count {spans(ignored)}", {"fit.year_weights": others})
        )


def shock_years(fit: Fit, surface: Surface, settings: FitSettings) -> Iterator[Notice]:
    """Warn of pandemics, wars and the like that count in full."""
    counted, last = set(fit.years[fit.year_weights == 1].tolist()) - set(fit.excess_years), fit.years[-1]
    moves = {flag.year: flag.change for flag in surface.flags if flag.outlier}

    def ignoring(years: set[int]) -> Remedy:
        weights = settings.year_weights | dict.fromkeys(sorted(years), 0)
        return Remedy(f"Ignore {spans(years)}", {"fit.year_weights": weights})

    if set(fit.counted_years.tolist()) <= set(PANDEMIC):
        text = (
            f"The data has only pandemic years ({spans(fit.counted_years)}), so they count. Death rates were unusually "
            "high then, which makes pensions look cheaper. Add a table for another year, or stress the rates."
        )
        yield Notice("pandemic-only", text, True)
        return
    late = (
        {year for year, move in moves.items() if abs(move) > GRAVE_SHOCK and year >= last - 3} | set(PANDEMIC)
    ) & counted
    if len(counted) > 2 and last in late:
        text = (
            f"Unusual years ({spans(late)}) count in full at the end of the window, where they sway the whole "
            "forecast. Consider lowering their year weights."
        )
        yield Notice("unusual-years", text, True, ignoring(late))
        counted -= late
    if shocks := ({year for year, move in moves.items() if move > SHOCK} | set(PANDEMIC)) & counted:
        worst = max(moves.get(year, 0.0) for year in shocks)
        size = f" Death rates stood up to {np.expm1(worst):.0%} above their trend." if worst > SHOCK else ""
        text = (
            f"Years of a shock, such as a war or a pandemic, count in full: {spans(shocks)}.{size} They sway the "
            "trend and widen the ranges."
        )
        yield Notice("shock-years", text, worst > GRAVE_SHOCK, ignoring(shocks))


def cohorts_observed(fit: Fit) -> Iterator[Notice]:
    """Say what becomes of a generation effect that the data cannot show."""
    if fit.cohorts_observed or not (fit.anchoring or any(model.has_cohort for model in fit.models)):
        return
    text = (
        "The generation (cohort) effect is not observed: it rests on rates that were interpolated from "
        "age groups or between distant years."
    )
    if fit.anchoring:
        yield Notice(
            "cohorts-set-aside", "Age groups or distant years hide generations, so the model has no generation effect."
        )
    elif fit.holds_cohorts:
        yield Notice("cohorts-set-aside", f"{text} It is not carried forward: each age keeps its last year's effect.")
    else:
        yield Notice("cohorts-unobserved", text, True, USE_LEE_CARTER)


def without_history(fit: Fit, forecast: LongTermRate) -> Iterator[Notice]:
    """Say how the table is improved when the model or the data gives no trend."""
    if fit.model == "no-change" and forecast.long_term_rate:
        text = "The model keeps the last rates, but the long-term rate still improves them."
        yield Notice(
            "unchanged-improved", text, remedy=Remedy("Keep them as they are", {"forecast.long_term_rate": None})
        )
    if fit.anchoring and fit.past_rate is None:
        text = "With fewer than three years of data there is no trend to learn"
        if forecast.long_term_rate is None:
            remedy = Remedy(f"Improve by {USUAL_RATE:.1%} a year", {"forecast.long_term_rate": USUAL_RATE})
            yield Notice("no-history", f"{text}: no improvement is projected.", True, remedy)
        else:
            yield Notice("no-history", f"{text}: the table is improved at the long-term rate alone.")


def blend(fit: Fit, forecast: LongTermRate) -> Iterator[Notice]:
    """Say where the blend lacks a history, or Lee-Carter stands in for one of its members."""
    if MODELS[fit.model].members and not fit.models[0].has_trend:
        text = "With fewer than three years of data the blend is the table as it stands"
        if forecast.long_term_rate is None:
            remedy = Remedy(
                "Improve by 1.5% a year", {"forecast.long_term_rate": 0.015, "forecast.convergence_years": 0}
            )
            text += ": no improvement is projected, unless you set a long-term improvement rate."
            yield Notice("blend-without-history", text, True, remedy)
        else:
            yield Notice("blend-without-history", f"{text}, improved at the long-term rate alone.")
    for reason in dict.fromkeys(fit.stand_ins.values()):
        labels = [MODELS[model].label for model, why in fit.stand_ins.items() if why == reason]
        yield Notice("blend-stand-in", f"In the blend, Lee-Carter stands in for {' and '.join(labels)}: {reason}.")


def soundness(fit: Fit, surface: Surface, settings: FitSettings) -> Iterator[Notice]:
    """Warn of each fit that ran away or did not converge."""
    advice, remedy = (
        "Change the window, or choose another model.",
        None if fit.model == "lee-carter" else USE_LEE_CARTER,
    )
    if not settings.stabilise:
        advice = "Switch on the stabilised fit, change the window, or choose another model."
        remedy = Remedy("Stabilise the fit", {"fit.stabilise": True})
    for key, series in fit.series.items():
        for member in series.members:
            which = f"{surface.label(key)}: the {MODELS[member.model].label} fit"
            if ran_away(member, fit.indexes):
                text = (
                    f"{which} ran away: its period and generation effects grow and cancel, so its forecast is "
                    "unreliable."
                )
                yield Notice("fit-ran-away", f"{text} {advice}", True, remedy)
            elif not member.converged:
                text = f"{which} did not converge, so its numbers are unreliable. {advice}"
                yield Notice("fit-not-converged", text, True, remedy)


def lacking_data(fit: Fit, surface: Surface, settings: FitSettings) -> Iterator[Notice]:
    """Say what was done about ages without deaths, or about data that has rates alone."""
    if not fit.models[0].has_trend:
        for key, series in surface.series.items():
            if (zero := series.m[fit.years[-1] - surface.years[0], fit.ages - surface.ages[0]] <= TINY).any():
                text = (
                    f"{surface.label(key)}: nobody died at ages {spans(fit.ages[zero])} in {fit.years[-1]}; "
                    "those rates are taken from the neighbouring ages."
                )
                yield Notice("no-deaths-at-ages", text, True)
    elif not surface.has_counts and settings.loss == "weighted":
        text = (
            "The data has rates but no deaths or exposure, so the model is fitted by least squares "
            "weighted by life-table deaths, not by Poisson likelihood."
        )
        yield Notice("rates-only", text)
