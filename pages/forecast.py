"""Where is mortality going, and how sure is that?"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from components.draw.blocks import Answer, Block, Heading, Table, Text
from components.draw.frame import INK, SEX_COLOURS, chart
from components.draw.meanings import blank_means, keyed, named_in_csv
from components.parts import long_term, pandemic
from components.parts.figures import NOT_OBSERVED, band, colour, heat, history, line, points, rule, surface
from components.parts.time_indexes import MINOR, index_chart, index_name, index_traces, pick_member, shown_path
from components.parts.years import marks_of, year_chart
from components.view import Page, View
from engine.analysis.bases import un_projection
from engine.analysis.compare import pension_age
from engine.analysis.outlook import SMOOTHING, expectancy_in, improvement, mean_improvement, order_table
from engine.analysis.ranges import rate_bands
from engine.forecast.stage import PROJECTION
from engine.methods.arima import Arima
from engine.methods.lifetable import SEXES
from engine.scenario import SETTINGS
from engine.stress.stage import TABLE

TEMPORARY_UNTIL = 80
ORDERS = "Dashed: projected. In brackets are the orders (p,d,q) of ARIMA models."


def answer(view: View) -> Iterator[Block]:
    run, table, age = view.run, view.run.table, pension_age(view.run)
    last, end = table.last_fitted, run.to_year
    moves = " and ".join(
        f"from {expectancy_in(run, sex, age, last):.1f} to {expectancy_in(run, sex, age, end):.1f} years for "
        f"{SEXES[sex].lower()}"
        for sex in table.sexes
    )
    sentences = [f"Between {last} and {end}, period life expectancy at {age} goes {moves}.", long_term.in_words(run)]
    if run.fit.excess_years:
        sentences.append(pandemic.in_words(run))
    yield Answer(
        " ".join(sentences),
        [
            *(
                view.figure(
                    f"{SEXES[sex]}: life expectancy at {age} in {end}",
                    partial(expectancy_in, sex=sex, age=age, year=end),
                    ".1f",
                    "years",
                    "Period basis",
                    sex,
                )
                for sex in table.sexes
            ),
            *(
                view.figure(
                    f"{SEXES[sex]}: yearly improvement",
                    partial(mean_improvement, sex=sex),
                    ".2%",
                    "",
                    f"Fall in death rates, {last + 1}–{last + 21}",
                    sex,
                )
                for sex in table.sexes
            ),
        ],
    )
    member = pick_member(view)
    yield view.controls()
    note = f"Dashed: forecast. Shaded: {run.scenario.forecast.level * 100:g}% range."
    if run.fit.excess_years:
        note += " It is shown without the pandemic's excess."
    for k, term in enumerate(run.fit.series[table.sexes[0]].members[member].terms):
        if run.fit.indexes[term.index].kind in MINOR:
            continue
        names = {run.fit.series[sex].members[member].terms[k].index: sex for sex in table.sexes}
        shared = len(names) < len(table.sexes)
        traces = [
            trace
            for name, sex in names.items()
            for trace in index_traces(
                run, name, "Common" if shared else SEXES[sex], INK if shared else SEX_COLOURS[sex]
            )
        ]
        index = run.fit.indexes[term.index]
        yield index_chart(view, index, index_name(index), traces, view.caption(note, table=False))


def _fans(view: View, age: int) -> Iterator[Block]:
    run, table, years = view.run, view.run.table, view.run.shown_years
    column, ahead, bands = age - table.ages[0], years >= table.last_fitted, rate_bands(run, age)
    level = run.scenario.forecast.level
    lives, generations, rates = [], [], []
    for sex in table.sexes:
        (name, seen_name), shade = view.whose(sex), SEX_COLOURS[sex]
        if bands:
            lives += band(name, years[ahead], bands.expectancy[sex][:, ahead], shade, level)
            rates += band(name, years[ahead], bands.m[sex][:, ahead, 0], shade, level)
        lives += history(name, years, table.expectancy(sex, age, "period"), table.last_fitted, shade)
        generations.append(line(name, years, table.expectancy(sex, age, "cohort")[: len(years)], shade))
        rates += history(name, years, table.m(sex)[:, column], table.last_fitted, shade)
        if age <= run.surface.ages[-1]:
            seen = run.surface.years >= years[0]
            observed = run.surface.observed(sex)[seen, age - run.surface.ages[0]]
            dots = points(seen_name, run.surface.years[seen], np.where(observed > 0, observed, np.nan), shade, size=4)
            rates.append(blank_means(dots, NOT_OBSERVED))
    shaded = f" Shaded: {level * 100:g}% of simulated futures." if bands else ""
    if un := un_projection(run):
        shown = un.shown_years[un.shown_years >= years[0]]
        for sex in un.table.sexes:
            values = un.table.expectancy(sex, age, "period")[shown - un.table.years[0]]
            trace = line(f"{SEXES[sex]}, UN", shown, values, SEX_COLOURS[sex], "dot", 1.5)
            trace = named_in_csv(trace, f"{SEXES[sex]}, the UN's projection")
            lives.append(keyed(trace, "Dotted: the UN's projection.", "dotted"))
    yield year_chart(
        marks_of(run),
        f"Life expectancy at {age}",
        lives,
        "Years",
        view.caption(f"Period, dashed where projected.{shaded}"),
    )
    yield year_chart(
        marks_of(run),
        f"Cohort life expectancy at {age}",
        generations,
        "Years",
        view.caption(f"Of those who reach {age} in each year, on rates that are projected after {table.last_fitted}."),
    )
    shaded = f" Shaded: where {level * 100:g}% of observed rates should fall." if bands else ""
    yield year_chart(
        marks_of(run),
        f"Death rate at {age}",
        rates,
        "Death rate per year",
        view.caption(f"Dashed: projected.{shaded}"),
        log=True,
        wide=True,
    )
    if not bands:
        yield Text(
            "No ranges are shown: simulated futures are switched off, or the data has no history to measure them on."
        )


def _orders(view: View, sex: str) -> Iterator[Block]:
    run, member = view.run, pick_member(view)
    terms = run.fit.series[sex].members[member].terms
    for position, term in enumerate(terms):
        index = run.fit.indexes[term.index]
        if (index.kind != "period" and term.index not in run.projection.arimas) or index.kind in ("own", "level"):
            continue
        scored = order_table(run, position, member)
        rows = [
            (
                SEXES[drawn_sex],
                SETTINGS["forecast.kappa_order"].show(candidate.model.order) + (" (in use)" if chosen else ""),
                candidate.model.constant,
                ", ".join(f"{v:.3f}" for v in candidate.model.ar),
                ", ".join(f"{v:.3f}" for v in candidate.model.ma),
                candidate.mse,
                candidate.bic,
                remark,
            )
            for drawn_sex, candidate, chosen, remark in scored
        ]
        columns = ["Sex", "Model", "Drift or mean", "AR", "MA", "MSE", "BIC", "Remark"]
        yield Table(
            f"Time-series models for the {index_name(index)[0].lower()}{index_name(index)[1:]}",
            pd.DataFrame(rows, columns=columns),
            {"": ".4g", "BIC": ".1f"},
            "One-step errors over the trend years. Lower BIC is better; Automatic takes the lowest among the models "
            "that keep a period trend going.",
        )
        for drawn_sex in run.surface.sexes:
            name = run.fit.series[drawn_sex].members[member].terms[position].index
            own = run.fit.indexes[name]
            models = [candidate.model for of, candidate, _, _ in scored if of == drawn_sex]
            traces = [line("Fitted", own.times, own.values, SEX_COLOURS[drawn_sex]) | {"connectgaps": True}]
            if not isinstance(course := run.projection.trends[name], Arima):
                times, path = shown_path(run, own, course)
                ahead = times >= run.table.last_fitted
                trace = line("In use", times[ahead], path[ahead], SEX_COLOURS[drawn_sex], "dash", 3)
                traces.append(keyed(trace, "In use is the model's own course.", "own course"))
            for k, model in enumerate(models):
                times, path = shown_path(run, own, model)
                ahead = times >= own.times[0] + model.known - 1
                traces.append(line("({},{},{})".format(*model.order), times[ahead], path[ahead], colour(k), "dash"))
            title = f"{index_name(index)} under each model, {SEXES[drawn_sex].lower()}"
            yield index_chart(view, index, title, traces, view.caption(ORDERS, table=False))


def detail(view: View) -> Iterator[Block]:
    run, table, years = view.run, view.run.table, view.run.shown_years
    sex, age, last = view.sex(), view.age(), table.last_fitted
    horizon = view.number(
        "year", "Horizon", "A year for the curves by age.", (last + run.to_year) // 2, years[0], years[-1]
    )
    yield Heading(
        "Life expectancy and death rates",
        "Period life expectancy uses one year's rates; cohort life expectancy "
        "follows a generation as its rates improve.",
    )
    yield view.controls()
    if bands := rate_bands(run, age):
        spans = " and ".join(
            "{:.1f} to {:.1f} years for ".format(*bands.expectancy[drawn_sex][:, -1]) + SEXES[drawn_sex].lower()
            for drawn_sex in table.sexes
        )
        yield Answer(
            f"In {run.scenario.forecast.level * 100:g}% of simulated futures, period life expectancy at {age} in "
            f"{run.to_year} is {spans}."
        )
    yield from _fans(view, age)
    yield from pandemic.blocks(view, age)

    yield Heading("By age and year")
    who, m = SEXES[sex].lower(), table.m(sex)
    yield surface(
        view,
        "surface",
        f"Fitted and projected death rates, {who}",
        years,
        table.ages,
        m[: len(years)],
        view.caption(f"Projected after {last}."),
        rules=[rule("x", last + 0.5)],
        marks=marks_of(run),
    )
    span, rates = improvement(run, sex)
    note = f"Observed to {last} and projected after, smoothed together over about {SMOOTHING} years and ages each way."
    if run.fit.excess_years:
        note += " The pandemic's excess is taken out."
    yield year_chart(
        marks_of(run),
        f"Yearly improvement in death rates, {who}",
        [heat(span, run.fit.ages, rates, "Fall in a year", reverse=True)],
        "Age",
        view.caption(note, table=False),
        height=290,
        shapes=[rule("x", last + 0.5)],
    )
    chosen = sorted({int(years[0]), min(last, run.to_year), horizon, run.to_year})
    yield chart(
        f"Death rates by age in chosen years, {who}",
        [
            line(str(year), table.ages[:-1], m[table.row(year), :-1], colour(k), "dash" if year > last else "solid")
            for k, year in enumerate(chosen)
        ],
        "Age",
        "Death rate per year",
        view.caption("Dashed: projected."),
        log=True,
    )
    start = age if age < TEMPORARY_UNTIL else int(table.ages[0])
    if start < TEMPORARY_UNTIL <= table.limit:
        yield year_chart(
            marks_of(run),
            f"Years lived between {start} and {TEMPORARY_UNTIL}",
            [
                trace
                for drawn_sex in table.sexes
                for trace in history(
                    SEXES[drawn_sex],
                    years,
                    table.temporary_expectancy(drawn_sex, start, TEMPORARY_UNTIL),
                    last,
                    SEX_COLOURS[drawn_sex],
                )
            ],
            "Years",
            view.caption("Temporary life expectancy, period basis. Dashed: projected."),
        )
    if (
        run.scenario.applies("forecast.kappa_order")
        and len(run.fit.counted_years) > 2
        and run.fit.past_rate is not None
        and not view.printing
    ):
        yield Heading(
            "Choosing the time-series model", "The same history, carried on in different ways. Choose one in the panel."
        )
        yield from _orders(view, sex)


PAGE = Page(
    "/forecast",
    "Forecast",
    "Where is mortality going, and how sure is that?",
    (
        "fit.model",
        "forecast.kappa_order",
        "forecast.gamma_order",
        "forecast.trend_years",
        "forecast.long_term_rate",
        "forecast.convergence_years",
        "forecast.half_life",
        "fit.pandemic",
        "forecast.pandemic_half_life",
        "forecast.jump_off",
        "forecast.to_year",
        "forecast.bootstrap",
    ),
    answer,
    detail,
    rests_on=(TABLE,),
    explains=(PROJECTION,),
    needs_model=True,
    manual="methods.md#forecasts",
)
