"""What the browser does outside Dash's callbacks: uploads, and changes to the workspace."""

import io
import re
from typing import Any

from flask import Flask, Request, Response, jsonify, request, send_file

from engine.editing.readings import amended, changes_made, reading_from, remember, retyped
from engine.editing.recipes import apply_preset, presets
from engine.editing.updates import updated
from engine.errors import LongviewError
from engine.limits import MAX_BYTES, MB
from engine.read.eurostat.table import from_saved, has_reply
from engine.read.files.sheet import File
from engine.read.files.sheets import decode
from engine.read.layout import Book
from engine.read.stage import READERS
from engine.scenario import SOURCE_KEYS, Scenario, link
from engine.scenario.link import to_parameters
from engine.store import catalogue
from engine.store.signed_file import is_signed_file
from engine.store.workspace import Conflict
from engine.year_end.opening import opening_of

from .services import Services, plain_errors
from .signing import SigningActions, is_confirmed

MAX_FILES, MEMBERS = 20, "annuity.members"


class Actions:
    """Each method is one POST /api/<name>. Its reply may hold a message, link parameters to go to, or an undo.

    A reply with `ask` is a question. The browser then sends the request again, as `asked`, with the answer as `name`.
    """

    def __init__(self, services: Services) -> None:
        self.services, self.workspace = services, services.library.workspace
        self.signing = SigningActions(services)

    def save(self, body: dict[str, Any]) -> dict[str, Any]:
        run = self.services.run(body["parameters"]).run
        _ = run.annuities, run.liability  # only a scenario that gives numbers is saved
        try:
            id = self.workspace.save(run.scenario, str(body["name"]), body.get("replaces"))
        except Conflict as conflict:
            if body.get("pin") and not body.get("asked"):
                question = f"{conflict.message} This one differs from it. Save a copy to pin, under the name:"
                return {"ask": question, "name": self.workspace.free_name(str(body["name"]))}
            return {"confirm": f"{conflict.message} Replace it?", "replaces": conflict.revision}
        name = self.workspace.scenario(id).name
        return {"message": f"Saved “{name}”.", "set": {"name": name}, **({"baseline": id} if body.get("pin") else {})}

    def open(self, body: dict[str, Any]) -> dict[str, Any]:
        return {"parameters": self.services.link(self.workspace.scenario(str(body["id"])))}

    def duplicate(self, body: dict[str, Any]) -> dict[str, Any]:
        scenario = self.workspace.scenario(str(body["id"]))
        self.workspace.add(scenario, str(scenario.name))
        return {"message": "Duplicated."}

    def rename(self, body: dict[str, Any]) -> dict[str, Any]:
        id = str(body["id"])
        was_open = self.workspace.scenario(id).name == body["parameters"].get("name")
        self.workspace.rename(id, str(body["name"]))
        return {"message": "Renamed.", "set": {"name": self.workspace.scenario(id).name} if was_open else {}}

    def delete(self, body: dict[str, Any]) -> dict[str, Any]:
        name = self.workspace.delete(str(body["id"]))
        return {"message": f"Deleted “{name}”.", "undo": {"call": "restore", "id": body["id"]}}

    def restore(self, body: dict[str, Any]) -> dict[str, Any]:
        self.workspace.restore(str(body["id"]))
        return {"message": "Restored."}

    def rename_upload(self, body: dict[str, Any]) -> dict[str, Any]:
        self.workspace.rename_upload(str(body["id"]), str(body["name"]))
        return {"message": "Renamed."}

    def delete_upload(self, body: dict[str, Any]) -> dict[str, Any]:
        with self.workspace.lock():  # so that nobody signs with it meanwhile
            if str(body["id"]) in self.signing.store.held_uploads() and not is_confirmed(body):
                return {
                    "ask": "A signed valuation holds this upload, and cannot be recomputed or saved as a file without "
                    "it. To delete it all the same, type DELETE."
                }
            self.workspace.delete_upload(str(body["id"]))
        self.services.cache.forget(str(body["id"]))
        return {"message": "Deleted.", "set": {k: None for k in SOURCE_KEYS if body["parameters"].get(k) == body["id"]}}

    def preset(self, body: dict[str, Any]) -> dict[str, Any]:
        if body["id"] not in presets():
            raise LongviewError("There is no such recipe.")
        scenario = apply_preset(self.services.view(body["parameters"])[0].run, body["id"])
        return {"parameters": to_parameters(scenario), "message": f"Applied: {presets()[body['id']]['name']}."}

    def take_table(self, body: dict[str, Any]) -> dict[str, Any]:
        """Copies a table from the catalogue into the workspace, so that a saved scenario does not need the
        catalogue."""
        entry, role = catalogue.entry(str(body["id"])), str(body.get("role"))
        if role not in SOURCE_KEYS:
            raise LongviewError("This kind of upload is not known.")
        upload = self.workspace.add_upload(entry.files(), role, entry.name, entry.credit)
        return {"set": {role: upload.id, "view.find": None}, "message": f"Loaded {upload.name}."}

    def update(self, body: dict[str, Any]) -> dict[str, Any]:
        scenario = updated(self.services.run(body["parameters"]).run)
        return {"parameters": to_parameters(scenario), "message": "Updated. Back undoes it; Save keeps it."}

    def confirm(self, body: dict[str, Any]) -> dict[str, Any]:
        """Records that the user accepts the present value of one `key`."""
        given = link.from_link(body["parameters"]).confirming([str(body.get("key"))])
        return {"set": {"fund.confirmed": link.encode(given.fund.confirmed)}}

    def amend(self, body: dict[str, Any]) -> dict[str, Any]:
        """Changes a reading: one `entry` of it, the `whole` of its text, or keys as the `answer` to a question. "?" is
        what the user gave."""
        run, role, given = self.services.view(body["parameters"])[0].run, body.get("role"), str(body["name"]).strip()
        if "answer" in body:
            texts = {
                key: given.join(str(text).rsplit("?", 1)) if given else str(text)
                for key, text in dict(body["answer"]).items()
            }
            changes = link.changes(texts)
        elif role in READERS and body.get("whole"):
            changes = retyped(run.given, role, given)
        elif role in READERS:
            value = str(body.get("form", "?")).replace("?", given).strip() if given else None
            changes = amended(run, role, body["sheet"], str(body["entry"]), value)
        else:
            raise LongviewError("This request is not understood. Reload the page.")
        changed = run.vary(changes)
        if role in READERS:
            remember(changed, role)
        return {"remedy": {key: link.link_text(key, changed.given.get(key)) for key in changes}}

    def _import(self, files: list[File]) -> dict[str, Any]:
        """Saves every scenario file, or none if one is refused, and opens the first."""
        scenarios, links = [], []
        for file in files:
            try:
                scenario = Scenario.from_json(decode(file.name, file.content))
                links.append(self.services.link(scenario))
            except LongviewError as error:
                raise LongviewError(f"{file.name}: {error} Nothing was imported.") from None
            scenarios.append((scenario, (scenario.name or "").strip() or file.name.removesuffix(".json").strip()))
        ids = [self.workspace.add(scenario, name or "Imported") for scenario, name in scenarios]
        names = [str(self.workspace.scenario(id).name) for id in ids]
        quoted = ", ".join(f"“{name}”" for name in names)
        return {"parameters": links[0] | {"name": names[0]}, "message": f"Imported {quoted}."}

    def receive(self, role: str, joins: str, files: list[File], opening: str = "") -> dict[str, Any]:
        """Keeps dropped files as an upload for the setting `role`, or imports them as scenarios.

        A signed valuation's file is loaded as such, wherever it is dropped. Eurostat's two replies become one table.
        Where there is an `opening` valuation, a payroll is read as its own was.
        """
        if any(is_signed_file(file) or (role == "scenario" and file.name.lower().endswith(".zip")) for file in files):
            return self.signing.load(files)
        if role == "scenario":
            return self._import(files)
        if role not in SOURCE_KEYS:
            raise LongviewError("This kind of upload is not known.")
        made = from_saved(files) if has_reply(files) else None
        if joined := self.workspace.upload(joins):
            files = [*self.workspace.files(joined), *([made.file] if made else files)]
        if made and not joined:
            upload = self.workspace.add_extract(made, role)
        else:
            Book.of(files)  # what opens is kept, even if it cannot be read yet: the user can then correct its reading
            upload = self.workspace.add_upload(files, role)
        reading, said = self._as_last_year(opening, upload.id) if opening and role == MEMBERS else ({}, "")
        return {"set": {role: upload.id, **reading}, "message": f"Loaded {upload.name}. {said}".strip()}

    def _as_last_year(self, opening: str, upload: str) -> tuple[dict[str, str], str]:
        """Gives the opening valuation's reading as link parameters for a new payroll, and a sentence about it."""
        try:
            earlier = opening_of(self.services.run({"year_end.opening": opening}).run).run
        except LongviewError:
            return {}, "The opening valuation cannot be used, so its reading was not carried over."
        if not changes_made(earlier.given, MEMBERS):
            return {}, ""
        changes = reading_from(earlier, earlier.vary({MEMBERS: upload}), MEMBERS)
        if changes is None:
            return (
                {},
                "Its headers are not last year's, so last year's reading was not carried over. Check the reading.",
            )
        return {key: link.encode(value) for key, value in changes.items()}, "It is read as last year's was."


