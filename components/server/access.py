"""Who may use the server: this machine only, holders of the password, or whoever a proxy in front lets through."""

import hmac
from urllib.parse import urlsplit

from flask import Flask, Response, request

from .loopback import is_loopback

LARGEST_CALLBACK = 1024**2


def _host_name(header: str) -> str:
    try:
        return "" if "@" in header else urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _from_elsewhere(local_only: bool) -> bool:
    """Whether another site's page made the browser send this request. No such page can set X-Forwarded-Host."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin, forwarded = request.headers.get("Origin"), request.headers.get("X-Forwarded-Host", "").split(",")[0].strip()
    return origin is not None and origin.partition("://")[2] != (
        request.host if local_only or not forwarded else forwarded
    )


def guard(server: Flask, local_only: bool, password: str | None) -> None:
    """Checks every request before anything else sees it.

    `local_only` refuses foreign Host headers, by which a web page could reach a loopback server."""

    def check() -> Response | None:
        if local_only and not is_loopback(_host_name(request.headers.get("Host", ""))):
            return Response(
                "Longview answers only to localhost here. Behind a proxy, start it with --behind-proxy.",
                403,
                mimetype="text/plain",
            )
        if request.path == "/health":
            return None
        given = (request.authorization.password if request.authorization else "") or ""
        if password and not hmac.compare_digest(given.encode(), password.encode()):
            return Response(
                "Enter Longview's password. Any user name will do.",
                401,
                {"WWW-Authenticate": 'Basic realm="Longview", charset="UTF-8"'},
                mimetype="text/plain",
            )
        if (request.method != "GET" or request.path.startswith("/download/")) and _from_elsewhere(local_only):
            return Response(
                "Requests from other sites are refused. If this is Longview's own page behind a proxy, start it with "
                "--behind-proxy, and have the proxy send X-Forwarded-Host.",
                403,
                mimetype="text/plain",
            )
        if request.path not in ("/api/upload", "/api/report.docx") and request.endpoint != "add_part":
            request.max_content_length = LARGEST_CALLBACK
        return None

    # First in line, so that nothing of Dash's runs for a stranger.
    server.before_request_funcs.setdefault(None, []).insert(0, check)

    @server.after_request
    def headers(response: Response) -> Response:
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Content-Security-Policy"] = (
            "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'self'"
        )
        return response
