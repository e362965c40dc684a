"""This Longview beside the release, turn about, on the same version 1 work; and beside a bare Dash page.

python -m benchmarks.release [run] [start] [pages] [floor] [load]
"""

import compileall
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from . import load
from .browser import FUND, timed
from .common import ROOT, SETTLED, launch_browser, server, table

RELEASE, TURNS = "a6004cb", 5
Command = list[str]
Row = tuple[str, float, float]
NOW = [sys.executable, str(ROOT / "app.py")]
THATCHER = "/annuities?closure.law=thatcher"
MOSTLY_DRAWING = ("/", "/forecast")
FIRST_CHART = "document.querySelector('.js-plotly-plot .main-svg')"
# The seconds spent inside Plotly since this was last asked.
DRAWING = """() => {
    const spent = window.drawing, react = Plotly.react;
    if (spent === undefined) Plotly.react = (...figure) => {
        const started = performance.now(), drawn = react(...figure);
        window.drawing += (performance.now() - started) / 1000;
        return drawn;
    };
    window.drawing = 0;
    return spent;
}"""


def _turn_about(*works: Callable[[], float], turns: int = TURNS) -> list[float]:
    return [statistics.median(each) for each in zip(*([work() for work in works] for _ in range(turns)), strict=True)]


def _window(browser: Any) -> Any:
    return browser.new_context(viewport={"width": 1440, "height": 900}).new_page()


def runs(release: Command, _: Any) -> Iterator[Row]:
    def seconds(command: Command, version: int, *flags: str) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "a.json").write_text(json.dumps({"version": version}))
            started = time.perf_counter()
            subprocess.run(
                [*command, "run", "a.json", "--out", ".", *flags], cwd=scratch, check=True, capture_output=True
            )
            return time.perf_counter() - started

    others: dict[str, tuple[Any, ...]] = {
        "": (1,),
        ", version 2": (2,),
        " --only annuities": (1, "--only", "annuities"),
    }
    before, *after = _turn_about(
        partial(seconds, release, 1), *(partial(seconds, NOW, *each) for each in others.values())
    )
    return ((f"longview run{name}", before, each) for name, each in zip(others, after, strict=True))


def starts(release: Command, browser: Any) -> Iterator[Row]:
    def seconds(command: Command, link: str) -> float:
        page, started = _window(browser), time.perf_counter()
        with server(command=command) as (address, _):
            page.goto(address + link)
            page.wait_for_function(FIRST_CHART)
            taken = time.perf_counter() - started
        page.context.close()
        return taken

    before, first, second = _turn_about(
        partial(seconds, release, "/"), partial(seconds, NOW, "/?v=1"), partial(seconds, NOW, "/")
    )
    yield "From the command to the first chart", before, first
    yield "The same, version 2", before, second


def pages(release: Command, browser: Any) -> Iterator[Row]:
    """A new calibration window on each page, with the example fund. The drawing alone bounds what a faster server could
    gain."""
    with server(command=release) as (old, _), server() as (new, _):
        windows = {old: _window(browser), new: _window(browser)}
        for k, route in enumerate(("/", "/data", "/forecast", "/backtest", "/liabilities", "/report", THATCHER)):
            for address, page in windows.items():
                page.goto(f"{address}{route}{'&' if '?' in route else '?'}{FUND}&fit.years=1985,{2013 + k}")
                page.wait_for_function(SETTLED)
                if not page.locator('[data-key="fit.years"]').count():
                    page.locator("[data-section=fit] summary").click()
                page.locator('[data-key="fit.years"] input').first.focus()
                page.wait_for_function(SETTLED)
            windows[new].evaluate(DRAWING)
            before, after, drawing = _turn_about(
                *(partial(_after_key, page, 1) for page in windows.values()), partial(windows[new].evaluate, DRAWING)
            )
            yield f"A new window on {route}, whole page", before, after
            if route in MOSTLY_DRAWING:
                yield "… of which drawing", before, drawing
        for page in windows.values():
            page.context.close()
        visits = [[_first_surface(browser, address) for address in windows] for _ in range(TURNS)]
        (before, _), (after, drawing) = np.median(visits, axis=0)
        yield "A first visit to /data, with its 3-D surface", before, after
        yield "… of which drawing", before, drawing


def _first_surface(browser: Any, address: str) -> tuple[float, float]:
    """The whole page, and its drawing alone."""
    page = _window(browser)
    page.goto(f"{address}/?{FUND}")
    page.wait_for_function(SETTLED)
    page.evaluate(DRAWING)
    taken = timed(page, page.get_by_role("link", name="Data", exact=True).click)[1] / 1000
    drawing = page.evaluate(DRAWING)
    page.context.close()
    return taken, drawing


def _after_key(page: Any, lap: int) -> float:
    return timed(page, partial(page.keyboard.press, "ArrowDown"))[lap] / 1000


def floor(_: Command, browser: Any) -> Iterator[Row]:
    with (
        server(command=[sys.executable, str(ROOT / "benchmarks/floor.py")]) as (bare, _process),
        server() as (address, _process),
    ):
        windows = [_window(browser), _window(browser)]
        for page, link, box in zip(
            windows, (bare, f"{address}/?v=1"), ("input", '[data-key="annuity.interest"] input'), strict=True
        ):
            page.goto(link)
            page.wait_for_function(FIRST_CHART)
            page.locator(box).focus()
        time.sleep(7)  # statsmodels loads in the background
        before, after = _turn_about(*(partial(_after_key, page, 0) for page in windows), turns=9)
    yield "A new interest rate, beside a bare Dash page", before, after


def under_load(release: Command, _: Any) -> Iterator[Row]:
    def percentiles(command: Command) -> list[float]:
        with server(command=command) as (address, _), ThreadPoolExecutor(load.USERS) as pool:
            time.sleep(7)
            users = pool.map(partial(load.user, address, seconds=30), range(load.USERS))
            return list(np.quantile([(move.answer, move.whole) for moves in users for move in moves], 0.95, axis=0))

    before, after = np.median([[percentiles(release), percentiles(NOW)] for _ in range(3)], axis=0)
    for part, old, new in zip(("answer", "whole page"), before, after, strict=True):
        yield f"95th percentile for {load.USERS} users, {part}", old, new


PARTS = {"run": runs, "start": starts, "pages": pages, "floor": floor, "load": under_load}


def main(names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run(["git", "archive", "--output", f"{folder}/release.zip", RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{folder}/release.zip", folder)
        for each in (Path(folder), *(ROOT / part for part in ("engine", "components", "pages"))):
            compileall.compile_dir(each, quiet=1)  # as pip leaves an installation
        release, browser = [sys.executable, f"{folder}/app.py"], launch_browser(playwright)
        rows = (row for name in names or PARTS for row in PARTS[name](release, browser))
        table(
            ["Work", "The release, or the floor", "Now", "Times as fast"],
            ((name, f"{1000 * old:,.0f} ms", f"{1000 * new:,.0f} ms", f"{old / new:.2f}") for name, old, new in rows),
        )


if __name__ == "__main__":
    main(sys.argv[1:])
