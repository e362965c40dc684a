"""What the user should know about a valuation."""

from collections.abc import Iterator

import numpy as np

from ..errors import listed
from ..experience.study import Experience
from ..notices import Notice, Remedy
from ..prepare.surface import Surface
from ..published.basis import Extent
from ..published.settings import PublishedSettings
from ..published.tables import Published
from ..read.dataset import Dataset
from ..read.people.leaving import rows_with
from ..read.people.members import Members
from ..read.people.statuses import Status
from ..scenario import SETTINGS
from .lives import BOTH, OPPOSITE, SURVIVOR
from .portfolio import Portfolio
from .settings import CurveTyped, DateAsked, PaymentTerms, PromiseTerms, Terms
from .valued_rows import Coverage


def _both_sexes_remedy(surface: Surface | None) -> Remedy | None:
    if surface and {"male", "female"} <= set(surface.sexes_offered):
        return Remedy("Use the tables of both sexes", {"data.sexes": ("male", "female")})
    return None


def _spouse_notices(covered: Coverage, surface: Surface | None, terms: PromiseTerms) -> Iterator[Notice]:
    if lone := [sex for sex in covered.sexes if sex in OPPOSITE and OPPOSITE[sex] not in covered.sexes]:
        text = f"There is no {OPPOSITE[lone[0]]} table, so spouses are valued on the {lone[0]} one."
        yield Notice("no-spouse-table", text, True, _both_sexes_remedy(surface))
    if covered.youngest_observed > max(covered.first_fitted - abs(terms.spouse_age_gap), 0):
        text = f"Spouses younger than {covered.youngest_observed}, where the data begins, are given that age's rates."
        yield Notice("young-spouses", text)


def factors(covered: Coverage, surface: Surface | None, terms: PromiseTerms) -> Iterator[Notice]:
    """Warn of what is assumed about the spouse, if the annuity factor depends on one."""
    if terms.lives != "single" or terms.spouse_share:
        yield from _spouse_notices(covered, surface, terms)


def bad_rows(portfolio: Portfolio, members: Members) -> Iterator[Notice]:
    """Warn of rows that cannot be valued."""
    if problems := portfolio.problems:
        text = (
            f"Part of the member file ({len(problems):,} of the rows) cannot be valued and is left out of the "
            f"liability: {'row' if len(problems) == 1 else 'rows'} "
            f"{listed([problem.row for problem in problems[:11]], 10)}. The Liabilities page says why."
        )
        yield members.switch.offering(Notice("rows-left-out", text, True), rows_with(problems))


def members(portfolio: Portfolio, covered: Coverage, surface: Surface | None, terms: PromiseTerms) -> Iterator[Notice]:
    """Warn of what the file leaves open, and of members and spouses who have no table of their own."""
    yield from portfolio.notices
    if any(covered.sexes[k] == "total" for k in np.unique(portfolio.pensions.lives.sex)):
        text = (
            "Members without a table for their own sex are valued on that of both sexes, with spouses of their own age."
        )
        yield Notice("unisex-members", text, True, _both_sexes_remedy(surface))
    if {BOTH, SURVIVOR} & set(portfolio.amounts):
        yield from _spouse_notices(covered, surface, terms)


def young_members(portfolio: Portfolio, covered: Coverage, span: Extent) -> Iterator[Notice]:
    """Say how members below the table's first age are valued."""
    young, first = portfolio.age < covered.first_fitted, covered.first_fitted
    some = f"Some members ({young.sum():,} of the rows)"
    if young.any() and span.is_published:
        text = (
            f"{some} are below {first}, where the published table starts, and are given that age's rate until then. "
            "An employee table would cover them."
        )
        yield Notice("below-the-table", text, bool((portfolio.age[portfolio.status != Status.CHILD] < first - 5).any()))
    elif young.any():
        text = (
            f"{some} are below the first calibration age, {first}. Until then their rates follow the population's "
            "recent age pattern."
        )
        yield Notice("young-members", text)


