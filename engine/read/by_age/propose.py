"""Proposes the tables by age in a sheet: their rows, and what titles and names say of them."""

import itertools
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...methods.lifetable import Array
from ...scenario.reading import Rule
from ..cells import labels
from ..cells.labels import filled, is_blank
from ..cells.numbers import distinct, is_number
from ..cells.tags import Tags, footnote_tags, header_tags, layered, title_tags
from ..cells.vocabulary import mentions, phrases, words
from ..files.sheet import Sheet
from ..layout import SKIP, ULTIMATE, VALUES, Book, Column, Layout, Region, SheetLayout, rows_named
from .asides import NOT_A_TREND, SCALE, note_columns, with_trends, without_notes
from .blocks import Block, find_blocks
from .columns import DIMENSIONS, propose_columns
from .frames import Frame, find_frames, is_axis, row_text
from .headings import TitledRegion
from .sex_words import with_sex_words

FORM = "by age"
DATA, TOTAL, BLANK, OTHER, LEFT_OUT = range(5)
MOST_FOOTNOTES = 80
_SYMBOL_OF_EXPECTANCY = re.compile(r"\s*e ?[(_]?\d{1,3}\)?\s*")


def stated(rule: Rule) -> Tags:
    """Gives what the reading says of a whole sheet, as tags."""
    said = rule.entries
    year, per = (int(said[name]) if name in said else None for name in ("year", "per"))
    return Tags(
        sex=said.get("sex"),
        measure=said.get("measure"),
        year=year,
        per=per,
        counted=said.get("counted"),
        ages_are=said.get("ages"),
        years_are=said.get("years"),
    )


def _name_tags(sheet: Sheet) -> list[Tags]:
    """Of the sheet's name, and then the file's."""
    names = [*reversed(sheet.name.split("/")), sheet.file]
    return [title_tags(re.sub(r"(\.[a-zA-Z]\w{1,3})+$", "", name)) for name in names if name]


def _section_tags(row: Array, delimiter: str) -> Tags:
    texts = list(dict.fromkeys(filled(row)))
    whole = layered(header_tags(text) for text in texts)
    return whole if whole.says_something and not whole.rest else title_tags(row_text(row, delimiter))


def _mark_first_weeks(states: Array, keys: Array) -> None:
    """After "0 weeks", bare numbers are weeks and months too, until a label says years."""
    first = next((k for k, cell in enumerate(keys) if labels.is_within_first_year(cell)), len(keys))
    years = next((k for k in range(first, len(keys)) if labels.age(keys[k]) and not is_number(keys[k])), first)
    states[first:years] = TOTAL


def _mark_numbered_notes(states: Array, last_values: Array) -> None:
    """Below a table, "1" beside a sentence is a footnote and not an age."""
    for k, row in enumerate(last_values, len(states) - len(last_values)):
        if (cells := filled(row)) and all(len(str(cell).split()) > 3 for cell in cells):
            states[k] = LEFT_OUT


def _states_by_label(keys: Array, parse: Callable[[Any], Any], rule: Rule) -> Array:
    """A first guess at what each row is, from its age or year alone. The reading may say what a label means."""
    said = {words(text): meant for text, meant in rule.words.items()}

    def state(cell: Any) -> int:
        if said and (meant := said.get(words(cell))):
            return LEFT_OUT if meant == SKIP else DATA
        if parse(cell) is not None and not _SYMBOL_OF_EXPECTANCY.fullmatch(str(cell)):
            return DATA
        if is_blank(cell):
            return BLANK
        return TOTAL if labels.row_kind(cell) else OTHER

    return distinct(keys, state, int)


def _is_text_row(row: Array, own: list[Any], values: list[int]) -> bool:
    """It has no number among its values, or one merged cell runs across it. `own` are its cells in the table."""
    is_merged = len(own) > 1 and len(set(own)) == 1
    return is_merged or not any(map(is_number, row[values]))


def _says_total(cells: Array) -> bool:
    return any(labels.row_kind(cell) == "total" for cell in filled(cells))


def _names_summary(label: Any) -> bool:
    """Whether a row's label names a figure that is worked out from the table, as "Life expectancy at 65" and e0 do."""
    if not isinstance(label, str):
        return False
    return header_tags(label).measure in ("ex", "other") or bool(_SYMBOL_OF_EXPECTANCY.fullmatch(label))


