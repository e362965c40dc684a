"""What the user should know about the data: whose it is, and what in it is estimated."""

from collections.abc import Iterator

import numpy as np

from ..errors import spans
from ..notices import FIND_DATA, Notice, Remedy
from ..read.dataset import Dataset
from ..scenario import countries
from .settings import FundCountry, SeriesSettings, country_of
from .surface import Surface


def estimates(surface: Surface) -> Iterator[Notice]:
    """Say which years were estimated, and how many age groups had to be split by another method."""
    if len(missing := np.setdiff1d(surface.years, surface.observed_years)):
        yield Notice(
            "years-missing", f"The data lacks {spans(missing)}. These years are estimated and do not steer the fit."
        )
    if surface.repaired:
        text = (
            f"The chosen way of splitting age groups gave impossible rates in {surface.repaired} groups; "
            "those were split by the smooth curve."
        )
        yield Notice("groups-repaired", text, remedy=Remedy("Split them all so", {"data.ungroup": "smooth"}))


def modelled(dataset: Dataset) -> Iterator[Notice]:
    """Say when the rates are the UN's estimates, and not a count of deaths."""
    if dataset.modelled:
        text = (
            "These death rates are the UN's modelled estimates, not counted deaths. Where few deaths are registered, "
            "they rest on surveys and model life tables, and can be years from a country's own figures."
        )
        yield Notice("data-modelled", text)


def other_country(code: str | None, fund: FundCountry) -> Iterator[Notice]:
    """Warn if the death rates are those of a country, given by its code, that is not the fund's."""
    if code and fund.country and code != fund.country:
        text = (
            f"The fund's country is {countries.name(fund.country)}, but the death rates are those of another: "
            f"{countries.name(code)}. Choose the death rates of the country in which the members live."
        )
        yield Notice("country-differs", text, True, page=FIND_DATA)


def data_country(dataset: Dataset, series: SeriesSettings, fund: FundCountry) -> Iterator[Notice]:
    return other_country(country_of(dataset, series.population), fund)
