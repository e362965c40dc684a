"""On what terms are the pensions valued?"""

from collections.abc import Iterator
from functools import partial

from components.draw.blocks import Answer, Block
from components.parts import liability, long_term, questions
from components.view import Page, View
from engine.analysis.compare import liability_value, pension_age, price
from engine.errors import counted
from engine.methods.lifetable import SEXES


def answer(view: View) -> Iterator[Block]:
    run, age = view.run, pension_age(view.run)
    prices = [
        view.figure(
            f"{SEXES[sex]}: price of a pension at {age}",
            partial(price, sex=sex, age=age),
            ".2f",
            "",
            "For each 1 a year",
            sex,
        )
        for sex in run.table.sexes
    ]
    figures = [liability.headline(view, view.money), *prices] if run.liability else prices
    if run.open_points:
        yield Answer(
            f"The liability of {view.money(liability_value(view.best.run))} is a draft, with "
            f"{counted(len(run.open_points), 'open point')}. Answer each from your fund's rules."
        )
    elif run.points:
        yield Answer(f"{view.terms()} Every point is stated.", figures)
    else:
        advice = "Check each of these against your fund's rules, in the settings. Interest usually matters most."
        yield Answer(f"{view.terms()} {advice}", figures)
    yield from questions.blocks(view)


def detail(view: View) -> Iterator[Block]:
    yield from liability.what_could_move_it(view, wide=True)
    yield from long_term.blocks(view)


PAGE = Page(
    "/assumptions",
    "Assumptions",
    "On what terms are the pensions valued?",
    (
        "annuity.valuation_date",
        "annuity.interest",
        "annuity.indexation",
        "annuity.frequency",
        "annuity.timing",
        "annuity.start_age",
        "annuity.spouse_share",
        "annuity.married",
        "forecast.long_term_rate",
        "stress.mortality_factor",
    ),
    answer,
    detail,
    manual="methods.md#annuities-and-liabilities",
)
