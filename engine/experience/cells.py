"""The fund's cells beside the reference's rates: by lives, by amounts, and by the size of the pension."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError, spans
from ..methods.exposure import Spells, exposure_table
from ..methods.lifetable import Array
from ..published.basis import Basis, Extent, Reference
from ..read.cells.labels import OPEN
from ..read.fund import Fund
from .settings import Scope

BANDS, DAYS_A_YEAR = 20, 365.25
CELL = ["sex", "year", "age", "width"]
# The mean square of pensions at one age over their squared mean, for a file that cannot show it: a spread of 0.7 in ln.
USUAL_SPREAD = float(np.exp(0.7**2))


@dataclass(frozen=True)
class Footing:
    """Puts pensions of different dates into the money of the day `until`, given their yearly `growth`."""

    until: int
    growth: float

    def moved(self, pensions: Array, day: Array | int) -> Array:
        """Return what pensions in the money of that day come to on the day `until`."""
        return np.asarray(pensions * (1 + self.growth) ** ((self.until - day) / DAYS_A_YEAR))

    def logs(self, pensions: Array, day: Array | int) -> Array:
        return np.asarray(np.log(np.maximum(self.moved(pensions, day), 1e-9)))


@dataclass(frozen=True)
class Tally:
    """The fund's side of `Compared`, which a new forecast leaves as it is."""

    cells: dict[str, pd.DataFrame]
    banded: dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Compared:
    """The fund's deaths and exposure beside the reference's rates, cell by cell.

    By sex, `cells` have year, age, width, deaths, exposure, and m as `reference`. With amounts they also have
    amount_deaths, amount_exposure and square_exposure. `banded` are the same for each band of pensions, with the mean
    `log_pension`, on one `footing`. `unmatched` has the year of each cell that the reference lacks.
    """

    cells: dict[str, pd.DataFrame]
    banded: dict[str, pd.DataFrame]
    unmatched: dict[str, Array]
    footing: Footing


def on_one_footing(spells: Spells, growth: float) -> Array:
    """Raise each pension from when its life was last observed to the end of the study."""
    return Footing(spells.until, growth).moved(spells.pension, np.minimum(spells.end, spells.until))


def _banded(spells: Spells, growth: float) -> pd.DataFrame:
    spells = spells.take(~np.isnan(spells.pension))
    pension = on_one_footing(spells, growth)
    logs = np.clip(np.log(pension), *np.quantile(np.log(pension), [0.002, 0.998]))
    band = np.minimum((logs - logs.min()) / max(np.ptp(logs), 1e-9) * BANDS, BANDS - 1).astype(int)
    table = exposure_table(
        spells, {"": np.ones(len(band)), "amount_": pension, "square_": pension**2, "log_": logs}, band
    )
    sums = table.groupby("band")[["log_exposure", "exposure"]].transform("sum")
    table["log_pension"] = (sums["log_exposure"] / sums["exposure"]).fillna(logs.mean())
    return table.drop(columns=["square_deaths", "log_deaths", "log_exposure"])


def _with_amounts(fund: Fund, banded: pd.DataFrame | None) -> pd.DataFrame:
    frame = fund.frame
    if banded is not None:
        return frame.join(
            banded.groupby(CELL)[["amount_deaths", "amount_exposure", "square_exposure"]].sum(), CELL
        ).fillna(0)
    if "amount_exposure" in frame:
        return frame.assign(
            square_exposure=(USUAL_SPREAD * frame["amount_exposure"] ** 2 / frame["exposure"]).where(
                frame["exposure"] > 0, 0
            )
        )
    return frame


def _of_sex(frame: pd.DataFrame, sex: str, ages: tuple[int, int], years: tuple[int, int] | None) -> pd.DataFrame:
    """Within the chosen ages and years, with both sexes added up if the table needs that."""
    if sex == "total" and "total" not in set(frame["sex"]):
        keys = [name for name in frame if name in (*CELL[1:], "band", "log_pension")]
        frame = frame.drop(columns="sex").groupby(keys, as_index=False).sum().assign(sex=sex)
    inside = (frame["sex"] == sex) & (frame["width"] != OPEN) & (frame["age"] >= ages[0])
    inside &= frame["age"] + frame["width"] - 1 <= ages[1]
    if years:
        inside &= frame["year"].between(*years)
    return frame[inside & (frame["exposure"] + frame["deaths"] > 0)].drop(columns="sex")


def _group_rates(reference: Reference, cells: pd.DataFrame) -> Array:
    """The reference's central rate over each cell's ages, weighting them as its life table does."""
    deaths, lived, alive = np.zeros(len(cells)), np.zeros(len(cells)), np.ones(len(cells))
    year, age, width = (cells[name].to_numpy(int) for name in ("year", "age", "width"))
    for step in range(int(width.max(initial=0))):
        rate = reference.at(year, age + step)
        years = np.where(step < width, alive / (1 + rate / 2), 0.0)
        died = np.where(step < width, years * rate, 0.0)
        deaths, lived, alive = deaths + died, lived + years, np.maximum(alive - died, 0)
    return deaths / lived


def _no_overlap(fund: Fund, basis: Basis, ages: tuple[int, int], years: tuple[int, int] | None) -> LongviewError:
    frame, when = fund.frame, f", in {years[0]}–{years[1]}" if years else ""
    return LongviewError(
        f"The fund and the population do not overlap. The fund covers {', '.join(dict.fromkeys(frame['sex']))} "
        f"aged {frame['age'].min()}–{frame['age'].max()} in {spans(frame['year'])}; the comparison covers "
        f"{', '.join(basis.sexes)} aged {ages[0]}–{ages[1]} from {basis.reference[basis.sexes[0]].first_year}{when}. "
        "Choose other ages or years, or other population data.",
        "experience.ages",
    )


def tally(fund: Fund, sexes: tuple[str, ...], span: Extent, scope: Scope) -> Tally:
    """Count the fund's deaths and exposure for each sex, within the chosen ages and years."""
    banded = _banded(fund.spells, scope.growth) if fund.spells and fund.has_pensions else None
    frame, ages = _with_amounts(fund, banded), scope.ages_in(span)
    return Tally(
        {sex: _of_sex(frame, sex, ages, scope.years) for sex in sexes},
        {} if banded is None else {sex: _of_sex(banded, sex, ages, scope.years) for sex in sexes},
    )


def compare(fund: Fund, own: Tally, basis: Basis, span: Extent, scope: Scope) -> Compared:
    """Set the reference's rate beside each of the fund's cells, or refuse if the two do not overlap."""
    compared = Compared({}, {}, {}, Footing(fund.spells.until if fund.spells else 0, scope.growth))
    for sex, cells in own.cells.items():
        rates = _group_rates(basis.reference[sex], cells)
        matched = ~np.isnan(rates)
        if cells["exposure"].to_numpy()[matched].sum() > 0:
            compared.cells[sex] = cells.assign(reference=rates)[matched]
            compared.unmatched[sex] = cells["year"].to_numpy()[~matched]
            if sex in own.banded:
                compared.banded[sex] = own.banded[sex].merge(compared.cells[sex][["year", "age", "reference"]])
    if not compared.cells:
        raise _no_overlap(fund, basis, scope.ages_in(span), scope.years)
    return compared
