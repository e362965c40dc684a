"""The figures that the paper's tables share, each rounded to one last place so that a reader can add them up."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from engine.analysis.basis_step import BasisChange, Figures
from engine.methods.lifetable import SEXES

from ...draw.blocks import cell_text
from ...draw.money import Scale
from ..figures import signed

IN_FORCE, PROPOSED = "In force", "Proposed"


@dataclass(frozen=True)
class Column:
    """One figure: its heading, how it is read from a table's `Figures`, and the `unit` of its last place."""

    name: str
    read: Callable[[Figures], float]
    unit: float
    write: Callable[[float], str]

    def rounded(self, figures: Figures) -> float:
        return round(self.read(figures) / self.unit) * self.unit

    def text(self, figures: Figures) -> str:
        return self.write(self.rounded(figures))

    def moved(self, change: float) -> str:
        return signed(change, self.write) if abs(change) > self.unit / 2 else self.write(0)

    def change(self, before: Figures, after: Figures) -> str:
        return self.moved(self.rounded(after) - self.rounded(before))

    def share(self, before: Figures, after: Figures) -> str:
        return cell_text(self.read(after) / self.read(before) - 1, "+.1%") if self.read(before) else "–"


def _of_sex(name: str, sex: str, figures: Figures) -> float:
    return float(getattr(figures, name)[sex])


def lives(change: BasisChange) -> list[Column]:
    return [
        Column(
            f"{SEXES[sex]}: years of life from {change.age}", partial(_of_sex, "expectancy", sex), 0.01, "{:.2f}".format
        )
        for sex in change.proposed.table.sexes
    ]


def amounts(change: BasisChange) -> list[Column]:
    """Gives the liability, or without members each sex's price of a pension."""
    run = change.proposed
    if change.steps[0].liability is not None:
        scale = Scale.of(max(step.amount for step in change.steps), run.given.fund.currency)
        name = "Liability (draft)" if run.open_points else "Liability"
        return [Column(name, lambda figures: figures.amount, scale.unit, scale.write)]
    return [
        Column(
            f"{SEXES[sex]}: price of 1 a year at {change.age}", partial(_of_sex, "price", sex), 0.001, "{:.3f}".format
        )
        for sex in run.table.sexes
    ]
