"""The parts of a page that take files: the drop area, the examples, the stored uploads, and questions about a file."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from engine.errors import Ambiguous, LongviewError
from engine.read.settings import DataFormat
from engine.scenario import SETTINGS
from engine.scenario.link import encode
from engine.store.library import manifest

from .blocks import Block, Button, Buttons, Control, Controls, Dropzone, Heading, Item, Items, Problem
from .view import View


def upload_area(view: View, role: str, prompt: str, hint: str, examples: Mapping[str, str]) -> Iterator[Block]:
    yield Dropzone(role, prompt, hint)
    yield Buttons([Button(label, download=f"example/{name}") for name, label in examples.items()], "Example files:")
    current, workspace = view.run.given.get(role), view.run.library.workspace
    items = [
        Item(
            upload.name,
            "In use" if upload.id == current else "",
            [
                *([] if upload.id == current else [Button("Use", {"set": {role: upload.id}})]),
                Button("Rename", {"call": "rename-upload", "id": upload.id, "ask": "New name", "name": upload.name}),
                Button(
                    "Delete",
                    {
                        "call": "delete-upload",
                        "id": upload.id,
                        "confirm": f"Delete {upload.name}? Scenarios that use it will ask for the files again.",
                    },
                ),
            ],
        )
        for upload in workspace.uploads()
        if upload.role == role
    ]
    if items:
        yield Items("Your uploads", items)
    if role == "data.source" and workspace.upload(current):
        yield Dropzone(role, "Add a file to the upload in use", "For the other sex, or further years.", current)


def _answer(view: View, key: str, file: int, value: str) -> str:
    """A link value that answers for one file and keeps the answers for the others."""
    if not SETTINGS[key].per_file:
        return value
    count, given = len(view.run.dataset().names), view.run.given.get(key) or (None,)
    entries = list(given) * count if len(given) == 1 else list(given)
    return encode([value if k == file else entry for k, entry in enumerate(entries)])


def problem(view: View, error: LongviewError) -> Problem:
    """A refusal or a question, with the buttons that settle it."""
    key, buttons = error.key, []
    if key and isinstance(error, Ambiguous):
        buttons = [
            Button(label, {"set": {key: _answer(view, key, error.file, value)}})
            for value, label in error.answers.items()
        ]
        if key == "data.year":
            buttons = [
                Button("Give the year", {"set": {key: _answer(view, key, error.file, "?")}, "ask": "Year of the table"})
            ]
    elif key in view.parameters:
        buttons = [Button("Put it back to its default", {"set": {key: None}})]
    elif key is None:
        buttons = [Button("Reset all assumptions", {"do": "reset"})]
    return Problem(error, buttons)


def first_steps(work: Callable[[], object], uploads: Iterable[Block]) -> Iterator[Block]:
    """Nothing if `work` succeeds. If it is refused, the way to load another file stays on the page."""
    try:
        work()
    except LongviewError:
        yield from uploads
        raise


def corrections(view: View, unfolded: bool = False) -> Iterator[Block]:
    """Inputs that overrule what was understood of the user's own files, with a box for each file."""
    if view.printing or view.run.given.data.source in manifest():
        return
    try:
        names = view.run.dataset().names
    except LongviewError:  # the page says why
        return
    if not (unfolded or view.parameter("correct") or any(map(view.run.given.get, DataFormat.keys().values()))):
        yield Buttons([Button("Correct how the files are read", {"set": {"view.correct": "true"}})])
        return
    controls = []
    for key, setting in SETTINGS.items():
        if setting.per_file:
            given = view.run.given.get(key) or (None,)
            entries = (given * len(names) if len(given) == 1 else given + (None,) * len(names))[: len(names)]
            choices = {str(value): label for value, label in setting.choices.items()} if setting.choices else None
            values = [
                (None if choices else "") if entry is None else str(entry) if choices else entry for entry in entries
            ]
            controls.append(
                Control(
                    key,
                    setting.label,
                    setting.help,
                    "select" if choices else "number",
                    values,
                    choices,
                    setting.empty,
                    parts=names if len(names) > 1 else (),
                )
            )
    yield Heading(
        "Correct how the files are read",
        f"One box for each file, in this order: {', '.join(names)}." if len(names) > 1 else "",
    )
    yield Controls(controls)
