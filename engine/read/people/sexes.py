"""The sex of each person in a list, from words, titles or codes.

The user's answers on codes stand in the reading as `sexes=1 female & 2 male`, and those on words under fingerprints.
Neither touches a status that is written in the same way.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import LongviewError, counted
from ...methods.lifetable import Array
from ...notices import Remedy
from ...scenario.reading import fingerprint
from ..cells import labels
from ..cells.numbers import distinct, is_error, is_missing
from ..cells.vocabulary import meaning, words
from ..evidence import Point, Way, settle
from .legends import legend_of
from .records import Records, said

POSITIONS = {"male": 0, "female": 1}
OTHER = {"male": "female", "female": "male"}
NEITHER = "neither"
CODE_PAIRS = (("1", "2"), ("0", "1"))
NOT_STATED = ("", "u", "x")
MOST_UNKNOWN = 4  # more words than this are not a way of writing the sex


@dataclass(frozen=True)
class Label:
    """One way in which a column writes a sex. It stands in `rows` rows, and first at the position `first`."""

    text: str
    rows: int
    first: int


def _text(cell: Any) -> str:
    """A cell's words. The codes 01 and 1.0 are both 1."""
    code = re.fullmatch(r"0?(\d)(?: 0+)?", words(cell))
    return code[1] if code else words(cell)


def _is_code(text: str) -> bool:
    return bool(re.fullmatch("[0-9]", text))


def _fingerprint(text: str) -> str:
    return fingerprint(f"sex {text}")


def _answers(records: Records) -> dict[str, str]:
    """What the reading says under `sexes`, by code."""
    answers = {}
    for entry in records.rule.listed("sexes"):
        name, _, sex = entry.strip().rpartition(" ")
        if not name or sex not in (*POSITIONS, NEITHER):
            message = 'In a list of people, write the sexes as in "sexes=1 female & 2 male". Correct the reading.'
            raise LongviewError(message, records.asker.kind.reading_key)
        answers[_text(name)] = sex
    return answers


def _entries(records: Records, sexes: dict[str, str]) -> dict[str, str]:
    """The entries that give these labels their sexes. A digit tells nothing of anyone, but a word might."""
    entries = {_fingerprint(text): sex for text, sex in sexes.items() if not _is_code(text)}
    if codes := {text: sex for text, sex in sexes.items() if _is_code(text)}:
        entries["sexes"] = " & ".join(f"{code} {sex}" for code, sex in (_answers(records) | codes).items())
    return entries


def _known(records: Records, column: int, cells: Array, own: Array) -> dict[str, str]:
    """Gives the sexes that the reading, the vocabulary or a legend states. `own` are the members' own cells."""
    answers, both = _answers(records), np.append(own, cells)
    letters = [cell for cell in both if not labels.sex_word(cell) and not _text(cell).isdigit()]
    coded = labels.sex_codes(letters, records.region.columns[records.columns.get("sex", column)].header)
    if any(_is_code(_text(cell)) for cell in both):
        coded = coded | legend_of(records, records.columns.get("sex", column)) | legend_of(records, column)
    known = {}
    for cell in both:
        text = _text(cell)
        sources = (said(records.rule, cell), labels.sex_word(cell), coded.get(text), meaning(cell, "title"))
        answer = answers.get(text) or records.rule.entries.get(_fingerprint(text))
        if sex := answer or next((sex for sex in sources if sex in POSITIONS), None):
            known[text] = sex
    return {text: sex for text, sex in coded.items() if text.isdigit()} | known


def _may_be_a_sex(cell: Any) -> bool:
    """Dates, amounts, and words for "unknown" or "both" are not asked about: their rows are set aside."""
    text = _text(cell)
    if is_missing(cell) or is_error(cell) or text in NOT_STATED or labels.row_kind(cell) or labels.sex_word(cell):
        return False
    return len(text) <= 2 or not re.search(r"\d", text)


def _unknown(records: Records, cells: Array, positions: Array, known: dict[str, str]) -> list[Label]:
    """Lists the labels that are still open among the rows in use."""
    by_text: dict[str, list[int]] = {}
    for k, cell in enumerate(cells):
        if _text(cell) not in known and _may_be_a_sex(cell):
            by_text.setdefault(_text(cell), []).append(k)
    if len(by_text) > MOST_UNKNOWN:
        return []
    rows = {text: np.isin(positions, some) & records.good for text, some in sorted(by_text.items())}
    return [Label(text, int(where.sum()), int(where.argmax())) for text, where in rows.items() if where.any()]


