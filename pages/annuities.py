"""What is 1 a year worth, by age and sex?"""

from collections.abc import Iterator
from dataclasses import astuple
from functools import partial

import pandas as pd

from components.draw.blocks import Answer, Block, Heading, Notices, Table, Text
from components.draw.frame import SEX_COLOURS, chart
from components.parts.figures import NAMES, by_sex, distribution
from components.parts.reading import reading
from components.parts.uploads import first_steps, upload_area
from components.view import Page, View
from engine.analysis.bases import borrowed
from engine.analysis.compare import by_interest, by_model, price
from engine.analysis.ranges import Outcomes, simulated_annuities, simulates
from engine.annuity.stage import FACTORS
from engine.fit.stage import FIT
from engine.methods.models import MODELS
from engine.read.stage import YIELD_CURVE

CONVENTIONS = (
    "Ages are exact on the valuation date. Deaths fall evenly within each year. A payment in advance is made at the "
    "start of each period, the last one before the end age; in arrears, at the end. Increases compound from the "
    "valuation date, during deferment too unless that has its own rate. Yearly ones start on its first anniversary. "
    "A yield curve gives yearly spot rates, and is level beyond its ends. Its rates are joined by straight lines, or "
    "with steps each holds from its term to the next. A spouse is of the other sex and dies independently; a spouse's "
    "pension is paid only between the member's own start and end ages. "
    "The unisex factor is the weighted mean of the two sexes' factors."
)
MODELS_SHOWN = ["anchored", "blend", "lee-carter", "apc", "renshaw-haberman"]


def _curve_uploads(view: View) -> Iterator[Block]:
    hint = (
        "Terms with spot rates, forward rates, par yields, discount factors or segment rates. The files of EIOPA, the "
        "Bank of England and the US Treasury open as they are."
    )
    yield from upload_area(view, "annuity.curve_file", "Drop a yield curve here, or click to choose one", hint, {})


def answer(view: View) -> Iterator[Block]:
    if view.run.has(YIELD_CURVE):
        yield from first_steps(view, "annuity.curve_file", lambda: view.run.get(YIELD_CURVE), _curve_uploads(view))
    run, age, ages = view.run, view.age(), view.run.table.ages
    prices = " and ".join(f"{price(run, sex, age):.2f} for {NAMES[sex].lower()}" for sex in run.table.sexes)
    yield Answer(
        f"At {age}, a pension of 1 a year is worth {prices}. {view.terms()}",
        [
            view.figure(
                f"{NAMES[sex]}: value at {age}",
                partial(price, sex=sex, age=age),
                ".3f",
                "",
                f"10,000 a year costs {10_000 * price(run, sex, age):,.0f}",
                sex,
            )
            for sex in run.annuities
        ],
    )
    yield view.controls()
    frame = pd.DataFrame({"Age": ages, **{NAMES[sex]: values for sex, values in run.annuities.items()}})
    yield Table(
        "Value of 1 a year",
        frame[(ages % 5 == 0) & (ages <= 100)] if view.printing else frame,
        {"": ".4f", "Age": "d"},
        view.terms(),
        wide=False,
    )
    rates, values = by_interest(run, age)
    axis = "Shift of the yield curve" if run.terms.yield_curve else "Interest rate"
    yield chart(
        f"Sensitivity to interest, at {age}",
        [by_sex(sex, rates, prices) for sex, prices in values.items()],
        axis,
        "Present value of 1 a year",
        view.caption(money=True),
        xaxis={"tickformat": ".1~%"},
        height=250,
    )


def _by_model(view: View) -> Iterator[Block]:
    run = view.run
    models = view.pick_several(
        "models",
        "Models",
        "Everything else stays as in this scenario.",
        {key: model.label for key, model in MODELS.items()},
        [run.scenario.fit.model, *MODELS_SHOWN] if len(run.fit.years) > 2 else [run.scenario.fit.model],
        6,
    )
    yield Heading("Does the model matter?")
    yield view.controls()
    frame, doubts = by_model(run, models)
    yield Table(
        "Value of 1 a year by age, sex and model",
        frame.assign(Sex=frame["Sex"].map(NAMES)),
        {"": ".3f", "Age": "d"},
    )
    yield Notices(doubts)


def detail(view: View) -> Iterator[Block]:
    run, age = view.run, view.age()
    yield Heading(
        "How sure is the price?",
        "The range comes from the uncertain future of death rates alone, not from interest "
        f"or from the chance of individual lives. {borrowed(run)}".strip(),
    )
    if simulates(run):
        values, level = simulated_annuities(run, age), run.scenario.forecast.level
        yield chart(
            f"Simulated values of 1 a year at {age}",
            [distribution(NAMES[sex], simulated, SEX_COLOURS[sex]) for sex, simulated in values.items()],
            "Present value of 1 a year",
            "Share of futures",
            view.caption(money=True),
            y_format=".0%",
            barmode="overlay",
        )
        marks = [f"Low ({(1 - level) / 2:.1%})", "Median", f"High ({(1 + level) / 2:.1%})", "1 in 200 (99.5%)"]
        frame = pd.DataFrame(
            {
                "Outcome": ["Central forecast", *marks],
                **{
                    NAMES[sex]: [price(run, sex, age), *astuple(Outcomes.of(simulated, level))]
                    for sex, simulated in values.items()
                },
            }
        )
        yield Table(
            f"Range of the value at {age}",
            frame,
            {"": ".3f"},
            f"From {run.scenario.forecast.paths:,} simulated futures; {level * 100:g}% lie between low and high.",
            wide=False,
        )
    else:
        yield Text(
            "No range is shown: simulated futures are switched off, or the data has no history to measure one on."
        )

    if run.rests_on(FIT):
        yield from _by_model(view)
    if not view.printing:
        yield Heading("Discount on a yield curve")
        yield from _curve_uploads(view)
        yield from reading(view, "annuity.curve_file")
    yield Heading("Conventions", CONVENTIONS)


PAGE = Page(
    "/annuities",
    "Annuities",
    "What is 1 a year worth, by age and sex?",
    (
        "annuity.interest",
        "annuity.indexation",
        "annuity.valuation_date",
        "annuity.timing",
        "annuity.frequency",
        "annuity.start_age",
        "annuity.end_age",
        "annuity.spouse_share",
        "annuity.spouse_age_gap",
        "annuity.married",
        "stress.mortality_factor",
    ),
    answer,
    detail,
    rests_on=(FACTORS,),
    explains=(YIELD_CURVE, FACTORS),
    manual="methods.md#annuities-and-liabilities",
)
