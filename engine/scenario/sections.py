"""Every assumption, declared once. The panel, the comparison, the report and the reference page are drawn from here."""

import datetime
from typing import Annotated, Any, Literal

from ..closure.laws import LAWS, Law
from ..fit.models import MODELS, Model
from ..lifetable import MAX_AGE, SEXES
from .setting import Section, Setting

Range = tuple[int, int] | None
Order = tuple[int, int, int] | Literal["auto"]
Source = str | tuple[str, ...]
AGES, YEARS = (0, MAX_AGE), (1500, 2300)

MEASURES = {
    "m": "Central death rates (m)",
    "q": "Probabilities of dying (q)",
    "survivors": "Survivors (l)",
    "deaths": "Deaths",
    "exposure": "Exposure",
    "headcount": "Headcounts",
}
SCALES = {1: "Plain fractions", 100: "Per cent", 1000: "Per 1,000", 10_000: "Per 10,000", 100_000: "Per 100,000"}
DECIMALS = {"point": "Point (1,234.5)", "comma": "Comma (1.234,5)"}
DATE_ORDERS = {"day-first": "Day first (31/12/1960)", "month-first": "Month first (12/31/1960)"}
COUNTED = {"start": "1 January", "middle": "Mid-year", "end": "31 December"}
DETECT = "As in the file"


def _model(scenario: Any) -> Model:
    return MODELS[scenario.fit.model]


def _has_trend(scenario: Any) -> bool:
    return _model(scenario).has_trend


def _has_cohort(scenario: Any) -> bool:
    return _model(scenario).has_cohort


def _corrects_cohorts(scenario: Any) -> bool:
    return _has_cohort(scenario) and (scenario.fit.cohort_gap is not None or scenario.fit.cohort_smoothing != "none")


def _converges(scenario: Any) -> bool:
    return scenario.forecast.long_term_rate is not None


def _has_fund(scenario: Any) -> bool:
    return scenario.experience.source is not None


def _law(scenario: Any) -> Law | None:
    return LAWS.get(scenario.closure.law)


def _has_members(scenario: Any) -> bool:
    return scenario.annuity.members is not None


def _has_spouse(scenario: Any) -> bool:
    return scenario.annuity.lives != "single" or scenario.annuity.spouse_share > 0 or _has_members(scenario)


def _reading(label: str, help: str, choices: Any = None, bounds: tuple[int, int] | None = None) -> Setting:
    return Setting(label, help, "choice" if choices else "whole", bounds, choices, empty=DETECT, per_file=True)


def _file_format(label: str, help: str, choices: dict[str, str], applies: Any) -> Setting:
    return Setting(label, help, "choice", choices=choices, empty=DETECT, applies=applies)


class Data(Section):
    source: Annotated[Source, Setting("Data set", "The population's mortality history.", "source")] = "usa"
    population: Annotated[
        str | None,
        Setting("Population", "The country or group to use from this data set.", "population", from_data=True),
    ] = None
    group: Annotated[
        tuple[str, ...],
        Setting(
            "Forecast together with",
            "Other populations that share this one's trend.",
            "populations",
            applies=lambda s: _model(s).group,
        ),
    ] = ()
    sexes: Annotated[
        tuple[str, ...] | None, Setting("Sexes", "Each gets its own table.", "choices", choices=SEXES, from_data=True)
    ] = None
    ungroup: Annotated[
        str,
        Setting(
            "Splitting age groups",
            "How age groups become single ages.",
            "choice",
            choices={
                "smooth": "Smooth curve",
                "karup-king": "Karup-King",
                "lagrange-karup-king": "Lagrange and Karup-King",
                "quadratic": "Quadratic in ln m",
            },
        ),
    ] = "smooth"
    measure: Annotated[tuple[str | None, ...] | None, _reading("Measure", "What the numbers are.", MEASURES)] = None
    sex: Annotated[tuple[str | None, ...] | None, _reading("Sex", "For a file that holds one sex.", SEXES)] = None
    per: Annotated[tuple[int | None, ...] | None, _reading("Unit", "The unit of the rates.", SCALES)] = None
    year: Annotated[tuple[int | None, ...] | None, _reading("Year", "For a table of a single year.", bounds=YEARS)] = (
        None
    )
    decimal: Annotated[
        tuple[str | None, ...] | None, _reading("Decimal mark", "Settles numbers such as 1,234.", DECIMALS)
    ] = None
    years_are: Annotated[
        tuple[str | None, ...] | None,
        _reading(
            "Years are", "Cohort files list years of birth.", {"period": "Calendar years", "cohort": "Years of birth"}
        ),
    ] = None
    counted: Annotated[
        tuple[str | None, ...] | None, _reading("Headcounts taken at", "Turns headcounts into exposure.", COUNTED)
    ] = None


