"""How the fund is compared with its reference. By default: over the calibration ages, by amounts if it has them."""

from dataclasses import dataclass
from typing import Any

from ..declare import Settings, setting
from ..published.basis import Extent
from ..read.fund import Fund
from ..scenario import sections

YOUNGEST = 50  # of a published table, which may start in childhood


@dataclass(frozen=True)
class StudySettings(Settings):
    """How the adjustment is fitted, and how far it is believed."""

    section = "experience"
    method: str
    weight: str
    by_pension: bool
    loss: str
    credibility: bool


@dataclass(frozen=True)
class Scope(Settings):
    """Which cells are compared. It is taken as given, since the other defaults depend on those cells."""

    section, taken = "experience", "given"
    ages: tuple[int, int] | None
    years: tuple[int, int] | None
    pension_growth: float | None
    growth_follows_increases: bool
    indexation: float = setting("annuity.indexation")

    def ages_in(self, span: Extent) -> tuple[int, int]:
        """Return the ages to compare: those chosen, or else the basis's, from YOUNGEST for a published table."""
        if self.ages:
            return self.ages
        first, last = span.ages
        if span.is_published:
            first = max(first, min(YOUNGEST, last))
        return first, last

    @property
    def growth(self) -> float:
        """The yearly rate at which pensions are taken to have grown during the study."""
        if self.pension_growth is not None:
            return self.pension_growth
        return self.indexation if self.growth_follows_increases else 0.0


def experience_defaults(
    given: sections.Experience, span: Extent, scope: Scope, fund: Fund | None, varies: bool | None
) -> dict[str, Any]:
    """Fill in the method, the weighting and the ages. `fund` and `varies` are read only where needed."""
    return {
        "method": given.method or ("ratio" if given.source else "none"),
        "weight": given.weight or ("amounts" if fund and fund.has_amounts else "lives"),
        "by_pension": bool(varies) if given.by_pension is None else given.by_pension,
        "pension_growth": scope.growth,
        "ages": scope.ages_in(span),
    }
