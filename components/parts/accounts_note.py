"""The note for the accounts. The same blocks make the Word file and the Excel file."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.analysis import disclosures
from engine.analysis.cash_flows import cash_flows
from engine.analysis.compare import is_stressed
from engine.analysis.disclosures import INCREASES, INTEREST, LIFE, PAY, STEP, YOUNGER
from engine.analysis.doubts import FIGURES
from engine.annuity.stage import LIABILITY
from engine.methods.calendar import in_words
from engine.methods.lifetable import SEXES
from engine.notices import ranked
from engine.pipeline import Pipeline
from engine.version import __version__
from engine.year_end.accounts import Accounts, accounts

from ..draw.blocks import Answer, Block, Facts, Heading, NewPage, Notices, Text
from ..draw.statement import Statement
from ..view import View
from . import marks, reconciliations
from .signature import by_whom

SINGLE_YEARS = 5
POINTS = f"{STEP * 100:g} points"
# By the assumption, and whether it rises.
MOVES = {
    (INTEREST, True): f"Discount rate {POINTS} higher",
    (INTEREST, False): f"Discount rate {POINTS} lower",
    (INCREASES, True): f"Pension increases {POINTS} higher",
    (INCREASES, False): f"Pension increases {POINTS} lower",
    (PAY, True): f"Pay rises {POINTS} higher",
    (PAY, False): f"Pay rises {POINTS} lower",
    (LIFE, True): "Life expectancy one year longer",
    (LIFE, False): "Life expectancy one year shorter",
}
WHAT_IT_IS_NOT = {
    "Service cost": "Pension earned is the value, at the closing date, of the pension that was really earned. It is "
    "not a service cost projected at the start of the year, and no contributions are set against it.",
    "Assets, tax and ceilings": "There are no entries for plan assets or their return, contributions, expenses, tax, "
    "an asset ceiling, a minimum funding requirement or exchange rates.",
    "Transfers and lump sums": "Leavers are shown at the liability that they released, and not at what was paid to "
    "them, so no gain or loss on settlement is worked out. Cash taken at retirement shows as a gain from experience.",
    "Changed terms": "A changed setting is shown as a change to the plan. If it only corrects how the plan was "
    "described, it is experience. A change that was made to the pensions in the member file shows as experience, or "
    "for active members as pension earned.",
    "The assumptions": "They are the valuation's own. Longview does not check that they meet either standard, such as "
    "that the discount rate is that of high-quality corporate bonds. This is not an actuary's report or opinion.",
}


def _warnings(view: View, found: Accounts) -> Notices:
    """Every notice of the year is given, since even the mild ones say what was assumed."""
    closing = list(marks.doubts(view))
    opening = [
        replace(notice, text=f"In the opening valuation: {notice.text}")
        for notice in found.opening.run.doubts(*FIGURES)
        if notice not in closing
    ]
    return Notices(ranked([*closing, *opening, *found.year.notices]), folded=False)


def _summary(view: View, found: Accounts) -> Iterator[Block]:
    year, signed = found.year, found.opening.signed
    yield Answer(
        f"The obligation went from {view.exact_money(year.lines['opening'])} at {in_words(year.opening_date)} to "
        f"{view.exact_money(year.lines['closing'])} at {in_words(year.closing_date)}. All figures are best estimates."
    )
    if is_stressed(view.run):
        yield Text("The scenario's stress has no place in the accounts, and is left out.", strong=True)
    if signed:
        yield Facts({"The opening valuation": by_whom(signed.record)})
    yield _warnings(view, found)


def _at_both_dates(runs: list[Pipeline], rows: dict[str, Callable[[Pipeline], object]]) -> pd.DataFrame:
    dates = [f"{side}, {in_words(run.terms.date)}" for side, run in zip(("Closing", "Opening"), runs, strict=True)]
    return pd.DataFrame([(label, *map(of, runs)) for label, of in rows.items()], columns=["Assumption", *dates])


def _numbers(title: str, frame: pd.DataFrame, spec: str, note: str) -> Statement:
    return Statement(title, frame, dict.fromkeys(frame.columns[1:], spec), note)


def _or_else(rate: float | None, words: str) -> float | str:
    return words if rate is None else rate


def _financial(runs: list[Pipeline]) -> Statement:
    rows: dict[str, Callable[[Pipeline], object]] = {
        "Discount rate (single equivalent rate)": lambda run: cash_flows(run).of().equivalent_rate,
        "Pension increases in payment": disclosures.mean_increase,
        "Increases before retirement": lambda run: _or_else(run.terms.deferred_indexation, "As in payment"),
    }
    if any(run.terms.active_indexation is not None for run in runs):
        rows["Active members' pay rises"] = lambda run: _or_else(run.terms.active_indexation, "As before retirement")
    note = (
        "Each is a yearly rate. The single equivalent rate is the one rate that gives the same obligation as the "
        "valuation's interest. Where rows or parts of a pension have increases of their own, this is their mean, "
        "weighted by pension."
    )
    return _numbers("Financial assumptions", _at_both_dates(runs, rows), ".2%", note)


def _expectancies(runs: list[Pipeline], age: int) -> Statement:
    def of(sex: str, years_away: int) -> Callable[[Pipeline], object]:
        return lambda run: disclosures.expectancy_at(run.table, run.terms, sex, age, years_away)

    sexes = [sex for sex in SEXES if any(sex in run.table.sexes for run in runs)]
    rows = {f"{SEXES[sex]} aged {age - away} at the date": of(sex, away) for away in (0, YOUNGER) for sex in sexes}
    sentences = ["On the death rates that value a pensioner, from the valuation date itself."]
    if any(run.terms.basis == "period" for run in runs):
        sentences.append("A static table has no future improvement, so on it the younger live no longer.")
    if any(run.table.tilt for run in runs):
        sentences.append("They are the fund's rates before each member's own size of pension is allowed for.")
    frame = _at_both_dates(runs, rows).rename(columns={"Assumption": "Member"})
    return _numbers(f"Life expectancy at {age}, in years", frame, ".1f", " ".join(sentences))


def _sensitivities(run: Pipeline, closing: int, age: int) -> Statement:
    rows = [("As valued", float(closing), np.nan, np.nan)]
    for moved in disclosures.disclosed_sensitivities(run):
        amount = float(np.rint(moved.liability))
        share = amount / closing - 1 if closing else np.nan
        rows.append((MOVES[moved.assumption, moved.step > 0], amount, amount - closing, share))
    note = (
        "Each is a full valuation with one assumption moved. A yield curve moves at every term. The increases move in "
        "payment and before retirement, also where a row or a part has a rate of its own, even a fixed one or none, so "
        "a level pension then rises or falls. Pay rises that are given apart do not move with them. For a year of "
        f"life, each sex's death rates are scaled at all ages until its life expectancy at {age} has moved by one year."
    )
    frame = pd.DataFrame(rows, columns=["Assumption", "Obligation", "Change", "Change, %"])
    formats = {"Obligation": ",.0f", "Change": "+,.0f", "Change, %": "+.1%"}
    return Statement("Sensitivity of the closing obligation", frame, formats, note, totals=(0,))


def _payments(run: Pipeline) -> Statement:
    amounts, years = disclosures.next_payments(run, 2 * SINGLE_YEARS)
    spans = [*((k, k) for k in range(SINGLE_YEARS)), (SINGLE_YEARS, 2 * SINGLE_YEARS - 1)]
    rows = [
        (
            "–".join(dict.fromkeys([str(years[first].year), str(years[last].year)])),
            in_words(years[first].first),
            in_words(years[last].last),
            amounts[first : last + 1].sum(),
        )
        for first, last in spans
    ]
    note = (
        "Each of the next five years, and the five after together. They are the pensions of the present members and "
        "their spouses, with increases and not discounted. Pension yet to be earned, transfers and lump sums are not "
        "in them."
    )
    return Statement(
        "Expected benefit payments", pd.DataFrame(rows, columns=["Year", "From", "To", "Payments"]), {"": ",.0f"}, note
    )


def _duration(runs: list[Pipeline]) -> Statement:
    frame = _at_both_dates(runs, {"Weighted average duration": lambda run: run.get(LIABILITY).duration})
    note = "The mean time to payment, weighted by each payment's present value."
    return _numbers("Duration, in years", frame.rename(columns={"Assumption": "Measure"}), ".1f", note)


def blocks(view: View) -> Iterator[Block]:
    """The whole note, on the best estimate."""
    found, run = accounts(view.run), view.best.run
    runs, age = [run, found.opening.run], disclosures.disclosed_age(run)
    period = f"{in_words(found.year.opening_date)} to {in_words(found.year.closing_date)}"
    yield marks.cover(view, f"Note for the accounts, {period}", [found.opening.run])
    yield from _summary(view, found)
    yield Heading("Reconciliation")
    yield reconciliations.ias_19(found)
    yield reconciliations.asc_715(found)
    yield NewPage()
    yield Heading("Principal assumptions")
    yield _financial(runs)
    yield _expectancies(runs, age)
    yield Heading("The closing basis")
    yield marks.basis(run)
    yield Heading("The opening basis")
    yield marks.basis(found.opening.run)
    yield NewPage()
    yield Heading("Sensitivities and payments")
    yield _sensitivities(run, round(found.year.lines["closing"]), age)
    yield _duration(runs)
    yield _payments(run)
    yield NewPage()
    yield Heading("What this note is not")
    yield Facts(WHAT_IT_IS_NOT)
    yield reconciliations.own_lines(found)
    yield Text(f"Made with Longview {__version__}.")
