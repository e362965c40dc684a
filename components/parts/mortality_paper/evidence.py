"""The paper's parts after its first page. One that has no data says so in a line."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analysis import basis_evidence as evidence
from engine.analysis.basis_step import BasisChange, without_pandemic
from engine.analysis.scores import NAIVE
from engine.errors import Busy, LongviewError, spans
from engine.fit.stage import FIT
from engine.methods.lifetable import SEXES, Array
from engine.methods.models import MODELS
from engine.pipeline import Pipeline

from ...draw.blocks import Block, Notices, Table, Text, cell_text
from ...draw.frame import MUTED, Trace, chart
from ...draw.rounding import adding_up
from .. import names
from ..figures import colour, line
from .columns import IN_FORCE, PROPOSED, amounts, lives
from .first_page import draft_mark

BASES = (IN_FORCE, PROPOSED)
YEARS_CHARTED, DECADES_CHARTED = 40, 4
NORMAL_95 = 1.96


def _table(title: str, rows: list[list[str]], columns: list[str], notes: list[str], words: int = 1) -> Table:
    """Makes a table whose first columns are `words`, and whose others are figures already written."""
    return Table(
        title, pd.DataFrame(rows, columns=columns), dict.fromkeys(columns[words:], "s"), " ".join(notes).strip()
    )


def step(change: BasisChange) -> Iterator[Block]:
    first, last, columns = change.steps[0], change.steps[-1], [*amounts(change), *lives(change)]
    labels = ["Today's level", "Future improvement", "The pandemic", f"The oldest ages (from {change.oldest_from})"]
    cells = [[IN_FORCE, *labels, PROPOSED]]
    for column in columns:
        parts = np.diff([column.read(figures) for figures in change.steps])
        moves = adding_up(parts, column.rounded(last) - column.rounded(first), column.unit)
        cells.append([column.text(first), *map(column.moved, moves), column.text(last)])
    notes = [
        "Today's level is the death rates at the valuation date, with any adjustment to the fund and the "
        "improvement assumed since the data ends. Future improvement is how they fall after that date. The pandemic "
        "is the effect of each basis's view of it, against leaving 2020–2022 out of the fit. "
        "The oldest ages are how steeply the rates rise there, and the age limit. The parts are changed in this "
        "order; another would split the same total a little differently."
    ]
    if not all(run.rests_on(FIT) for run in change.runs):
        notes.append("Any allowance that a publisher made for the pandemic is in the level and the improvement.")
    elif all(without_pandemic(run) is run for run in change.runs):
        notes.append("Neither basis learns from the pandemic's years.")
    rows = [list(row) for row in zip(*cells, strict=True)]
    yield _table("The step, in four parts", rows, ["Step", *(column.name for column in columns)], notes)


def _deaths_row(who: str, cells: pd.DataFrame, by_amounts: bool) -> list[str]:
    prefix = "amount_" if by_amounts else ""
    actual, row = cells[f"{prefix}deaths"].sum(), [who, "Pensions" if by_amounts else "Lives"]
    row.append("–" if by_amounts else f"{actual:,.0f}")
    for basis in ("in_force", "proposed"):
        expected = cells[f"{prefix}exposure"] @ cells[basis]
        spread = np.sqrt(cells["square_exposure" if by_amounts else "exposure"] @ cells[basis]) / expected
        row += ["–" if by_amounts else f"{expected:,.0f}", f"{actual / expected:.0%} (± {NORMAL_95 * spread:.0%})"]
    return row


def deaths(change: BasisChange) -> Iterator[Block]:
    if (holder := evidence.with_deaths(change)) is None:
        raise LongviewError("No record of the fund's deaths is loaded.")
    found = evidence.deaths_against_each(change, holder)
    rows = [_deaths_row(SEXES[sex], cells, False) for sex, cells in found.items()]
    rows += [
        _deaths_row(SEXES[sex], cells, True)
        for sex, cells in found.items()
        if "amount_exposure" in cells and cells["amount_exposure"].sum() > 0
    ]
    used = pd.concat(found.values())
    notes = [
        f"From {names.of_source(holder, 'experience.source')}, at ages {used['age'].min():.0f}–"
        f"{(used['age'] + used['width']).max() - 1:.0f} in {spans(used['year'].astype(int))}, where both bases have "
        "rates for those years. Below 100%, fewer died than the basis expects, so it may set too little aside. If a "
        "basis is right, chance alone keeps it within the ± of 100% in 95% of cases."
    ]
    for name, run in zip(BASES, change.runs, strict=True):
        if run.experience and run.experience.adjusts and run.given.experience.source == holder.given.experience.source:
            notes.append(f"“{name}” was adjusted to these same deaths, so its agreement is no independent test.")
        if run.experience and run.experience.adjusts and run.scenario.experience.weight == "amounts":
            notes.append(f"“{name}” is weighted by pensions, so judge it on those rows, and not by lives.")
        if run.terms.basis == "period":
            notes.append(f"“{name}” is static in the valuation, but its expected deaths are on each past year's rates.")
    if _fitted(change):
        notes.append("For past years, a fitted basis starts from its population's observed rates.")
    if any(run.table.tilt for run in change.runs):
        notes.append("The effect of each member's own size of pension is not in the expected deaths.")
    columns = ["Who", "Counted by", "Deaths"]
    columns += [f"{name}: {what}" for name in BASES for what in ("expected", "actual ÷ expected")]
    yield _table("Actual against expected deaths", rows, columns, notes, words=2)


def _fitted(change: BasisChange) -> dict[str, Pipeline]:
    return {name: run for name, run in zip(BASES, change.runs, strict=True) if run.rests_on(FIT)}


def _population(run: Pipeline) -> str:
    return run.scenario.data.population or names.of_source(run, "data.source")


def _past(change: BasisChange, ages: Array) -> tuple[str, dict[str, pd.DataFrame]]:
    """Gives the population behind the proposed basis, or else the other, and each sex's past falls in it."""
    for run in reversed(_fitted(change).values()):
        falls = {sex: evidence.past_fall(run, sex, ages) for sex in change.proposed.table.sexes}
        if all(map(len, falls.values())):
            return _population(run), falls
    return "", {}


