"""Puts the analysis of a year together, from the closing run and the opening valuation that it names."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..analysis.compare import best_estimate
from ..annuity.stage import LIABILITY, PORTFOLIO
from ..errors import Ambiguous
from ..methods.calendar import years_between
from ..methods.lifetable import Array
from ..notices import Notice, Remedy, ranked
from ..pipeline import Pipeline
from ..read.people.identifiers import NONE, cells_of, numbered_alike
from ..read.stage import READERS
from ..scenario.sections.year_end import MATCHES
from . import by_birth, checks
from .assumptions import changes
from .basis import Basis
from .deaths import Deaths, deaths
from .expected import Expected, expected
from .fates import Fates, fates_of
from .lines import EXPERIENCE, LINES, experience, stayers
from .matching import Matching, matched, unmatched
from .movement import movement, net_movement
from .old_parts import with_old_increases
from .opening import Opening, opening_of
from .payrolls import Payroll, as_assumed, has_ended
from .queries import Query, queries
from .results import FileRows, YearEnd

READER = READERS["annuity.members"]
PAID_LESS_EXPECTED = "The pensions paid, less those expected"
AS_SIGNED = "The difference between the liability as signed and as recomputed"


@dataclass(frozen=True)
class _Happened:
    """What the year did to the members. There are no `fates` if they are not matched."""

    lines: dict[str, Array]
    fates: Fates | None = None
    deaths: tuple[Deaths, ...] = ()
    queries: tuple[Query, ...] = ()
    notices: tuple[Notice, ...] = ()


def _identifiers(run: Pipeline, payroll: Payroll) -> Array | None:
    return cells_of(run.get(READER.book), run.get(READER.layout), payroll.members)


def _how_to_match(first: Payroll, second: Payroll) -> Ambiguous:
    answers = {"totals": "Do not match them: give one line of experience"}
    message = "One of the two member files has no identifiers. If it has such a column, say so in its reading."
    if not any(np.isnan(payroll.members["birth"]).all() for payroll in (first, second)):
        doubtful, rows = len(by_birth.in_doubt(first, first.is_owed, second, second.is_owed)), first.is_owed.sum()
        answers = {"birth": "Match on sex and birth date", **answers}
        message += f" Sex and birth date would leave {doubtful:,} of the opening file's {rows:,} rows in doubt."
    return Ambiguous(f"{message} How are the members to be matched?", "year_end.match", answers)


def _matching(opening: Pipeline, first: Payroll, closing: Pipeline, second: Payroll) -> tuple[str, Matching]:
    how = closing.given.year_end.match
    if how == "totals" or first.is_grouped or second.is_grouped:
        return "totals", unmatched(first, second)
    if how == "birth":
        if any(np.isnan(payroll.members["birth"]).all() for payroll in (first, second)):
            message = "One of the two member files has no birth dates to match on. How are the members to be matched?"
            raise Ambiguous(message, "year_end.match", {way: MATCHES[way] for way in ("identifier", "totals")})
        return how, matched(first, np.full(len(first.status), NONE), second, np.full(len(second.status), NONE))
    earlier, later = _identifiers(opening, first), _identifiers(closing, second)
    if earlier is None or later is None:
        raise _how_to_match(first, second)
    earlier, later = numbered_alike(earlier, later)
    if (earlier == NONE).all() or (later == NONE).all():
        raise _how_to_match(first, second)
    return "identifier", matched(first, earlier, second, later)


def _expected_by_row(opening: Pipeline, first: Payroll, elapsed: float) -> Expected:
    """Gives what was expected of every row of the file, which is nothing for one that is not valued."""
    portfolio = opening.get(PORTFOLIO)
    found = vars(expected(portfolio, opening.table, opening.terms, elapsed))
    return Expected(**{name: np.bincount(portfolio.positions, found[name], len(first.status)) for name in found})


def _in_one_line(matching: Matching, hoped: Expected, on_old_basis: Array, is_grouped: bool) -> _Happened:
    lines = {line: np.broadcast_to(0.0, matching.opening.count) for line in EXPERIENCE}
    lines["other"] = matching.closing.total(on_old_basis) - matching.opening.total(hoped.later)
    if is_grouped:
        text = "A member file is grouped, so its members cannot be matched, and the year's experience is one line."
        notice = Notice("not-matched", text)
    else:
        text = "The members are not matched, so the year's experience is one line."
        notice = Notice("not-matched", text, remedy=Remedy("Match them", {"year_end.match": None}))
    payrolls = matching.opening.payroll, matching.closing.payroll
    before, after = (payroll.members["pension"][payroll.is_owed] for payroll in payrolls)
    return _Happened(lines, notices=(notice, *checks.of_the_amounts(before, after, are_matched=False)))


def _member_by_member(
    opening: Pipeline, closing: Pipeline, matching: Matching, hoped: Expected, basis: Basis, on_old_basis: Array
) -> _Happened:
    given = closing.given.year_end
    assumed = as_assumed(matching.opening.payroll, opening.terms, basis.start_ages, closing.terms.date)
    fates = fates_of(matching, has_ended(assumed, basis.terms), given)
    stayed = stayers(matching, fates, assumed, basis)
    doubts = tuple(checks.enough_found(matching, fates, stayed.is_corrected, hoped.dying, given))
    pensions = matching.opening.total(assumed.pensions), matching.closing.total(matching.closing.payroll.pensions)
    return _Happened(
        experience(matching, fates, hoped, stayed, on_old_basis),
        fates,
        deaths(matching.opening, fates, hoped.dying),
        queries(matching, fates, stayed.is_corrected, assumed.pensions),
        (*doubts, *checks.of_the_matching(matching, fates), *checks.of_the_amounts(*pensions, are_matched=True)),
    )


def _of_no_member(opening: Opening, paid: float | None, benefits_expected: float) -> dict[str, dict[str, float]]:
    found: dict[str, dict[str, float]] = {}
    if moved := opening.run.get(LIABILITY).value - opening.liability:
        found |= {"opening": {AS_SIGNED: -moved}, "corrections": {AS_SIGNED: moved}}
    if paid is not None:
        more = paid - benefits_expected
        found |= {"benefits": {PAID_LESS_EXPECTED: -more}, "other": {PAID_LESS_EXPECTED: more}}
    return found


def _analysed(opening: Opening, closing: Pipeline) -> YearEnd:
    earlier, date, paid = opening.run, closing.terms.date, closing.given.year_end.benefits_paid
    first, second = Payroll.of(earlier, date), Payroll.of(closing, date)
    how, matching = _matching(earlier, first, closing, second)
    basis, elapsed = Basis.carried(earlier, date), years_between(earlier.terms.date, date)
    hoped, with_old_parts = (
        _expected_by_row(earlier, first, elapsed),
        with_old_increases(earlier, closing, second.members),
    )
    changed = changes(earlier, closing, basis, second.members, with_old_parts or second.members)
    on_old_basis = np.nan_to_num(changed.on_old_basis)
    if how == "totals":
        happened = _in_one_line(matching, hoped, on_old_basis, first.is_grouped or second.is_grouped)
    else:
        happened = _member_by_member(earlier, closing, matching, hoped, basis, on_old_basis)

    before, after, fates = matching.opening, matching.closing, happened.fates
    by_member = {
        "opening": before.total(first.values),
        "interest": before.total(hoped.later + hoped.benefits - first.values),
        "benefits": -before.total(hoped.benefits),
        **happened.lines,
        **{line: after.total(by_row) for line, by_row in changed.by_line.items()},
        "closing": after.total(second.values),
    }
    benefits = float(hoped.benefits.sum())
    of_no_member = _of_no_member(opening, paid, benefits)
    lines = {line: float(by_member[line].sum()) + sum(of_no_member.get(line, {}).values()) + 0.0 for line in LINES}
    lines |= {"opening": opening.liability, "closing": closing.get(LIABILITY).value}
    lines["benefits"] = 0.0 - (benefits if paid is None else paid)
    checks.require_sum(lines)
    notices = (
        *happened.notices,
        *checks.of_the_old_basis(second.members, changed.on_old_basis),
        *checks.of_the_parts(with_old_parts),
        *checks.of_the_benefits(paid, benefits),
    )
    return YearEnd(
        opening_date=earlier.terms.date,
        closing_date=date,
        years=elapsed,
        matched_by=how,
        lines=lines,
        benefits_expected=benefits,
        by_member=by_member,
        of_no_member=of_no_member,
        changes=changed.by_assumption,
        movement=movement(matching, fates) if fates else net_movement(matching),
        deaths=happened.deaths,
        queries=happened.queries,
        notices=notices,
        fate=fates.fate if fates else None,
        opening_rows=FileRows.of(before, fates.seen_before if fates else None),
        closing_rows=FileRows.of(after, fates.last_seen if fates else None),
    )


def year_end(run: Pipeline) -> YearEnd:
    """Explains the step from the valuation that `year_end.opening` names to this one. Both are without any stress."""
    opening, closing = opening_of(run), best_estimate(run)
    checks.require_comparable(opening, closing)
    valuations = [side.key(LIABILITY) for side in (opening.run, closing)]
    parts = ("year end", *valuations, opening.liability, closing.given.year_end)
    found = closing.shared_with(opening.run, parts, partial(_analysed, opening, closing))
    return replace(found, notices=ranked([*checks.of_the_valuations(opening, closing), *found.notices]))


def interest_at(opening: Pipeline, rate: float, years: float) -> float:
    """Gives the interest on a valuation's payments over so many years, at one flat rate in place of its own.

    At its single equivalent rate, this is the interest of the accounts.
    """
    terms, portfolio = replace(opening.terms, interest=rate, yield_curve=None), opening.get(PORTFOLIO)
    at_start, at_end = (expected(portfolio, opening.table, terms, elapsed) for elapsed in (0.0, years))
    return float((at_end.later + at_end.benefits).sum() - (at_start.later + at_start.benefits).sum())
