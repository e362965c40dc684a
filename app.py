"""Longview's wiring and command line."""

import argparse
import errno
import importlib.util
import logging
import mimetypes
import os
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parent
PARTS = ("engine", "components", "pages")
REFUSED, INTERRUPTED = 2, 130
THREADS = 12  # an answer can go ahead of others only once it has a thread, but each thread keeps some memory


class ShortNames(MetaPathFinder, Loader):
    """Installed, this folder is the package "longview", but its parts import each other by their short names.

    Each short name is made to stand for the very module of the long one, so that there is one copy of everything.
    """

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        ours = name.partition(".")[0] in PARTS and importlib.util.find_spec(f"{__package__}.{name}")
        return ModuleSpec(name, self) if ours else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(f"{__package__}.{module.__name__}")


if __package__:
    sys.meta_path.insert(0, ShortNames())


def create_app(
    workspace: Path,
    data: Path | None = None,
    *,
    local_only: bool = True,
    password: str | None = None,
    cache_url: str | None = None,
    cache_megabytes: int = 512,
    offline: bool = False,
) -> Any:
    """The Dash app on a workspace. `data` is a folder whose files are offered as data sets."""
    from dash import Dash

    from components.server import access, cache, downloads, fetching, manual, quote, routes
    from components.server.services import Services
    from components.shell import callbacks, html_page
    from engine.store.library import Library
    from engine.store.workspace import Workspace
    from pages import GROUPS, report

    # Windows can register these types wrongly, and the browser would then refuse the files.
    for kind, suffix in (("text/javascript", ".js"), ("text/css", ".css"), ("image/svg+xml", ".svg")):
        mimetypes.add_type(kind, suffix)

    app = Dash(
        __name__,
        title="Longview",
        update_title=None,
        assets_folder=str(ROOT / "assets"),
        index_string=html_page.template(),
        suppress_callback_exceptions=True,
    )
    library = Library(Workspace(workspace), data)
    services = Services(library, cache.bind(app.server, cache_megabytes, cache_url), offline=offline)
    services.library.workspace.tidy()
    access.guard(app.server, local_only, password)
    html_page.serve_plotly(app.server)
    routes.register(app.server, services)
    fetching.register(app.server, services)
    downloads.register(app.server, services, report.contents)
    quote.register(app.server, services)
    manual.register(app.server)
    callbacks.register(app, GROUPS, services)
    app.services = services
    return app


def _refuse(message: str) -> int:
    print(" ".join(message.split()), file=sys.stderr)
    return REFUSED


def _listen(host: str, port: int) -> socket.socket:
    """Unlike waitress, this does not reuse addresses on Windows, where that would share a busy port silently."""
    from engine.errors import LongviewError

    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise LongviewError(
                f"Port {port} is already in use. Longview may be running already, at http://localhost:{port}/. "
                f"Otherwise choose another: --port {port + 1}"
            ) from None
        raise LongviewError(
            f"Longview cannot listen on {host}, port {port} ({error}). Check --host and --port."
        ) from None


def _warm_up(app: Any) -> None:
    """Fits the default data while the browser loads its scripts, and later loads what the higher ARIMA orders need."""
    with suppress(Exception):  # the first page meets the same fault, and shows it
        _ = app.services.run({}).run.notices
    time.sleep(4)
    import statsmodels.tsa.arima.model  # noqa: F401


def _in_background(work: Callable[..., object], *arguments: object) -> None:
    threading.Thread(target=work, args=arguments, daemon=True).start()


def _cache_settings() -> dict[str, Any]:
    from engine.errors import LongviewError

    megabytes, url = os.environ.get("LONGVIEW_CACHE_MB", "512"), os.environ.get("LONGVIEW_CACHE_URL")
    if not megabytes.isdecimal():
        raise LongviewError(f"LONGVIEW_CACHE_MB is {megabytes!r}. Give a whole number of megabytes.")
    if url:
        from components.server.cache import redis_client

        redis_client(url)  # a bad address is refused before any browser opens
    return {"cache_url": url, "cache_megabytes": int(megabytes)}


def _web_server(application: Any, listener: socket.socket, behind_proxy: bool) -> Any:
    import waitress

    from engine.limits import MAX_BYTES

    logging.basicConfig()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    return waitress.create_server(
        application,
        sockets=[listener],
        threads=THREADS,
        max_request_body_size=2 * MAX_BYTES,
        # Bodies stay in memory: a full disk under waitress's temporary files would reset the connection, unexplained.
        inbuf_overflow=2 * MAX_BYTES,
        outbuf_overflow=2 * MAX_BYTES,
        clear_untrusted_proxy_headers=not behind_proxy,
        connection_limit=400,
        ident="Longview",
    )


