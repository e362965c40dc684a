"""Describes the files that a source setting stands for."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .files.sheet import File


@dataclass(frozen=True)
class Dataset:
    """A data set names its files without opening them.

    Its `key` changes whenever their content does, so `load` need be called only for a stage that is not cached.
    """

    label: str
    credit: str
    key: str
    names: tuple[str, ...]
    load: Callable[[], list[File]]
    defaults: Mapping[str, Any] = field(default_factory=dict)
    simulated: bool = False
    paths: tuple[Path, ...] = ()  # of the user's own files, if they are read where they lie


def simulated_mark(datasets: Iterable[Dataset]) -> str:
    """Return what a document must say if any of its data is simulated, or else ""."""
    labels = " and ".join(dataset.label for dataset in datasets if dataset.simulated)
    return f"Simulated data, not a real fund's: {labels}." if labels else ""
