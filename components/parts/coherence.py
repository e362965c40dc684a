"""Why forecasts that are made together can end further apart than separate ones, from the figures of the case."""

from collections.abc import Iterator

import pandas as pd

from engine.analysis import populations
from engine.errors import LongviewError
from engine.pipeline import Pipeline

from ..draw.blocks import Block, Heading, Table, Text


def _long_term_rate(run: Pipeline, age: int, apart: float) -> Iterator[Block]:
    """Says what the rate that all the series share does to the comparison, by forecasting again without it."""
    rate, end = run.scenario.in_effect("forecast.long_term_rate"), run.shown_years[-1]
    if rate is None:
        yield Text(
            "Forecast separately, each series follows its own past trend, and nothing holds them together. That they "
            f"are {apart:.1f} years apart in {end} is where those trends happen to lead."
        )
        return
    try:
        free_together, free_apart = populations.last_gaps(run.vary({"forecast.long_term_rate": None}), age)
    except LongviewError as error:
        yield Text(f"The effect of the long-term rate on the gap cannot be shown. {error.message}")
        return
    percent = f"{rate * 100:g}%"
    if free_apart <= free_together:
        cause = f"The cause is the series' own past trends, and not the long-term rate of {percent} a year."
    elif free_apart > apart:
        cause = (
            "The long-term rate holds the separate forecasts together: every series is brought to the same "
            f"improvement of {percent} a year, so they stop drifting apart."
        )
    else:
        cause = f"The long-term rate of {percent} a year widens the gap between the coherent forecasts."
    yield Text(
        f"{cause} Without it, the gap in {end} would be {free_apart:.1f} years separately and {free_together:.1f} "
        "together."
    )


def _ratios(run: Pipeline, age: int) -> Iterator[Block]:
    """Shows what a coherent model does hold steady, which is the ratio between death rates."""
    alone, fitted, end = populations.separately(run), run.fit.ages, int(run.shown_years[-1])
    last, oldest = int(run.fit.years[-1]), int(fitted[-1])
    youngest, middle = min(max(age, int(fitted[0])), oldest), (last + end) // 2
    young, old = (populations.rate_spread(run, end, at) for at in (youngest, oldest))
    if round(old, 2) > round(young, 2):
        yield Text(
            f"In {end} the highest death rate is {young:.0%} above the lowest at {youngest}, and {old:.0%} above it at "
            f"{oldest}. As lives lengthen, more deaths fall at the older ages, so steady ratios can give a wider gap "
            "in years."
        )
    rows = [
        (name, str(at), *(populations.rate_spread(forecast, year, at) for year in (last, middle, end)))
        for name, forecast in (("Together", run), ("Separately", alone))
        for at in dict.fromkeys((youngest, oldest))
    ]
    yield Table(
        "How far the highest death rate is above the lowest",
        pd.DataFrame(rows, columns=["Forecast", "Age", *(f"In {year}" for year in (last, middle, end))]),
        {"": ".0%"},
        f"The rates of {last} are each model's fitted ones.",
    )


def why_further_apart(run: Pipeline, age: int, together: float, apart: float) -> Iterator[Block]:
    """Explains a last gap that is wider forecast `together` than `apart`. It is empty for one that is not shown so."""
    if round(together, 1) <= round(apart, 1):
        return
    yield Heading(
        "Why the gap ends wider together than separately",
        "A coherent model does not close gaps. It lets the ratios between death rates settle at their usual level.",
    )
    yield from _long_term_rate(run, age, apart)
    yield from _ratios(run, age)
