"""How do our members differ from the population?"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from components.draw.blocks import Answer, Block, Button, Buttons, Figure, Heading, Table, Text
from components.draw.frame import INK, SEX_COLOURS, chart
from components.draw.meanings import blank_means
from components.parts.actual_to_expected import Ratios, ratio_chart
from components.parts.figures import band, by_sex, colour, history, line, points
from components.parts.reading import reading
from components.parts.uploads import first_steps, upload_area
from components.parts.years import marks_of, year_chart
from components.view import Page, View
from engine.analysis.adjustments import effect_of_doubling, graduated_rates, logit_curves
from engine.analysis.compare import pension_age
from engine.experience.evidence import (
    actual_to_expected,
    by_pension_band,
    death_bounds,
    overall,
    rates_by_age,
    regression_points,
)
from engine.experience.stage import EXPERIENCE
from engine.experience.study import Experience, SexExperience, Weighed
from engine.methods.lifetable import SEXES
from engine.published.stage import PUBLISHED
from engine.read.cells.labels import age_label
from engine.read.stage import FUND
from engine.scenario import SETTINGS
from engine.stress.stage import TABLE

EXAMPLE_FUND = {"experience.source": "example-lives", "annuity.members": "example-members"}
EXAMPLES = {
    "simulated-experience.csv": "Deaths and exposure (simulated)",
    "simulated-headcounts.csv": "Headcounts (simulated)",
    "simulated-records.csv": "Member records (simulated)",
    "simulated-lives.csv": "Member records with pensions (simulated)",
}
METHOD = SETTINGS["experience.method"]
SUPPORTS = {
    "none": "no adjustment",
    "ratio": "one ratio for all ages",
    "logit-linear": "the logit-linear adjustment",
    "logit-quadratic": "the logit-quadratic adjustment",
}
REASONS = {
    "none": "none, since the difference could be chance",
    "ratio": "one ratio, since the difference does not clearly change with age",
    "logit-linear": "logit-linear, since the difference changes with age",
    "logit-quadratic": "logit-quadratic, since the difference bends with age",
}


def _uploads(view: View) -> Iterator[Block]:
    yield from upload_area(
        view,
        "experience.source",
        "Drop your fund's experience here, or click to choose it",
        "Deaths with exposure or year-end headcounts, by age; or one row a member with sex, birth, entry, "
        "exit and death. Add the pensions if you can.",
        EXAMPLES,
    )


def _caption(view: View, note: str = "") -> str:
    return (
        f"{note} Fund: {view.run.dataset('experience.source').label}. {view.source().replace('Data', 'Population', 1)}"
    ).strip()


def _reference(view: View) -> str:
    return view.run.dataset("published.table").label if view.run.has(PUBLISHED) else "the population's rates"


def _verdict(view: View, experience: Experience) -> str:
    """Sets the fund against its reference, by the weighting in use, and says which adjustment is made and why."""
    studies, settings = experience.sexes, view.run.scenario.experience
    total = overall([study.used for study in studies.values()])
    ratio, reference, margin = total["ratio"], _reference(view), 100 * (total["high"] - total["low"]) / 2
    if settings.weight == "amounts":
        text = f"Your members die at {ratio:.0%} of {reference}, by amounts, give or take {margin:.0f} points."
    else:
        text = f"Your members die at {ratio:.0%} of {reference}, give or take {margin:.0f} points."
    why = "; ".join(f"for {SEXES[sex].lower()}, {REASONS[study.used.supported]}" for sex, study in studies.items())
    if settings.method == "auto":
        return f"{text} The adjustment is the simplest that the deaths support: {why}."
    return f"{text} In use is {SUPPORTS[str(settings.method)]}. The deaths say: {why}."


def _by_pension(experience: Experience) -> str:
    if (effect := experience.effect) is None:
        return ""
    change = effect_of_doubling(effect)
    if change < 0:
        found = f"A pension twice as large goes with {-change:.0%} lower mortality at 75."
    else:
        found = f"A pension twice as large goes with {change:.0%} higher mortality at 75."
    if experience.by_pension:
        return f"{found} Each member is therefore valued on the mortality of his or her own pension."
    if effect.is_supported:
        return f"{found} Members are valued on one table for each sex."
    return f"{found} That may be chance. Members are valued on one table for each sex."


def _weightings(study: SexExperience) -> list[tuple[str, Weighed]]:
    return (
        [("", study.lives)] if study.amounts is None else [(", by lives", study.lives), (", by amounts", study.amounts)]
    )


def _ratio_charts(view: View, experience: Experience) -> Iterator[Block]:
    def drawn(title: str, axis: str, series: list[Ratios], **more: Any) -> Block:
        caption = _caption(view, f"100% is {_reference(view)}.")
        return ratio_chart(f"Actual against expected deaths, by {title}", series, axis, caption, **more)

    weightings = [
        (sex, SEXES[sex] + how, weighed, weighed is study.amounts)
        for sex, study in experience.sexes.items()
        for how, weighed in _weightings(study)
    ]
    for by, title, axis in (("band", "age", "Age (middle of the band)"), ("year", "year", "Year")):
        series = []
        for k, (sex, name, weighed, by_amounts) in enumerate(weightings):
            table = actual_to_expected(weighed, by)
            x = table["year"] + 0.12 * k if by == "year" else (table["first"] + table["last"]) / 2 + 0.5 * k
            series.append(Ratios(name, x, table, SEX_COLOURS[sex], "diamond-open" if by_amounts else "circle"))
        yield drawn(title, axis, series)
    if banded := {sex: by_pension_band(cells) for sex, cells in experience.compared.banded.items() if len(cells)}:
        yield drawn(
            "pension",
            "Yearly pension, at the end of the study",
            [Ratios(SEXES[sex], table["pension"], table, SEX_COLOURS[sex]) for sex, table in banded.items()],
            xaxis={"type": "log", "tickformat": ",d", "dtick": "D2"},
        )


def answer(view: View) -> Iterator[Block]:
    run = view.run
    if run.given.experience.source is None:
        yield Answer(
            "Pensioners often outlive the general population. Load your fund's own deaths to measure the "
            "difference; every other page then uses the adjusted table."
        )
        yield Buttons([Button("Try the example fund (simulated)", {"set": EXAMPLE_FUND}, primary=True)])
        yield from _uploads(view)
        return
    yield from first_steps(view, "experience.source", lambda: run.get(EXPERIENCE), _uploads(view))
    experience = run.get(EXPERIENCE)
    studies, figures = experience.sexes, []
    for sex, study in studies.items():
        for how, weighed in _weightings(study):
            row = actual_to_expected(weighed, "all").iloc[0]
            note = f"95% interval {row['low']:.1%} to {row['high']:.1%}"
            figures.append(Figure(f"{SEXES[sex]}: actual against expected{how}", f"{row['ratio']:.1%}", note, sex=sex))
    actual, expected = (sum(getattr(study, name) for study in studies.values()) for name in ("actual", "expected"))
    yield Answer(
        f"{run.dataset('experience.source').label} had {actual:,.0f} deaths where {expected:,.0f} were expected, from "
        f"{experience.form}. {_verdict(view, experience)} {_by_pension(experience)}".strip(),
        figures,
    )
    if any(study.adjustment.method != study.used.supported for study in studies.values()):
        yield Buttons(
            [Button("Use what the deaths support", {"set": {"experience.method": "auto"}})],
            "A logit adjustment lets the difference change with age; a ratio does not.",
        )
    yield from _ratio_charts(view, experience)


def _options(studies: dict[str, SexExperience]) -> Table:
    def shown(coefficients: tuple[float, ...]) -> str:
        return ", ".join(f"{value:.4f}" for value in coefficients)

    rows = [
        (
            SEXES[sex],
            f"{METHOD.show(method)} (supported)" if method == study.used.supported else METHOD.show(method),
            shown(option.adjustment.coefficients),
            shown(study.adjustment.coefficients) if method == study.adjustment.method else "",
            option.deviance,
            option.bic,
        )
        for sex, study in studies.items()
        for method, option in study.used.options.items()
    ]
    return Table(
        "The adjustments compared",
        pd.DataFrame(rows, columns=["Sex", "Adjustment", "Coefficients", "As used", "Deviance", "BIC"]),
        {"": ",.1f"},
        "Logit coefficients are a, b, c in logit m(fund) = a + b·L + c·L², where L = logit m(population). "
        "“As used” allows for the fund's size. The supported one is the simplest within 2 of the lowest BIC.",
    )


def _charts(view: View, sex: str, study: SexExperience) -> Iterator[Block]:
    who, shade, rates = SEXES[sex].lower(), SEX_COLOURS[sex], rates_by_age(study)
    graduated = graduated_rates(study)
    yield chart(
        f"The fund's death rates, {who}",
        [
            blank_means(points("Crude", rates["middle"], rates["crude"], shade), "An age without deaths has no point."),
            line("Graduated", graduated.index, graduated, shade),
            line("Adjusted table", rates["middle"], rates["adjusted"], INK, "dash"),
            line("Reference", rates["middle"], rates["population"], "#8C8C8C", "dot"),
        ],
        "Age",
        "Death rate per year",
        _caption(view, "All years together."),
        log=True,
    )
    x, y = regression_points(study)
    grid, curves = logit_curves(study)
    yield chart(
        f"The fund against the population, {who}",
        [
            points("Age and year", x, y, shade, size=3.5) | {"opacity": 0.5},
            *(
                line(METHOD.show(method), grid, curve, colour(k), "solid" if k else "dot", 1.6)
                for k, (method, curve) in enumerate(curves.items())
            ),
        ],
        "logit of the population's rate",
        "logit of the fund's rate",
        _caption(view, "Cells without deaths cannot be drawn."),
    )
    bounds = death_bounds(study)
    middle = (bounds["first"] + bounds["last"]) / 2
    yield chart(
        f"Observed deaths and the adjusted table's bounds, {who}",
        [
            *band("Bounds", middle, (bounds["low"], bounds["high"]), shade, 0.95),
            line("Expected", middle, bounds["adjusted"], shade),
            points("Observed", middle, bounds["deaths"], INK, size=7),
        ],
        "Age (middle of the band)",
        "Deaths",
        _caption(view, f"Shaded: 95% for all bands at once; {bounds['inside'].sum()} of {len(bounds)} are inside."),
        y_format=",~r",
    )


def detail(view: View) -> Iterator[Block]:
    run = view.run
    if run.experience is None:
        return
    studies, age, years = run.experience.sexes, pension_age(run), run.shown_years
    chosen = view.pick("sex", "Sex", "Whose charts to show.", {sex: SEXES[sex] for sex in studies})
    yield Heading("The adjustment")
    yield view.further_doubts(TABLE)
    yield view.controls()
    yield from _charts(view, chosen, studies[chosen])
    population, traces = run.vary({"experience.source": None}).table, []
    for sex in run.table.sexes:
        traces += history(
            f"{SEXES[sex]}, fund",
            years,
            run.table.expectancy(sex, age, "period"),
            population.last_fitted,
            SEX_COLOURS[sex],
        )
        traces.append(by_sex(sex, years, population.expectancy(sex, age, "period")[: len(years)], "reference", "dot"))
    yield year_chart(
        marks_of(run),
        f"Life expectancy at {age}: fund and reference",
        traces,
        "Years",
        view.caption("Period basis. Dashed: projected."),
    )
    yield _options(studies)
    rows = [
        (
            SEXES[sex],
            age_label(row.first, row.last - row.first + 1),
            row.exposure,
            row.deaths,
            row.expected,
            row.ratio,
            row.low,
            row.high,
        )
        for sex, study in studies.items()
        for row in actual_to_expected(study.lives, "band").itertuples()
    ]
    shares = ["Actual / expected", "95% from", "95% to"]
    yield Table(
        "Actual and expected deaths",
        pd.DataFrame(rows, columns=["Sex", "Ages", "Exposure", "Actual", "Expected", *shares]),
        {"": ",.0f", **dict.fromkeys(shares, ".1%")},
    )
    for sex, study in studies.items():
        if study.amounts:
            yield Text(
                f"{SEXES[sex]}: at the same ages, deaths by amounts are {study.amounts_against_lives:.3f} of those "
                f"by lives. Unequal pensions make {study.amounts.spread:.1f} deaths count as one, so "
                f"{study.amounts.credibility:.0%} of the difference by amounts is believed."
            )
    if not view.printing:
        yield from reading(view, "experience.source")
        yield Heading("Use another file")
        yield from _uploads(view)


PAGE = Page(
    "/experience",
    "Experience",
    "How do our members differ from the population?",
    (
        "experience.source",
        "experience.method",
        "experience.weight",
        "experience.by_pension",
        "experience.pension_growth",
        "experience.ages",
        "experience.years",
        "experience.loss",
        "experience.credibility",
        "data.source",
        "data.population",
    ),
    answer,
    detail,
    rests_on=(EXPERIENCE,),
    explains=(FUND, EXPERIENCE),
    manual="experience.md",
)