def serve(options: argparse.Namespace) -> int:
    """Serves the dashboard until Ctrl+C, and returns the exit status."""
    from components.server.loopback import is_loopback
    from engine.errors import LongviewError
    from engine.sources.addresses import mirror
    from engine.store.home import default_workspace

    password, local = os.environ.get("LONGVIEW_PASSWORD"), is_loopback(options.host)
    if not (local or password or options.behind_proxy):
        return _refuse(
            f"On {options.host} other machines can reach Longview, so it needs a password. Set "
            "LONGVIEW_PASSWORD, or pass --behind-proxy if a proxy in front checks who comes in."
        )
    try:
        mirror()  # a bad address is refused before any browser opens
        caching, listener = _cache_settings(), _listen(options.host, options.port)
    except LongviewError as error:
        return _refuse(str(error))
    workspace, local_only = options.workspace or default_workspace(), local and not options.behind_proxy
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(options.host, options.host)
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    print(f"Longview is running at {address} (Ctrl+C stops it). Workspace: {workspace}", flush=True)
    if not options.no_browser:  # its request waits at the open port while the dashboard loads
        _in_background(webbrowser.open, address)
    with suppress(KeyboardInterrupt):
        app = create_app(
            workspace, options.data, local_only=local_only, password=password, offline=options.offline, **caching
        )
        _in_background(_warm_up, app)
        _web_server(app.server, listener, options.behind_proxy).run()
    return 0


def run(options: argparse.Namespace) -> int:
    """Runs scenario files and writes their results. One that is refused does not stop the others."""
    import engine
    from engine.store.patterns import scenario_files

    status, paths, written = 0, [], set()
    for argument in options.scenarios:
        try:
            paths += scenario_files(argument)
        except engine.LongviewError as error:
            status = _refuse(str(error))
    for path in paths:
        try:
            if path.stem.casefold() in written:
                raise engine.LongviewError(
                    "Another scenario file has this name, and its results would be overwritten. Rename one."
                )
            result = engine.run(path, workspace=options.workspace, data=options.data)
            result.write(options.out / path.stem, only=options.only, export=options.export)
        except engine.LongviewError as error:
            status = _refuse(f"{path.name}: {error}")
            continue
        written.add(path.stem.casefold())
        print(f"{path.name}: written to {options.out / path.stem}")
        for notice in result.notices:
            print(f"  {'take care' if notice.serious else 'note'}: {notice.text} [{notice.code}]")
    return status


def fetch(options: argparse.Namespace) -> int:
    """Stores a country's data as an upload. Its id is all that goes to the standard output."""
    from engine.errors import Ambiguous, LongviewError
    from engine.scenario import countries
    from engine.sources import fetch as sources
    from engine.sources.progress import printing
    from engine.store.home import default_workspace
    from engine.store.workspace import Workspace

    workspace, watch = Workspace(options.workspace or default_workspace()), printing(sys.stderr)
    try:
        code = countries.find(options.country)
        if options.file:
            upload = sources.take_saved(workspace, options.file, code, options.publisher, watch)
        else:
            upload = sources.fetch(workspace, code, options.publisher, watch, options.offline)
    except Ambiguous as question:
        return _refuse(f"{question.message} Give one of these codes: {', '.join(question.answers)}.")
    except LongviewError as error:
        return _refuse(error.message)
    except OSError as error:
        cause = error.strerror or "it is busy"
        return _refuse(f"The workspace cannot be used ({cause}). Check that its disk has room and can be written to.")
    except KeyboardInterrupt:
        print("Cancelled.", file=sys.stderr)
        return INTERRUPTED
    print(f"{upload.name}. Credit: {upload.credit}.", *upload.origin.remarks, sep="\n", file=sys.stderr)
    print(upload.id)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="longview", description="Mortality forecasts, annuities and liabilities.")
    parser.add_argument("--version", action="store_true", help="print the version")
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: this machine only)")
    parser.add_argument("--port", type=int, default=8050)
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--behind-proxy", action="store_true", help="a proxy in front checks who comes in")
    parser.add_argument("--offline", action="store_true", help="never download data from a publisher")
    commands = parser.add_subparsers(dest="command")
    runner = commands.add_parser("run", help="run scenario files and write their results")
    runner.add_argument("scenarios", nargs="+", type=Path, metavar="SCENARIO.json")
    runner.add_argument("--out", required=True, type=Path, metavar="DIR", help="gets one folder for each scenario")
    runner.add_argument(
        "--only",
        type=lambda text: text.split(","),
        metavar="NAMES",
        help="write only these outputs, such as summary,annuities",
    )
    runner.add_argument("--export", action="store_true", help="also write the basis as base tables and scales")
    fetcher = commands.add_parser("fetch", help="download a country's mortality data, and print its upload's id")
    fetcher.add_argument("country", metavar="COUNTRY", help="its name, or its ISO 3166 code")
    fetcher.add_argument(
        "--from", dest="publisher", choices=("eurostat", "un"), help="the publisher (default: the best for the country)"
    )
    fetcher.add_argument(
        "--file", nargs="+", action="extend", type=Path, help="download nothing, and take the publisher's saved files"
    )
    for command, default in ((parser, None), (runner, argparse.SUPPRESS)):
        command.add_argument(
            "--data", type=Path, default=default, metavar="DIR", help="offer this folder's files as data sets"
        )
    for command, default in ((parser, None), (runner, argparse.SUPPRESS), (fetcher, argparse.SUPPRESS)):
        command.add_argument(
            "--workspace", type=Path, default=default, metavar="DIR", help="where uploads and scenarios live"
        )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """The command `longview`."""
    options = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):  # a Windows console may lack a letter that a message holds
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # The matrices are small: threads inside each fit make concurrent fits about ten times slower.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if options.version:
        from engine.version import __version__

        print(f"Longview {__version__}")
        return 0
    if options.data and not options.data.is_dir():
        return _refuse(f"--data: {options.data} is not a folder. Give the folder that holds the files.")
    return {"run": run, "fetch": fetch, None: serve}[options.command](options)


if __name__ == "__main__":
    sys.exit(main())
