"""Answers the form for one member's quote. assets/private-form.js is the other end.

The entries come in the body of a POST, are used for one reply, and go into no key, file or log.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from flask import Flask, Response, jsonify, request
from markupsafe import Markup

from engine.annuity.stage import FACTORS
from engine.errors import Ambiguous, LongviewError
from engine.factors.quote import quote

from ..draw.markup import join, markup
from ..parts import quote_answer
from ..parts.quote import FIELDS, ROUTE, read_entries
from .services import Services, plain_errors


def _beside_their_boxes(faults: Sequence[LongviewError]) -> dict[str, Any]:
    return {
        "faults": {
            fault.key: {"text": fault.message, "answers": fault.answers if isinstance(fault, Ambiguous) else {}}
            for fault in faults
        }
    }


def _texts(body: object, name: str) -> dict[str, str]:
    if not isinstance(body, dict) or not isinstance(body.get(name), dict):
        raise LongviewError("This request is not understood. Reload the page.")
    return {str(key): str(value) for key, value in body[name].items()}


def _reply(services: Services, body: object) -> dict[str, Any]:
    entries = read_entries(_texts(body, "entries"))
    if entries.member is None:
        return _beside_their_boxes(entries.faults)
    with services.working():
        view = replace(services.run(_texts(body, "parameters")), rests_on=(FACTORS,))
        try:
            worked_out = quote(view.run, entries.member)
        except LongviewError as error:
            if any(field.name == error.key for field in FIELDS):
                return _beside_their_boxes([error])
            raise
        parts = [
            Markup('<div class="{}-block wide">{}</div>').format(type(block).__name__.lower(), markup(block))
            for block in quote_answer.blocks(view, worked_out, entries.part)
        ]
    return {"html": str(join(parts))}


def register(server: Flask, services: Services) -> None:
    """Adds the quote's route."""

    @server.post(ROUTE)
    def member_quote() -> Response:
        try:
            with plain_errors():  # it logs where a fault arose, and never the fault's text
                response = jsonify(_reply(services, request.get_json(silent=True)))
        except LongviewError as error:
            response = jsonify(error=error.message)
        response.headers["Cache-Control"] = "no-store"
        return response
