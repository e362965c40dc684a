"""Blocks as Dash components, and of those only the ones that the browser lacks."""

import hashlib
from collections.abc import Iterable
from typing import Any

import orjson
from dash import Patch, html

from . import reading
from .blocks import Amendment, Amendments, Block, Button, Buttons, Chart, Controls, Grid, Problem, Table
from .controls import field
from .elements import Html, Plot
from .frame import CONFIG
from .markup import markup, problem_text

DOWNLOADS = [Button(label, {"do": f"chart-{label.lower()}"}) for label in ("Copy", "Slide", "PNG", "SVG", "CSV")]


def _chart(block: Chart, narrow: bool) -> Plot:
    return Plot(
        figure=block.figure | {"layout": block.figure["layout"] | (block.narrow if narrow else {})},
        config=CONFIG,
        title=block.title,
        tools=str(markup(Buttons([*filter(None, [block.switch]), *DOWNLOADS]))),
        className="result card chart wide" if block.wide else "result card chart",
    )


def _problem_with_choice(block: Problem, choice: Amendment, place: str) -> html.Div:
    parts = [Html(problem_text(block.error)), reading.inputs(Amendments("answer", [choice]), place)]
    if block.buttons:
        parts.append(Html(Buttons(block.buttons)))
    return html.Div(parts, className=f"result problem {block.kind} wide", role="alert")


def _kind(block: Block) -> str:
    return "table" if isinstance(block, Table) else type(block).__name__.lower()


def _component(block: Block, place: str, narrow: bool) -> Any:
    """None for a block that shows nothing."""
    if isinstance(block, Chart):
        return _chart(block, narrow)
    if isinstance(block, Grid):
        return reading.grid(block, place)
    if isinstance(block, Amendments):
        return reading.inputs(block, place)
    if isinstance(block, Problem) and block.choice:
        return _problem_with_choice(block, block.choice, place)
    if isinstance(block, Controls):
        fields = [field(control) for control in block.controls]
        return html.Div(fields, className="options wide no-print") if fields else None
    content, style = markup(block), f"result {_kind(block)}-block"
    half = isinstance(block, Table) and not block.wide
    return Html(content, style if half else f"{style} wide") if content else None


def _name_followers(parts: list[Any]) -> None:
    """Dash knows a part without an id by its position. One that changed sides with a part that has an id would have
    the browser move that part, which loses its cursor and its scrolling. So the parts after it are named after it."""
    leader, count = None, 0
    for part in parts:
        if hasattr(part, "id"):
            leader, count = part.id, 0
        elif leader:
            count += 1
            part.id = leader | {"after": count}


def render(blocks: Iterable[Block], place: str, narrow: bool = False) -> list[Any]:
    """The components of the blocks in one `place`, the page's answer or its detail. `narrow` is for a phone."""
    parts = [part for block in blocks if (part := _component(block, place, narrow)) is not None]
    _name_followers(parts)
    return parts


def _json(value: Any) -> bytes:
    return orjson.dumps(value, lambda component: component.to_plotly_json(), orjson.OPT_SERIALIZE_NUMPY)


def as_data(value: Any) -> Any:
    """Components as plain lists and dictionaries. With one component left in a reply, Dash walks through every number
    of its charts in Python."""
    return orjson.loads(_json(value))


def only_changes(parts: list[Any], held: object) -> tuple[Any, list[str]]:
    """What to send to a browser that holds parts with these digests, and the new digests."""
    texts = [_json(part) for part in parts]
    digests = [hashlib.sha256(text).hexdigest()[:20] for text in texts]
    if not isinstance(held, list) or len(held) != len(parts):
        return [orjson.loads(text) for text in texts], digests
    patch = Patch()
    for k, text in enumerate(texts):
        if digests[k] != held[k]:
            patch[k] = orjson.loads(text)
    return patch.to_plotly_json(), digests