def _settle_other_rows(region: Region, sheet: Sheet, body: Array, key: int, states: Array, span: slice) -> Region:
    """Looks at the whole of each row whose label, in the column `key`, is no age or year."""
    values = region.all(VALUES)
    inner_dimensions = [
        j for j, column in region.columns.items() if j > key and column.role in DIMENSIONS and column.role != "cohort"
    ]
    last_data = int(np.flatnonzero(states == DATA).max(initial=-1))
    sections, strays, in_footer = [], [], False
    for k in np.flatnonzero((states != DATA) & (states != LEFT_OUT)).tolist():
        row = sheet.cells[body[k]]
        own = filled(row[list(region.columns)])
        if not own:
            continue
        has_data_below = k < last_data
        is_summary = any(map(_names_summary, filled(row[span.start : key + 1])))
        in_footer = in_footer or (is_summary and not has_data_below)
        if _is_text_row(row, own, values):
            states[k] = OTHER
            if has_data_below and not labels.is_note(own[0]):
                sections.append((int(body[k]), _section_tags(row[span] if filled(row[span]) else row, sheet.delimiter)))
        elif is_summary or in_footer:
            states[k] = OTHER
        elif states[k] == TOTAL or _says_total(row[: key + 1]):
            states[k] = TOTAL
        elif states[k] == BLANK and filled(row[inner_dimensions]) and (states[:k] == DATA).any():
            states[k] = DATA  # the label stands only in the first of its rows
        elif not labels.is_note(own[0]) and not (has_data_below and is_axis(row)):
            strays.append(body[k])
    return replace(
        region,
        rows=body[states == DATA],
        totals=body[states == TOTAL],
        sections=tuple(sections),
        strays=np.array(strays, int),
    )


def _with_rows(region: Region, sheet: Sheet, body: Array, rule: Rule, span: slice) -> Region:
    """Sorts the body's rows into data, totals, sections and strays. The rest are notes."""
    key = next((j for role in ("age", "year", "cohort") for j in region.all(role)), None)
    if key is None:
        return region
    parse = labels.age if region.columns[key].role == "age" else labels.year
    states = _states_by_label(sheet.cells[body, key], parse, rule)
    _mark_first_weeks(states, sheet.cells[body[:30], key])
    _mark_numbered_notes(states, sheet.cells[np.ix_(body[-MOST_FOOTNOTES:], np.array(region.all(VALUES), int))])
    region = _settle_other_rows(region, sheet, body, key, states, span)
    if (named := rows_named(sheet, rule, "leave_out")) is None:
        return region
    # The layout sets apart the named rows of data, as it does for every kind of file.
    return replace(
        region,
        totals=np.setdiff1d(region.totals, named),
        strays=np.setdiff1d(region.strays, named),
        left_out=np.intersect1d(np.union1d(region.totals, region.strays), named),
    )


def _footnotes(sheet: Sheet, frame: Frame) -> list[Tags]:
    rows = sheet.cells[frame.body[-MOST_FOOTNOTES:]]
    return [footnote_tags(cell) for row in rows if len(texts := filled(row)) == 1 and isinstance(cell := texts[0], str)]


def _context(block: Block, constants: list[Any], further: list[Tags]) -> Tags:
    """What holds for a whole table, from the nearest source that says it. `further` are those beyond its titles."""
    columns = block.columns
    corner = [replace(title_tags(c.header), rest="") for c in columns.values() if c.role in ("age", "year")]
    corner += [Tags(ages_are=c.tags.ages_are, years_are=c.tags.years_are) for c in columns.values() if c.role == VALUES]
    fixed = [replace(header_tags(cell), year=None, age=None, rest="") for cell in constants]
    fixed = [replace(said, sex=None) if said.sex == "total" else said for said in fixed]
    titles = [title_tags(text) for text in block.titles]
    borrowed = [replace(title_tags(text), sex=None, years_are=None, subject=None, rest="") for text in block.borrowed]
    tags = layered([*fixed, *corner, *titles, *borrowed, *further])
    if tags.measure in ("headcount", "ex"):  # "assured lives" and "expectation of life" often head a table of rates
        tags = replace(
            tags, measure=next((title.measure for title in titles if title.measure in ("q", "m")), tags.measure)
        )
    # A column of years says what they are, whatever the title calls the table.
    if any(column.role == "cohort" for column in columns.values()):
        return replace(tags, years_are="period" if any(c.role == "year" for c in columns.values()) else "cohort")
    return tags


def _subject(tags: Tags, columns: dict[int, Column], texts: list[str]) -> str | None:
    """What a table is about, if not mortality. "Disabled lives' mortality" is still mortality."""
    values = [column for column in columns.values() if column.role == VALUES]
    if not values:
        return next((column.tags.subject for column in columns.values() if column.tags.subject), tags.subject)
    if any(column.chosen for column in values) or not tags.subject:
        return None
    if said_outright := [title_tags(text).subject for text in texts if "states_subject" in mentions(text, "topic")]:
        return said_outright[0]
    named = any(column.tags.measure in ("deaths", "survivors", "m") for column in values)
    said = [phrase.meanings for text in texts for phrase in phrases(text, "subject", "topic")]
    return None if named or any(meanings == {"topic": "mortality"} for meanings in said) else tags.subject


