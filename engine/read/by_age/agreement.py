"""Checks a reading against the file's own redundancy: q against l(x), m and e(x), and totals against sums."""

import numpy as np
import pandas as pd

from ...methods.lifetable import SEXES
from ..asking import Asker
from ..cells.labels import age_label
from .cells import ALL_AGES, COUNTS, CURVE, DEATHS, EX, EXPOSURE, HEADCOUNT, SEX_LIST, SURVIVORS, UNDATED, Cells, M, Q
from .groups import without_aggregates
from .wide import q_of_m, side_by_side
from .widths import with_widths

JUDGED_AGES = (20, 94)
CLOSE, FAR = 0.04, 0.3  # a tenth of the cells beyond the first, or any beyond the second, is a disagreement
REMEDY = "Check the columns and the unit in the reading, or correct the file."


def _rounding(values: pd.Series) -> float:
    """The last digit that the values are given to."""
    sample = values.dropna().to_numpy()[:500]
    return next((10.0**-k for k in range(9) if np.allclose(sample, sample.round(k), 0, 10.0 ** -(k + 3))), 1e-9)


def _example(cells: Cells, row: pd.Series, measure: int) -> str:
    """The place and the series of one cell."""
    frame = cells.frame
    cell = frame[
        (frame[[*CURVE, "age"]] == row[[*CURVE, "age"]].astype(int)).all(axis=1) & (frame["measure"] == measure)
    ].iloc[0]
    return f"{cells.where(cell)} ({series_name(cell)})"


def series_name(cell: pd.Series) -> str:
    """Names a cell for a message, as in "men aged 65 in 2019"."""
    ages = age_label(int(cell["age"]), int(cell["width"]))
    when = "" if cell["year"] == UNDATED else f" in {int(cell['year'])}"
    return f"{SEXES[SEX_LIST[int(cell['sex'])]].lower()} aged {ages}{when}"


def _worst(
    wide: pd.DataFrame, stated: pd.Series, implied: pd.Series, slack: pd.Series | float
) -> tuple[int, pd.Series | None]:
    """How many cells were compared, and the worst of them if the two disagree. `slack` allows for rounding."""
    allowed = np.where(wide["width"] > 1, 0.06, 0.0)  # a group's mean age at death is not known
    miss = (((stated - implied).abs() - slack) / np.fmax(stated, implied).clip(lower=1e-12) - allowed)[
        wide["age"].between(*JUDGED_AGES)
    ].dropna()
    if len(miss) < 3 or ((miss > CLOSE).mean() <= 0.1 and miss.max() <= FAR):
        return len(miss), None
    return len(miss), wide.assign(stated=stated, implied=implied).loc[miss.idxmax()]


def _expectancy_from(q: pd.Series, stated: pd.Series, wide: pd.DataFrame) -> pd.Series:
    """e(x) from q over the next fifteen years of age, and the file's own e(x) after them."""
    joined = wide.groupby(CURVE)["age"].shift(-1) == wide["age"] + wide["width"]
    for _ in range(15 if (wide["width"] == 1).mean() > 0.5 else 3):
        stated = wide["width"] * (1 - q / 2) + (1 - q) * stated.shift(-1).where(joined)
    return stated


def check_rates(cells: Cells, asker: Asker) -> list[str]:
    """Sets each kind of rate against the others that the file implies, and lists the checks that passed."""
    sources_of_rates = sum(cells.has(measure) for measure in (Q, M, SURVIVORS, EX))
    if cells.has(DEATHS) and cells.has(EXPOSURE, HEADCOUNT):
        sources_of_rates += 1
    if sources_of_rates < 2:
        return []
    wide = side_by_side(cells)
    from_m = q_of_m(wide[M], wide["width"])
    by_l = 2 * _rounding(wide[SURVIVORS]) / wide[SURVIVORS].where(wide[SURVIVORS] > 0)
    digits = {measure: _rounding(wide[measure]) * wide["width"] for measure in (M, Q)}
    few_deaths = wide["m_of_counts"] / wide[DEATHS].clip(lower=1)
    comparisons = [
        ("q", "l(x)", Q, wide[Q], wide["q_of_l"], digits[Q] + by_l),
        ("q", "m", Q, wide[Q], from_m, digits[Q] + digits[M]),
        ("m", "the deaths and exposure", M, wide[M], wide["m_of_counts"], digits[M] + few_deaths),
    ]
    if not cells.has(Q):
        comparisons.append(("q from m", "l(x)", M, from_m, wide["q_of_l"], digits[M] + by_l))
    agreed = []
    for name, other, measure, stated, implied, slack in comparisons:
        count, worst = _worst(wide, stated, implied, slack)
        if worst is not None:
            found = f"{name} is {worst['stated']:.4g}, where {other} gives {worst['implied']:.4g}"
            asker.disagreement("columns-disagree", f"{_example(cells, worst, measure)}: {found}. {REMEDY}", cells.file)
        elif count >= 3:
            agreed.append(f"{name} agrees with {other}")
    return agreed + _check_expectancy(cells, asker, wide, wide[Q].fillna(from_m).fillna(wide["q_of_l"]))


