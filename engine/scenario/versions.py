"""A version is a table of defaults, and nothing else. No stage looks at it.

A field's own default is version 1's. New behaviour is a setting whose own default is the old behaviour, with an entry
in the newest table. A released table never changes what it gave: it gains an entry only to keep off a new warning
that is meant for an older version.
"""

import json
from typing import Any

from ..errors import LongviewError
from ..methods.improvement import USUAL_RATE

PANDEMIC = {2020: 0.0, 2021: 0.0, 2022: 0.0}
DEFAULTS: dict[int, dict[str, Any]] = {
    1: {},
    2: {
        "data.doubts": "ask",
        "fit.model": "anchored",
        "fit.year_weights": PANDEMIC,
        "fit.unseen_cohorts": "set-aside",
        "fit.whole_table": True,
        "forecast.kappa_order": "own",
        "forecast.long_term_rate": USUAL_RATE,
        "forecast.taper_closed": True,
        "experience.method": "auto",
        "experience.weight": None,
        "experience.by_pension": None,
        "closure.ends_with_table": True,
        "annuity.increases": "yearly",
        "annuity.ages_are": None,
        "annuity.newer_columns": "use",
    },
}
DEFAULTS[3] = {
    **DEFAULTS[2],
    "data.guesses": "ask",
    "fit.pandemic": "fading",
    "experience.growth_follows_increases": False,
    "fund.open_points": True,
    "fund.pension_age": None,
    "annuity.later_deaths": "alive",
    "annuity.frequency": None,
}
NEWEST = max(DEFAULTS)


class FromTheFuture(LongviewError):
    """A scenario or link that a later Longview wrote."""


def known_version(version: Any, what: str) -> int:
    """`what` is "scenario" or "link"."""
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1 or version % 1:
        shown, known = json.dumps(version, default=str)[:20], ", ".join(map(str, DEFAULTS))
        raise LongviewError(f"This {what} gives its version as {shown}. Write it as a plain number, one of {known}.")
    if version > NEWEST:
        raise FromTheFuture(
            f"This {what} is of version {str(int(version))[:20]} and was made by a newer Longview; this one reads up "
            f"to version {NEWEST}. Update Longview to open it."
        )
    return int(version)
