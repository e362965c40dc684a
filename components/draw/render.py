"""Blocks as Dash components, and of those only the ones that the browser lacks."""

import hashlib
from collections.abc import Iterable
from typing import Any

import orjson
from dash import Patch, html

from .blocks import Block, Button, Buttons, Chart, Controls, Grid, Table
from .controls import field
from .elements import Html, Plot
from .frame import CONFIG
from .grid import grid
from .markup import markup

DOWNLOADS = [Button(label, {"do": f"chart-{label.lower()}"}) for label in ("Copy", "Slide", "PNG", "SVG", "CSV")]


def _chart(block: Chart, narrow: bool) -> Plot:
    return Plot(
        figure=block.figure | {"layout": block.figure["layout"] | (block.narrow if narrow else {})},
        config=CONFIG,
        title=block.title,
        tools=str(markup(Buttons([*filter(None, [block.switch]), *DOWNLOADS]))),
        className="result card chart wide" if block.wide else "result card chart",
    )


def render(blocks: Iterable[Block], narrow: bool = False) -> list[Any]:
    parts: list[Any] = []
    for block in blocks:
        if isinstance(block, Chart):
            parts.append(_chart(block, narrow))
        elif isinstance(block, Grid):
            parts.append(grid(block))
        elif isinstance(block, Controls):
            if block.controls:
                parts.append(html.Div([field(each) for each in block.controls], className="options wide no-print"))
        elif content := markup(block):
            half = isinstance(block, Table) and not block.wide
            style = f"result {type(block).__name__.lower()}-block"
            parts.append(Html(content, style if half else f"{style} wide"))
    return parts


def _json(value: Any) -> bytes:
    return orjson.dumps(value, lambda each: each.to_plotly_json(), orjson.OPT_SERIALIZE_NUMPY)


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
