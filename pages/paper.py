"""The board paper. Its first page stands alone."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from components.draw.blocks import (
    Answer,
    Block,
    Chart,
    Cover,
    Facts,
    Figure,
    Heading,
    NewPage,
    Notices,
    Table,
    Text,
    cell_text,
)
from components.draw.frame import with_short_caption
from components.parts import changes, funding, liability, long_term, marks, names, risk, spending
from components.parts.audit import file_to_valuation
from components.parts.basis import further_changes, stress_in_words
from components.parts.figures import ORDER_MATTERS, signed
from components.parts.year_end_paper import Year
from components.view import View
from engine.analysis.audit import omitted, status_totals
from engine.analysis.compare import Measure, expectancy, is_stressed, liability_value, pension_age, price
from engine.analysis.doubts import FIGURES, doubts_of_variants
from engine.analysis.funding import funding as funding_of
from engine.analysis.pensioners import NEAR_YEARS, near_spending
from engine.analysis.ranges import Outcomes, simulated_annuities, simulates
from engine.analysis.risk import risk as risk_of
from engine.annuity.stage import LIABILITY, PORTFOLIO
from engine.errors import LongviewError, listed
from engine.fit.stage import FIT
from engine.methods.calendar import in_words
from engine.methods.lifetable import SEXES
from engine.notices import Notice, ranked
from engine.pipeline import Pipeline
from engine.scenario import SETTINGS
from engine.scenario.link import BASELINE
from engine.store.library import manifest
from engine.version import __version__

SIZE = {"wide": True, "height": 120}
MOST_CHANGES = 6
# Open points whose settings' labels would say little to a board.
POINTS = {
    "data.source": "mortality",
    "annuity.frequency": "payment frequency",
    "annuity.spouse_share": "spouse's pension",
}
# These stand in the sentence of terms already.
TERMS = tuple(
    f"annuity.{name}" for name in ("indexation", "frequency", "timing", "start_age", "end_age", "spouse_share")
)


def _leads_with_spending(view: View) -> bool:
    return view.run.given.fund.pays_as_it_goes and view.run.liability is not None


def _cover(view: View, paper: str) -> Cover:
    date = in_words(view.run.terms.date)
    if _leads_with_spending(view):
        return marks.cover(view, f"Pension spending from {date}", paper=paper)
    if view.run.liability:
        return marks.cover(view, f"Pension liability at {date}", paper=paper)
    return marks.cover(view, f"Life expectancy and the price of a pension at {date}", paper=paper)


def _headline(view: View) -> tuple[str, Measure, Callable[[float], str]]:
    """Gives what the paper is about, how it is measured, and how it is written."""
    if _leads_with_spending(view):
        return f"the spending over {NEAR_YEARS} years", near_spending, view.money
    if view.run.liability:
        return "the liability", liability_value, view.money
    sex, age = view.run.table.sexes[0], pension_age(view.run)
    return f"the price at {age} for {SEXES[sex].lower()}", partial(price, sex=sex, age=age), "{:.2f}".format


def _expectancies(view: View) -> list[Figure]:
    run, age = view.run, pension_age(view.run)
    return [
        Figure(
            f"{SEXES[sex]}: life expectancy at {age}",
            f"{expectancy(run, sex, age, 'cohort'):.1f} years",
            "On forecast rates (cohort)",
            sex=sex,
        )
        for sex in run.table.sexes
    ]


def _owed(view: View) -> Answer:
    best, found = view.best, risk_of(view.best.run)
    low, high = view.money(found.outcomes.low), view.money(found.outcomes.high)
    sentence = liability.in_words(view, view.money)
    covers = "longevity alone" if found.trend is not None else "without the trend in death rates"
    figure = Figure(
        f"{liability.name(view)}: best estimate",
        view.money(liability_value(best.run)),
        f"{view.run.given.forecast.level * 100:g}% range, {covers}: {low} to {high}",
    )
    return Answer(sentence[0].upper() + sentence[1:], [figure, *funding.in_one_figure(best), *_expectancies(best)])


def _spent(view: View) -> Answer:
    answer = spending.in_brief(view)
    return replace(answer, figures=[*answer.figures, *_expectancies(view)])


def _owed_in_brief(view: View) -> Iterator[Block]:
    """Gives the liability and the funding further down, in a paper that leads with the spending."""
    answer = _owed(view)
    yield replace(answer, figures=[figure for figure in answer.figures if not figure.sex])
    yield from funding.outlook(view)


def _priced(view: View) -> Answer:
    run, age, figures = view.run, pension_age(view.run), []
    futures, level = simulated_annuities(run, age) if simulates(run) else {}, run.given.forecast.level
    for sex in run.table.sexes:
        found = Outcomes.of(futures[sex], level) if futures else None
        note = f"{level * 100:g}% range: {found.low:.2f} to {found.high:.2f}" if found else "No futures are simulated"
        figures.append(
            Figure(f"{SEXES[sex]}: price of 1 a year at {age}", f"{price(run, sex, age):.2f}", note, sex=sex)
        )
    return Answer(
        "No members are loaded, so there is no liability. These are best estimates.", [*_expectancies(view), *figures]
    )


def _stress(view: View) -> Iterator[Block]:
    if is_stressed(view.run):
        what, measure, write = _headline(view)
        best, stressed = measure(view.best.run), measure(view.run)
        share = f" ({stressed / best - 1:+.1%})".replace("-", "−") if best else ""
        sentences = [f"Stress: with {stress_in_words(view.run)}, {what} is {write(stressed)}{share}."]
        if not _leads_with_spending(view) and (found := funding_of(view.run)):
            ratio = cell_text(found.ratio, ".1%")
            sentences.append(f"That leaves {funding.position(view, found)}, and a funding ratio of {ratio}.")
        sentences.append("All other figures are best estimates, unless they are marked as stressed.")
        yield Text(" ".join(sentences), strong=True)


def _remarks(view: View) -> Iterator[Block]:
    if remarks := view.run.given.fund.remarks:
        yield from map(Text, f"Remarks: {remarks}".splitlines())


def _open_points(run: Pipeline) -> Iterator[Notice]:
    """Lists a draft's open points by name, since the basis says what is assumed for each. What a reading assumed is
    not in the basis, so it is said here."""
    if not run.open_points:
        return
    settings = [
        POINTS.get(point.key, SETTINGS[point.key].label.lower()) for point in run.open_points if not point.notice
    ]
    sentences = ["This is a draft."]
    if settings:
        sentences.append(f"Assumed, and not yet stated: {', '.join(settings)}.")
    yield Notice("draft", " ".join([*sentences, *(point.assumed for point in run.open_points if point.notice)]), True)


def _warnings(view: View, year: Year) -> Notices:
    run, best = view.run, view.best
    doubts = [*_open_points(run), *run.doubts(*FIGURES), *best.run.doubts(*FIGURES), *year.warnings]
    with suppress(LongviewError):  # the comparison then says why it cannot be made
        doubts += doubts_of_variants(best.run, {"Baseline": best.baseline} if best.baseline else {}, *FIGURES)
    return Notices(ranked(doubts))


def _since_baseline(view: View) -> Iterator[Block]:
    if view.baseline is None:
        if view.parameters.get(BASELINE):
            yield Text("The baseline is not among the saved scenarios, so nothing is compared with it.")
        return
    (what, measure, write), name = _headline(view), view.baseline.given.name
    try:
        before = measure(view.baseline)
        steps = changes.with_smallest_together(changes.reasons(view.baseline, view.run, measure))
        name = f"{name} (draft)" if view.baseline.open_points else name
    except LongviewError as error:
        yield Text(f"The baseline “{name}” cannot be compared. {error.message}")
        return
    if not steps:
        yield Text(f"Against the baseline “{name}”, {what} is unchanged.")
        return

    def moved(change: float) -> tuple[str, float]:
        return signed(change, write), change / before if before else math.nan

    rows = [
        (f"Baseline: {name}", write(before), ""),
        *((step.label, *moved(step.change)) for step in steps),
        ("Now", write(measure(view.run)), moved(measure(view.run) - before)[1]),
    ]
    frame = pd.DataFrame(rows, columns=["Step", "Amount", "Change"])
    yield Table(f"Why {what} has changed", frame, {"Amount": "s", "Change": "+.1%"}, ORDER_MATTERS)


def _basis(view: View) -> Facts:
    run, lines = view.run, {}
    name_of = partial(names.of_source, run)
    if run.liability:
        lines["Members"] = f"{name_of('annuity.members')}."
    lines["Mortality"] = marks.death_rates(run)
    if run.rests_on(FIT):
        lines["Improvement"] = long_term.in_words(run)
    lines["This fund"] = (
        f"Death rates are adjusted to {name_of('experience.source')}."
        if view.is_adjusted
        else "Death rates are not adjusted to the fund's own experience."
    )
    lines["Terms"] = view.terms()
    if further := [
        f"{change.name}: {change.text}" for change in further_changes(run) if not change.key.startswith(TERMS)
    ]:
        lines["Also changed"] = f"{listed(further, MOST_CHANGES)}."
    return Facts(lines)


def _members(view: View) -> Iterator[Block]:
    owed, sums = view.run.get(LIABILITY), status_totals(view.run, by_section=False)
    columns = {
        "Status": sums["status"].str.capitalize(),
        "Members": sums["count"],
        "Mean age": sums["mean_age"],
        "Pensions a year": sums["pensions"].map(view.money),
        "Liability": sums["liability"].map(view.money),
    }
    yield Table(
        "The members",
        pd.DataFrame(columns),
        {"Members": ",.0f", "Mean age": ".1f", "Pensions a year": "s", "Liability": "s"},
    )
    rows, died_since = omitted(view.run), any(notice.code == "died-since" for notice in view.run.notices_of(PORTFOLIO))
    if rows.by_user or rows.bad or died_since:
        yield file_to_valuation(view, wide=True)
    yearly = owed.payments.groupby("year")["payments"].sum()
    yield Text(
        f"Payments of {view.money(yearly.iloc[0])} are expected in the first year, and {view.money(yearly.sum())} in "
        f"all. The mean time to payment (duration) is {owed.duration:.1f} years."
    )
    if not _leads_with_spending(view):  # whose chart of the people paid takes this one's room
        yield liability.age_chart(view, **SIZE)


def _with_full_captions(view: View, paper: str) -> Iterator[Block]:
    if has_opening := view.run.given.year_end.opening is not None:
        view = replace(view, baseline=None)  # the year end says what changed, in the baseline's place
    run, best, year = view.run, view.best, Year.of(view)
    yield _cover(view, paper)
    if spending_first := _leads_with_spending(view):
        yield _spent(best)
    else:
        yield _owed(view) if run.liability else _priced(best)
        yield from funding.outlook(view)
    yield from _stress(view)
    yield _warnings(view, year)
    yield from _remarks(view)
    yield from year.in_brief(best) if has_opening else _since_baseline(best)
    yield Heading("The basis of the figures and charts")
    yield _basis(best)
    if run.liability:
        first_chart = spending.spending_chart if spending_first else liability.payments_chart
        payments = first_chart(best, x="", wide=True, height=70, below=26)
        # The year end and its warnings take the chart's room on the first page.
        if year.found:
            yield from (NewPage(), *year.in_full(best), payments)
        else:
            yield from (payments, NewPage())
        if spending_first:
            yield spending.numbers_chart(best, **SIZE)
            yield from _owed_in_brief(view)
        yield from _members(best)
    yield Heading("Sensitivities")
    if spending_first:
        yield from liability.what_could_move_spending(best, **SIZE | {"height": 80})
    yield from liability.what_could_move_it(best, **SIZE)
    if run.liability:
        yield from risk.blocks(best, **SIZE | {"height": 100})
    yield Text(f"Made with Longview {__version__}. {' '.join(credits([run]))}")


def blocks(view: View, paper: str) -> Iterator[Block]:
    """The paper states its basis once, so a chart's caption keeps only its own note, and any mark of a draft."""
    draft = "Draft, with open points." if view.run.open_points else ""
    for block in _with_full_captions(view, paper):
        yield with_short_caption(block, f"{draft} {block.note}".strip()) if isinstance(block, Chart) else block


def credits(runs: Iterable[Pipeline]) -> list[str]:
    citations = {entry["label"]: f"{entry['citation']} Terms: {entry['terms']}." for entry in manifest().values()}
    used = {dataset.label: dataset.credit for run in runs for dataset in run.datasets}
    return [
        f"{label}: {citations.get(label, 'supplied by the user.' if source == label else f'{source}.')}"
        for label, source in used.items()
    ]
