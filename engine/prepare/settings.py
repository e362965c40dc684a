"""Which series are prepared, and how. By default: men and women, or whatever the data has."""

import difflib
from dataclasses import dataclass
from typing import Any

from ..declare import Settings
from ..errors import Ambiguous, LongviewError, listed
from ..methods.models import MODELS
from ..read.by_age.join import Source
from ..read.dataset import Dataset
from ..scenario import countries, sections


@dataclass(frozen=True)
class SeriesSettings(Settings):
    """The series to prepare, and how to split their age groups. `population` is None if the data names none."""

    section = "data"
    population: str | None
    group: tuple[str, ...]
    sexes: tuple[str, ...]
    ungroup: str


@dataclass(frozen=True)
class ModelAsked(Settings):
    """The chosen model, which decides whether the other populations of a group are needed."""

    section, taken = "fit", "given"
    model: str


@dataclass(frozen=True)
class FundCountry(Settings):
    """The country that the members live in, by its code."""

    section, taken = "fund", "given"
    country: str | None


def population_in(country: str | None, source: Source) -> str | None:
    """Return the source's population that is named for a country, if it has exactly one."""
    if country is None:
        return None
    found = [name for name in source.populations if countries.labelled(name) == country]
    return found[0] if len(found) == 1 else None


def country_of(dataset: Dataset, population: str | None) -> str | None:
    """Return the country that some data is known to be of. A short label may be a region's code, as CA is."""
    return dataset.country or (countries.labelled(population) if population and len(population) > 3 else None)


def population_named(name: str, source: Source, key: str) -> str:
    """Return the source's spelling of a population's name, which for a country may be any of its names."""
    match = next((known for known in source.populations if known.casefold() == name.strip().casefold()), None)
    if match is not None:
        return match
    if source.populations == ("",):
        raise LongviewError(f'The data has no population "{name[:60]}". It holds just one; leave this out.', key)
    if country := countries.labelled(name):
        nearest = None  # another country of a like name is no help
        if match := population_in(country, source):
            return match
    else:
        nearest = next(iter(difflib.get_close_matches(name, source.populations, 1)), None)
    if nearest:
        raise LongviewError(f'The data has no population "{name[:60]}". The nearest is "{nearest}".', key)
    held = listed(sorted(source.populations), 6)
    raise LongviewError(f'The data has no population "{name[:60]}". Choose one of those that it has: {held}.', key)


def sole_population(source: Source, key: str) -> str:
    """Return the source's only population, or ask which of several is meant."""
    if len(source.populations) == 1:
        return source.populations[0]
    names = sorted(source.populations)
    raise Ambiguous(
        f"The data holds {len(names)} populations ({listed(names, 6)}). Choose yours as the population.",
        key,
        {name: name for name in names},
    )


def _population(named: str | None, country: str | None, dataset: Dataset, source: Source) -> str:
    """The one that is named, or else the fund's country. The data's own default serves only without either."""
    if not (named or country):
        named = dataset.defaults.get("data.population")
    if named:
        return population_named(named, source, "data.population")
    return population_in(country, source) or sole_population(source, "data.population")


def data_defaults(
    given: sections.Data, dataset: Dataset | None, source: Source, asked: ModelAsked, fund: FundCountry
) -> dict[str, Any]:
    """Fill in the population, its sexes and its group from what the data holds."""
    if dataset is None:
        return {}
    population = _population(given.population, fund.country, dataset, source)
    present = source.sexes(population)
    sexes = tuple(dict.fromkeys(given.sexes or [sex for sex in present if sex != "total"] or present))
    if not sexes:
        raise LongviewError(f"{population} lacks deaths or exposure. Choose another population.", "data.population")
    group = given.group
    if MODELS[asked.model].group:
        group = tuple(dict.fromkeys(population_named(other, source, "data.group") for other in group))
    return {"population": population or None, "sexes": sexes, "group": group}
