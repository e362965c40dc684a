"""How long all the factor tables take, once the basis is known.

python -m benchmarks.factors
"""

from functools import partial
from typing import Any

from engine.factors.tables import factor_tables
from engine.pipeline import Pipeline
from engine.scenario.versions import NEWEST

from .common import pipeline, seconds, table

FULL_TERMS: dict[str, Any] = {
    "annuity__frequency": 12,
    "annuity__spouse_share": 0.6,
    "annuity__indexation": 0.02,
    "annuity__deferred_indexation": 0.01,
    "annuity__yield_curve": {1: 0.02, 30: 0.04},
    "annuity__valuation_date": "2026-03-31",
}
CASES = {
    "United States, yearly, one life": pipeline("usa", version=NEWEST),
    "United States, monthly, with a spouse and a curve": pipeline("usa", version=NEWEST, **FULL_TERMS),
    "The same, from age 0": pipeline("usa", version=NEWEST, fit__ages=(0, 94), **FULL_TERMS),
}


def _afresh(run: Pipeline) -> None:
    """A new run shares the cached life tables, but not the factors."""
    factor_tables(run.of(run.given))


def main() -> None:
    rows = []
    for name, run in CASES.items():
        count = sum(len(one.ages) for one in factor_tables(run).tables.values())
        rows.append((name, count, f"{1000 * seconds(partial(_afresh, run), 21):.0f} ms"))
    table(("Basis", "Factors", "Time"), rows)


if __name__ == "__main__":
    main()
