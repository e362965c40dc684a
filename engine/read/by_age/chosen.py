"""Once the user has named the columns of a table by age, the others are not used."""

from ..cells import labels
from ..layout import BY_READING, SKIP, VALUES, Column
from .age_columns import same_ages, without_values
from .candidate import Candidate

FEWEST_YEARS = 3  # of a matrix: two years side by side are as often two editions


def _corrected_matrix(columns: list[Candidate], values: dict[int, Column]) -> set[int]:
    """The columns of a matrix by year, if the user has only corrected it: in one column, or in the years of some."""
    dated = {j: column.tags.year for j, column in values.items() if column.tags.year}
    named = [j for j, column in values.items() if column.chosen]
    if len(set(dated.values())) < FEWEST_YEARS or not dated.keys() >= set(named):
        return set()
    return set(dated) if len(named) == 1 or all(dated[j] != columns[j].tags.year for j in named) else set()


def _ages_of_later_tables(columns: list[Candidate], roles: dict[int, Column], first: Candidate) -> dict[int, Column]:
    """A table further right keeps its own ages, where they have the header of those named and are not the same."""
    return {
        column.index: column.named("age")
        for column in columns[first.index + 2 :]
        if first.texts and column.texts[:1] == first.texts[:1] and column.mostly(labels.age)
        if not (column.index in roles and roles[column.index].chosen) and not same_ages(column, first)
    }


def complete_choice(columns: list[Candidate], roles: dict[int, Column]) -> dict[int, Column]:
    """Leaves out the columns of values that the user did not name, once they have named the ages and any values.

    The columns that label the rows, such as the year and the sex, keep their roles.
    """
    named_ages = [j for j, column in roles.items() if column.chosen and column.role == "age"]
    values = {j: column for j, column in roles.items() if column.role == VALUES}
    if not named_ages or not any(column.chosen for column in values.values()):
        return roles

    def left_out(positions: set[int]) -> dict[int, Column]:
        return {j: columns[j].named(SKIP, why=BY_READING) for j in positions if not roles[j].chosen}

    roles = roles | _ages_of_later_tables(columns, roles, columns[min(named_ages)])
    roles |= left_out(values.keys() - _corrected_matrix(columns, values))
    idle = set(without_values(roles))
    if idle & set(named_ages):  # the ages that the user named are meant for values that stand further off
        idle = {j for j, column in roles.items() if column.role == "age"}
    return roles | left_out(idle)
