"""From what a file holds to rates and counts by exact age and calendar year."""

import numpy as np
import pandas as pd

from ...errors import Ambiguous, LongviewError
from ..asking import Asker
from .cells import COUNTS, CURVE, DEATHS, EX, HEADCOUNT, SURVIVORS, Cells, Q

# No default may depend on today's date, so the last year that can have been observed is this release's own.
RELEASE_YEAR = 2026
LAST_UN_ESTIMATE = {"periods": 2020, "years": 2023}
SERIES = [*CURVE, "measure"]


class IsProjection(Ambiguous):
    """A mortality file that is better used as a published table."""


def add_triangles(cells: Cells, asker: Asker) -> None:
    """Adds the two Lexis triangles of each year and age, which make its square."""
    frame, key = cells.frame, [*SERIES, "age", "width"]
    split = frame["side"] > 0
    if not split.any():
        return
    triangles = frame[split].drop_duplicates([*key, "side", "value"])
    if triangles.duplicated([*key, "side"]).any():  # a true duplicate, which is refused with its place
        return
    paired = triangles.duplicated(key, keep=False)
    if (paired & ~triangles["measure"].isin(COUNTS)).any():
        if not cells.has(DEATHS):
            raise LongviewError(
                f"{cells.file} has rates by Lexis triangle, which cannot be added. Use deaths and exposure, or rates "
                "by age and year."
            )
        triangles = triangles[triangles["measure"].isin(COUNTS)]
    squares = triangles.drop_duplicates(key).assign(side=0)
    squares["value"] = triangles.groupby(key, sort=False)["value"].sum(skipna=False).to_numpy()
    cells.frame = pd.concat([frame[~split], squares], ignore_index=True)
    if paired.any():
        asker.note("lexis-triangles", f"{cells.file}: the two Lexis triangles of each year and age were added.")


def _without_padding(alive: pd.DataFrame) -> pd.DataFrame:
    """Zeros before a curve's first survivors are missing values. If they end a year younger each year, the years are
    of birth."""
    started = (alive["value"] > 0).groupby([alive[name] for name in CURVE]).cummax()
    starts = alive[started].drop_duplicates(CURVE)
    late = starts[starts["age"] > alive["age"].min()]
    if len(late) >= 5 and (late["year"] + late["age"]).nunique() == 1:
        alive = alive.assign(cohort=True)
    return alive[started]


def survivors_to_q(cells: Cells) -> None:
    """Replaces survivors by the q that they give. This must come before a year of birth becomes a calendar year."""
    if not cells.has(SURVIVORS):
        return
    frame = cells.frame
    own = frame["measure"] == SURVIVORS
    alive = _without_padding(frame[own & frame["value"].notna()].sort_values([*CURVE, "age"]))
    after = alive.groupby(CURVE)[["value", "age"]].shift(-1)
    if (rising := after["value"] > alive["value"]).any():
        cell = alive.iloc[int(np.argmax(rising)) + 1]
        raise LongviewError(
            f"{cells.where(cell)}: survivors rise to {cell['value']:g}. They can only fall with age; correct the cell."
        )
    joined = (alive["value"] > 0) & (after["age"] == alive["age"] + alive["width"])
    cells.frame = pd.concat(
        [frame[~own], alive.assign(value=1 - after["value"] / alive["value"].where(joined))], ignore_index=True
    )


