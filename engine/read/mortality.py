"""Mortality files: from their tables by age to one checked source."""

from collections.abc import Sequence
from typing import Any

from ..errors import Ambiguous, LongviewError, listed
from .asking import Asker
from .by_age import agreement, derive, facts
from .by_age.cells import EX, Cells
from .by_age.choice import choose_table
from .by_age.columns import DIMENSIONS, VALUE_ROLES
from .by_age.facts import Hints
from .by_age.join import Source, Summary, check_values, join, summary, without_repeats
from .by_age.propose import names_before_titles, propose
from .by_age.units import settle_units
from .by_age.values import check_tables_in_use, read_cells
from .by_age.widths import with_widths
from .cells.tags import title_tags
from .files.sheet import letters
from .layout import BY_READING, HIDDEN, SKIP, ULTIMATE, Kind
from .settings import DataFormat

FACTS = ("sex", "year", "measure", "per", "ages", "years", "counted")
MORTALITY = Kind("data.source", "data.reading", DIMENSIONS | VALUE_ROLES, propose, FACTS, names_before_titles)
SUBJECTS = {
    "turnover": "a table of turnover (people who leave or retire)",
    "disability": "a table of disability",
    "improvement": "a scale of mortality improvement",
    "fertility": "a table of fertility",
    "interest": "a set of yield curves",
    "accident": "a table of accidental deaths alone",
    "salary": "a salary scale",
    "selection": "a table of selection factors",
}


def no_table(asker: Asker, file: str, wanted: str | None = None) -> LongviewError:
    """Builds the error that says why nothing in a file can be read, from the sheet that came nearest."""
    key, sheets = asker.kind.reading_key, list(asker.sheets(file))
    found = [(sheet, region) for sheet, layout in sheets for region in layout.regions]
    subjects = [region.tags.subject for _, region in found] + [title_tags(file).subject]
    if subject := next((named for named in subjects if named not in (None, wanted)), None):
        return LongviewError(f"{file} is {SUBJECTS[subject]}, not a mortality table. Load one in its place.", key)
    if found:
        sheet, region = max(found, key=lambda pair: len(pair[1].rows))
        if region.lacks == ULTIMATE:
            return LongviewError(
                f"{sheet.title} is a select table, by age and duration. Load its ultimate part, or choose one column.",
                key,
            )
        unknown = [letters(j) for j, column in region.columns.items() if column.role == SKIP]
        unclear = f" These columns are not understood: {listed(unknown, 8)}." if unknown else ""
        return LongviewError(
            f"{sheet.title}: the table lacks {region.lacks}.{unclear} Say what each column is in the reading.", key
        )
    if hidden := [sheet for sheet, layout in sheets if layout.left_out == HIDDEN]:
        message = f"{file} has no table in its visible sheets. Should a hidden one be used?"
        return Ambiguous(message, key, {asker.answer(sheet, {"use": "yes"}): f"Use “{sheet.name}”" for sheet in hidden})
    if all(layout.left_out == BY_READING for _, layout in sheets):
        return LongviewError(f"The reading leaves out all of {file}. Use at least one sheet.", key)
    return LongviewError(f"{file} holds no rows of numbers. Check that the whole table was saved.", key)


def _read_file(asker: Asker, file: str, hints: Hints) -> tuple[Cells, Summary]:
    cells = read_cells(asker, file, hints.decimal)
    if cells.frame["value"].isna().all():
        raise LongviewError(
            f"{file} has a header but no values of a measure that Longview uses. Check that the whole table was saved."
        )
    facts.resolve_symbols(cells, hints)
    if asker.kind.published:
        facts.overrule_title(cells)
        facts.drop_other_subjects(cells, asker)
    choose_table(cells, asker, hints)
    check_tables_in_use(cells, asker)
    facts.settle_sex_and_year(cells, asker, hints)
    agreed = agreement.check_totals(cells, asker)
    cells.frame = with_widths(cells.frame)
    derive.add_triangles(cells, asker)
    settle_units(cells, asker, hints.per)
    facts.settle_measures(cells, asker, hints)
    cells.frame = without_repeats(cells.frame, cells.where, asker.kind.confidential)
    check_values(cells, asker)
    agreed += agreement.check_rates(cells, asker)
    facts.keep_used_measures(cells, asker, hints)
    agreement.check_shape(cells, asker)
    derive.survivors_to_q(cells)
    derive.to_exact_ages(cells, asker)
    derive.to_calendar_years(cells, asker)
    if cells.frame.loc[cells.frame["measure"] != EX, "value"].isna().all():
        raise LongviewError(f"{file} has too few ages to give a rate. Check that the whole table was saved.")
    if asker.kind is MORTALITY:
        derive.drop_projection(cells, asker)
    if agreed:
        asker.note("reading-checked", f"{file} was checked against itself: {'; '.join(agreed)}.")
    return cells, summary(cells, agreed)


def _counted(cells: Cells, hints: Hints) -> str | None:
    """The day of the year on which a file's headcounts were taken, if anything says."""
    tags = [
        said
        for _, region in cells.tables
        for said in (*(c.tags for c in region.columns.values() if c.tags.measure == "headcount"), region.tags)
    ]
    return hints.counted or next((said.counted for said in tags if said.counted), None)


def read_by_age(asker: Asker, hints: Sequence[Hints]) -> Source:
    """Reads and checks each file's tables by age, and joins them into one source.

    `hints` has an entry for each file.
    """
    for file in asker.book.files:
        if not asker.tables(file):
            raise no_table(asker, file)
    read = [_read_file(asker, file, file_hints) for file, file_hints in zip(asker.book.files, hints, strict=True)]
    asker.account_for_sheets()
    parts = [cells for cells, _ in read]
    return join(parts, [understood for _, understood in read], list(map(_counted, parts, hints)), asker)


def hints_by_file(given: DataFormat, count: int, only_sex: str | None) -> list[Hints]:
    """Shares out the scenario's settings, which have one entry for all the files or one for each."""
    answers: dict[str, Any] = {}
    for name, key in DataFormat.keys().items():
        entries = getattr(given, name) or (None,)
        if len(entries) not in (1, count):
            raise LongviewError(
                f"There are {len(entries)} entries for {count} files. Give one for all, or one for each.", key
            )
        answers[name] = entries * (count // len(entries))
    return [Hints(only_sex=only_sex, **{name: entries[k] for name, entries in answers.items()}) for k in range(count)]
