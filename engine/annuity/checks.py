"""What the user should know about a valuation."""

from ..notices import Notice
from ..scenario import sections
from ..stress.table import Table
from .factors import OPPOSITE


def spouse_notices(table: Table, terms: sections.Annuity) -> list[Notice]:
    notices = []
    if lone := [sex for sex in table.sexes if sex in OPPOSITE and OPPOSITE[sex] not in table.sexes]:
        notices.append(
            Notice(
                "no-spouse-table",
                f"There is no {OPPOSITE[lone[0]]} table, so spouses are valued on the {lone[0]} one.",
                True,
            )
        )
    if table.youngest_observed > max(table.ages[0] - abs(terms.spouse_age_gap), 0):
        notices.append(
            Notice(
                "young-spouses",
                f"Spouses younger than {table.youngest_observed}, where the data begins, are given that age's rates.",
            )
        )
    return notices
