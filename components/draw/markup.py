"""Blocks as HTML. Every value passes through Markup.format, so users' text stays text."""

import json
from collections.abc import Sequence
from functools import singledispatch
from typing import Any

from markupsafe import Markup

from engine.errors import Ambiguous, LongviewError
from engine.limits import MAX_BYTES, MB
from engine.notices import Notice, PageToSee, Remedy
from engine.scenario import SETTINGS
from engine.scenario.link import link_text

from .blocks import (
    Answer,
    Basis,
    Button,
    Buttons,
    Cover,
    Dropzone,
    Facts,
    Figure,
    FormField,
    Heading,
    Items,
    NewPage,
    Notices,
    PrivateForm,
    Problem,
    Stamp,
    Table,
    Text,
    cell_text,
)
from .statement import totals_of

UNFOLDED_NOTES = 3
join = Markup("").join


def _optional(template: str, value: Any) -> Markup:
    return Markup(template).format(value) if value else Markup("")


@singledispatch
def markup(block: Any) -> Markup:
    """A block, or a part of one, as HTML."""
    raise TypeError(f"{type(block).__name__} has no HTML form")


@markup.register
def _button(button: Button) -> Markup:
    style = "button primary" if button.primary else "button"
    if button.address:
        link = Markup('<a class="{0}" href="{1}" title="{1}" target="_blank" rel="noreferrer">{2}</a>')
        return link.format(style, button.address, button.label)
    command = json.dumps({"download": button.download} if button.download else button.command)
    pressed = _optional(' aria-pressed="{}"', button.pressed is not None and str(button.pressed).lower())
    return Markup('<button type="button" class="{}" data-command="{}"{}>{}</button>').format(
        style, command, pressed, button.label
    )


@markup.register
def _buttons(block: Buttons) -> Markup:
    return Markup('<div class="buttons no-print">{}{}</div>').format(
        _optional("<span>{}</span>", block.lead), join(map(markup, block.buttons))
    )


@markup.register
def _figure(figure: Figure) -> Markup:
    return Markup('<div class="figure {}"><div class="label">{}</div><div class="value">{}</div>{}{}{}</div>').format(
        figure.sex,
        figure.label,
        figure.value,
        _optional('<div class="best-estimate">Best estimate: {}</div>', figure.best_estimate),
        _optional('<div class="note">{}</div>', figure.note),
        _optional('<div class="change">{}</div>', figure.change),
    )


@markup.register
def _answer(block: Answer) -> Markup:
    figures = Markup('<div class="figures" style="--columns:{}">{}</div>').format(
        block.columns, join(map(markup, block.figures))
    )
    return Markup('<p class="sentence">{}</p>{}').format(block.sentence, figures if block.figures else "")


@markup.register
def _basis(block: Basis) -> Markup:
    labels = join(
        Markup('<button type="button" class="{}" data-command="{}"><span>{}</span> <bdi>{}</bdi>{}</button>').format(
            "changed" if label.changed else "",
            json.dumps({"show": label.key}),
            label.name,
            label.text,
            _optional('<span class="unseen"> ({})</span>', label.changed and "not the default"),
        )
        for label in block.labels
    )
    return Markup('<div class="basis" role="group" aria-label="The basis of these figures">{}</div>').format(labels)


@markup.register
def _cover(block: Cover) -> Markup:
    return Markup('<style>@page {{ size: {}; }}</style><h2><bdi>{}</bdi></h2><p class="intro">{}</p>{}').format(
        block.paper,
        block.title,
        block.subtitle,
        join(
            Markup('<p class="{}">{}</p>').format("stamp final" if block.signed and k == 0 else "stamp", line)
            for k, line in enumerate(block.stamps)
        ),
    )


@markup.register
def _facts(block: Facts) -> Markup:
    lines = join(Markup("<dt>{}</dt><dd>{}</dd>").format(*line) for line in block.lines.items())
    return Markup('<dl class="facts">{}</dl>').format(lines)


@markup.register
def _new_page(_: NewPage) -> Markup:
    return Markup("<hr>")


@markup.register
def _heading(block: Heading) -> Markup:
    heading = Markup("<h2>{}</h2>{}").format(block.text, _optional('<p class="intro">{}</p>', block.intro))
    return heading if block.on_paper else Markup('<div class="no-print">{}</div>').format(heading)


@markup.register
def _text(block: Text) -> Markup:
    return Markup('<p class="{}">{}</p>').format("sentence" if block.strong else "intro", block.text)


@markup.register
def _notices(block: Notices) -> Markup:
    offered: list[Remedy | PageToSee] = []

    def line(notice: Notice) -> Markup:
        """A remedy that mends several notices stands with the first."""
        buttons = []
        if notice.page and notice.page not in offered:
            offered.append(notice.page)
            buttons.append(Button(notice.page.label, {"go": notice.page.route}))
        if notice.remedy and notice.remedy not in offered:
            offered.append(notice.remedy)
            changes = {key: link_text(key, value) for key, value in notice.remedy.changes.items()}
            buttons.append(Button(notice.remedy.label, {"remedy": changes}))
        remedies = _optional(' <span class="remedy no-print">{}</span>', join(map(markup, buttons)))
        return Markup("{}{}").format(notice.text, remedies)

    def items(notices: Sequence[Notice]) -> Markup:
        return join(Markup('<li data-code="{}">{}</li>').format(notice.code, line(notice)) for notice in notices)

    serious = [notice for notice in block.notices if notice.serious]
    notes = [notice for notice in block.notices if not notice.serious]
    warnings = _optional(
        '<div class="warnings" role="status"><strong>Take care</strong><ul>{}</ul></div>', items(serious)
    )
    if not block.folded or len(notes) <= UNFOLDED_NOTES:
        return warnings + _optional('<ul class="notes">{}</ul>', items(notes))
    shown, more = notes[: UNFOLDED_NOTES - 1], notes[UNFOLDED_NOTES - 1 :]
    return warnings + Markup(
        '<ul class="notes">{}</ul><details class="notes"><summary>{} more notes</summary><ul>{}</ul></details>'
    ).format(items(shown), len(more), items(more))