class InMemory(Request):
    """An upload needs no disk but the workspace's, whose faults are explained."""

    def _get_file_stream(self, *_: Any, **__: Any) -> io.BytesIO:
        return io.BytesIO()


def register(server: Flask, services: Services) -> None:
    """Adds the routes under /api, the download of a signed valuation, and the health check."""
    actions = Actions(services)
    server.request_class = InMemory
    server.config["MAX_CONTENT_LENGTH"] = MAX_BYTES + MB
    names = (
        "save",
        "open",
        "duplicate",
        "rename",
        "delete",
        "restore",
        "rename-upload",
        "delete-upload",
        "preset",
        "update",
        "take-table",
        "amend",
        "confirm",
    )
    answering = {**dict.fromkeys(names, actions), **dict.fromkeys(SigningActions.NAMES, actions.signing)}

    @server.errorhandler(LongviewError)
    def refused(error: LongviewError) -> tuple[Response, int]:
        # To the page a refusal is an ordinary answer; a failed status would be logged as a fault in the browser.
        return jsonify(error=error.message), 200 if request.path.startswith("/api/") else 400

    @server.errorhandler(413)
    def too_large(_: Exception) -> tuple[Response, int]:
        return jsonify(error=f"The upload is too large: the limit is {MAX_BYTES // MB} MB. Split the file."), 413

    @server.get("/health")
    def health() -> Response:
        return jsonify(status="ok")

    @server.get("/api/progress")
    def progress() -> Response:
        return jsonify(text=services.progress(request.args.get("browser", "")))

    @server.get("/download/signed/<id>")
    def signed_file(id: str) -> Response:
        with plain_errors(), services.working():
            file = actions.signing.as_file(id)
        return send_file(io.BytesIO(file.content), as_attachment=True, download_name=file.name)

    @server.post("/api/upload")
    def upload() -> Response:
        files = [
            File(re.split(r"[/\\]", sent.filename or "upload")[-1][-150:], sent.read())
            for sent in request.files.getlist("files")
        ]
        if not 0 < len(files) <= MAX_FILES:
            raise LongviewError(f"Choose 1 to {MAX_FILES} files.")
        with plain_errors():
            role, joins, opening = (request.form.get(name, "") for name in ("role", "joins", "opening"))
            return jsonify(actions.receive(role, joins, files, opening))

    @server.post("/api/<name>")
    def act(name: str) -> Response:
        body = request.get_json(silent=True)
        if name not in answering or not isinstance(body, dict) or not isinstance(body.get("parameters", {}), dict):
            raise LongviewError("This request is not understood. Reload the page.")
        parameters = {str(key): str(value) for key, value in body.get("parameters", {}).items()}
        with plain_errors(), services.working():
            return jsonify(
                getattr(answering[name], name.replace("-", "_"))(
                    {"id": "", "name": "", **body, "parameters": parameters}
                )
            )
