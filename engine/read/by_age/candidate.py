"""A column of a table by age, as it is known before it has a role."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...methods.lifetable import Array
from ..cells.numbers import is_missing, is_number
from ..cells.tags import Tags, has_symbol, header_tags, layered
from ..cells.vocabulary import unaccented
from ..layout import Column

NOT_UNDERSTOOD = "not understood"


@dataclass
class Candidate:
    """A column before it has a role: its header texts, and a sample of its cells."""

    index: int
    texts: list[Any]
    cells: Array
    tags: Tags

    @cached_property
    def sample(self) -> list[Any]:
        """The sampled cells that are not marked as missing."""
        return [cell for cell in self.cells if not is_missing(cell)]

    @property
    def header(self) -> str:
        return ", ".join(
            " ".join(text.split()) if isinstance(text, str) else unaccented(text) for text in self.texts[::-1]
        )

    def mostly(self, test: Callable[[Any], object]) -> bool:
        """Whether clearly more than half of the sample passes the test."""
        counts = Counter(self.sample)
        return sum(count for cell, count in counts.items() if test(cell)) > 0.6 * len(self.sample)

    @cached_property
    def numeric(self) -> bool:
        return self.mostly(is_number)

    def named(self, role: str, tags: Tags | None = None, why: str = "") -> Column:
        """Gives the column this role, with its own tags unless others are given."""
        return Column(role, self.header, tags or self.tags, why)


def column_tags(texts: list[Any], paired: Mapping[str, tuple[str, str]]) -> Tags:
    """Reads a column's headers. `paired` has the sex, and the other words, of those whose letter names a sex.

    The lowest decides, except that a symbol such as px beats a unit such as "probability".
    """
    tags = [
        replace(header_tags(paired[text][1]), sex=paired[text][0]) if text in paired else header_tags(text)
        for text in texts
    ]
    by_symbol = [Tags(measure=said.measure) for text, said in zip(texts, tags, strict=True) if has_symbol(text)]
    return layered([*by_symbol, *tags])
