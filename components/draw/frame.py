"""The one frame that every chart goes through: template, title, axis units and caption, all inside the figure."""

import html
import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import orjson

from .blocks import Button, Chart
from .meanings import Trace as Trace
from .meanings import left_unsaid, on_log_axis

# Okabe and Ito's colour-blind-safe palette.
SEX_COLOURS = {"male": "#0072B2", "female": "#D55E00", "total": "#009E73", "unisex": "#009E73"}
PALETTE = ("#1B2A38", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#7A5C00", "#6F4E9C", "#8C8C8C")
INK, MUTED, GRID = "#1B2A38", "#55636F", "#E4E9ED"
_AXIS = {
    "gridcolor": GRID,
    "linecolor": "#B5BFC7",
    "zerolinecolor": "#B5BFC7",
    "ticks": "outside",
    "ticklen": 3,
    "tickcolor": "#B5BFC7",
    "title": {"font": {"size": 12, "color": MUTED}, "standoff": 8},
    "exponentformat": "none",
}
TEMPLATE = {
    "layout": {
        "font": {"family": "Segoe UI, Helvetica Neue, Arial, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "colorway": PALETTE,
        "hovermode": "closest",
        "xaxis": {**_AXIS, "showgrid": False, "showline": True, "zeroline": False},
        "yaxis": _AXIS,
        "legend": {
            "orientation": "h",
            "traceorder": "normal",
            "tracegroupgap": 0,
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "font": {"size": 11.5},
        },
    }
}
CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "displayModeBar": False,
    "showTips": False,
}
PLOT_HEIGHT, LEFT, CAPTION_LINE = 230, 66, 14


class Room(NamedTuple):
    """Characters in a line of the title and of the caption, and pixels for the legend."""

    title: int
    caption: int
    legend: int


# A chart on a phone, beside another, and across the page or pasted at 16 cm.
PHONE, HALF, WIDE = Room(42, 66, 270), Room(54, 84, 370), Room(76, 116, 540)


def _escape(text: str) -> str:
    return html.escape(text, quote=False)


def _wrap(text: str, width: int) -> list[str]:
    return [_escape(line) for line in textwrap.wrap(text, width)]


def _plain(value: Any, key: str = "") -> Any:
    """A trace as JSON, with every label escaped: Plotly reads HTML tags in text."""
    if isinstance(value, dict):
        return {name: _plain(entry, name) for name, entry in value.items() if entry is not None}
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        compact = np.ascontiguousarray(value, np.float32 if value.ndim > 1 else None)
        return orjson.loads(orjson.dumps(compact, option=orjson.OPT_SERIALIZE_NUMPY))
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(entry, key) for entry in value]
    if isinstance(value, np.generic | float):
        return _plain(np.array([value]))[0] if not isinstance(value, str) else _plain(str(value), key)
    return _escape(value) if isinstance(value, str) and key in ("name", "x", "y", "text") else value


def _legend(traces: Sequence[Trace], headings: str) -> list[str]:
    """The legend's entries. A lone series needs none if the `headings` name it, or if each of its bars is named."""
    listed = [trace for trace in traces if trace.get("showlegend", True) and trace.get("name")]
    if len(listed) == 1:
        is_named = re.search(rf"(?<!\w){re.escape(listed[0]['name'])}(?!\w)", headings, re.IGNORECASE)
        if is_named or listed[0].get("orientation") == "h":
            return []
    return [trace["name"] for trace in listed]


