"""How the model is carried forward."""

from typing import Annotated, Any, Literal

from ...methods.improvement import USUAL_TAPER
from ..setting import Section, Setting
from .shared import AGES, YEARS, Order, Range, has_cohort, has_trend, is_solved, model_of


def _has_arima(scenario: Any) -> bool:
    return is_solved(scenario) or (has_trend(scenario) and scenario.forecast.kappa_order != "own")


def _converges(scenario: Any) -> bool:
    """The anchored model's own process needs no help to reach the long-term rate."""
    return scenario.forecast.long_term_rate is not None and (_has_arima(scenario) or not has_trend(scenario))


def _tapers(scenario: Any) -> bool:
    return scenario.forecast.long_term_rate is not None or model_of(scenario).anchored


class Forecast(Section):
    """The "forecast" keys: how the trends go on, the long-term rate, and the simulation of ranges."""

    kappa_order: Annotated[
        Order | Literal["own"],
        Setting(
            "How the trend goes on (ARIMA order)",
            "A random walk keeps the trend's average pace.",
            "order",
            (0, 5),
            applies=has_trend,
        ),
    ] = (0, 1, 0)
    gamma_order: Annotated[
        Order,
        Setting(
            "How the generation effect goes on (ARIMA order)",
            "How it goes on for generations not yet seen.",
            "order",
            (0, 5),
            applies=has_cohort,
        ),
    ] = (1, 1, 0)
    trend_years: Annotated[
        Range,
        Setting(
            "Trend years",
            "The years that set the pace of improvement.",
            "range",
            YEARS,
            from_data=True,
            applies=_has_arima,
        ),
    ] = None
    trend_length: Annotated[
        int | None,
        Setting(
            "Recent years only",
            "Keeps the trend to this many of its last years.",
            "whole",
            (3, 200),
            unit="years",
            empty="All the trend years",
            applies=_has_arima,
        ),
    ] = None
    cohort_min_years: Annotated[
        int,
        Setting(
            "Well-observed generations",
            "Only those seen this many years steer the forecast of γ.",
            "whole",
            (1, 100),
            unit="years",
            applies=has_cohort,
        ),
    ] = 1
    jump_off: Annotated[
        str,
        Setting(
            "Start the forecast from",
            "The model's last rates, or the observed ones.",
            "choice",
            choices={"fitted": "Fitted rates", "observed": "Observed rates"},
            applies=lambda s: model_of(s).structure,
        ),
    ] = "fitted"
    long_term_rate: Annotated[
        float | None,
        Setting(
            "Long-term improvement",
            "Yearly fall in death rates to converge to.",
            "percent",
            (-0.05, 0.1),
            empty="The data's own rate",
        ),
    ] = None
    convergence_years: Annotated[
        int,
        Setting(
            "Reached after",
            "Years until the long-term rate takes over.",
            "whole",
            (0, 100),
            unit="years",
            applies=_converges,
        ),
    ] = 20
    half_life: Annotated[
        int | None,
        Setting(
            "Halfway there after",
            "Years until the trend has gone half the way to the long-term rate.",
            "whole",
            (1, 100),
            unit="years",
            from_data=True,
            applies=lambda s: model_of(s).anchored,
        ),
    ] = None
    pandemic_half_life: Annotated[
        float,
        Setting(
            "The pandemic's excess halves in",
            "Counted from 2022. It is an assumption: there has been one pandemic to learn from.",
            "number",
            (0.1, 20),
            unit="years",
            applies=lambda s: model_of(s).anchored and s.fit.pandemic == "fading",
        ),
    ] = 1.0
    taper_ages: Annotated[
        tuple[int, int],
        Setting(
            "Tapering ages",
            "The long-term rate falls to zero between them.",
            "range",
            AGES,
            applies=_tapers,
        ),
    ] = USUAL_TAPER
    taper_closed: Annotated[
        bool,
        Setting(
            "Taper the closed ages too",
            "Otherwise the old-age law is fitted anew in each future year.",
            "switch",
            applies=_tapers,
        ),
    ] = False
    extra_improvement: Annotated[
        float,
        Setting(
            "Extra improvement",
            "A further yearly fall in death rates, on top of the forecast.",
            "percent",
            (-0.05, 0.05),
        ),
    ] = 0.0
    to_year: Annotated[
        int | None,
        Setting("Show years up to", "Values always use as many years as they need.", "whole", YEARS, from_data=True),
    ] = None
    level: Annotated[
        float,
        Setting("Width of the ranges", "The share of outcomes that a range should hold.", "percent", (0.5, 0.999)),
    ] = 0.9
    paths: Annotated[
        int, Setting("Simulated futures", "More give steadier ranges; 0 switches them off.", "whole", (0, 10_000))
    ] = 1000
    seed: Annotated[
        int,
        Setting(
            "Random seed",
            "The same seed gives the same ranges.",
            "whole",
            (0, 2**32 - 1),
            applies=lambda s: s.forecast.paths,
        ),
    ] = 1
    bootstrap: Annotated[
        int,
        Setting(
            "Refits for the model's own error (bootstrap)",
            "Refits on resampled data add the fit's own uncertainty. Slower.",
            "whole",
            (0, 200),
            applies=lambda s: s.forecast.paths and is_solved(s),
        ),
    ] = 0
