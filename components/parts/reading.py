"""The reading of a source's files, for the user to see and change. It is the same for every kind of file."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from engine.editing.readings import changes_made, remembered
from engine.editing.samples import SAMPLES
from engine.errors import LongviewError
from engine.methods.lifetable import SEXES
from engine.read.by_age.propose import FORM
from engine.read.cells.labels import age_label, filled
from engine.read.cells.vocabulary import unaccented, words
from engine.read.files.sheet import Sheet, letters
from engine.read.layout import SKIP, VALUES, Book, Column, Kind, Layout, SheetLayout, account
from engine.read.people.headings import heading
from engine.read.people.payroll.kind import MEMBER_FILE
from engine.read.people.records import meant
from engine.read.stage import READERS
from engine.scenario import SETTINGS
from engine.scenario.link import encode
from engine.scenario.reading import CHOICES, Reading, Rule, fingerprint, increase_entry
from engine.store.cache import digest
from engine.store.library import manifest

from ..draw.blocks import Amendment, Amendments, Block, Button, Buttons, Grid, GridColumn, Heading, Text
from ..draw.frame import INK, SEX_COLOURS, chart
from ..draw.reading import MOST_COLUMNS
from ..view import View
from .figures import line, points

FACT_LABELS = {
    "sex": "Sex",
    "year": "Year",
    "measure": "The numbers are",
    "per": "Unit of the rates",
    "ages": "Ages are",
    "years": "Years are",
    "counted": "Headcounts at",
    "kind": "The curve holds",
    "compounding": "Compounding",
    "terms": "Terms are in",
    "date": "Date of the curve",
}
MOST_WORDS, LONGEST_HEADER = 24, 40
TAGS = {"ages": "ages_are", "years": "years_are"}
USUAL = {"per": 1, "ages": "completed", "years": "period"}


def _range(sheet: Sheet, rows: Any) -> str:
    return "none" if not len(rows) else "-".join(dict.fromkeys(str(sheet.rows[f(rows)]) for f in (np.min, np.max)))


def _detected(layout: SheetLayout, fact: str) -> str:
    """What the proposal holds for a fact, in words."""
    regions, name = layout.tables or layout.regions, TAGS.get(fact, fact)
    if found := next((region.found[fact] for region in regions if fact in region.found), None):
        return found
    values = [column for region in regions for column in region.columns.values() if column.role == VALUES]
    if fact in ("sex", "year", "measure"):
        if any(region.all(fact) or (fact == "year" and region.all("cohort")) for region in regions):
            return "From a column"
        if any(getattr(column.tags, fact) for column in values):
            return "From the headers"
        if any(getattr(tags, fact) for region in regions for _, tags in region.sections):
            return "From rows above"
    tags = [*(column.tags for column in values), *(region.tags for region in regions)]
    value = next(filter(None, (getattr(said, name, None) for said in tags)), USUAL.get(fact))
    return (
        "Not stated"
        if value is None or (fact in CHOICES and value not in CHOICES[fact])
        else CHOICES.get(fact, {}).get(value, str(value))
    )


def _sheet_inputs(
    kind: Kind, position: int, sheet: Sheet, layout: SheetLayout, rule: Rule, several: bool
) -> Amendments:
    def entry(name: str, label: str, detected: str, everywhere: bool = False) -> Amendment:
        command = {"call": "amend", "role": kind.source_key, "sheet": None if everywhere else position, "entry": name}
        options = {str(value): text for value, text in CHOICES[name].items()} if name in CHOICES else None
        return Amendment(label, command, rule.entries.get(name, ""), options, detected)

    regions = layout.tables or layout.regions
    rows = np.concatenate([np.empty(0, int), *(region.rows[[0, -1]] for region in regions if len(region.rows))])
    inputs = [
        entry("header", "Header rows", _range(sheet, regions[0].header if regions else [])),
        entry("rows", "Data rows", _range(sheet, rows)),
    ]
    if len(sheet.name) or layout.left_out:
        inputs.insert(0, entry("use", "This sheet is", layout.left_out.capitalize() or "Used"))
    by_age = not regions or any(region.form == FORM for region in regions)
    facts = kind.facts if by_age or not kind.confidential else kind.facts[:1]  # a list of lives can lack only its sex
    inputs += [entry(fact, FACT_LABELS[fact], _detected(layout, fact), several) for fact in facts]
    if kind is MEMBER_FILE:
        inputs.append(entry("status", "Status of these members", "From the rows, name or title"))
    return Amendments(f"{kind.source_key} sheet", inputs)


def _column(kind: Kind, position: int, j: int, column: Column | None, ruled: str) -> GridColumn:
    """The column's role, and for a column of values its sex."""
    command = {"call": "amend", "role": kind.source_key, "sheet": position, "entry": letters(j)}
    role = column.role if column else SKIP
    shown = (
        {"rate": "m", "Mx": "m"}.get(column.tags.measure or "", column.tags.measure)
        if column and role == VALUES
        else role
    )
    names = {**kind.roles, SKIP: "Not used", "dx": "Life-table deaths (not used)"}
    options = {name: label for name, label in names.items() if name != "dx"}
    own, _, sex = ruled.partition(" ")
    inputs = [
        Amendment(
            f"Column {letters(j)}",
            command | {"form": f"? {sex if sex in SEXES else ''}"},
            own,
            options,
            names.get(shown or "", "Values"),
        )
    ]
    note = column.why if column and role == SKIP else ""
    if column and role in kind.units:
        detected = kind.units[role].get(heading(column.header).every, "Period: not stated")
        inputs.append(
            Amendment(
                f"Period of column {letters(j)}",
                command | {"form": f"{role} ?"},
                column.unit,
                kind.units[role],
                detected,
            )
        )
    if column and role == VALUES:
        measure = shown if shown in kind.roles else VALUES
        detected = SEXES.get(column.tags.sex or "", "Sex: as elsewhere")
        inputs.append(
            Amendment(
                f"Sex in column {letters(j)}",
                command | {"form": f"{measure} ?"},
                sex if sex in SEXES else "",
                SEXES,
                detected,
            )
        )
        note = " ".join(
            filter(
                None,
                [
                    str(column.tags.year or ""),
                    f"age {age_label(*column.tags.age)}" if column.tags.age and column.tags.age[0] >= 0 else "",
                    column.tags.rest,
                ],
            )
        )
    return GridColumn(letters(j), role != SKIP, note, inputs)


