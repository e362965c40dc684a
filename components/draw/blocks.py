"""What a page can show. The same blocks are drawn in the browser, on paper and in the downloaded report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from engine.errors import Ambiguous, LongviewError
from engine.notices import Notice

Widget = Literal["select", "multi", "number", "range", "switch", "text", "lines"]


@dataclass(frozen=True)
class Figure:
    """A headline figure. `change` compares it with the baseline. A stressed one has its `best_estimate`."""

    label: str
    value: str
    note: str = ""
    change: str = ""
    sex: str = ""
    best_estimate: str = ""


@dataclass(frozen=True)
class Answer:
    """A page's answer in one sentence, over its headline figures."""

    sentence: str
    figures: Sequence[Figure] = ()

    @property
    def columns(self) -> int:
        return 4 if len(self.figures) in (4, 7, 8) else 3


@dataclass(frozen=True)
class Label:
    """One part of a figure's basis. `key` is the setting that it leads to."""

    name: str
    text: str
    key: str
    changed: bool


@dataclass(frozen=True)
class Basis:
    """The row of labels that says what the headline figures rest on."""

    labels: Sequence[Label]


@dataclass(frozen=True)
class Cover:
    """The head of a document, with any `stamps` across it. It also says on what `paper` it is printed."""

    title: str
    subtitle: str
    stamps: Sequence[str]
    paper: str
    signed: bool = False  # the first stamp is then a signature, and no warning


@dataclass(frozen=True)
class Facts:
    """A few lines, each after its name."""

    lines: Mapping[str, str]


@dataclass(frozen=True)
class NewPage:
    """Starts a new page on paper."""


@dataclass(frozen=True)
class Heading:
    """Starts a part of a page. One that heads only inputs is not wanted `on_paper`."""

    text: str
    intro: str = ""
    on_paper: bool = True


@dataclass(frozen=True)
class Text:
    """A paragraph. A `strong` one reads as an answer, and any other as an aside."""

    text: str
    strong: bool = False


@dataclass(frozen=True)
class Notices:
    """Warnings and notes. When `folded`, all but the first few notes are hidden behind a click."""

    notices: Sequence[Notice]
    folded: bool = True


@dataclass(frozen=True)
class Button:
    """A button, whose `command` is read by assets/commands.js: {"set": {...}}, {"go": route}, {"call": action, ...} or
    {"do": ...}.

    {"remedy": {...}} sets exactly those keys, and can be undone. {"show": key} leads to a setting's control.
    {"parameters": {...}} replaces the whole link.
    {"fetch": {...}} starts a download from a publisher. With an `address`, it is a link that opens in a new tab."""

    label: str
    command: Mapping[str, Any] = field(default_factory=dict)
    download: str = ""
    primary: bool = False
    pressed: bool | None = None
    address: str = ""


@dataclass(frozen=True)
class Buttons:
    """A row of buttons, after the words that `lead` to them."""

    buttons: Sequence[Button]
    lead: str = ""


@dataclass(frozen=True)
class Stamp:
    """Says on a page how far the valuation has come, such as that it is a draft. A `final` one is signed."""

    text: str
    buttons: Sequence[Button] = ()
    final: bool = False


@dataclass(frozen=True)
class Problem:
    """A refusal or a question, with the buttons that settle it. Many answers are offered as one `choice` instead."""

    error: LongviewError
    buttons: Sequence[Button] = ()
    choice: "Amendment | None" = None

    @property
    def kind(self) -> str:
        return "question" if isinstance(self.error, Ambiguous) else "refusal"


@dataclass(frozen=True)
class Item:
    """A stored thing, and what can be done with it."""

    name: str
    note: str
    buttons: Sequence[Button]


@dataclass(frozen=True)
class Items:
    """A list of stored things under a title."""

    title: str
    items: Sequence[Item]


