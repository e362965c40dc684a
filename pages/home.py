"""How long will members live, and what does a pension cost?"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from components.draw.blocks import Answer, Block, Button, Buttons, Figure
from components.draw.frame import SEX_COLOURS, chart
from components.parts import country, funding, liability, long_term
from components.parts.figures import by_sex, line, rule
from components.parts.years import marks_of, year_chart
from components.view import Page, View
from engine.analysis.bases import subject
from engine.analysis.compare import FACTORS_BY_BASIS, expectancy, is_stressed, pension_age, price, static_shortfall
from engine.annuity.stage import FACTORS
from engine.fit.stage import FIT
from engine.methods.lifetable import SEXES
from engine.published.stage import PUBLISHED

ONE = {"male": "a man", "female": "a woman", "total": "a person"}


def _figures(view: View, sex: str, age: int) -> list[Figure]:
    who = SEXES[sex]
    return [
        view.figure(
            f"{who}: life expectancy at {age}",
            partial(expectancy, sex=sex, age=age, basis="cohort"),
            ".1f",
            "years",
            f"On forecast rates (cohort); {expectancy(view.run, sex, age, 'period'):.1f} static (period)",
            sex,
        ),
        view.figure(
            f"{who}: price of a pension at {age}", partial(price, sex=sex, age=age), ".2f", "", "For each 1 a year", sex
        ),
        view.figure(
            f"{who}: a static table would understate it by",
            partial(static_shortfall, sex=sex, age=age),
            ".1%",
            "",
            f"If death rates stayed as in {view.run.valuation_year}",
            sex,
        ),
    ]


def _with_members(view: View, age: int) -> Answer:
    run = view.run
    whose = run.given.fund.name or run.dataset("annuity.members").label
    return Answer(
        f"{whose}: {liability.in_words(view, view.money)} {view.terms()} {long_term.in_words(run)}",
        [
            liability.headline(view, view.money),
            *funding.figures(view),
            *(_figures(view, sex, age)[0] for sex in run.table.sexes),
        ],
    )


def _without_members(view: View, age: int) -> Answer:
    run, table = view.run, view.run.table
    lives = " and ".join(f"{expectancy(run, sex, age, 'cohort'):.1f} years for {ONE[sex]}" for sex in table.sexes)
    costs = " and ".join(f"{10_000 * price(run, sex, age):,.0f} for {ONE[sex]}" for sex in table.sexes)
    who = subject(run)
    if view.is_adjusted:
        who += f", adjusted to {run.dataset('experience.source').label}"
    text = (
        f"{who}, {run.valuation_year}: life expectancy at {age} is {lives}. At that age, a pension of 10,000 a year "
        f"costs {costs}. {view.terms()} {long_term.in_words(run)}"
    )
    if is_stressed(run):
        text += " Death rates are stressed."
    return Answer(text, [figure for sex in table.sexes for figure in _figures(view, sex, age)])


def answer(view: View) -> Iterator[Block]:
    run, table, age = view.run, view.run.table, pension_age(view.run)
    if run.liability:
        yield _with_members(view, age)
        yield from funding.outlook(view)
        yield liability.payments_chart(view)
        yield liability.age_chart(view)
    else:
        yield _without_members(view, age)
    years = run.shown_years
    yield year_chart(
        marks_of(run),
        f"Life expectancy at {age}",
        [
            by_sex(sex, years, table.expectancy(sex, age, basis)[: len(years)], basis, dash)
            for sex in table.sexes
            for basis, dash in (("cohort", "solid"), ("period", "dot"))
        ],
        "Years",
        view.caption(f"Projected after {table.last_fitted} (vertical line)."),
        shapes=[rule("x", table.last_fitted)],
    )
    shown = table.ages <= max(100, table.ages[0] + 10)
    prices = run.get(FACTORS_BY_BASIS)
    yield chart(
        "Price of a pension of 1 a year, by age",
        [
            line(f"{SEXES[sex]}, {name}", table.ages[shown], prices[basis][sex][shown], SEX_COLOURS[sex], dash)
            for sex in table.sexes
            for basis, name, dash in (("cohort", "forecast", "solid"), ("period", "static", "dot"))
        ],
        "Age",
        "Present value of 1 a year",
        replace(view, rests_on=(FACTORS,)).caption(money=True),  # a price has none of the rows' own terms
    )


def detail(view: View) -> Iterator[Block]:
    if not view.run.has(PUBLISHED):
        yield from country.beside_the_un(view)
    yield from long_term.blocks(view)
    yield Buttons(
        [
            Button("Choose your country, or load your own data", {"go": "/data"}),
            Button("Use a published table", {"go": "/published"}),
            Button("See the annuity table", {"go": "/annuities"}),
            Button("Value your members", {"go": "/liabilities"}),
            Button("Try a what-if", {"go": "/compare"}),
        ],
        "Next:",
    )


PAGE = Page(
    "/",
    "Overview",
    "How long will members live, and what does a pension cost?",
    (
        "data.source",
        "data.population",
        "annuity.interest",
        "fund.assets",
        "annuity.valuation_year",
        "fit.model",
        "fit.years",
        "forecast.kappa_order",
        "closure.age_limit",
    ),
    answer,
    detail,
    explains=(FIT, PUBLISHED),
    manual="first-valuation.md",
)