def _grid(kind: Kind, position: int, sheet: Sheet, layout: SheetLayout, rule: Rule, content: str) -> Grid:
    known = {j: column for region in reversed(layout.tables or layout.regions) for j, column in region.columns.items()}
    ruled = rule.columns
    columns = [
        _column(kind, position, j, known.get(j), ruled.get(j, ""))
        for j in range(min(sheet.cells.shape[1], MOST_COLUMNS))
    ]
    return Grid(
        kind.source_key,
        position,
        digest(content)[:12],
        digest(str(rule), columns)[:12],
        len(sheet.rows),
        columns,
    )


def _words(kind: Kind, sheet: Sheet, layout: SheetLayout, rule: Rule) -> Iterator[Block]:
    """What each word in a column such as the status is taken to mean. Like the grid, this never leaves the page."""
    inputs = {}
    for region in layout.tables:
        for role, (_, choices) in kind.meanings.items():
            cells = pd.unique(sheet.cells[:, region.all(role)][region.rows].ravel())
            for cell in filled(cells[:MOST_WORDS]):
                command = {"call": "amend", "role": kind.source_key, "sheet": None, "entry": fingerprint(words(cell))}
                detected = choices.get(meant(kind, Rule(), role, cell) or "", "Not known: choose…")
                own = rule.entries.get(fingerprint(words(cell)), "")
                inputs[words(cell)] = Amendment(f"“{unaccented(cell)[:30]}” means", command, own, choices, detected)
    if inputs:
        yield Amendments(f"{kind.source_key} words", list(inputs.values()))


def _increases(kind: Kind, position: int, layout: Layout, rule: Rule) -> Iterator[Block]:
    """An input for the yearly increase of each column of pensions, where the files have more than one."""
    if "increase" not in kind.roles:
        return
    headers = {j: region.columns[j].header for region in layout[position].tables for j in region.all("pension")}
    in_all = sum(len(region.all("pension")) for sheet in layout for region in sheet.tables)
    columns = sorted({*(headers if in_all > 1 else ()), *rule.increases})
    if not columns:
        return
    inputs = []
    for j in columns:
        entry, header = increase_entry(j), " ".join(headers.get(j, "").split())[:LONGEST_HEADER]
        command = {"call": "amend", "role": kind.source_key, "sheet": position, "entry": entry}
        label = f"Increase of {letters(j)}, “{header}”" if header else f"Increase of column {letters(j)}"
        inputs.append(Amendment(label, command, rule.entries.get(entry, ""), detected="Not set"))
    yield Text(
        "Each part of a pension can have its own yearly increase, such as 2.5% or 0%. A part without one follows the "
        "row's increase, or else “Pension increases”. A rate in a header may be a cap, and is never taken."
    )
    yield Amendments(f"{kind.source_key} increases", inputs)


