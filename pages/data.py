"""Whose mortality is used, and what was read?"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from components.draw.blocks import Answer, Block, Figure, Heading, Table, Text
from components.draw.frame import SEX_COLOURS, Trace, chart
from components.draw.meanings import blank_means, keyed, noted
from components.parts import country, country_data, fetching
from components.parts.figures import ESTIMATED, NOT_OBSERVED, by_sex, line, points, rule, surface
from components.parts.reading import reading
from components.parts.uploads import first_steps, upload_area
from components.parts.years import NO_MARKS, marks_of, year_chart
from components.view import Page, View
from engine.analysis.bases import basis_name, own_forecast
from engine.errors import LongviewError, spans
from engine.methods.lifetable import SEXES, TINY, Array
from engine.prepare.stage import SURFACE
from engine.prepare.surface import group_steps
from engine.published.stage import PUBLISHED
from engine.read.stage import SOURCE
from engine.scenario import SETTINGS

EXAMPLES = {"denmark-deaths-exposure.csv": "Deaths and exposure", "denmark-women-mx.csv": "Rates by age and year"}
SPLIT = "Single ages are estimated from age groups."


def _uploads(view: View) -> Iterator[Block]:
    yield from upload_area(
        view,
        "data.source",
        "Drop your own mortality files here, or click to choose them",
        "CSV, text, Excel, XTbML or a zip archive. Drop files that belong together (men and women; deaths and "
        "exposure) at once.",
        EXAMPLES,
    )
    if (code := view.run.given.fund.country) and not view.printing:
        yield from fetching.by_hand(view, code)


def _understood(view: View) -> Table:
    measures, units = SETTINGS["data.measure"], SETTINGS["data.per"]
    rows = [
        (
            file.file,
            ", ".join(SEXES[sex] for sex in file.sexes),
            ", ".join(map(measures.show, file.measures))
            + (f", {units.show(file.per).lower()}" if file.per > 1 else ""),
            file.ages,
            file.years,
            file.cells,
            file.missing,
        )
        for file in view.run.source.files
    ]
    columns = ["File", "Sex", "Measure", "Ages", "Years", "Values", "Missing"]
    return Table("What was understood", pd.DataFrame(rows, columns=columns), {"": ",d"})


def answer(view: View) -> Iterator[Block]:
    """Until the country's own data is in use, the choice of data leads the page."""
    code, choices, uploads = view.run.given.fund.country, [], list(_uploads(view))
    if not view.printing:
        yield country.box(view)
        if code:
            yield from country.currency(view, code)
            choices = list(country_data.choices(view, code))
    if view.run.has(PUBLISHED):
        with suppress(LongviewError):  # a table that cannot be read is refused at the top of the page
            text = f"Your figures rest on a published basis, {basis_name(view.run)}, and not on the data below."
            yield Text(text, strong=True)
    view = replace(view, run=own_forecast(view.run))
    if code and not country_data.is_served(view, code):
        yield from (*choices, *uploads)
        choices, uploads = [], []
    yield from first_steps(view, "data.source", lambda: view.run.surface, [*choices, *uploads])
    data = view.run.surface
    estimated = np.mean([data.series[sex].estimated for sex in data.sexes])
    kind = "deaths and exposure" if data.has_counts else "death rates"
    sentences = [
        f"{view.run.scenario.data.population or 'Your data'}: {kind} for "
        f"{' and '.join(SEXES[sex].lower() for sex in data.sexes)}, "
        + ("in age groups, which were split into single ages." if data.grouped else "by single year of age.")
    ]
    if view.run.dataset().modelled:
        sentences.append("They are the UN's modelled estimates.")
    yield Answer(
        " ".join(sentences),
        [
            Figure("Years", spans(data.years), f"{len(data.observed_years)} of {len(data.years)} observed"),
            Figure("Ages", spans(data.ages), "An open last group, such as 85+, is not used"),
            Figure("Missing, and estimated", f"{estimated:.1%}", "These cells carry no weight in a fit"),
        ],
    )
    yield from country.beside_the_un(view)
    yield from fetching.origin(view, "data.source")
    yield from choices
    yield from reading(view, "data.source")
    yield _understood(view)
    yield from uploads


