"""The callbacks that fill the page.

The browser sends one request: the route and the link's parameters. The first callback answers with the top of the
page and the panel's state; the second adds the slower detail.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

from dash import MATCH, Dash, Input, Output, State, no_update
from dash.exceptions import PreventUpdate
from markupsafe import Markup

from engine.annuity.stage import LIABILITY
from engine.errors import LongviewError
from engine.fit.stage import FIT
from engine.read.stage import READERS

from ..draw import controls
from ..draw.blocks import Answer, Block, Buttons, Controls, Notices, Problem
from ..draw.elements import Html
from ..draw.markup import markup
from ..draw.render import as_data, only_changes, render
from ..parts import basis, signature, stamps
from ..parts.unfitted import aside
from ..parts.uploads import problem
from ..server import manual
from ..server.services import Services, Superseded, collect, plain_errors
from ..view import Page, View
from . import panel, recipes, scenarios, sheet_rows, steps
from .layout import layout
from .mending import with_ways_out
from .update import offer, preview

Request = dict[str, Any]
Callback = Callable[[Request], tuple[Any, ...]]
DETAIL_PATIENCE = 1.0  # seconds for which a page's detail lets other users' answers go first


@dataclass(frozen=True)
class Top:
    """The part of a page that is drawn first, the refusals that it shows, and whether a detail can follow it."""

    blocks: list[Block]
    errors: list[LongviewError]
    has_detail: bool = False


def _title(page: Page | None) -> Html:
    if page is None:
        return Html(Markup("<h1>Page not found</h1>"), "title wide")
    help = Markup('<a class="no-print" href="{}" target="manual">Help</a>').format(manual.address(page.manual))
    return Html(
        Markup("<h1>{}</h1>{}{}").format(page.question, help, markup(Buttons(steps.onward(page.route)))), "title wide"
    )


def _notes_under_the_answer(page: Page, view: View, headline: list[Block]) -> list[Block]:
    """The basis of the headline figures, and the page's notices. The report and the comparison give their own."""
    if page.route == "/report":
        return collect(stamps.on_report, view)[0]
    has_figures = any(isinstance(block, Answer) and block.figures for block in headline)
    labels = collect(lambda _: [basis.row(view)], view)[0] if has_figures and page.route != "/compare" else []
    progress = collect(stamps.on_page, view)[0] if LIABILITY in page.rests_on else []
    return [*progress, *labels, *collect(lambda _: [view.notices(page.explains)], view)[0]]


def _top(page: Page | None, view: View, link_errors: list[LongviewError]) -> Top:
    if page is None:
        return Top([Answer("There is no such page. Choose one from the top of the window.")], link_errors)
    if link_errors:
        return Top([problem(view, error) for error in link_errors], link_errors)
    lead = collect(aside, view)[0] if page.needs_model else []
    if lead and not view.run.has(FIT):
        return Top(lead, [])

    page_view = page.view_of(view)
    blocks, stopped = collect(page.answer, page_view)
    # A later stage may be refused although this page does not need it; that is shown too.
    refused_later = collect(lambda _: [Notices(view.run.notices)], page_view)[1]
    errors = [error] if (error := stopped or refused_later) else []

    cut = next((k + 1 for k, block in enumerate(blocks) if isinstance(block, Answer)), 0)
    headline, rest = blocks[:cut], blocks[cut:]
    problems = [problem(page_view, error) for error in errors]
    notes = _notes_under_the_answer(page, page_view, headline)
    return Top([*problems, *lead, *headline, *notes, *rest], errors, stopped is None and page.detail is not None)


def _has_detail(page: Page, view: View, link_errors: list[LongviewError]) -> bool:
    return not link_errors and page.detail is not None and collect(page.detail, page.view_of(view))[1] is None


def _signature(view: View, link_errors: list[LongviewError]) -> signature.Opened:
    """A link with a refused value is not the signed one, though what is left of it may be."""
    if not link_errors:
        with suppress(LongviewError), plain_errors():  # the page itself shows the refusal
            return signature.opened(view, with_range=view.route == "/report")
    return signature.Opened()


