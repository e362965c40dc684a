"""What does the model see, and where does it miss?"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from components.draw.blocks import Answer, Block, Figure, Heading, Table
from components.draw.frame import SEX_COLOURS, chart
from components.draw.meanings import blank_means
from components.parts import pandemic
from components.parts.figures import by_sex, colour, heat, line
from components.parts.time_indexes import MINOR, NO_YEAR, index_chart, index_name, member_label, pick_member
from components.parts.years import marks_of, year_chart
from components.view import Page, View
from engine.analysis import residuals
from engine.analysis.variants import on_same_cells
from engine.fit.settings import FitSettings
from engine.fit.stage import FIT
from engine.methods.lifetable import SEXES
from engine.methods.models import MODELS

NO_ERROR = "There is no error where the data has no value or no weight."
OUTSIDE = "Blank cells lie outside the fitted years, or have no data or no weight."


def _statistics(view: View) -> Table:
    run = view.run
    fits = [(sex, run.fit.series[sex]) for sex in run.surface.sexes]
    single = len(fits[0][1].members) == 1 and MODELS[run.fit.model].structure is not None
    frame = pd.DataFrame(
        [
            (
                SEXES[sex],
                fit.deviance,
                fit.parameters,
                *((fit.aic, fit.bic) if single else (np.nan, np.nan)),
                "Yes" if fit.sound else "No",
                1000 * fit.seconds,
            )
            for sex, fit in fits
        ],
        columns=["Sex", "Deviance", "Parameters", "AIC", "BIC", "Converged", "Time (ms)"],
    )
    poisson = run.surface.has_counts and run.settings(FitSettings).loss != "weighted"
    note = "Lower is better, on the same data and window. " + (
        "" if poisson else "The deviance is a weighted sum of squares. "
    )
    if run.fit.anchoring:
        note += "The anchored model restrains its parameters, so AIC and BIC do not apply."
    elif not single:
        note += "AIC and BIC are given for single models; see the members below."
    return Table(
        "Goodness of fit",
        frame,
        {"": ",.1f", "Parameters": ",d", "Time (ms)": ",.0f"},
        note,
    )


def answer(view: View) -> Iterator[Block]:
    run, fit, model = view.run, view.run.fit, MODELS[view.run.fit.model]
    sexes = run.surface.sexes
    members = ", ".join(dict.fromkeys(MODELS[member.model].label for member in fit.series[sexes[0]].members))
    what = f"The blend averages {members}." if model.members else f"{model.label}: {model.formula}."
    sound = all(fit.series[sex].sound for sex in sexes)
    yield Answer(
        f"{what} It learns from {fit.years[0]}–{fit.years[-1]}, at ages {fit.ages[0]}–{fit.ages[-1]}. A close fit to "
        "the past does not prove a good forecast; the Backtest page tests that.",
        [
            *(
                view.figure(
                    f"{SEXES[sex]}: typical miss",
                    partial(residuals.typical_miss, sex=sex),
                    ".1%",
                    "",
                    "Mean gap between fitted and observed rates",
                    sex,
                )
                for sex in sexes
            ),
            Figure(
                "Converged",
                "Yes" if sound else "No",
                "The fit settled on an answer" if sound else "Do not rely on this fit",
            ),
        ],
    )
    yield _statistics(view)


def _parameters(view: View) -> Iterator[Block]:
    fit, sexes, caption = view.run.fit, view.run.surface.sexes, view.caption(table=False)
    members = {sex: fit.series[sex].members[pick_member(view)] for sex in sexes}
    first = members[sexes[0]]
    yield Heading("What the model sees", f"{MODELS[first.model].label}: {MODELS[first.model].formula}.")
    yield view.controls()
    ages, caption = first.first_age + np.arange(len(first.alpha)), f"{MODELS[first.model].label}. {caption}"
    if first.alpha.any():
        unit = {"m": "ln of the death rate", "q": "ln of the chance of dying", "deaths": "ln of the share of deaths"}
        yield chart(
            "Level by age (α)" if fit.anchoring else "Age pattern (α)",
            [by_sex(sex, ages, m.alpha) for sex, m in members.items()],
            "Age",
            unit[first.link],
            caption,
        )
    for k, term in enumerate(first.terms):
        index, traces = fit.indexes[term.index], []
        if index.kind in MINOR:
            continue
        for sex, member in members.items():
            own = fit.indexes[member.terms[k].index]
            if own.raw is not None:
                traces.append(line(f"{SEXES[sex]}, before", own.times, own.raw, SEX_COLOURS[sex], "dot", 1.2))
            traces.append(
                {
                    **by_sex(sex, own.times, own.values, "" if own.raw is None else "corrected"),
                    "mode": "lines+markers",
                    "marker": {"size": 3},
                    "connectgaps": True,
                }
            )
        if term.index.startswith("common/"):
            traces = [
                {**trace, "name": trace["name"].replace(SEXES[sexes[0]], "Common")}
                for trace in traces[: len(traces) // len(sexes)]
            ]
        yield index_chart(view, index, index_name(index), traces, caption)
        if np.ptp(term.loading) > 1e-12:
            symbol = "β₀" if term.by_cohort else index.symbol.replace("κ", "β")
            yield chart(
                f"Response of each age to {index.symbol} ({symbol})",
                [by_sex(sex, ages, m.terms[k].loading) for sex, m in members.items()],
                "Age",
                symbol,
                caption,
            )


def _shapes(view: View) -> Iterator[Block]:
    """Charts the anchored model's lesser period terms together, and the shapes that they move."""
    fit, caption = view.run.fit, view.caption(table=False)
    for sex in view.run.surface.sexes:
        shapes = [
            (term, index)
            for term in fit.series[sex].members[0].terms
            if (index := fit.indexes[term.index]).kind == "shape"
        ]
        if not shapes:
            return
        traces = [
            blank_means(line(index.symbol, index.times, index.values, colour(k), width=1.4), NO_YEAR)
            | {"connectgaps": True}
            for k, (_, index) in enumerate(shapes)
        ]
        yield year_chart(
            marks_of(view.run), f"Changes in the shape of the age curve, {SEXES[sex].lower()}", traces, "κ", caption
        )
    traces = [
        line(index.symbol, fit.ages, term.loading, colour(k), width=1.4) for k, (term, index) in enumerate(shapes)
    ]
    yield chart("The age shape that each of those moves", traces, "Age", "cos(πk·u)", caption)