@markup.register
def _stamp(block: Stamp) -> Markup:
    return Markup('<div class="{}" role="status"><span>{}</span>{}</div>').format(
        "progress final" if block.final else "progress", block.text, markup(Buttons(block.buttons))
    )


def problem_text(error: LongviewError) -> Markup:
    """A refusal or a question under its title."""
    if isinstance(error, Ambiguous):
        title = "One question before this can be read"
    elif error.key not in SETTINGS:
        title = "This cannot be shown"
    elif SETTINGS[error.key].describes_files:
        title = "This file cannot be used as it is read now"
    else:
        title = f"Check “{SETTINGS[error.key].label}”"
    return Markup("<strong>{}</strong><p>{}</p>").format(title, error.message)


@markup.register
def _problem(block: Problem) -> Markup:
    return Markup('<div class="problem {}" role="alert">{}{}</div>').format(
        block.kind, problem_text(block.error), markup(Buttons(block.buttons)) if block.buttons else ""
    )


@markup.register
def _items(block: Items) -> Markup:
    rows = join(
        Markup('<li><div><bdi class="name">{}</bdi>{}</div>{}</li>').format(
            item.name, _optional('<div class="note">{}</div>', item.note), markup(Buttons(item.buttons))
        )
        for item in block.items
    )
    return Markup('<div class="card items no-print"><h3>{}</h3><ul>{}</ul></div>').format(block.title, rows)


@markup.register
def _dropzone(block: Dropzone) -> Markup:
    return Markup(
        '<label class="dropzone no-print" data-role="{}" data-joins="{}" data-limit="{}">'
        '<input type="file" multiple><strong>{}</strong><span>{} Up to {} MB.</span></label>'
    ).format(block.role, block.joins, MAX_BYTES, block.prompt, block.hint, MAX_BYTES // MB)


@markup.register
def _form_field(field: FormField) -> Markup:
    """The box has no `name`, so the browser itself can neither send it nor offer it again."""
    marks = Markup('id="form-{0}" data-field="{0}" aria-describedby="form-{0}-notes" autocomplete="off"').format(
        field.name
    )
    if field.options is None:
        box = Markup('<input {} spellcheck="false">').format(marks)
    else:
        options = join(Markup('<option value="{}">{}</option>').format(*option) for option in field.options.items())
        box = Markup("<select {}>{}</select>").format(marks, options)
    return Markup(
        '<div class="field"><label class="field-label" for="form-{0}">{1}</label>{2}<div id="form-{0}-notes">'
        '<div class="field-error" role="alert"></div><div class="field-help">{3}</div></div></div>'
    ).format(field.name, field.label, box, field.help)


@markup.register
def _private_form(block: PrivateForm) -> Markup:
    return Markup(
        '<private-form data-route="{}"><form class="card no-print" method="post" autocomplete="off">'
        '<div class="options">{}</div><div class="buttons"><button class="button primary">{}</button>'
        '<button type="button" class="button" data-act="print" disabled>Print this</button>'
        '<button type="button" class="button" data-act="clear">Clear</button></div></form>'
        '<div class="reply blocks" aria-live="polite"></div></private-form>'
    ).format(block.route, join(map(markup, block.fields)), block.action)


def _cell(value: Any, spec: str | None) -> Markup:
    text = cell_text(value, spec)
    if spec is None or isinstance(value, str):
        return Markup('<td dir="auto" class="{}">{}</td>').format("" if spec is None else "number", text)
    return Markup(f'<td class="number" data-value="{"" if text == "–" else format(value, ".15g")}">{text}</td>')


@markup.register
def _table(block: Table) -> Markup:
    specs = block.specs
    head = join(
        Markup('<th scope="col" dir="auto" class="{}">{}</th>').format("" if spec is None else "number", name)
        for name, spec in zip(block.frame.columns, specs, strict=True)
    )
    totals = totals_of(block)
    rows = join(
        Markup("<tr{}>{}</tr>").format(_optional(' class="{}"', k in totals and "total"), join(map(_cell, row, specs)))
        for k, row in enumerate(block.frame.itertuples(index=False))
    )
    tools = Buttons([Button("Copy", {"do": "copy-table"}), Button("CSV", {"do": "table-csv"})])
    return Markup(
        '<div class="card table"><div class="bar"><h3>{0}</h3>{1}</div><div class="scroll{5}" tabindex="0" '
        'role="region" '
        'aria-label="{0}"><table><thead><tr>{2}</tr></thead><tbody>{3}</tbody></table></div>{4}</div>'
    ).format(
        block.title,
        markup(tools),
        head,
        rows,
        _optional('<p class="note">{}</p>', block.note),
        " long" if len(block.frame) > 20 else "",
    )