def _legend_rows(legend: Sequence[str], pixels: int) -> int:
    widths = [46 + 6 * len(name) for name in legend]
    if not widths:
        return 0
    # Plotly keeps one row if it fits, and otherwise lays out columns of equal width.
    return 1 if sum(widths) <= pixels else -(-len(widths) // max(pixels // max(widths), 1))


def _lettering(
    title: str, caption: str, legend: Sequence[str], room: Room, height: int, left: int, below: int
) -> dict[str, Any]:
    """The title and the caption, with margins that hold them and the legend."""
    titles, captions = _wrap(title, room.title), _wrap(caption, room.caption)
    rows = _legend_rows(legend, room.legend)
    top, bottom = 22 + 19 * len(titles) + (20 * rows + 6 if rows else 0), below + CAPTION_LINE * len(captions) + 10
    note = {
        "text": "<br>".join(captions),
        "showarrow": False,
        "align": "left",
        "font": {"size": 10.5, "color": MUTED},
        "xref": "paper",
        "x": 0,
        "xanchor": "left",
        "xshift": 12 - left,
        "yref": "paper",
        "y": 0,
        "yanchor": "top",
        "yshift": -below,
    }
    return {
        "height": top + height + bottom,
        "showlegend": bool(rows),
        "margin": {"l": left, "r": 18, "t": top, "b": bottom},
        "annotations": [note],
        "title": {
            "text": "<br>".join(titles),
            "font": {"size": 14, "weight": 600},
            "x": 0,
            "xanchor": "left",
            "y": 1,
            "yanchor": "top",
            "pad": {"l": 13, "t": 14 + 10 * (len(titles) > 1)},
        },
    }


def chart(
    title: str,
    traces: Sequence[Trace],
    x: str,
    y: str,
    caption: str,
    *,
    wide: bool = False,
    log: bool = False,
    y_format: str | None = None,
    switch: Button | None = None,
    height: int = PLOT_HEIGHT,
    left: int = LEFT,
    below: int = 50,
    note: str = "",
    **layout: Any,
) -> Chart:
    """A chart in Longview's style. `x` and `y` name the axes, and further keywords go into Plotly's layout. The
    `note` is the part of the caption that stays on the board paper. `left` and `below` are the axes' pixels."""
    for name, label, own in (("xaxis", x, {}), ("yaxis", y, {"tickformat": y_format})):
        if "scene" not in layout:
            layout[name] = {"title": {"text": label}, **own, **layout.get(name, {})}
    if log:
        layout["yaxis"] |= _log_axis(traces)
        traces = [on_log_axis(trace) for trace in traces]
    below = 8 if "scene" in layout else below
    if unsaid := left_unsaid(traces, caption):
        caption, note = f"{unsaid} {caption}", f"{unsaid} {note}".strip()
    legend = _legend(traces, f"{title} {x} {y}")
    usual, narrow = (
        _lettering(title, caption, legend, room, height, left, below) for room in (WIDE if wide else HALF, PHONE)
    )
    figure = {"data": [_plain(trace) for trace in traces], "layout": {**_plain(layout), "template": TEMPLATE, **usual}}
    return Chart(title, figure, narrow, wide, switch, note)


def _recaptioned(layout: dict[str, Any], caption: str, room: Room) -> dict[str, Any]:
    (old,), lines = layout["annotations"], _wrap(caption, room.caption)
    saved = CAPTION_LINE * (old["text"].count("<br>") + 1 - len(lines))
    return layout | {
        "height": layout["height"] - saved,
        "margin": layout["margin"] | {"b": layout["margin"]["b"] - saved},
        "annotations": [old | {"text": "<br>".join(lines)}],
    }


def with_short_caption(block: Chart, caption: str) -> Chart:
    """The chart for a document that states the basis itself. The full caption goes along in the layout's `meta`, from
    which the browser puts it back on a chart that is copied alone."""
    layout = block.figure["layout"]
    alone = {name: layout[name] for name in ("height", "margin", "annotations")}
    short = _recaptioned(layout, caption, WIDE if block.wide else HALF) | {"meta": {"alone": alone}}
    return replace(block, figure=block.figure | {"layout": short}, narrow=_recaptioned(block.narrow, caption, PHONE))


def with_title_ending(block: Chart, ending: str) -> Chart:
    """The chart with a few more words on the last line of its title."""

    def retitled(layout: dict[str, Any]) -> dict[str, Any]:
        return layout | {"title": layout["title"] | {"text": layout["title"]["text"] + _escape(ending)}}

    figure = block.figure | {"layout": retitled(block.figure["layout"])}
    return replace(block, title=block.title + ending, figure=figure, narrow=retitled(block.narrow))


def _log_axis(traces: Sequence[Trace]) -> dict[str, Any]:
    """Ticks at round values, where Plotly would crowd them or mix powers of ten with bare digits."""
    values = np.concatenate([np.asarray(trace["y"], float) for trace in traces])
    values = values[values > 0]
    decades = np.log10(values.max() / values.min()) if len(values) else 0
    steps = [1] if decades > 3 else [1, 2, 5] if decades > 1 else [1, 1.5, 2, 3, 5, 7]
    ticks = np.outer(10.0 ** np.arange(-9, 2), steps).ravel() if decades > 0.45 else None
    return {"type": "log", "tickformat": "~r", "tickvals": ticks}