def register(app: Dash, groups: Mapping[str, Sequence[Page]], services: Services) -> None:
    """Gives the app its layout and its callbacks. `groups` are the pages, as the header groups them."""
    pages = {page.route: page for group in groups.values() for page in group}
    app.layout = layout(groups)

    def opened(request: Request) -> tuple[Page | None, View, list[LongviewError]]:
        parameters = {str(key): str(value) for key, value in request["parameters"].items()}
        view, errors = services.view(parameters)
        if page := pages.get(request["route"]):
            view.route, view.rests_on = page.route, page.rests_on
        return page, view, errors

    def mended(blocks: list[Block], request: Request, can_be_drawn: Callable[..., bool]) -> list[Block]:
        """Adds the ways out to each refusal. `can_be_drawn` is asked of what is `opened` with other parameters."""

        def works(parameters: Mapping[str, str]) -> bool:
            return can_be_drawn(*opened(request | {"parameters": parameters}))

        link = {str(key): str(value) for key, value in request["parameters"].items()}
        return [with_ways_out(block, link, works) if isinstance(block, Problem) else block for block in blocks]

    def in_turn(patience: float) -> Callable[[Callback], Callback]:
        def decorate(callback: Callback) -> Callback:
            @wraps(callback)
            def served(request: Request) -> tuple[Any, ...]:
                try:
                    with services.working(str(request["browser"])[:40], int(request["serial"]), patience):
                        return callback(request)
                except Superseded:
                    raise PreventUpdate from None

            return served

        return decorate

    @app.callback(
        Output("answer", "children"),
        Output("scenario-bar", "children"),
        Output("panel", "children"),
        Output("reply", "data"),
        Input("request", "data"),
        prevent_initial_call=True,
    )
    @in_turn(patience=0.0)
    def answer(request: Request) -> tuple[Any, ...]:
        page, view, link_errors = opened(request)
        top = _top(page, view, link_errors)
        errors, top_blocks = top.errors, mended(top.blocks, request, lambda *found: not _top(*found).errors)
        blocks = [*collect(preview, view)[0], *collect(recipes.preview, view)[0], *top_blocks]
        opened_signed = _signature(view, link_errors)
        path = steps.bar(view.run, view.route, errors, opened_signed)
        inputs = panel.controls(view.run, view.parameters, errors)
        featured = page.settings if page else ()
        inputs |= {key: replace(inputs[key], hidden=False) for key in (page.also_uses if page else ())}
        refused = [error.key.split(".")[0] for error in errors if error.key in inputs and error.key not in featured]
        sections = sorted({*map(str, request.get("opened", ())), *refused})
        shape, bar = [request["route"], sections], scenarios.bar(view, offer(view), opened_signed.holds)
        drawn = {key: control for key, control in inputs.items() if key in featured or key.split(".")[0] in sections}
        parts, digests = only_changes(
            [_title(page), *render(blocks, "answer", bool(request.get("narrow")))], request.get("held")
        )
        return (
            parts,
            no_update if request.get("bar") == bar else as_data(Html(bar)),
            no_update if request.get("panel") == shape else as_data(panel.panel(inputs, featured, sections)),
            {
                "serial": request["serial"],
                "more": top.has_detail,
                "panel": shape,
                "bar": str(bar),
                "held": digests,
                "steps": str(path),
                "title": page.name if page else "",
                "controls": {key: controls.state(control) for key, control in drawn.items()},
                "declared": [
                    control.key for block in blocks if isinstance(block, Controls) for control in block.controls
                ],
            },
        )

    @app.callback(
        Output("detail", "children"),
        Output("detail-reply", "data"),
        Input("detail-request", "data"),
        prevent_initial_call=True,
    )
    @in_turn(DETAIL_PATIENCE)
    def detail(request: Request) -> tuple[Any, ...]:
        page, view, errors = opened(request)
        view.declared = set(map(str, request.get("declared", ())))  # those that stand with the answer
        blocks, stopped = (
            collect(page.detail, page.view_of(view)) if page and page.detail and not errors else ([], None)
        )
        blocks += mended([problem(view, stopped)], request, _has_detail) if stopped else []
        parts, digests = only_changes(render(blocks, "detail", bool(request.get("narrow"))), request.get("held"))
        return parts, {"serial": request["serial"], "held": digests}

    cells = {"cells": MATCH, "sheet": MATCH, "content": MATCH, "place": MATCH}

    @app.callback(
        Output(cells, "getRowsResponse"),
        Input(cells, "getRowsRequest"),
        State(cells, "id"),
        State("request", "data"),
        prevent_initial_call=True,
    )
    def rows_on_view(asked: dict[str, Any] | None, id: dict[str, Any], request: Request) -> dict[str, Any]:
        try:
            with plain_errors():
                if asked and id["cells"] in READERS and (run := opened(request)[1].run).has(READERS[id["cells"]].book):
                    return sheet_rows.rows(
                        run, id["cells"], int(id["sheet"]), int(asked["startRow"]), int(asked["endRow"])
                    )
        except LongviewError:  # the page has moved on to other files
            pass
        raise PreventUpdate
