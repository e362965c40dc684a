"""Labels whatever a stress has moved on a page, and puts the best estimate beside it.

The page is drawn with and without the stress, and the two are compared. So no page need know which of its own
figures a stress can reach.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..draw.blocks import Answer, Block, Chart, Figure, Heading, Table, Text
from ..draw.frame import with_title_ending

MOST_PAIRS = 2  # of columns, stressed and best, that one table has room for


def _content(block: Block) -> Any:
    """What a block says, apart from a caption or a note. None for a block that has no figures."""
    match block:
        case Chart():
            return block.title, block.figure["data"]
        case Table():
            return block.title, block.frame.to_csv()
        case Answer() | Text() | Heading():
            return block
    return None


def _words(stressed: str, best: str | None) -> str:
    if stressed == best or not stressed or "stress" in stressed.lower():
        return stressed
    others = " ".join(sentence for sentence in re.split(r"(?<=\.) ", best or "") if sentence not in stressed)
    return f"Under the stress: {stressed} On the best estimate: {others}" if others else f"Under the stress: {stressed}"


def _figure(figure: Figure, best: Figure | None) -> Figure:
    if figure.best_estimate or (best and figure.value == best.value):
        return figure
    return replace(figure, label=f"{figure.label}, stressed", best_estimate=best.value if best else "")


def _answer(answer: Answer, best: Answer | None) -> Answer:
    paired = best.figures if best and len(best.figures) == len(answer.figures) else [None] * len(answer.figures)
    figures = [_figure(figure, other) for figure, other in zip(answer.figures, paired, strict=True)]
    return Answer(_words(answer.sentence, best.sentence if best else None), figures)


def _side_by_side(table: Table, best: Table) -> Table | None:
    """One table with both values of each column that moved, if it has the room."""
    frame, other = table.frame, best.frame
    if len(frame) != len(other) or list(frame) != list(other):
        return None
    moved = [name for name in frame if not frame[name].equals(other[name])]
    if len(moved) > MOST_PAIRS:
        return None
    columns, formats = {}, dict(table.formats)
    for name, spec in zip(frame, table.specs, strict=True):
        pair = {f"{name}, stressed": frame[name], f"{name}, best estimate": other[name]}
        for heading, values in (pair if name in moved else {name: frame[name]}).items():
            columns[heading] = values.to_numpy()
            formats |= {heading: spec} if spec else {}
    return replace(table, frame=pd.DataFrame(columns), formats=formats)


def _tables(table: Table, best: Table | None) -> Iterator[Table]:
    if any("best estimate" in str(heading).lower() for heading in table.frame):
        yield table
    elif best and (both := _side_by_side(table, best)):
        yield both
    else:
        yield table if "stressed" in table.title else replace(table, title=f"{table.title}, stressed")
        if best:
            yield replace(best, title=f"{best.title}, best estimate")


def _labelled(block: Block, best: Any) -> Iterator[Block]:
    """`best` is the block of the same kind that stands in its place without the stress, if there is one."""
    match block:
        case Chart():
            yield block if "stressed" in block.title else with_title_ending(block, ", stressed")
            if best:
                yield with_title_ending(best, ", best estimate")
        case Table():
            yield from _tables(block, best)
        case Answer():
            yield _answer(block, best)
        case Text():
            yield replace(block, text=_words(block.text, best and best.text))
        case Heading():
            yield replace(block, intro=_words(block.intro, best and best.intro))


def _only_in(blocks: Sequence[Block], others: Sequence[Block]) -> list[Block]:
    contents = [_content(block) for block in others]
    return [block for block in blocks if (content := _content(block)) is not None and content not in contents]


def beside_best_estimate(stressed: Sequence[Block], best: Sequence[Block]) -> Iterator[Block]:
    """Takes one page's blocks with and without the stress."""
    moved, unmoved = _only_in(stressed, best), _only_in(best, stressed)
    counterparts: dict[int, Block | None] = dict.fromkeys(map(id, moved))
    for kind in set(map(type, moved)):
        ours, theirs = ([block for block in blocks if type(block) is kind] for blocks in (moved, unmoved))
        if len(ours) == len(theirs):
            counterparts |= zip(map(id, ours), theirs, strict=True)
    for block in stressed:
        yield from _labelled(block, counterparts[id(block)]) if id(block) in counterparts else [block]
