"""What does a change of pension age do?"""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from components.draw.blocks import Answer, Block, Button, Buttons, Figure, Heading, Notices, Table, Text, cell_text
from components.draw.frame import INK, MUTED, chart
from components.parts import age_change, comparison, liability, spending
from components.parts.age_change import age_in_words
from components.parts.figures import by_sex, colour, line, signed
from components.view import Page, View
from engine.analysis.compare import PENSION_AGE, is_stressed, liability_value
from engine.analysis.doubts import FIGURES, doubts_of_variants
from engine.analysis.pensioners import NUMBER, PENSIONERS, SPENDING, SPOUSES, recipients
from engine.analysis.retirement import generations, link_saving, reach, without_change, years_of
from engine.annuity.stage import FACTORS, LIABILITY, START_AGES
from engine.errors import LongviewError
from engine.methods.lifetable import SEXES
from engine.pipeline import Pipeline

NO_CHANGE, CHANGED = "No change", "With the change"
EXAMPLE = {
    "annuity.members": "example-payroll-2026",
    "annuity.valuation_date": "2026-01-01",
    "annuity.valuation_year": None,
}
RETIREMENT = "Cohort life expectancy at the pension age, for those who reach it."


def _sides(view: View) -> dict[str, Pipeline]:
    """Gives the scenario without its change of age, and with it."""
    return {NO_CHANGE: view.run.vary(without_change(view.run.given)), CHANGED: view.run}


def _changes_age(view: View) -> bool:
    return bool(without_change(view.run.given))


def _ages_in_words(view: View, by_birth: pd.DataFrame) -> str:
    first, last = by_birth.iloc[0], by_birth.iloc[-1]
    unchanged, oldest, youngest = age_in_words(first["unchanged"]), by_birth.index[0], by_birth.index[-1]
    if _changes_age(view):
        settled = by_birth.index[by_birth["age"] == last["age"]][0]
        return (
            f"The pension age is {age_in_words(last['age'])} for those born in {settled}, against {unchanged} with no "
            "change."
        )
    outlook = (
        f"From {unchanged}, those born in {oldest} can expect {first['years']:.1f} years of retirement, and those born "
        f"in {youngest} can expect {last['years']:.1f}."
    )
    if math.isnan(view.run.get(START_AGES).unchanged):
        return f"No pension age is set, so {unchanged} is assumed here. {outlook}"
    return f"No change of pension age is set. {outlook}"


def _generation_figures(view: View, by_birth: pd.DataFrame) -> list[Figure]:
    first, last, youngest = by_birth.iloc[0], by_birth.iloc[-1], by_birth.index[-1]
    today, moved = first["years_unchanged"], last["years"] - last["years_unchanged"]
    change = f"{signed(moved, '{:.1f}'.format)} years against no change" if _changes_age(view) else ""
    note = f"Mean of the table's sexes. Those born in {by_birth.index[0]}: {first['years']:.1f}"
    figures = [Figure(f"Years in retirement, born {youngest}", f"{last['years']:.1f} years", note, change)]
    if not math.isnan(last["constant"]):
        note = f"Born {youngest}, for today's {today:.1f} years"
        figures.append(Figure("Age that keeps retirement as long", age_in_words(last["constant"]), note))
    return figures


def _fund_figures(view: View) -> list[Figure]:
    """The liability, the spending and the pensioners, each with its difference from no change."""
    sides = _sides(view)
    sticks, figures = comparison.spending_yardsticks(view, sides), []
    owed = comparison.Yardstick(liability.name(view), liability_value, ",.0f", is_money=True)
    for stick in (owed, sticks["near-spending"], sticks["spending"], sticks["pensioners"]):
        (before, after), write = map(stick.measure, sides.values()), stick.writer(view)
        if not _changes_age(view):
            change = ""
        elif math.isclose(before, after):
            change = "Same as with no change"
        else:
            share = cell_text(after / before - 1 if before else math.nan, "+.1%")
            change = f"{signed(after - before, write)} ({share}) against no change"
        note = f"With no change: {write(before)}" if change else "Today's members only"
        figures.append(Figure(stick.label, write(after), note, change))
    return figures


