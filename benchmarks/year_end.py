"""The year end on simulated funds: whether `deaths` is fair, how often its interval holds, and its speed.

python -m benchmarks.year_end [fair | speed]

The simulation shares no code with the engine. The figures for memory need Linux.
"""

import datetime
import json
import multiprocessing
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engine.methods.lifetable import Array
from engine.pipeline import Pipeline
from engine.read.stage import MEMBERS
from engine.store.cache import Memory, StageCache
from engine.year_end.analysis import year_end
from engine.year_end.results import YearEnd

from .common import pipeline, table

OPENS, INCREASE, AGE_GAP, START_AGE, AGES = datetime.date(2026, 1, 1), 0.02, 3, 65, np.arange(116)
SEXES = np.array(["male", "female"])
# A made-up table, as [sex, age].
Q = np.where(AGES[-1] > AGES, 1 - np.exp(-2e-4 - np.array([[2e-5], [1.3e-5]]) * 1.1**AGES), 1).round(8)


@dataclass(frozen=True)
class Scheme:
    """Who is in a simulated fund, what they are promised, and how many `months` pass."""

    ages: tuple[int, int] = (START_AGE, 95)
    months: int = 12
    spouse_share: float = 0.0
    married: float = 0.8
    guarantee: int = 0
    terms: dict[str, Any] = field(default_factory=dict)


MONTHLY = {"annuity.frequency": 12, "annuity.timing": "arrears"}
SCHEMES = {
    "Pensioners, paid yearly": Scheme(),
    "With spouses": Scheme(spouse_share=0.6),
    "With spouses, monthly in arrears": Scheme(spouse_share=0.6, terms=MONTHLY),
    "With spouses and guarantees, monthly": Scheme(spouse_share=0.6, guarantee=5, terms=MONTHLY),
    "With spouses, monthly, over six months": Scheme(months=6, spouse_share=0.6, terms=MONTHLY),
    "With spouses, yearly, over six months": Scheme(months=6, spouse_share=0.6),
    "Deferred members": Scheme(ages=(40, START_AGE - 1)),
    "Deferred members, whose spouses are paid at once": Scheme(ages=(40, START_AGE - 1), spouse_share=0.6),
}


def survives(sex: Array, age: Array, years: float, random: np.random.Generator) -> Array:
    """Draws who is alive after so many years. Deaths fall evenly within each year of age."""
    alive = np.column_stack([np.ones(2), np.cumprod(1 - Q, axis=1)])

    def at(ages: Array) -> Array:
        return np.asarray(alive[sex, ages.astype(int)] * (1 - ages % 1 * Q[sex, ages.astype(int)]))

    return np.asarray(random.random(len(age)) < at(age + years) / at(age))


class SimulatedFund:
    """A fund whose members die as its basis says. Each call of `closing` draws another outcome of the same year."""

    def __init__(self, scheme: Scheme, members: int, folder: Path, seed: int = 0) -> None:
        self.scheme, self.folder, self.random = scheme, folder, np.random.default_rng(seed)
        self.sex, self.age = self.random.integers(2, size=members), self.random.uniform(*scheme.ages, members)
        self.members = pd.DataFrame(
            {
                "member number": np.char.add("M", np.arange(members).astype(str)),
                "sex": SEXES[self.sex],
                "birth date": self._born(self.age),
                "status": np.where(self.age < START_AGE, "deferred", "pensioner"),
                "annual pension": self.random.lognormal(9, 0.8, members).round(2),
            }
        )
        if scheme.guarantee:
            self.members["guarantee"] = scheme.guarantee
        rates = pd.DataFrame({"age": AGES, "male qx": Q[0], "female qx": Q[1]})
        rates.to_csv(folder / "simulated-table.csv", index=False, float_format="%.8f")
        self.opening = self.keys(self.members, OPENS, "opening")
        (folder / "opening.json").write_text(json.dumps(pipeline(None, None, 3, **self.opening).given.to_dict()))

    @staticmethod
    def _born(age: Array) -> Array:
        return np.asarray(np.datetime64(OPENS) - np.rint(age * 365.25).astype(int))

    def keys(self, members: pd.DataFrame, date: datetime.date, name: str) -> dict[str, Any]:
        """Writes a member file, and gives the keys of the scenario that values it."""
        members.to_csv(path := self.folder / f"simulated-{name}.csv", index=False)
        terms = {"members": [str(path)], "valuation_date": date, "interest": 0.04, "indexation": INCREASE}
        terms |= {"spouse_share": self.scheme.spouse_share, "married": self.scheme.married, "start_age": START_AGE}
        keys = {f"annuity.{key}": value for key, value in terms.items()} | self.scheme.terms
        return keys | {"published.table": [str(self.folder / "simulated-table.csv")]}

    def closing(self, name: str) -> dict[str, Any]:
        """Draws the deaths, and gives the keys of the closing valuation."""
        scheme, years, members = self.scheme, self.scheme.months / 12, self.members.copy()
        members["annual pension"] *= (1 + INCREASE) ** int(years)
        if scheme.guarantee:
            members["guarantee"] -= years
        alive = survives(self.sex, self.age, years, self.random)
        spouse_age = self.age + np.where(self.sex, AGE_GAP, -AGE_GAP)
        has_spouse = survives(1 - self.sex, spouse_age, years, self.random)
        has_spouse &= self.random.random(len(alive)) < scheme.married * (scheme.spouse_share > 0)
        spouses = members.assign(sex=SEXES[1 - self.sex], status="spouse").drop(columns="guarantee", errors="ignore")
        spouses["birth date"] = self._born(spouse_age)
        spouses["annual pension"] *= scheme.spouse_share
        rows = [members.assign(status=members["status"].where(alive, "dead")), spouses[~alive & has_spouse]]
        if scheme.guarantee:  # the rest of a guarantee is paid to an heir, who is 50 when the year opens
            heirs = members[~alive].assign(status="dependant")
            heirs["member number"] += "H"
            heirs["birth date"], heirs["end age"] = np.datetime64(OPENS.replace(OPENS.year - 50)), 50 + scheme.guarantee
            rows.append(heirs)
        date = (pd.Timestamp(OPENS) + pd.DateOffset(months=scheme.months)).date()
        shuffled = pd.concat(rows).round({"annual pension": 2}).sample(frac=1, random_state=self.random)
        return self.keys(shuffled, date, name) | {"year_end.opening": str(self.folder / "opening.json")}

    def years(self, count: int) -> Iterator[YearEnd]:
        """Analyses so many outcomes of the year."""
        opened = Memory()
        _ = pipeline(None, StageCache(opened), 3, **self.opening).liability
        for outcome in range(count):
            cache = StageCache(Memory(opened))  # so that no outcome is kept
            yield year_end(pipeline(None, cache, 3, **self.closing(f"closing-{outcome}")))