def _lacks(region: Region, by_duration: bool, wanted: str | None) -> str:
    values = [region.columns[j] for j in region.all(VALUES)]
    has_ages = region.all("age") or any(c.tags.age for c in values) or any(tags.age for _, tags in region.sections)
    if region.tags.subject not in (None, wanted):
        return wanted or "mortality"
    if by_duration:
        return ULTIMATE
    if not has_ages:
        return "a column of ages"
    if not values:
        return "a column of numbers"
    return "" if len(region.rows) else "rows"


def _by_duration(sheet: Sheet, frame: Frame, columns: dict[int, Column]) -> bool:
    """A select table: ages down the side, and 1, 2, 3… along the top."""
    values = {j: column for j, column in columns.items() if column.role == VALUES}
    if (
        len(values) < 2
        or not frame.header
        or any(column.tags.says_something or column.chosen for column in values.values())
    ):
        return False
    return all(labels.age(cell) for cell in sheet.cells[frame.header[-1], list(values)])


def _region(sheet: Sheet, frame: Frame, block: Block, tags: Tags, rule: Rule, wanted: str | None) -> Region:
    """One block as a table. `tags` are what holds for all of it."""
    columns = block.columns
    texts = [*block.titles, *(column.header for column in columns.values()), sheet.name]
    subject = None if "measure" in rule.entries else _subject(tags, columns, [*texts, sheet.file])
    subject = subject or (wanted if any(c.tags.subject == wanted for c in columns.values()) else None)
    if wanted == SCALE and any(column.why == NOT_A_TREND for column in columns.values()):
        tags = replace(tags, per=None, measure=None)  # the titles speak of the base table
    names = (title.split(",")[0].strip() for title in block.titles if "names_population" in mentions(title, "topic"))
    whole = TitledRegion(
        FORM,
        tuple(frame.header),
        frame.body,
        columns,
        stated(rule).over(replace(tags, subject=subject)),
        population=next(names, ""),
        topics=frozenset(topic for text in [*texts, *block.borrowed] for topic in mentions(text, "topic")),
        titles=block.titles,
    )
    region = _with_rows(whole, sheet, frame.body, rule, block.span)
    return replace(region, lacks=_lacks(region, _by_duration(sheet, frame, columns), wanted))


def _tags_by_block(blocks: list[Block], constants: list[Any], further: list[Tags]) -> list[Tags]:
    """Where a later block alone says that it is for a year of birth, the file's name cannot say so of the rest."""
    own_kinds = [_context(block, constants, []).years_are for block in blocks] if len(blocks) > 1 else []
    if "cohort" in own_kinds[1:]:
        further = [replace(tags, years_are=None) for tags in further]
    return [_context(block, constants, further) for block in blocks]


def propose(sheet: Sheet, rule: Rule, wanted: str | None = None) -> list[Region]:
    """Finds the tables by age in a sheet, each with its columns' roles and its rows.

    `wanted` is the subject to look for, if that is not mortality.
    """
    regions, earlier, whole_sheet = [], Tags(), with_sex_words(sheet, rule)
    for frame in find_frames(whole_sheet, rule):
        if not len(frame.body):
            continue
        notes = note_columns(whole_sheet, frame, rule)
        sheet = without_notes(whole_sheet, frame, notes)
        columns, constants = propose_columns(sheet, frame, rule, wanted)
        columns = dict(sorted((columns | dict.fromkeys(notes, Column(SKIP, why="notes"))).items()))
        blocks = find_blocks(sheet, frame, with_trends(sheet, frame, columns, wanted))
        by_block = _tags_by_block(blocks, constants, [earlier, *_footnotes(sheet, frame), *_name_tags(sheet)])
        regions += [_region(sheet, frame, *pair, rule, wanted) for pair in zip(blocks, by_block, strict=True)]
        earlier = replace(by_block[0], rest="", subject=None)
    return regions


def names_before_titles(book: Book, layout: Layout) -> Layout:
    """Lets the sheets' names decide the year, sex or measure, where they differ and the sheets share one title."""
    settled = list(layout)
    for file, fact in itertools.product(book.files, ("year", "sex", "measure")):
        used = [k for k, sheet in enumerate(book.sheets) if sheet.file == file and layout[k].tables and sheet.name]
        if len(used) < 2 or len({getattr(region.tags, fact) for k in used for region in layout[k].tables}) > 1:
            continue
        named = {k: getattr(_name_tags(book.sheets[k])[0], fact) for k in used}
        if all(named.values()) and len(set(named.values())) > 1:
            for k in used:
                regions = tuple(
                    replace(region, tags=replace(region.tags, **{fact: named[k]})) for region in settled[k].regions
                )
                settled[k] = SheetLayout(regions)
    return tuple(settled)
