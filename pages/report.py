"""The board paper, with a technical appendix if it is asked for, or the paper on the mortality assumption."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from components.draw.blocks import (
    Answer,
    Block,
    Button,
    Buttons,
    Controls,
    Dropzone,
    Heading,
    Items,
    NewPage,
    Notices,
    Table,
    Text,
)
from components.parts import comparison
from components.parts.basis import stress_in_words
from components.parts.mortality_paper import paper as mortality_paper
from components.parts.mortality_paper.choice import in_force
from components.parts.stressed import beside_best_estimate
from components.parts.unfitted import aside
from components.view import Page, View
from engine.analysis.compare import assumptions, is_stressed
from engine.analysis.doubts import FIGURES, doubts_of_variants
from engine.errors import Busy, LongviewError
from engine.notices import ranked

from . import compare, paper
from .topics import TOPICS

SECTIONS = {page.route.strip("/") or "overview": page for pages in TOPICS.values() for page in pages}
USUAL = ("model", "forecast", "published", "experience", "annuities", "liabilities", "year-end")
PRINT = Button("Print, or save as PDF", {"do": "print"}, primary=True)
WORD = Button("Download for Word", {"do": "word"}, primary=True)
HTML = Button("Download as HTML", download="report.html")
SUBJECTS = {"valuation": "The valuation", "mortality": "The mortality assumption"}


def _is_on_mortality(view: View) -> bool:
    return view.pick("subject", "Subject", "Which paper to write.", SUBJECTS) == "mortality"


def _paper(view: View) -> str:
    return view.pick("paper", "Paper", "For printing and for Word.", {"A4": "A4", "Letter": "Letter"})


def _in_full(view: View) -> bool:
    help = "With every chart and table of its pages, and every assumption."
    return view.switch("full", "Add the technical appendix", help)


def _sections(view: View) -> list[str]:
    given = view.run.given
    empty = {
        "published": given.published.table is None,
        "experience": given.experience.source is None,
        "liabilities": given.annuity.members is None,
        "year-end": given.year_end.opening is None,
    }
    options = {key: page.name for key, page in SECTIONS.items() if not empty.get(key)}
    help = "Without the switch, each page chosen gives its answer alone."
    return view.pick_several(
        "sections", "Pages in the appendix", help, options, USUAL if _in_full(view) else (), len(options)
    )


def _mortality_answer(view: View) -> Iterator[Block]:
    try:
        in_force(view)
    except Busy:
        raise
    except LongviewError:  # the paper's place says why, and the choice must stay in reach
        yield Answer("Choose the basis in force, or set it up and pin it. The present scenario is the proposed one.")
        pin = {"call": "save", "pin": 1, "ask": "Name the basis in force", "name": "In force"}
        yield Buttons([Button("Pin the present scenario as the basis in force", pin)])
    else:
        sentences = ["The present scenario is the proposed basis.", "To make a PDF, print and choose “Save as PDF”."]
        if not view.run.given.fund.recommendation:
            sentences.insert(1, "Type your recommendation in the settings.")
        yield Answer(" ".join(sentences))
        yield Buttons([PRINT, WORD, HTML])
    _paper(view)
    yield view.controls()


def answer(view: View) -> Iterator[Block]:
    if _is_on_mortality(view):
        yield from _mortality_answer(view)
        return
    view = replace(view, baseline_id="")  # the appendix compares only when asked to
    _ = view.run.annuities
    unnamed = "" if view.run.given.fund.name else "Give the fund's name and currency in the settings. "
    yield Answer(f"{unnamed}To make a PDF, print and choose “Save as PDF”.")
    yield Buttons(
        [
            PRINT,
            WORD,
            Button("Download the Excel workbook", download="workbook.xlsx"),
            HTML,
            Button("Download the scenario file", download="scenario.json"),
        ]
    )
    _paper(view)
    comparison.chosen_ids(view)
    yield from map(Text, comparison.losses(view))
    _sections(view)
    yield view.controls()


def _drawn(view: View, page: Page) -> Iterator[Block]:
    view = page.view_of(view)
    try:
        yield from page.answer(view)
        if page.detail and _in_full(view):
            yield from page.detail(view)
    except LongviewError as error:
        yield Text(f"This section cannot be completed. {error.message}")


def _section(view: View, page: Page) -> Iterator[Block]:
    yield Heading(page.question)
    if page.needs_model:
        yield from aside(view)
    if is_stressed(view.run):
        yield from beside_best_estimate(list(_drawn(view, page)), list(_drawn(view.best, page)))
    else:
        yield from _drawn(view, page)


def _appendix(view: View) -> Iterator[Block]:
    runs, sections = comparison.chosen(view), _sections(view)
    if len(runs) < 2 and not sections and not _in_full(view):
        return
    yield NewPage()
    yield Heading("Appendix", view.caption(money=True))
    if is_stressed(view.run):
        stress = stress_in_words(view.run)
        yield Text(f"What the stress ({stress}) moves is marked as stressed, with the best estimate beside it.", True)
    if len(runs) > 1:
        yield Heading(compare.PAGE.question)
        yield from compare.results(view, runs, [])
        yield from compare.charts(view, runs)
    for key, page in SECTIONS.items():
        if key in sections:
            yield from _section(view, page)

    listed = runs if view.run in runs.values() else {"Current": view.run, **runs}
    columns = ["Section", "Assumption", *(listed if len(listed) > 1 else ["Value"])]
    yield Table("Every assumption", pd.DataFrame(assumptions(list(listed.values())), columns=columns))
    if notices := ranked([*view.run.notices, *doubts_of_variants(view.run, runs, *FIGURES)]):
        yield Heading("Warnings and notes")
        yield Notices(notices, folded=False)
    yield Heading("Data credits")
    yield from map(Text, paper.credits(listed.values()))


def contents(view: View) -> Iterator[Block]:
    """The same blocks make the page, the HTML file and the Word file."""
    view = replace(view, printing=True)
    if _is_on_mortality(view):
        yield from mortality_paper.blocks(view, _paper(view))
        return
    yield from paper.blocks(view, _paper(view))
    for block in _appendix(replace(view, baseline=None, baseline_id="")):
        if not isinstance(block, Buttons | Controls | Dropzone | Items):
            yield block


PAGE = Page(
    "/report",
    "Report",
    "A paper for the board",
    (
        "fund.name",
        "fund.currency",
        "fund.assets",
        "fund.pays_as_it_goes",
        "fund.author",
        "fund.remarks",
        "fund.recommendation",
        "annuity.valuation_date",
        "annuity.interest",
        "stress.mortality_factor",
    ),
    answer,
    contents,
    manual="report.md",
)