def _members(view: View) -> Table:
    run, rows = view.run, []
    for sex in run.surface.sexes:
        for member in run.fit.series[sex].members:
            alone = on_same_cells(run, {"fit.model": member.model}).fit.series[sex]
            rows.append(
                (
                    SEXES[sex],
                    member_label(run.fit, member),
                    alone.deviance,
                    alone.parameters,
                    alone.aic,
                    alone.bic,
                    "Yes" if alone.sound else "No",
                )
            )
    columns = ["Sex", "Member", "Deviance", "Parameters", "AIC", "BIC", "Converged"]
    return Table(
        "The blend's members",
        pd.DataFrame(rows, columns=columns),
        {"": ",.1f", "Parameters": ",d"},
        "They count equally. Each starts its forecast from the recently observed rates.",
    )


def detail(view: View) -> Iterator[Block]:
    run, fit, caption = view.run, view.run.fit, view.caption(table=False)
    if len(fit.series[run.surface.sexes[0]].members) > 1:
        yield _members(view)
    yield from _parameters(view)
    yield from _shapes(view)
    yield from pandemic.excess_charts(view)

    sex = view.sex()
    kind = view.pick(
        "errors",
        "Errors",
        "Relative ones show the young as clearly as the old.",
        {"relative": "Relative (per cent)", "absolute": "Absolute (deaths)"},
    )
    yield Heading(
        "Where it misses",
        "Orange: more deaths than the model expects. Blue: fewer. Stripes mean that it "
        "misses a pattern; a random speckle is as it should be.",
    )
    yield view.controls()
    misses = {drawn_sex: residuals.errors(run, drawn_sex, kind) for drawn_sex in run.surface.sexes}
    errors, relative = misses[sex], kind == "relative"
    unit = (
        "Observed against fitted"
        if relative
        else f"Observed less fitted {'' if run.surface.has_counts else 'life-table '}deaths"
    )
    form, who = "+.0%" if relative else "+,.0f", SEXES[sex].lower()
    yield year_chart(
        marks_of(view.run),
        f"Errors by age and year, {who}",
        [blank_means(heat(fit.years, fit.ages, errors, unit, form), NO_ERROR)],
        "Age",
        caption,
    )
    born, by_cohort = residuals.by_cohort(fit, errors)
    yield chart(
        f"Errors by age and year of birth, {who}",
        [blank_means(heat(born, fit.ages, by_cohort, unit, form), OUTSIDE)],
        "Year of birth",
        "Age",
        caption,
    )
    for axis in residuals.AXES:
        traces = []
        for drawn_sex, cells in misses.items():
            x, mean, size = residuals.profile(fit, cells, axis)
            traces += [
                {**by_sex(drawn_sex, x, size, "size"), "connectgaps": True},
                {**by_sex(drawn_sex, x, mean, "bias", "dot"), "connectgaps": True},
            ]
        traces = [blank_means(trace, NO_ERROR) for trace in traces]
        title, y_format = f"{kind.capitalize()} errors by {axis.lower()}", ".1%" if relative else ",~r"
        note = f"Size is the mean error without its sign, and bias the mean with it. {caption}"
        if axis == "Year":
            yield year_chart(marks_of(run), title, traces, unit, note, y_format=y_format)
        else:
            yield chart(title, traces, axis, unit, note, y_format=y_format)


PAGE = Page(
    "/model",
    "Model",
    "What does the model see, and where does it miss?",
    (
        "fit.model",
        "fit.years",
        "fit.ages",
        "fit.year_weights",
        "fit.pandemic",
        "fit.loss",
        "fit.stabilise",
        "fit.cohort_gap",
        "fit.cohort_smoothing",
        "fit.cohort_degree",
        "fit.cohort_span",
        "fit.refit_ages",
    ),
    answer,
    detail,
    rests_on=(FIT,),
    explains=(FIT,),
    needs_model=True,
    manual="methods.md#models",
)
