"""Blocks as Dash components."""

import hashlib
from collections.abc import Iterable
from typing import Any, ClassVar

from dash import Patch, dcc, html
from dash.development.base_component import Component
from plotly.io.json import to_json_plotly

from .blocks import Block, Button, Buttons, Chart, Controls, Grid, Table
from .controls import field
from .frame import CONFIG
from .grid import grid
from .markup import markup


class Html(Component):
    """Escaped HTML in one component (defined in assets/longview.js): a table as thousands of components is slow."""

    _namespace, _type = "longview_components", "Html"
    _children_props: ClassVar[list[str]] = []
    _base_nodes: ClassVar[list[str]] = ["children"]

    def __init__(self, content: Any, className: str = "") -> None:
        self._prop_names = self.available_properties = ["html", "className"]
        self._valid_wildcard_attributes = self.available_wildcard_properties = []  # type: ignore[var-annotated]
        text = content if hasattr(content, "__html__") else markup(content)
        super().__init__(html=str(text), className=className)


def _chart(block: Chart, narrow: bool) -> html.Div:
    downloads = [Button(label, {"do": f"chart-{label.lower()}"}) for label in ("Copy", "Slide", "PNG", "SVG", "CSV")]
    layout = block.figure["layout"] | (block.narrow if narrow else {})
    graph = dcc.Graph(figure=block.figure | {"layout": layout}, config=CONFIG, style={"height": layout["height"]})
    return html.Div(
        [graph, Html(Buttons([*filter(None, [block.switch]), *downloads]), "tools")],
        className="card chart wide" if block.wide else "card chart",
        role="figure",
        **{"aria-label": block.title},
    )


def render(blocks: Iterable[Block], narrow: bool = False) -> list[Any]:
    parts = []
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
            style = f"{type(block).__name__.lower()}-block"
            parts.append(Html(content, style if half else f"{style} wide"))
    return parts


def only_changes(parts: list[Any], held: object) -> tuple[Any, list[str]]:
    """What to send to a browser that holds parts with these digests, and the new digests. Inputs are always sent."""
    texts = [to_json_plotly(part) for part in parts]
    digests = ["" if '"id":' in text else hashlib.sha256(text.encode()).hexdigest()[:20] for text in texts]
    if not isinstance(held, list) or len(held) != len(parts):
        return parts, digests
    patch = Patch()
    for k, part in enumerate(parts):
        if not digests[k] or digests[k] != held[k]:
            patch[k] = part
    return patch, digests
