"""Finds people who stand in a list more than once: by an identifier, or by rows too alike to be chance."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from ...notices import Notice
from .leaving import Doubt, Rows, RowSwitch, named, rows_by_place
from .records import Records
from .texts import SEPARATOR, joined, tells_people_apart, unused_columns

NO_IDENTIFIER = ("", "-", "na", "n/a", "NA", "N/A")
# The least chance that two members are of one sex and age: by birth dates, by ages with decimals, and by whole ages.
SAME_BIRTH, SAME_AGE, SAME_WHOLE_AGE = 1 / 20_000, 1 / 500, 1 / 50
SAME_NAME = 1 / 1000
SIGNIFICANCE, MOST_BY_CHANCE = 0.025, 0.2
SAMPLED_ROWS = 20_000
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def _folded(cells: Array) -> Array:
    """The cells without their case and their spaces."""
    text = joined(cells)
    folded = "".join(text.split()).casefold()
    return np.array(folded.split(SEPARATOR)[: len(cells)], object)


def _identifiers(cells: Array) -> Array:
    """A number for each identifier, whatever its case and spaces, and −1 where there is none."""
    text = joined(cells)
    is_tidy = pd.api.types.infer_dtype(cells) == "string" and text == "".join(text.split()).upper()
    codes, texts = pd.factorize(cells if is_tidy else _folded(cells))
    return np.where(pd.Index(texts, dtype=object).isin(NO_IDENTIFIER)[codes], -1, codes)


class Repeats:
    """Looks for repeats among the rows that count, in one list or across several. `counted_rows` marks them in each."""

    def __init__(self, lists: Sequence[Records], counted_rows: Sequence[Array]) -> None:
        self.lists = lists
        self.counts = np.concatenate(counted_rows)
        self.starts = np.cumsum([0, *(len(records.rows) for records in lists)])
        self.ids = np.full(len(self.counts), -1)
        self.repeats_an_id = np.zeros(len(self.counts), bool)
        if any("id" in records.columns for records in lists):
            self.ids = _identifiers(np.concatenate([records.cells("id") for records in lists]))
            self.ids[~self.counts] = -1
            self.repeats_an_id = (self.ids >= 0) & pd.Series(self.ids).duplicated().to_numpy()

    def _rows(self, positions: Array) -> Rows:
        numbers = np.concatenate([records.rows for records in self.lists])[positions]
        place = np.searchsorted(self.starts, positions, "right") - 1
        return rows_by_place([records.sheet.title for records in self.lists], place, numbers)

    def by_identifier(self, consequence: str) -> list[Doubt]:
        """Doubts each row whose identifier an earlier row has."""
        if not self.repeats_an_id.any():
            return []
        alike = self._rows(np.flatnonzero(np.isin(self.ids, self.ids[self.repeats_an_id])))
        notice = Notice(
            "id-repeated", f"{named(alike)}: the same identifier appears more than once. {consequence}", True
        )
        return [
            Doubt(notice, "An earlier row has the same identifier.", self._rows(np.flatnonzero(self.repeats_an_id)))
        ]

    def _names(self, positions: Array) -> Array:
        """All that names the people at these positions, or "" where their list has no names."""
        names = np.full(len(positions), "", object)
        for records, start in zip(self.lists, self.starts, strict=False):
            own = (positions >= start) & (positions < start + len(records.rows))
            for column in unused_columns(records) if own.any() else ():
                if tells_people_apart(records, column):
                    names[own] += _folded(records.sheet.cells[records.region.rows[positions[own] - start], column])
        return names

    def _equal_rows(self, columns: Mapping[str, Array], person: Array) -> pd.DataFrame:
        """The rows that equal another in all that was read, by position, with their "group" and their "name"."""
        usable = np.flatnonzero(self.counts & ~self.repeats_an_id & (columns["pension"] > 0))
        key = (_mixed(person) ^ columns["pension"].view(np.uint64))[usable]
        ordered = np.sort(key)
        positions = usable[pd.Series(key).isin(ordered[1:][ordered[1:] == ordered[:-1]]).to_numpy()]
        frame = pd.DataFrame({role: values[positions] for role, values in columns.items()}, positions)
        frame["name"] = self._names(positions)
        # Identifiers that differ may be no more than the rows' numbers, but only a name can show that.
        frame = frame[(self.ids[positions] < 0) | (frame["name"] != "")]
        frame = frame[frame.duplicated(keep=False)]
        return frame.assign(group=frame.groupby(list(frame), dropna=False, sort=False).ngroup())

    def by_likeness(self, columns: Mapping[str, Array], consequence: str) -> list[Doubt]:
        """Doubts each row that equals an earlier one, unless the list is such that this happens by chance.

        `columns` has all that was read of the rows, by role. A row with a count stands for a group, and is no repeat.
        """
        if "count" in columns:
            return []
        birth, age = (columns.get(role, np.nan) for role in ("birth", "age"))
        person = np.where(np.isnan(birth), age, birth) + 1e6 * columns["sex"]
        equal = self._equal_rows(columns, person)
        if not len(equal):
            return []
        least = SAME_BIRTH if "birth" in columns else SAME_AGE if np.any(age % 1 > 0) else SAME_WHOLE_AGE
        pensions = columns["pension"][self.counts]
        chance = max(least, _chance_of_same_person(person[self.counts], pensions))
        if (equal["name"] != "").all():
            chance *= SAME_NAME
        elif "birth" not in columns and equal["group"].duplicated().sum() > len(pensions) / 2:
            return []  # a few typical members, each written out many times
        equal = equal[_beyond_chance(equal, pensions, chance)]
        if not len(equal):
            return []
        text = f"{named(self._rows(equal.index.to_numpy()))}: the same member seems to appear more than once."
        later = self._rows(equal.index[equal["group"].duplicated()].to_numpy())
        return [
            Doubt(Notice("row-repeated", f"{text} {consequence}", True), "It is the same as an earlier row.", later)
        ]


def _mixed(values: Array) -> Array:
    """Spreads each number's bits out, so that it can be combined with another into one key."""
    bits = values.view(np.uint64)
    return np.asarray((bits ^ (bits >> np.uint64(32))) * _MIXER)


