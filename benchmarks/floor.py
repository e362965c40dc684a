"""A bare Dash page that redraws the overview's charts from stored arrays: the least that a move can cost."""

import logging
import socket
import sys
from pathlib import Path
from typing import Any

import waitress
from dash import Dash, Input, Output, dcc, html

RATES = [k / 400 for k in range(13)]
# The stopwatch in browser.py watches the body's class, as on Longview's own pages.
WAIT = "() => { document.body.classList.add('busy'); }"
DONE = "() => { requestAnimationFrame(() => setTimeout(() => document.body.classList.remove('busy'))); }"


def stored() -> list[list[dict[str, Any]]]:
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from benchmarks.common import pipeline
    from components.draw.blocks import Chart
    from components.view import View
    from pages.home import answer

    base = pipeline()
    views = (View(base.vary({"annuity.interest": rate}), {}) for rate in RATES)
    return [[block.figure for block in answer(view) if isinstance(block, Chart)] for view in views]


def main() -> None:
    app, figures = Dash(__name__, update_title=None), stored()
    charts = [
        html.Div(
            dcc.Graph(id=f"chart-{k}", figure=each, config={"displayModeBar": False}),
            className="chart",
            style={"width": 540},
        )
        for k, each in enumerate(figures[-1])
    ]
    app.layout = html.Div(
        [
            dcc.Input(id="rate", type="number", value=len(RATES) - 1),
            html.Div(charts, id="answer", style={"display": "flex"}),
        ]
    )
    outputs = [Output(f"chart-{k}", "figure") for k in range(len(charts))]
    app.callback(outputs, Input("rate", "value"), prevent_initial_call=True)(lambda k: figures[k])
    app.clientside_callback(WAIT, Input("rate", "value"), prevent_initial_call=True)
    app.clientside_callback(DONE, Input("chart-1", "figure"), prevent_initial_call=True)
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"http://127.0.0.1:{listener.getsockname()[1]}/", flush=True)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    waitress.serve(app.server, sockets=[listener], _quiet=True)


if __name__ == "__main__":
    main()
