"""The rows behind a year's lines and behind the auditor's queries. A member is named by file and row number alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.errors import LongviewError
from engine.pipeline import Pipeline
from engine.scenario.link import link_text
from engine.scenario.sections.year_end import rows_by_sheet
from engine.year_end.analysis import year_end
from engine.year_end.lines import EXPERIENCE
from engine.year_end.queries import Query
from engine.year_end.results import YearEnd

from ..draw.blocks import Block, Button, Buttons, Heading, Item, Items, Table, Text
from ..draw.rounding import adding_up
from ..draw.statement import Statement
from ..view import View
from .year_end_money import ROUNDED, amount_heading, whole_lines
from .year_end_words import words_of

MOST_ROWS, MOST_QUERIED = 50, 12
DOWNLOAD, QUERIES = "year-end-{}.csv", "queries"
SIDES = {"opening": "Last year", "closing": "This year"}
OTHERWISE = "year_end.missing_otherwise"
# What the user can say instead of one missing member, and of all of them.
INSTEAD = {
    "missing-dead": ("Has left", "Take every missing member as having left", "left"),
    "missing-left": ("Has died", "Take every missing member as dead", "dead"),
}
USUAL_FATES = dict.fromkeys(("year_end.missing_in_payment", "year_end.missing_others", OTHERWISE))


def _place(file: str, rows: str) -> str:
    if not rows:
        return ""
    return f"{file}, row {rows}" if rows.isdecimal() else f"{file}, rows {rows}"


def _for_the_page(described: pd.DataFrame) -> pd.DataFrame:
    """Gives where each member stands in the two files, with the status and the pension in each."""
    columns = {}
    for side, name in SIDES.items():
        file, rows, status, pension = (described[f"{side}_{part}"] for part in ("file", "rows", "status", "pension"))
        columns[f"{name}'s row"] = list(map(_place, file, rows))
        columns[f"{name}'s status"] = list(status.str.capitalize())
        columns[f"{name}'s pension"] = list(pension.where(pension != 0))
    return pd.DataFrame(columns, dtype=object)


def _table(title: str, frame: pd.DataFrame, amount: str, note: str, totals: tuple[int, ...] = ()) -> Table:
    formats = dict.fromkeys([*(f"{name}'s pension" for name in SIDES.values()), amount], ",.0f")
    return Statement(title, frame, formats, note, totals=totals)


def _line_rows(view: View, found: YearEnd, line: str) -> Table:
    (described, rest), total, heading = found.rows(line, MOST_ROWS), whole_lines(found)[line], amount_heading(view)
    frame = _for_the_page(described)
    if found.fate is not None:
        frame["What happened"] = described["happened"]
    summed = pd.DataFrame({frame.columns[0]: [*rest, "In all"]}).reindex(columns=frame.columns, fill_value="")
    frame = pd.concat([frame, summed], ignore_index=True)
    frame[heading] = [*adding_up([*described["amount"], *rest.values()], total), total]
    return _table(
        f"The rows of “{words_of(found)[line].label}”",
        frame,
        heading,
        f"The largest come first. {ROUNDED}",
        (len(frame) - 1,),
    )


def of_a_line(view: View, found: YearEnd) -> Iterator[Block]:
    """A button for each line that has rows, and the rows of the one that is pressed."""
    labels = {
        line: words.label
        for line, words in words_of(found).items()
        if np.any(np.abs(found.by_member[line]) >= 0.005) or line in found.of_no_member
    }
    chosen = view.parameter("line")
    buttons = [
        Button(label, {"set": {"view.line": None if line == chosen else line}}, pressed=line == chosen)
        for line, label in labels.items()
    ]
    yield Buttons(buttons, "Show the rows of:")
    if chosen in labels:
        yield _line_rows(view, found, chosen)
        yield Buttons([Button("Download all the rows of this line", download=DOWNLOAD.format(chosen))])


def _taken_otherwise(found: YearEnd, text: str | None) -> set[int]:
    """Finds the missing members whom the setting's text names."""
    rows, named = found.opening_rows, np.zeros(len(found.opening_rows.row), bool)
    for sheet, ranges in rows_by_sheet(text or ""):
        for first, last in ranges:
            named |= (rows.place == sheet - 1) & (rows.row >= first) & (rows.row <= (last or np.inf))
    missing = np.concatenate([query.members for query in found.queries if query.code in INSTEAD])
    return set(np.intersect1d(rows.member[named], missing).tolist())


