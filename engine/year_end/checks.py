"""What stops the analysis of a year, and what the user should know about one."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..annuity.stage import LIABILITY, PORTFOLIO
from ..errors import Ambiguous, LongviewError
from ..methods.calendar import in_words
from ..methods.lifetable import Array
from ..notices import Notice, PageToSee, Remedy
from ..pipeline import Pipeline
from ..read.people.identifiers import NONE
from ..read.people.members import Members
from ..read.people.records import refusal
from ..scenario import sections
from .fates import Fate, Fates
from .matching import Matching
from .movement import statuses
from .old_parts import reading_with_lost_increases
from .opening import EXAMPLE, Opening

LEAST_FOUND = 0.5  # of those who were expected to be alive
# Missing pensioners are too many to be deaths if they are this many, this share of all, and these times those expected.
MANY_MISSING, SHARE_MISSING, TIMES_EXPECTED = 10, 0.1, 4
FEWEST_SHIFTED = 3  # members with the sex and birth date that another had: two may have been swapped by mistake
MUCH_DOUBT = 0.1  # of the opening rows
# By each of the movement's statuses. A payroll often comes in a file for each.
STATUS_MISSING = (
    "{missing:,} of the {there:,} active members are missing from this year's file.",
    "{missing:,} of the {there:,} deferred members are missing from this year's file.",
    "{missing:,} of the {there:,} pensioners are missing from this year's file.",
    "{missing:,} of the {there:,} dependants are missing from this year's file.",
)
# By what factor the usual pension may move from that assumed: of the same members, and of files that are not matched.
USUAL_MOVE, USUAL_MOVE_UNMATCHED = 1.5, 3.0
FAR_FROM_EXPECTED = 0.15
RECOMPUTED = 1e-6  # relative: another machine's arithmetic moves a fit by less


def require_comparable(opening: Opening, closing: Pipeline) -> None:
    """Refuses a closing valuation that has no members, has bad rows, or is not the later."""
    if not closing.has(LIABILITY):
        raise LongviewError("The year end needs this year's member file. Load it.", "annuity.members")
    if problems := closing.get(PORTFOLIO).problems:
        text = f"{refusal(problems).message} The year end would take such members as gone, so correct them first."
        raise LongviewError(text, "annuity.members")
    if closing.terms.date < opening.run.terms.date:
        raise LongviewError(
            f"The valuation date, {in_words(closing.terms.date)}, is before that of the opening valuation, "
            f"{in_words(opening.run.terms.date)}. Give a later date, or open from an earlier valuation.",
            "annuity.valuation_date",
        )


def of_the_valuations(opening: Opening, closing: Pipeline) -> Iterator[Notice]:
    """Says where the two valuations are not what a year end should have."""
    first, recomputed = opening.run, opening.run.get(LIABILITY).value
    if closing.given.year_end.opening == EXAMPLE:
        is_mixed = not closing.dataset("annuity.members").simulated
        yield Notice(
            "opening-unsigned", "The opening valuation is the simulated example, and no real fund's.", is_mixed
        )
    elif opening.signed is None and first.open_points:
        yield Notice("opening-unsigned", "The opening valuation is a scenario file that is still a draft.", True)
    elif opening.signed is None:
        yield Notice("opening-unsigned", "The opening valuation is a scenario file, and not a signed valuation.")
    if not math.isclose(recomputed, opening.liability, rel_tol=RECOMPUTED):
        text = (
            f"The opening liability was signed as {opening.liability:,.0f}, but is now worked out as "
            f"{recomputed:,.0f}. The difference is among the corrections."
        )
        yield Notice("opening-moved", text, True)
    is_same_file = first.dataset("annuity.members").key == closing.dataset("annuity.members").key
    if is_same_file and first.terms.date != closing.terms.date:
        text = "Both valuations have the same member file, so nobody seems to have died or left. Load this year's."
        yield Notice("same-members", text, True)
    if reading := reading_with_lost_increases(first, closing):
        text = (
            "Parts of the pension had increases of their own last year, and have none in this year's reading, so they "
            "now rise at the scenario's rate. Give each its increase again, even if that is the scenario's."
        )
        yield Notice("part-increases-lost", text, True, Remedy("Give them last year's", {"annuity.reading": reading}))
    currencies = [run.given.fund.currency for run in (first, closing)]
    if all(currencies) and str(currencies[0]).casefold() != str(currencies[1]).casefold():
        text = f"The opening valuation is in {currencies[0]}, and this one in {currencies[1]}. Nothing is converted."
        yield Notice("currency-changed", text, True)


def _are_shifted(matching: Matching, is_corrected: Array) -> bool:
    """Whether most of those with another sex or birth date have taken each other's, as renumbered rows do."""
    was, now = (side.payroll.person[side.first_row[is_corrected]] for side in (matching.opening, matching.closing))
    return bool(np.isin(now, was).sum() >= max(FEWEST_SHIFTED, len(now) / 2))


