"""This Longview beside the last release, turn about, on the same work.

python -m benchmarks.release [run] [read] [start] [controls] [pages] [load]
"""

import compileall
import json
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from . import load
from .browser import FUND, timed
from .common import CHROMIUM_FLAGS, ROOT, SETTLED, launch_browser, server, table, tidy
from .speed import simulated_members

RELEASE, ITS_VERSION = "f903513", 2
TURNS = 7
WINDOW = {"width": 1440, "height": 900}
Command = list[str]
Row = tuple[str, list[float], list[float]]  # the work, and its times in the release and now
NOW = [sys.executable, str(ROOT / "app.py")]
FIRST_CHART = "document.querySelector('.js-plotly-plot .main-svg')"
LINK = f"v={ITS_VERSION}&annuity.valuation_year=2027"
WARM_UP_SECONDS = 7  # statsmodels loads in the background


def _turn_about(name: str, before: Callable[[], float], after: Callable[[], float], turns: int = TURNS) -> Row:
    pairs = [(before(), after()) for _ in range(turns)]
    return name, [old for old, _ in pairs], [new for _, new in pairs]


def _window(browser: Any) -> Any:
    return browser.new_context(viewport=WINDOW).new_page()


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def _with_disk_cache(browser: Any, profile: str) -> Any:
    """A window of the same browser that keeps what it loads, as a user's does."""
    options = {"executable_path": shutil.which("chromium"), "args": CHROMIUM_FLAGS, "viewport": WINDOW}
    return browser.browser_type.launch_persistent_context(profile, **options)


def runs(release: Command, _: Any) -> Iterator[Row]:
    def seconds(command: Command) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "a.json").write_text(json.dumps({"version": ITS_VERSION}))
            started = time.perf_counter()
            subprocess.run([*command, "run", "a.json", "--out", "."], cwd=scratch, check=True, capture_output=True)
            return time.perf_counter() - started

    yield _turn_about("longview run", partial(seconds, release), partial(seconds, NOW))


READ = """
import sys, time
from benchmarks.common import pipeline
from engine.read.stage import READERS
role, path = sys.argv[1:]
pipeline().source  # loads the vocabulary
run, started = pipeline(version=2).vary({role: [path]}), time.process_time()
run.get(READERS[role].result)
print(time.process_time() - started)
"""


def readings(release: Command, _: Any) -> Iterator[Row]:
    """In processor time, each in a new process."""

    def seconds(command: Command, role: str, path: str) -> float:
        return float(subprocess.check_output([sys.executable, "-c", READ, role, path], cwd=Path(command[1]).parent))

    with tempfile.TemporaryDirectory() as folder:
        for name, role, (path,) in (
            ("Read a million members", "annuity.members", simulated_members(1_000_000, Path(folder))),
            ("Read Sweden's history", "data.source", tidy("hmd_sweden")),
        ):
            yield _turn_about(name, partial(seconds, release, role, path), partial(seconds, NOW, role, path))


def starts(release: Command, browser: Any) -> Iterator[Row]:
    """A first start, in a browser whose cache is empty, and a later one, when it has kept the scripts."""

    def seconds(command: Command, context: Any, port: int) -> float:
        page, started = context.new_page(), time.perf_counter()
        with server(None, "--port", str(port), command=command) as (address, _):
            page.goto(address)
            page.wait_for_function(FIRST_CHART)
            taken = time.perf_counter() - started
        page.close()
        return taken

    def first(command: Command) -> float:
        with browser.new_context(viewport=WINDOW) as context:
            return seconds(command, context, 0)

    yield _turn_about("From the command to the first chart", partial(first, release), partial(first, NOW))
    with tempfile.TemporaryDirectory() as profile, _with_disk_cache(browser, profile) as context:
        before, after = (partial(seconds, command, context, _free_port()) for command in (release, NOW))
        _turn_about("", before, after, turns=2)  # a browser keeps compiled code from its second visit
        yield _turn_about("The same, when the browser has been there before", before, after)


