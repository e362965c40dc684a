"""The chart of actual against expected deaths, on an axis that a point with few expected deaths cannot stretch."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..draw.blocks import Chart
from ..draw.frame import Trace, chart
from ..draw.meanings import blank_means, flagged, left_out_of_csv
from .figures import intervals, points, rule

FEW_DEATHS = 5  # a point that expects fewer has no say in the axis
LOWEST_CUT = 3.0  # an axis that is cut reaches 300% at least
ABOVE = "This point lies above the chart's axis."


class Ratios(NamedTuple):
    """One series. Its `table` has the deaths and those expected at each `x`, their ratio, and its low and high."""

    name: str
    x: pd.Series
    table: pd.DataFrame
    colour: str
    symbol: str = "circle"


def _cut(table: pd.DataFrame) -> float | None:
    """Gives the ratio at which to cut the axis, or None if everything fits. The whole fund's ratio stays in sight even
    if every point is thin."""
    solid = table.loc[table["expected"] >= FEW_DEATHS, "high"].to_numpy()
    top = max(LOWEST_CUT, 1.1 * solid.max(initial=0), 2 * table["deaths"].sum() / table["expected"].sum())
    return float(top) if table["high"].max() > top else None


def _traces(series: Ratios, top: float | None) -> list[Trace]:
    ratio = series.table["ratio"]
    dots = intervals(series.name, series.x, ratio, series.table["low"], series.table["high"], series.colour)
    dots = blank_means(dots, "There is no ratio where no deaths are expected.")
    dots["marker"]["symbol"] = series.symbol
    if top is None or not (above := ratio > top).any():
        return [dots]
    edge = np.full(above.sum(), 0.97 * top)  # any higher, and the legend would cover the tip
    arrows = points(series.name, series.x[above], edge, series.colour, "triangle-up", 11, False)
    arrows |= {
        "text": [f"{value:,.0%}" for value in ratio[above]],
        "hoverinfo": "x+text+name",
    }
    return [flagged(dots, above, ABOVE), left_out_of_csv(arrows)]


def ratio_chart(title: str, series: Sequence[Ratios], axis: str, caption: str, **layout: Any) -> Chart:
    """Charts the ratios with their intervals. A point above the axis is drawn on its upper edge, as a triangle."""
    table = pd.concat([ratios.table for ratios in series])
    sentences = ["Bars: 95% intervals."]
    if top := _cut(table):
        layout["yaxis"] = {"range": [-0.03 * top, top]}
        sentences.append(f"The axis stops at {top:,.0%}; bars that reach it rest on few expected deaths, and go on.")
        if (highest := table["ratio"].max()) > top:
            sentences.append(f"A triangle marks a point above it; the highest is {highest:,.0%}.")
    traces = [trace for ratios in series for trace in _traces(ratios, top)]
    note = " ".join(sentences)
    layout |= {"y_format": ",.0%", "shapes": [rule("y", 1)], "note": note}
    return chart(title, traces, axis, "Share of expected deaths", f"{note} {caption}", **layout)
