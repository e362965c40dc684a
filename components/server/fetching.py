"""The routes that get a publisher's data: by a download, or from the UN's file that a user has saved.

The slow ones answer with a line of JSON every moment, and their outcome last. So progress needs no state on the
server, and the browser cancels by hanging up. assets/fetching.js is the other end.
"""

import json
import threading
from collections.abc import Callable, Iterator
from typing import Any

from flask import Flask, Response, jsonify, request

from engine.errors import Busy, LongviewError
from engine.scenario import countries
from engine.sources import parts
from engine.sources.fetch import ROLE, NotFetched, fetch, take_un_file
from engine.sources.progress import Progress, Watcher
from engine.store.atomic import discard
from engine.store.workspace import Upload

from .services import Services, Superseded, plain_errors

AT_ONCE = 4  # each keeps one of the web server's threads
BEAT = 0.2  # seconds between two lines
NOT_UNDERSTOOD = "This request is not understood. Reload the page."
KEPT = "The UN's tables of every country are now kept in this workspace. Choose the country to use its own."

Work = Callable[[Watcher], Upload | None]


def _outcome(work: Work, watch: Watcher) -> dict[str, Any]:
    try:
        with plain_errors():
            upload = work(watch)
    except Superseded:
        return {}
    except LongviewError as error:
        return {"error": error.message, "addresses": error.addresses if isinstance(error, NotFetched) else ()}
    if upload is None:
        return {"message": KEPT}
    return {"set": {ROLE: upload.id, "published.table": None}, "message": f"Loaded {upload.name}."}


def _lines(work: Work) -> Iterator[str]:
    """Do the work in a thread, and report on it. The web server closes this generator when the browser has gone."""
    latest, outcome, cancelled = Progress("Starting…"), {}, threading.Event()

    def watch(progress: Progress) -> None:
        nonlocal latest
        if cancelled.is_set():
            raise Superseded
        latest = progress

    worker = threading.Thread(target=lambda: outcome.update(_outcome(work, watch)), daemon=True)
    worker.start()
    try:
        while worker.is_alive():
            yield json.dumps({"progress": latest.text, "share": latest.share}) + "\n"
            worker.join(BEAT)
        yield json.dumps(outcome) + "\n"
    finally:
        cancelled.set()


def _texts(*names: str) -> list[str]:
    """Give the request's entries, which must be these and no others."""
    body = request.get_json(silent=True)
    if not isinstance(body, dict) or set(body) != set(names) or not all(isinstance(body[name], str) for name in names):
        raise LongviewError(NOT_UNDERSTOOD)
    return [body[name] for name in names]


def register(server: Flask, services: Services) -> None:
    """Adds /api/fetch, and the routes under /api/un-file."""
    workspace, places = services.library.workspace, threading.Semaphore(AT_ONCE)
    parts.clear_abandoned(workspace)

    def followed(work: Work) -> Response:
        if not places.acquire(blocking=False):
            raise Busy("Longview is busy with other people's downloads. Try again in a minute.")
        # The header keeps nginx from holding the lines back.
        response = Response(_lines(work), mimetype="application/x-ndjson", headers={"X-Accel-Buffering": "no"})
        response.call_on_close(places.release)
        return response

    @server.post("/api/fetch")
    def fetch_country() -> Response:
        code, publisher = _texts("country", "publisher")
        if code not in countries.names():
            raise LongviewError(NOT_UNDERSTOOD)
        return followed(lambda watch: fetch(workspace, code, publisher, watch, services.offline))

    @server.post("/api/un-file/<token>/<int:offset>")
    def add_part(token: str, offset: int) -> Response:
        part = request.get_data()
        with plain_errors():
            parts.append(workspace, token, offset, part)
        return jsonify({})

    @server.delete("/api/un-file/<token>")
    def abandon_parts(token: str) -> Response:
        discard(parts.path_of(workspace, token))
        return jsonify({})

    @server.post("/api/un-file/<token>")
    def read_parts(token: str) -> Response:
        (country,), path = _texts("country"), parts.path_of(workspace, token)

        def work(watch: Watcher) -> Upload | None:
            try:
                if not path.exists():
                    raise LongviewError(parts.INTERRUPTED)
                return take_un_file(workspace, path, country and countries.find(country), watch)
            finally:
                discard(path)

        return followed(work)
