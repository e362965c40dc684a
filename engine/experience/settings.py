"""How the fund is compared with the population. By default: one ratio, over the calibration ages."""

from dataclasses import dataclass
from typing import Any

from ..declare import Settings
from ..published.basis import Extent
from ..scenario import sections


@dataclass(frozen=True)
class StudySettings(Settings):
    section = "experience"
    method: str
    ages: tuple[int, int]
    years: tuple[int, int] | None
    loss: str
    credibility: bool


def experience_defaults(given: sections.Experience, span: Extent) -> dict[str, Any]:
    ages = (max(span.ages[0], min(50, span.ages[1])), span.ages[1]) if span.is_published else span.ages
    return {"method": given.method or ("ratio" if given.source else "none"), "ages": given.ages or ages}
