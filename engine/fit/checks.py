"""What the user should know about a fit: its window, its members, and whether it can be trusted."""

from collections.abc import Iterator

from ..errors import spans
from ..methods.lifetable import TINY
from ..methods.models import MODELS
from ..notices import Notice, Remedy
from ..prepare.surface import Surface
from ..scenario import SETTINGS
from .calibrate import ran_away
from .results import Fit
from .settings import FitSettings, LongTermRate, WindowAsked

PANDEMIC_YEARS = (2020, 2021, 2022)
USE_LEE_CARTER = Remedy("Use Lee-Carter", {"fit.model": "lee-carter"})


def window_cut(asked: WindowAsked, settings: FitSettings) -> Iterator[Notice]:
    for name, key in WindowAsked.keys().items():
        given, used, declared = getattr(asked, name), getattr(settings, name), SETTINGS[key]
        if given not in (None, used):
            text = f"{declared.label} {declared.show(given)} go beyond the data, so {declared.show(used)} are used."
            yield Notice("window-cut", text, True, Remedy(f"Keep {declared.show(used)}", {key: used}))


def year_weights(fit: Fit, surface: Surface, settings: FitSettings) -> Iterator[Notice]:
    (first, last), weights = settings.years, settings.year_weights
    if ignored := [year for year, weight in weights.items() if weight == 0 and first <= year <= last]:
        why = ", the pandemic years," if set(ignored) <= set(PANDEMIC_YEARS) and len(ignored) > 1 else ""
        text = f"{spans(ignored)}{why} {'carry' if len(ignored) > 1 else 'carries'} no weight in the fit."
        others = {year: weight for year, weight in weights.items() if year not in ignored}
        yield Notice(
            "years-without-weight", text, remedy=Remedy(f"Count {spans(ignored)}", {"fit.year_weights": others})
        )
    counted = set(fit.years[fit.year_weights == 1].tolist())
    shocks = {f.year for f in surface.flags if f.outlier and abs(f.change) > 0.1 and f.year >= fit.years[-1] - 3}
    odd = (shocks | set(PANDEMIC_YEARS)) & counted
    if len(counted) > 2 and odd and max(odd) == fit.years[-1]:
        text = (
            f"Unusual years ({spans(odd)}) count in full at the end of the window, where they sway the whole "
            "forecast. Consider lowering their year weights."
        )
        remedy = Remedy(f"Ignore {spans(odd)}", {"fit.year_weights": weights | dict.fromkeys(odd, 0)})
        yield Notice("unusual-years", text, True, remedy)


def cohorts_observed(fit: Fit, surface: Surface) -> Iterator[Notice]:
    sparse = len(fit.counted_years) < 0.6 * len(fit.years)
    if any(model.has_cohort for model in fit.models) and (surface.grouped or sparse):
        text = (
            "The generation (cohort) effect is not observed: it rests on rates that were interpolated from "
            "age groups or between distant years."
        )
        yield Notice("cohorts-unobserved", text, True, USE_LEE_CARTER)


def blend(fit: Fit, forecast: LongTermRate) -> Iterator[Notice]:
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
