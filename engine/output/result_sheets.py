"""The sheets of the workbook that hold results, which a stress would move."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..analysis.audit import member_values, reconciliation
from ..analysis.compare import best_estimate, is_stressed
from ..analysis.pensioners import NUMBER, PENSIONERS, SPENDING, SPOUSES, recipients
from ..annuity.liability import dated
from ..annuity.stage import LIABILITY
from ..factors.tables import factor_tables
from ..methods.calendar import in_words
from ..methods.lifetable import SEXES, inclusive
from ..pipeline import Pipeline
from ..read.stage import MEMBERS
from ..year_end.results import YearEnd
from . import tables
from .stressed import beside_best_estimate

RATE, YEARS, FACTOR, MONEY = "0.000000", "0.00", "0.0000", "#,##0"
PEOPLE = "#,##0.0"
CLOSED = "Today's members and the pensions earned so far only, so the later years are no forecast of a fall"
MOST_MEMBERS = 200_000  # beyond this the sheet takes minutes to write, and members.csv serves


@dataclass(frozen=True)
class Sheet:
    """A sheet holds one table of results. `about` describes it in the list of contents.

    The headers of the `stressed` columns are marked so.
    """

    name: str
    about: str
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    number_format: str = "General"
    frozen_columns: int = 0
    stressed: Sequence[str] = ()


def _generational(run: Pipeline, sex: str) -> pd.DataFrame:
    """Tabulate q by age and birth year, for everyone who reaches the table's ages from the valuation year to the last
    shown."""
    table = run.table
    born = inclusive(run.valuation_year - table.limit, max(run.to_year, run.valuation_year) - table.ages[0])
    rows = born + table.ages[:, None] - table.years[0]
    q = np.where(rows >= 0, table.q(sex)[np.maximum(rows, 0), np.arange(len(table.ages))[:, None]], np.nan)
    return pd.DataFrame(q, pd.Index(table.ages, name="age \\ birth year"), born).reset_index()


def _period(run: Pipeline, sex: str) -> pd.DataFrame:
    q = run.table.q(sex)[: len(run.shown_years)].T
    return pd.DataFrame(q, pd.Index(run.table.ages, name="age \\ year"), run.shown_years).reset_index()


def _by_status(run: Pipeline) -> pd.DataFrame:
    return run.get(LIABILITY).by_status.fillna({"section": ""}).astype({"section": str})


def _payments(run: Pipeline) -> pd.DataFrame:
    return run.liability.payments if run.liability else dated(tables.unit_payments(run), run.terms.date)


def _factors(run: Pipeline) -> pd.DataFrame:
    return pd.DataFrame({"age": run.table.ages, **run.annuities})


def _results(
    run: Pipeline, sheet: Sheet, tabulate: Callable[[Pipeline], pd.DataFrame], columns: Sequence[str]
) -> Sheet:
    """Fill a sheet with a table whose `columns` a stress would move."""
    sheet = replace(sheet, frame=beside_best_estimate(run, tabulate, columns))
    if not is_stressed(run):
        return sheet
    return replace(sheet, about=f"{sheet.about}. Stressed, with the best estimate beside it", stressed=columns)


def _members(run: Pipeline) -> Sheet:
    sheet = Sheet("Members", "The value of each row of the member file", number_format="#,##0.00")
    if len(run.get(MEMBERS).row) <= MOST_MEMBERS:
        return _results(run, sheet, member_values, ["value"])
    note = f"There are over {MOST_MEMBERS:,} rows. Their values are in members.csv."
    return replace(sheet, frame=pd.DataFrame({"note": [note]}))


def valuation_sheets(run: Pipeline) -> Iterator[Sheet]:
    """The sheets of the liability and its payments. Without members, there are the payments of one pension."""
    flows = ["payments", "present_value"]
    if not run.liability:
        sheet = Sheet("Cash flows", "Expected payments of a pension of 1 a year", number_format=FACTOR)
        yield _results(run, sheet, _payments, flows)
        return
    yield _members(run)
    sheet = Sheet("By status", "The liability by status and section", number_format="#,##0.0")
    yield _results(run, sheet, _by_status, ["liability"])
    frame = reconciliation(run).set_axis(["line", "rows", "pensions a year"], axis=1)
    yield Sheet("Reconciliation", "From the rows of the member file to those that are valued", frame, MONEY)
    sheet = Sheet("Liability", "The liability by sex and age", number_format=MONEY)
    yield _results(run, sheet, lambda valued: valued.get(LIABILITY).by_age, ["value"])
    sheet = Sheet("Cash flows", "Expected payments by year, and their present value", number_format=MONEY)
    yield _results(run, sheet, _payments, flows)
    sheet = Sheet("Pensioners", f"People paid and spending by year, status and sex. {CLOSED}", number_format=PEOPLE)
    yield _results(run, sheet, lambda valued: recipients(valued).table, [NUMBER, SPENDING])


def compared_recipients(runs: Mapping[str, Pipeline]) -> Iterator[Sheet]:
    """The sheet that sets the scenarios' spending and numbers side by side, if they all have members."""
    if not all(run.liability for run in runs.values()):
        return
    names = {f"{name}, stressed" if is_stressed(run) else name: run for name, run in runs.items()}
    measures = {SPENDING: (SPENDING, None), PENSIONERS: (NUMBER, PENSIONERS), SPOUSES: (NUMBER, SPOUSES)}
    columns = {
        f"{measure}: {name}": recipients(run).yearly(*what)
        for measure, what in measures.items()
        for name, run in names.items()
    }
    frame = pd.DataFrame(columns).sort_index()
    # A scenario pays nothing after its last year, but has no figure before its first.
    frame = frame.fillna(0.0).where(frame.ffill().notna())
    about = f"Each scenario's spending and people paid, by year. {CLOSED}"
    yield Sheet("Pensioners compared", about, frame.reset_index(), PEOPLE, 1)