def _beyond_the_trend(change: BasisChange) -> Iterator[str]:
    """Says what else is in a basis's projected fall, which would otherwise read as its assumed improvement."""
    for name, run in _fitted(change).items():
        if run.fit.excess_years:
            yield f"The first years of “{name}” include the fading of the pandemic's excess, which is no lasting trend."
        if run.experience and run.experience.adjusts:
            yield f"The adjustment to the fund can make “{name}” fall faster or slower than its long-term rate."


def improvement(change: BasisChange) -> Iterator[Block]:
    ages, year, sexes = evidence.improvement_ages(change), change.proposed.valuation_year, change.proposed.table.sexes
    (population, past), traces, rows = _past(change, ages), list[Trace](), []
    if past:
        means = pd.concat(past.values()).groupby(["first", "last"], as_index=False).mean().tail(DECADES_CHARTED)
        x, y = means[["first", "last"]].to_numpy().ravel(), np.repeat(means["fall"].to_numpy(), 2)
        traces.append(line(f"Observed: {population}", x, y, MUTED))
        first, last = past[sexes[0]][["first", "last"]].iloc[-1]
        rows.append([f"Observed, {first}–{last}", *(cell_text(past[sex]["fall"].iloc[-1], ".2%") for sex in sexes)])
    ends = {IN_FORCE: change.tables[0], PROPOSED: change.tables[-1]}
    for k, (name, table) in enumerate(ends.items()):
        falls = pd.concat([evidence.projected_fall(table, sex, ages) for sex in sexes], axis=1).mean(axis=1)
        falls = falls.loc[: year + YEARS_CHARTED].round(10)
        traces.append(line(name, falls.index, falls, colour(k), ("dot", "dash")[k]))
    for last in (year + 10, year + YEARS_CHARTED):
        for name, table in ends.items():
            means_ahead = (cell_text(evidence.projected_fall(table, sex, ages, 10)[last], ".2%") for sex in sexes)
            rows.append([f"{name}, {last - 10}–{last}", *means_ahead])
    caption = f"{draft_mark(change.proposed)} Mean of ages {spans(ages)}, and of the sexes in the table below."
    if past:
        caption += " Observed: the mean over each span, without years that the fit leaves out."
    else:
        yield Text("Past improvement is left out: neither basis rests on ten years or more of a population's history.")
    yield chart(
        "How fast death rates fall",
        traces,
        "",
        "Fall in a year",
        caption.strip(),
        wide=True,
        y_format=".1%",
        height=140,
        below=26,
        yaxis={"rangemode": "tozero"},
    )
    title = f"Yearly fall in death rates at ages {spans(ages)}"
    yield _table(title, rows, ["Years", *map(SEXES.__getitem__, sexes)], list(_beyond_the_trend(change)))


