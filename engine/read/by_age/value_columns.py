"""Proposes which columns of a table by age hold its values, and the measure of each."""

from dataclasses import replace

import numpy as np

from ..cells import labels
from ..cells.numbers import statistic
from ..cells.vocabulary import mentions
from ..layout import SKIP, VALUES, Column
from .candidate import NOT_UNDERSTOOD, Candidate, column_tags
from .cells import ALL_AGES, NO_AGE
from .header_series import tag_men_beside_women
from .symbols import resolved


def _resembles(column: Candidate, other: Candidate) -> bool:
    """Whether two columns of rates could be two tables of the same thing."""
    one, two = (np.array([statistic(cell) for cell in table.cells]) for table in (column, other))
    both = np.isfinite(one) & np.isfinite(two) & (one > 0) & (two > 0)
    return both.sum() >= 5 and bool((np.abs(np.log(one[both] / two[both])) < np.log(3)).mean() > 0.9)


def _among_measures(numbers: list[Candidate]) -> dict[int, Column]:
    """Where headers name measures. An unnamed column that looks like a column of rates is taken for a rival table."""
    meant = resolved({column.tags.measure for column in numbers})
    rates = [column for column in numbers if column.tags.measure in ("q", "m", "rate")]
    roles = {}
    for column in numbers:
        measure = meant.get(column.tags.measure, column.tags.measure)
        if measure is None and column.tags.rest:
            measure = next((rival.tags.measure for rival in rates if _resembles(column, rival)), None)
        if measure in (None, "other"):
            roles[column.index] = column.named(SKIP, why="not needed" if measure else NOT_UNDERSTOOD)
        else:
            roles[column.index] = column.named(VALUES, replace(column.tags, measure=measure))
    return roles


def _without_measures(numbers: list[Candidate]) -> list[Candidate]:
    """Where the measure is named elsewhere: the columns by sex, or the one called "value", or else all."""
    if tagged := [column for column in numbers if column.tags.says_something]:
        return tagged
    if called := [column for column in numbers if any("value" in mentions(text, "column") for text in column.texts)]:
        return [max(called, key=lambda column: len(set(column.sample)))]  # the least rounded
    return [column for column in numbers if len(set(column.sample)) > 1 or len(numbers) == 1]


def _holds_values(column: Candidate, left: Candidate | None) -> bool:
    """Text under a measure's own header is a mistyped number; under the same header as its neighbour, a flag."""
    if column.numeric or not column.sample:
        return column.numeric or column.tags.says_something
    return bool(column.tags.measure) and not column.tags.rest and (left is None or left.tags != column.tags)


def _drop_tags_that_rows_give(column: Candidate, roles_found: set[str]) -> None:
    """Beside a column of ages, a number in a header is no age; beside one of sexes, "total" is no sex."""
    if "age" in roles_found:
        column.tags = replace(column.tags, age=None)
    if "sex" in roles_found and column.tags.sex == "total":
        column.tags = replace(column.tags, sex=None)


def _why_not_wanted(column: Candidate, subject: str | None) -> str:
    """The reason that a column's header gives for leaving it out, or "" if there is none."""
    is_aside = bool(column.texts) and "aside" in mentions(column.texts[0], "column")
    if is_aside and column.tags.measure not in ("q", "m"):
        return "not needed"
    if column.tags.subject not in (None, subject):
        return f"{column.tags.subject}, not mortality"
    return ""


def _is_in_use(column: Candidate) -> bool:
    """Marks for a missing value count as content, and a year keeps its column even if that is empty."""
    return bool(column.sample or labels.filled(column.cells) or column.tags.year)


def _tag_totals_among_ages(numbers: list[Candidate]) -> None:
    """Where ages run along the top, the columns "total" and "unknown" stand in the place of an age."""
    if sum(column.tags.age is not None for column in numbers) <= 2:
        return
    for column in numbers:
        if column.texts and (kind := labels.row_kind(column.texts[0])):
            slot = ALL_AGES if kind == "total" else NO_AGE
            column.tags = replace(column_tags(column.texts[1:], {}), age=(slot, labels.UNSTATED))


def _doubt_fractional_deaths(numbers: list[Candidate]) -> None:
    """Fractions under "death" and a strange word, with no exposure beside them, are a rate of some kind."""
    if any(column.tags.measure in ("exposure", "headcount", "Ex", "q", "m", "survivors") for column in numbers):
        return
    for column in numbers:
        if column.tags.measure == "deaths" and column.tags.rest and column.numeric:
            values = np.array([statistic(cell) for cell in column.sample])
            if not (np.isfinite(values) & (values > 1)).any() and ((values > 0) & (values < 1)).mean() > 0.9:
                column.tags = replace(column.tags, measure="unclear")


def _headers_name_measures(numbers: list[Candidate], is_matrix: bool, roles_found: set[str]) -> bool:
    """Whether the headers tell the columns apart by their measure, as "deaths" and "exposure" do."""
    measures = {column.tags.measure for column in numbers}
    if measures <= {None, "rate", "unclear"} and all(column.tags.sex for column in numbers):
        return False  # one measure, with a column for each sex
    if is_matrix:
        return len(measures) > 1
    return "measure" not in roles_found and measures != {None}


def value_roles(
    columns: list[Candidate], others: list[Candidate], roles_found: set[str], subject: str | None
) -> dict[int, Column]:
    """Finds the columns of values among `others`, which are those of `columns` that have no role yet."""
    numbers, left_out = [], {}
    for column in others:
        _drop_tags_that_rows_give(column, roles_found)
        neighbour = columns[column.index - 1] if column.index else None
        if why := _why_not_wanted(column, subject):
            left_out[column.index] = column.named(SKIP, why=why)
        elif _holds_values(column, neighbour) and _is_in_use(column):
            numbers.append(column)
    _tag_totals_among_ages(numbers)
    _doubt_fractional_deaths(numbers)
    across = [column for column in numbers if column.tags.age or (column.tags.year and "year" not in roles_found)]
    is_matrix = len(across) > 1
    if is_matrix:
        numbers = across
    by_measure = _headers_name_measures(numbers, is_matrix, roles_found)
    tag_men_beside_women(numbers)
    if by_measure:
        return left_out | _among_measures(numbers)
    return left_out | {column.index: column.named(VALUES) for column in _without_measures(numbers)}