@dataclass(frozen=True)
class Dropzone:
    """An area that takes files for the setting `role`. With `joins`, they are added to that upload."""

    role: str
    prompt: str
    hint: str = ""
    joins: str = ""


@dataclass(frozen=True)
class Table:
    """A table that can be copied. `formats` gives a format specification for each numeric column, with "" for the
    rest."""

    title: str
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    note: str = ""
    wide: bool = True

    @property
    def specs(self) -> list[str | None]:
        """Each column's format, or None for text."""
        usual = self.formats.get("")
        return [
            self.formats.get(str(name), usual if column.dtype.kind in "fi" else None)
            for name, column in self.frame.items()
        ]


def cell_text(value: Any, spec: str | None) -> str:
    """A table's cell as it is shown, with a true minus sign, and a dash for a missing number."""
    if spec is None or isinstance(value, str):
        return str(value)
    if pd.isna(value) or not math.isfinite(value):
        return "–"
    text = format(value, spec)
    return (text if text.strip("+-0.,%") else text.lstrip("+-")).replace("-", "−")


@dataclass(frozen=True)
class Chart:
    """A Plotly figure. `narrow` is what its layout has instead on a phone, and `note` the part of its caption that is
    about this chart alone."""

    title: str
    figure: dict[str, Any]
    narrow: dict[str, Any]
    wide: bool = False
    switch: Button | None = None
    note: str = ""


@dataclass(frozen=True)
class Control:
    """An input for one link parameter. `values` has one entry for each of its boxes, as displayed.

    With `percent` the boxes are in per cent and the link holds fractions. A `unit` is shown, and may be typed too.
    `emptied` is the parameter's text once the boxes are cleared. None removes it from the link, for the default.
    `search_terms` are other texts by which an option can be found in a long list.
    """

    key: str
    label: str
    help: str
    widget: Widget
    values: Sequence[Any]
    options: Mapping[str, str] | None = None
    placeholder: str = ""
    percent: bool = False
    unit: str = ""
    step: float = 1
    hidden: bool = False
    error: str = ""
    parts: Sequence[str] = ()
    emptied: str | None = None
    search_terms: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Controls:
    """A row of a page's own options."""

    controls: Sequence[Control]


@dataclass(frozen=True)
class Amendment:
    """An input for one entry of a reading. Without `options` it is typed. `detected` is shown while it is empty."""

    label: str
    command: Mapping[str, Any]
    value: str = ""
    options: Mapping[str, str] | None = None
    detected: str = ""


@dataclass(frozen=True)
class Amendments:
    """A row of a reading's inputs. `name` tells it from the page's other rows, and stays when the reading changes."""

    name: str
    inputs: Sequence[Amendment]


@dataclass(frozen=True)
class GridColumn:
    """One column of a sheet in the grid, with the inputs that say what it is."""

    letter: str
    used: bool
    note: str
    inputs: Sequence[Amendment]


@dataclass(frozen=True)
class Grid:
    """One sheet of a source, by its position. Its rows are fetched as they come into view. `content` changes with the
    files, and `reading` with how they are read."""

    role: str
    sheet: int
    content: str
    reading: str
    rows: int
    columns: Sequence[GridColumn]


@dataclass(frozen=True)
class FormField:
    """One box of a private form. Without `options` it is typed."""

    name: str
    label: str
    help: str = ""
    options: Mapping[str, str] | None = None


@dataclass(frozen=True)
class PrivateForm:
    """A form whose entries stay out of the link. assets/private-form.js posts them to `route`, and shows the reply.

    `action` is the label of its button."""

    route: str
    action: str
    fields: Sequence[FormField]


Block = (
    Amendments
    | Grid
    | Answer
    | Basis
    | Cover
    | Facts
    | NewPage
    | Heading
    | Text
    | Notices
    | Buttons
    | Problem
    | Stamp
    | Items
    | Dropzone
    | Table
    | Chart
    | Controls
    | PrivateForm
)