def year_end_sheets(year: YearEnd) -> Iterator[Sheet]:
    """The sheets that lead from the opening valuation to this one, in money and in members. They have no stress."""
    period = f"from {in_words(year.opening_date)} to {in_words(year.closing_date)}"
    rows: list[tuple[str, float, str, float]] = []
    for line, amount in year.lines.items():
        rows.append((line, amount, "", np.nan))
        rows += [("", np.nan, change.label, change.amount) for change in year.changes if change.line == line]
    frame = pd.DataFrame(rows, columns=["line", "amount", "of which", "part of the amount"])
    yield Sheet("Year end", f"Why the best estimate of the liability moved, {period}", frame, "#,##0.00")
    movement = year.movement.assign(all=year.movement.sum(axis=1)).rename_axis("move").reset_index()
    yield Sheet("Movement", f"The members by status, {period}", movement, MONEY)


def _grids(run: Pipeline, sex: str) -> Iterator[Sheet]:
    """A sex's q by age and year. A grid has no room for a best estimate, which therefore gets a sheet of its own."""
    who = SEXES[sex].lower()
    for name, best_name, about, tabulate in (  # Excel allows 31 characters for a name
        (
            f"Generational q, {who}",
            f"Best est. gen. q, {who}",
            "The chance of dying, by age and year of birth",
            _generational,
        ),
        (f"Period q, {who}", f"Best est. period q, {who}", "The chance of dying, by age and calendar year", _period),
    ):
        frame = tabulate(run, sex)
        if is_stressed(run):
            yield Sheet(name, f"{about}. Stressed", frame, RATE, 1, stressed=frame.columns[:1].tolist())
            yield Sheet(best_name, f"{about}. Best estimate", tabulate(best_estimate(run), sex), RATE, 1)
        else:
            yield Sheet(name, about, frame, RATE, 1)


def _factor_tables(run: Pipeline) -> Sheet:
    found = factor_tables(run)
    sentences = [
        "Retirement, commutation and conversion factors.",
        found.no_retirement or f"The normal pension age is {found.normal_age}.",
    ]
    if found.share_assumed:
        sentences.append("Unisex factors assume half men and half women.")
    if is_stressed(run):
        sentences.append("Stressed, with the best estimate beside it.")
    stressed = ["value"] if is_stressed(run) else []
    return Sheet("Factor tables", " ".join(sentences), tables.factors(run), RATE, stressed=stressed)


def table_sheets(run: Pipeline) -> Iterator[Sheet]:
    """The sheets of the finished table, and of the factors and life expectancies that follow from it."""
    sheet = Sheet("Annuity factors", "The price of 1 a year at each age", number_format=FACTOR, frozen_columns=1)
    yield _results(run, sheet, _factors, list(run.annuities))
    yield _factor_tables(run)
    sheet = Sheet("Life expectancy", "By sex, year and age", number_format=YEARS)
    yield _results(run, sheet, tables.life_expectancy, ["period", "cohort"])
    for sex in run.table.sexes:
        yield from _grids(run, sex)
    sheet = _results(run, Sheet("Rates", "The same rates as one long table", number_format=RATE), tables.rates, ["q"])
    yield replace(sheet, stressed=["m", "q", "m_low", "m_high"]) if sheet.stressed else sheet
