"""What changes between scenarios, and why?"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from components.draw.blocks import Answer, Block, Button, Buttons, Dropzone, Figure, Heading, Notices, Table
from components.draw.frame import INK, chart
from components.parts import comparison, funding, spending
from components.parts.figures import DASHES, colour, heat, line, signed, waterfall_chart
from components.parts.time_indexes import shown_path
from components.parts.years import shared_marks, year_chart
from components.shell import scenarios
from components.view import Page, View
from engine.analysis.bases import credit
from engine.analysis.compare import (
    assumptions,
    best_estimate,
    is_stressed,
    pension_age,
    sweep,
    sweep_bounds,
    table_ratio,
)
from engine.analysis.doubts import FIGURES, doubts_of_variants
from engine.analysis.waterfall import waterfall
from engine.errors import LongviewError
from engine.fit.stage import FIT
from engine.methods.lifetable import SEXES, Array
from engine.methods.models import MODELS
from engine.pipeline import Pipeline
from engine.scenario import SETTINGS
from engine.scenario.setting import NUMERIC
from engine.simulation.settings import Draws, RangeSettings, Refits

READY = ("interest-down", "interest-up", "no-improvement", "shock", "model", comparison.SAME_AGE)
FUND_KEYS = ("experience.source", "annuity.members", "annuity.curve_file")
SWEEP_POINTS, GRID_POINTS = 9, 5
SIMULATION_ONLY = {key for kind in (Draws, Refits, RangeSettings) for key in kind.keys().values()}


def _choosing(view: View) -> Iterator[Block]:
    ids, ready = comparison.chosen_ids(view), comparison.what_ifs(view.run)
    yield view.controls()
    yield Buttons(
        [
            Button(
                ready[id][0],
                {
                    "set": {
                        "view.scenarios": ",".join([other for other in ids if other != id] if id in ids else [*ids, id])
                    }
                },
                pressed=id in ids,
            )
            for id in READY
            if id in ready
        ],
        "What if:",
    )


def answer(view: View) -> Iterator[Block]:
    choosing = list(_choosing(view))
    try:
        runs = comparison.chosen(view)
        if len(runs) > 1:
            yield from results(view, runs, choosing)
            link = {"go": "/report", "set": {"view.scenarios": ",".join(comparison.chosen_ids(view))}}
            yield Buttons([Button("Report on this comparison", link)])
            return
    except LongviewError:
        yield from choosing
        yield from _managing(view)
        raise
    yield Answer(
        "Choose something to compare the current scenario with: a ready what-if below, or a scenario that you have "
        "saved with the Save button."
    )
    yield from choosing


def _stressed(runs: dict[str, Pipeline]) -> str:
    """The sentence that names the scenarios with a stress, if any has one."""
    names = [f"“{name}”" for name, run in runs.items() if is_stressed(run)]
    return f"Stressed: {', '.join(names)}." if names else ""


def _measures(view: View, runs: dict[str, Pipeline]) -> dict[str, comparison.Yardstick]:
    return comparison.yardsticks(runs, max(map(pension_age, runs.values()))) | comparison.spending_yardsticks(
        view, runs
    )


def results(view: View, runs: dict[str, Pipeline], between: list[Block]) -> Iterator[Block]:
    first = next(iter(runs))
    of_value = comparison.yardsticks(runs, max(map(pension_age, runs.values())))
    of_spending = comparison.spending_yardsticks(view, runs)
    measures, year_asked = of_value | of_spending, view.controls()
    values = {stick.label: {name: stick.measure(run) for name, run in runs.items()} for stick in measures.values()}
    main = next(iter(measures.values()))
    base, headline = values[main.label][first], values[main.label]
    furthest = max(list(runs)[1:], key=lambda name: abs(headline[name] - base))

    def change(value: float, before: float) -> float:
        return value / before - 1 if before else np.nan

    moved = (
        f"“{furthest}” moves it{' most,' if len(runs) > 2 else ''} by {change(headline[furthest], base):+.1%}."
        if headline[furthest] != base
        else "Nothing else compared changes it."
    )
    write, figures = main.writer(view), []
    for name, run in runs.items():
        value = headline[name]
        share = f"{change(value, base):+.1%}".replace("-", "−")
        figure = Figure(
            name, write(value), main.label, "" if name == first else f"{signed(value - base, write)} ({share})"
        )
        if is_stressed(run):
            best = write(main.measure(best_estimate(run)))
            figure = replace(figure, note=f"{main.label}, stressed", best_estimate=best)
        figures.append(figure)
    sentence = f"{main.label}: {write(base)} under “{first}”. {moved.replace('by -', 'by −')} {_stressed(runs)}"
    yield Answer(sentence.strip(), figures)
    yield Notices(doubts_of_variants(view.run, {f"“{name}”": run for name, run in runs.items()}, *FIGURES))
    yield from between
    yield Table(
        "Assumptions that differ",
        pd.DataFrame(assumptions(list(runs.values()), differing=True), columns=["Section", "Assumption", *runs]),
    )
    if of_spending:
        yield year_asked
    for label, spec, chosen, note in (
        ("Liabilities", ",.0f", ["liability"], ""),
        ("Spending and pensioners", ",.0f", list(of_spending), spending.CLOSED),
        ("Annuity factors and life expectancy", ".3f", [key for key in of_value if key != "liability"], ""),
    ):
        rows = [
            (stick.label, name, value, value - values[stick.label][first], change(value, values[stick.label][first]))
            for key, stick in measures.items()
            if key in chosen
            for name, value in values[stick.label].items()
        ]
        if not rows:
            continue
        frame = pd.DataFrame(rows, columns=["Measure", "Scenario", "Value", "Difference", "Per cent"])
        if _stressed(runs):
            frame["Best estimate"] = [
                measures[key].measure(best_estimate(run)) for key in chosen for run in runs.values()
            ]
        yield Table(
            label,
            frame,
            {"Value": spec, "Difference": f"+{spec}", "Per cent": "+.2%", "Best estimate": spec},
            " ".join(filter(None, [f"Differences are from “{first}”.", _stressed(runs), note])),
        )
    yield from funding.compared(runs)


def _pick_measure(view: View, measures: dict[str, comparison.Yardstick]) -> comparison.Yardstick:
    labels = {key: stick.label for key, stick in measures.items()}
    return measures[view.pick("measure", "Measure", "For the steps and the sweeps.", labels)]


def charts(view: View, runs: dict[str, Pipeline]) -> Iterator[Block]:
    first, *others = runs
    age = max(map(pension_age, runs.values()))
    measures = _measures(view, runs)
    sex = view.pick("sex", "Sex", "Whose charts to show.", {sex: SEXES[sex] for sex in comparison.shared_sexes(runs)})
    stick = _pick_measure(view, measures)
    moves = [abs(stick.measure(runs[name]) - stick.measure(runs[first])) for name in others]
    choices = {str(k): name for k, name in enumerate(others)}
    second = choices[view.pick("against", "Explain", f"Compared with “{first}”.", choices, str(np.argmax(moves)))]
    yield Heading("Why it changes")
    yield view.controls()
    credits = dict.fromkeys(credit(run) for run in runs.values())
    funds = dict.fromkeys(run.dataset(key).label for run in runs.values() for key in FUND_KEYS if run.given.get(key))
    who, caption = SEXES[sex].lower(), f"Data: {'; '.join([*credits, *funds])}. {_stressed(runs)}".strip()
    yield waterfall_chart(
        f"{stick.label}: from “{first}” to “{second}”",
        stick.measure(runs[first]),
        waterfall(runs[first], runs[second], stick.measure),
        stick.writer(view),
        stick.axis(view),
        caption,
    )
    years, ages, ratio = table_ratio(runs[second], runs[first], sex)
    same = "The two tables are the same, so the map is blank. " if (ratio == 1).all() else ""
    yield year_chart(
        shared_marks([runs[first], runs[second]]),
        f"Chance of dying: “{second}” against “{first}”, {who}",
        [heat(years, ages, ratio - 1, "Higher by")],
        "Age",
        same + caption,
    )
    if "spending" in measures:
        yield from spending.compared(view, runs, caption)

    def overlay(
        title: str, x: str, y: str, curve: Callable[[Pipeline], tuple[Array, Array]], note: str = "", log: bool = False
    ) -> Block:
        traces = [
            line(spending.legend_name(name), *curve(run), colour(k), DASHES[k % 4])
            for k, (name, run) in enumerate(runs.items())
        ]
        title, note = f"{title}, {who}", f"{note} {caption}".strip()
        if x == "Year":
            return year_chart(shared_marks(runs.values()), title, traces, y, note, log=log)
        return chart(title, traces, x, y, note, log=log)

    yield overlay(
        f"Cohort life expectancy at {age}",
        "Year",
        "Years",
        lambda run: (run.shown_years, run.table.expectancy(sex, age, "cohort")[: len(run.shown_years)]),
    )
    yield overlay(
        f"Death rate at {age}",
        "Year",
        "Death rate per year",
        lambda run: (run.shown_years, run.table.m(sex)[: len(run.shown_years), age - run.table.ages[0]]),
        "Fitted, then projected.",
        log=True,
    )
    yield overlay("Value of 1 a year", "Age", "Present value", lambda run: (run.table.ages, run.annuities[sex]))
    if not all(run.rests_on(FIT) for run in runs.values()):
        return
    names = {run: run.fit.series[sex].members[-1].terms[0].index for run in runs.values()}
    models = ", ".join(dict.fromkeys(MODELS[run.fit.series[sex].members[-1].model].label for run in runs.values()))
    yield overlay(
        "Period trend (κ)",
        "Year",
        "κ",
        lambda run: shown_path(run, run.fit.indexes[names[run]], run.projection.trends[names[run]]),
        f"Of {models}; different models have different scales.",
    )


def _axis(view: View, name: str, label: str, default: str, count: int) -> tuple[str, list[float]]:
    scenario = view.run.scenario
    keys = {
        key: setting.label
        for key, setting in SETTINGS.items()
        if setting.kind in NUMERIC and not setting.per_file and key not in SIMULATION_ONLY and scenario.applies(key)
    }
    key = view.pick(name, label, "Any assumption that is a number.", keys, default)
    setting = SETTINGS[key]
    scale, unit = (100, "%") if setting.kind == "percent" else (1, "")
    ends = [
        view.number(
            f"{name}-{key}-{end}",
            end.capitalize(),
            f"The {which} value.",
            round(value * scale, 8),
            setting.limits[0] * scale,
            setting.limits[1] * scale,
            1 if setting.kind == "whole" else 0.05,
            unit,
        )
        / scale
        for end, which, value in zip(("from", "to"), ("first", "last"), sweep_bounds(scenario, key), strict=True)
    ]
    points = np.linspace(min(ends), max(ends), count).round(0 if setting.kind == "whole" else 8)
    return key, list(dict.fromkeys(points.tolist()))


def _sweeps(view: View) -> Iterator[Block]:
    run = view.run
    measures = _measures(view, {"": run})
    stick = _pick_measure(view, measures)
    yield Heading("Sweep an assumption", "On the current scenario. Values that are impossible are left blank.")
    key, points = _axis(view, "x", "Sweep", "annuity.interest", SWEEP_POINTS)
    yield view.controls()
    other, columns = _axis(view, "y", "Against", "forecast.long_term_rate", GRID_POINTS)
    yield view.controls()
    setting, (values, doubts) = SETTINGS[key], sweep(run, {key: points}, stick.measure)
    yield chart(
        f"{stick.label}, by {setting.label.lower()}",
        [line(stick.label, points, values, INK) | {"mode": "lines+markers"}],
        setting.label,
        stick.label,
        view.caption(money=True),
        xaxis={"tickformat": ".2~%" if setting.kind == "percent" else "~g"},
        yaxis=stick.axis(view)(*np.nan_to_num([np.fmin.reduce(values), np.fmax.reduce(values)])),
        wide=True,
    )
    yield Notices(doubts)
    if other != key:
        points = points[::2] if len(points) == SWEEP_POINTS else points
        values, doubts = sweep(run, {other: columns, key: points}, stick.measure)
        grid = pd.DataFrame(values.T, columns=[SETTINGS[other].show(v) for v in columns])
        grid.insert(0, setting.label, [setting.show(value) for value in points])
        yield Table(f"{stick.label}, by {SETTINGS[other].label.lower()}", grid, {"": stick.spec})
        yield Notices(doubts)


def _managing(view: View) -> Iterator[Block]:
    yield Heading("Your scenarios", "Saved scenarios are shared by everyone who uses this workspace.")
    if (saved := scenarios.manager(view)).items:
        yield saved
    yield Buttons([Button("Export the current scenario", download="scenario.json")])
    yield Dropzone(
        "scenario",
        "Import scenario files, or a signed valuation",
        "The JSON files that Export writes and “longview run” reads, or a signed valuation's ZIP file.",
    )


def detail(view: View) -> Iterator[Block]:
    runs = comparison.chosen(view)
    if len(runs) > 1:
        yield from charts(view, runs)
    yield from _managing(view)
    yield from _sweeps(view)


PAGE = Page(
    "/compare",
    "Compare",
    "What changes between scenarios, and why?",
    ("annuity.interest", "forecast.long_term_rate", "fit.model", "annuity.valuation_year", "annuity.members"),
    answer,
    detail,
    manual="report.md#comparing",
)
