"""Divides a table's cells into parts, each of which stands under one heading, whatever its sexes and measures."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from ..cells import labels
from ..cells.tags import Tags
from .cells import Cells
from .dimensions import Labels
from .frames import row_text
from .headings import Heading, TitledRegion, shared_text, telling_words

MOST_EDITIONS = 6  # more years than these under one name are a series


def _editions(tags: Sequence[Tags], published: bool) -> list[int | None]:
    """In a published file, the year in a name such as "RP-2000" may be an edition's, and so parts it from "RP-2014"."""
    are_few = len({said.year for said in tags}) <= MOST_EDITIONS
    return [said.year if published and are_few and said.rest else None for said in tags]


def _gathered(keys: Sequence[Hashable]) -> tuple[Array, list[list[int]]]:
    """Numbers the distinct keys, and lists the positions at which each stands."""
    positions = defaultdict(list)
    for k, key in enumerate(keys):
        positions[key].append(k)
    numbers = {key: number for number, key in enumerate(positions)}
    return np.array([numbers[key] for key in keys]), list(positions.values())


def _by_row(table: Labels) -> tuple[Array, list[str]]:
    """Each row's group and the groups' texts, from the section rows and the columns that tell tables apart."""
    sheet, region, tags = table.sheet, table.region, table.section_tags
    own = list(region.columns)
    rows = [sheet.cells[i] if len(own) == 1 else sheet.cells[i, own[0] : own[-1] + 1] for i, _ in region.sections]
    texts = ["", *(table.translated(row_text(row, sheet.delimiter)) for row in rows)]
    editions = _editions(tags, table.asker.kind.published)
    keys = [
        (said.rest, () if labels.age(text) else telling_words(text), edition)
        for text, said, edition in zip(texts, tags, editions, strict=True)
    ]
    numbers, members = _gathered(keys)
    codes, used = pd.factorize(numbers[table.section_of_row])
    names = [shared_text([texts[k] for k in members[number]]) for number in used]
    for j in region.all("basis"):
        label_codes, found = table.labels(j)
        shown = [table.translated(cell if isinstance(cell, str) else labels.plain(cell)) for cell in found]
        codes, pairs = pd.factorize(codes * len(found) + label_codes)
        names = [f"{names[pair // len(found)]} {shown[pair % len(found)]}".strip() for pair in pairs]
    return codes, names


def _by_column(table: Labels) -> tuple[Array, list[list[int]]]:
    """Columns whose headers differ only in the sex, the measure, the year or the age go together."""
    columns = [table.region.columns[j] for j in table.columns]
    alike = Counter(column.tags for column in columns)
    editions = _editions([column.tags for column in columns], table.asker.kind.published)
    keys, seen = [], Counter[Hashable]()
    for column, edition in zip(columns, editions, strict=True):
        telling = telling_words(column.header) if alike[column.tags] > 1 else ()
        keys.append((column.tags.rest, telling, edition, seen[column.tags, telling]))
        seen[column.tags, telling] += 1
    return _gathered(keys)


def part_codes(table: Labels, cells: Cells) -> Array:
    """Gives every cell's part as a position in `cells.parts`, to which this table's are added."""
    region, first = table.region, len(cells.parts)
    (row_codes, row_names), (column_codes, members) = _by_row(table), _by_column(table)
    titles = region.titles if isinstance(region, TitledRegion) else ()
    titles = tuple(title for title in reversed(titles) if not labels.is_note(title))
    groups = [tuple(table.columns[k] for k in some) for some in members]
    headers = [shared_text([region.columns[j].header for j in group]) for group in groups]
    cells.parts += [
        Heading(len(cells.tables), table.translated(table.sheet.name), titles, name, header, group)
        for name in row_names
        for header, group in zip(headers, groups, strict=True)
    ]
    by_row = row_codes[:, None] * len(groups) if len(row_names) > 1 else 0
    return np.asarray(first + by_row + column_codes[None])