class Fit(Section):
    model: Annotated[
        str,
        Setting(
            "Model",
            "How the past is summed up. Blend averages several models.",
            "choice",
            choices={key: model.label for key, model in MODELS.items()},
        ),
    ] = "blend"
    years: Annotated[
        Range, Setting("Calibration years", "The years that the model learns from.", "range", YEARS, from_data=True)
    ] = None
    ages: Annotated[
        Range, Setting("Calibration ages", "The ages that the model learns from.", "range", AGES, from_data=True)
    ] = None
    year_weights: Annotated[
        dict[int, float] | None,
        Setting(
            "Year weights",
            "Write year:weight. 0 ignores a year; others count in full.",
            "weights",
            (0, 1),
            from_data=True,
        ),
    ] = None
    loss: Annotated[
        str | None,
        Setting(
            "Fitting criterion",
            "Poisson needs deaths and exposure; SVD is for Lee-Carter.",
            "choice",
            choices={"poisson": "Poisson likelihood", "weighted": "Weighted least squares", "svd": "Two-stage SVD"},
            from_data=True,
            applies=lambda s: not _model(s).has_own_loss,
        ),
    ] = None
    response: Annotated[
        str,
        Setting(
            "Quantity fitted",
            "Least squares can fit either logarithm.",
            "choice",
            choices={"m": "Death rate (ln m)", "q": "Probability of dying (ln q)"},
            applies=lambda s: s.fit.loss == "weighted" and not (_model(s).has_own_loss or _model(s).group),
        ),
    ] = "m"
    drop_cohorts: Annotated[
        int | None,
        Setting(
            "Corner generations left out",
            "The oldest and youngest are seen too briefly to trust.",
            "whole",
            (0, 30),
            from_data=True,
            applies=lambda s: _has_trend(s) and (s.fit.model, s.fit.loss) != ("lee-carter", "svd"),
        ),
    ] = None
    stabilise: Annotated[
        bool,
        Setting(
            "Stabilise the fit",
            "Stops the period and generation effects from running away.",
            "switch",
            applies=lambda s: _model(s).has_ridge,
        ),
    ] = True
    cohort_gap: Annotated[
        Range,
        Setting(
            "Birth years to bridge",
            "Their generation effect is replaced by a straight line.",
            "range",
            (1300, 2300),
            applies=_has_cohort,
        ),
    ] = None
    cohort_smoothing: Annotated[
        str,
        Setting(
            "Smooth the generation effect (γ)",
            "Removes noise between neighbouring birth years.",
            "choice",
            choices={"none": "No smoothing", "polynomial": "Polynomial", "moving-average": "Moving average"},
            applies=_has_cohort,
        ),
    ] = "none"
    cohort_degree: Annotated[
        int,
        Setting(
            "Polynomial degree",
            "Higher follows the generation effect more closely.",
            "whole",
            (1, 10),
            applies=lambda s: _has_cohort(s) and s.fit.cohort_smoothing == "polynomial",
        ),
    ] = 4
    cohort_span: Annotated[
        int,
        Setting(
            "Moving-average span",
            "Birth years averaged together.",
            "whole",
            (2, 31),
            unit="years",
            applies=lambda s: _has_cohort(s) and s.fit.cohort_smoothing == "moving-average",
        ),
    ] = 5
    refit_ages: Annotated[
        bool,
        Setting(
            "Refit the age parameters",
            "Lets them adapt to the corrected generation effect.",
            "switch",
            applies=_corrects_cohorts,
        ),
    ] = True
    smooth_ages: Annotated[
        int | None,
        Setting(
            "Smooth the age responses (β)",
            "Degree of a polynomial in age.",
            "whole",
            (0, 10),
            empty="No smoothing",
            applies=_has_trend,
        ),
    ] = None


