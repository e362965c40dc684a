"""What is a fair pension at another age, and a fair lump sum?"""

import math
from collections.abc import Iterator
from dataclasses import replace

from components.draw.blocks import Answer, Block, Button, Buttons, Figure, cell_text
from components.parts import marks, quote
from components.parts.basis import stress_in_words
from components.parts.factors import basis, in_force, tables
from components.parts.factors.choices import Choices, chosen
from components.parts.figures import NAMES
from components.view import Page, View
from engine.analysis.compare import is_stressed
from engine.annuity.stage import FACTORS
from engine.factors.tables import COMMUTATION, CONVERSION, RETIREMENT, factor_tables
from engine.pipeline import Pipeline

YEARS_EARLY, YEARS_LATE, SUM = 5, 3, 100_000  # of the headline figures
LABELS = {RETIREMENT: "Retiring at {}", COMMUTATION: "Commutation at {}", CONVERSION: "Conversion at {}"}


def _in_money(kind: str, factor: float, normal_age: int) -> str:
    if kind == RETIREMENT:
        return f"1,000 a year from {normal_age} becomes {1000 * factor:,.0f}"
    if kind == COMMUTATION:
        return f"1,000 a year is worth {1000 * factor:,.0f} in cash"
    return f"{SUM:,} buys {SUM * factor:,.0f} a year"


def _figure(view: View, choices: Choices, kind: str, age: int) -> Figure:
    sex, beside = choices.main_sex, choices.beside

    def factor(run: Pipeline) -> float:
        return factor_tables(run)[kind, sex].at(age)

    label = f"{LABELS[kind].format(age)}, {NAMES[sex].lower()}"
    note = _in_money(kind, factor(view.run), choices.tables.normal_age)
    figure = replace(view, baseline=None).figure(label, factor, choices.spec, note=note, sex=sex)
    if beside and (kind, sex) in beside.tables.tables and (before := factor(beside.run)) > 0:
        moved = cell_text(factor(view.run) / before - 1, tables.CHANGE)
        return replace(figure, change=f"{moved} from {before:{choices.spec}} ({beside.word})")
    return figure


def _headline(view: View, choices: Choices) -> Answer:
    found, sex = choices.tables, choices.main_sex
    normal = found.normal_age
    age = int(choices.ages[0]) if found.no_retirement else normal
    early = max(normal - YEARS_EARLY, int(found.ages[0]))
    wanted = [(RETIREMENT, early), (RETIREMENT, normal + YEARS_LATE), (COMMUTATION, age), (CONVERSION, age)]
    shown = [(kind, at) for kind, at in wanted if kind in choices.kinds and math.isfinite(found[kind, sex].at(at))]
    sentences = [
        found.no_retirement or f"These factors exchange equal values, for a normal pension age of {normal}.",
        basis.terms_in_words(view.run),
    ]
    if is_stressed(view.run):
        sentences.append(f"They are stressed ({stress_in_words(view.run)}), and are not best estimates.")
    return Answer(" ".join(sentences), [_figure(view, choices, kind, at) for kind, at in shown])


def answer(view: View) -> Iterator[Block]:
    choices = chosen(view)
    if not view.printing:  # the board paper has a cover of its own
        yield basis.cover(view, choices, marks.paper_size(view))
    yield _headline(view, choices)
    yield from basis.draft(view, choices)
    yield from basis.offer_to_accept(view, choices)
    yield from basis.other_start_age(view, choices)
    yield view.controls()
    yield Buttons(
        [
            Button("Print the tables", {"do": "print"}, primary=True),
            Button("Booklet (Word)", download="factors.docx", primary=True),
            Button("Booklet (Excel)", download="factors.xlsx", primary=True),
        ],
        "" if choices.beside else "To see last year's beside these, pin a baseline or choose a signed valuation.",
    )
    yield from basis.comparison(view, choices)
    for kind in choices.kinds:
        yield from tables.of_kind(view, choices, kind)
        if not choices.beside and not choices.by_month:
            yield tables.by_age_chart(view, choices, kind)
    if choices.beside:
        yield tables.change_chart(view, choices, choices.beside)


def detail(view: View) -> Iterator[Block]:
    choices = chosen(view)
    yield from quote.blocks(view)
    yield from in_force.blocks(view, choices)
    yield from basis.blocks(view, choices)


PAGE = Page(
    "/factors",
    "Factors",
    "What is a fair pension at another age, and a fair lump sum?",
    (
        "factors.normal_age",
        "annuity.interest",
        "annuity.indexation",
        "annuity.deferred_indexation",
        "annuity.valuation_date",
        "annuity.timing",
        "annuity.frequency",
        "annuity.spouse_share",
        "annuity.married",
        "annuity.deaths_before_start",
        "annuity.unisex_male_share",
    ),
    answer,
    detail,
    rests_on=(FACTORS,),
    explains=(FACTORS,),
    also_uses=("annuity.deferred_indexation",),
    manual="factors.md",
)