def _why_not_found(matching: Matching, fates: Fates, is_corrected: Array, dying_by_row: Array) -> str | None:
    """An identifier that is only a row's number matches, but with another person."""
    opening = matching.opening
    was_there = opening.first_row != NONE
    dying = opening.mean(dying_by_row)
    count, found = int(was_there.sum()), int((was_there & ~fates.missing).sum())
    least = LEAST_FOUND * (count - dying.sum())
    if not found:
        return f"None of the opening file's {count:,} members is found in this year's file."
    if found < least:
        return f"Only {found:,} of the opening file's {count:,} members are found in this year's file."
    if (found - is_corrected.sum() < least and is_corrected.sum() > 1) or _are_shifted(matching, is_corrected):
        return (
            f"{is_corrected.sum():,} of the opening file's {count:,} members have another sex or birth date in this "
            "year's file. The identifiers may only number the rows, or the dates may be misread."
        )
    is_paid = opening.any(opening.payroll.is_paid)
    missing, deaths = int((fates.missing & is_paid).sum()), dying[is_paid].sum()
    if missing >= max(MANY_MISSING, SHARE_MISSING * is_paid.sum(), TIMES_EXPECTED * deaths):
        return (
            f"{missing:,} of the {is_paid.sum():,} members who were in payment are missing from this year's file, "
            f"where about {deaths:,.0f} deaths were expected."
        )
    status = statuses(opening)
    for k, sentence in enumerate(STATUS_MISSING):
        missing, there = int((fates.missing & (status == k)).sum()), int((was_there & (status == k)).sum())
        if missing >= max(MANY_MISSING, LEAST_FOUND * there, TIMES_EXPECTED * dying[status == k].sum()):
            return sentence.format(missing=missing, there=there)
    return None


def enough_found(
    matching: Matching, fates: Fates, is_corrected: Array, dying_by_row: Array, given: sections.YearEnd
) -> Iterator[Notice]:
    """Stops and asks if few members are found again, unless the user has said to go on."""
    if (cause := _why_not_found(matching, fates, is_corrected, dying_by_row)) is None:
        return
    if given.few_matches == "ask":
        raise Ambiguous(
            f"{cause} That is more often a wrong file, or a part of one, than a year of deaths. Load the right file, "
            "or match the members in another way. Or is this the right file?",
            "year_end.few_matches",
            {"warn": "It is the right file: go on"},
        )
    yield Notice("few-matches", cause, True, Remedy("Stop and ask me", {"year_end.few_matches": "ask"}))


def of_the_matching(matching: Matching, fates: Fates) -> Iterator[Notice]:
    """Says what was assumed in matching the members."""
    if blanks := matching.without_identifier:
        text = (
            f"Rows of the opening file that were matched on sex and birth date: {blanks:,}. That leaves "
            f"{len(matching.in_doubt):,} in doubt, of which the nearest pensions were paired. A corrected birth date "
            "shows as one member who went and another who came."
        )
        is_serious = bool(len(matching.in_doubt) > MUCH_DOUBT * matching.opening.payroll.is_owed.sum())
        yield Notice("matched-by-birth", text, is_serious)
    if fates.missing.any():
        dead, left = (int((fates.missing & fates.are(fate)).sum()) for fate in (Fate.DIED, Fate.LEFT))
        text = (
            f"This year's file does not say what became of some members. Taken as dead: {dead:,}. Taken as having "
            f"left: {left:,}."
        )
        yield Notice("members-missing", text)


def of_the_amounts(assumed: Array, actual: Array, are_matched: bool) -> Iterator[Notice]:
    """Warns if the pensions have moved all together, as they do when one file's are read for another period.

    They are each member's who stayed if they `are_matched`, and otherwise those of the two files' rows.
    """
    if are_matched:
        both = (assumed > 0) & (actual > 0)
        assumed, actual = np.ones(both.sum()), actual[both] / assumed[both]
    assumed, actual = assumed[assumed > 0], actual[actual > 0]
    if not len(assumed) or not len(actual):
        return
    factor, most = float(np.median(actual) / np.median(assumed)), USUAL_MOVE if are_matched else USUAL_MOVE_UNMATCHED
    if not 1 / most < factor < most:
        text = (
            f"The usual pension in this year's file is {factor:.3g} times that which last year's led one to expect. "
            "One file's amounts may be monthly or weekly, or in another unit. Check the reading of the pension."
        )
        yield Notice("pensions-jumped", text, True, page=PageToSee("See the reading", "/liabilities"))


def require_sum(lines: Mapping[str, float]) -> None:
    """No line is a balance, so lines that do not add up show a fault, and must not be given out."""
    gap = sum(amount for line, amount in lines.items() if line != "closing") - lines["closing"]
    if not abs(gap) <= 1e-9 * sum(map(abs, lines.values())):
        raise LongviewError(
            f"The lines of the year end miss the closing liability by {gap:,.2f}, which is a fault of Longview's. Send "
            "both scenarios to whoever looks after it.",
            "year_end.opening",
        )


def of_the_benefits(paid: float | None, expected: float) -> Iterator[Notice]:
    if paid is None:
        text = "The pensions paid are not given, so they are taken to be those expected. Give the accounts' figure."
        yield Notice("benefits-expected", text)
    elif abs(paid - expected) > FAR_FROM_EXPECTED * expected:
        text = (
            f"The pensions paid, {paid:,.0f}, are far from the {expected:,.0f} that were expected. Check their unit, "
            "and that they leave out transfer values and lump sums."
        )
        yield Notice("benefits-far", text, True)


def of_the_old_basis(members: Members, on_old_basis: Array) -> Iterator[Notice]:
    if len(beyond := np.flatnonzero(np.isnan(on_old_basis))):
        text = (
            f"{members.where(beyond)}: last year's table lacks the member's sex or age, so the whole value counts as a "
            "change in the demographic assumptions."
        )
        yield Notice("beyond-old-basis", text, True)


def of_the_parts(with_old_parts: Members | None) -> Iterator[Notice]:
    if with_old_parts is None:
        text = (
            "This year's file cannot be read with last year's increases for the parts of a pension, so any change in "
            "them counts as experience. Give this year's file the same columns of parts, and name them in its reading."
        )
        yield Notice("beyond-old-basis", text, True)
