"""What changes between scenarios, and why?"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from components.draw.blocks import Answer, Block, Button, Buttons, Dropzone, Figure, Heading, Notices, Table, Text
from components.draw.frame import chart
from components.parts import comparison, funding, spending
from components.parts.figures import DASHES, colour, heat, line, signed, waterfall_chart
from components.parts.sweeps import sweeps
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
    table_ratio,
    valued_table,
)
from engine.analysis.doubts import FIGURES, doubts_of_variants
from engine.analysis.waterfall import waterfall
from engine.errors import LongviewError
from engine.fit.stage import FIT
from engine.methods.lifetable import SEXES, Array
from engine.methods.models import MODELS
from engine.pipeline import Pipeline

READY = ("interest-down", "interest-up", "no-improvement", "shock", "model", comparison.SAME_AGE)
FUND_KEYS = ("experience.source", "annuity.members", "annuity.curve_file")
# The options that say what the charts explain, which a report on the comparison takes along.
EXPLAINING = ("measure", "against", "sex", "spending-year")


def _choosing(view: View) -> Iterator[Block]:
    ids, ready = comparison.chosen_ids(view), comparison.what_ifs(view.run)
    idle = {id: why for id, why in comparison.idle(view.run).items() if id in READY and id not in ids}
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
            if id in ready and id not in idle
        ],
        "What if:",
    )
    if idle:
        yield Text(" ".join(f"“{ready[id][0]}” is not offered. {why}" for id, why in idle.items()))


def _to_report(view: View) -> Button:
    options = {f"view.{name}": value for name in EXPLAINING if (value := view.parameter(name))}
    options["view.scenarios"] = ",".join(comparison.chosen_ids(view))
    return Button("Report on this comparison", {"go": "/report", "set": options})


def answer(view: View) -> Iterator[Block]:
    choosing = list(_choosing(view))
    try:
        runs = comparison.chosen(view)
        if len(runs) > 1:
            yield from results(view, runs, choosing)
            yield Buttons([_to_report(view)])
            return
    except LongviewError:
        yield from choosing
        yield from _managing(view)
        raise
    invitation = (
        "Choose something to compare the current scenario with: a ready what-if below, or a scenario that you have "
        "saved with the Save button."
    )
    yield Answer(" ".join([*comparison.losses(view), invitation]))
    yield from choosing


def _stressed(runs: dict[str, Pipeline]) -> str:
    """The sentence that names the scenarios with a stress, if any has one."""
    names = [f"“{name}”" for name, run in runs.items() if is_stressed(run)]
    return f"Stressed: {', '.join(names)}." if names else ""


def _measures(view: View, runs: dict[str, Pipeline]) -> dict[str, comparison.Yardstick]:
    """The measures on which the scenarios can be set against each other. Money in two currencies is not one."""
    found = comparison.yardsticks(runs, max(map(pension_age, runs.values())))
    found |= comparison.spending_yardsticks(view, runs)
    mixed = len(comparison.currencies(runs)) > 1
    return {key: stick for key, stick in found.items() if not (mixed and stick.is_money)}


def _difference(stick: comparison.Yardstick, run: Pipeline, first: Pipeline) -> tuple[float, float]:
    """How far a scenario is from the first, and that as a share. Amounts in two currencies have no difference."""
    if stick.is_money and len(comparison.currencies({"run": run, "first": first})) > 1:
        return np.nan, np.nan
    value, base = stick.measure(run), stick.measure(first)
    return value - base, value / base - 1 if base else np.nan


def _per_cent(share: float) -> str:
    return f"{share:+.1%}".replace("-", "−")


def _headline(view: View, runs: dict[str, Pipeline], main: comparison.Yardstick) -> Answer:
    """The main measure under each scenario, in that scenario's own currency."""
    first, *others = runs
    moves = {name: _difference(main, runs[name], runs[first]) for name in others}
    moves = {name: move for name, move in moves.items() if not np.isnan(move[0])}
    figures = []
    for name, run in runs.items():
        write = main.writer(replace(view, run=run))
        change = f"{signed(moves[name][0], write)} ({_per_cent(moves[name][1])})" if name in moves else ""
        figure = Figure(name, write(main.measure(run)), main.label, change)
        if is_stressed(run):
            best = write(main.measure(best_estimate(run)))
            figure = replace(figure, note=f"{main.label}, stressed", best_estimate=best)
        figures.append(figure)
    sentences = [*comparison.losses(view, first), f"{main.label}: {figures[0].value} under “{first}”."]
    if moves:
        furthest = max(moves, key=lambda name: abs(moves[name][0]))
        if not moves[furthest][0]:
            sentences.append("Nothing else compared changes it.")
        elif len(moves) > 1:
            sentences.append(f"“{furthest}” moves it most, by {_per_cent(moves[furthest][1])}.")
        else:
            sentences.append(f"“{furthest}” moves it by {_per_cent(moves[furthest][1])}.")
    if main.is_money and len(currencies := comparison.currencies(runs)) > 1:
        sentences.append(
            f"The scenarios are in different currencies ({', '.join(currencies)}). Longview converts none, so it "
            "gives no difference between amounts in two of them."
        )
    return Answer(" ".join([*sentences, _stressed(runs)]).strip(), figures)


