"""Traces and recurring charts. Observed values are points, fitted ones solid lines, and projected ones dashed."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from engine.analysis.waterfall import Move
from engine.methods.lifetable import SEXES, Array, log_rate

from ..draw.blocks import Button, Chart
from ..draw.frame import MUTED, PALETTE, PLOT_HEIGHT, SEX_COLOURS, Trace, chart
from ..draw.meanings import blank_means, flagged, keyed, left_out_of_csv, named_in_csv, noted
from ..view import View
from .years import NO_MARKS, YearMarks, year_chart

DIVERGING = [[0, "#0072B2"], [0.5, "#F7F7F7"], [1, "#D55E00"]]
RISE, FALL = "#E69F00", "#56B4E9"
DASHES = ("solid", "dash", "dot", "dashdot")
NAMES = {**SEXES, "unisex": "Unisex"}
ORDER_MATTERS = (
    "One assumption is changed at a time. The order matters: another would split the same total differently."
)
ESTIMATED = "Estimated: the data has no value here."
NOT_OBSERVED = "No rate is observed where the data has no value, or no deaths."
Axis = Callable[[float, float], dict[str, Any]]  # for values from the first to the second


def titled(text: str) -> Axis:
    return lambda low, high: {"title": {"text": text}}


def colour(k: int) -> str:
    return PALETTE[k % len(PALETTE)]


def line(name: str, x: Any, y: Any, color: str, dash: str = "solid", width: float = 2, legend: bool = True) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": x,
        "y": y,
        "showlegend": legend,
        "line": {"color": color, "dash": dash, "width": width},
    }


def points(
    name: str, x: Any, y: Any, color: str, symbol: str = "circle", size: float = 5, legend: bool = True
) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": x,
        "y": y,
        "showlegend": legend,
        "marker": {"color": color, "symbol": symbol, "size": size},
    }


def intervals(name: str, x: Any, y: Any, low: Any, high: Any, color: str, level: float = 0.95) -> Trace:
    """Draws points with bars from `low` to `high`, which are the ends of intervals at the `level`."""
    spread = {"type": "data", "array": high - y, "arrayminus": y - low, "thickness": 1.2, "width": 3, "color": color}
    trace = noted(points(name, x, y, color, size=7), f"Low and high are the ends of a {level * 100:g}% interval.")
    return keyed(trace, f"Bars: {level * 100:g}% intervals.", f"{level * 100:g}%") | {"error_y": spread}


def bars(name: str, x: Any, y: Any, color: Any, **more: Any) -> Trace:
    return {"type": "bar", "name": name, "x": x, "y": y, "marker": {"color": color}, **more}


def band(name: str, x: Any, bounds: Any, color: str, level: float | None = None) -> list[Trace]:
    """Shades the range between two bounds. Its `level` is stated in the caption and in the CSV."""
    low, high = bounds
    red, green, blue = (int(color[k : k + 2], 16) for k in (1, 3, 5))
    edges = [line(f"{name}, {edge}", x, y, color, width=0, legend=False) for edge, y in (("low", low), ("high", high))]
    if level is not None:
        share, note = f"{level * 100:g}%", f"Low and high are the ends of a {level * 100:g}% range."
        edges = [keyed(noted(edge, note), f"Shaded: {share} range.", share) for edge in edges]
    return [edges[0], {**edges[1], "fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},0.16)"}]


def history(name: str, x: Array, y: Array, last: int, color: str, legend: bool = True) -> list[Trace]:
    """Draws a series as a solid line up to the year `last`, and as a dashed one after it."""
    y = y[: len(x)]
    ahead = line(f"{name}, projected", x[x >= last], y[x >= last], color, "dash", legend=False)
    return [
        {**line(name, x[x <= last], y[x <= last], color, legend=legend), "legendgroup": name},
        {**keyed(ahead, "Dashed: projected.", "dashed"), "legendgroup": name},
    ]


def by_sex(sex: str, x: Any, y: Any, suffix: str = "", dash: str = "solid") -> Trace:
    return line(f"{NAMES[sex]}, {suffix}" if suffix else NAMES[sex], x, y, SEX_COLOURS[sex], dash)


def rule(axis: str, at: float) -> dict[str, Any]:
    """Draws a thin line across the plot, at a value of the x or the y axis."""
    other = "y" if axis == "x" else "x"
    return {
        "type": "line",
        f"{axis}0": at,
        f"{axis}1": at,
        f"{other}ref": "paper",
        f"{other}0": 0,
        f"{other}1": 1,
        "line": {"color": MUTED, "width": 1, "dash": "dot"},
    }


def _colour_bar(unit: str, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": unit, "side": "right", "font": {"size": 11}},
        "thickness": 11,
        "outlinewidth": 0,
        "tickfont": {"size": 11},
        **more,
    }


def heat(
    x: Any, y: Any, z: Array, unit: str, form: str = "+.0%", reach: float | None = None, reverse: bool = False
) -> Trace:
    """Draws z[x, y] as a heatmap whose colours are centred on zero."""
    finite = np.abs(z[np.isfinite(z)])
    reach = reach or (float(np.quantile(finite, 0.98)) if finite.any() else 0.01) or 0.01
    return {
        "type": "heatmap",
        "x": x,
        "y": y,
        "z": z.T,
        "zmin": -reach,
        "zmax": reach,
        "colorscale": DIVERGING,
        "reversescale": reverse,
        "hoverongaps": False,
        "zhoverformat": form.replace(".0", ".1"),
        "colorbar": _colour_bar(unit, tickformat=form if reach > 0.04 else form.replace(".0", ".1")),
    }


def surface(
    view: View,
    name: str,
    title: str,
    years: Array,
    ages: Array,
    m: Array,
    caption: str,
    *,
    solid: bool = False,
    estimated: Array | None = None,
    rules: Sequence[dict[str, Any]] = (),
    marks: YearMarks = NO_MARKS,
    remark: str = "",
) -> Chart:
    """Charts death rates m[year, age] on a log scale, in 3-D or as a heatmap. `solid` opens it in 3-D. The
    `remark` holds for every cell, and goes into the CSV."""
    solid = view.parameter(name, "3d" if solid and not view.printing else "flat") == "3d"
    switch = Button("Heatmap" if solid else "3-D", {"set": {f"view.{name}": "flat" if solid else "3d"}})
    rates = np.array([k * 10.0**power for power in range(-6, 1) for k in (1, 3)])
    ticks = {"tickvals": np.log10(rates), "ticktext": [np.format_float_positional(r, 6, trim="-") for r in rates]}
    z = (log_rate(m) / np.log(10)).T
    trace: Trace = {
        "x": years,
        "y": ages,
        "z": z,
        "colorscale": "Viridis",
        "hovertemplate": "%{x}, age %{y}: log₁₀ m = %{z:.2f}<extra></extra>",
    }
    trace = blank_means(named_in_csv(trace, "log10 of the death rate"), "Blank cells have no deaths.")
    if remark:
        trace = keyed(noted(trace, remark), remark, remark)
    if estimated is not None and estimated.any():
        trace = keyed(
            flagged(trace, estimated.T, ESTIMATED), f"Grey cells are estimated. {remark}".strip(), "grey cells"
        )
    if solid:
        trace |= {"type": "surface", "showscale": False}
        if estimated is not None and estimated.any():  # grey below the colour scale's range
            shade = np.nan_to_num((z - np.nanmin(z)) / (np.nanmax(z) - np.nanmin(z) or 1))
            scale = [[0, "#C9CED3"], [0.09, "#C9CED3"], [0.09, "#440154"], [0.55, "#21918C"], [1, "#FDE725"]]
            trace |= {"surfacecolor": np.where(estimated.T, -0.1, shade), "cmin": -0.1, "cmax": 1, "colorscale": scale}
        axes = {
            "xaxis": {"title": {"text": "Year"}},
            "yaxis": {"title": {"text": "Age"}},
            "zaxis": {"title": {"text": "Death rate"}, **ticks},
        }
        scene = {
            **{name: {**axis, "tickfont": {"size": 10}} for name, axis in axes.items()},
            "aspectmode": "manual",
            "aspectratio": {"x": 1.15, "y": 1.15, "z": 0.7},
            "camera": {"eye": {"x": 1.65, "y": -1.7, "z": 0.65}, "center": {"x": 0, "y": 0, "z": -0.18}},
        }
        caption = f"{marks.in_words()} {caption}".strip()
        return chart(title, [trace], "Year", "Age", caption, switch=switch, height=332, left=14, scene=scene)
    traces = [{**trace, "type": "heatmap", "colorbar": _colour_bar("Death rate per year", **ticks)}]
    if estimated is not None and estimated.any():
        veil = "rgba(225,228,232,0.72)"
        traces.append(
            left_out_of_csv(
                {
                    "type": "heatmap",
                    "x": years,
                    "y": ages,
                    "z": np.where(estimated.T, 1.0, np.nan),
                    "colorscale": [[0, veil], [1, veil]],
                    "showscale": False,
                    "hoverinfo": "skip",
                }
            )
        )
    return year_chart(marks, title, traces, "Age", caption, switch=switch, height=290, shapes=list(rules))


def distribution(name: str, values: Array, color: str) -> Trace:
    counts, edges = np.histogram(values, 30, (values.min(), values.max() + 1e-6 * abs(values.max())))
    return bars(name, (edges[:-1] + edges[1:]) / 2, counts / len(values), color, opacity=0.7)


def changes_chart(title: str, changes: dict[str, float], base: float, axis: Axis, caption: str, **size: Any) -> Chart:
    """Charts changes as horizontal bars, the largest on top, each labelled with its share of `base`."""
    names = sorted(changes, key=lambda name: abs(changes[name]))
    values = np.array([changes[name] for name in names])
    trace = bars(
        "Change",
        values,
        names,
        [RISE if value > 0 else FALL for value in values],
        orientation="h",
        cliponaxis=False,
        text=[f"{value / base:+.1%}".replace("-", "−") if base else "" for value in values],
        textposition="outside",
    )
    reach = 1.5 * float(np.abs(values).max(initial=1e-9))
    xaxis = axis(-reach, reach) | {"range": [-reach, reach], "zeroline": True}
    return chart(title, [trace], "", "", caption, left=215, yaxis={"showgrid": False}, xaxis=xaxis, **size)


def signed(change: float, write: Callable[[float], str]) -> str:
    """Writes a change with its sign in front, as in "−£2 million"."""
    return ("−" if change < 0 else "+") + write(abs(change))


def waterfall_chart(
    title: str,
    start: float,
    steps: Sequence[Move],
    write: Callable[[float], str],
    axis: Axis,
    caption: str,
    order: str = ORDER_MATTERS,
    wide: bool = False,
) -> Chart:
    """Charts the steps from one amount to another. `order` says how the order of the steps matters."""
    values = [start, *(step.change for step in steps), start + sum(step.change for step in steps)]
    levels = np.cumsum(values[:-1])
    margin = 0.6 * float(np.ptp(levels)) or 0.05 * abs(start) or 1
    ends = levels.min() - margin, levels.max() + margin
    names = ["Start", *(textwrap.shorten(step.label, 36, placeholder="…") for step in steps), "End"]
    trace = {
        "type": "waterfall",
        "orientation": "h",
        "name": "Change",
        "y": names,
        "x": values,
        "measure": ["absolute", *["relative"] * len(steps), "total"],
        "textposition": "outside",
        "cliponaxis": False,
        "text": [write(start), *(signed(step.change, write) for step in steps), write(values[-1])],
        "increasing": {"marker": {"color": RISE}},
        "decreasing": {"marker": {"color": FALL}},
        "totals": {"marker": {"color": MUTED}},
        "connector": {"line": {"color": MUTED, "width": 1}},
    }
    return chart(
        title,
        [trace],
        "",
        "",
        f"{order} The axis does not start at zero. {caption}",
        wide=wide,
        left=24 + 6 * max(map(len, names)),
        height=max(PLOT_HEIGHT, 26 * len(values)),
        xaxis=axis(*ends) | {"range": ends},
        yaxis={"autorange": "reversed", "showgrid": False},
    )