def _headcount(found: list[Label], sexes: dict[str, str]) -> str:
    men, women = (sum(label.rows for label in found if sexes[label.text] == sex) for sex in POSITIONS)
    return f"men {men:,}, women {women:,}"


def _settle_codes(records: Records, column: int, found: list[Label], known: dict[str, str]) -> dict[str, str]:
    """Settles one or both of the codes 1 and 2, or 0 and 1. Once one has its sex, the other has the other."""
    asker, sheet, codes = records.asker, records.sheet, [label.text for label in found]
    taken = {sex for text, sex in known.items() if text.isdigit()}
    choices = {sex: dict(zip(codes, (sex, OTHER[sex]), strict=False)) for sex in POSITIONS}
    ways = {}
    for name, sexes in choices.items():
        label = f"{codes[0]} is {name}" if len(codes) == 1 else f"{codes[0]} is {name}, {codes[1]} {OTHER[name]}"
        text = f"{sheet.title}: in column {records.name(column)}, it is taken that {label}."
        ways[name] = Way(label, _entries(records, sexes), _headcount(found, sexes), name not in taken, text)
    counts = "; ".join(f"code {label.text} stands in {counted(label.rows, 'row')}" for label in found)
    question = (
        f"{sheet.title}: column {records.name(column)} gives the sex as a code, which the file does not explain: "
        f"{counts}. Which is which?"
    )
    earlier = {"1": "male", "2": "female"}.get(codes[0])
    name = settle(asker, Point(sheet, question, ways, earlier=earlier))
    if not taken:  # the earlier way was taken, in versions 1 and 2
        swap = asker.answer(sheet, _entries(records, {"1": "female", "2": "male"}))
        remedy = Remedy("1 is female, 2 male", {asker.kind.reading_key: swap})
        asker.note("sex-codes", f"{sheet.file}: sex 1 was read as male and 2 as female.", remedy=remedy)
    return choices[name]


def _ask_of_words(records: Records, column: int, found: list[Label], any_known: bool) -> None:
    """Asks about the first word that is not known, by its row; or about both at once, if there are no others."""
    first, last = found[0], found[-1]
    row, other_row = records.rows[first.first], records.rows[last.first]
    ways = {}
    if len(found) == 2 and not any_known:
        for sex in POSITIONS:
            sexes = {first.text: sex, last.text: OTHER[sex]}
            label = f"Row {row} is {sex}, and row {other_row} {OTHER[sex]}"
            ways[f"{sex} first"] = Way(label, _entries(records, sexes), _headcount(found, sexes))
    else:
        ways = {sex: Way(f"It means {sex}", _entries(records, {first.text: sex})) for sex in POSITIONS}
    ways[NEITHER] = Way("It means neither", _entries(records, {first.text: NEITHER}), taken="Those rows are not used.")
    question = (
        f"{records.sheet.place(records.region.rows[first.first], column)}: which sex does this mean? It stands in "
        f"{counted(first.rows, 'row')}."
    )
    settle(records.asker, Point(records.sheet, question, ways, earlier=NEITHER if any_known else None))


def sexes_of(records: Records, role: str = "sex") -> Array:
    """Reads a column of sexes as 0 for men and 1 for women. Any but the member's own may be empty, which is -1."""
    if role not in records.columns:  # the table is of one sex
        return np.full(len(records.rows), POSITIONS[str(records.region.tags.sex)], np.int8)
    column, (positions, cells) = records.columns[role], pd.factorize(records.cells(role))
    own = pd.unique(records.cells("sex")) if role != "sex" else cells[:0]  # a spouse's codes are the members'
    known = _known(records, column, cells, own)
    unknown = _unknown(records, cells, positions, known)
    written = {*known, *(label.text for label in unknown)}
    pair = max(CODE_PAIRS, key=lambda pair: len(written & set(pair)))
    codes = [label for label in unknown if label.text in pair]
    # Beside M and F, a lone 0 is likelier to mean "not known" than a sex.
    if codes and (not known or [label.text for label in codes] != ["0"] or "1" in known):
        known |= _settle_codes(records, column, codes, known)
    if others := [label for label in unknown if label.text not in known]:
        _ask_of_words(records, column, others, bool(known))
    names = [known.get(_text(cell), "") for cell in cells]
    sexes = np.array([POSITIONS.get(name, -1) for name in names], np.int8)[positions]
    none = distinct(cells, is_missing, bool) | np.array([name == NEITHER for name in names], bool)
    bad = (sexes < 0) & (role == "sex" or ~none[positions])
    records.reject_unreadable(
        column, bad, f"the {records.asker.kind.roles[role].lower()} is missing or not recognised. Write M or F."
    )
    return sexes