def active_members(portfolio: Portfolio, terms: PaymentTerms) -> Iterator[Notice]:
    """Say how active members are valued."""
    if not (portfolio.status == Status.ACTIVE).any():
        return
    if terms.active_indexation is None:
        text = (
            "An active member's pension is taken as accrued so far, and valued as deferred. Future service and pay "
            "rises are left out."
        )
    else:
        text = (
            "An active member's pension is taken as accrued so far, and grows by "
            f"{SETTINGS['annuity.active_indexation'].show(terms.active_indexation)} a year until it starts. Future "
            "service is left out, and so is the chance of leaving service early."
        )
    yield Notice("active-as-deferred", text)


def year_assumed(
    published: Published | None, basis: PublishedSettings, terms: PromiseTerms, asked: DateAsked
) -> Iterator[Notice]:
    """Warn that no valuation date was given, where the published rates depend on it."""
    if published and not asked.stated and (published.is_projection or basis.improvement != "none"):
        text = (
            "The published rates change from year to year, and no valuation date was given, so it is 1 January "
            f"{terms.valuation_year}. Give yours."
        )
        yield Notice("valuation-date-assumed", text, True)


def simulated_half(members: Dataset, experience: Dataset | None) -> Iterator[Notice]:
    """Warn where the user's own file is used together with a simulated example."""
    if experience and experience.simulated and not members.simulated:
        text = "Your members are valued on a table that is adjusted to the simulated example fund, which is not yours."
        yield Notice(
            "simulated-mixed", text, True, Remedy("Drop the example's experience", {"experience.source": None})
        )
    elif experience and members.simulated and not experience.simulated:
        text = "The liability is for the simulated example members, who are not those of your fund's experience."
        yield Notice("simulated-mixed", text, True, Remedy("Drop the example's members", {"annuity.members": None}))


def pensions_alike(portfolio: Portfolio, members: Members, experience: Experience | None) -> Iterator[Notice]:
    """Warn where the members' pensions are far from those in the fund's experience.

    A monthly amount beside a yearly one would put every member at one end of the pension's effect.
    """
    if experience and experience.by_pension and experience.effect:
        own = np.median(members["pension"][portfolio.positions])
        usual = np.exp(np.mean(list(experience.effect.centres.values())))
        if not usual / 3 < own < 3 * usual:
            text = (
                f"The typical member's pension is {own / usual:.2g} times that in the fund's experience, and each "
                "member's mortality depends on it. Check that both are yearly, in the same currency."
            )
            yield Notice(
                "pensions-differ", text, True, Remedy("Value all on one table", {"experience.by_pension": False})
            )


def tiny_rates(terms: Terms) -> Iterator[Notice]:
    """Warn of a rate that looks like 0.04 typed into a box that is in per cent.

    Hardly any fund uses a rate between 0 and a tenth of a per cent.
    """
    rates = {
        "annuity.interest": None if terms.yield_curve else terms.interest,
        "annuity.indexation": terms.indexation,
        "annuity.deferred_indexation": terms.deferred_indexation,
        "annuity.active_indexation": terms.active_indexation,
    }
    for key, rate in rates.items():
        if rate and 0 < abs(rate) < 0.001:
            setting, meant = SETTINGS[key], round(100 * rate, 10)
            text = f"“{setting.label}” is {setting.show(rate)}. Was {setting.show(meant)} meant?"
            possible = setting.limits[0] <= meant <= setting.limits[1]
            yield Notice(
                "rate-tiny", text, True, Remedy(f"Use {setting.show(meant)}", {key: meant}) if possible else None
            )


def linked_age(portfolio: Portfolio, terms: PromiseTerms) -> Iterator[Notice]:
    """Say that the ranges do not let a linked pension age follow each simulated future."""
    if terms.start_age_link and portfolio.pensions.start.any():
        text = (
            "The linked pension ages are those of the central forecast in every simulated future, so the range for the "
            "trend is wider than the link would leave it."
        )
        yield Notice("link-not-simulated", text)


def segment_rates(typed: CurveTyped, terms: Terms) -> Iterator[Notice]:
    """Warn if a curve has just the terms of the three segment rates, and is joined by straight lines unasked."""
    if list(typed.yield_curve or ()) == [0, 5, 20] and typed.curve_between is None and terms.curve_between != "steps":
        text = (
            "The yield curve has the terms of segment rates, 0, 5 and 20 years, but its rates are joined by straight "
            "lines. Segment rates are steps. Say which these are."
        )
        yield Notice("segments-joined", text, True, Remedy("They are steps", {"annuity.curve_between": "steps"}))
