"""Gives members the status that stands in the name of their sheet or file, or in the title above their block."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from ....errors import counted
from ....methods.lifetable import Array
from ....notices import Remedy
from ....scenario.reading import NO_STATUS
from ...cells.labels import filled
from ...cells.numbers import distinct, is_missing
from ...cells.vocabulary import words
from ...evidence import Point, Way, settle
from ..later_deaths import MemberRecords
from ..list_names import Named, named_by
from ..statuses import CHOICES, LABELS, Status

PAID_NOW = (Status.IN_PAYMENT, Status.SUSPENDED, Status.DEPENDANT, Status.CHILD)
OF_SURVIVORS = (Status.DEPENDANT, Status.CHILD)


@dataclass(frozen=True)
class _Block:
    """The `rows` of a list that stand under one name, and the `entry` of a reading that gives their status."""

    place: str
    entry: str
    rows: Array
    named: Named


def _together(names: list[Named]) -> Named:
    """What several names over the same rows say. "Pensioners" gives way, since it often stands for everyone."""
    telling = [name for name in names if name.statuses - {"in payment"}] or names
    statuses = frozenset(status for name in telling for status in name.statuses)
    plain = [name for name in telling if name.plain]
    if plain and all(name.statuses >= plain[0].statuses for name in telling):
        return plain[0]
    return Named(statuses)


def _title(text: object) -> Named:
    """A title often speaks of the whole fund, so it counts only if it is plain or may end the pensions."""
    named = named_by(text)
    return named if named.plain or named.may_end or len(named.statuses - {"in payment"}) == 1 else Named()


def _names_over_all(records: MemberRecords) -> list[Named]:
    sheet, files = records.sheet, records.asker.book.files
    names = [named_by(sheet.name)]
    if len(files) > 1:
        stems = {file: words(PurePath(file).stem).split() for file in files}
        shared = set.intersection(*map(set, stems.values()))
        names.append(named_by(" ".join(word for word in stems[sheet.file] if word not in shared)))
    return names


def _inner_titles(records: MemberRecords) -> dict[int, str]:
    """The rows under the header that hold one text and no amount, by their position in the sheet."""
    cells, region = records.sheet.cells, records.region
    others = np.setdiff1d(np.arange(max(region.header, default=-1) + 1, len(cells)), region.rows, assume_unique=True)
    unpaid = region.rows[distinct(cells[region.rows, region.first("pension")], is_missing, bool)]
    found = {row: set(filled(cells[row])) for row in np.setdiff1d(np.append(others, unpaid), region.totals).tolist()}
    return {row: str(*texts) for row, texts in found.items() if len(texts) == 1}


def _blocks(records: MemberRecords) -> Iterator[_Block]:
    sheet, region, over_all = records.sheet, records.region, _names_over_all(records)
    above = [_title(cell) for cell in dict.fromkeys(filled(sheet.cells[: min(region.header, default=0)].ravel()))]
    inner = {row: _title(text) for row, text in _inner_titles(records).items()}
    if not any(title.statuses for title in (*above, *inner.values())):
        inner = {}
    position, last = np.searchsorted(list(inner), region.rows, side="right"), _together(above)
    yield _Block(sheet.title, "status", position == 0, _together([*over_all, *above]))
    for k, (row, title) in enumerate(inner.items(), 1):
        # A title that gives no status may or may not close the block before it.
        last = title if title.statuses else Named(last.statuses)
        place = f"{sheet.title}, under the title in row {sheet.rows[row]}"
        yield _Block(place, f"status_{sheet.rows[row]}", position == k, _together([*over_all, last]))


def _agrees(own: Array, status: int) -> Array:
    return np.asarray((own == status) | (np.isin(own, PAID_NOW) & (status in PAID_NOW)))


def _ask(records: MemberRecords, block: _Block, own: Array, question: str) -> str:
    def way(status: str) -> Way:
        rows = counted(int((own < Status.DEAD).sum()), "row")
        owed = LABELS.index(status) < Status.DEAD
        return Way(CHOICES[status], {block.entry: status}, f"{rows} valued so" if owed else f"{rows} owed nothing")

    ways = {status: way(status) for status in CHOICES if status in block.named.statuses}
    ways[NO_STATUS] = Way(
        "The name is no status",
        {block.entry: NO_STATUS},
        "each row is valued by its own cells",
        taken="Each row is valued by its own cells.",
    )
    return settle(records.asker, Point(records.sheet, f"{block.place}: {question}", ways, earlier=NO_STATUS))


def _plain_status(records: MemberRecords, block: _Block, own: Array, status: str) -> str:
    """Takes the status that a name plainly gives. Where guesses stand as they were, only the dead are taken out."""
    asker = records.asker
    if not asker.asks_guesses and status != "dead":
        if status == "in payment":  # which matters only to a row whose start lies ahead
            records.named_in_payment[block.rows] = own == Status.UNSAID
            return NO_STATUS
        return _ask(records, block, own, f"the name or title gives the status “{CHOICES[status]}”. Is that so?")
    text = f"{block.place}: the status “{CHOICES[status]}” is read from the name or title."
    otherwise = {asker.kind.reading_key: asker.answer(records.sheet, {block.entry: NO_STATUS})}
    asker.note("status-named", text, not asker.asks_guesses, Remedy("The name is no status", otherwise))
    return status


def _status_of_block(records: MemberRecords, block: _Block, own: Array, is_alone: bool) -> str:
    """Weighs a name against the rows' `own` statuses. Over a lone list, it may be a loose name for all the members."""
    named, unsaid = block.named, own == Status.UNSAID
    if not named.statuses or (own >= Status.DEAD).all():
        return NO_STATUS
    codes = [LABELS.index(status) for status in named.statuses]
    agreeing = np.any([_agrees(own, code) for code in codes], axis=0)
    against = ~unsaid & ~agreeing & (own < Status.DEAD)
    if is_alone and agreeing.any() and against.any():
        return NO_STATUS
    if against.any() and (named.plain or (named.may_end and not agreeing.any())):
        return _ask(records, block, own, "the name or title gives one status, and the rows give another. Which holds?")
    if named.plain:
        adds = unsaid.any() or (codes[0] in OF_SURVIVORS and (own == Status.IN_PAYMENT).any())
        if adds and codes[0] >= Status.DEAD and is_alone and agreeing.any():
            return _ask(records, block, own, "the name or title gives a status that only some rows have. Have all?")
        return _plain_status(records, block, own, *named.statuses) if adds else NO_STATUS
    is_loose = is_alone and not named.may_end and (len(codes) > 1 or codes == [Status.IN_PAYMENT])
    if is_loose or agreeing.any() or against.any():
        return NO_STATUS
    if codes == [Status.IN_PAYMENT]:
        return _plain_status(records, block, own, "in payment")
    return _ask(records, block, own, "the rows have no status, and the name or title hints at one. Which is it?")


def with_named_statuses(records: MemberRecords, own: Array) -> tuple[Array, Array]:
    """Gives each row's status once the names are read, and the status that its block has, if any.

    The reading's word on a block overrules the rows' `own`, unless they are owed nothing.
    """
    blocks, entries = [block for block in _blocks(records) if block.rows.any()], records.rule.entries
    is_alone = len(blocks) == 1 and len({sheet.title for sheet, _ in records.asker.tables()}) == 1
    status, of_block = own.copy(), np.zeros(len(own), np.int8)
    for block in blocks:
        chosen = entries.get(block.entry) or entries.get("status")
        said = chosen or _status_of_block(records, block, own[block.rows], is_alone)
        if said != NO_STATUS:
            of_block[block.rows] = code = LABELS.index(said)
            stands = (own >= Status.DEAD) | (_agrees(own, code) & (own > code))
            status[block.rows & ~stands] = code
    return status, of_block
