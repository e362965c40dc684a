"""Proposes what each column of a table by age holds, from its header and its content.

One description serves long tables and matrices either way round: some columns are dimensions (age, year, sex), and the
others hold values whose remaining dimensions are tags in their headers.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...methods.lifetable import SEXES, Array
from ...scenario.choices import MEASURES
from ...scenario.reading import Rule
from ..cells import labels
from ..cells.numbers import is_number
from ..cells.tags import Tags, header_tags
from ..cells.vocabulary import meaning, mentions, words
from ..files.sheet import Sheet
from ..layout import BY_READING, SKIP, VALUES, Column
from .age_columns import copies_of_ages, margins
from .candidate import NOT_UNDERSTOOD, Candidate
from .chosen import complete_choice
from .frames import Frame, is_label, names_dimension
from .header_series import tag_ages_in_names, tags_side_by_side
from .headers import header_texts
from .value_columns import value_roles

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
SAMPLE = 300


def _is_age(cell: Any) -> bool:
    return bool(labels.age(cell) or labels.row_kind(cell))


def _fits(column: Candidate, role: str) -> bool:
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


def _named_role(column: Candidate) -> str | None:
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


def _holds_years(column: Candidate, run: list[Any]) -> bool:
    if not column.mostly(labels.year):
        return False
    return _steps_evenly([year for cell in run if (year := labels.year(cell))], (0, 1, 5, 10))


def _holds_ages(column: Candidate, run: list[Any]) -> bool:
    """Labels such as "65-69" speak for themselves. Bare numbers must also step as ages do."""
    ages = [group[0] for cell in run if (group := labels.age(cell))]
    if not ages or not column.mostly(_is_age):
        return False
    return not column.numeric or (len(set(ages)) > 1 and _steps_evenly(ages, (0, 1, 4, 5)))


def _holds_sexes(column: Candidate) -> bool:
    codes = labels.sex_codes(set(column.sample))
    if not column.mostly(lambda cell: labels.sex_word(cell) or words(cell) in codes):
        return False
    return any(meaning(cell, "sex") or words(cell) in codes for cell in set(column.sample))


def _evident_role(column: Candidate, run: list[Any]) -> str | None:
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


def _preference(column: Candidate, role: str, named: str | None) -> tuple[float, ...]:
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


def _dimensions(columns: list[Candidate], runs: Array, taken: dict[int, Column]) -> dict[int, Column]:
    """Each dimension's best column. An age column after values starts another block, and is kept too."""
    axis = [column.index for column in columns if column.tags.year or column.tags.age]
    ages_across = sum(column.tags.age is not None for column in columns) > 2
    found: dict[str, list[tuple[Candidate, str | None]]] = {}
    for column in columns:
        named = role = _named_role(column)
        in_corner = bool(axis) and column.index < min(axis)
        if not named and (in_corner or not column.tags.says_something or not column.numeric):
            role = _evident_role(column, list(runs[:, column.index]))
            if role == "age" and ages_across and any(role == "year" for role in found):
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


def _as_ruled(column: Candidate, text: str) -> Column:
    """Gives a column the role that a reading states, such as "age", "skip" or "q male 2019"."""
    role, *more = text.split()
    if role not in VALUE_ROLES:
        return Column(role, column.header, why=BY_READING, chosen=True)
    said = Tags(
        sex=next((word for word in more if word in SEXES), None),
        measure=None if role == VALUES else role,
        year=next(filter(None, map(labels.year, more)), None),
    )
    return Column(VALUES, column.header, said.over(replace(column.tags, measure=None, subject=None)), chosen=True)


def _telling_apart(sheet: Sheet, frame: Frame, roles: dict[int, Column], spare: list[Candidate]) -> list[int]:
    """The spare columns without which rows would repeat: a variant, a cause, a class of lives."""
    varying = [column for column in spare if 1 < len(set(column.sample)) <= (12 if column.numeric else 250)]
    if not varying or "age" not in {column.role for column in roles.values()}:
        return []
    keys = [j for j, column in roles.items() if column.role in DIMENSIONS]
    table = pd.DataFrame({j: pd.factorize(sheet.cells[frame.body, j])[0] for j in [*keys, *(e.index for e in varying)]})
    chosen: list[int] = []
    for column in sorted(varying, key=lambda column: column.numeric):
        repeats = table.duplicated([*keys, *chosen]).sum()
        if repeats > 0.02 * len(table) and table.duplicated([*keys, *chosen, column.index]).sum() < 0.9 * repeats:
            chosen.append(column.index)
    return chosen


def propose_columns(sheet: Sheet, frame: Frame, rule: Rule, subject: str | None) -> tuple[dict[int, Column], list[Any]]:
    """Gives a role to every column that holds anything, and lists the texts that are the same in every row.

    `subject` is what is looked for, if that is not mortality.
    """
    texts, sample = header_texts(sheet, frame), sheet.cells[frame.body[:: len(frame.body) // SAMPLE | 1]]
    if (with_numbers := np.array([any(map(is_number, row[1:])) for row in sample])).any():
        sample = sample[with_numbers]  # without the notes
    columns = [Candidate(j, texts[j], sample[:, j], tags) for j, tags in enumerate(tags_side_by_side(texts))]
    if "age" not in rule.columns.values():
        tag_ages_in_names(columns)
    roles = {j: _as_ruled(columns[j], text) for j, text in rule.columns.items() if j < len(columns)}
    roles |= _dimensions(
        [column for column in columns if column.index not in roles], sheet.cells[frame.body[:60]], roles
    )
    roles |= copies_of_ages(columns, roles)
    others = [column for column in columns if column.index not in roles]
    roles |= value_roles(columns, others, {column.role for column in roles.values()}, subject)
    roles |= margins(columns, roles)
    if rule.exclusive:
        roles = complete_choice(columns, roles)
    spare = [column for column in columns if column.index not in roles and column.sample]
    roles |= {j: columns[j].named("basis") for j in _telling_apart(sheet, frame, roles, spare)}
    constants = [column.sample[0] for column in spare if len(set(column.sample)) == 1 and not column.numeric]
    unused = {
        column.index: column.named(SKIP, why=NOT_UNDERSTOOD if column.numeric else "not needed") for column in spare
    }
    return dict(sorted((unused | roles).items())), constants
