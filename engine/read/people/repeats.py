"""Finds people who stand in a list more than once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from .records import Records, in_rows


def note_repeats(lists: Sequence[Records], counted_rows: Sequence[Array], consequence: str) -> None:
    """Warns if an identifier appears twice among the rows that count, in one sheet or in several."""
    parts = [(records, some) for records, some in zip(lists, counted_rows, strict=True) if "id" in records.columns]
    if not parts:
        return
    ids = pd.Series(np.concatenate([records.cells("id")[some] for records, some in parts]), dtype=object)
    twice = ids.duplicated(keep=False).to_numpy() & ~ids.isin(("", "-", "NA", "N/A", "n/a")).to_numpy()
    marks = np.split(twice, np.cumsum([some.sum() for _, some in parts])[:-1])
    places = [
        in_rows(records.sheet.title, records.rows[some][own].tolist())
        for (records, some), own in zip(parts, marks, strict=True)
        if own.any()
    ]
    if places:
        parts[0][0].asker.note(
            "id-repeated", f"{'; '.join(places)}: the same identifier appears more than once. {consequence}", True
        )
