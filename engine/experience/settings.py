"""How the fund is compared with the population. By default: one ratio, over the calibration ages."""

from dataclasses import dataclass
from typing import Any

from ..declare import Settings
from ..fit.settings import FitSettings
from ..scenario import sections


@dataclass(frozen=True)
class StudySettings(Settings):
    section = "experience"
    method: str
    ages: tuple[int, int]
    years: tuple[int, int] | None
    loss: str
    credibility: bool


def experience_defaults(given: sections.Experience, fitting: FitSettings) -> dict[str, Any]:
    return {"method": given.method or ("ratio" if given.source else "none"), "ages": given.ages or fitting.ages}