@contextmanager
def _both_windows(release: Command, browser: Any) -> Iterator[dict[str, Any]]:
    """A window on the release and one on this Longview, by their addresses."""
    with server(command=release) as (old, _), server() as (new, _):
        windows = {old: _window(browser), new: _window(browser)}
        time.sleep(WARM_UP_SECONDS)
        yield windows
        for page in windows.values():
            page.context.close()


def _arrow_presses(name: str, windows: dict[str, Any], link: str, key: str, lap: int, turns: int = TURNS) -> Row:
    """Times the down arrow in the box of a setting. Lap 0 ends when the answer is drawn, and lap 1 with the page."""
    for address, page in windows.items():
        page.goto(address + link)
        page.wait_for_function(SETTLED)
        if not page.locator(f'[data-key="{key}"]').count():
            page.locator(f"[data-section={key.partition('.')[0]}] summary").click()
        page.locator(f'[data-key="{key}"] input').first.focus()
        page.wait_for_function(SETTLED)

    def seconds(page: Any) -> float:
        return timed(page, partial(page.keyboard.press, "ArrowDown"))[lap] / 1000

    before, after = (partial(seconds, page) for page in windows.values())
    return _turn_about(name, before, after, turns)


def controls(release: Command, browser: Any) -> Iterator[Row]:
    with _both_windows(release, browser) as windows:
        for name, link in (("the overview", f"/?{LINK}"), ("the overview with members", f"/?{LINK}&{FUND}")):
            yield _arrow_presses(f"A new interest rate on {name}", windows, link, "annuity.interest", 0, 15)


def pages(release: Command, browser: Any) -> Iterator[Row]:
    """A new calibration window, and so a fresh fit, on each page, with the example fund."""
    with _both_windows(release, browser) as windows:
        for k, route in enumerate(("/", "/data", "/forecast", "/backtest", "/liabilities", "/report")):
            link = f"{route}?{LINK}&{FUND}&fit.years=1985,{2013 + k}"
            yield _arrow_presses(f"A new window on {route}, whole page", windows, link, "fit.years", 1)


def under_load(release: Command, _: Any) -> Iterator[Row]:
    def percentiles(command: Command) -> list[float]:
        with server(command=command) as (address, _), ThreadPoolExecutor(load.USERS) as pool:
            time.sleep(WARM_UP_SECONDS)
            users = pool.map(partial(load.user, address, seconds=30), range(load.USERS))
            return list(np.quantile([(move.answer, move.whole) for moves in users for move in moves], 0.95, axis=0))

    found = np.array([[percentiles(release), percentiles(NOW)] for _ in range(3)])  # [turn, which Longview, part]
    for k, part in enumerate(("answer", "whole page")):
        yield f"95th percentile for {load.USERS} users, {part}", found[:, 0, k].tolist(), found[:, 1, k].tolist()


PARTS = {"run": runs, "read": readings, "start": starts, "controls": controls, "pages": pages, "load": under_load}


def _spread(seconds: list[float]) -> str:
    return f"{1000 * statistics.median(seconds):,.0f} ms ({1000 * min(seconds):,.0f}–{1000 * max(seconds):,.0f})"


def main(names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run(["git", "archive", "--output", f"{folder}/release.zip", RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{folder}/release.zip", folder)
        for source in (Path(folder), *(ROOT / part for part in ("engine", "components", "pages"))):
            compileall.compile_dir(source, quiet=1)  # as pip leaves an installation
        release, browser = [sys.executable, f"{folder}/app.py"], launch_browser(playwright)
        rows = (row for name in names or PARTS for row in PARTS[name](release, browser))
        table(
            ["Work", f"{RELEASE}: median (range)", "Now", "Now, as a share"],
            (
                (name, _spread(old), _spread(new), f"{statistics.median(new) / statistics.median(old):.2f}")
                for name, old, new in rows
            ),
        )


if __name__ == "__main__":
    main(sys.argv[1:])
