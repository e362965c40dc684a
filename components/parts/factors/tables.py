"""The factor tables and their charts, by whole years or by years and months, alone or beside another valuation's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analysis.compare import is_stressed
from engine.factors.tables import COMMUTATION, CONVERSION, RETIREMENT, FactorTables
from engine.methods.lifetable import Array
from engine.pipeline import Pipeline

from ...draw.blocks import Block, Chart, Heading
from ...draw.frame import chart
from ...draw.statement import Statement
from ...view import View
from ..figures import NAMES, by_sex, colour, line, rule
from . import basis
from .choices import KINDS, Beside, Choices

MONTHS = range(12)
CHANGE = "+.2%"
CHART_HEIGHT = 330  # pixels, to stand beside the usual sixteen ages
HOW_TO_USE = {
    RETIREMENT: "Multiply the pension due from {normal_age} by the factor at the age when it starts. Take that pension "
    "as it stands on that day, with the increases that it has had until then. Any spouse's pension moves with it.",
    COMMUTATION: "The lump sum for each 1 a year of pension that is given up. A spouse's pension stays as it was.",
    CONVERSION: "The yearly pension that a sum of 1 buys, starting at once, with any spouse's pension.",
}
UNITS = {
    RETIREMENT: "Pension, for 1 at the normal age",
    COMMUTATION: "Lump sum for 1 a year",
    CONVERSION: "Yearly pension for a sum of 1",
}


def marked(title: str, run: Pipeline) -> str:
    return f"{title}, stressed" if is_stressed(run) else title


def caption(view: View, note: str = "") -> str:
    return f"{view.caption(note)} {basis.terms_in_words(view.run)}"


def factors_at(tables: FactorTables, kind: str, sex: str, ages: Array, month: int = 0) -> Array:
    """Gives NaN where there is no factor, since another valuation may lack a sex, a kind or some ages."""
    table = tables.tables.get((kind, sex))
    return np.array([table.at(age, month) if table else np.nan for age in ages])


def change(now: Array, before: Array) -> Array:
    return np.asarray(now / np.where(before > 0, before, np.nan) - 1)


def _by_year(view: View, choices: Choices, kind: str) -> Statement:
    columns, formats, beside = {"Age": choices.ages}, {"": choices.spec, "Age": "d"}, choices.beside
    for sex in choices.sexes:
        name = NAMES[sex]
        columns[name] = factors_at(choices.tables, kind, sex, choices.ages)
        if beside:
            before = factors_at(beside.tables, kind, sex, choices.ages)
            columns |= {f"{name}, {beside.word}": before, f"{name}, change": change(columns[name], before)}
            formats[f"{name}, change"] = CHANGE
    title = marked(f"{KINDS[kind]} factors", view.run)
    return Statement(title, pd.DataFrame(columns), formats, wide=bool(beside), totals=_normal_row(choices))


def _normal_row(choices: Choices) -> list[int]:
    return [k for k, age in enumerate(choices.ages) if age == choices.tables.normal_age]


def _grid(choices: Choices, title: str, values: Array, spec: str) -> Statement:
    """Lays values out that are given as [month, age]."""
    frame = pd.DataFrame({"Age": choices.ages, **{f"{month} m": values[month] for month in MONTHS}})
    return Statement(title, frame, {"": spec, "Age": "d"})


def _by_month(view: View, choices: Choices, kind: str, sex: str) -> Iterator[Statement]:
    def values(tables: FactorTables) -> Array:
        return np.array([factors_at(tables, kind, sex, choices.ages, month) for month in MONTHS])

    title, now = f"{KINDS[kind]} factors by years and months: {NAMES[sex].lower()}", values(choices.tables)
    yield _grid(choices, marked(title, view.run), now, choices.spec)
    if beside := choices.beside:
        before = values(beside.tables)
        yield _grid(choices, marked(f"{title}, {beside.word}", beside.run), before, choices.spec)
        yield _grid(choices, f"{title}, change", change(now, before), CHANGE)


def of_kind(view: View, choices: Choices, kind: str) -> Iterator[Block]:
    """One kind's heading and tables."""
    yield Heading(KINDS[kind], HOW_TO_USE[kind].format(normal_age=choices.tables.normal_age))
    if choices.by_month:
        for sex in choices.sexes:
            yield from _by_month(view, choices, kind, sex)
    else:
        yield _by_year(view, choices, kind)


def by_age_chart(view: View, choices: Choices, kind: str) -> Chart:
    traces = [by_sex(sex, choices.ages, factors_at(choices.tables, kind, sex, choices.ages)) for sex in choices.sexes]
    return chart(
        marked(f"{KINDS[kind]} factors by age", view.run),
        traces,
        "Age",
        UNITS[kind],
        caption(view),
        height=CHART_HEIGHT,
    )


def change_chart(view: View, choices: Choices, beside: Beside) -> Chart:
    sex, ages = choices.main_sex, choices.ages
    changes = {
        kind: change(factors_at(choices.tables, kind, sex, ages), factors_at(beside.tables, kind, sex, ages))
        for kind in choices.kinds
    }
    return chart(
        marked(f"The change in each factor: {NAMES[sex].lower()}", view.run),
        [line(KINDS[kind], ages, values, colour(k)) for k, (kind, values) in enumerate(changes.items())],
        "Age",
        "Change",
        caption(view, f"From “{beside.name}”. A rise gives the member more."),
        wide=True,
        y_format="+.1%",
        shapes=[rule("y", 0)],
    )
