"""What do we owe our members, and when?"""

from collections.abc import Iterator

import pandas as pd

from components import risk
from components.audit import one_row, reconciled
from components.blocks import Answer, Block, Button, Buttons, Figure, Heading, Notices, Table
from components.figures import bars, changes_chart
from components.frame import SEX_COLOURS, chart
from components.reading import reading
from components.uploads import first_steps, upload_area
from components.view import Page, View
from engine.analysis.compare import liability_duration, liability_value, sensitivities
from engine.annuity.stage import LIABILITY, PORTFOLIO
from engine.methods.lifetable import SEXES
from engine.read.stage import MEMBERS

from .experience import EXAMPLE_FUND

MONEY = "Amount, in the pensions' currency"


def _uploads(view: View) -> Iterator[Block]:
    yield from upload_area(
        view,
        "annuity.members",
        "Drop your member file here, or click to choose it",
        "A payroll extract as it is, with at least sex, age or birth date, and pension. Names are not needed, and "
        "reach no report.",
        {"simulated-members.csv": "Members (simulated)"},
    )


def _caption(view: View, note: str = "") -> str:
    return view.caption(f"{note} Members: {view.run.dataset('annuity.members').label}.".strip(), money=True)


def answer(view: View) -> Iterator[Block]:
    run = view.run
    if run.given.annuity.members is None:
        yield Answer(
            "Load a list of your members to see what their pensions are worth today, and when they will be paid."
        )
        yield Buttons([Button("Try the example fund (simulated)", {"set": EXAMPLE_FUND}, primary=True)])
        yield from _uploads(view)
        return
    yield from first_steps(view, "annuity.members", lambda: run.liability, _uploads(view))
    owed, problems = run.get(LIABILITY), run.get(PORTFOLIO).problems
    count, pensions = owed.by_age["count"].sum(), owed.by_age["pension"].sum()
    without = f" This leaves out {len(problems):,} rows that cannot be valued." if problems else ""
    yield Answer(
        f"{run.dataset('annuity.members').label}: the pensions of {count:,.0f} members are worth "
        f"{owed.value:,.0f}.{without} {view.terms()}",
        [
            view.figure(
                "Liability, incomplete" if problems else "Liability",
                liability_value,
                ",.0f",
                "",
                "Present value of all expected payments",
            ),
            Figure("Pensions a year", f"{pensions:,.0f}", "Deferred ones included"),
            view.figure(
                "Duration", liability_duration, ".1f", "years", "Mean time to a payment, weighted by its value"
            ),
        ],
    )
    yield from reconciled(view)
    yield chart(
        "Expected payments, year by year",
        [
            bars(SEXES[str(sex)], each["year"], each["payments"], SEX_COLOURS[str(sex)])
            for sex, each in owed.payments.groupby("sex", sort=False)
        ],
        "Year",
        MONEY,
        _caption(view, "By the member's sex, with spouses' pensions."),
        barmode="stack",
        y_format="~s",
    )
    bands = owed.by_band()
    yield chart(
        "Liability by age",
        [
            bars(SEXES[str(sex)], each["band"], each["value"], SEX_COLOURS[str(sex)])
            for sex, each in bands.groupby("sex", sort=False)
        ],
        "Age",
        MONEY,
        _caption(view),
        y_format="~s",
        xaxis={
            "type": "category",
            "tickfont": {"size": 10},
            "categoryarray": list(bands.sort_values("first")["band"].unique()),
        },
    )


def detail(view: View) -> Iterator[Block]:
    run, owed = view.run, view.run.liability
    if owed is None:
        return
    yield from risk.blocks(view, _caption(view))
    values_by_name, doubts = sensitivities(run, liability_value)
    moved = {name: value - owed.value for name, value in values_by_name.items()}
    yield changes_chart("What could move the liability", moved, owed.value, MONEY, _caption(view))
    yield Notices(doubts)
    bands = owed.by_band()
    yield Table(
        "Liability by sex and age",
        pd.DataFrame(
            {
                "Sex": bands["sex"].map(SEXES),
                "Ages": bands["band"],
                "Members": bands["count"],
                "Pensions a year": bands["pension"],
                "Liability": bands["value"],
            }
        ),
        {"": ",.0f"},
        wide=False,
    )
    yearly = owed.payments.groupby("year")[["payments", "present_value"]].sum().reset_index()
    if not view.printing:
        yield Table(
            "Expected payments",
            yearly.set_axis(["Year", "Payments", "Present value"], axis=1),
            {"": ",.0f", "Year": "d"},
            "Each year runs from the valuation date's anniversary. A payment in arrears on its last day counts in it.",
            wide=False,
        )
        yield from one_row(view)
        yield from reading(view, "annuity.members")
        yield Heading("Use another file")
        yield from _uploads(view)


PAGE = Page(
    "/liabilities",
    "Liabilities",
    "What do we owe our members, and when?",
    (
        "annuity.members",
        "annuity.interest",
        "annuity.indexation",
        "annuity.valuation_year",
        "annuity.valuation_date",
        "annuity.start_age",
        "annuity.timing",
        "annuity.frequency",
        "annuity.spouse_share",
        "annuity.married",
        "stress.mortality_factor",
    ),
    answer,
    detail,
    rests_on=(LIABILITY,),
    explains=(MEMBERS, PORTFOLIO),
)
