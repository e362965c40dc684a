"""The HTML page that Dash fills, and the scripts that it loads."""

import re
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

from flask import Flask, Response, abort, send_from_directory

LOGO = Path(__file__).parents[1] / "assets/logo.svg"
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


def serve_scripts(server: Flask) -> None:
    """From the installed packages, which need not be imported for that."""

    @server.get(f"{SCRIPTS}<package>/<name>.js")
    def script(package: str, name: str) -> Response:
        found = find_spec(package) if package in FOLDERS else None
        if not (found and found.origin):
            abort(404)
        return send_from_directory(
            Path(found.origin).parent / FOLDERS[package], f"{name}.js", mimetype="text/javascript"
        )
