"""The sex of each person in a list, from words, titles or codes."""

import numpy as np
import pandas as pd

from ...methods.lifetable import Array
from ..by_age.dimensions import sex_codes_of
from ..cells import labels
from ..cells.numbers import distinct, is_missing
from ..cells.vocabulary import meaning, words
from .records import Records, said


def sexes_of(records: Records, role: str = "sex") -> Array:
    """Reads a column of sexes as 0 for men and 1 for women. Any but the member's own may be empty, which is -1."""
    codes, texts = pd.factorize(records.cells(role))
    column = records.columns[role]
    own = pd.unique(records.cells("sex")) if role != "sex" else texts  # a spouse's codes are the members'
    coded = sex_codes_of(
        records.asker, records.sheet, np.append(own, texts), records.region.columns[records.columns["sex"]].header
    )
    names = [
        said(records.rule, text) or labels.sex_word(text) or coded.get(words(text)) or meaning(text, "title")
        for text in texts
    ]
    sexes = np.array([{"male": 0, "female": 1}.get(name or "", -1) for name in names], np.int8)[codes]
    bad = (sexes < 0) & (role == "sex" or ~distinct(texts, is_missing, bool)[codes])
    records.reject_unreadable(
        column, bad, f"the {records.asker.kind.roles[role].lower()} is missing or not recognised. Write M or F."
    )
    return sexes
