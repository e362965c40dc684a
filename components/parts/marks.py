"""What goes with a document that leaves the dashboard: its cover and marks, its serious notices and its mortality."""

from collections.abc import Iterator, Sequence
from functools import partial

from engine.analysis.doubts import FIGURES
from engine.fit.stage import FIT
from engine.methods.models import MODELS
from engine.notices import Notice
from engine.pipeline import Pipeline
from engine.published.stage import PUBLISHED
from engine.read.dataset import simulated_mark

from ..draw import money
from ..draw.blocks import Cover
from ..view import View
from . import long_term, names, stamps
from .basis import published_parts

PAPERS = {"A4": "A4", "Letter": "Letter"}


def paper_size(view: View) -> str:
    return view.pick("paper", "Paper", "For Word and Excel.", PAPERS)


def cover(view: View, subject: str, others: Sequence[Pipeline] = ()) -> Cover:
    """Heads a document on a subject, as a draft, signed or simulated. `others` are further runs that it rests on."""
    run, fund = view.run, view.run.given.fund
    parts = [
        subject,
        fund.currency and f"Amounts in {money.code(fund.currency)}",
        fund.name and view.scenario_name and f"Scenario: {view.scenario_name}",
        fund.author and f"Prepared by {fund.author}",
    ]
    simulated = {data.label: data for used in (run, *others) for data in used.datasets if data.simulated}
    marks = [*stamps.for_paper(view), *filter(None, [simulated_mark(simulated.values())])]
    title = fund.name or view.scenario_name or names.of_mortality(run)
    return Cover(title, " · ".join(filter(None, parts)), marks, paper_size(view), stamps.is_signed(view))


def doubts(view: View) -> Iterator[Notice]:
    """Gives what a draft assumes, and the serious notices of the best estimate."""
    if points := view.run.open_points:
        yield Notice("draft", " ".join(["This is a draft.", *(point.assumed for point in points)]), True)
    yield from view.best.run.doubts(*FIGURES)


def mortality(run: Pipeline) -> str:
    """Says in a few sentences what a valuation's death rates are."""
    name_of, sentences = partial(names.of_source, run), [f"{names.credited(run)}."]
    if run.has(PUBLISHED):
        sentences += [f"{part.name}: {part.text}." for part in published_parts(run, name_of)]
    if run.rests_on(FIT):
        sentences.append(f"Model: {MODELS[run.fit.model].label}, on {run.fit.years[0]}–{run.fit.years[-1]}.")
        sentences.append(f"Improvement: {long_term.in_words(run)}")
    if run.experience is not None and run.experience.adjusts:
        sentences.append(f"Death rates are adjusted to {name_of('experience.source')}.")
    return " ".join(sentences)
