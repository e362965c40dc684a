"""Signs that a fund's file is not what it seems, or is being stretched too far."""

import itertools
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from ..errors import spans
from ..fit.results import Fit
from ..methods.adjustment import DEGREES, FULL_CREDIBILITY
from ..methods.lifetable import SEXES
from ..notices import Notice, Remedy
from ..published.basis import Basis
from ..published.tables import Published
from ..read.fund import Fund
from ..scenario.versions import PANDEMIC
from .pension import is_supported
from .settings import StudySettings
from .study import Experience, SexExperience

SERIOUSLY_FEW_DEATHS = 200


def _longest_run(years: Iterable[int], without: Collection[int]) -> tuple[int, int] | None:
    """The longest stretch of `years` that holds none of `without`."""
    runs = [list(run) for left_out, run in itertools.groupby(sorted(years), without.__contains__) if not left_out]
    longest = max(runs, key=len, default=None)
    return (int(longest[0]), int(longest[-1])) if longest else None


def _years_studied(experience: Experience) -> set[int]:
    return {year for study in experience.sexes.values() for year in study.cells["year"].unique().tolist()}


def _fewer_years_remedy(experience: Experience, without: Collection[int]) -> Remedy | None:
    years = _longest_run(_years_studied(experience), without)
    return Remedy(f"Compare {years[0]}–{years[1]} only", {"experience.years": years}) if years else None


def coverage(experience: Experience, basis: Basis) -> Iterator[Notice]:
    """Warn of sexes and cells that cannot be compared, and of years that are compared with a forecast."""
    for sex in basis.sexes:
        if sex not in experience.sexes:
            text = f"{SEXES[sex]}: the fund has no experience to compare, so the population's table is used unadjusted."
            yield Notice("no-fund-experience", text, True)
        elif len(years := experience.compared.unmatched[sex]):
            text = f"{len(years)} of the fund's cells, in {spans(years)}, have no population rate and were left out."
            yield Notice("fund-cells-unmatched", f"{SEXES[sex]}: {text}", True)
    if late := {year for year in _years_studied(experience) if basis.last_observed and year > basis.last_observed}:
        text = (
            f"The fund's experience in {spans(late)} runs past the population data, and is compared with its forecast."
        )
        yield Notice("fund-beyond-data", text, True, _fewer_years_remedy(experience, late))


def support(experience: Experience, settings: StudySettings) -> Iterator[Notice]:
    """Warn where the deaths are too few, or their ages too narrow, for the adjustment that was asked for."""
    for sex, study in experience.sexes.items():
        who, method, cells = SEXES[sex], study.adjustment.method, study.cells
        if settings.method not in (method, "auto"):
            text = (
                f"{who}: the fund's deaths cannot support a {settings.method} adjustment that rises with age, "
                f"so the {method} one is used."
            )
            yield Notice(
                "adjustment-simplified", text, True, Remedy(f"Use the {method} one", {"experience.method": method})
            )
        if study.actual < FULL_CREDIBILITY * study.used.spread and method != "none":
            believed = "its adjustment is uncertain"
            if study.used.credibility < 1:
                believed = f"only {study.used.credibility:.0%} of its difference from the population is believed"
            text = f"{who}: the fund is small, with {study.actual:,.0f} deaths, so {believed}."
            yield Notice("small-fund", text, study.actual < SERIOUSLY_FEW_DEATHS)
        first, last = cells["age"].min(), (cells["age"] + cells["width"]).max() - 1
        if last - first < 14 and method != "none":
            text = f"{who}: the fund is seen only at ages {first}–{last}, yet its adjustment is applied at every age."
            yield Notice("fund-ages-narrow", text, True)
        if settings.loss != "poisson" and method in DEGREES and (empty := int((cells["deaths"] == 0).sum())):
            text = (
                f"{who}: least squares leaves out {empty} cells with no deaths, which biases the fund's rates "
                "upwards. Poisson likelihood uses them."
            )
            remedy = Remedy("Use Poisson likelihood", {"experience.loss": "poisson"})
            yield Notice("cells-without-deaths", text, empty > 0.1 * len(cells), remedy)


def _thin_years(study: SexExperience) -> set[int]:
    """Years whose deaths are far below what the fund's better-recorded years lead one to expect.

    A smaller shortfall is enough in the last year.
    """
    cells = {name: study.cells[name].to_numpy() for name in ("year", "deaths", "exposure", "reference")}
    years, at = np.unique(cells["year"], return_inverse=True)
    deaths, expected = np.bincount(at, cells["deaths"]), np.bincount(at, cells["exposure"] * cells["reference"])
    usual = expected * np.quantile(deaths / np.maximum(expected, 1e-9), 0.75)
    thin, silent = (deaths < 0.6 * usual) & (usual - deaths > 5 * np.sqrt(usual)), deaths == 0
    late = (years == years[-1]) & (usual - deaths > np.maximum(0.2 * usual, 4 * np.sqrt(usual)))
    return set(years[thin | late | (silent & (expected[silent].sum() > 10))].tolist())


