"""The parts of a page that take files: the drop area, the examples, the stored uploads, and questions about a file."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from engine.errors import Ambiguous, Busy, LongviewError
from engine.read.by_age.derive import IsProjection
from engine.read.stage import READERS, reading_keys
from engine.scenario import SETTINGS
from engine.scenario.link import encode
from engine.store.library import date_and_size
from engine.store.signed import SignedValuations
from engine.store.workspace import Upload

from ..draw.blocks import Amendment, Block, Button, Buttons, Dropzone, Item, Items, Problem
from ..view import View
from .reading import reading

MOST_BUTTONS = 8
# One list of people may hold both the members and their experience, and one workbook both a history and a table.
KINDRED_ROLES = (
    {"annuity.members", "experience.source"},
    {"data.source", *(role for role in READERS if role.startswith("published."))},
)
ROUTES = {
    "data.source": "/data",
    "experience.source": "/experience",
    "annuity.members": "/liabilities",
    "annuity.curve_file": "/annuities",
    **{role: "/published" for role in READERS if role.startswith("published.")},
}


def _could_serve(upload: Upload, role: str) -> bool:
    return any(role in kin and own in kin for kin in KINDRED_ROLES for own in upload.roles)


def _stored(upload: Upload, role: str, in_use: bool, is_held: bool) -> Item:
    others = [SETTINGS[other].label for other in upload.roles if other != role and other in SETTINGS]
    notes = [date_and_size(upload), *others, *(["Held by a signed valuation"] if is_held else [])]
    confirm = f"Delete {upload.name}? Scenarios that use it, in any role, will ask for the files again."
    asking = {} if is_held else {"confirm": confirm}  # for one that is held, the server asks for a typed word
    buttons = [
        Button("Rename", {"call": "rename-upload", "id": upload.id, "ask": "New name", "name": upload.name}),
        Button("Delete", {"call": "delete-upload", "id": upload.id, **asking}),
    ]
    if in_use:
        return Item(upload.name, " · ".join(["In use", *notes]), buttons)
    return Item(upload.name, " · ".join(notes), [Button("Use", {"set": {role: upload.id}}), *buttons])


def upload_area(view: View, role: str, prompt: str, hint: str, examples: Mapping[str, str]) -> Iterator[Block]:
    """The drop area for the setting `role`, its example files, and the uploads that are stored for it."""
    yield Dropzone(role, prompt, hint)
    if examples:
        yield Buttons([Button(label, download=f"example/{name}") for name, label in examples.items()], "Example files:")
    current, workspace = view.run.given.get(role), view.run.library.workspace
    uploads, held = workspace.uploads(), SignedValuations(workspace).held_uploads()
    if own := [upload for upload in uploads if role in upload.roles or upload.id == current]:
        yield Items("Your uploads", [_stored(upload, role, upload.id == current, upload.id in held) for upload in own])
    if lent := [upload for upload in uploads if upload not in own and _could_serve(upload, role)]:
        yield Items("Uploaded for something else", [_stored(upload, role, False, upload.id in held) for upload in lent])
    if role not in ("annuity.members", "annuity.curve_file") and any(upload.id == current for upload in own):
        yield Dropzone(
            role, "Add a file to the upload in use", "For the exposure, the other sex, or further years.", current
        )


def _answer(view: View, key: str, file: int, value: str) -> str:
    """A link value that answers for one file and keeps the answers for the others."""
    if not SETTINGS[key].per_file:
        return value
    count, given = len(view.run.dataset().names), view.run.given.get(key) or (None,)
    entries = list(given) * count if len(given) == 1 else list(given)
    return encode([value if k == file else entry for k, entry in enumerate(entries)])


def _question(view: View, error: Ambiguous, key: str, role: str | None, more: list[Button]) -> Problem:
    def answering(value: str) -> dict[str, Any]:
        return {"call": "amend", "role": role, "answer": {key: _answer(view, key, error.file, value)}}

    typed = [Button(f"{error.blank[1]}…", answering(error.blank[0]) | {"ask": error.blank[1]})] if error.blank else []
    if len(error.answers) > MOST_BUTTONS:
        return Problem(error, [*typed, *more], Amendment("Your answer", answering("?"), "", error.answers, "Choose…"))
    return Problem(error, [*(Button(label, answering(value)) for value, label in error.answers.items()), *typed, *more])


def problem(view: View, error: LongviewError) -> Problem:
    """A refusal or a question, with the buttons that settle it."""
    if isinstance(error, Busy):
        return Problem(error, [Button("Try again", {"set": {}})])
    key = error.key
    role = next((role for role in READERS if key in reading_keys(role)), None)
    to_cells = [Button("Show the file's cells", {"go": ROUTES[role]})] if role and view.route != ROUTES[role] else []
    if isinstance(error, IsProjection):
        moved = {"published.table": view.run.given.data.source, "data.source": None}
        to_cells = [
            Button("Use it as it stands, as a published table", {"set": moved, "go": "/published"}, primary=True),
            *to_cells,
        ]
    if key and isinstance(error, Ambiguous):
        return _question(view, error, key, role, to_cells)
    if role and (key not in view.parameters or view.run.given.get(str(key)) is not None):
        return Problem(error, to_cells)
    if key in view.parameters:
        return Problem(error, [Button("Put it back to its default", {"set": {key: None}})])
    return Problem(error)


def first_steps(view: View, role: str, work: Callable[[], object], uploads: Iterable[Block]) -> Iterator[Block]:
    """Tries the `work` that a page begins with. If it is refused, the file's cells and the way to load another stay on
    the page."""
    try:
        work()
    except LongviewError:
        yield from reading(view, role)
        yield from uploads
        raise
