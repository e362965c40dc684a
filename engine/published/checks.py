"""What the user should know about a published basis."""

from collections.abc import Iterator

import numpy as np

from ..errors import listed, spans
from ..forecast.projection import Projection
from ..notices import Notice, Remedy
from ..prepare.checks import other_country
from ..prepare.settings import FundCountry, country_of
from ..read.by_age.cells import UNDATED
from ..read.dataset import Dataset
from ..read.published import Scale
from .settings import PublishedAsked, PublishedSettings
from .tables import MAIN, Published

NOTABLE_EXCESS, GRAVE_EXCESS = 0.01, 0.03  # in death rates


def base_year(published: Published, settings: PublishedSettings, asked: PublishedAsked) -> Iterator[Notice]:
    """Say where the base year came from, and warn if the files speak of other years."""
    if published.is_projection or settings.improvement == "none":
        return
    stated = {int(year) for file in published.files.values() for year in file.source.frame["year"].unique()} - {UNDATED}
    if asked.base_year is None:
        yield Notice("base-year-from-file", f"The base year, {settings.base_year}, was taken from the file. Check it.")
    if stated - {settings.base_year}:
        text = f"The published files speak of {spans(stated)}, but every table is improved from {settings.base_year}."
        yield Notice("base-years-differ", text, asked.base_year is None)


def improvement(published: Published, settings: PublishedSettings, asked: PublishedAsked) -> Iterator[Notice]:
    """Say where a scale goes unused, or the table is not improved at all."""
    if asked.scale and settings.improvement != "scale":
        yield Notice(
            "scale-unused",
            "A scale is loaded, but not used.",
            remedy=Remedy("Use it", {"published.improvement": "scale"}),
        )
    elif asked.scale and published.is_projection:
        yield Notice(
            "scale-unused",
            f"The table is a projection, so the scale acts only after its last year, {published.last_year}.",
        )
    if settings.improvement == "none" and not published.is_projection:
        text = (
            "The published table is used as it stands, with no future improvement, which makes pensions look cheaper."
        )
        remedy = Remedy("Improve it by Longview's forecast", {"published.improvement": "forecast"})
        yield Notice("not-improved", text, asked.improvement is None, remedy)


def base_year_in_pandemic(published: Published, projection: Projection | None) -> Iterator[Notice]:
    """Say that a table which the forecast improves from a year with an excess is taken to be free of that excess."""
    if projection is None or published.last_year is None or published.last_year not in projection.years:
        return
    row = published.last_year - projection.years[0]
    excess = float(np.expm1(np.mean([series.excess[row] for series in projection.series.values()])))
    if excess > NOTABLE_EXCESS:
        text = (
            f"The table is of {published.last_year}, when the pandemic kept the population's death rates {excess:.0%} "
            "above their trend. It is taken to be free of that excess. If it shows that year's deaths as they were, "
            "the excess stays in it for ever, which makes pensions look cheaper: then use a table of another year."
        )
        yield Notice("base-year-in-pandemic", text, excess > GRAVE_EXCESS)


def trends(published: Published, asked: PublishedAsked) -> Iterator[Notice]:
    """Offer the rates of improvement in a base table's own file as its scale."""
    places = published.files[MAIN].trends
    if places and not asked.scale and not published.is_projection:
        text = (
            f"The table comes with rates of improvement, which are not used: {listed(places, 4)}. To lower q by them "
            "each year, give the same file as the improvement scale (published.scale)."
        )
        changes = {"published.scale": asked.table, "published.improvement": "scale"}
        yield Notice("trend-unused", text, asked.improvement is None, Remedy("Use them as the scale", changes))


def scale_years(scale: Scale | None, published: Published) -> Iterator[Notice]:
    """Warn where the scale starts more than a year after the table's own year."""
    for rates in scale.rates.values() if scale and published.last_year else ():
        if len(rates) > 1 and rates.index[0] > (published.last_year or 0) + 1:
            text = (
                f"The scale starts in {rates.index[0]}, so its first rates also serve from {published.last_year} "
                "until then."
            )
            yield Notice("scale-starts-late", text, True)


def sexes(scale: Scale | None, published: Published) -> Iterator[Notice]:
    """Say where a table or scale for both sexes together serves each of them."""
    others = {f"{role} table": set(by_sex) for role, by_sex in published.tables.items()}
    for name, present in (others | ({"scale": set(scale.rates)} if scale else {})).items():
        if set(published.main) - present:
            yield Notice("other-sex-serves", f"The {name} is for both sexes together, and serves each of them.")


def ranges(data: Dataset | None, settings: PublishedSettings, asked: PublishedAsked) -> Iterator[Notice]:
    """Say that the ranges are borrowed from the model that is fitted to the population data."""
    if data and asked.paths and settings.improvement != "forecast":
        text = (
            "A published basis has no uncertainty of its own. Its ranges are borrowed from the model fitted to "
            f"{data.label}."
        )
        yield Notice("trend-risk-borrowed", text)


def table_country(table: Dataset, settings: PublishedSettings, fund: FundCountry) -> Iterator[Notice]:
    return other_country(country_of(table, settings.population), fund)
