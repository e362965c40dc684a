"""Simulated pension funds whose true mortality is known. It shares no code with the fitter or the valuation."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from engine.methods.lifetable import Array

OPENS, YEARS, INTEREST = 2010, 10, 0.03
SEXES = ("male", "female")
SHAPES = ("flat", "converging", "curved")


@dataclass(frozen=True)
class Truth:
    """How a simulated fund's ln m stands to the population's.

    It has a `level` that may converge with age, and an `effect` of each standard deviation of the log pension, which
    may fade with age or be stronger at the top.
    """

    level: float
    effect: float
    shape: str

    def factor(self, age: Array, z: Array) -> Array:
        if self.shape == "converging":
            return np.asarray(np.exp((self.level + self.effect * z) * np.clip((105 - age) / 30, 0, 1.5)))
        bend = 0.15 * (np.minimum(z, 3) ** 2 - 1) if self.shape == "curved" else 0.0
        return np.asarray(np.exp(self.level + self.effect * (z + bend)) * np.ones_like(age))


def simulate(lives: int, truth: Truth, past: Array, future: Array, seed: int, folder: Path) -> tuple[Path, Path, float]:
    """Write an experience file and the file of its survivors, and return them with the survivors' true liability.

    The liability is yearly in advance, when the study ends. `past` and `future` are the population's m[sex, year, age],
    from OPENS and from the valuation.
    """
    random = np.random.default_rng(seed)
    sex, age, z = random.integers(2, size=lives), 55 + 38 * random.beta(1.6, 2.6, lives), random.standard_normal(lives)
    pension = np.exp(9.5 - 0.3 * sex + 0.8 * z).round(2)
    months = (np.arange(12 * YEARS) + 0.5) / 12
    ages = age[:, None] + months
    hazard = (past[sex[:, None], months.astype(int), ages.astype(int)] * truth.factor(ages, z[:, None]) / 12).cumsum(
        axis=1
    )
    month = (hazard < random.exponential(size=(lives, 1))).sum(axis=1)
    opens, alive = np.datetime64(f"{OPENS}-01-01"), month == len(months)
    death = opens + ((month + random.uniform(size=lives)) / 12 * 365.2).astype(int)
    people = pd.DataFrame(
        {"sex": np.array(["M", "F"])[sex], "birth": opens - (age * 365.25).astype(int), "pension": pension}
    )
    people.assign(entry=opens, death=np.where(alive, np.datetime64("NaT"), death)).to_csv(
        folder / "simulated-lives.csv", index=False
    )
    people[alive].to_csv(folder / "simulated-members.csv", index=False)

    t = np.arange(60)
    ages = np.minimum(age[alive, None] + YEARS + t, future.shape[-1] - 1.001)
    low, part = ages.astype(int), ages % 1
    m = np.exp(
        (1 - part) * np.log(future[sex[alive, None], t, low]) + part * np.log(future[sex[alive, None], t, low + 1])
    )
    m = m * truth.factor(ages + 0.5, z[alive, None])
    survives = np.cumprod(1 - np.minimum(m / (1 + m / 2), 1), axis=1)
    return (
        folder / "simulated-lives.csv",
        folder / "simulated-members.csv",
        float(pension[alive] @ (1 + survives @ (1 + INTEREST) ** -(t + 1.0))),
    )
