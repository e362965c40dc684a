"""What do we owe our members, and when?"""

from collections.abc import Iterator

import pandas as pd

from components.draw.blocks import Answer, Block, Button, Buttons, Figure, Heading, Table
from components.draw.money import MILLION
from components.parts import cash_flows, liability, risk, spending
from components.parts.audit import one_row, reconciled
from components.parts.reading import reading
from components.parts.uploads import first_steps, upload_area
from components.view import Page, View
from engine.analysis.compare import is_stressed, liability_duration
from engine.annuity.stage import LIABILITY, PORTFOLIO
from engine.methods.lifetable import SEXES
from engine.read.stage import MEMBERS

from .experience import EXAMPLE_FUND


def _uploads(view: View) -> Iterator[Block]:
    yield from upload_area(
        view,
        "annuity.members",
        "Drop your member file here, or click to choose it",
        "A payroll extract as it is, with at least sex, age or birth date, and pension. Names are not needed, and "
        "reach no report.",
        {"simulated-members.csv": "Members (simulated)"},
    )


def _titled(view: View, title: str) -> str:
    return f"{title}, stressed" if is_stressed(view.run) else title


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
    # Millions are read more surely in words. The tables below have every digit.
    write = view.money if run.get(LIABILITY).value >= MILLION else view.exact_money
    yield Answer(
        f"{run.dataset('annuity.members').label}: {liability.in_words(view, write)} {view.terms()}",
        [
            liability.headline(view, write),
            Figure(
                "Pensions a year",
                write(run.get(LIABILITY).by_age["pension"].sum()),
                "Deferred ones included",
            ),
            view.figure(
                "Mean time to payment (duration)",
                liability_duration,
                ".1f",
                "years",
                "Weighted by each payment's value",
            ),
        ],
    )
    yield from reconciled(view)
    yield liability.payments_chart(view)
    yield liability.age_chart(view)


def _payments(view: View) -> Table:
    by_year = view.run.get(LIABILITY).payments.groupby(["year", "first_day", "last_day"], as_index=False)
    yearly = by_year[["payments", "present_value"]].sum()
    return Table(
        _titled(view, "Expected payments"),
        pd.DataFrame(
            {
                "Year": yearly["year"],
                "Payments": yearly["payments"],
                "Present value": yearly["present_value"],
                "From": yearly["first_day"].map(str),
                "To": yearly["last_day"].map(str),
            }
        ),
        {"": ",.0f", "Year": "d"},
        "Each year is called by the calendar year that holds most of it. A payment in arrears that falls due as the "
        "year ends counts in it.",
        wide=False,
    )


def detail(view: View) -> Iterator[Block]:
    owed = view.run.liability
    if owed is None:
        return
    yield from risk.blocks(view)
    yield from liability.what_could_move_it(view)
    bands = owed.by_band()
    yield Table(
        _titled(view, "Liability by sex and age"),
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
    yield from spending.projection(view, _titled(view, "Pensioners and spending by year"))
    if not view.printing:
        yield _payments(view)
        yield from cash_flows.offer(view)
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
    manual="members.md",
)
