"""Draws the example's two payrolls, a year apart. simulate.py writes them.

Deaths follow the table of examples/simulated-opening.json, and widows and widowers its proportion married.
"""

import numpy as np
import pandas as pd

from engine.pipeline import Pipeline
from engine.store.library import DATA, Library
from engine.store.workspace import Workspace
from engine.year_end.opening import example_opening

MEMBERS, ENTRANTS = 4000, 60
RETIRES_AT, EARLY_FROM = 65, 60
RETIRING_EARLY, TRANSFERRING = 0.08, 0.03  # chances in the year
INCREASE = 0.026  # the valuation assumed less
PENSION = "annual pension"


def _born(date: np.datetime64, ages: np.ndarray) -> np.ndarray:
    return date - (ages * 365.25).astype(int)


def _people(
    random: np.random.Generator, first: int, birth: np.ndarray, status: object, pension: object
) -> pd.DataFrame:
    """Gives rows whose member numbers run on from `first`."""
    columns = {
        "member number": [f"S{number:05}" for number in range(first, first + len(birth))],
        "sex": random.choice(["M", "F"], len(birth), p=[0.56, 0.44]),
        "birth date": birth,
        "status": status,
        PENSION: pension,
    }
    return pd.DataFrame(columns)


def _opening(random: np.random.Generator, date: np.datetime64, age: np.ndarray) -> pd.DataFrame:
    is_widowed = random.uniform(size=MEMBERS) < (age - RETIRES_AT) / 100
    waiting = random.choice(["active", "deferred"], MEMBERS)
    status = np.where(age < RETIRES_AT, waiting, np.where(is_widowed, "dependant", "pensioner"))
    share = np.where(is_widowed, 0.5, np.clip((age - 22) / 40, 0, 1))
    return _people(random, 1, _born(date, age), status, share * random.lognormal(9.3, 0.5, MEMBERS))


def _dying(basis: Pipeline, sex: np.ndarray, age: np.ndarray) -> np.ndarray:
    """Gives each life's chance of dying in the year, which is spent at two whole ages."""
    table, year = basis.table, basis.valuation_year - basis.table.years[0]
    q = np.array([table.q("female")[year], table.q("male")[year]])
    is_man, whole, part = (sex == "M").astype(int), age.astype(int) - table.ages[0], age % 1
    return 1 - (1 - q[is_man, whole]) ** (1 - part) * (1 - q[is_man, whole + 1]) ** part


def _bereaved(random: np.random.Generator, basis: Pipeline, dead: pd.DataFrame) -> pd.DataFrame:
    """Gives the spouses whom these members leave. A husband is the older by the assumed gap."""
    terms = basis.terms
    married = dead[(dead["status"] != "dependant") & (random.uniform(size=len(dead)) < terms.married)]
    is_widow = (married["sex"] == "M").to_numpy()
    gap = pd.to_timedelta(np.where(is_widow, 1, -1) * round(terms.spouse_age_gap * 365.25), "D")
    birth, pension = (married["birth date"] + gap).to_numpy(), terms.spouse_share * married[PENSION].to_numpy()
    return _people(random, 5001, birth, "dependant", pension).assign(sex=np.where(is_widow, "F", "M"))


def _with_queries(random: np.random.Generator, first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Puts in what an auditor should ask about, and gives the second payroll. It marks one of the first as dead."""

    def some(status: str, count: int) -> np.ndarray:
        return random.choice(second.index[second["status"] == status], count, replace=False)

    back, misread, raised, *redated = some("pensioner", 6)
    first.loc[back, "status"] = "dead"
    second.loc[misread, "sex"] = "F" if second.loc[misread, "sex"] == "M" else "M"
    second.loc[raised, PENSION] *= 1.8
    second.loc[redated, "birth date"] -= pd.Timedelta(days=730)
    return second.drop([*some("dead", 4), *some("transferred", 2)])


def payrolls(random: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Gives the two payrolls, by their names."""
    basis = Pipeline(example_opening(), Library(Workspace(DATA / "no-workspace")))
    date, age = np.datetime64(basis.terms.date), basis.table.ages[0] + 48 * random.beta(1.6, 2.6, MEMBERS)
    first = _opening(random, date, age)

    dies = random.uniform(size=MEMBERS) < _dying(basis, first["sex"].to_numpy(), age)
    waits, chance = age < RETIRES_AT, random.uniform(size=MEMBERS)
    is_due = waits & (age + 1 >= RETIRES_AT)
    is_early = waits & ~is_due & (age >= EARLY_FROM) & (chance < RETIRING_EARLY)
    transfers = waits & (age < EARLY_FROM) & (chance < TRANSFERRING)
    earned = np.where(first["status"] == "active", 1 + 1 / (age - 22), 1)
    reduced = np.where(is_early, 1 - 0.05 * (RETIRES_AT - age - 1), 1)
    second = first.assign(**{PENSION: first[PENSION] * (1 + INCREASE) * earned * reduced})
    bereaved = _bereaved(random, basis, second[dies])
    cases = [dies, is_due | is_early, transfers]
    second["status"] = np.select(cases, ["dead", "pensioner", "transferred"], first["status"].to_numpy(str))

    young = _born(date, random.uniform(25, 50, ENTRANTS))
    entrants = _people(random, 6001, young, "active", random.lognormal(5.8, 0.3, ENTRANTS))
    second = pd.concat([_with_queries(random, first, second), bereaved, entrants])
    years = {basis.valuation_year: first, basis.valuation_year + 1: second}
    return {f"payroll-{year}": payroll.round({PENSION: 2}) for year, payroll in years.items()}
