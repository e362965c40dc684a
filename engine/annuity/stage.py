"""Declares the annuity stage."""

from ..declare import RESULT, IfReadable, Stage, Step, When
from ..experience.stage import EXPERIENCE
from ..fit.stage import FIT
from ..published.settings import PublishedSettings
from ..published.stage import EXTENT, OWN_SURFACE, PUBLISHED, is_forecast, is_own
from ..read.stage import DATA_FILES, FUND_FILES, MEMBER_FILES, MEMBERS, YIELD_CURVE
from ..stress.stage import TABLE
from . import checks
from .curve_date import curve_date
from .data_age import WhoseData, data_age
from .factors import annuity_factors
from .liability import promised, value
from .settings import (
    CurveTyped,
    DateAsked,
    PaymentTerms,
    PromiseTerms,
    Terms,
    annuity_defaults,
    keeps_value,
    leaves_frequency_open,
)
from .start_ages import start_ages
from .valued_rows import Coverage

# What bears on the annuity factors and on the liability alike.
_OF_BOTH = (
    Step(checks.tiny_rates, Terms),
    Step(checks.segment_rates, CurveTyped, Terms),
    Step(curve_date, YIELD_CURVE, Terms),
    Step(
        data_age, When(is_forecast, FIT), OWN_SURFACE, When(is_own, DATA_FILES), When(is_own, WhoseData), PromiseTerms
    ),
)
START_AGES = Stage("annuity.start-ages", Step(start_ages, TABLE, PromiseTerms), keep="value")
COVERAGE = Stage("annuity.coverage", Step(Coverage.of, TABLE, START_AGES), keep="value")
FACTORS = Stage(
    "annuity.factors",
    Step(annuity_factors, TABLE, Terms),
    fills="annuity",
    defaults=Step(annuity_defaults, EXTENT, YIELD_CURVE, When(leaves_frequency_open, IfReadable(MEMBERS, "monthly"))),
    checks=(
        Step(checks.factors, COVERAGE, OWN_SURFACE, PromiseTerms),
        Step(checks.year_assumed, PUBLISHED, PublishedSettings, PromiseTerms, DateAsked),
        *_OF_BOTH,
    ),
    keep="run",
)
PORTFOLIO = Stage(
    "annuity.portfolio",
    Step(promised, MEMBERS, COVERAGE, PromiseTerms, DateAsked, When(keeps_value, TABLE), When(keeps_value, Terms)),
    checks=(
        Step(checks.bad_rows, RESULT, MEMBERS),
        Step(checks.members, RESULT, COVERAGE, OWN_SURFACE, PromiseTerms),
        Step(checks.linked_age, RESULT, PromiseTerms),
        Step(checks.active_members, RESULT, PaymentTerms),
        Step(checks.young_members, RESULT, COVERAGE, EXTENT),
        Step(checks.pensions_alike, RESULT, MEMBERS, EXPERIENCE),
        Step(checks.simulated_half, MEMBER_FILES, FUND_FILES),
    ),
    only_with=MEMBER_FILES,
)
LIABILITY = Stage(
    "annuity.liability",
    Step(value, PORTFOLIO, MEMBERS, TABLE, Terms),
    checks=_OF_BOTH,
    only_with=MEMBER_FILES,
    keep="run",
)
