"""Requests one address and hands over its reply in pieces, or says what went wrong.

Requests go through the system's proxy, and certificates are checked against the system's store.
"""

import http.client
import queue
import socket
import ssl
import threading
import urllib.error
import urllib.request
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from typing import Any
from urllib.parse import urlsplit

import truststore

from ..errors import LongviewError
from ..version import __version__
from .addresses import host
from .progress import Progress, Watcher

TIME_OUT = 30  # seconds of silence
PIECE, PIECES_AHEAD = 256 * 1024, 16
OPENING = 1000  # the bytes by which a web page is told from data
GLANCE = 0.1  # seconds between two calls of the watcher while nothing arrives
MILLION = 1_000_000  # the publishers give their sizes in millions of bytes

Explainer = Callable[[bytes], LongviewError | None]  # finds the publisher's own words in the body of an error
Piece = tuple[bytes, int | None]  # some bytes, and the size of the whole if the server gives it


class Moved(LongviewError):
    """The file is no longer at its address, so a browser may not find it there either."""


def _site(address: str) -> tuple[str, str | None, int | None]:
    parts = urlsplit(address)
    return (
        parts.scheme,
        parts.hostname,
        {"http": 80, "https": 443}.get(parts.scheme) if parts.port is None else parts.port,
    )


class _SameSiteOnly(urllib.request.HTTPRedirectHandler):
    """Follows a redirect only if it keeps the scheme, the host and the port."""

    def redirect_request(self, req: Any, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Any:
        fp.close()  # its body is of no use, and would be read without a limit
        if _site(newurl) != _site(req.full_url):
            elsewhere = "://".join(urlsplit(newurl)[:2])[:100]
            raise Moved(
                f"{host(req.full_url)} redirected the download to another host, {elsewhere}. Longview does not follow "
                "such a redirect. The service may be busy, or the file may have moved."
            )
        return super().redirect_request(req, fp, code, msg, headers, newurl)


def _refusal(site: str, status: int) -> LongviewError:
    if status in (404, 410):
        return Moved(
            f"{site} no longer has the file at this address (HTTP {status}). It may have moved, and a newer Longview "
            "may know where."
        )
    if 300 <= status < 400:
        return LongviewError(f"{site} answered with redirects that lead to no file (HTTP {status}). Try again later.")
    if status == 407:
        return LongviewError("The proxy asks for a login (HTTP 407). Ask whoever looks after your network.")
    if status in (401, 403):
        return LongviewError(f"{site} refused the request (HTTP {status}). A firewall or a proxy may be blocking it.")
    if status in (429, 503):
        return LongviewError(f"{site} is too busy to answer (HTTP {status}). Try again later.")
    return LongviewError(f"{site} answered with an error (HTTP {status}). Try again later.")


def _cut_off(site: str) -> LongviewError:
    return LongviewError(f"The download from {site} was cut off before its end. Try again.")


def _too_large(site: str, limit: int) -> LongviewError:
    return LongviewError(
        f"The reply from {site} is too large: it is over {limit // MILLION} MB, far more than this file should be."
    )


def _failure(site: str, fault: object) -> LongviewError:
    """Word a fault of the network. urllib wraps those that come before the request has been sent."""
    cause = fault.reason if isinstance(fault, urllib.error.URLError) else fault
    if isinstance(cause, TimeoutError):
        return LongviewError(f"The download timed out: {site} sent nothing for {TIME_OUT} seconds. Try again later.")
    if isinstance(cause, ssl.SSLCertVerificationError):
        return LongviewError(
            f"The certificate of {site} is not trusted by this computer, so nothing was requested. If your firm "
            "inspects its traffic, ask for the firm's certificate to be added to the system's store."
        )
    if isinstance(cause, socket.gaierror):
        return LongviewError(f"{site} cannot be reached: its name, or the proxy's, was not found. Check the network.")
    if cause is not fault:
        said = getattr(cause, "strerror", None) or cause
        return LongviewError(f"{site} cannot be reached ({said}). Check the network, and the system's proxy settings.")
    if isinstance(cause, http.client.RemoteDisconnected):
        return LongviewError(f"{site} closed the connection without answering. Try again later.")
    if isinstance(cause, OSError | http.client.IncompleteRead):
        return _cut_off(site)
    return LongviewError(f"{site} sent a reply that is not understood. A proxy may be in the way.")


def _open(address: str, explain: Explainer | None) -> Any:
    secure = urllib.request.HTTPSHandler(context=truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
    request = urllib.request.Request(address, headers={"User-Agent": f"Longview/{__version__}"})
    try:
        return urllib.request.build_opener(secure, _SameSiteOnly).open(request, timeout=TIME_OUT)
    except urllib.error.HTTPError as error:
        with closing(error):
            explained = explain(error.read(PIECE)) if explain and error.code >= 400 else None
        raise explained or _refusal(host(address), error.code) from None


def _pieces(address: str, limit: int, explain: Explainer | None) -> Iterator[Piece]:
    site, received = host(address), 0
    try:
        with _open(address, explain) as reply:
            declared = reply.headers.get("Content-Length", "").strip()
            size = int(declared) if declared.isdecimal() else None
            if size and size > limit:
                raise _too_large(site, limit)
            piece = reply.read(OPENING)
            if piece.decode("utf-8-sig", "replace").lstrip().startswith("<"):
                raise LongviewError(
                    f"{site} sent a web page in place of the data. The service may be busy, or your network may want "
                    "you to sign in."
                )
            while piece:
                if (received := received + len(piece)) > limit:
                    raise _too_large(site, limit)
                yield piece, size
                piece = reply.read1(PIECE)
    except LongviewError:
        raise
    except (OSError, ValueError, http.client.HTTPException) as fault:
        raise _failure(site, fault) from None
    if size and received < size:
        raise _cut_off(site)
    if not received:
        raise LongviewError(f"{site} sent an empty reply. Try again later.")


def _progress(site: str, received: int, size: int | None) -> Progress:
    if not received:
        return Progress(f"Waiting for {site}…")
    if size and size >= 5 * MILLION:
        return Progress(
            f"Downloading from {site}: {received / MILLION:.0f} of {size / MILLION:.0f} MB", received / size
        )
    return Progress(f"Downloading from {site}: {received / MILLION:.1f} MB")


def download(address: str, limit: int, watch: Watcher, explain: Explainer | None = None) -> Generator[bytes]:
    """Yield the reply to an address in pieces, up to `limit` bytes. Close the generator to hang up.

    A thread of its own waits on the network, so that the watcher can cancel even while the server is silent.
    """
    arrived: queue.Queue[Piece | Exception | None] = queue.Queue(PIECES_AHEAD)
    abandoned = threading.Event()

    def hand_over(item: Piece | Exception | None) -> bool:
        while not abandoned.is_set():
            with suppress(queue.Full):
                arrived.put(item, timeout=GLANCE)
                return True
        return False

    def receive() -> None:
        try:
            if all(map(hand_over, _pieces(address, limit, explain))):
                hand_over(None)
        except Exception as error:
            hand_over(error)

    received, size = 0, None
    watch(_progress(host(address), received, size))
    threading.Thread(target=receive, daemon=True).start()
    try:
        while True:
            with suppress(queue.Empty):
                item = arrived.get(timeout=GLANCE)
                if item is None:
                    return
                if isinstance(item, Exception):
                    raise item
                piece, size = item
                received += len(piece)
                yield piece
            watch(_progress(host(address), received, size))
    finally:
        abandoned.set()
