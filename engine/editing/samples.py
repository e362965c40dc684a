"""A few figures from each kind of file, by which the user can tell that it was read rightly."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..analysis.compare import PENSION_AGE
from ..annuity.discount import spot_rates
from ..annuity.valued_rows import exact_ages, on_valuation_date
from ..errors import counted, spans
from ..methods.lifetable import MAX_AGE, SEXES, Array
from ..pipeline import Pipeline
from ..published.tables import KEYS
from ..read.by_age.cells import SEX_LIST, UNDATED
from ..read.by_age.derive import RELEASE_YEAR
from ..read.by_age.join import Source
from ..read.by_age.wide import q_of_m
from ..read.cells.labels import age_label
from ..read.people.statuses import Status
from ..read.stage import FUND, IMPROVEMENT_SCALE, MEMBERS, READERS, YIELD_CURVE

CURVE_DRAWN_TO = 50


@dataclass(frozen=True)
class Sample:
    """A few figures and curves that let the user recognise the data. `curves` are by sex, or by a name."""

    sentence: str
    title: str
    x: str
    y: str
    curves: dict[str, tuple[Array, Array]]


def _sample_of_rates(source: Source, asked: str | None) -> Sample:
    asked = (asked or "").casefold()
    population = next(
        (name for name in source.populations if name.casefold() == asked),
        next(name for name in source.populations if name not in source.unsettled),
    )
    curves, figures, years = {}, [], set()
    for sex in source.sexes(population):
        cells = source.cells(population, sex).query("width != 0")
        m = (cells["deaths"] / cells["exposure"].where(cells["exposure"] > 0)).fillna(cells["m"])
        cells = cells.assign(q=cells["q"].fillna(q_of_m(m, cells["width"])), m=m).dropna(subset="q")
        if cells.empty:
            continue
        cells = cells[cells["year"] <= max(RELEASE_YEAR, cells["year"].min())]
        near = cells.loc[(cells["age"] - PENSION_AGE).abs() == (cells["age"] - PENSION_AGE).abs().min()].iloc[-1]
        year = cells[cells["year"] == near["year"]]
        curves[sex] = year["age"].to_numpy(), np.where(year["q"] > 0, year["q"], np.nan)
        when = "" if near["year"] == UNDATED else f" in {near['year']}"
        figures.append(f"q at {age_label(near['age'], near['width'])} for {SEXES[sex].lower()}{when}: {near['q']:.4g}.")
        years.add(near["year"])
    lead = f"{population}. " if population else ""
    return Sample(
        lead + " ".join(figures),
        "As read: the chance of dying" + ("" if UNDATED in years else f" in {spans(years)}"),
        "Age",
        "Probability (q)",
        curves,
    )


def _sample_of_fund(run: Pipeline) -> Sample:
    frame = run.get(FUND).frame
    by_age = {str(sex): some.groupby("age")["deaths"].sum() for sex, some in frame.groupby("sex", sort=False)}
    sentence = (
        f"{frame['deaths'].sum():,.0f} deaths in {frame['exposure'].sum():,.0f} years of exposure, in "
        f"{spans(frame['year'])}."
    )
    return Sample(
        sentence,
        "As read: deaths by age",
        "Age",
        "Deaths",
        {sex: (deaths.index.to_numpy(), deaths.to_numpy()) for sex, deaths in by_age.items()},
    )


def _sample_of_members(run: Pipeline) -> Sample:
    members = on_valuation_date(run.get(MEMBERS), run.terms)
    members = members.take(members.status < Status.DEAD)
    ages = exact_ages(members, run.terms).clip(0, MAX_AGE).astype(int)
    counts = {
        sex: np.bincount(ages, members.counts * (members.sex == code))
        for code, sex in enumerate(SEX_LIST[:2])
        if (members.sex == code).any()
    }
    curves = {sex: (np.flatnonzero(by_age), by_age[by_age > 0]) for sex, by_age in counts.items()}
    sentence = f"{counted(len(members.row), 'row')} to value, with pensions of {members.pensions.sum():,.0f} a year."
    return Sample(sentence, "As read: members by age", "Age", "Members", curves)


def _sample_of_curve(run: Pipeline) -> Sample:
    """Draws the curve that payments are discounted on, with the level stretches before and after its own terms."""
    read, terms = run.get(YIELD_CURVE), run.terms
    known = np.array(list(terms.yield_curve or read.rates))
    years = np.union1d(known, [0, max(known[-1], CURVE_DRAWN_TO)])
    rates = 100 * spot_rates(terms, years)
    if terms.curve_between == "steps":
        years, rates = np.repeat(years, 2)[1:], np.repeat(rates, 2)[:-1]
    sentence = read.notices[-1].text
    if terms.yield_curve != read.rates:
        sentence += " The curve that is typed under “Yield curve” is used instead, and is the one drawn."
    return Sample(sentence, "The yield curve in use", "Term in years", "Spot rate (%)", {"Spot rate": (years, rates)})


def _sample_of_table(role: str, run: Pipeline) -> Sample:
    return _sample_of_rates(run.get(READERS[role].result).source, run.given.published.population)


def _sample_of_scale(run: Pipeline) -> Sample:
    last = {sex: rates.iloc[-1] for sex, rates in run.get(IMPROVEMENT_SCALE).rates.items()}
    figures = [
        f"{rates.iloc[np.abs(rates.index - PENSION_AGE).argmin()]:.2%} a year for {SEXES[sex].lower()}"
        for sex, rates in last.items()
    ]
    curves = {sex: (rates.index.to_numpy(), 100 * rates.to_numpy()) for sex, rates in last.items()}
    return Sample(
        f"In the long run, q at {PENSION_AGE} falls by {' and '.join(figures)}.",
        "As read: improvement in the long run",
        "Age",
        "Per cent a year",
        curves,
    )


SAMPLES: dict[str, Callable[[Pipeline], Sample]] = {
    **{role: partial(_sample_of_table, role) for role in KEYS.values()},
    "published.scale": _sample_of_scale,
    "data.source": lambda run: _sample_of_rates(run.source, run.given.data.population),
    "experience.source": _sample_of_fund,
    "annuity.members": _sample_of_members,
    "annuity.curve_file": _sample_of_curve,
}
