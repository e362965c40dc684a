"""What answers while the dashboard is still loading, so that the browser can load its scripts in the same second."""

import threading
from collections.abc import Iterable, Iterator
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, Response, request

from ..server import access
from . import index


class Lobby:
    """Until it is opened it sends the large scripts and the opening of the first page. Everything else waits.

    `link` holds the parameters of the page that waits, whose figures can be worked out while its scripts load.
    """

    def __init__(self, local_only: bool, password: str | None) -> None:
        self._opened, self._early = threading.Event(), Flask(__name__)
        access.guard(self._early, local_only, password)
        index.serve_scripts(self._early)
        self._early.add_url_rule("/", view_func=self._first_page)
        self.link: dict[str, str] = {}

    def open(self, dashboard: WSGIApplication) -> None:
        self._dashboard = dashboard
        self._opened.set()

    def _first_page(self) -> Response:
        self.link = request.args.to_dict()
        return Response(self._in_two_parts(dict(request.environ)))

    def _in_two_parts(self, environ: WSGIEnvironment) -> Iterator[bytes]:
        yield index.OPENING.encode()
        self._opened.wait()
        yield Response.from_app(self._dashboard, environ).get_data().removeprefix(index.OPENING.encode())

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        early = environ["REQUEST_METHOD"] == "GET" and environ["PATH_INFO"] in ("/", index.PLOTLY, index.MANTINE)
        if early and not self._opened.is_set():
            return self._early(environ, start_response)
        self._opened.wait()
        return self._dashboard(environ, start_response)
