"""How long will each generation live?"""

from collections.abc import Iterator

import pandas as pd

from components.draw.blocks import Answer, Block, Figure, Heading, Notices, Table, Text
from components.draw.frame import INK, SEX_COLOURS, chart
from components.draw.meanings import blank_means
from components.parts.figures import by_sex, line, points, rule
from components.view import Page, View
from engine.analysis.cohorts import (
    CohortStudy,
    scenario_rates,
    study_cohorts,
    usual_last_age,
)
from engine.errors import LongviewError
from engine.methods.lifetable import SEXES, inclusive
from engine.prepare.stage import SURFACE
from engine.stress.stage import TABLE

BEFORE_TABLE = "The scenario has no value for a life that starts before its first year or age."
UNOBSERVED = "Observed survival stops where the data does."
NO_ESTIMATE = "There is no estimate where the data lacks a rate that it needs."


def _study(view: View) -> tuple[CohortStudy, str]:
    data = view.run.surface
    low, high = int(data.ages[0]), int(data.ages[-1])
    start = view.number(
        "start", "Start age", "Each estimate uses what was known at this age.", 60, low, max(high - 1, low)
    )
    end = view.number(
        "end",
        "Last age",
        "Years lived are counted to the end of it.",
        usual_last_age(data, start),
        min(start + 1, high),
        high,
    )
    count = view.number("count", "Number of cohorts", "Older generations averaged at each age.", 20, 1, 60)
    weight = view.number("weight", "Weight", "1 counts them alike; less favours the latest.", 1, 0.05, 1, 0.05)
    found = study_cohorts(view.run, start, end, count, weight)
    method = f"Cohort ratios to {found.until}, ages {start}–{end}, {count} cohorts, weight {weight:g}."
    return found, f"{view.source()} {method}"


def _headline(found: CohortStudy, start: int, end: int) -> Answer:
    figures = []
    for sex, study in found.sexes.items():
        born, years = study.latest
        note = f"To live from {start} to the end of {end}"
        figures.append(Figure(f"{SEXES[sex]} born in {born}", f"{years:.1f} years", note, sex=sex))
    record = "This history is too short to test it on a generation whose life is complete."
    if found.tested:
        record = (
            f"On the {found.tested} generations whose lives are complete, it missed the years lived after {start} by "
            f"{found.mean_miss:.1%} on average."
        )
        figures += [
            Figure(
                f"{SEXES[sex]}: estimates within 5%",
                f"{study.share_within(0.05):.0%}",
                "Of complete generations",
                sex=sex,
            )
            for sex, study in found.sexes.items()
        ]
    method = (
        "The cohort-ratio method assumes that a generation's death rates will grow with age as those of its elders did."
    )
    return Answer(f"{method} {record}", figures)


def answer(view: View) -> Iterator[Block]:
    try:
        found, caption = _study(view)
    except LongviewError:
        yield view.controls()
        raise
    start, *_, end = next(iter(found.sexes.values())).ages
    yield _headline(found, start, end)
    yield Notices(found.notices)
    yield view.controls()
    if found.tested:
        traces, misses = [], []
        for sex, study in found.sexes.items():
            known = study.complete
            born = study.born[known]
            traces += [
                points(
                    f"{SEXES[sex]}, observed", born, study.expectancy(study.observed)[known], SEX_COLOURS[sex], size=4
                ),
                by_sex(sex, born, study.expectancy(study.estimated)[known], "estimated", "dash"),
            ]
            misses.append(by_sex(sex, born, study.errors[known]))
        yield chart(f"Complete generations: years lived after {start}", traces, "Year of birth", "Years", caption)
        yield chart(
            "Error of the estimate",
            misses,
            "Year of birth",
            "Estimated against observed",
            f"Dotted lines: ±5%. {caption}",
            y_format="+.0%",
            shapes=[rule("y", 0.05), rule("y", -0.05)],
        )


def detail(view: View) -> Iterator[Block]:
    found, caption = _study(view)
    sex = view.sex()
    study, who, shade = found.sexes[sex], SEXES[sex].lower(), SEX_COLOURS[sex]
    modelled, start = scenario_rates(view.run.table, sex, study), int(study.ages[0])
    estimated, updated, scenario = (study.expectancy(m) for m in (study.estimated, study.updated, modelled))
    known = study.born[study.estimable]
    year = view.number("born", "Year of birth", "For the survival curve.", known[-1] - 10, known[0], known[-1])
    yield Heading("Living generations", "Beside the current scenario, over the same ages.")
    yield view.further_doubts(TABLE)
    yield view.controls()
    living = study.living(view.run.surface.years[-1])
    both = f"{caption} Scenario: {view.caption().removeprefix(view.source()).strip()}"
    if living.any():
        born = study.born[living]
        yield chart(
            f"Years to be lived after {start}, {who}",
            [
                blank_means(
                    line(f"Cohort ratios, as known at {start}", born, estimated[living], shade, "dash"), NO_ESTIMATE
                ),
                blank_means(line("Cohort ratios, as known now", born, updated[living], shade, "dot"), NO_ESTIMATE),
                blank_means(line("Current scenario", born, scenario[living], INK), BEFORE_TABLE),
            ],
            "Year of birth",
            "Years",
            both,
        )
    else:
        yield Text("The data holds no living generation.")
    row, ages = year - study.born[0], inclusive(start, study.ages[-1] + 1)
    yield chart(
        f"Survival of {who} born in {year}",
        [
            blank_means(points("Observed", ages, study.survival(study.observed)[row], shade, size=5), UNOBSERVED),
            line(f"Cohort ratios, as known at {start}", ages, study.survival(study.estimated)[row], shade, "dash"),
            blank_means(line("Current scenario", ages, study.survival(modelled)[row], INK), BEFORE_TABLE),
        ],
        "Age",
        f"Share of those who reach {start}",
        both,
        y_format=".0%",
    )
    frame = pd.DataFrame(
        {
            "Born": study.born,
            "Observed": study.expectancy(study.observed),
            f"Estimated at {start}": estimated,
            "Error": study.errors,
            "Estimated now": updated,
            "Current scenario": scenario,
        }
    )
    if not view.printing:
        yield Table(
            f"Years lived from {start} to the end of {study.ages[-1]}, {who}",
            frame[study.estimable][::-1],
            {"": ".2f", "Born": "d", "Error": "+.1%"},
        )


PAGE = Page(
    "/cohorts",
    "Cohorts",
    "How long will each generation live?",
    ("data.source", "data.population", "data.sexes", "fit.model"),
    answer,
    detail,
    rests_on=(SURFACE,),
    needs_model=True,
    manual="methods.md#cohort-ratios",
)
