"""What does a published basis give, and how does it differ from Longview's forecast?"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from components.draw.blocks import Answer, Block, Button, Buttons, Figure, Heading, Item, Items, Notices, Table, Text
from components.draw.frame import chart
from components.parts import comparison
from components.parts.figures import by_sex, rule
from components.parts.reading import reading
from components.parts.unfitted import USE_OWN
from components.parts.uploads import upload_area
from components.view import Page, View
from engine.analysis.bases import basis_name, basis_rules, foreign_forecast, onto_own_forecast, subject
from engine.analysis.compare import price, table_ratio, valued_expectancy
from engine.analysis.doubts import FIGURES, doubts_of_variants
from engine.annuity.stage import FACTORS
from engine.errors import LongviewError
from engine.fit.stage import FIT
from engine.methods.lifetable import SEXES
from engine.output.export import left_out
from engine.pipeline import Pipeline
from engine.published.stage import PUBLISHED
from engine.published.un_projection import UN_PROJECTION
from engine.read.stage import EMPLOYEE_TABLE, IMPROVEMENT_SCALE, MAIN_TABLE, READERS, SURVIVOR_TABLE
from engine.store import catalogue

PARTS = {
    "published.table": "Main table",
    "published.scale": "Improvement scale",
    "published.employee_table": "Employee table",
    "published.survivor_table": "Survivor table",
}
MOST_FOUND = 12


def _found(entry: catalogue.Entry) -> Item:
    roles = [role for role in PARTS if (role == "published.scale") == entry.is_scale]
    buttons = [
        Button(f"As {PARTS[role].lower()}", {"call": "take-table", "id": entry.id, "role": role}) for role in roles
    ]
    facts = [entry.nation, entry.credit]
    if len(entry.paths) > 1:
        facts.insert(0, "Men and women")
    return Item(entry.name, " · ".join(filter(None, facts)), buttons)


def _where_to_get(scale: str, latest: str) -> str:
    return (
        f"Scale {scale} is not among the installed tables, whose latest MP scale is {latest}. The Society of Actuaries "
        f"issues these scales on its site, soa.org: search there for “Mortality Improvement Scale {scale}”, and "
        "download the Excel file of its rates, not the report. Then choose “Improvement scale” under “Upload or "
        "inspect”, and drop that file here."
    )


def _search(view: View) -> Iterator[Block]:
    if catalogue.folder() is None:
        yield Text("To search some two thousand published tables here, install Longview with its extra “tables”.")
        return
    text = view.text("find", "Find a table or a scale", "By name or country.", "Pri-2012 retiree")
    yield view.controls()
    if found := catalogue.search(text):
        title = f"The first {MOST_FOUND} of {len(found):,}" if len(found) > MOST_FOUND else "Found"
        yield Items(title, [_found(entry) for entry in found[:MOST_FOUND]])
    elif missing := catalogue.missing_scale(text):
        yield Text(_where_to_get(*missing), strong=True)
    elif text:
        yield Text("No installed table has all those words. Try fewer, or upload the table's file.")


def _unread(run: Pipeline) -> str:
    """Finds the first part whose file cannot be read, or else the next one to load."""
    for role in (role for role in PARTS if run.given.get(role)):
        try:
            run.get(READERS[role].result)
        except LongviewError:
            return role
    wants_scale = run.has(PUBLISHED) and not run.given.published.scale
    return "published.scale" if wants_scale else "published.table"


def _choosing(view: View) -> Iterator[Block]:
    if view.printing:
        return
    yield Heading("Choose the tables")
    yield from _search(view)
    role = view.pick("part", "Upload or inspect", "A basis can have four parts.", PARTS, _unread(view.run))
    yield view.controls()
    hint = "XTbML, Excel or CSV. Drop the men's and the women's files at once."
    yield from upload_area(view, role, f"Drop the {PARTS[role].lower()} here, or click to choose it", hint, {})
    yield from reading(view, role)


def _still_choosing(view: View) -> bool:
    """A base table that has no improvement yet keeps the search at the top of the page."""
    given = view.run.given.published
    return not (given.improvement or given.scale or view.run.get(PUBLISHED).is_projection)


def _side_by_side(view: View, own: Pipeline, age: int) -> Iterator[Table]:
    """The cells are numbers, so that a spreadsheet can use them. Money has other decimals, and so its own table."""
    sticks = comparison.yardsticks({"published": view.run, "own": own}, age).values()
    columns = ["Measure", "Published basis", "Longview's forecast", "Difference", "Per cent"]
    note = f"Longview's forecast is for {subject(own)}. {view.terms()}"
    for title, spec, is_money in (("Side by side", ".3f", False), ("The liability, side by side", ",.0f", True)):
        rows = []
        for stick in sticks:
            if stick.is_money == is_money:
                first, second = stick.measure(view.run), stick.measure(own)
                rows.append((stick.label, first, second, second - first, second / first - 1 if first else np.nan))
        if rows:
            formats = {"": spec, "Difference": f"+{spec}", "Per cent": "+.1%"}
            yield Table(title, pd.DataFrame(rows, columns=columns), formats, note)


def _against_forecast(view: View, own: Pipeline, age: int) -> Iterator[Block]:
    run = view.run
    sexes = comparison.shared_sexes({"published": run, "own": own})
    figures = []
    for sex in sexes:
        years = valued_expectancy(own, sex, age) - valued_expectancy(run, sex, age)
        money = price(own, sex, age) / (price(run, sex, age) or 1) - 1
        figures += [
            Figure(
                f"{SEXES[sex]}: years of life at {age}",
                f"{abs(years):.1f} {'more' if years > 0 else 'fewer'}",
                "On Longview's forecast",
                sex=sex,
            ),
            Figure(
                f"{SEXES[sex]}: price of a pension",
                f"{abs(money):.1%} {'dearer' if money > 0 else 'cheaper'}",
                "On Longview's forecast",
                sex=sex,
            ),
        ]
    text = (
        f"Longview's forecast is for the whole population ({subject(own)}), and pensioners often outlive it, so part "
        "of any gap is one of level and not of trend."
    )
    if view.is_adjusted:
        text = f"Both bases are adjusted to your fund's own deaths. Longview's forecast is from {subject(own)}."
    yield Answer(text, figures)
    if foreign := foreign_forecast(run):
        yield Text(foreign, strong=True)
    yield Notices(doubts_of_variants(run, {"Longview's forecast": own}, *FIGURES))
    yield from _side_by_side(view, own, age)
    yield from _charts(view, own, sexes, age)
    improve = Button("Keep the table, with Longview's improvement", {"set": {"published.improvement": "forecast"}})
    yield Buttons([USE_OWN] if run.rests_on(FIT) else [improve, USE_OWN])


def _charts(view: View, own: Pipeline, sexes: list[str], age: int) -> Iterator[Block]:
    run, caption = view.run, view.caption(f"Longview's forecast: {subject(own)}.")
    lives, ratios = [], []
    for sex in sexes:
        years, ages, ratio = table_ratio(own, run, sex)
        for side, name, dash in ((run, "published", "solid"), (own, "Longview", "dash")):
            lives.append(
                by_sex(sex, years, side.table.expectancy(sex, age, "cohort")[years - side.table.years[0]], name, dash)
            )
        row = int(np.abs(years - run.valuation_year).argmin())
        ratios.append(by_sex(sex, ages[ages <= 100], ratio[row, ages <= 100]))
    yield chart(f"Cohort life expectancy at {age}", lives, "Year", "Years", caption)
    title = f"Longview's chance of dying, as a share of the published one, in {years[row]}"
    yield chart(title, ratios, "Age", "Share", caption, y_format=".0%", shapes=[rule("y", 1)])


def answer(view: View) -> Iterator[Block]:
    run = view.run
    if not run.has(PUBLISHED):
        yield Answer(
            "Value on the table that your actuary or regulator names, reproduce your present figures, and then see "
            "how they differ from Longview's forecast."
        )
        yield Buttons([Button("Try the UN's projection", {"set": {"published.table": UN_PROJECTION}})])
        yield from _choosing(view)
        return
    try:
        age = view.age()
    except LongviewError:
        yield from _choosing(view)
        raise
    yield Answer(
        f"On {basis_name(run)}, a pension of 1 a year at {age} has these values. {view.terms()}",
        [
            view.figure(
                f"{SEXES[sex]}: value at {age}",
                partial(price, sex=sex, age=age),
                ".4f",
                "",
                f"Life expectancy {valued_expectancy(run, sex, age):.1f} years",
                sex,
            )
            for sex in run.table.sexes
        ],
    )
    yield view.controls()
    yield Table("How the basis is made", pd.DataFrame(basis_rules(run), columns=["Part", "Rule"]))
    if _still_choosing(view):
        yield from _choosing(view)


def detail(view: View) -> Iterator[Block]:
    run = view.run
    if run.has(PUBLISHED):
        yield Heading("Against Longview's forecast")
        try:
            if run.has(FIT):
                own = run.vary(onto_own_forecast(run))
                yield from _against_forecast(view, own, max(view.age(), int(own.table.ages[0])))
            else:
                yield Text("Choose a population's history on the Data page, to set a forecast beside this basis.")
        except LongviewError as error:
            yield Text(f"Longview's forecast cannot be set beside it. {error.message}")
        if not _still_choosing(view):
            yield from _choosing(view)
    if not view.printing:
        yield Heading(
            "Take a basis away",
            "The basis in use, published or not, as base tables and improvement scales for another valuation system. "
            "Any stress is in it, and so is the fund's adjustment by age and sex.",
        )
        if missing := left_out(view.run):
            yield Text(missing, strong=True)
        yield Buttons(
            [Button("Download as XTbML", download="basis.zip"), Button("Download as Excel", download="basis.xlsx")]
        )


PAGE = Page(
    "/published",
    "Published tables",
    "What does a published basis give, beside Longview's forecast?",
    (
        "published.table",
        "published.population",
        "published.scale",
        "published.improvement",
        "published.base_year",
        "annuity.interest",
        "annuity.valuation_date",
        "annuity.frequency",
        "annuity.instalments",
        "annuity.start_age",
    ),
    answer,
    detail,
    rests_on=(FACTORS,),
    explains=(PUBLISHED, MAIN_TABLE, IMPROVEMENT_SCALE, EMPLOYEE_TABLE, SURVIVOR_TABLE),
    manual="published.md",
)
