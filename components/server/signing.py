"""What the browser can do with signed valuations: sign, open, delete, save and load them."""

from typing import Any

from engine.editing.next_year import next_year
from engine.errors import LongviewError
from engine.output import signing
from engine.read.files.sheet import File
from engine.scenario.link import VIEW_PREFIX, to_parameters
from engine.store.signed import Signed, SignedValuations
from engine.store.signed_file import pack, unpack

from ..parts.signature import SIGNED, title
from .downloads import safe_name
from .services import Services


def is_confirmed(body: dict[str, Any]) -> bool:
    """Says whether the user has typed the word that deletes something signed, and refuses any other."""
    typed = str(body.get("name", "")).strip()
    if typed and typed.casefold() != "delete":
        raise LongviewError("Nothing was deleted. To delete it, type the word DELETE.")
    return bool(typed)


class SigningActions:
    """Answers the requests that concern signed valuations. Its replies are like those of `routes.Actions`."""

    NAMES = ("sign", "open-signed", "delete-signed", "next-year")

    def __init__(self, services: Services) -> None:
        self.services, self.store = services, SignedValuations(services.library.workspace)

    def _link(self, signed: Signed) -> dict[str, str]:
        parameters = self.services.link(signed.scenario) | {SIGNED: signed.id}
        # Under the name of a saved scenario that differs from it, its paper would call it "changed".
        if self.services.view(parameters)[0].scenario_name != parameters.get("name", ""):
            del parameters["name"]
        return parameters

    def sign(self, body: dict[str, Any]) -> dict[str, Any]:
        """Signs under the typed `name`. `accepts` stands for the warnings that the signer was shown."""
        name = body["name"] if isinstance(body["name"], str) else ""
        signed = signing.sign(self.services.run(body["parameters"]).run, name, str(body.get("accepts", "")))
        options = {key: text for key, text in body["parameters"].items() if key.startswith(VIEW_PREFIX)}
        return {"parameters": self._link(signed) | options, "message": "Signed, and kept in the workspace."}

    def _opening(self, signed: Signed) -> dict[str, Any]:
        """It opens without the baseline of whatever was open before, which was no part of what was signed."""
        return {"parameters": self._link(signed) | {"baseline": ""}, "go": "/report"}

    def open_signed(self, body: dict[str, Any]) -> dict[str, Any]:
        return self._opening(self.store.get(str(body["id"])))

    def next_year(self, body: dict[str, Any]) -> dict[str, Any]:
        draft = next_year(self.services.run({}).run, self.store.get(str(body["id"])))
        message = "Next year's draft has last year's basis and terms. Load the new payroll, and state the new rates."
        return {"parameters": to_parameters(draft) | {"baseline": ""}, "go": "/year-end", "message": message}

    def delete_signed(self, body: dict[str, Any]) -> dict[str, Any]:
        id, (found, unreadable) = str(body["id"]), self.store.listed()
        name = id if id in unreadable else title(self.store.get(id).record)
        if not is_confirmed(body):
            sentences = [f"The signed valuation “{name}” cannot be restored."]
            if any(other.scenario.year_end.opening == id for other in found):
                sentences.append("A later signed valuation opens from it, whose year end could no longer be shown.")
            return {"ask": " ".join([*sentences, "To delete it for good, type DELETE."])}
        self.store.delete(id)
        was_open = body["parameters"].get(SIGNED) == id
        return {"message": "Deleted. Its uploads are kept.", "set": {SIGNED: None} if was_open else {}}

    def as_file(self, id: str) -> File:
        """Gives a signed valuation as the one file that another workspace can load."""
        signed = self.store.get(id)
        name = f"{safe_name(signed.record.title, 'valuation')}-{signed.record.valuation_date}-signed.zip"
        return File(name, pack(signed, self.store.files(signed)))

    def load(self, files: list[File]) -> dict[str, Any]:
        """Takes a signed valuation's file into the workspace, and opens it."""
        if len(files) > 1:
            raise LongviewError("Nothing was imported. Choose a signed valuation's file on its own, without others.")
        signed, held = unpack(files[0])
        self.store.add(signed, held)
        return self._opening(signed) | {"message": f"Loaded “{title(signed.record)}”."}
