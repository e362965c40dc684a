"""Times in real Chromium at 1440×900, taken inside the page, from the user's key or click to the painted frame.

`python -m benchmarks.browser [COMMAND]` starts COMMAND, such as an installed longview, in place of app.py.
"""

import itertools
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from playwright.sync_api import sync_playwright

from pages import GROUPS

from .common import ROOT, SETTLED, launch_browser, page_link, server, table

FUND = "experience.source=example-experience&annuity.members=example-members"
# A part is drawn once the page no longer waits for it and none of its charts is pending.
STOPWATCH = """() => { window.lap = new Promise(resolve => {
    const painted = test => new Promise(function look(done) {
        if (test()) done(performance.now()); else requestAnimationFrame(() => look(done));
    });
    const drawn = part => [...document.querySelectorAll(part + ' .chart')].every(chart => {
        const plot = chart.querySelector('.js-plotly-plot');
        return plot?.querySelector('.main-svg') && !plot.closest('.dash-graph--pending, [aria-busy]');
    });
    const begin = async event => {
        if (event.key && event.key !== 'Enter' && !event.key.startsWith('Arrow')) return;
        for (const name of ['keydown', 'click']) removeEventListener(name, begin, true);
        await painted(() => document.body.matches('.busy'));
        const answer = await painted(() => !document.body.matches('.busy') && drawn('#answer'));
        const detail = await painted(() => !document.body.matches('.waiting') && drawn('#detail'));
        resolve([answer - event.timeStamp, detail - event.timeStamp]);
    };
    for (const name of ['keydown', 'click']) addEventListener(name, begin, true);
}); }"""


def timed(page: Any, action: Callable[[], object]) -> list[float]:
    page.wait_for_timeout(400)
    page.evaluate(STOPWATCH)
    action()
    laps: list[float] = page.evaluate("window.lap")
    return laps


def _choose(page: Any, label: str, option: str) -> list[float]:
    page.get_by_role("textbox", name=label, exact=True).click()
    return timed(page, page.get_by_role("option", name=option, exact=True).click)


def _medians(laps: list[list[float]]) -> list[str]:
    return [f"{statistics.median(times):,.0f} ms" for times in zip(*laps, strict=True)]


def main() -> None:
    command = sys.argv[1:] or [sys.executable, str(ROOT / "app.py")]
    with sync_playwright() as playwright:
        browser, starts = launch_browser(playwright), []
        for _ in range(3):
            page, started = browser.new_context(viewport={"width": 1440, "height": 900}).new_page(), time.perf_counter()
            with server(command=command) as (address, _):
                page.goto(address)
                page.wait_for_function("document.querySelector('.js-plotly-plot .main-svg')")
                starts.append(time.perf_counter() - started)
            page.context.close()
        rows: list[tuple[str, ...]] = [
            ("Start the command, to the first chart", f"{1000 * statistics.median(starts):,.0f} ms", "")
        ]

        with server(command=command) as (address, _):
            page = browser.new_context(viewport={"width": 1440, "height": 900}).new_page()

            def reset(link: str = "/") -> None:
                page.goto(address + link)
                page.wait_for_function(SETTLED)

            def report(name: str, laps: list[list[float]]) -> None:
                rows.append((name, *_medians(laps)))

            reset()
            page.wait_for_timeout(7000)  # statsmodels loads in the background
            for label, key in (("Interest rate", "ArrowUp"), ("Years to learn from (calibration), first", "ArrowDown")):
                page.get_by_label(label).focus()
                report(label.split(",")[0], [timed(page, partial(page.keyboard.press, key)) for _ in range(9)])
                reset()
            report(
                "Model",
                [
                    _choose(page, "Model", option)
                    for option in ("Lee-Carter", "Age-period-cohort", "Renshaw-Haberman", "Plat", "M7")
                ],
            )
            reset()
            report(
                "ARIMA order",
                [
                    _choose(page, "How the trend goes on (ARIMA order)", option)
                    for option in ("ARIMA(1,1,0)", "ARIMA(0,1,1)", "AR(2) (2,0,0)", "ARIMA(2,1,0)", "ARIMA(1,1,1)")
                ],
            )
            reset(f"/report?view.sections=none&{FUND}")
            for shown in itertools.chain(*GROUPS.values()):
                report(
                    f"First visit to {shown.route}",
                    [timed(page, page_link(page, shown.name).click)],
                )
            windows: dict[str, list[str]] = {}
            for k, (shown, fund) in enumerate(itertools.product(itertools.chain(*GROUPS.values()), ("", FUND))):
                # No two runs share a window, so that every move is a fresh fit.
                reset(f"{shown.route}?{fund}&fit.years={1987 - 4 * (k // 6)},{2014 + k % 6}")
                if "fit.years" not in shown.settings:
                    page.locator("[data-section=fit] summary").click()
                page.get_by_label("Years to learn from (calibration), first").focus()
                page.wait_for_function(SETTLED)
                laps = [timed(page, partial(page.keyboard.press, "ArrowDown")) for _ in range(3)]
                windows.setdefault(shown.route, []).extend(_medians(laps))
    table(["Action", "Answer drawn", "Whole page drawn"], rows)
    table(
        ["A new window on", "Answer", "Whole page", "Answer, with the fund", "Whole page, with the fund"],
        [(route, *times) for route, times in windows.items()],
    )


if __name__ == "__main__":
    main()
