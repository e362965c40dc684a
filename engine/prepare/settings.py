"""Which series are prepared, and how. By default: men and women, or whatever the data has."""

import difflib
from dataclasses import dataclass
from typing import Any

from ..declare import Settings
from ..errors import Ambiguous, LongviewError, listed
from ..methods.models import MODELS
from ..read.by_age.join import Source
from ..read.dataset import Dataset
from ..scenario import sections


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


def population_named(name: str, source: Source, key: str) -> str:
    """Return the source's spelling of a population's name, or refuse the name and suggest the nearest."""
    match = next((known for known in source.populations if known.casefold() == name.strip().casefold()), None)
    if match is None:
        nearest = difflib.get_close_matches(name, source.populations, 1, 0.0)[0]
        remedy = f'The nearest is "{nearest}".' if nearest else "It holds just one; leave this out."
        raise LongviewError(f'The data has no population "{name[:60]}". {remedy}', key)
    return match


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


def data_defaults(given: sections.Data, dataset: Dataset | None, source: Source, asked: ModelAsked) -> dict[str, Any]:
    """Fill in the population, its sexes and its group from what the data holds."""
    if dataset is None:
        return {}
    name = given.population or dataset.defaults.get("data.population")
    population = (
        population_named(name, source, "data.population") if name else sole_population(source, "data.population")
    )
    present = source.sexes(population)
    sexes = tuple(dict.fromkeys(given.sexes or [sex for sex in present if sex != "total"] or present))
    if not sexes:
        raise LongviewError(f"{population} lacks deaths or exposure. Choose another population.", "data.population")
    group = given.group
    if MODELS[asked.model].group:
        group = tuple(dict.fromkeys(population_named(other, source, "data.group") for other in group))
    return {"population": population or None, "sexes": sexes, "group": group}
