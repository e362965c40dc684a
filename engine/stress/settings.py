"""The shocks to the table."""

from dataclasses import dataclass

from ..declare import Settings


@dataclass(frozen=True)
class StressSettings(Settings):
    """A factor that multiplies every q, and a shift that reads each q at another age."""

    section = "stress"
    mortality_factor: float
    age_shift: int

    @property
    def is_neutral(self) -> bool:
        return self.mortality_factor == 1 and self.age_shift == 0
