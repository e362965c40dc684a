"""A member's quote in words and tables. It is printed alone, so it carries its own warnings and basis."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from engine.annuity.stage import FACTORS
from engine.errors import counted
from engine.factors.quote import BOTH_SEXES, Age, Factor, Quote, age_at, either
from engine.factors.quote_checks import doubts_of_quote
from engine.factors.tables import COMMUTATION, RETIREMENT, UNISEX
from engine.methods.calendar import in_words
from engine.version import __version__

from ..draw.blocks import Answer, Block, Facts, Figure, Heading, Notices, Table, Text
from ..view import View
from . import marks
from .factors import basis
from .factors.choices import chosen
from .quote import SEXES

USUAL_PARTS = (0.1, 0.25, 0.5, 0.75, 1.0)
FACTORS_USED = {
    "male": "Those for men.",
    "female": "Those for women.",
    UNISEX: "Those for both sexes together. The chances of living are those of each person's own sex.",
    BOTH_SEXES: "Those for both sexes together, since the basis has no table for the member's own sex.",
}
FACTOR, AMOUNT, CHANCE = ".6f", ",.2f", ".1%"


def _span(age: Age) -> str:
    return f"{counted(age.years, 'year')} {counted(age.months, 'month')}"


def _percent(share: float) -> str:
    return f"{share * 100:g}%"


def _headline(view: View, quote: Quote, part: float | None) -> Answer:
    money, normal_age = view.exact_money, quote.factors.normal_age
    gap = _span(Age(*divmod(abs(quote.months_late), 12)))
    due, paid, date = money(quote.member.pension), money(quote.pension), in_words(quote.member.date)
    if quote.months_late < 0:
        name, sentence = "Early pension", f"Taken {gap} early, on {date}, {due} a year at {normal_age} becomes {paid}."
    elif quote.months_late > 0:
        name, sentence = "Late pension", f"Taken {gap} late, on {date}, {due} a year at {normal_age} becomes {paid}."
    else:
        name, sentence = "Pension", f"On {date} the member is at the normal age, so the pension stays {paid} a year."
    figures = [
        Figure(f"{name}, a year", paid, f"A factor of {quote.retirement.value:{FACTOR}}"),
        Figure("Lump sum for all of it", money(quote.lump_sum()), f"{quote.commutation.value:{FACTOR}} for 1 a year"),
    ]
    if part:
        left = f"It leaves {money((1 - part) * quote.pension)} a year"
        figures.append(Figure(f"Lump sum for {_percent(part)} of it", money(quote.lump_sum(part)), left))
    return Answer(f"{sentence} The factors are those at {in_words(quote.factors.terms.date)}.", figures)


def _working(quote: Quote) -> Table:
    normal_age, months = quote.factors.normal_age, quote.age.months
    rows = [("Yearly pension at the normal age", "As typed", f"{quote.member.pension:{AMOUNT}}")]

    def at_the_age(name: str, factor: Factor) -> None:
        if months:
            low, high = (f"{whole.value:{FACTOR}}" for whole in factor.between)
            how = f"{low} + {months}/12 × ({high} − {low})"
            rows.append((f"{name} at {_span(quote.age)}", how, f"{factor.value:{FACTOR}}"))

    for age, numerator, denominator, value in quote.retirement.between:
        young = min(age, normal_age)
        how = f"a({young}, {normal_age}) ÷ a({young}, {age}) = {numerator:{FACTOR}} ÷ {denominator:{FACTOR}}"
        rows.append((f"Retirement factor at {age}", how, f"{value:{FACTOR}}"))
    at_the_age("Retirement factor", quote.retirement)
    how = f"{quote.member.pension:{AMOUNT}} × {quote.retirement.value:{FACTOR}}"
    rows.append(("Yearly pension from the quote's date", how, f"{quote.pension:{AMOUNT}}"))
    for age, _, _, value in quote.commutation.between:
        rows.append((f"Commutation factor at {age}", f"a({age}, {age}), for the member alone", f"{value:{FACTOR}}"))
    at_the_age("Commutation factor", quote.commutation)
    how = f"{quote.pension:{AMOUNT}} × {quote.commutation.value:{FACTOR}}"
    rows.append(("Lump sum for the whole pension", how, f"{quote.lump_sum():{AMOUNT}}"))
    note = (
        "a(x, s) is the value at age x of 1 a year that starts at s. The age is in completed months, as in the table "
        "by years and months. Nothing is rounded until it is shown."
    )
    return Table("The working", pd.DataFrame(rows, columns=["Step", "How", "Result"]), {"Result": ""}, note)


def _parts_given_up(quote: Quote, part: float | None) -> Table:
    rows = [
        (_percent(share), share * quote.pension, quote.lump_sum(share), (1 - share) * quote.pension)
        for share in sorted({*USUAL_PARTS, part or 1.0})
    ]
    frame = pd.DataFrame(rows, columns=["Part", "Given up, a year", "Lump sum", "Pension left, a year"])
    note = "Only the member's own pension is given up. No tax, legal limit or guarantee is allowed for."
    return Table("The lump sum for each part given up", frame, {"": AMOUNT}, note)


def _chances(quote: Quote) -> Iterator[Block]:
    """An age that the member has already reached is no matter of chance, and is left out."""
    ahead, spouse_born = [row for row in quote.chances if row.date > quote.member.date], quote.member.spouse_born
    if not ahead:
        yield Text(f"The member has already reached {quote.chances[-1].age}.")
    elif not spouse_born:
        frame = pd.DataFrame(
            [(str(row.age), in_words(row.date), row.member) for row in ahead], columns=["Age", "On", "Chance"]
        )
        note = "For someone alive on the quote's date, and in average health."
        yield Table("The chance of living to a great age", frame, {"": CHANCE}, note)
    else:
        reaching = [
            (str(row.age), row.member, row.spouse, either(row.member, row.spouse), row.member * row.spouse)
            for row in ahead
        ]
        frame = pd.DataFrame(reaching, columns=["Age", "Member", "Spouse", "At least one", "Both"])
        note = "For two people alive on the quote's date and in average health, whose deaths are independent."
        yield Table("The chance of living to a great age", frame, {"": CHANCE}, note)
        together = [
            (
                *(str(row.age), in_words(row.date), str(age_at(spouse_born, row.date).years)),
                *(row.spouse_then, either(row.member, row.spouse_then), row.member * row.spouse_then),
            )
            for row in ahead
        ]
        columns = ["Member's age", "On", "Spouse's age", "Spouse alive", "Either alive", "Both alive"]
        yield Table(
            "The couple on those birthdays of the member", pd.DataFrame(together, columns=columns), {"": CHANCE}
        )


def _people(quote: Quote) -> Facts:
    member = quote.member
    lines = {"Member": f"{SEXES[member.sex]}, born {in_words(member.born)}, aged {_span(quote.age)}"}
    if member.spouse_sex and member.spouse_born:
        age = _span(age_at(member.spouse_born, member.date))
        lines["Spouse"] = f"{SEXES[member.spouse_sex]}, born {in_words(member.spouse_born)}, aged {age}"
    return Facts(lines)


def _basis(view: View, quote: Quote, assumed: list[str]) -> Facts:
    """The factor tables' own basis, after the column of them that was used."""
    used = [FACTORS_USED[quote.sex], "They are worked out on this basis, and may differ from the fund's in force."]
    if quote.factors.terms.spouse_share or quote.factors.terms.lives != "single":
        used.append("The retirement factor has the scenario's usual spouse, whoever is typed here.")
    lines = {"Factors": " ".join(used), **basis.facts(view.run, quote.factors).lines}
    if quote.sex != UNISEX:
        lines.pop("Unisex", None)
    if assumed:
        lines["Not yet stated"] = " ".join(assumed)
    return Facts(lines | {"Made with": f"Longview {__version__}. {view.source()}"})


def blocks(view: View, quote: Quote, part: float | None) -> Iterator[Block]:
    """The whole quote. `part` is the share of the pension that the member thinks of giving up."""
    # The page may show other kinds and sexes, or a comparison. The quote warns of an assumed share of men itself.
    choices = replace(chosen(view), kinds=[RETIREMENT, COMMUTATION], sexes=[], beside=None)
    cover = basis.cover(view, choices, marks.paper_size(view))
    subtitle = " · ".join(filter(None, [view.run.given.fund.name, cover.subtitle]))
    yield replace(cover, title="Retirement quote", subtitle=subtitle)
    yield _people(quote)
    yield _headline(view, quote, part)
    yield Notices([*doubts_of_quote(view.run, quote), *view.run.doubts(FACTORS)])
    yield _working(quote)
    yield _parts_given_up(quote, part)
    yield from _chances(quote)
    yield Heading("The quote's basis")
    yield _basis(view, quote, basis.assumptions(view, choices))
