"""Proposes what each column of a table by age holds, from its header and its content.

One description serves long tables and matrices either way round: some columns are dimensions (age, year, sex), and the
others hold values whose remaining dimensions are tags in their headers.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...methods.lifetable import SEXES, Array
from ...scenario.choices import MEASURES
from ...scenario.reading import Rule
from ..cells import labels
from ..cells.numbers import is_missing, is_number, statistic
from ..cells.tags import Tags, has_symbol, header_tags, layered
from ..cells.vocabulary import meaning, mentions, unaccented, words
from ..files.sheet import Sheet
from ..layout import SKIP, VALUES, Column
from .cells import ALL_AGES, NO_AGE
from .frames import Frame, is_label, names_dimension
from .headers import header_texts
from .symbols import resolved

DIMENSIONS = {
    "age": "Age",
    "width": "Width of the age group",
    "year": "Year",
    "cohort": "Year of birth",
    "sex": "Sex",
    "population": "Country or population",
    "measure": "Names the measure",
    "unit": "Names the unit",
    "basis": "Tells several tables apart",
}
VALUE_ROLES = {**MEASURES, "ex": "Life expectancy (e)", VALUES: "Values, as named elsewhere"}
NOT_UNDERSTOOD = "not understood"
SAMPLE = 300


@dataclass
class _Candidate:
    """A column before it has a role: its header texts, and a sample of its cells."""

    index: int
    texts: list[Any]
    cells: Array
    tags: Tags

    @cached_property
    def sample(self) -> list[Any]:
        return [cell for cell in self.cells if not is_missing(cell)]

    @property
    def header(self) -> str:
        return ", ".join(
            " ".join(text.split()) if isinstance(text, str) else unaccented(text) for text in self.texts[::-1]
        )

    def mostly(self, test: Callable[[Any], object]) -> bool:
        counts = Counter(self.sample)
        return sum(count for cell, count in counts.items() if test(cell)) > 0.6 * len(self.sample)

    @cached_property
    def numeric(self) -> bool:
        return self.mostly(is_number)

    def named(self, role: str, tags: Tags | None = None, why: str = "") -> Column:
        return Column(role, self.header, tags or self.tags, why)


def _is_age(cell: Any) -> bool:
    return bool(labels.age(cell) or labels.row_kind(cell))


def _fits(column: _Candidate, role: str) -> bool:
    """Whether a column's content suits the dimension that its header names."""
    if role == "age":
        return column.mostly(_is_age)
    if role in ("year", "period", "cohort"):
        return column.mostly(labels.year)
    if role == "width":
        return column.numeric or not column.sample
    if role == "measure":
        return any(header_tags(cell).measure for cell in set(column.sample))
    return bool(column.sample) and (role == "sex" or not column.numeric)


def _named_role(column: _Candidate) -> str | None:
    if column.numeric and column.texts and is_label(column.texts[0]):  # one of a matrix's own columns
        return None
    whole = [role for text in column.texts if (role := names_dimension(text))]
    if "age" in whole or not (column.tags.measure and column.numeric):
        said = [role for text in column.texts for role in mentions(text, "dimension")]
        ages = ["age"] if column.tags.ages_are else []
        return next((role for role in (*whole, *said, *ages) if _fits(column, role)), None)
    return None


def _steps_evenly(values: list[int], usual: tuple[int, ...]) -> bool:
    return len(values) < 2 or np.isin(np.abs(np.diff(values)), usual).mean() > 0.6


def _holds_years(column: _Candidate, run: list[Any]) -> bool:
    if not column.mostly(labels.year):
        return False
    return _steps_evenly([year for cell in run if (year := labels.year(cell))], (0, 1, 5, 10))


def _holds_ages(column: _Candidate, run: list[Any]) -> bool:
    """Labels such as "65-69" speak for themselves. Bare numbers must also step as ages do."""
    ages = [group[0] for cell in run if (group := labels.age(cell))]
    if not ages or not column.mostly(_is_age):
        return False
    return not column.numeric or (len(set(ages)) > 1 and _steps_evenly(ages, (0, 1, 4, 5)))


def _holds_sexes(column: _Candidate) -> bool:
    codes = labels.sex_codes(set(column.sample))
    if not column.mostly(lambda cell: labels.sex_word(cell) or words(cell) in codes):
        return False
    return any(meaning(cell, "sex") or words(cell) in codes for cell in set(column.sample))


def _evident_role(column: _Candidate, run: list[Any]) -> str | None:
    """From the content alone. `run` is the column's first cells, in order."""
    if _holds_years(column, run):
        return "year"
    if _holds_ages(column, run):
        return "age"
    if column.numeric or not column.sample:
        return None
    if _holds_sexes(column):
        return "sex"
    if len(set(column.sample)) > 1 and column.mostly(lambda cell: header_tags(cell).measure):
        return "measure"
    return None


