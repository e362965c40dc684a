"""What the lines of a year's analysis are called, and what each one holds, in a trustee's words."""

from typing import NamedTuple

from engine.year_end.lines import EXPERIENCE, LINES
from engine.year_end.results import YearEnd


class Words(NamedTuple):
    label: str
    explanation: str


WORDS = {
    "opening": Words("Liability at the start", "The best estimate of the opening valuation."),
    "interest": Words("Interest", "Every payment has come nearer, so it is discounted for less time."),
    "benefits": Words("Pensions paid", "What has been paid is no longer owed."),
    "deaths": Words(
        "Deaths, against those expected",
        "What deaths released, less new dependants' pensions, against what was allowed for.",
    ),
    "exits": Words("Transfers and other leavers", "The value of those who transferred, took cash or left."),
    "corrections": Words(
        "Corrections to the data", "Changed birth dates or sexes, and members who are back or are now left out."
    ),
    "retirements": Words("Retirements", "Pensions that began earlier, later, higher or lower than was assumed."),
    "earned": Words("Pension earned", "The value of what active members' pensions grew by, beyond the rise assumed."),
    "pension_changes": Words("Changes to pensions", "Increases above or below those assumed, and other changes."),
    "entrants": Words("New members", "The value of members who were not in the opening file."),
    "other": Words(
        "Other experience", "Spouses' deaths, which a payroll does not show, and pensions paid beyond those expected."
    ),
    "demographic": Words("Demographic assumptions", "New assumptions about mortality and families."),
    "terms": Words("Terms of the pension", "Changed settings, such as how often pensions are paid or when they start."),
    "financial": Words("Financial assumptions", "New assumptions about interest and increases."),
    "closing": Words("Liability at the end", "The best estimate of this valuation."),
}
ALL_EXPERIENCE = Words("Experience", "All that happened to the members and their pensions, against what was assumed.")


def words_of(found: YearEnd) -> dict[str, Words]:
    """Gives the lines that an analysis has, in order. Where members are not matched, "other" is all the experience."""
    if found.matched_by != "totals":
        return {line: WORDS[line] for line in LINES}
    # The opening liability may have moved since it was signed, which is a correction even then.
    kept = [line for line in LINES if line not in EXPERIENCE or line == "other" or found.lines[line]]
    return {line: ALL_EXPERIENCE if line == "other" else WORDS[line] for line in kept}