def _pairs(counts: Array) -> Array:
    return counts * (counts - 1) / 2


def _chance_of_same_person(person: Array, pensions: Array) -> float:
    """How often two rows with different pensions, which are thus no repeats, have one sex and age."""
    step = len(person) // SAMPLED_ROWS + 1
    sample = pd.DataFrame({"person": person[::step], "pension": pensions[::step]})
    same_person, same_pension, same_both = (
        _pairs(sample.value_counts(names, sort=False).to_numpy()).sum() for names in ("person", "pension", list(sample))
    )
    different_pensions = _pairs(np.array(len(sample))) - same_pension
    return float((same_person - same_both) / different_pensions) if different_pensions else 0.0


def _beyond_chance(equal: pd.DataFrame, pensions: Array, chance: float) -> Array:
    """Marks the equal rows that are far more than chance would give.

    Rows on a common amount, such as a minimum pension, are often equal by chance, while those on a rare one are not.
    So the amounts are taken from the rarest on, for as long as their repeats stand out from a Poisson count.
    """
    amounts, holders = np.unique(pensions, return_counts=True)
    commonness = holders[np.searchsorted(amounts, equal["pension"])]
    expected = chance * np.cumsum(np.bincount(holders, _pairs(holders)))
    found = np.bincount(commonness, equal["group"].duplicated(), len(expected))
    levels = np.flatnonzero(found)
    seen, expected = np.cumsum(found)[levels], expected[levels]
    stands_out = expected < MOST_BY_CHANCE * seen
    if stands_out.any():
        from scipy.special import pdtrc

        stands_out &= pdtrc(seen - 1, expected) < SIGNIFICANCE
    return np.asarray(commonness <= levels[stands_out].max(initial=0))


def note_repeats(lists: Sequence[Records], counted_rows: Sequence[Array], consequence: str) -> None:
    """Warns if an identifier appears twice among the rows that count, with a remedy that leaves the later ones out."""
    asker = lists[0].asker
    asker.notices += RowSwitch.of(asker).notices(Repeats(lists, counted_rows).by_identifier(consequence))