def results(view: View, runs: dict[str, Pipeline], between: list[Block]) -> Iterator[Block]:
    first = next(iter(runs))
    of_value = comparison.yardsticks(runs, max(map(pension_age, runs.values())))
    of_spending = comparison.spending_yardsticks(view, runs)
    measures, year_asked = of_value | of_spending, view.controls()
    yield _headline(view, runs, next(iter(measures.values())))
    for caution in comparison.cautions(view):
        yield Text(caution, strong=True)
    yield Notices(doubts_of_variants(view.run, {f"“{name}”": run for name, run in runs.items()}, *FIGURES))
    yield from between
    yield Table(
        "Assumptions that differ",
        pd.DataFrame(
            assumptions(list(runs.values()), differing=True, brief=True), columns=["Section", "Assumption", *runs]
        ),
    )
    if of_spending:
        yield year_asked
    for label, spec, chosen, note in (
        ("Liabilities", ",.0f", ["liability"], ""),
        ("Spending and pensioners", ",.0f", list(of_spending), spending.CLOSED),
        ("Annuity factors and life expectancy", ".3f", [key for key in of_value if key != "liability"], ""),
    ):
        rows = [
            (measures[key].label, name, measures[key].measure(run), *_difference(measures[key], run, runs[first]))
            for key in chosen
            if key in measures
            for name, run in runs.items()
        ]
        if not rows:
            continue
        frame = pd.DataFrame(rows, columns=["Measure", "Scenario", "Value", "Difference", "Per cent"])
        if len(comparison.currencies(runs)) > 1 and any(measures[key].is_money for key in chosen):
            units = [
                (run.given.fund.currency or "Not stated") if measures[key].is_money else ""
                for key in chosen
                for run in runs.values()
            ]
            frame.insert(2, "Currency", units)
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


def _pick_measure(view: View, measures: dict[str, comparison.Yardstick]) -> str:
    labels = {key: stick.label for key, stick in measures.items()}
    return view.pick("measure", "Measure", "For the steps and the sweeps.", labels)


def charts(view: View, runs: dict[str, Pipeline]) -> Iterator[Block]:
    first, *others = runs
    age = max(map(pension_age, runs.values()))
    measures = _measures(view, runs)
    sex = view.pick("sex", "Sex", "Whose charts to show.", {sex: SEXES[sex] for sex in comparison.shared_sexes(runs)})
    stick = measures[_pick_measure(view, measures)]
    moves = [abs(stick.measure(runs[name]) - stick.measure(runs[first])) for name in others]
    choices = {str(k): name for k, name in enumerate(others)}
    second = choices[view.pick("against", "Explain", f"Compared with “{first}”.", choices, str(np.argmax(moves)))]
    yield Heading("Why it changes")
    yield view.controls()
    credits = dict.fromkeys(credit(run) for run in runs.values())
    funds = dict.fromkeys(run.dataset(key).label for run in runs.values() for key in FUND_KEYS if run.given.get(key))
    who, caption = SEXES[sex].lower(), f"Data: {'; '.join([*credits, *funds])}. {_stressed(runs)}".strip()
    # Money is written in the compared scenarios' currency, which need not be the current one's.
    theirs = replace(view, run=next((run for run in runs.values() if run.given.fund.currency), runs[first]))
    yield waterfall_chart(
        f"{stick.label}: from “{first}” to “{second}”",
        stick.measure(runs[first]),
        waterfall(runs[first], runs[second], stick.measure),
        stick.writer(theirs),
        stick.axis(theirs),
        caption,
    )
    years, ages, ratio = table_ratio(runs[second], runs[first], sex)
    same = "The two tables are the same, so the map is blank. " if (ratio == 1).all() else ""
    if any(run.terms.basis == "period" for run in runs.values()):
        caption = f"A static table stays at the valuation year's rates. {caption}"
    yield year_chart(
        shared_marks([runs[first], runs[second]]),
        f"Chance of dying: “{second}” against “{first}”, {who}",
        [heat(years, ages, ratio - 1, "Higher by")],
        "Age",
        same + caption,
    )
    if "spending" in measures:
        yield from spending.compared(theirs, runs, caption)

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
        comparison.expectancy_name(runs, age),
        "Year",
        "Years",
        lambda run: (run.shown_years, valued_table(run).expectancy(sex, age, "cohort")[: len(run.shown_years)]),
    )
    yield overlay(
        f"Death rate at {age}",
        "Year",
        "Death rate per year",
        lambda run: (run.shown_years, valued_table(run).m(sex)[: len(run.shown_years), age - run.table.ages[0]]),
        "Fitted, then projected." if all(run.rests_on(FIT) for run in runs.values()) else "",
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
    measures = _measures(view, {"": view.run})
    measure = _pick_measure(view, measures)
    yield from sweeps(view, measure, measures[measure])


PAGE = Page(
    "/compare",
    "Compare",
    "What changes between scenarios, and why?",
    ("annuity.interest", "forecast.long_term_rate", "fit.model", "annuity.valuation_year", "annuity.members"),
    answer,
    detail,
    manual="report.md#comparing",
)
