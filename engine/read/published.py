"""Published tables and improvement scales, through the same reading as any table by age."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..errors import LongviewError, listed
from ..notices import Notice
from .asking import Asker
from .by_age import facts
from .by_age.asides import SCALE
from .by_age.cells import SEX_LIST, SURVIVORS, Cells, Q
from .by_age.choice import choose_table
from .by_age.columns import DIMENSIONS
from .by_age.facts import Hints
from .by_age.join import Source, without_repeats
from .by_age.propose import names_before_titles, propose
from .by_age.values import check_tables_in_use, read_cells
from .by_age.widths import with_widths
from .files.sheet import letters
from .layout import NO_TABLE, VALUES, Book, Kind, Layout, Region, SheetLayout
from .mortality import MORTALITY, SUBJECTS, no_table, read_by_age

LARGEST_RATE = 0.25  # of any published scale, in one year


@dataclass(frozen=True)
class TableFile:
    """A published table as read from its files.

    `weighted_by` is "lives" or "amounts", and `ages_are` a kind of age, where the file says. `trends` names the
    places in the file that hold rates of improvement.
    """

    source: Source
    weighted_by: str | None
    ages_are: str | None
    trends: tuple[str, ...] = ()

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.source.notices


@dataclass(frozen=True)
class Scale:
    """A scale of improvement.

    By sex, `rates` has the yearly fall in q, with a row for each year and a column for each age. A scale by age
    alone has one row.
    """

    rates: dict[str, pd.DataFrame]
    notices: tuple[Notice, ...]


def table_kind(source_key: str, reading_key: str) -> Kind:
    """Declares a published table under these scenario keys. It is read like mortality data, but needs no year."""
    facts = tuple(fact for fact in MORTALITY.facts if fact != "counted")
    return replace(MORTALITY, source_key=source_key, reading_key=reading_key, facts=facts, published=True)


def _trends(asker: Asker) -> tuple[str, ...]:
    """The sheets that are scales, and the columns of trends beside the tables in use."""
    places = []
    for sheet, layout in asker.sheets():
        columns = {j for region in layout.tables for j, c in region.columns.items() if c.tags.subject == SCALE}
        if any(region.tags.subject == SCALE for region in layout.regions):
            places.append(sheet.title)
        elif columns:
            places.append(f"{sheet.title} ({listed([letters(j) for j in sorted(columns)], 6)})")
    return tuple(places)


def read_table(asker: Asker) -> TableFile:
    """Reads a published table, with what its titles say of its weighting and its ages."""
    source, regions = read_by_age(asker, [Hints()] * len(asker.book.files)), [region for _, region in asker.tables()]
    topics = {topic.removeprefix("by_") for region in regions for topic in region.topics} & {"lives", "amounts"}
    ages_are = {region.tags.ages_are for region in regions}
    weighted_by = topics.pop() if len(topics) == 1 else None
    return TableFile(source, weighted_by, ages_are.pop() if len(ages_are) == 1 else None, _trends(asker))


def _scales_alone(book: Book, layout: Layout) -> Layout:
    """In a file that names its scales, the other tables are not scales."""
    named = {
        sheet.file
        for sheet, sheet_layout in zip(book.sheets, layout, strict=True)
        if any(region.tags.subject for region in sheet_layout.tables)
    }

    def set_aside(region: Region) -> Region:
        return (
            region
            if region.tags.subject
            else replace(region, tags=replace(region.tags, subject="mortality"), lacks=SCALE)
        )

    settled = []
    for sheet, sheet_layout in zip(book.sheets, layout, strict=True):
        regions = tuple(map(set_aside, sheet_layout.regions)) if sheet.file in named else sheet_layout.regions
        left_out = sheet_layout.left_out
        if not left_out and all(region.lacks for region in regions):
            left_out = NO_TABLE
        settled.append(SheetLayout(regions, left_out))
    return names_before_titles(book, tuple(settled))


SCALE_FILE = Kind(
    "published.scale",
    "published.scale_reading",
    {role: DIMENSIONS[role] for role in ("age", "year", "sex", "basis")} | {VALUES: "Improvement rates"},
    partial(propose, wanted=SCALE),
    ("sex", "per"),
    _scales_alone,
    published=True,
)


def _not_a_scale(file: str, what: str) -> LongviewError:
    return LongviewError(f"{file} is {what}, not a scale of improvement. Load a scale in its place.")


def _check_rates(cells: Cells, asker: Asker) -> None:
    """Mortality rises many times over with age, where improvement falls away."""
    frame = cells.frame
    by_age = frame[frame["age"].between(50, 95)].groupby("age")["value"].median()
    rises = (
        len(by_age) > 3
        and by_age.iloc[0] > 0
        and by_age.iloc[-1] > 3 * by_age.iloc[0]
        and by_age.diff().min() > -0.1 * by_age.max()
    )
    # Survivors fall from 1 to 0 as a scale in per cent may, so there the title decides.
    survivors = cells.has(SURVIVORS) or (
        frame["value"].max() == 1 and all(region.tags.measure == "q" for _, region in cells.tables)
    )
    if not any(region.tags.subject for _, region in cells.tables) and (rises or survivors):
        raise _not_a_scale(cells.file, "a mortality table")
    for _, cell in frame[frame["value"].abs() > LARGEST_RATE].head(1).iterrows():
        message = f"{cells.where(cell)}: {cell['value']:g} is too much for one year's improvement."
        if (frame["per"] > 1).any() or frame["value"].abs().max() > 100 * LARGEST_RATE:
            raise LongviewError(
                f"{message} Correct the cell. A scale holds yearly rates, such as 0.015, and not factors."
            )
        raise asker.question(
            f"{message} Are the rates in per cent?", cells.file, {"They are in per cent": {"per": "100"}}
        )


def _doubt_sign(cells: Cells, asker: Asker) -> None:
    """Some publishers write a trend as the change in mortality, so that an improvement is negative."""
    rates = cells.frame.loc[cells.frame["age"].between(50, 90), "value"]
    if (rates < 0).any() and (rates <= 0).all():
        message = (
            f"{cells.file}: no rate from age 50 to 90 is above zero, so mortality would rise every year. In a scale, "
            "0.015 is a fall of 1.5%. If the file writes a fall as negative, change its signs."
        )
        asker.disagreement("reading-guessed", message, cells.file, "Mortality is meant to rise", is_guess=True)


def _scale_cells(asker: Asker, file: str) -> Cells:
    if not asker.tables(file):
        subjects = [region.tags.subject for _, layout in asker.sheets(file) for region in layout.regions]
        other = next((subject for subject in subjects if subject not in (None, SCALE)), None)
        raise _not_a_scale(file, SUBJECTS[other]) if other else no_table(asker, file, wanted=SCALE)
    cells = read_cells(asker, file, None)
    cells.frame = cells.frame[(cells.frame["age"] >= 0) & cells.frame["value"].notna()]
    if cells.frame.empty:
        raise LongviewError(f"{file} has a header but no rates. Check that the whole scale was saved.")
    cells.frame["value"] /= cells.frame["per"].clip(lower=1)
    _check_rates(cells, asker)
    cells.frame["measure"] = Q
    choose_table(cells, asker, Hints())
    check_tables_in_use(cells, asker)
    _doubt_sign(cells, asker)
    facts.settle_sex_and_year(cells, asker, Hints())
    cells.frame = without_repeats(with_widths(cells.frame), cells.where, False)
    return cells


def _by_year_and_age(cells: pd.DataFrame) -> pd.DataFrame:
    """A group's rate holds at each of its ages, and a year that is missing lies between its neighbours."""
    grid = cells.pivot(index="year", columns="age", values="value")
    years, ages = (np.arange(axis.min(), axis.max() + 1) for axis in (grid.index, grid.columns))
    return grid.reindex(index=years).interpolate(limit_direction="both").reindex(columns=ages).ffill(axis=1)


def read_scale(asker: Asker) -> Scale:
    """Reads a scale of improvement, and refuses a file that holds something else."""
    frames = [_scale_cells(asker, file).frame for file in asker.book.files]
    asker.account_for_sheets()
    cells = pd.concat(frames).drop_duplicates(["sex", "year", "age", "value"])
    by_sex = {sex: cells[cells["sex"] == k] for k, sex in enumerate(SEX_LIST) if (cells["sex"] == k).any()}
    by_age_alone = [frame for frame in frames if frame["year"].nunique() == 1]
    given_twice = any(sum((frame["sex"] == k).any() for frame in by_age_alone) > 1 for k in range(len(SEX_LIST)))
    if given_twice or cells.duplicated(["sex", "year", "age"]).any():
        raise LongviewError(
            f"{' and '.join(asker.book.files)} hold more than one scale for the same sex. Load one for each."
        )
    return Scale({sex: _by_year_and_age(some) for sex, some in by_sex.items()}, tuple(dict.fromkeys(asker.notices)))
