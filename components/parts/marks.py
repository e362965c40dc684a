"""What goes with a document that leaves the dashboard: its cover and marks, its serious notices and its basis."""

from collections.abc import Iterator, Sequence
from functools import partial

from engine.analysis.audit import omitted
from engine.analysis.disclosures import has_spouses
from engine.analysis.doubts import FIGURES
from engine.fit.stage import FIT
from engine.methods.models import MODELS
from engine.notices import Notice
from engine.pipeline import Pipeline
from engine.published.stage import PUBLISHED
from engine.read.dataset import simulated_mark
from engine.scenario import SETTINGS

from .. import terms
from ..draw import money
from ..draw.blocks import Cover, Facts
from ..view import View
from . import long_term, names, pandemic, stamps
from .basis import further_changes, published_parts

PAPERS = {"A4": "A4", "Letter": "Letter"}
# Settings that the lines on the terms and on spouses give already.
IN_WORDS = tuple(
    f"annuity.{name}"
    for name in (
        *("indexation", "deferred_indexation", "active_indexation", "frequency", "timing", "start_age", "end_age"),
        *("start_ages", "start_age_link", "later_start_keeps", "deaths_before_start"),
        *("spouse_share", "married", "spouse_age_gap", "lives", "basis"),
    )
)


def paper_size(view: View) -> str:
    return view.pick("paper", "Paper", "For Word and Excel.", PAPERS)


def title(view: View) -> str:
    return view.run.given.fund.name or view.scenario_name or names.of_mortality(view.run)


def cover(view: View, subject: str, others: Sequence[Pipeline] = (), paper: str = "") -> Cover:
    """Heads a document on a subject, as a draft, signed or simulated. `others` are further runs that it rests on.

    Without a size of `paper`, the user is asked for one.
    """
    run, fund = view.run, view.run.given.fund
    parts = [
        subject,
        fund.currency and f"Amounts in {money.code(fund.currency)}",
        fund.name and view.scenario_name and f"Scenario: {view.scenario_name}",
        fund.author and f"Prepared by {fund.author}",
    ]
    simulated = {data.label: data for used in (run, *others) for data in used.datasets if data.simulated}
    marks = [*stamps.for_paper(view), *filter(None, [simulated_mark(simulated.values())])]
    return Cover(title(view), " · ".join(filter(None, parts)), marks, paper or paper_size(view), stamps.is_signed(view))


def doubts(view: View) -> Iterator[Notice]:
    """Gives what a draft assumes, and the serious notices of the best estimate."""
    if points := view.run.open_points:
        yield Notice(
            "draft",
            " ".join(["This is a draft, and these points are not yet stated.", *(point.text for point in points)]),
            True,
        )
    yield from view.best.run.doubts(*FIGURES)


def death_rates(run: Pipeline) -> str:
    """Says whose death rates a valuation has, and by what table or model."""
    name_of, sentences = partial(names.of_source, run), [f"{names.credited(run)}."]
    if run.has(PUBLISHED):
        sentences += [f"{part.name}: {part.text}." for part in published_parts(run, name_of)]
    if run.rests_on(FIT):
        sentences.append(f"Model: {MODELS[run.fit.model].label}, on {run.fit.years[0]}–{run.fit.years[-1]}.")
        if run.fit.excess_years:
            sentences.append(pandemic.in_words(run))
    return " ".join(sentences)


def mortality(run: Pipeline) -> str:
    sentences = [death_rates(run), *([long_term.in_words(run)] if run.rests_on(FIT) else [])]
    if run.experience is not None and run.experience.adjusts:
        sentences.append(f"Death rates are adjusted to {names.of_source(run, 'experience.source')}.")
    return " ".join(sentences)


def spouses(run: Pipeline) -> Iterator[str]:
    if run.terms.lives == "single":
        yield f"Proportion married: {SETTINGS['annuity.married'].show(run.terms.married)}."
    gap = run.terms.spouse_age_gap if {"male", "female"} & set(run.table.sexes) else 0
    yield f"Years by which a husband is older than his wife: {gap}."


def basis(run: Pipeline) -> Facts:
    """Says what a liability rests on, with every changed setting, so that none moves a figure unseen."""
    lines = {"Mortality": mortality(run), "Terms": terms.sentence(run, True)}
    if has_spouses(run):
        lines["Spouses, where a row does not say"] = " ".join(spouses(run))
    if (rows := omitted(run)).by_user:
        pensions = money.exact(rows.pensions, run.given.fund.currency)
        lines["Rows left out by the user's choice"] = f"{rows.by_user:,}, with pensions of {pensions} a year."
    if further := [change for change in further_changes(run) if change.key not in IN_WORDS]:
        lines["Also set"] = " ".join(f"{change.name}: {change.text}." for change in further)
    return Facts(lines)