def _pick_sheet(view: View, book: Book, layout: Layout, role: str, trouble: str) -> int:
    """The sheet that a refusal names, or else the first that is used."""
    names = {
        str(k): " · ".join(filter(None, [sheet.file if len(book.files) > 1 else "", sheet.name]))
        + (f" ({laid_out.left_out})" if laid_out.left_out else "")
        for k, (sheet, laid_out) in enumerate(zip(book.sheets, layout, strict=True))
    }
    ranks = [
        (len(sheet.title) if sheet.title in trouble else 0, not laid_out.left_out, bool(laid_out.regions), -k)
        for k, (sheet, laid_out) in enumerate(zip(book.sheets, layout, strict=True))
    ]
    return int(view.pick(f"sheet-{role.partition('.')[2]}", "Sheet", "", names, str(-max(ranks)[-1])))


def _sample(view: View, role: str) -> Iterator[Block]:
    sample = SAMPLES[role](view.run)
    traces = [
        points(SEXES[name], *curve, SEX_COLOURS[name], size=4) if name in SEXES else line(name, *curve, INK)
        for name, curve in sample.curves.items()
    ]
    caption = f"From {view.run.dataset(role).label}, before anything is fitted."
    yield Text(sample.sentence, strong=True)
    if traces:
        yield chart(
            sample.title, traces, sample.x, sample.y, caption, log=sample.y.endswith("(q)"), height=130, wide=True
        )


def _changes(view: View, kind: Kind) -> Iterator[Block]:
    """What the user has changed so far; or else the offer of an earlier file's reading."""
    role, given = kind.source_key, view.run.given
    if made := changes_made(given, role):
        said = "; ".join(
            SETTINGS[key].show(value)
            if key == kind.reading_key
            else f"{SETTINGS[key].label}: {SETTINGS[key].show(value)}"
            for key, value in made.items()
        )
        legible = Reading.parse(given.get(kind.reading_key)).split_fingerprints()[0]
        edit = {"call": "amend", "role": role, "whole": True, "ask": "The reading, as text", "name": str(legible)}
        yield Buttons(
            [Button("Edit as text", edit), Button("Start again", {"remedy": dict.fromkeys(made)})],
            f"Your changes: {said}",
        )
    elif earlier := remembered(view.run, role):
        name, changes = earlier
        button = Button(
            "Read it the same way", {"remedy": {key: encode(value) for key, value in changes.items()}}, primary=True
        )
        yield Buttons([button], f"These headers are those of {name}, whose reading was corrected.")


def reading(view: View, role: str) -> Iterator[Block]:
    """The blocks that show how the files of the setting `role` are read, and let the user change it.

    There are none for bundled data, or for files that cannot even be opened."""
    run, reader, source = view.run, READERS[role], view.run.given.get(role)
    if view.printing or source is None or source in manifest():
        return
    try:
        book = run.get(reader.book)
    except LongviewError:  # the page says why
        return
    layout, trouble, accounts = tuple(SheetLayout(()) for _ in book.sheets), "", []
    try:
        layout = run.get(reader.layout)
        # Once one of several tables is chosen, the reader's own account leaves out the other sheets.
        accounts = [notice.text for notice in run.notices_of(reader.result) if notice.code == "reading-account"]
    except LongviewError as error:
        trouble = error.message
    title = "How the file is read" if len(book.files) == 1 else "How the files are read"
    yield Heading(title, accounts[0] if accounts else account(book, layout))
    yield from _changes(view, reader.kind)
    position = _pick_sheet(view, book, layout, role, trouble)
    sheet, several = book.sheets[position], False
    if len(book.sheets) > 1 and reader.kind.facts:
        several = view.switch(f"all-{role.partition('.')[2]}", "Change the lists below in all the sheets at once", "")
    yield view.controls()
    sample: list[Block] = []
    if not trouble:
        with suppress(LongviewError):  # a member's age needs the valuation year, which the page asks for
            sample = list(_sample(view, role))
    yield from sample[:1]
    rule = Reading.parse(run.given.get(reader.kind.reading_key)).at(sheet.file, sheet.name)
    if sheet.problem:
        yield Text(sheet.problem)
    else:
        yield _sheet_inputs(reader.kind, position, sheet, layout[position], rule, several)
        yield from _words(reader.kind, sheet, layout[position], rule)
        yield from _increases(reader.kind, position, layout, rule)
        yield _grid(reader.kind, position, sheet, layout[position], rule, run.key(reader.book))
    yield from sample[1:]
