"""The HTML page that Dash fills, and Plotly's script, which Longview's charts call directly."""

from pathlib import Path
from urllib.parse import quote

from flask import Flask, Response
from plotly.offline import get_plotlyjs, get_plotlyjs_version

LOGO = Path(__file__).parents[2] / "assets/logo.svg"
PLOTLY = f"/scripts/plotly-{get_plotlyjs_version()}.min.js"
A_YEAR = 365 * 24 * 3600
# Plotly takes the browser a second to load, so it comes first, and nothing but the charts waits for it.
PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="UTF-8"><script async src="{%plotly%}"></script>
{%metas%}<title>{%title%}</title><link rel="icon" href="{%icon%}">{%css%}</head>
<body class="busy slow">{%app_entry%}
<div id="status" role="status">Working…</div><div id="toasts" aria-live="polite"></div>
<footer>{%config%}{%scripts%}{%renderer%}</footer></body></html>"""


def template() -> str:
    """The page as Dash's `index_string`. The icon is inside it, since a linked one would be fetched again whenever the
    address changes, which is at every move of a control."""
    return PAGE.replace("{%plotly%}", PLOTLY).replace("{%icon%}", "data:image/svg+xml," + quote(LOGO.read_bytes()))


def serve_plotly(server: Flask) -> None:
    """Adds the route of Plotly's script. Its address names its version, so the browser may keep it."""

    @server.get(PLOTLY)
    def plotly() -> Response:
        headers = {"Cache-Control": f"private, max-age={A_YEAR}"}
        return Response(get_plotlyjs(), mimetype="text/javascript", headers=headers)
