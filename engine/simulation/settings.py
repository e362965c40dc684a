"""How many futures are drawn, and what is reported of them."""

from dataclasses import dataclass

from ..declare import Settings


@dataclass(frozen=True)
class Draws(Settings):
    section = "forecast"
    paths: int
    seed: int


@dataclass(frozen=True)
class Refits(Settings):
    section = "forecast"
    bootstrap: int
    seed: int


@dataclass(frozen=True)
class RangeSettings(Settings):
    section = "forecast"
    level: float
    to_year: int