def _check_expectancy(cells: Cells, asker: Asker, wide: pd.DataFrame, q: pd.Series) -> list[str]:
    allowed = _rounding(wide[EX]) + (0.06 if (wide["width"] == 1).mean() > 0.5 else 0.2)
    # A curtate life expectancy is half a year less.
    complete, curtate = (
        (_expectancy_from(q, wide[EX] + half, wide) - half - wide[EX])[wide["age"].between(50, 75)].dropna()
        for half in (0, 0.5)
    )
    if len(complete) < 3:
        return []
    if min((miss.abs() > allowed).mean() for miss in (complete, curtate)) <= 0.1:
        return ["e(x) agrees with the rates"]
    worst = wide.loc[at := complete.abs().idxmax()]
    found = f"life expectancy is {worst[EX]:.2f}, where the rates give {worst[EX] + complete[at]:.2f}"
    asker.disagreement("columns-disagree", f"{_example(cells, worst, EX)}: {found}. {REMEDY}", cells.file)
    return []


def check_totals(cells: Cells, asker: Asker) -> list[str]:
    """Takes the rows without an age out of the cells, and sets each total of counts against the sum."""
    frame, key = cells.frame, [*CURVE, "measure"]
    if not (frame["age"] < 0).any():
        return []
    cells.frame = frame[frame["age"] >= 0]
    counts = frame[frame["measure"].isin(COUNTS)]
    totals, parts = counts[(counts["age"] == ALL_AGES) & counts["value"].notna()], counts[counts["age"] != ALL_AGES]
    totals = totals[~totals.duplicated(key, keep=False)]
    by_series = parts.assign(gap=parts["value"].isna(), age=parts["age"].abs()).groupby(key)
    sums = by_series.agg(first=("age", "min"), gaps=("gap", "any"), rows=("age", "size"))
    finest = without_aggregates(with_widths(parts[parts["age"] >= 0]))
    sums["sum"] = pd.concat([finest, parts[parts["age"] < 0]]).groupby(key)["value"].sum()
    both = totals.join(sums, key, how="inner")
    slack = 0.005 * both["value"] + 0.5 * np.sqrt(both["rows"])
    # Suppressed cells, rows that the user left out, or a population's younger ages may be in the total alone.
    is_cut = both["table"].isin([k for k, (_, region) in enumerate(cells.tables) if len(region.left_out)])
    partial = both["gaps"] | is_cut | ((both["first"] > 0) & (not asker.kind.confidential))
    wrong = (both["sum"] > both["value"] + slack) | ((both["sum"] < both["value"] - slack) & ~partial)
    for _, cell in both[wrong].head(1).iterrows():
        message = f"{cells.where(cell)}: the total is {cell['value']:,.0f}, but the rows add up to {cell['sum']:,.0f}."
        asker.disagreement("total-disagrees", f"{message} A row may be missing, repeated or misread.", cells.file)
    if wrong.any() or not ((both["sum"] - both["value"]).abs() <= slack).any():
        return []
    return ["the totals agree with the sums"]


def check_shape(cells: Cells, asker: Asker) -> None:
    """Between 45 and 90, mortality rises by about a tenth with each year of age. Other rates by age do not."""
    frame = cells.frame
    rates = frame[
        frame["measure"].isin((M, Q)) & frame["age"].between(45, 90) & (frame["value"] > 0) & (frame["value"] < 1)
    ]
    by_age = rates[rates["measure"] == rates["measure"].min()].groupby("age")["value"].median()
    if len(by_age) >= 4 and np.ptp(by_age.index) >= 15 and np.polyfit(by_age.index, np.log(by_age), 1)[0] < 0.015:
        message = (
            f"The rates in {cells.file} do not rise with age, as mortality does: {by_age.iloc[0]:.3g} at "
            f"{by_age.index[0]} and {by_age.iloc[-1]:.3g} at {by_age.index[-1]}. They may be rates of turnover or of "
            "improvement."
        )
        asker.disagreement("not-like-mortality", message, cells.file, "They are mortality")