class Forecast(Section):
    kappa_order: Annotated[
        Order,
        Setting(
            "Period trend (κ): ARIMA order",
            "How the trend goes on. A random walk keeps its average pace.",
            "order",
            (0, 5),
            applies=_has_trend,
        ),
    ] = (0, 1, 0)
    gamma_order: Annotated[
        Order,
        Setting(
            "Generation effect (γ): ARIMA order",
            "How it goes on for generations not yet seen.",
            "order",
            (0, 5),
            applies=_has_cohort,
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
            applies=_has_trend,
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
            applies=_has_trend,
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
            applies=_has_cohort,
        ),
    ] = 1
    jump_off: Annotated[
        str,
        Setting(
            "Start the forecast from",
            "The model's last rates, or the observed ones.",
            "choice",
            choices={"fitted": "Fitted rates", "observed": "Observed rates"},
            applies=lambda s: _model(s).structure,
        ),
    ] = "fitted"
    long_term_rate: Annotated[
        float | None,
        Setting(
            "Long-term improvement",
            "Yearly fall in death rates to converge to.",
            "percent",
            (-0.05, 0.1),
            empty="Follow the model",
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
    taper_ages: Annotated[
        tuple[int, int],
        Setting(
            "Tapering ages",
            "The long-term rate falls to zero between them. Closed ages follow the law.",
            "range",
            AGES,
            applies=_converges,
        ),
    ] = (85, 110)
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
            "Bootstrap refits",
            "Refits on resampled data add the fit's own uncertainty. Slower.",
            "whole",
            (0, 200),
            applies=lambda s: s.forecast.paths and _has_trend(s),
        ),
    ] = 0


class Experience(Section):
    source: Annotated[
        Source | None, Setting("Fund experience", "Your own members' deaths.", "source", empty="None")
    ] = None
    method: Annotated[
        str | None,
        Setting(
            "Adjustment",
            "How the population's table is moved to match the fund.",
            "choice",
            choices={
                "none": "No adjustment",
                "ratio": "One ratio for all ages",
                "logit-linear": "Logit-linear",
                "logit-quadratic": "Logit-quadratic",
            },
            from_data=True,
            applies=_has_fund,
        ),
    ] = None
    ages: Annotated[
        Range,
        Setting(
            "Ages compared", "Where fund and population are compared.", "range", AGES, from_data=True, applies=_has_fund
        ),
    ] = None
    years: Annotated[
        Range,
        Setting(
            "Years compared",
            "Keep to years in which every death was recorded.",
            "range",
            YEARS,
            empty="All",
            applies=_has_fund,
        ),
    ] = None
    loss: Annotated[
        str,
        Setting(
            "Adjustment criterion",
            "Least squares cannot use cells without deaths.",
            "choice",
            choices={"poisson": "Poisson likelihood", "least-squares": "Least squares"},
            applies=lambda s: _has_fund(s) and s.experience.method not in ("none", "ratio"),
        ),
    ] = "poisson"
    credibility: Annotated[
        bool,
        Setting(
            "Allow for a small fund",
            "With few deaths, only part of the difference is believed.",
            "switch",
            applies=lambda s: _has_fund(s) and s.experience.method != "none",
        ),
    ] = True
    end_date: Annotated[
        datetime.date | None,
        Setting(
            "Members observed until",
            "For member records without an exit.",
            "date",
            empty="Last date in the file",
            applies=_has_fund,
        ),
    ] = None
    sex: Annotated[
        str | None, _file_format("Sex in the fund file", "For a file that holds one sex.", SEXES, _has_fund)
    ] = None
    counted: Annotated[
        str | None, _file_format("Fund headcounts taken at", "Turns headcounts into exposure.", COUNTED, _has_fund)
    ] = None
    date_order: Annotated[
        str | None, _file_format("Dates in the fund file", "Settles dates such as 01/02/1960.", DATE_ORDERS, _has_fund)
    ] = None
    decimal: Annotated[
        str | None, _file_format("Decimal mark in the fund file", "Settles numbers such as 1,234.", DECIMALS, _has_fund)
    ] = None


class Closure(Section):
    law: Annotated[
        str | None,
        Setting(
            "Old-age law",
            "The curve that carries the table past the last reliable age.",
            "choice",
            choices={**{key: law.label for key, law in LAWS.items()}, "none": "None"},
            from_data=True,
        ),
    ] = None
    age_limit: Annotated[
        int | None,
        Setting("Age limit", "Nobody lives past this year of age.", "whole", (40, MAX_AGE), from_data=True),
    ] = None
    ages: Annotated[
        Range,
        Setting(
            "Ages the law learns from",
            "They must lie within the calibration ages.",
            "range",
            (1, MAX_AGE),
            from_data=True,
            applies=lambda s: (law := _law(s)) and not law.usual_start,
        ),
    ] = None
    from_age: Annotated[
        int | None,
        Setting(
            "First replaced age",
            "The law takes over from this age.",
            "whole",
            (2, MAX_AGE),
            from_data=True,
            applies=_law,
        ),
    ] = None
    constrained: Annotated[
        bool,
        Setting(
            "Aim the curve at the limit",
            "Bends it to reach certain death at the age limit.",
            "switch",
            applies=lambda s: (law := _law(s)) and law.constraints,
        ),
    ] = True
    coherent: Annotated[
        bool,
        Setting(
            "Keep the sexes in order",
            "In the closed ages, women's rates stay at or below men's.",
            "switch",
            applies=_law,
        ),
    ] = True


