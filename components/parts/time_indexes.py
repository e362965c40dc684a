"""Naming and drawing a model's time indexes, for the pages that show them."""

import numpy as np

from engine.analysis.outlook import index_range
from engine.fit.results import Fit, Index, Predictor
from engine.forecast.courses import Course
from engine.methods.arima import Arima
from engine.methods.lifetable import Array
from engine.methods.models import MODELS
from engine.pipeline import Pipeline

from ..draw.blocks import Chart
from ..draw.frame import Trace, chart
from ..draw.meanings import blank_means
from ..view import View
from .figures import band, history
from .years import marks_of, year_chart

KINDS = {
    "period": "Period trend",
    "cohort": "Generation effect",
    "own": "Own index",
    "level": "Level",
    "shape": "Shape of the age curve",
    "excess": "The pandemic's excess",
    "time": "Time",
}
NO_YEAR = "No value is fitted for a year without data or weight."
NO_GENERATION = "No value is fitted for a generation with too little data."
MINOR = ("shape", "excess", "time")  # kinds that get no chart each


def index_name(index: Index) -> str:
    return f"{KINDS[index.kind]} ({index.symbol})"


def index_chart(view: View, index: Index, title: str, traces: list[Trace], caption: str) -> Chart:
    """Charts an index by calendar year, or by year of birth if it is a generation effect."""
    if index.kind == "cohort":
        return chart(
            title, [blank_means(trace, NO_GENERATION) for trace in traces], "Year of birth", index.symbol, caption
        )
    traces = [blank_means(trace, NO_YEAR) for trace in traces]
    return year_chart(marks_of(view.run), title, traces, index.symbol, caption)


def member_label(fit: Fit, member: Predictor) -> str:
    memory = max(fit.indexes[term.index].memory or 0 for term in member.terms)
    return MODELS[member.model].label + (f", trend of the last {memory} years" if memory else "")


def pick_member(view: View) -> int:
    """Asks which of a blend's members to show. It is the last by default."""
    fit = view.run.fit
    members = fit.series[view.run.surface.sexes[0]].members
    options = {str(k): member_label(fit, member) for k, member in enumerate(members)}
    return int(view.pick("member", "Member of the blend", "Whose parameters to show.", options, str(len(members) - 1)))


def shown_path(run: Pipeline, index: Index, model: Arima | Course) -> tuple[Array, Array]:
    """Gives the index's years and values, from its first estimate to the last year shown."""
    first = int(np.flatnonzero(~np.isnan(index.values))[0])
    last = min(len(index.times) + max(run.to_year - int(run.fit.years[-1]), 1), len(model.path))
    return index.times[0] + np.arange(first, last), model.path[first:last]


def index_traces(run: Pipeline, name: str, label: str, colour: str, ranges: bool = True) -> list[Trace]:
    index, model = run.fit.indexes[name], run.projection.trends[name]
    times, path = shown_path(run, index, model)
    known = int(index.times[0]) + model.known - 1
    ahead = times >= known
    level = run.scenario.forecast.level
    fan = band(label, times[ahead], index_range(run, name, path[ahead]), colour, level) if ranges else []
    return [*fan, *history(label, times, path, known, colour)]
