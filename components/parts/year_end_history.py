"""The signed years that lead up to a valuation: the liability, the funding ratio, and deaths against expected."""

import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.analysis.funding import Funding
from engine.errors import LongviewError
from engine.methods.calendar import in_words
from engine.pipeline import Pipeline
from engine.store.signed import SIGNED_ID, Record, SignedValuations
from engine.year_end.deaths import IN_PAYMENT, LEVEL, Against
from engine.year_end.results import YearEnd

from ..draw.blocks import Block, Chart, Heading, Table
from ..draw.frame import PALETTE, chart
from ..view import View
from .figures import bars, intervals, line, rule
from .signature import opened

FEWEST_CHARTED = 3


@dataclass(frozen=True)
class Year:
    """One valuation's best estimate, with the deaths of those in payment in the year that it closes."""

    date: datetime.date
    state: str
    liability: float
    assets: float | None = None
    deaths: Against | None = None

    @property
    def funding_ratio(self) -> float:
        ratio = None if self.assets is None else Funding.of(self.assets, self.liability).ratio
        return math.nan if ratio is None else ratio


def _signed(record: Record, assets: float | None) -> Year:
    groups = record.summary.get("year_end_detail", {}).get("deaths", [])
    deaths = next((Against(**group["lives"]) for group in groups if group["group"] == IN_PAYMENT), None)
    return Year(record.valuation_date, "Signed", record.figures.best_estimate, assets, deaths)


def _gone(later: Mapping[str, Any]) -> Year:
    """A record that can no longer be opened still has its date and its liability in the summary of the next."""
    date = datetime.date.fromisoformat(later["year_end_detail"]["opening_date"])
    return Year(date, "No longer in the workspace", later["year_end"]["opening"])


def earlier_years(run: Pipeline) -> list[Year]:
    """Follows the opening valuations back, and gives their figures as they were signed, the earliest first."""
    store, name = SignedValuations(run.library.workspace), run.given.year_end.opening
    years: list[Year] = []
    later: Mapping[str, Any] = {}
    while name and SIGNED_ID.fullmatch(name):
        try:
            signed = store.get(name)
        except LongviewError:
            years += [_gone(later)] if "year_end" in later else []
            break
        years.append(_signed(signed.record, signed.scenario.fund.assets))
        name, later = signed.scenario.year_end.opening, signed.record.summary
    return years[::-1]


def _this_year(view: View, found: YearEnd) -> Year:
    deaths = next((group.lives for group in found.deaths if group.group == IN_PAYMENT), None)
    state = "Draft" if view.run.open_points else "Signed" if opened(view).holds else "Not signed"
    return Year(found.closing_date, state, found.lines["closing"], view.run.given.fund.assets, deaths)


def _table(years: list[Year]) -> Table:
    rows = [
        (
            in_words(year.date),
            year.state,
            year.liability,
            year.funding_ratio,
            *((year.deaths.actual, year.deaths.expected, year.deaths.ratio) if year.deaths else [math.nan] * 3),
        )
        for year in years
    ]
    columns = ["Date", "Valuation", "Liability", "Funding ratio", "Deaths", "Expected", "Against expected"]
    formats = {"": ",.0f", "Funding ratio": ".1%", "Expected": ",.1f", "Against expected": ".0%"}
    note = "Each is a best estimate on its own year's assumptions. Deaths are of those in payment, since the row above."
    return Table("Year by year", pd.DataFrame(rows, columns=columns), formats, note)


def _charts(view: View, years: list[Year]) -> Iterator[Chart]:
    def dates(some: list[Year]) -> list[str]:
        return [f"{year.date:%d %b %Y}".lstrip("0") for year in some]

    caption = f"{view.run.dataset('annuity.members').label}, and the signed valuations before it."
    if view.run.open_points:
        caption = f"The last year is a draft, with open points. {caption}"
    style: dict[str, Any] = {"xaxis": {"type": "category"}, "height": 170, "left": 76}
    liabilities = [year.liability for year in years]
    trace = bars("Liability", dates(years), liabilities, PALETTE[4])
    yield chart(
        "The liability, year by year", [trace], "", "", caption, yaxis=view.money_axis(0, max(liabilities)), **style
    )
    if len(funded := [year for year in years if math.isfinite(year.funding_ratio)]) > 1:
        trace = line("Funding ratio", dates(funded), [year.funding_ratio for year in funded], PALETTE[0])
        traces = [trace | {"mode": "lines+markers"}]
        yield chart(
            "The funding ratio, year by year", traces, "", "Assets over liability", caption, y_format=".1%", **style
        )
    if len(compared := [(year, year.deaths) for year in years if year.deaths]) > 1:
        ratio, low, high = np.array([(deaths.ratio, deaths.low, deaths.high) for _, deaths in compared]).T
        trace = intervals("Deaths", dates([year for year, _ in compared]), ratio, low, high, PALETTE[0])
        title, caption = "Deaths against expected, year by year", f"With {LEVEL:.0%} intervals. {caption}"
        yield chart(title, [trace], "", "Actual over expected", caption, y_format=".0%", shapes=[rule("y", 1)], **style)


def blocks(view: View, found: YearEnd) -> Iterator[Block]:
    """The history. There is none unless the year opens from a signed valuation."""
    if earlier := earlier_years(view.run):
        years = [*earlier, _this_year(view, found)]
        yield Heading("The years so far")
        yield _table(years)
        if len(years) >= FEWEST_CHARTED:
            yield from _charts(view, years)