class Stress(Section):
    mortality_factor: Annotated[
        float, Setting("Mortality factor", "0.8 is a permanent 20% fall in the chance of dying.", "number", (0.1, 5))
    ] = 1.0
    age_shift: Annotated[
        int, Setting("Age shift", "−2 treats everyone as two years younger.", "whole", (-20, 20), unit="years")
    ] = 0


class Annuity(Section):
    interest: Annotated[
        float,
        Setting(
            "Interest rate",
            "The yearly return that discounts future payments.",
            "percent",
            (-0.1, 0.3),
            applies=lambda s: not s.annuity.yield_curve,
        ),
    ] = 0.03
    yield_curve: Annotated[
        dict[int, float] | None,
        Setting(
            "Yield curve",
            "Spot rates by term in years, such as 1:2.5%, 30:3.4%.",
            "curve",
            (-0.1, 0.3),
            empty="Flat rate",
        ),
    ] = None
    indexation: Annotated[
        float, Setting("Pension increases", "Yearly growth of the pension.", "percent", (-0.1, 0.3))
    ] = 0.0
    valuation_year: Annotated[
        int | None, Setting("Valuation year", "Values are at 1 January.", "whole", YEARS, from_data=True)
    ] = None
    basis: Annotated[
        str,
        Setting(
            "Table used",
            "A static table ignores future improvement.",
            "choice",
            choices={"cohort": "Generational (cohort)", "period": "Static (period)"},
        ),
    ] = "cohort"
    timing: Annotated[
        str,
        Setting(
            "Payment timing",
            "At the start or the end of each period.",
            "choice",
            choices={"advance": "In advance", "arrears": "In arrears"},
        ),
    ] = "advance"
    frequency: Annotated[
        int,
        Setting(
            "Payments",
            "How often the pension is paid.",
            "choice",
            choices={1: "Yearly", 2: "Half-yearly", 4: "Quarterly", 12: "Monthly"},
        ),
    ] = 1
    start_age: Annotated[
        int | None, Setting("Starts at age", "For a deferred pension.", "whole", AGES, empty="At once")
    ] = None
    end_age: Annotated[
        int | None, Setting("Ends at age", "For a temporary pension.", "whole", (1, MAX_AGE + 1), empty="For life")
    ] = None
    lives: Annotated[
        str,
        Setting(
            "Paid while",
            "Whose survival the pension depends on.",
            "choice",
            choices={
                "single": "The member lives",
                "joint": "Both live (joint life)",
                "last-survivor": "Either lives (last survivor)",
            },
        ),
    ] = "single"
    spouse_share: Annotated[
        float,
        Setting(
            "Spouse's share",
            "The part that goes on to a surviving spouse.",
            "percent",
            (0, 1),
            applies=lambda s: s.annuity.lives == "single",
        ),
    ] = 0.0
    spouse_age_gap: Annotated[
        int,
        Setting(
            "Husband older by", "The age gap within a couple.", "whole", (-20, 20), unit="years", applies=_has_spouse
        ),
    ] = 3
    married: Annotated[
        float,
        Setting(
            "Proportion married",
            "Members with a spouse on the valuation date.",
            "percent",
            (0, 1),
            applies=lambda s: s.annuity.lives == "single" and _has_spouse(s),
        ),
    ] = 1.0
    unisex_male_share: Annotated[
        float | None,
        Setting(
            "Unisex factor: share of men",
            "Adds one factor for both sexes.",
            "percent",
            (0, 1),
            empty="No unisex factor",
        ),
    ] = None
    members: Annotated[Source | None, Setting("Member file", "The pensions to be valued.", "source", empty="None")] = (
        None
    )
    date_order: Annotated[
        str | None,
        _file_format("Dates in the member file", "Settles dates such as 01/02/1960.", DATE_ORDERS, _has_members),
    ] = None
    decimal: Annotated[
        str | None,
        _file_format("Decimal mark in the member file", "Settles numbers such as 1,234.", DECIMALS, _has_members),
    ] = None
