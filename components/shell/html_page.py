"""The HTML page that Dash fills, and the scripts that it loads."""

import re
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from urllib.parse import quote

from flask import Flask, Response, abort, send_file, send_from_directory

LOGO = Path(__file__).parents[2] / "assets/logo.svg"
SCRIPTS = "/scripts/"
FOLDERS = {"plotly": "package_data", "dash_mantine_components": "", "dash_ag_grid": ""}  # within each package
PLOTLY, MANTINE = f"{SCRIPTS}plotly/plotly.min.js", f"{SCRIPTS}dash_mantine_components/dash_mantine_components.js"
# Plotly takes the browser a second to load, so it comes first, and nothing but the charts waits for it.
OPENING = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="UTF-8"><script async src="{PLOTLY}"></script>
<link rel="preload" as="script" href="{MANTINE}">"""
REST = """{%metas%}<title>{%title%}</title><link rel="icon" href="{%icon%}">{%css%}</head>
<body class="busy slow">{%app_entry%}
<div id="status" role="status">Working…</div><div id="toasts" aria-live="polite"></div>
<footer>{%config%}{%scripts%}{%renderer%}</footer></body></html>"""
# Dash adds these to every page. No component of theirs is used, and the polyfill slows every chart down.
UNUSED = re.compile(r'<script src="/_dash-component-suites/dash/(deps/polyfill|dcc/|dash_table/)[^"]*"></script>')


def template() -> str:
    """A linked icon would be fetched again whenever the address changes, which is at every move of a control."""
    return OPENING + REST.replace("{%icon%}", "data:image/svg+xml," + quote(LOGO.read_bytes()))


def without_unused(page: str) -> str:
    return UNUSED.sub("", page)


def bracketed(bundle: bytes) -> bytes:
    """Plotly's script, with brackets around the one function that holds it all. They tell the browser to compile that
    function as it arrives; otherwise it is skimmed first and read again later. Any other layout is left as it is."""
    before, opening, rest = bundle.partition(b"self : this, () => {")
    inside, closing, after = rest.rpartition(b"return Plotly;\n}));")
    if not (opening and closing):
        return bundle
    return b"".join([before, b"self : this, (() => {", inside, b"return Plotly;\n})));", after])


def _folder(package: str) -> Path:
    found = find_spec(package) if package in FOLDERS else None
    if not (found and found.origin):
        abort(404)
    return Path(found.origin).parent / FOLDERS[package]


def serve_scripts(server: Flask) -> None:
    """From the installed packages, which need not be imported for that."""

    @server.get(f"{SCRIPTS}<package>/<name>.js")
    def script(package: str, name: str) -> Response:
        return send_from_directory(_folder(package), f"{name}.js", mimetype="text/javascript")

    @server.get(PLOTLY)
    def plotly() -> Response:
        path = _folder("plotly") / "plotly.min.js"
        bundle, written = bracketed(path.read_bytes()), path.stat().st_mtime
        return send_file(BytesIO(bundle), "text/javascript", etag=f"{written}-{len(bundle)}", last_modified=written)
