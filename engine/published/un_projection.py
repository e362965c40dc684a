"""The UN's projection, which is bundled as a published table, and the change that puts a scenario on it."""

from typing import Any

UN_PROJECTION = "wpp-projection"
UN_SEEN_TO = 2023  # the last year of the estimates from which it starts
# The countries that neither of the bundled UN files has.
_LACKING = """
    AI AQ AS AW AX BL BM BQ BV CC CK CW CX DM EH FK FM FO GD GF GG GI GL GP GS GU HM IM IO JE KN KY LI MF MH MP MQ
    MS NC NF NR NU PF PM PN PW RE SH SJ SM SO SX TC TF TK TV UM VA VG VI WF XK YT
"""
# These suit one basis, and go back to their defaults for another.
SUITED_TO_THE_BASIS: dict[str, Any] = dict.fromkeys(
    ("closure.law", "closure.ages", "closure.from_age", "closure.age_limit", "experience.ages")
)


def is_bundled(country: str | None) -> bool:
    """Says whether the bundled UN files, of its estimates and of its projection, have a country."""
    return country is not None and country not in _LACKING.split()


def onto_projection(country: str) -> dict[str, Any]:
    """Gives the changes that value on the UN's projection for a country, with nothing left of another table."""
    parts = ("population", "reading", "base_year", "improvement", "scale", "employee_table", "survivor_table")
    return {
        **SUITED_TO_THE_BASIS,
        **{f"published.{part}": None for part in parts},
        "published.table": UN_PROJECTION,
        "fund.country": country,
    }