def _preference(column: _Candidate, role: str, named: str | None) -> tuple[float, ...]:
    """Among several columns for one dimension: names before codes, and the finest division."""
    if role == "population":
        return (
            len(set(column.sample)),
            column.mostly(lambda cell: not re.search(r"\d", str(cell))),
            sum(len(str(cell)) for cell in column.sample),
        )
    if role == "measure":
        return (sum(bool(header_tags(cell).measure) for cell in set(column.sample)),)
    return bool(named), named != "period", role == "sex" and not column.numeric, -column.index


def _dimensions(columns: list[_Candidate], runs: Array, taken: dict[int, Column]) -> dict[int, Column]:
    """Each dimension's best column. An age column after values starts another block, and is kept too."""
    axis = [each.index for each in columns if each.tags.year or each.tags.age]
    ages_across = sum(each.tags.age is not None for each in columns) > 2
    found: dict[str, list[tuple[_Candidate, str | None]]] = {}
    for column in columns:
        named = role = _named_role(column)
        in_corner = bool(axis) and column.index < min(axis)
        if not named and (in_corner or not column.tags.says_something or not column.numeric):
            role = _evident_role(column, list(runs[:, column.index]))
            if role == "age" and ages_across and any(each == "year" for each in found):
                role = None
        if role:
            found.setdefault("year" if role == "period" else role, []).append((column, named))
    chosen, ruled = {}, {column.role for column in taken.values()}
    for role, options in found.items():
        best = max(options, key=lambda option: _preference(option[0], role, option[1]))[0]
        for column, named in options:
            repeats = role == "age" and column.index > best.index + 1 and column.texts[:1] == best.texts[:1]
            if (column is best and role not in ruled) or repeats:
                chosen[column.index] = column.named(role)
            elif named and role != "population":
                chosen[column.index] = column.named(SKIP, why=f"another column gives the {DIMENSIONS[role].lower()}")
    return chosen


def _resembles(column: _Candidate, other: _Candidate) -> bool:
    """Whether two columns of rates could be two tables of the same thing."""
    one, two = (np.array([statistic(cell) for cell in each.cells]) for each in (column, other))
    both = np.isfinite(one) & np.isfinite(two) & (one > 0) & (two > 0)
    return both.sum() >= 5 and bool((np.abs(np.log(one[both] / two[both])) < np.log(3)).mean() > 0.9)


def _among_measures(numbers: list[_Candidate]) -> dict[int, Column]:
    """Where headers name measures. An unnamed column that looks like a column of rates is taken for a rival table."""
    meant = resolved({each.tags.measure for each in numbers})
    rates = [each for each in numbers if each.tags.measure in ("q", "m", "rate")]
    by_letter = any(re.search(r"\b[qlme]y\b", each.header) for each in numbers)  # where women are y, men are x
    roles = {}
    for column in numbers:
        measure = meant.get(column.tags.measure, column.tags.measure)
        if measure is None and column.tags.rest:
            measure = next((each.tags.measure for each in rates if _resembles(column, each)), None)
        if measure in (None, "other"):
            roles[column.index] = column.named(SKIP, why="not needed" if measure else NOT_UNDERSTOOD)
        else:
            roles[column.index] = column.named(
                VALUES, replace(column.tags, measure=measure, sex=column.tags.sex or ("male" if by_letter else None))
            )
    return roles


def _without_measures(numbers: list[_Candidate]) -> list[_Candidate]:
    """Where the measure is named elsewhere: the columns by sex, or the one called "value", or else all."""
    if tagged := [each for each in numbers if each.tags.says_something]:
        return tagged
    if called := [each for each in numbers if any("value" in mentions(text, "column") for text in each.texts)]:
        return [max(called, key=lambda each: len(set(each.sample)))]  # the least rounded
    return [each for each in numbers if len(set(each.sample)) > 1 or len(numbers) == 1]


def _holds_values(column: _Candidate, left: _Candidate | None) -> bool:
    """Text under a measure's own header is a mistyped number; under the same header as its neighbour, a flag."""
    if column.numeric or not column.sample:
        return column.numeric or column.tags.says_something
    return bool(column.tags.measure) and not column.tags.rest and (left is None or left.tags != column.tags)


def _drop_tags_that_rows_give(column: _Candidate, roles_found: set[str]) -> None:
    """Beside a column of ages, a number in a header is no age; beside one of sexes, "total" is no sex."""
    if "age" in roles_found:
        column.tags = replace(column.tags, age=None)
    if "sex" in roles_found and column.tags.sex == "total":
        column.tags = replace(column.tags, sex=None)


def _why_not_wanted(column: _Candidate, subject: str | None) -> str:
    """The reason that a column's header gives for leaving it out, or "" if there is none."""
    is_aside = bool(column.texts) and "aside" in mentions(column.texts[0], "column")
    if is_aside and column.tags.measure not in ("q", "m"):
        return "not needed"
    if column.tags.subject not in (None, subject):
        return f"{column.tags.subject}, not mortality"
    return ""


def _is_in_use(column: _Candidate) -> bool:
    """Marks for a missing value count as content, and a year keeps its column even if that is empty."""
    return bool(column.sample or labels.filled(column.cells) or column.tags.year)


