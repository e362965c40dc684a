"""All of it, ready to print."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from components import comparison
from components.bases import aside
from components.blocks import Answer, Block, Button, Buttons, Controls, Dropzone, Heading, Items, Notices, Table, Text
from components.document import document
from components.scenarios import current_name
from components.view import Page, View
from engine.analysis.bases import subject
from engine.analysis.compare import assumptions
from engine.analysis.doubts import FIGURES, doubts_of_variants
from engine.errors import LongviewError
from engine.notices import ranked
from engine.store.library import manifest
from engine.version import __version__

from . import compare
from .topics import TOPICS

SECTIONS = {page.route.strip("/") or "overview": page for pages in TOPICS.values() for page in pages}
USUAL = ("overview", "published", "experience", "annuities", "liabilities")
ALWAYS_IN_FULL = ("overview", "annuities", "liabilities")  # a price is never reported without its range


def _sections(view: View) -> list[str]:
    given = view.run.given
    empty = {
        "published": given.published.table is None,
        "experience": given.experience.source is None,
        "liabilities": given.annuity.members is None,
    }
    options = {key: page.name for key, page in SECTIONS.items() if not empty.get(key)}
    return view.pick_several(
        "sections", "Sections", "Assumptions, warnings and credits are always included.", options, USUAL, len(options)
    )


def _in_full(view: View) -> bool:
    return view.switch("full", "Include every chart and table", "Otherwise each section gives its answer alone.")


def answer(view: View) -> Iterator[Block]:
    view = replace(view, baseline_id="")  # a report compares only when asked to
    _ = view.run.annuities
    yield Answer(
        "Choose the sections, and add scenarios if the report is to compare them. To make a PDF, print and choose "
        "“Save as PDF”."
    )
    _sections(view)
    comparison.chosen_ids(view)
    _in_full(view)
    yield view.controls()
    yield Buttons(
        [
            Button("Print, or save as PDF", {"do": "print"}, primary=True),
            Button("Download as HTML", download="report.html"),
            Button("Download the Excel workbook", download="workbook.xlsx"),
            Button("Download the scenario file", download="scenario.json"),
        ]
    )


def _title(view: View) -> str:
    return f"Longevity report: {current_name(view) or subject(view.run)}"


def _section(view: View, key: str, full: bool) -> Iterator[Block]:
    page = SECTIONS[key]
    yield Heading(page.question)
    if page.needs_model:
        yield from aside(view)
    view = page.view_of(view)
    try:
        yield from page.answer(view)
        if page.detail and (full or key in ALWAYS_IN_FULL):
            yield from page.detail(view)
    except LongviewError as error:
        yield Text(f"This section cannot be completed. {error.message}")


def _body(view: View) -> Iterator[Block]:
    runs, sections = comparison.chosen(view), _sections(view)
    yield Heading(_title(view), f"{view.caption(money=True)} Made with Longview {__version__}.")
    yield Notices(view.run.doubts(*FIGURES))
    full = _in_full(view)
    if "overview" in sections:
        yield from _section(view, "overview", full)
    if len(runs) > 1:
        yield Heading(compare.PAGE.question)
        yield from compare.results(view, runs, [])
        yield from compare.charts(view, runs)
    for key in SECTIONS:
        if key in sections and key != "overview":
            yield from _section(view, key, full)

    listed = runs if view.run in runs.values() else {"Current": view.run, **runs}
    yield Heading("Assumptions")
    yield Table(
        "Every assumption",
        pd.DataFrame(
            assumptions(list(listed.values())),
            columns=["Section", "Assumption", *(listed if len(listed) > 1 else ["Value"])],
        ),
    )
    if notices := ranked([*view.run.notices, *doubts_of_variants(view.run, runs, *FIGURES)]):
        yield Heading("Warnings and notes")
        yield Notices(notices, folded=False)
    yield Heading("Data credits")
    citations = {entry["label"]: f"{entry['citation']} Terms: {entry['terms']}." for entry in manifest().values()}
    for label, credit in {each.label: each.credit for run in listed.values() for each in run.datasets}.items():
        yield Text(f"{label}: {citations.get(label, 'supplied by the user.' if credit == label else f'{credit}.')}")


def detail(view: View) -> Iterator[Block]:
    for block in _body(replace(view, printing=True, baseline=None, baseline_id="")):
        if not isinstance(block, Buttons | Controls | Dropzone | Items):
            yield block


def as_document(view: View) -> str:
    return document(_title(view), detail(view))


PAGE = Page(
    "/report",
    "Report",
    "All of it, ready to print",
    ("annuity.interest", "annuity.valuation_year", "fit.model"),
    answer,
    detail,
)
