"""Columns of words, such as the status. One that is not known is asked about by its row, and never quoted."""

import numpy as np
import pandas as pd

from ....errors import counted
from ....methods.lifetable import Array
from ....scenario.reading import fingerprint
from ...cells.numbers import distinct, is_error, is_missing
from ...cells.vocabulary import meaning, words
from ...files.sheet import letters
from ...layout import SKIP
from ..records import Records, meant
from ..statuses import LABELS, Status

EMPTY, UNKNOWN = -1, -2


def chosen(records: Records, role: str, column: int, meanwhile: str) -> Array:
    """Reads a column of words as each row's position among the role's choices, or EMPTY, or UNKNOWN."""
    asker, sheet = records.asker, records.sheet
    choices, (codes, texts) = asker.kind.meanings[role][1], pd.factorize(records.cells(role, column))
    positions = {name: k for k, name in enumerate(choices)}
    found = np.array(
        [
            EMPTY if is_missing(text) else positions.get(meant(asker.kind, records.rule, role, text) or "", UNKNOWN)
            for text in texts
        ],
        np.int8,
    )
    errors = distinct(texts, is_error, bool)[codes]
    records.reject_unreadable(column, errors, "")
    if (unknown := (found[codes] == UNKNOWN) & records.good).any():
        first, what = int(np.argmax(unknown)), asker.kind.roles[role].lower()
        options = {label: {fingerprint(words(texts[codes[first]])): name} for name, label in choices.items()}
        options[f"Column {letters(column)} is not the {what}: leave it out"] = {letters(column): SKIP}
        rows, others = counted(int((codes == codes[first]).sum()), "row"), len(np.unique(codes[unknown])) - 1
        message = f"{sheet.place(records.region.rows[first], column)}: what does this {what} mean? It stands in {rows}."
        message += f" Others are not known either: {others:,}." if others else ""
        asker.doubt("word-unknown", asker.question(message, sheet, options), meanwhile)
    return found[codes]


def statuses(records: Records, death: Array) -> Array:
    """Gives each row one status, from every status column and from the date of death or a yes in its place."""
    status = np.where(np.isnan(death), Status.UNSAID, Status.DEAD).astype(np.int8)
    if "death" in records.columns:
        status[distinct(records.cells("death"), lambda cell: meaning(cell, "outcome") == "died", bool)] = Status.DEAD
    codes = np.array(
        [*map(LABELS.index, records.asker.kind.meanings["status"][1]), Status.UNSAID, Status.UNSAID], np.int8
    )
    for column in records.region.all("status"):
        status = np.maximum(
            status, codes[chosen(records, "status", column, "Those rows are valued as if they had no status.")]
        )
    return status