def _tag_totals_among_ages(numbers: list[_Candidate]) -> None:
    """Where ages run along the top, the columns "total" and "unknown" stand in the place of an age."""
    if sum(column.tags.age is not None for column in numbers) <= 2:
        return
    for column in numbers:
        if column.texts and (kind := labels.row_kind(column.texts[0])):
            slot = ALL_AGES if kind == "total" else NO_AGE
            column.tags = replace(_column_tags(column.texts[1:], {}), age=(slot, labels.UNSTATED))


def _headers_name_measures(numbers: list[_Candidate], is_matrix: bool, roles_found: set[str]) -> bool:
    """Whether the headers tell the columns apart by their measure, as "deaths" and "exposure" do."""
    measures = {column.tags.measure for column in numbers}
    if measures <= {None, "rate", "unclear"} and all(column.tags.sex for column in numbers):
        return False  # one measure, with a column for each sex
    if is_matrix:
        return len(measures) > 1
    return "measure" not in roles_found and measures != {None}


def value_roles(
    columns: list[_Candidate], others: list[_Candidate], roles_found: set[str], subject: str | None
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
    across = [column for column in numbers if column.tags.age or (column.tags.year and "year" not in roles_found)]
    is_matrix = len(across) > 1
    if is_matrix:
        numbers = across
    if _headers_name_measures(numbers, is_matrix, roles_found):
        return left_out | _among_measures(numbers)
    return left_out | {column.index: column.named(VALUES) for column in _without_measures(numbers)}


def _as_ruled(column: _Candidate, text: str) -> Column:
    """From "age", "skip" or "q male 2019"."""
    role, *more = text.split()
    if role not in VALUE_ROLES:
        return Column(role, column.header, why="left out by the reading", chosen=True)
    said = Tags(
        sex=next((each for each in more if each in SEXES), None),
        measure=None if role == VALUES else role,
        year=next(filter(None, map(labels.year, more)), None),
    )
    return Column(VALUES, column.header, said.over(replace(column.tags, measure=None, subject=None)), chosen=True)


def _telling_apart(sheet: Sheet, frame: Frame, roles: dict[int, Column], spare: list[_Candidate]) -> list[int]:
    """The spare columns without which rows would repeat: a variant, a cause, a class of lives."""
    varying = [each for each in spare if 1 < len(set(each.sample)) <= (12 if each.numeric else 250)]
    if not varying or "age" not in {column.role for column in roles.values()}:
        return []
    keys = [j for j, column in roles.items() if column.role in DIMENSIONS]
    table = pd.DataFrame({j: pd.factorize(sheet.cells[frame.body, j])[0] for j in [*keys, *(e.index for e in varying)]})
    chosen: list[int] = []
    for column in sorted(varying, key=lambda each: each.numeric):
        repeats = table.duplicated([*keys, *chosen]).sum()
        if repeats > 0.02 * len(table) and table.duplicated([*keys, *chosen, column.index]).sum() < 0.9 * repeats:
            chosen.append(column.index)
    return chosen


def _column_tags(texts: list[Any], coded: dict[str, str]) -> Tags:
    """The lowest header decides, except that a symbol such as px beats a row of units such as "probability"."""
    tags = [Tags(sex=coded[words(text)]) if words(text) in coded else header_tags(text) for text in texts]
    by_symbol = [Tags(measure=each.measure) for text, each in zip(texts, tags, strict=True) if has_symbol(text)]
    return layered([*by_symbol, *tags])


def propose_columns(sheet: Sheet, frame: Frame, rule: Rule, subject: str | None) -> tuple[dict[int, Column], list[Any]]:
    """Every column that holds anything; and the values of those that are the same in every row.

    `subject` is what is looked for, if that is not mortality.
    """
    texts, sample = header_texts(sheet, frame), sheet.cells[frame.body[:: len(frame.body) // SAMPLE | 1]]
    if (with_numbers := np.array([any(map(is_number, row[1:])) for row in sample])).any():
        sample = sample[with_numbers]  # without the notes
    coded = labels.sex_codes({text for some in texts for text in some if isinstance(text, str) and text.isalpha()})
    coded = coded if len(coded) == 2 else {}  # alone, m is the death rate
    columns = [_Candidate(j, some, sample[:, j], _column_tags(some, coded)) for j, some in enumerate(texts)]
    roles = {j: _as_ruled(columns[j], text) for j, text in rule.columns.items() if j < len(columns)}
    roles |= _dimensions([each for each in columns if each.index not in roles], sheet.cells[frame.body[:60]], roles)
    others = [column for column in columns if column.index not in roles]
    roles |= value_roles(columns, others, {column.role for column in roles.values()}, subject)
    spare = [each for each in columns if each.index not in roles and each.sample]
    roles |= {j: columns[j].named("basis") for j in _telling_apart(sheet, frame, roles, spare)}
    constants = [each.sample[0] for each in spare if len(set(each.sample)) == 1 and not each.numeric]
    unused = {each.index: each.named(SKIP, why=NOT_UNDERSTOOD if each.numeric else "not needed") for each in spare}
    return dict(sorted((unused | roles).items())), constants
