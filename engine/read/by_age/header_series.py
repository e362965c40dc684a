"""What a table's headers say only when they are read side by side: the sexes in a letter, or the ages in a number."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..cells import labels
from ..cells.letters import paired_sexes
from ..cells.tags import Tags, has_womens_symbol, header_tags
from ..cells.vocabulary import meaning, mentions, unaccented, words
from .candidate import Candidate, column_tags

# Fewer or lower numbers than these count something else, such as variants, months or durations.
FEWEST_AGES, LOWEST_LAST_AGE = 4, 40
MOST_LABEL_PARTS = 4  # as in "85 years and over"


def tags_side_by_side(texts: list[list[Any]]) -> list[Tags]:
    """Reads each column's headers, in the light of the other columns'."""
    without_sex = {text for some in texts for text in some if isinstance(text, str) and not mentions(text, "sex")}
    paired = paired_sexes(sorted(without_sex), lambda rest: not header_tags(rest).rest)
    return [column_tags(some, paired) for some in texts]


def tag_men_beside_women(columns: list[Candidate]) -> None:
    """Where women's symbols end in y, the columns of values that name no sex are men's."""
    if any(has_womens_symbol(text) for column in columns for text in column.texts):
        for column in columns:
            column.tags = replace(column.tags, sex=column.tags.sex or "male")


def _ages_within(header: str) -> Iterator[tuple[str, tuple[int, int]]]:
    """Each way to read a part of a header as an age, the longest parts first, with the text that is then left."""
    text = unaccented(header)
    parts = list(re.finditer(r"[^\W\d_]+|\d+|[<>+≤≥]", text))
    for count in range(MOST_LABEL_PARTS, 0, -1):
        for first, last in zip(parts, parts[count - 1 :], strict=False):
            label = re.sub(r"(?<=\d)[_.](?=\d)", "-", text[first.start() : last.end()])
            if group := labels.age(label):
                yield f"{text[: first.start()]} {text[last.end() :]}", group


def tag_ages_in_names(columns: list[Candidate]) -> None:
    """Gives their ages to headers such as mx50, mx51, mx52, which name one measure or sex at a run of ages."""
    if any(column.texts and meaning(column.texts[0], "dimension") == "age" for column in columns):
        return
    ways = {
        column.index: list(_ages_within(column.texts[0]))
        for column in columns
        if column.texts and isinstance(column.texts[0], str) and not column.tags.age
    }
    ages_by_stem = defaultdict(set)
    for found in ways.values():
        for stem, (age, _) in found:
            ages_by_stem[words(stem)].add(age)
    for column in (column for column in columns if ways.get(column.index)):
        stem, group = max(ways[column.index], key=lambda way: len(ages_by_stem[words(way[0])]))
        ages, others = ages_by_stem[words(stem)], column_tags([stem, *column.texts[1:]], {})
        tags = replace(column.tags.over(others), age=group, rest=others.rest)
        named = header_tags(stem).measure or column.tags.sex != column_tags(column.texts[1:], {}).sex
        if named and len(ages) >= FEWEST_AGES and max(ages) >= LOWEST_LAST_AGE:
            column.tags = tags