def _slice(sex: str, x: Array, m: Array, estimated: Array, grouped: bool, joined: bool) -> list[Trace]:
    seen = np.where(estimated | (m <= TINY), np.nan, m)
    trace = by_sex(sex, x, seen) if joined else points(SEXES[sex], x, seen, SEX_COLOURS[sex])
    traces = [blank_means(keyed(noted(trace, SPLIT), SPLIT, SPLIT) if grouped else trace, NOT_OBSERVED)]
    if estimated.any():
        rings = points(f"{SEXES[sex]}, estimated", x[estimated], m[estimated], SEX_COLOURS[sex], "circle-open")
        traces.append(noted(rings, ESTIMATED))
    return traces


def detail(view: View) -> Iterator[Block]:
    view = replace(view, run=own_forecast(view.run))
    data, source = view.run.surface, view.source()
    sex = view.sex()
    year = view.number("year", "Year", "For the slice by age.", data.observed_years[-1], data.years[0], data.years[-1])
    age = view.number("age", "Age", "For the slice by year.", 65, data.ages[0], data.ages[-1])
    yield Heading(
        "The observed death rates",
        "A death rate is the deaths in a year for each person alive. Scales are "
        "logarithmic: equal steps are equal percentage changes.",
    )
    yield view.controls()
    weightless = NO_MARKS
    with suppress(LongviewError):  # the data is shown even if no model can be fitted to it
        weightless = marks_of(view.run)
    series, marks = data.series[sex], [rule("x", flag.year - 0.5 * (not flag.outlier)) for flag in data.flags]
    remark = SPLIT if data.grouped else ""
    title = f"Death rates by age and year, {SEXES[sex].lower()}"
    draw = partial(surface, remark=remark, estimated=series.estimated, marks=weightless)
    if len(data.years) > 1 and not view.printing:
        yield draw(view, "surface", title, data.years, data.ages, series.m, source, solid=True)
    yield draw(view, "map", title, data.years, data.ages, series.m, source)

    row, column, traces = year - data.years[0], age - data.ages[0], []
    for drawn_sex in data.sexes:
        own = data.series[drawn_sex]
        traces += _slice(drawn_sex, data.ages, own.m[row], own.estimated[row], data.grouped, joined=data.grouped)
        if data.grouped and not own.estimated[row].all():
            steps = line(
                f"{SEXES[drawn_sex]}, groups", *group_steps(data, drawn_sex, row), SEX_COLOURS[drawn_sex], width=1
            )
            traces.append(blank_means(steps, NOT_OBSERVED))
    yield chart(f"Death rates by age in {year}", traces, "Age", "Death rate per year", source, log=True)
    traces = [
        trace
        for drawn_sex in data.sexes
        for trace in _slice(
            drawn_sex,
            data.years,
            data.series[drawn_sex].m[:, column],
            data.series[drawn_sex].estimated[:, column],
            data.grouped,
            joined=False,
        )
    ]
    yield year_chart(
        weightless,
        f"Death rates at age {age}, by year",
        traces,
        "Death rate per year",
        f"Vertical lines mark breaks and unusual years. {source}" if marks else source,
        log=True,
        shapes=marks,
    )

    if data.flags:
        rows = [
            (str(flag.year), "Unusual year", np.expm1(flag.change))
            if flag.outlier
            else (f"Between {flag.before} and {flag.year}", "Level break", np.expm1(flag.change))
            for flag in reversed(data.flags)
        ]
        yield Table(
            "Level breaks and unusual years",
            pd.DataFrame(rows, columns=["When", "What", "Move against the trend"]),
            {"": "+.0%"},
            "In adult death rates. Give an unusual year less weight, or start the calibration "
            "years after a break, on the Model page.",
        )


PAGE = Page(
    "/data",
    "Data",
    "Whose mortality is used, and what was read?",
    ("data.source", "data.population", "data.sexes", "data.ungroup", "data.doubts"),
    answer,
    detail,
    rests_on=(SURFACE,),
    explains=(SOURCE, SURFACE),
    manual="data.md#mortality-files",
)
