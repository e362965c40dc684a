"""Write the example files: a simulated fund with a known adjustment, two payrolls, and extracts of the Danish data.

    python -m data.simulate

The fund's true rates are logit m = a + b·logit m(United States), with a and b as in TRUE_ADJUSTMENT.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from .payrolls import payrolls

HERE = Path(__file__).parent
SEED = 1
TRUE_ADJUSTMENT = {"male": (0.05, 1.10), "female": (0.15, 1.10)}
LIVES = {"male": 45_000, "female": 35_000}
LABEL = "# Simulated data: it describes no real fund or person\n"


def true_rates() -> pd.DataFrame:
    """Return the simulated fund's true m, by sex, year and age."""
    usa = pd.read_csv(HERE / "usa.csv.gz").query("sex != 'total' and 2010 <= year <= 2019 and 55 <= age <= 94")
    a, b = np.array([TRUE_ADJUSTMENT[sex] for sex in usa["sex"]]).T
    return usa[["sex", "year", "age"]].assign(m=1 / (1 + np.exp(-a - b * np.log(usa["rate"] / (1 - usa["rate"])))))


def experience(rates: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Draw the fund's deaths, on an exposure that peaks at 69 and grows by 2% a year."""
    shape = np.exp(-0.5 * ((rates["age"] - 69) / 10) ** 2) / 23
    exposure = (rates["sex"].map(LIVES) * shape * 1.02 ** (rates["year"] - 2015)).round(1)
    return rates.assign(deaths=random.poisson(exposure * rates["m"]), exposure=exposure).drop(columns="m")


def headcounts(cells: pd.DataFrame) -> pd.DataFrame:
    """Return the same experience in five-year groups, with year-end headcounts in place of exposure."""
    groups = [f"{age // 5 * 5}-{age // 5 * 5 + 4}" for age in cells["age"]]
    table = cells.assign(age=groups).groupby(["sex", "year", "age"], as_index=False).sum()
    return table.assign(**{"year-end headcount": (table.pop("exposure") * 1.01).round().astype(int)})


def records(rates: pd.DataFrame, random: np.random.Generator, count: int = 1500) -> pd.DataFrame:
    """Draw a row for each life, with the dates of birth, entry and any death."""
    m, opening = rates.set_index(["sex", "year", "age"])["m"].to_dict(), pd.Timestamp("2010-01-01")
    rows = []
    for _ in range(count):
        sex, age = str(random.choice(list(LIVES))), random.uniform(56, 84)
        hazards = np.array([m[sex, 2010 + month // 12, int(age + month / 12)] / 12 for month in range(120)])
        month = int(np.searchsorted(hazards.cumsum(), random.exponential()))
        death = (opening + pd.Timedelta(days=(month + random.uniform()) * 30.43)).date() if month < 120 else ""
        rows.append((sex, (opening - pd.Timedelta(days=age * 365.25)).date(), opening.date(), "", death))
    return pd.DataFrame(rows, columns=["sex", "birth", "entry", "exit", "death"])


def members(random: np.random.Generator, count: int = 2000) -> pd.DataFrame:
    """Draw a member file, with ages, pensions, start ages and spouses' shares."""
    age = np.round(50 + 48 * random.beta(2.2, 3.2, count), 1)
    return pd.DataFrame(
        {
            "sex": random.choice(["M", "F"], count, p=[0.56, 0.44]),
            "age": age,
            "annual pension": np.round(random.lognormal(9.4, 0.5, count), -1).astype(int),
            "start_age": np.where(age < 65, "65", ""),
            "spouse_share": random.choice([0, 0.5], count, p=[0.4, 0.6]),
        }
    )


def lives(rates: pd.DataFrame, random: np.random.Generator, count: int = 12_000) -> pd.DataFrame:
    """Draw lives with pensions, whose mortality falls by a fifth for each standard deviation of the log pension."""
    m = rates.set_index(["sex", "year", "age"])["m"].unstack().to_numpy().reshape(2, 10, -1)  # women first
    sex, age, z = random.binomial(1, 0.56, count), 56 + 28 * random.beta(1.5, 2, count), random.standard_normal(count)
    months, opening = np.arange(120), np.datetime64("2010-01-01")
    hazards = m[sex[:, None], months // 12, (age[:, None] + months / 12).astype(int) - 55] / 12 * 0.8 ** z[:, None]
    month = (hazards.cumsum(axis=1) < random.exponential(size=(count, 1))).sum(axis=1)
    death = opening + ((month + random.uniform(size=count)) * 30.43).astype(int)
    return pd.DataFrame(
        {
            "sex": np.array(["F", "M"])[sex],
            "birth": opening - (age * 365.25).astype(int),
            "entry": opening,
            "death": np.where(month < 120, death, np.datetime64("NaT")),
            "pension": np.round(np.exp(9.4 + 0.5 * z), -1).astype(int),
        }
    )


def main() -> None:
    random, rates = np.random.default_rng(SEED), true_rates()
    cells = experience(rates, random)
    simulated = {
        "experience": cells,
        "headcounts": headcounts(cells),
        "records": records(rates, random),
        "members": members(random),
        "lives": lives(rates, random),
        **payrolls(random),
    }
    files = {f"simulated-{name}.csv": LABEL + table.to_csv(index=False) for name, table in simulated.items()}
    danes = pd.read_csv(HERE / "denmark.csv.gz").query("year >= 1993 and 50 <= age <= 94")
    credit = "Source: Statistics Denmark\n"
    files["denmark-deaths-exposure.csv"] = credit + danes.drop(columns="age_width").to_csv(index=False)
    women = danes.query("sex == 'female'").assign(mx=lambda frame: (frame["deaths"] / frame["exposure"]).round(6))
    matrix = women.pivot_table("mx", "age", "year")
    files["denmark-women-mx.csv"] = credit + "Central death rates (mx) of women\n" + matrix.to_csv()
    for name, text in files.items():
        (HERE / "examples" / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