def _example(view: View) -> Iterator[Block]:
    """Offers members whom a change can reach, but never in place of the user's own."""
    if view.run.given.annuity.members in (None, "example-members"):
        start = {"annuity.start_age": str(view.run.given.annuity.start_age or PENSION_AGE)}
        yield Buttons([Button("Try the example payroll (simulated)", {"set": EXAMPLE | start})])


def answer(view: View) -> Iterator[Block]:
    stressed, view = is_stressed(view.run), view.best
    try:
        by_birth, sides = generations(view.run), _sides(view)
        found = reach(view.run, sides[NO_CHANGE]) if view.run.liability else None
    except LongviewError:
        if not view.printing:  # the boxes that set a pension age may be the remedy
            yield from age_change.choosing(view)
        raise
    sentences = [_ages_in_words(view, by_birth)]
    if found and _changes_age(view):
        sentences.append(age_change.reach_in_words(found))
    if stressed:
        sentences.append("These are best estimates, without the scenario's stress.")
    yield Answer(" ".join(sentences), _fund_figures(view) if found else _generation_figures(view, by_birth))
    year_asked = view.controls()
    yield Notices(doubts_of_variants(view.run, {NO_CHANGE: sides[NO_CHANGE]}, *FIGURES))
    if found:
        yield from age_change.out_of_reach(view, found)
    else:
        yield Text("Load a member file on the Liabilities page to see the liability, the spending and the numbers too.")
    yield from _example(view)
    if not view.printing:
        yield from age_change.choosing(view)
    if found and _changes_age(view):
        yield Heading("Against no change", "The same members and basis, with the pension age held where it starts.")
        yield year_asked
        yield from spending.compared(view, sides, liability.caption(view))
        yield _by_year(view, sides)
    elif found:
        yield year_asked
        yield from spending.projection(view)


def _by_year(view: View, sides: dict[str, Pipeline]) -> Table:
    measures = {"Spending": (SPENDING, None), "Pensioners": (NUMBER, PENSIONERS), "Spouses": (NUMBER, SPOUSES)}
    columns, formats = {}, {"": ",.0f", "Year": "d"}
    for name, what in measures.items():
        yearly = pd.DataFrame({side: recipients(run).yearly(*what) for side, run in sides.items()}).fillna(0.0)
        if yearly.any(axis=None):
            columns[f"{name}, no change"] = yearly[NO_CHANGE]
            columns[f"{name}, changed"] = yearly[CHANGED]
            columns[f"{name}, difference"] = yearly[CHANGED] - yearly[NO_CHANGE]
            formats[f"{name}, difference"] = "+,.0f"
    frame = pd.DataFrame(columns).iloc[: spending.years_shown(view)].rename_axis("Year").reset_index()
    note = f"{spending.CLOSED} {spending.COUNTED} {spending.WITH_INCREASES}"
    return Table("Year by year, against no change", frame, formats, note)


