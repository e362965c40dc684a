"""What happens past the last reliable age?"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from components.draw.blocks import Answer, Block, Button, Buttons, Figure, Heading, Notices, Table, Text
from components.draw.frame import SEX_COLOURS, Trace, chart
from components.draw.meanings import blank_means
from components.parts.figures import DASHES, NOT_OBSERVED, colour, line, points, rule, surface
from components.parts.years import marks_of, year_chart
from components.view import Page, View
from engine.analysis import old_ages
from engine.analysis.compare import expectancy, pension_age, price
from engine.analysis.doubts import doubts_of_variants
from engine.annuity.stage import FACTORS
from engine.closure.curves import FADE
from engine.closure.settings import LATE_START
from engine.closure.stage import CLOSED, RULE
from engine.errors import LongviewError
from engine.methods.laws import LAWS
from engine.methods.lifetable import SEXES, Array
from engine.pipeline import Pipeline
from engine.stress.stage import TABLE

SHOWN = ["coale-kisker", "denuit-goderniaux", "gompertz", "kannisto", "thatcher"]
NO_LIMIT = "A law has no point in a year in which it does not reach 1 by age 140."
NO_CURVE = "A law has no value where it cannot be fitted."
NOT_PUBLISHED = "The data publishes no life expectancy for some years."


def _coefficients(view: View) -> Iterator[Block]:
    run, law = view.run, LAWS.get(str(view.run.scenario.closure.law))
    rule = run.get(RULE)
    years = sorted({run.table.last_fitted, *(() if rule.taper else (run.valuation_year, run.to_year))})
    if law and next(iter(run.closed.values())).coefficients.size:
        rows = [
            (SEXES[sex], str(year), *closed.coefficients[run.table.row(year)], closed.join[run.table.row(year)])
            for sex, closed in run.closed.items()
            for year in years
        ]
        start = (run.scenario.closure.from_age or 0) - 1
        join = (
            f"To join without a step, j is added to ln m at {start} and fades out evenly by "
            f"{min(start + FADE, run.table.limit)}. "
        )
        later = " In later years the closed ages improve as the last kept ages do, tapering to nothing at the oldest."
        yield Table(
            f"{law.label}: {law.formula}",
            pd.DataFrame(rows, columns=["Sex", "Year", *law.names, "Join (j)"]),
            {"": ".7g"},
            f"x is the true age. {join if rule.fade else ''}The curve is kept rising and, if asked, in order between "
            f"the sexes.{later if rule.taper else ''}",
        )


def answer(view: View) -> Iterator[Block]:
    run, table, age = view.run, view.run.table, pension_age(view.run)
    closure, last = run.scenario.closure, table.last_fitted
    start = (closure.from_age or 0) if closure.law in LAWS else table.limit
    how = (
        f"From age {start} the table follows the {LAWS[closure.law].label} law"
        if closure.law in LAWS and start < table.limit
        else "No old-age law is applied"
    )
    yield Answer(
        f"{how}, and nobody lives past {table.limit}. The choice is tested below.",
        [
            *(
                view.figure(
                    f"{SEXES[sex]}: life expectancy at {age}",
                    partial(expectancy, sex=sex, age=age, basis="cohort"),
                    ".2f",
                    "years",
                    "Cohort basis",
                    sex,
                )
                for sex in table.sexes
            ),
            *(
                Figure(
                    f"{SEXES[sex]}: reach {start}",
                    f"{old_ages.chance_of_reaching(run, sex, age, start):.0%}",
                    f"Of those aged {age} in {run.valuation_year}",
                    sex=sex,
                )
                for sex in table.sexes
            ),
        ],
    )
    shown, traces = table.ages >= min(60, start - 10), []
    for sex in table.sexes:
        q, ages, seen = table.q(sex)[table.row(last)], run.surface.ages, old_ages.observed_q(run, sex, last)
        kept, closed = shown & (table.ages < start), table.ages >= start - 1
        traces += [
            blank_means(
                points(
                    view.whose(sex)[1],
                    ages[ages >= table.ages[shown][0]],
                    seen[ages >= table.ages[shown][0]],
                    SEX_COLOURS[sex],
                    size=4,
                ),
                NOT_OBSERVED,
            ),
            line(f"{view.whose(sex)[0]}, table", table.ages[kept], q[kept], SEX_COLOURS[sex]),
            line(f"{SEXES[sex]}, closed", table.ages[closed], q[closed], SEX_COLOURS[sex], "dash", legend=False),
        ]
    yield chart(
        f"Chance of dying within a year, {last}",
        traces,
        "Age",
        "Probability (q)",
        view.caption("Dashed: the old-age law."),
        log=True,
        height=270,
    )
    sex, years = view.sex(), run.shown_years
    yield surface(
        view,
        "surface",
        f"The closed table, {SEXES[sex].lower()}",
        years,
        table.ages,
        table.m(sex)[: len(years)],
        view.caption(f"Closed from age {start}; projected after {last}."),
        rules=[rule("y", start - 0.5), rule("x", last + 0.5)],
        marks=marks_of(run),
    )
    yield view.controls()


def _adopting(run: Pipeline, law: str) -> dict[str, Any]:
    """Gives the changes that adopt a law. One that usually starts at 80 is made to start where it was tested."""
    start = run.scenario.closure.from_age
    return {"closure.law": law, **({"closure.from_age": start} if LAWS[law].usual_start and start else {})}


def _variants(run: Pipeline, laws: list[str]) -> dict[str, Pipeline]:
    runs = {}
    for law in laws:
        try:
            runs[law] = run.vary(_adopting(run, law))
            _ = runs[law].table
        except LongviewError:  # a law that cannot start at the chosen age has no row
            del runs[law]
    return runs


def _worth(view: View, runs: dict[str, Pipeline]) -> Table:
    run, age, rows = view.run, pension_age(view.run), {}
    for law, other in runs.items():
        label = f"{LAWS[law].label} (in use)" if law == run.scenario.closure.law else LAWS[law].label
        rows[label] = {
            f"{name}, {SEXES[sex].lower()}": measure(other, sex, age)
            for name, measure in (("Life expectancy", partial(expectancy, basis="cohort")), ("Annuity", price))
            for sex in run.table.sexes
        }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Law").reset_index()
    return Table(
        f"What the choice is worth, at {age} in {run.valuation_year}",
        frame,
        {"": ".3f"},
        f"Cohort life expectancy in years. {view.terms()}",
    )


def _criteria(selection: old_ages.Selection) -> Table:
    ranking = selection.ranking()
    rows = [
        (
            LAWS[law].label,
            *ranking.loc[law, ["fit_rank", "test_rank", "own_mse"]],
            extension.rising,
            extension.men_above,
            extension.total_outside,
            extension.typical_limit,
        )
        for law, extension in selection.extensions.items()
        if law in ranking.index
    ]
    columns = [
        "Law",
        "Rank: fit, all ranges",
        "Rank: prediction, all ranges",
        "Prediction MSE, your range",
        "q rises with age",
        "Men above women",
        "Both sexes outside the two",
        "Implied age limit",
    ]
    frame = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[1:], float)).sort_values(columns[3])
    return Table(
        "The laws side by side",
        frame,
        {"": ".0%", **dict.fromkeys([*columns[1:3], columns[7]], ".0f"), columns[3]: ".5f"},
        "The recommendation rests on your range; the ranks are by BIC. Shares are of the observed years and closed "
        "ages, before any correction. The implied limit is the median age at which the unconstrained law reaches q = "
        "1; a dash means never before 140.",
    )


def _why_the_default(run: Pipeline) -> str:
    if (run.scenario.closure.from_age or 0) >= LATE_START:
        return "from age 90 up, the laws differ by weeks of life at most, and it reaches certain death at the age limit"
    return (
        "with national tables cut at 79, it stayed close to the observed life expectancy where most laws overstated it"
    )


def _verdict(run: Pipeline, selection: old_ages.Selection, runs: dict[str, Pipeline]) -> Iterator[Block]:
    """Names the law that predicts best and, where that is not the default, says why not."""
    current, best, (first, last) = str(run.scenario.closure.law), selection.recommended, selection.own_range
    if not best:
        yield Text("The data has too few observed ages to test the laws, so none is recommended.")
        return
    test = f"Fitted on ages {first}–{last}, {LAWS[best].label} predicts {last + 1}–{last + 5} best"
    if best == current:
        yield Answer(f"{test}, and it is the law in use.")
        return
    text, is_default = (
        f"{test} among the laws that rise with age.",
        current == run.vary({"closure.law": None}).scenario.closure.law,
    )
    if is_default:
        text += (
            f" The default stays {LAWS[current].label}, and here is why. This test looks five ages ahead in one data "
            f"set, while the law must carry the table to {run.table.limit}. The default was chosen on complete "
            f"tables: {_why_the_default(run)}."
        )
    if best in runs:
        age = pension_age(run)
        moves = [price(runs[best], sex, age) / (price(run, sex, age) or 1) - 1 for sex in run.table.sexes]
        text += f" Switching would move the price at {age} by at most {max(map(abs, moves)):.2%}."
    yield Answer(text)
    changes = {key: str(value) for key, value in _adopting(run, best).items()}
    yield Buttons([Button(f"Use {LAWS[best].label}", {"set": changes}, primary=not is_default)])


def detail(view: View) -> Iterator[Block]:
    run, selection = view.run, old_ages.select(view.run)
    current, best = run.scenario.closure.law, selection.recommended
    yield Heading(
        "Which law?",
        "Each law is fitted to the observed rates of a range of ages, then asked to predict the next five."
        + (
            ""
            if run.surface.has_counts
            else " Published rates may already be smoothed at the top ages, which favours the law that smoothed them: "
            "the Human Mortality Database uses Kannisto's."
        ),
    )
    runs = _variants(run, list(selection.extensions))
    yield from _verdict(run, selection, runs)
    yield _worth(view, runs)
    yield view.further_doubts(FACTORS)
    yield Notices(doubts_of_variants(run, {LAWS[law].label: other for law, other in runs.items()}, FACTORS))
    if len(selection.scores):
        yield _criteria(selection)

    labels, sex = {law: LAWS[law].label for law in selection.extensions}, view.sex()
    laws = view.pick_several(
        "laws", "Laws drawn", "Any of them.", labels, [*filter(None, (current, best)), *SHOWN], len(LAWS)
    )
    yield view.controls()
    who, source, year = SEXES[sex].lower(), view.source(), int(selection.years[-1])

    def by_law(x: Array, values: dict[str, Array]) -> list[Trace]:
        return [
            blank_means(line(labels[law], x, values[law], colour(k), DASHES[k // 8], 1.6), NO_CURVE)
            for k, law in enumerate(laws)
            if law in values
        ]

    fitted = "Fitted on ages {}–{}. ".format(*run.scenario.closure.ages or ())
    ages = run.surface.ages >= selection.ages[0]
    observed = points(
        "Population, observed", run.surface.ages[ages], old_ages.observed_q(run, sex, year)[ages], SEX_COLOURS[sex]
    )
    yield chart(
        f"The laws over the observed points, {who}, {year}",
        [
            blank_means(observed, NOT_OBSERVED),
            *by_law(selection.ages, {law: extension.q[sex][-1] for law, extension in selection.extensions.items()}),
        ],
        "Age",
        "Probability of dying (q)",
        fitted + source,
        log=True,
    )
    if {"male", "female"} <= set(run.table.sexes):
        ratios = {law: extension.sex_ratio for law, extension in selection.extensions.items()}
        yield chart(
            "Men's chance of dying as a multiple of women's",
            by_law(selection.ages, ratios),
            "Age",
            "Ratio, mean of the years",
            fitted + source,
            shapes=[rule("y", 1)],
        )
    limits = {
        law: extension.implied_limit[sex]
        for law, extension in selection.extensions.items()
        if np.isfinite(extension.implied_limit[sex]).any()
    }
    if traces := by_law(selection.years, limits):
        yield year_chart(
            marks_of(run),
            f"The age limit that each law implies, {who}",
            [blank_means(trace, NO_LIMIT) | {"mode": "lines+markers"} for trace in traces],
            "Age at which q reaches 1",
            f"Without constraint; laws that never reach 1 are left out. {fitted}{source}",
        )
    age = min(pension_age(run), int(run.fit.ages[-1]))
    traces = by_law(
        selection.years, {law: old_ages.observed_expectancy(runs[law], sex, age) for law in laws if law in runs}
    )
    published = run.surface.series[sex].published[selection.years - run.surface.years[0], age - run.surface.ages[0]]
    if np.isfinite(published).any():
        traces.append(blank_means(points("Published", selection.years, published, SEX_COLOURS[sex]), NOT_PUBLISHED))
    if traces:
        yield year_chart(
            marks_of(run),
            f"Life expectancy at {age} under each law, {who}",
            traces,
            "Years",
            f"Period basis, from the observed rates. {source}",
        )
    scores = selection.scores[selection.scores["sex"] == sex]
    if len(scores) and not view.printing:
        yield Table(
            f"Fit and prediction by calibration range, {who}",
            pd.DataFrame(
                {
                    "Law": scores["law"].map(labels),
                    "Ages": scores["range"],
                    "Fit: MSE": scores["fit_mse"],
                    "Fit: BIC": scores["fit_bic"],
                    "Prediction: MSE": scores["test_mse"],
                    "Prediction: BIC": scores["test_bic"],
                }
            ),
            {"": ".1f", "Fit: MSE": ".5f", "Prediction: MSE": ".5f"},
            "MSE of ln q; lower is better. Coale-Kisker 1990 and "
            "Coale-Guo are not fitted to a range, so they have a prediction only.",
        )
    yield from _coefficients(view)


PAGE = Page(
    "/old-ages",
    "Old ages",
    "What happens past the last reliable age?",
    (
        "closure.law",
        "closure.ages",
        "closure.from_age",
        "closure.age_limit",
        "closure.constrained",
        "closure.coherent",
        "fit.ages",
    ),
    answer,
    detail,
    rests_on=(TABLE,),
    explains=(CLOSED,),
    needs_model=True,
    manual="methods.md#old-ages",
)