def to_exact_ages(cells: Cells, asker: Asker) -> None:
    """Moves a table by the age reached in the year to exact ages.

    Age x reached in the year runs from exact age x − ½ to x + ½, so exact age x lies between it and the next.
    """
    frame = cells.frame
    moved = frame["reached"] & (frame["measure"] != EX) & (frame["width"] == 1)
    if not (moved & (frame["measure"] != HEADCOUNT)).any():
        return
    some = frame[moved].sort_values([*SERIES, "age"])
    is_q, is_count = some["measure"].isin((Q, SURVIVORS)), some["measure"].isin(COUNTS)
    some["level"] = some["value"].where(~is_q, -np.log1p(-some["value"].where(is_q).clip(upper=1 - 1e-12)))
    series = some.groupby(SERIES)
    following, beyond = (series["level"].shift(-k).where(series["age"].shift(-k) == some["age"] + k) for k in (1, 2))
    level = ((some["level"] + following) / 2).where(
        is_count | (some["level"] * following == 0), np.sqrt(some["level"] * following)
    )
    # Infants' deaths crowd into their first weeks, so age 0 takes all of the first two ages but half a year at age 1.
    level = level.where(is_count | (some["age"] != 1), following)
    level = level.where(is_count | (some["age"] != 0), some["level"] + following - beyond / 2)
    some["value"] = level.where(~is_q, -np.expm1(-level))
    cells.frame = pd.concat(
        [frame[~frame["reached"] | (frame["width"] > 1)], some.drop(columns="level")], ignore_index=True
    )
    asker.note(
        "age-reached", f"{cells.file} is by the age reached in the year. Each exact age was taken between two of those."
    )


def to_calendar_years(cells: Cells, asker: Asker) -> None:
    """Moves each cell of a table by year of birth to the calendar year in which its age is reached."""
    frame = cells.frame
    if frame["cohort"].any():
        frame = frame[(frame["measure"] != EX) | ~frame["cohort"]]
        frame = frame.assign(year=frame["year"] + frame["age"].where(frame["cohort"], 0))
        text = f"{cells.file} is by year of birth. Each age is placed in the year in which it is reached."
        if not frame["cohort"].all():  # the same rates, laid out twice
            by_year = pd.MultiIndex.from_frame(frame.loc[~frame["cohort"], CURVE[:2]])
            twice = frame["cohort"] & pd.MultiIndex.from_frame(frame[CURVE[:2]]).isin(by_year)
            if twice.any():
                frame = frame[~twice]
                text = (
                    f"{cells.file} has tables both by calendar year and by year of birth. Those by calendar year are "
                    "used."
                )
        cells.frame = frame
        asker.note("by-birth-year", text)


def _last_observed(cells: Cells, asker: Asker, years: pd.Series) -> int:
    if given := asker.rule(cells.file).entries.get("observed_until"):
        return int(given)
    if any("united_nations" in region.topics for _, region in cells.tables):
        by_period = len(unique := np.unique(years)) > 1 and np.diff(unique).min() == 5 and unique[0] % 5 == 3
        return LAST_UN_ESTIMATE["periods" if by_period else "years"]
    if years.max() <= RELEASE_YEAR:
        return RELEASE_YEAR
    message = (
        f"{cells.file} runs to {years.max()}, so it is a projection, and its future years are no observations to fit a "
        "model to. It is better used as it stands, as a published table (published.table). Otherwise, which is its "
        "last observed year?"
    )
    past = sorted(
        {
            year
            for year in (int(years.min()), RELEASE_YEAR - 1)
            if max(years.min(), RELEASE_YEAR - 15) <= year < RELEASE_YEAR
        }
    )
    options = {f"Keep the years to {year}": {"observed_until": str(year)} for year in past}
    question = asker.question(message, cells.file, options, ("observed_until", "The last observed year"))
    question = IsProjection(question.message, str(question.key), question.answers, blank=question.blank)
    if not past:
        raise question
    asker.doubt("projection-as-data", question, f"The years to {past[-1]} were taken as observed.")
    return past[-1]


def drop_projection(cells: Cells, asker: Asker) -> None:
    """Leaves out the years after the last observed one, so that no model is fitted to a forecast."""
    years = cells.frame.loc[cells.frame["value"].notna(), "year"]
    last = _last_observed(cells, asker, years)
    if years.min() > last:
        raise LongviewError(
            f"{cells.file} starts in {years.min()}, after its last observed year, {last}. Give a later one.",
            asker.kind.reading_key,
        )
    if years.max() > last:
        cells.frame = cells.frame[cells.frame["year"] <= last]
        asker.note("projection-left-out", f"{cells.file}: the projected years, after {last}, were left out.")
