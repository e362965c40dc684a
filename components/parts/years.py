"""Charts by calendar year, which mark the years that have no weight and those that are fitted with an excess."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.errors import spans
from engine.fit.pandemic import weights_in_effect
from engine.fit.settings import FitSettings
from engine.fit.stage import FIT
from engine.pipeline import Pipeline

from ..draw.blocks import Chart
from ..draw.frame import MUTED, Trace, chart
from ..draw.meanings import blank_means

GREY, AMBER = "rgba(85,99,111,0.18)", "rgba(230,159,0,0.18)"


@dataclass(frozen=True)
class YearMarks:
    """Holds the years that a chart sets apart: those `without_weight`, and the pandemic's, `with_excess`."""

    without_weight: frozenset[int] = frozenset()
    with_excess: frozenset[int] = frozenset()

    def between(self, first: float, last: float) -> "YearMarks":
        def inside(years: frozenset[int]) -> frozenset[int]:
            return frozenset(year for year in years if first <= year <= last)

        return YearMarks(inside(self.without_weight), inside(self.with_excess))

    def in_words(self) -> str:
        sentences = []
        if self.without_weight:
            sentences.append(f"No weight is given to {spans(self.without_weight)}.")
        if self.with_excess:
            sentences.append(f"The pandemic ({spans(self.with_excess)}) is fitted as an excess that fades.")
        return " ".join(sentences)

    def shapes(self) -> list[dict[str, Any]]:
        return [*_strips(self.without_weight, "No weight", GREY), *_strips(self.with_excess, "Pandemic", AMBER)]


NO_MARKS = YearMarks()


def _strips(years: frozenset[int], label: str, colour: str) -> list[dict[str, Any]]:
    """Draws a strip down the plot for each run of consecutive years. The last is labelled, since more would crowd."""
    firsts = sorted(year for year in years if year - 1 not in years)
    lasts = sorted(year for year in years if year + 1 not in years)
    lettering = {"text": label, "textangle": -90, "font": {"size": 10, "color": MUTED}}
    lettering |= {"textposition": "top center", "xanchor": "right", "yanchor": "middle"}  # it hangs from the top
    style = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": colour, "line": {"width": 0}}
    strips = [style | {"x0": first - 0.5, "x1": last + 0.5} for first, last in zip(firsts, lasts, strict=True)]
    return [*strips[:-1], strips[-1] | {"label": lettering}] if strips else []


def _without_weight(run: Pipeline, weights: dict[int, float], years: Iterable[int]) -> frozenset[int]:
    """Those of the years that are given no weight, and those that yearly data lacks. The years between the tables of
    sparser data are most of its years, and are not marked."""
    observed = set(run.surface.observed_years.tolist())
    is_yearly = 2 * len(observed) > len(run.surface.years)
    return frozenset(year for year in years if (weights.get(year) == 0 if year in observed else is_yearly))


def marks_of(run: Pipeline) -> YearMarks:
    """Gives the marks of a run's fit. A basis that rests on no fit has none."""
    if not run.rests_on(FIT):
        return NO_MARKS
    settings = run.settings(FitSettings)
    window = range(settings.years[0], settings.years[1] + 1)
    without_weight = _without_weight(run, weights_in_effect(run.surface, settings), window)
    return YearMarks(without_weight, frozenset(run.fit.excess_years))


def shared_marks(runs: Iterable[Pipeline]) -> YearMarks:
    """Gives the marks that hold for every one of the runs that rests on a fit."""
    marks = [marks_of(run) for run in runs if run.rests_on(FIT)] or [NO_MARKS]
    return YearMarks(
        frozenset.intersection(*(mark.without_weight for mark in marks)),
        frozenset.intersection(*(mark.with_excess for mark in marks)),
    )


def unscored(run: Pipeline) -> YearMarks:
    """Gives the marks of a backtest. It goes by the year weights as they are stated, so it gives the pandemic none
    even where the fit has an excess."""
    return YearMarks(_without_weight(run, run.settings(FitSettings).year_weights, run.surface.years.tolist()))


def _broken(trace: Trace, gaps: frozenset[int]) -> Trace:
    """Breaks a line at each of the years `gaps` in which it has no value, where it would otherwise run across."""
    if "lines" not in trace.get("mode", ""):
        return trace
    x, y = np.asarray(trace["x"]), np.asarray(trace["y"], float)
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    lacking = sorted(year for year in gaps - set(x.tolist()) if len(x) and x[0] < year < x[-1])
    if not lacking:
        return trace
    places = np.searchsorted(x, lacking)
    # A year that is left alone between two gaps can be seen only as a point.
    dots = {"size": 3} | trace.get("marker", {})
    return trace | {
        "marker": dots,
        "mode": "lines+markers",
        "x": np.insert(x, places, lacking),
        "y": np.insert(y, places, np.nan),
        "connectgaps": False,
    }


def _with_gaps_explained(trace: Trace, gaps: frozenset[int]) -> Trace:
    """Gives the years without weight as the reason for a trace's blanks, if it has none in any other year."""
    values = np.atleast_2d(np.asarray(trace.get("z", trace["y"]), float))
    blank_years = set(np.asarray(trace["x"])[~np.isfinite(values).all(axis=0)].tolist())
    return blank_means(trace, YearMarks(gaps).in_words()) if blank_years and blank_years <= gaps else trace


def year_chart(marks: YearMarks, title: str, traces: Sequence[Trace], y: str, caption: str, **options: Any) -> Chart:
    """Charts traces by calendar year. Marked years are shaded and named, and no line is drawn across a year without
    weight unless it has a value there. The `options` are those of `chart`."""
    years = np.concatenate([np.empty(0), *(np.asarray(trace["x"], float) for trace in traces)])
    marks = marks.between(years.min(initial=np.inf), years.max(initial=-np.inf))
    if marks != NO_MARKS:
        options["shapes"] = [*options.get("shapes", ()), *marks.shapes()]
    traces = [_with_gaps_explained(_broken(trace, marks.without_weight), marks.without_weight) for trace in traces]
    return chart(title, traces, "Year", y, f"{marks.in_words()} {caption}".strip(), **options)