def backtest(change: BasisChange) -> Iterator[Block]:
    if not (fitted := _fitted(change)):
        raise LongviewError("Both bases are published tables, so there is no model to test.")
    rows, notes, notices = [], [], []
    for name, run in fitted.items():
        try:
            plan, result = evidence.own_backtest(run)
        except Busy:
            raise
        except LongviewError as error:
            yield Text(f"“{name}” cannot be tested. {error.message}")
            continue
        scores, label = (
            result.scores(change.proposed.terms.interest).set_index("candidate"),
            MODELS[run.fit.model].label,
        )
        notices += result.notices
        if label in scores.index:
            own, naive = scores.loc[label], scores["error"].get(NAIVE, np.nan)
            held = "–" if np.isnan(own["held"]) else f"{own['held']:.0%} (aim: {run.given.forecast.level:.0%})"
            misses = [cell_text(value, ".1%") for value in (own["error"], naive)]
            rows.append([f"{name}: {label}", *misses, cell_text(own["annuity_bias"], "+.1%"), held])
            notes.append(f"{name}: {_population(run)}, up to {plan.horizon} years ahead from {spans(plan.origins)}.")
    notes.append(
        "Each model saw only the years before, and was set against what followed. A negative bias means that people "
        "lived longer than forecast. One period can favour a model by luck."
    )
    notes += [f"“{name}” is a published table, and has no model to test." for name in BASES if name not in fitted]
    columns = ["Model", "Typical miss in a death rate", "Miss if no change is assumed", "Bias in a pension's price"]
    if rows:
        yield _table("Forecasts from the past", rows, [*columns, "Rates within its range"], notes)
    if notices:
        yield Notices(list(dict.fromkeys(notices)), folded=False)


def alternatives(change: BasisChange) -> Iterator[Block]:
    if not (found := evidence.alternatives(change)):
        raise LongviewError("The proposed basis holds death rates still, so it has no long-term rate to vary.")
    proposed, columns = change.steps[-1], amounts(change)
    valued = {PROPOSED: proposed, IN_FORCE: change.steps[0]} | {one.name: one.figures for one in found if one.figures}
    rows = [
        [name, *(text for one in columns for text in (one.text(figures), one.share(proposed, figures)))]
        for name, figures in valued.items()
    ]
    notes = ["Each row after the second changes one choice in the proposed basis. They are not a range of outcomes."]
    if not change.proposed.rests_on(FIT):
        notes.append("Other models are left out, since the proposed basis is a published table.")
    for one in found:
        if one.refusal:
            notes.append(f"“{one.name}” cannot be valued. {one.refusal}")
        if one.doubts:
            notes.append(
                f"Take care with “{one.name}”: {'; '.join(dict.fromkeys(doubt.gist for doubt in one.doubts))}."
            )
    headings = ["Basis"]
    for column in columns:
        sex = column.name.partition(":")[0]
        headings += [column.name, "Against the proposed" if len(columns) == 1 else f"{sex}: change"]
    yield _table("Other models and rates", rows, headings, notes)
