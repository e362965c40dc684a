"""Which published rates are used. By default: the file's own base year, improved by the scale if there is one."""

from dataclasses import dataclass
from typing import Any

from ..declare import Settings, setting
from ..errors import Ambiguous
from ..prepare.settings import population_in, population_named, sole_population
from ..read.by_age.cells import UNDATED
from ..read.dataset import Dataset
from ..read.published import TableFile
from ..scenario import countries, sections


@dataclass(frozen=True)
class PublishedSettings(Settings):
    """Which published rates are used, and how they are improved.

    `base_year` is None for a projection, and for an undated table that is not improved.
    """

    section = "published"
    population: str | None
    base_year: int | None
    improvement: str
    survivor_rule: str


@dataclass(frozen=True)
class PublishedAsked(Settings):
    """The settings as the user gave them, so that a notice can tell a choice from a default."""

    section, taken = "published", "given"
    base_year: int | None
    improvement: str | None
    table: object
    scale: object
    paths: int = setting("forecast.paths")


@dataclass(frozen=True)
class SeriesAsked(Settings):
    """The sexes and the way of splitting age groups, which hold for a published table as for data."""

    section, taken = "data", "given"
    ungroup: str
    sexes: tuple[str, ...] | None


@dataclass(frozen=True)
class ImprovementSettings(Settings):
    """The forecast's settings that also bear on the improvement of a published table."""

    section, taken = "forecast", "given"
    taper_ages: tuple[int, int]
    extra_improvement: float


@dataclass(frozen=True)
class CountryAsked(Settings):
    """The data's population and the fund's country, either of which picks one from a published file of several."""

    section, taken = "data", "given"
    population: str | None
    country: str | None = setting("fund.country")


def _population(given: sections.Published, table: TableFile, data: Dataset | None, asked: CountryAsked) -> str:
    """Of several, the one that the user has named for the data, or the fund's country, or else the data's own."""
    source, defaults = table.source, data.defaults if data else {}
    if given.population:
        return population_named(given.population, source, "published.population")
    own = asked.population or ""
    if not (own or asked.country):
        own = defaults.get("published.population") or defaults.get("data.population") or ""
    match = next((name for name in source.populations if name.casefold() == own.casefold()), None)
    country = countries.labelled(own) or asked.country or (data.country if data and not own else None)
    return match or population_in(country, source) or sole_population(source, "published.population")


def published_defaults(
    given: sections.Published, table: TableFile | None, data: Dataset | None, asked: CountryAsked
) -> dict[str, Any]:
    """Fill in the population, the improvement and the base year, or ask for a base year that is needed."""
    if table is None:
        return {}
    population = _population(given, table, data, asked)
    improvement = given.improvement or ("scale" if given.scale else "none")
    by_sex = [table.source.cells(population, sex)["year"] for sex in table.source.sexes(population)]
    base_year = None
    if all(years.nunique() == 1 for years in by_sex):
        stated = {int(years.iloc[0]) for years in by_sex}
        base_year = given.base_year or (stated.pop() if len(stated) == 1 and UNDATED not in stated else None)
        if base_year is None and improvement != "none":
            message = "The published table does not give one base year, from which it is to be improved. Which is it?"
            raise Ambiguous(message, "published.base_year", blank=("?", "The base year"))
    return {"population": population or None, "base_year": base_year, "improvement": improvement}