def _generations(view: View, by_birth: pd.DataFrame) -> Iterator[Block]:
    born, changes, sexes = by_birth.index, _changes_age(view), view.run.table.sexes
    kept = f"{by_birth['years_unchanged'].iloc[0]:.1f}"
    constant = (
        f"The age that keeps retirement constant gives each generation the {kept} years that those born in {born[0]} "
        "have with no change, as the mean of the table's sexes."
    )
    yield Heading("Generation by generation")
    if view.run.liability:
        yield Answer(constant, _generation_figures(view, by_birth))
    ages = [line(NO_CHANGE, born, by_birth["unchanged"], MUTED, "dot")]
    if changes:
        ages.append(line(CHANGED, born, by_birth["age"], colour(1)))
    if view.run.given.annuity.start_ages and view.run.given.annuity.start_age_link:
        ages.append(line("Before the link", born, by_birth["phased"], colour(3), "dashdot"))
    ages.append(line("Keeps retirement constant", born, by_birth["constant"], INK, "dash"))
    yield chart("Pension age by birth year", ages, "Birth year", "Age", view.caption(constant))
    years = [by_sex(sex, born, by_birth[sex]) for sex in sexes]
    if changes:
        years.append(line("Mean, with no change", born, by_birth["years_unchanged"], MUTED, "dot"))
        years.append(line("Mean, with the change", born, by_birth["years"], INK, "dash"))
    yield chart("Years that can be expected in retirement", years, "Birth year", "Years", view.caption(RETIREMENT))
    columns = {
        "Pension age": by_birth["age"].map(age_in_words),
        **{f"Years in retirement, {SEXES[sex].lower()}": by_birth[sex] for sex in sexes},
        "Mean": by_birth["years"],
        "Mean with no change": by_birth["years_unchanged"],
        "Age that keeps it constant": by_birth["constant"].map(age_in_words, na_action="ignore").fillna("–"),
    }
    frame = pd.DataFrame(columns).rename_axis("Born").reset_index()
    yield Table("The generations", frame, {"": ".1f", "Born": "d"}, f"{RETIREMENT} {constant}")


def _link(view: View, by_birth: pd.DataFrame) -> Iterator[Block]:
    run, youngest = view.run, int(by_birth.index[-1])
    yield Heading("What a link takes away", "If death rates fall faster, a linked pension age rises further.")
    if math.isnan(run.get(START_AGES).unchanged):
        yield Text("A link needs a pension age to start from. Apply a rise or choose a link above.")
        return
    try:
        saving = link_saving(run, liability_value if run.liability else partial(years_of, born=youngest))
    except LongviewError as error:
        yield Text(f"A faster improvement cannot be tried. {error.message}")
        return
    if math.isnan(saving.share):
        yield Text("A faster improvement adds nothing on this basis, so a link has nothing to take away.")
        return
    write = view.money if run.liability else "{:.1f} years".format
    unlinked, linked, share = (
        signed(saving.unlinked, write),
        signed(saving.linked, write),
        cell_text(saving.share, ".0%"),
    )
    subject = "the liability" if run.liability else f"the retirement of those born in {youngest}"
    sentences = [
        f"“{saving.faster}” changes {subject} by {unlinked} without a link, and by {linked} with a link of "
        f"{saving.link:.0%}."
    ]
    if run.given.annuity.start_age_link:
        sentences.append(f"The link takes away {share} of that cost.")
    else:
        sentences.append(f"This scenario has no link. That one would take away {share} of the cost.")
    if saving.share > 1:
        sentences.append("That is over 100%, since the later age saves more than the longer lives cost.")
    yield Text(" ".join(sentences), strong=True)
    if run.liability and run.terms.basis == "period":
        yield Text(
            "The link follows the forecast, but this liability is on a static table, so the share is overstated."
        )
    if run.liability and run.given.annuity.later_start_keeps == "value":
        yield Text("A later pension keeps its value here, so starting it later saves nothing.")
    elif run.liability:
        yield Text("A link cannot touch a pension in payment or a row with its own start, whose cost stays in full.")


def detail(view: View) -> Iterator[Block]:
    view = view.best
    by_birth = generations(view.run)
    yield from _generations(view, by_birth)
    yield from _link(view, by_birth)
    if _changes_age(view):
        chosen = {"view.scenarios": f"{comparison.SAME_AGE},{comparison.CURRENT}"}
        yield Buttons(
            [
                Button("Compare with other scenarios", {"go": "/compare", "set": chosen}),
                Button("Report on this change", {"go": "/report", "set": chosen}),
            ]
        )


PAGE = Page(
    "/pension-age",
    "Pension age",
    "What does a change of pension age do?",
    (
        "annuity.members",
        "annuity.start_age",
        "annuity.start_ages",
        "annuity.start_age_link",
        "annuity.later_start_keeps",
        "annuity.interest",
        "annuity.indexation",
        "annuity.valuation_date",
    ),
    answer,
    detail,
    rests_on=(FACTORS, LIABILITY),
    manual="pension-age.md",
)
