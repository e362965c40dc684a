"""The worked example of a year end: where its files are, and its lines."""

from pathlib import Path

CASE = Path(__file__).parent / "cases" / "year-end"
WORKED = {
    "opening": 783_993.38,
    "interest": 29_879.74,
    "benefits": -37_000.00,
    "deaths": -89_215.93,
    "exits": -82_183.04,
    "corrections": -9_228.17,
    "retirements": 6_137.21,
    "earned": 9_434.84,
    "pension_changes": 1_628.78,
    "entrants": 7_274.50,
    "other": 0,
    "demographic": 11_174.59,
    "terms": 0,
    "financial": 36_183.21,
    "closing": 668_079.10,
}
