"""The pandemic: its fitted excess, and the three views of it side by side."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from engine.analysis.compare import Measure, expectancy, is_stressed, liability_value, price
from engine.analysis.pandemic import COUNTED, FADING, LEFT_OUT, Standpoint, excess_ages, excess_by_year, standpoints
from engine.errors import LongviewError, spans
from engine.fit.pandemic import FIRST_YEAR, LAST_YEAR, half_life_in_words
from engine.methods.lifetable import SEXES, inclusive
from engine.pipeline import Pipeline
from engine.scenario.link import link_text
from engine.stress.stage import TABLE

from ..draw.blocks import Block, Button, Buttons, Heading, Table, Text
from ..draw.frame import SEX_COLOURS, chart
from ..view import View
from .figures import colour, history, line, signed
from .years import marks_of, year_chart

YEARS_SHOWN = inclusive(FIRST_YEAR - 3, LAST_YEAR + 10)
PENSION = 10_000
ADOPT = {LEFT_OUT: "Leave the years out", FADING: "Let the excess fade", COUNTED: "Count the years in full"}
INTRO = (
    "Leaving its years out forgets that death rates stayed high afterwards. Counting them takes the excess for a "
    "trend. Between the two, the excess can be fitted apart from the trend, and left to fade."
)


def _half_life(run: Pipeline) -> str:
    return half_life_in_words(run.given.forecast.pandemic_half_life)


def in_words(run: Pipeline) -> str:
    """States the assumption of a run whose fit has an excess."""
    return f"The pandemic's excess is assumed to fade, with a half-life of {_half_life(run)}."


def excess_charts(view: View) -> Iterator[Block]:
    """Charts the fitted excess by year and by age, if the fit has one."""
    run, fit = view.run, view.run.fit
    if not fit.excess_years:
        return
    years, ages, sexes = run.projection.years, excess_ages(run), run.surface.sexes
    shown, unit = np.isin(years, YEARS_SHOWN), "Death rates above their trend"
    traces = [
        trace
        for sex in sexes
        for trace in history(
            SEXES[sex], years[shown], excess_by_year(run, sex)[shown], int(fit.years[-1]), SEX_COLOURS[sex]
        )
    ]
    note = f"Mean of ages {spans(ages)}. Dashed: projected. After {LAST_YEAR} its half-life is {_half_life(run)}."
    yield year_chart(
        marks_of(run), "The pandemic's excess", traces, unit, view.caption(note, table=False), y_format=".0%"
    )
    by_age = np.expm1(np.mean([fit.excess(sex) for sex in sexes], axis=0))
    traces = [
        line(str(year), fit.ages, by_age[year - fit.years[0]], colour(k)) for k, year in enumerate(fit.excess_years)
    ]
    note = f"In {spans(fit.excess_years)}, as the mean of the sexes that are fitted."
    yield chart("The pandemic's excess by age", traces, "Age", unit, view.caption(note, table=False), y_format=".0%")


def _figures(view: View, runs: list[Pipeline], age: int) -> dict[str, list[str]]:
    """Writes each figure under each of the runs, with its difference from the view's own run."""
    own, rows = view.run, {}

    def row(label: str, measure: Measure, write: Callable[[float], str], times: float = 1) -> None:
        base, values = times * measure(own), [times * measure(run) for run in runs]
        rows[label] = [
            write(value) if run is own else f"{write(value)} ({signed(value - base, write)})"
            for run, value in zip(runs, values, strict=True)
        ]

    for sex in own.table.sexes:
        life = partial(expectancy, sex=sex, age=age, basis="cohort")
        row(f"{SEXES[sex]}: years of life from {age}", life, "{:.2f}".format)
    for sex in own.table.sexes:
        label = f"{SEXES[sex]}: price of {view.exact_money(PENSION)} a year at {age}"
        row(label, partial(price, sex=sex, age=age), view.exact_money, PENSION)
    if own.liability:
        label = "Liability (draft)" if own.open_points else "Liability"
        row(label, liability_value, view.money)
    return rows


def _side_by_side(view: View, views: dict[str, Standpoint], age: int, stressed: bool) -> Table:
    run, names = view.run, [f"{name} (in use)" if standpoint.in_use else name for name, standpoint in views.items()]
    notes = [
        "In brackets is the difference from the present assumptions.",
        f"Years of life are cohort life expectancy in {run.valuation_year}.",
        view.terms(),
    ]
    if FADING not in views:
        notes.append("The data is too sparse to fit an excess that fades.")
    elif run.fit.anchoring:
        notes.append(f"The fading excess has a half-life of {_half_life(run)}.")
    else:
        notes.append("Only the anchored model fits an excess, so that column changes the model too.")
    if not any(standpoint.in_use for standpoint in views.values()):
        notes.append("The present year weights are none of these.")
    if stressed:
        notes.append("The figures are the best estimate, without the stress.")
    for name, standpoint in views.items():
        if doubts := [notice.gist for notice in standpoint.run.doubts(TABLE) if notice not in run.doubts(TABLE)]:
            notes.append(f"Take care with “{name}”: {'; '.join(dict.fromkeys(doubts))}.")
    rows = _figures(view, [standpoint.run for standpoint in views.values()], age)
    frame = pd.DataFrame([(label, *cells) for label, cells in rows.items()], columns=["Figure", *names])
    return Table("Views of the pandemic", frame, note=" ".join(notes))


def _adopting(name: str, standpoint: Standpoint) -> Button:
    changes = {key: link_text(key, value) for key, value in standpoint.changes.items()}
    return Button(ADOPT[name], {"remedy": changes}, pressed=standpoint.in_use)


def blocks(view: View, age: int) -> Iterator[Block]:
    """Sets the views of the pandemic side by side, each with a button that adopts it."""
    best = view.best
    if not (views := standpoints(best.run)):
        return
    yield Heading("What to make of the pandemic", INTRO)
    try:
        yield _side_by_side(best, views, age, is_stressed(view.run))
    except LongviewError as error:  # the members or the terms may be refused, which must not hide the forecast
        yield Text(f"The views cannot be valued. {error.message}")
    if not view.printing:
        yield Buttons([_adopting(name, standpoint) for name, standpoint in views.items()], "Adopt a view:")
    yield from excess_charts(view)