def mean_of_deaths(years: list[YearEnd]) -> tuple[float, float]:
    """Gives the mean of `deaths` and its standard error, as shares of the opening liability."""
    shares = np.array([year.lines["deaths"] / year.lines["opening"] for year in years])
    return float(shares.mean()), float(shares.std(ddof=1) / np.sqrt(len(shares)))


def fairness(members: int = 20_000, count: int = 50) -> Iterator[list[str]]:
    for seed, (name, scheme) in enumerate(SCHEMES.items()):
        with tempfile.TemporaryDirectory() as folder:
            years = list(SimulatedFund(scheme, members, Path(folder), seed).years(count))
        mean, error = mean_of_deaths(years)
        groups = [year.deaths[0] for year in years]
        held = [sum(not getattr(group, by).is_beyond_chance for group in groups) for by in ("lives", "amounts")]
        yield [name, f"{mean:+.3%}", f"{error:.3%}", *(f"{times} of {count}" for times in held)]


def _peak_memory() -> str:
    kilobytes = re.findall(r"VmHWM:\D*(\d+)", Path("/proc/self/status").read_text())[0]
    return f"{int(kilobytes) / 1024:,.0f} MB"


def _timed(opening: dict[str, Any], closing: dict[str, Any]) -> list[list[str]]:
    """Runs in a new process, so that the peak of memory is this work's own."""
    cache, rows = StageCache(), []
    runs: list[Pipeline] = [pipeline(None, cache, 3, **keys) for keys in (opening, closing)]
    steps = {
        "Read both files": lambda: [run.get(MEMBERS) for run in runs],
        "Value both, and analyse the year": lambda: year_end(runs[1]),
    }
    for name, work in steps.items():
        started, cpu = time.perf_counter(), time.process_time()
        work()
        rows.append(
            [name, f"{time.perf_counter() - started:.1f} s", f"{time.process_time() - cpu:.1f} s", _peak_memory()]
        )
    return rows


def speed() -> Iterator[list[str]]:
    """The year has deaths and new spouses, and the table, the share married, the interest and the increases change."""
    changes = {"annuity.interest": 0.035, "annuity.indexation": 0.025, "annuity.married": 0.75}
    for members in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1) as pool:
            fund = SimulatedFund(Scheme(ages=(30, 95), spouse_share=0.6, terms=MONTHLY), members, Path(folder))
            closing = fund.closing("closing") | changes | {"data.source": "usa", "published.table": None}
            for row in pool.apply(_timed, (fund.opening, closing)):
                yield [f"{members:,}", *row]


if __name__ == "__main__":
    if sys.argv[1:] != ["speed"]:
        table(["Fund", "Mean of `deaths`", "Standard error", "Interval holds 1, by lives", "By amounts"], fairness())
    if sys.argv[1:] != ["fair"]:
        table(["Members", "Work", "Time", "CPU time", "Peak memory so far"], speed())
