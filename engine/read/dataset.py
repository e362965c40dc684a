"""Describes the files that a source setting stands for."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .files.sheet import File

EUROSTAT, UN = "eurostat", "un"


@dataclass(frozen=True)
class Origin:
    """Where a publisher's data came from: the publisher's id, the country's ISO 3166 code, and the addresses.

    `remarks` say what Longview changed in it, and on what terms it may be used. All are empty for any other data.
    """

    publisher: str = ""
    country: str = ""
    addresses: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Extract:
    """One country's plain table, made from a publisher's own files. It is then read like any other file."""

    file: File
    name: str
    credit: str
    origin: Origin


@dataclass(frozen=True)
class Dataset:
    """A data set names its files without opening them.

    Its `key` changes whenever their content does, so `load` need be called only for a stage that is not cached.
    `modelled` rates are the UN's estimates. `country` is an ISO 3166 code, if the data is known to be one country's.
    """

    label: str
    credit: str
    key: str
    names: tuple[str, ...]
    load: Callable[[], list[File]]
    defaults: Mapping[str, Any] = field(default_factory=dict)
    simulated: bool = False
    paths: tuple[Path, ...] = ()  # of the user's own files, if they are read where they lie
    modelled: bool = False
    country: str = ""
    origin: Origin = field(default_factory=Origin)


def simulated_mark(datasets: Iterable[Dataset]) -> str:
    """Return what a document must say if any of its data is simulated, or else ""."""
    labels = " and ".join(dataset.label for dataset in datasets if dataset.simulated)
    return f"Simulated data, not a real fund's: {labels}." if labels else ""