def _naming(found: YearEnd, members: set[int]) -> str | None:
    """Writes the setting's text for these members."""
    rows, by_sheet = found.opening_rows, dict[int, list[str]]()
    for position in np.flatnonzero(np.isin(rows.member, list(members))):
        by_sheet.setdefault(rows.place[position] + 1, []).append(str(rows.row[position]))
    sheets = [", ".join(own) if sheet == 1 else f"{sheet}: {', '.join(own)}" for sheet, own in by_sheet.items()]
    return "; ".join(sheets) or None


def _title(query: Query) -> str:
    return f"{query.title}: {len(query.members):,}"


def _missing(view: View, found: YearEnd, query: Query) -> Iterator[Block]:
    """Lists missing members, each with the button that says otherwise."""
    of_one, of_all, fate = INSTEAD[query.code]
    amounts = np.sum([found.by_member[line][query.members] for line in EXPERIENCE], axis=0)
    largest = np.argsort(-np.abs(amounts), kind="stable")[:MOST_QUERIED]
    members, named = query.members[largest], _taken_otherwise(found, view.run.given.year_end.missing_otherwise)
    items = [
        Item(
            _place(row["opening_file"], row["opening_rows"]),
            f"{row['opening_status'].capitalize()}, with a pension of {view.exact_money(row['opening_pension'])}. "
            f"Effect on the liability: {view.exact_money(row['amount'])}.",
            [Button(of_one, {"remedy": {OTHERWISE: _naming(found, named ^ {int(member)})}})],
        )
        for member, row in zip(members, found.described(members, amounts[largest]).to_dict("records"), strict=True)
    ]
    yield Items(_title(query), items)
    if len(query.members) > MOST_QUERIED:
        yield Text(
            f"These are the {MOST_QUERIED} largest. The download has them all, and any row can be typed under "
            "“Missing members taken the other way” in the settings."
        )
    changes = {key: link_text(key, None if key == OTHERWISE else fate) for key in USUAL_FATES}
    yield Buttons([Button(of_all, {"remedy": changes})])


def _queried(view: View, found: YearEnd, query: Query) -> Table:
    described, heading = found.queried(query, MOST_QUERIED), "Effect on the liability"
    frame = _for_the_page(described).assign(**{heading: described["amount"]})
    note = (
        f"These are the {MOST_QUERIED} largest. The download has them all." if len(query.members) > len(frame) else ""
    )
    return _table(_title(query), frame, heading, note)


def queries(view: View, found: YearEnd) -> Iterator[Block]:
    """What an auditor would ask about. A report has only the counts, since a row gives away one person's pension."""
    if found.fate is None:
        return
    title = "What an auditor would query"
    if not found.queries:
        yield Heading(title, "Nobody is missing or back, no birth date or sex has changed, and no pension stands out.")
        return
    if view.printing:
        counts = [(query.title, len(query.members)) for query in found.queries]
        yield Table(title, pd.DataFrame(counts, columns=["Query", "Members"]), {"Members": ",d"})
        return
    yield Heading(title, "Look each row up in its file. Its effect is the sum of that member's lines of experience.")
    buttons = [Button("Download all the queried rows", download=DOWNLOAD.format(QUERIES))]
    given = view.run.given
    if any(given.get(key) != given.defaults.get(key) for key in USUAL_FATES):
        buttons.append(Button("Take back what was said of missing members", {"remedy": USUAL_FATES}))
    yield Buttons(buttons)
    for query in found.queries:
        yield from _missing(view, found, query) if query.code in INSTEAD else [_queried(view, found, query)]


def is_download(name: str) -> bool:
    return name.startswith("year-end-") and name.endswith(".csv")


def download(run: Pipeline, name: str) -> pd.DataFrame:
    """Gives every row of the line that a download is named after, or of the queries. The amounts are not rounded."""
    found = year_end(run)
    if name == DOWNLOAD.format(QUERIES) and found.queries:
        return pd.concat([found.queried(query).assign(query=query.title) for query in found.queries])
    for line in found.lines:
        if name == DOWNLOAD.format(line):
            described, rest = found.rows(line)
            others = [pd.DataFrame({"happened": [what], "amount": [amount]}) for what, amount in rest.items()]
            return pd.concat([described, *others])
    raise LongviewError("There is no such download.")