def completeness(experience: Experience) -> Iterator[Notice]:
    """Warn where the fund's deaths are implausibly few or many, in all or in some years."""
    for sex, study in experience.sexes.items():
        ratio = study.actual / study.expected
        if not 0.35 < ratio < 2.5 and max(study.actual, study.expected) > 20:
            text = (
                f"{SEXES[sex]}: the fund has {ratio:.0%} of the expected deaths, which is hardly plausible. Check "
                "that exposure is in person-years, and that all deaths are recorded."
            )
            yield Notice("fund-ratio-implausible", text, True)
        if thin := _thin_years(study):
            text = (
                f"{SEXES[sex]}: far too few deaths are recorded in {spans(thin)}. If those years are incomplete, "
                "narrow the years compared: they make the fund look long-lived."
            )
            yield Notice("fund-years-incomplete", text, True, _fewer_years_remedy(experience, thin))


def _against_excess(experience: Experience, held: set[int], basis: Basis, fit: Fit) -> Notice:
    """The notice for pandemic years that are set against a reference with an excess."""
    text = (
        f"The study holds {spans(held)}, of the pandemic. The fund's deaths then are set against the reference with "
        "the population's excess, but a fund may have suffered more or less."
    )
    if unseen := {year for year in held - set(fit.excess_years) if year > (basis.last_observed or 0)}:
        text += f" The excess in {spans(unseen)} is not fitted to that time's own deaths, and may be far out."
    return Notice("study-holds-pandemic", text, bool(unseen), _fewer_years_remedy(experience, PANDEMIC))


def pandemic(experience: Experience, basis: Basis, fit: Fit | None, published: Published | None) -> Iterator[Notice]:
    """Say what the study's pandemic years are set against, and warn where the reference lacks their excess."""
    held = _years_studied(experience) & set(PANDEMIC)
    # A projection stands as it is until its last year, and so takes no excess from the forecast.
    stands = published is not None and published.is_projection and (published.last_year or 0) >= min(PANDEMIC)
    if held and fit and fit.excess_years and not stands:
        yield _against_excess(experience, held, basis, fit)
        return
    fit = None if published else fit
    if not (left_out := held - set(fit.counted_years.tolist() if fit else ())):
        return
    text = f"The study holds {spans(left_out)}, of the pandemic, which the forecast leaves out."
    like_for_like = fit is not None and fit.cohorts_observed and max(left_out) <= (basis.last_observed or 0)
    if like_for_like:
        text += " They are set against the population's own deaths then, but a fund may have suffered more or less."
    else:
        text += " Their extra deaths pass for the fund's own mortality, which makes pensions look cheaper."
    yield Notice("study-holds-pandemic", text, not like_for_like, _fewer_years_remedy(experience, PANDEMIC))


def before_projection(experience: Experience, published: Published | None) -> Iterator[Notice]:
    """Warn where the study holds years before a published projection starts, for which its first rates stand in."""
    if published is None or not published.is_projection:
        return
    first = max(int(published.main[sex].years[0]) for sex in experience.sexes)
    if early := {year for year in _years_studied(experience) if year < first}:
        text = (
            f"The published projection starts in {first}, so the fund's experience in {spans(early)} is set against "
            f"the rates of {first}. Any improvement in between passes for higher mortality in the fund, which makes "
            "pensions look cheaper. Compare later years only, or use a table that covers the study."
        )
        yield Notice("study-before-projection", text, True, _fewer_years_remedy(experience, early))


def amounts(experience: Experience, fund: Fund, settings: StudySettings) -> Iterator[Notice]:
    """Warn where a clear effect of the pension goes unused, or the spread of pensions has to be assumed."""
    if settings.method == "none":
        return
    if is_supported(experience.effect) and not settings.by_pension and settings.weight == "lives":
        text = (
            "Mortality in this fund clearly varies with the pension, but every life counts alike. That misstates the "
            "liability."
        )
        yield Notice(
            "pension-effect-unused",
            text,
            True,
            Remedy("Allow for it", {"experience.weight": "amounts", "experience.by_pension": True}),
        )
    if settings.weight == "amounts" and not fund.has_pensions:
        text = (
            "Deaths and exposure that are summed by age do not show how unequal the pensions are within a group. "
            "Credibility assumes a usual spread."
        )
        yield Notice("spread-assumed", text)
