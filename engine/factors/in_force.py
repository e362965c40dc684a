"""Sets a fund's own factors against those of a run, to show where they are generous or mean to the member.

A higher factor always gives the member more. Funds also write them as reductions or as prices, where a higher number
gives less, so every form is first turned into the factor itself.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import LongviewError
from .pasted import Entry, Pasted
from .tables import COMMUTATION, CONVERSION, RETIREMENT, UNISEX, FactorTables

FACTOR, CHANGE, PRICE = "factor", "change", "price"  # the forms that a fund's table may have
FAIR = 0.005  # a smaller gap is within the rounding of most tables
LIKE_FACTORS = 0.15  # as a share of the run's own
FARTHEST = 3  # times the run's own factors, beyond which the numbers must be of another kind
NOT_SUCH_FACTORS = {
    RETIREMENT: "These do not look like retirement factors: line {line} gives {given:.4g} where this basis has "
    "{own:.4g}. Say below whether they are factors or reductions, and write % after a per cent or in its heading.",
    COMMUTATION: "These do not look like commutation factors: line {line} gives {given:.4g} where this basis has "
    "{own:.4g}. Give the lump sum for 1 a year of pension.",
    CONVERSION: "These do not look like conversion factors: line {line} gives {given:.4g} where this basis has "
    "{own:.4g}. Say below whether they are rates or prices, and write % after a per cent or in its heading.",
}


@dataclass(frozen=True)
class InForce:
    """A fund's factors beside the run's.

    `rows` has `sex`, `months` of age, the number as `pasted`, the `factor` that it stands for, the run's `own`, and the
    member's `gain` as a share of that. The last two are NaN at an age for which the run has no factor.
    `as_percent` says that numbers without a sign were taken for per cent.
    """

    rows: pd.DataFrame
    as_percent: bool


def _table_for(sex: str, tables: FactorTables, line: int) -> str:
    if sex == UNISEX and sex not in tables.sexes:
        sex = "total"
    if sex not in tables.sexes:
        raise LongviewError(
            f"Line {line} is for a sex that this basis has no table for. Leave that column out, or add the sex."
        )
    return sex


def _factor(entry: Entry, value: float, form: str, normal_age: int) -> float:
    if form == CHANGE:  # reductions are written with a minus sign or without
        factor = 1 - abs(value) if entry.months < 12 * normal_age else 1 + value
    else:
        factor = 1 / value if form == PRICE and value else value
    if factor <= 0:
        raise LongviewError(
            f"Line {entry.line}: {entry.value:g} would leave the member nothing. Correct it, or check what the numbers "
            "are said to be."
        )
    return factor


def _are_bare_percentages(pasted: Pasted, form: str) -> bool:
    """No retirement factor is as high as 10, and no reduction is above 1."""
    sizes = [abs(entry.value) for entry in pasted.entries if entry.value]
    if not sizes or any(entry.in_percent for entry in pasted.entries):
        return False
    return bool(np.median(sizes) > (1 if form == CHANGE else 10))


def _check_likeness(rows: pd.DataFrame, kind: str) -> None:
    """Refuses numbers that are of another kind or form, which would otherwise pass for very generous or mean ones."""
    known = rows.dropna(subset="own")
    if known.empty:
        raise LongviewError("This basis has no factor at any of these ages. Check that the ages are the first column.")
    distance = np.log(known["factor"] / known["own"]).abs()
    by_age = known.groupby("months")["factor"].mean()
    is_reversed = kind == RETIREMENT and by_age.iloc[-1] < by_age.iloc[0]
    if distance.max() > np.log(FARTHEST) or is_reversed:
        worst = known.loc[distance.idxmax()]
        raise LongviewError(NOT_SUCH_FACTORS[kind].format(line=worst["line"], given=worst["factor"], own=worst["own"]))


def in_force(pasted: Pasted, tables: FactorTables, kind: str, sex: str, form: str = FACTOR) -> InForce:
    """Compares pasted factors of one kind with a run's. `sex` serves where the table names none."""
    if kind == RETIREMENT and pasted.says_reduction and form == FACTOR:
        raise LongviewError(
            "The heading calls these reductions, but they are taken as factors. Say below which they are."
        )
    as_percent, found = kind == RETIREMENT and _are_bare_percentages(pasted, form), []
    for entry in pasted.entries:
        whose, value = _table_for(entry.sex or sex, tables, entry.line), entry.value / (100 if as_percent else 1)
        own = tables[kind, whose].at(*divmod(entry.months, 12))
        factor = _factor(entry, value, form, tables.normal_age)
        found.append((entry.line, whose, entry.months, value, factor, own if own > 0 else np.nan))
    rows = pd.DataFrame(found, columns=["line", "sex", "months", "pasted", "factor", "own"])
    _check_likeness(rows, kind)
    if form == CHANGE and as_percent and ((100 * rows["pasted"] / rows["own"] - 1).abs() < LIKE_FACTORS).all():
        raise LongviewError("These look like factors, but are taken as changes in per cent. Say below which they are.")
    rows = rows.assign(gain=rows["factor"] / rows["own"] - 1).sort_values("months", kind="stable", ignore_index=True)
    return InForce(rows.drop(columns="line"), as_percent)
