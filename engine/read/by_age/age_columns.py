"""Tells a second column of ages that starts another table from one that only repeats the first, to guide the eye."""

import numpy as np

from ..cells import labels
from ..cells.tags import header_tags
from ..layout import SKIP, VALUES, Column
from .candidate import Candidate

REPEATS = "repeats the ages"


def same_ages(column: Candidate, other: Candidate) -> bool:
    """Whether two columns give the same age in nearly every row in which the second gives one."""
    pairs = [
        (labels.age(own), age) for own, cell in zip(column.cells, other.cells, strict=True) if (age := labels.age(cell))
    ]
    return len({age for _, age in pairs}) >= 5 and bool(
        np.mean([bool(own and own[0] == age[0]) for own, age in pairs]) > 0.9
    )


def copies_of_ages(columns: list[Candidate], roles: dict[int, Column]) -> dict[int, Column]:
    """Finds the columns without a role that repeat a column of ages, under whatever header."""
    ages = [columns[j] for j, column in roles.items() if column.role == "age"]
    return {
        column.index: column.named(SKIP, why=REPEATS)
        for column in columns
        if column.index not in roles
        and any(labels.age(cell) for cell in column.sample[:1])
        and not any(header_tags(text).measure for text in column.texts[:1])
        and any(same_ages(column, other) for other in ages)
    }


def without_values(roles: dict[int, Column]) -> list[int]:
    """Lists the columns of ages that have no values in their own table, if there are several such tables."""
    starts = sorted(j for j, column in roles.items() if column.role == "age")
    values = [j for j, column in roles.items() if column.role == VALUES]
    if len(starts) < 2 or not values:
        return []
    edges = zip(starts, [0, *starts[1:]], [*starts[1:], max(roles) + 1], strict=True)
    return [start for start, low, high in edges if not any(low <= j < high for j in values)]


def margins(columns: list[Candidate], roles: dict[int, Column]) -> dict[int, Column]:
    """Finds the columns of ages that close a table at its right, with the same ages as on its left."""
    ages = [j for j, column in roles.items() if column.role == "age"]
    return {
        j: columns[j].named(SKIP, why=REPEATS)
        for j in without_values(roles)
        if not roles[j].chosen and any(same_ages(columns[j], columns[k]) for k in ages if k < j)
    }
