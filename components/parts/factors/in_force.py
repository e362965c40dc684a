"""The fund's own factors: the boxes that they are pasted into, and where they are generous or mean."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.errors import LongviewError, counted, spans
from engine.factors.in_force import CHANGE, FACTOR, FAIR, PRICE, InForce, in_force
from engine.factors.pasted import read_pasted
from engine.factors.tables import COMMUTATION, CONVERSION, RETIREMENT, UNISEX
from engine.scenario.link import VIEW_PREFIX

from ...draw.blocks import Block, Chart, Control, Controls, Heading, Text
from ...draw.frame import SEX_COLOURS, chart
from ...draw.statement import Statement
from ...view import View
from ..figures import NAMES, bars, rule
from .choices import KINDS, Choices
from .tables import caption, marked

TITLE = "The factors in force"
HOW_TO_PASTE = (
    "Copy your fund's table in Excel, with the ages in its first column, and paste it below. It may have a column for "
    "each sex or for each month. What you paste is kept in this page's link."
)
EXAMPLES = {
    RETIREMENT: "Age\tMen\tWomen\n60\t74%\t76%\n61\t78%\t80%",
    COMMUTATION: "60\t16.5\n65\t14.5",
    CONVERSION: "60\t5.6%\n65\t6.4%",
}
FORMS = {
    RETIREMENT: {FACTOR: "Factors, such as 0.73 or 73%", CHANGE: "Reductions and increases, such as 27%"},
    COMMUTATION: {FACTOR: "Lump sums for 1 a year"},
    CONVERSION: {FACTOR: "Rates, such as 0.066 or 6.6%", PRICE: "Prices of 1 a year, such as 15.1"},
}
MEANINGS = {
    RETIREMENT: "The gain is how much more pension the member gets than one of equal value on this basis.",
    COMMUTATION: "The gain is how much more cash the member gets than the pension given up is worth on this basis.",
    CONVERSION: "The gain is how much more pension the member gets than the sum would buy on this basis.",
}


@dataclass(frozen=True)
class Box:
    """What was pasted for one kind, and what was `found` in it or else the `error`. `notes` say how it was read."""

    kind: str
    text: str
    form: str = FACTOR
    found: InForce | None = None
    error: str = ""
    notes: tuple[str, ...] = ()


def _box(view: View, choices: Choices, kind: str) -> Box:
    text, tables = view.parameter(f"own_{kind}"), choices.tables
    if not text.strip():
        return Box(kind, "")
    label = f"The {kind} numbers are"
    form = view.pick(f"form_{kind}", label, "As your table writes them.", FORMS[kind])
    try:
        pasted = read_pasted(text)
        sex, notes = UNISEX if UNISEX in tables.sexes else tables.sexes[0], []
        if not all(entry.sex for entry in pasted.entries):
            options = {sex: NAMES[sex] for sex in tables.sexes}
            sex = view.pick(f"sex_{kind}", f"The {kind} factors are for", "No heading names a sex.", options, sex)
            notes.append(f"No heading names a sex, so they are set against the table “{NAMES[sex]}”.")
        found = in_force(pasted, tables, kind, sex, form)
    except LongviewError as error:
        return Box(kind, text, form, error=error.message)
    if pasted.order_assumed:
        notes.append("The columns have no headings, and are assumed to be men, then women, then any unisex.")
    if found.as_percent:
        notes.append("The numbers are taken as per cent.")
    if unknown := int(found.rows["own"].isna().sum()):
        notes.append(f"This basis has nothing to set against {counted(unknown, 'pasted factor')}.")
    return Box(kind, text, form, found, notes=tuple(notes))


def boxes(view: View, choices: Choices) -> list[Box]:
    """Reads what was pasted for each kind that is shown, and asks what its numbers are."""
    return [_box(view, choices, kind) for kind in choices.kinds]


def _control(box: Box) -> Control:
    label, key = f"{KINDS[box.kind]} factors in force", f"{VIEW_PREFIX}own_{box.kind}"
    return Control(key, label, "", "lines", [box.text], placeholder=EXAMPLES[box.kind], error=box.error)


def _age(months: int) -> str:
    return f"{months // 12}y {months % 12}m" if months % 12 else str(months // 12)


def _ages(rows: pd.DataFrame, chosen: pd.Series) -> str:
    """Names the chosen ones of one sex's ages, as runs."""
    if not (rows["months"] % 12).any():
        return spans(rows["months"][chosen] // 12)
    runs = rows["months"][chosen].groupby((~chosen).cumsum()[chosen])
    return ", ".join(" to ".join(dict.fromkeys((_age(run.min()), _age(run.max())))) for _, run in runs)


def _verdict(sex: str, rows: pd.DataFrame) -> str:
    gain, sentences = rows["gain"], []
    if (gain > FAIR).any():
        ages, age = _ages(rows, gain > FAIR), _age(rows["months"][gain.idxmax()])
        sentences.append(f"Generous at {ages}, most at {age}, where the member gets {gain.max():.1%} more.")
    if (gain < -FAIR).any():
        ages, age = _ages(rows, gain < -FAIR), _age(rows["months"][gain.idxmin()])
        sentences.append(f"Mean at {ages}, most at {age}, where the member gets {-gain.min():.1%} less.")
    return f"{NAMES[sex]}: {' '.join(sentences) or f'Fair at every age, to within {FAIR:.1%}.'}"


def _table(view: View, choices: Choices, box: Box, rows: pd.DataFrame) -> Statement:
    rows = pd.concat(group for _, group in rows.groupby("sex", sort=False))
    gain, by_month = rows["gain"], (rows["months"] % 12).any()
    frame = pd.DataFrame(
        {
            "Age": rows["months"].map(_age) if by_month else rows["months"] // 12,
            "For": rows["sex"].map(NAMES),
            **({} if box.form == FACTOR else {"As pasted": rows["pasted"]}),
            "In force": rows["factor"],
            "On this basis": rows["own"],
            "Member's gain": gain,
            "Verdict": np.select([gain > FAIR, gain < -FAIR, gain.notna()], ["Generous", "Mean", "Fair"], "–"),
        }
    )
    formats = {"": choices.spec, "Age": "d", "Member's gain": "+.1%"}
    formats |= {"As pasted": ".1%"} if box.form == CHANGE else {}
    note = f"{MEANINGS[box.kind]} Within {FAIR:.1%} counts as fair."
    return Statement(marked(f"{KINDS[box.kind]}: in force against this basis", view.run), frame, formats, note, False)


def _chart(view: View, kind: str, rows: pd.DataFrame) -> Chart:
    by_sex = rows.groupby("sex", sort=False)
    return chart(
        marked(f"{KINDS[kind]}: the member's gain", view.run),
        [bars(NAMES[str(sex)], some["months"] / 12, some["gain"], SEX_COLOURS[str(sex)]) for sex, some in by_sex],
        "Age",
        "Member's gain",
        caption(view, "Above the line the factor in force is generous, and below it mean."),
        y_format="+.1~%",
        shapes=[rule("y", 0)],
    )


def findings(view: View, choices: Choices, box: Box, with_chart: bool) -> Iterator[Block]:
    """Says where one kind's factors in force are generous or mean. A table that cannot be read has no findings."""
    if box.found is None:
        return
    rows = box.found.rows
    yield Heading(f"In force: {KINDS[box.kind].lower()}", " ".join(box.notes))
    for sex, some in rows.dropna(subset="gain").groupby("sex", sort=False):
        yield Text(_verdict(str(sex), some), strong=True)
    yield _table(view, choices, box, rows)
    if with_chart:
        yield _chart(view, box.kind, rows)


def blocks(view: View, choices: Choices) -> Iterator[Block]:
    """The part of the page for the factors in force."""
    read = boxes(view, choices)
    if not view.printing:
        yield Heading(TITLE, HOW_TO_PASTE, on_paper=False)
        yield Controls([_control(box) for box in read])
        yield view.controls()
    for box in read:
        yield from findings(view, choices, box, with_chart=True)
